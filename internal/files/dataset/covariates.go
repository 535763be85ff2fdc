package dataset

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/sparse"
)

// This file gathers the covariates into one matrix. See "Covariates" in docs/input.md.

// sideBySide copies expanded tables of one height into a matrix, which is sparse if most of it is 0, as
// dummies are. Places, if set, has each column's place in the matrix. It returns nil for no tables.
func sideBySide(ctx context.Context, tables []*table.Table, places []int) (mat.Matrix, error) {
	if len(tables) == 0 {
		return nil, nil
	}
	var err error
	rows, width, nonzeros := rowsOf(tables[0]), 0, 0
	each := func(entry func(i, j int, value float64)) {
		width = 0
		for _, t := range tables {
			if err != nil {
				return
			}
			err = t.EachExpandedEntry(ctx, func(i, j int, value float64) {
				if j += width; places != nil {
					j = places[j]
				}
				entry(i, j, value)
			})
			width += len(t.Columns)
		}
	}
	if each(func(int, int, float64) { nonzeros++ }); err != nil {
		return nil, err
	}
	if 2*float64(nonzeros) >= float64(rows)*float64(width) {
		whole := mat.NewDense(rows, width, nil)
		each(whole.Set)
		return whole, err
	}
	whole, buildErr := sparse.FromEntries(rows, width, each)
	if err != nil {
		return nil, err
	}
	return whole, buildErr
}
