// Package nmlrbeam fits nmlr models with Apache Beam, to data that is larger
// than one machine.
//
// Tall data comes as RowBlocks and wide data as ColumnBlocks. Each becomes one of
// package engine's summaries, a tree merges those, one worker solves the core,
// and for wide data a second pass forms the loadings. FitRowFiles and
// FitColumnFiles do all that for sharded files.
//
// A bad block fails the pipeline with its name and the place in it.
package nmlrbeam

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
)

// Matrix is a dense matrix that Beam can encode. It may be empty.
type Matrix struct {
	Rows, Columns int
	// Values holds the rows one after another.
	Values []float64
	// Names, if there are any, are the columns'.
	Names []string
}

// NewMatrix copies a matrix.
func NewMatrix(m mat.Matrix, names []string) Matrix {
	rows, columns := m.Dims()
	return Matrix{Rows: rows, Columns: columns, Values: mat.DenseCopyOf(m).RawMatrix().Data, Names: names}
}

// dense returns nil for an empty matrix.
func (m Matrix) dense() (*mat.Dense, error) {
	if min(m.Rows, m.Columns) < 0 || len(m.Values) != m.Rows*m.Columns || (len(m.Names) > 0 && len(m.Names) != m.Columns) {
		return nil, fmt.Errorf("%w: %d values and %d names for a %d×%d matrix", engine.ErrShape, len(m.Values), len(m.Names), m.Rows, m.Columns)
	}
	if len(m.Values) == 0 {
		return nil, nil
	}
	return mat.NewDense(m.Rows, m.Columns, m.Values), nil
}

// orNil undoes Beam's coders, which need not keep a nil slice nil.
func orNil[T string | float64](items []T) []T {
	if len(items) == 0 {
		return nil
	}
	return items
}

// RowBlock is some rows of tall data.
type RowBlock struct {
	// Name identifies the block in errors.
	Name string
	X, Y Matrix
	// Weights is empty, or has one for each row.
	Weights []float64
}

// ColumnBlock is some columns of a wide X, with all its rows.
type ColumnBlock struct {
	// Name identifies the block in errors.
	Name string
	// Index orders the blocks' columns in the model. No two blocks may share one.
	Index int
	X     Matrix
}

// Summary is the sum of some blocks.
type Summary struct {
	// File is what engine.ReadRowSummary or engine.ReadColumnSummary reads.
	File []byte
	// XNames and YNames are those of RowBlocks.
	XNames, YNames []string
}
