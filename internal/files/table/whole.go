package table

import (
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/sparse"
)

// This file takes a matrix that a format has built itself, as one can that knows where each of its numbers goes.

// UseDense makes the matrix the table's storage. The caller has asked FitsMemory.
func (in *Input) UseDense(rows, columns int, values []float64) {
	in.Table.base, in.Table.mayBeNonFinite = inMemory{mat.NewDense(rows, columns, values)}, !surelyFinite(values)
}

// UseSparse makes the matrix the table's storage. It must be tidy.
func (in *Input) UseSparse(m *sparse.CSR) {
	in.Table.base, in.Table.mayBeNonFinite = compressedRows{m}, !surelyFinite(m.Values)
}
