package table

import (
	"cmp"
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/linalg"
)

// EachNonzero visits the entries that are not 0, missing ones included, in the order in which they are stored.
func (t *Table) EachNonzero(ctx context.Context, visit func(i, j int, value float64)) error {
	if t.IsSparse() {
		t.EachEntry(func(i, j int, value float64) {
			if value != 0 {
				visit(i, j, value)
			}
		})
		return ctx.Err()
	}
	stored := t.inFileOrder()
	rows, columns := stored.Dims()
	var band linalg.Matrix
	for from := 0; from < rows && columns > 0; from += band.Rows {
		band.Resize(min(max(bandEntries/columns, 1), rows-from), columns)
		if err := cmp.Or(ctx.Err(), stored.ReadBlock(mat.NewDense(band.Rows, columns, band.Data), from, 0)); err != nil {
			return err
		}
		for i := range band.Rows {
			for j, value := range band.Row(i) {
				switch {
				case value == 0:
				case t.transposed:
					visit(j, from+i, value)
				default:
					visit(from+i, j, value)
				}
			}
		}
	}
	return nil
}
