package data

import (
	"context"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file handles a matrix that the covariates explain almost wholly, so that what is left of it may be only rounding.

// ZeroIfExplained makes the matrix exactly 0 if what the covariates leave of it is only
// rounding, at the given relative error. It is then treated as a matrix of constant columns is.
func (m *Matrix) ZeroIfExplained(ctx context.Context, backend linalg.Backend, unit float64) error {
	const leastProjectionUnit = 6 * dense.Epsilon // that of ProjectionError, for well-conditioned covariates
	rounding, left := m.ProjectionError()*unit/leastProjectionUnit, 0.0
	var buffer TileBuffer
	// For ordinary data, the first tile settles it.
	for _, tile := range m.RowTiles(max(cachedTileEntries/m.Cols, 1)) {
		block, err := m.Load(tile, &buffer, 1)
		if err != nil {
			return err
		}
		if left += block.SumSquares(); left > rounding*rounding || ctx.Err() != nil {
			return ctx.Err()
		}
	}
	covariates := m.projection.covariates
	m.Live, m.projection = selectWhere(m.Cols, func(int) bool { return false }), nil
	clear(m.scale)
	return m.ProjectOut(ctx, backend, covariates)
}

// SquaresLeft bounds from above each column's squared norm once the covariates are out, given the result of ColumnSquares.
// The subtraction can cancel, so the bound allows for the given relative error of both terms.
func (o *Operator) SquaresLeft(columnSquares []float64, unit float64) []float64 {
	p := o.matrix.projection
	if p == nil {
		return columnSquares
	}
	left := make([]float64, len(columnSquares))
	for i := range p.coefficients.Rows {
		for k, coefficient := range p.coefficients.Row(i) {
			left[p.columns.At(k)] += coefficient * coefficient
		}
	}
	for level := range p.means.Rows {
		for k, mean := range p.means.Row(level) {
			left[p.columns.At(k)] += p.covariates.groups.weights[level] * mean * mean
		}
	}
	for j, squares := range columnSquares {
		left[j] = min(max(squares-left[j], 0)+4*unit*squares, squares)
	}
	return left
}
