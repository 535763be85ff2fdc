package table

import "gonum.org/v1/gonum/mat"

// What the tests in package table_test need. They read files, so they import the formats, which import this package.

const FirstEntries, BombAllowance = firstEntries, bombAllowance

var ErrBomb = errBomb

func FromDense(m *mat.Dense, transposed bool) *Table {
	return &Table{view: view{base: inMemory{m}, transposed: transposed}}
}

func (m *Mappings) Count() int { return len(m.files) }
