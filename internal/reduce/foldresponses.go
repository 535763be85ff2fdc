package reduce

import (
	"context"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file splits a fold's held-out error by response, without forming its model.

// ErrorsByResponse returns each response's weighted mean squared error on the held-out rows,
// for a solution of the fold's core. It is on the scale of `whole`, the prepared Y of all
// the rows, where it can neither overflow nor vanish.
func (f *Fold) ErrorsByResponse(ctx context.Context, sol *Solution, whole *data.Matrix) ([]float64, error) {
	left := sol.Left.Clone()
	left.ScaleRows(sol.Theta)
	return f.held.errorsByResponse(ctx, left, sol.Right.Top(sol.Rank()), whole)
}

// meansOnScaleOf overwrites held-out sums of squares, on rows of that weight, with means on another Y's scale.
func (p *Prepared) meansOnScaleOf(whole *data.Matrix, squares []float64, weight float64) []float64 {
	exponent := (p.y.Exponent - p.y.Weights.Exponent) - (whole.Exponent - whole.Weights.Exponent)
	for j, sum := range squares {
		squares[j] = math.Ldexp(max(sum, 0)/weight, 2*exponent)
	}
	return squares
}

// errorsByResponse reads the held-out Y again, since yt has lost what is outside the core's columns.
func (h *heldRows) errorsByResponse(ctx context.Context, left, right linalg.Matrix, whole *data.Matrix) ([]float64, error) {
	y, backend := h.heldY, h.coreBackend
	responses, squares := h.overResponses(right), make([]float64, y.Cols)
	var buffer data.TileBuffer
	// Column i of scores is for the held-out row firstRow + i.
	addMisses := func(scores linalg.Matrix, firstRow int) error {
		misses, err := y.Load(y.WeightedRows(firstRow, scores.Cols), &buffer, 1)
		if err != nil {
			return err
		}
		backend.Mul(misses.Matrix, -1, scores, linalg.Trans, responses, linalg.NoTrans, 1)
		for i := range misses.Rows {
			for j, miss := range misses.Row(i) {
				squares[j] += miss * miss
			}
		}
		return nil
	}
	var err error
	if h.isFactored() {
		err = h.project(ctx, func(_ data.Worker, projected data.Block) error {
			return addMisses(dense.Product(backend, left, linalg.NoTrans, projected.Matrix, linalg.Trans), projected.FirstRow)
		})
	} else {
		scores := dense.Product(backend, left, linalg.NoTrans, h.xt, linalg.NoTrans)
		for _, tile := range y.RowTiles(max(readEntries/y.Cols, 1)) {
			if first, count := y.Weights.Within(tile.Row, tile.Rows); count > 0 && err == nil {
				err = addMisses(scores.View(0, first, scores.Rows, count), first)
			}
		}
	}
	return h.meansOnScaleOf(whole, squares, h.weight), err
}

// readEntries, 16 MB, is how much of Y to read at once.
const readEntries = 1 << 21

// errorsByResponse expands each response's squared error in the moments. With the scores
// F = X·leftᵀ, the fit changes response j's squares by vᵀ(FᵀFv − 2Fᵀy), for column v of right.
func (h *heldMoments) errorsByResponse(_ context.Context, left, right linalg.Matrix, whole *data.Matrix) ([]float64, error) {
	left, right = h.lift(left, right)
	m, ofScores := h.moments, h.gram.between(left)
	changes := dense.Product(h.backend, left, linalg.NoTrans, h.cross, linalg.NoTrans)
	h.backend.Mul(changes, 1, ofScores, linalg.NoTrans, right, linalg.NoTrans, -2)

	squares, meanMisses := slices.Clone(m.SquaresY), slices.Clone(h.yApart)
	for a := range right.Rows {
		dense.Axpy(-dense.Dot(left.Row(a), h.xApart), right.Row(a), meanMisses)
		for j, change := range changes.Row(a) {
			squares[j] += change * right.Row(a)[j]
		}
	}
	for j, miss := range meanMisses {
		squares[j] += m.Weight * miss * miss
	}
	return h.meansOnScaleOf(whole, squares, m.Weight), nil
}
