package reduce

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file takes a solution of a Masked problem back to the caller's coordinates.

// Factors returns the left and right factors of B in the caller's units, as Reduction.Factors describes.
func (m *Masked) Factors(ctx context.Context, sol *Solution) (left, right linalg.Matrix, err error) {
	return m.reduction.Factors(ctx, sol, nil)
}

// FittedGram is that of Reduction.FittedGram, over all the rows, whichever responses they lack.
func (m *Masked) FittedGram(sol *Solution) linalg.Matrix { return m.reduction.FittedGram(sol) }

// Completed returns the data with the centres, and the regressions on covariates, that
// Y would have if the solution filled its holes. Only its Centres and OnCovariates are valid.
func (m *Masked) Completed(sol *Solution) *Prepared {
	_, offsets := m.Residual(sol)
	floats.Add(offsets.Data, m.offsets.Data)
	completed := *m.reduction.Prepared
	completed.y = completed.y.WithOffsets(offsets)
	return &completed
}

// Dual returns the n×q dual solution C that Reduction.Dual describes. It is 0 at the holes.
func (m *Masked) Dual(sol *MaskedSolution, lambda float64) linalg.Matrix {
	return CallersDual(m.reduction.y, m.ResidualOf(sol.Dual).Transposed(), lambda/sol.DualScale)
}

// Shares splits R² on the observed entries. With R₀ and R the residuals of 0 and of
// B, the squared loss falls by ⟨XB, R₀ + R⟩, which is a sum over XB's components.
func (m *Masked) Shares(sol *Solution) (byResponse, byComponent []float64, err error) {
	residual, _ := m.Residual(sol)
	y, backend := m.reduction.y, m.Core.Backend
	byResponse = make([]float64, y.Cols)
	for k := range residual.Rows {
		if squares := dense.Dot(m.Y.Row(k), m.Y.Row(k)); squares > m.YError*m.YError {
			byResponse[y.Live.At(k)] = 1 - dense.Dot(residual.Row(k), residual.Row(k))/squares
		}
	}
	floats.Add(residual.Data, m.Y.Data)
	scores := m.scores(sol)
	along := dense.Product(backend, sol.Right.Top(sol.Rank()), linalg.NoTrans, residual, linalg.NoTrans)
	byTerm := dense.Product(backend, scores, linalg.NoTrans, along, linalg.Trans)
	byComponent, err = splitByComponent(backend, dense.Product(backend, scores, linalg.NoTrans, scores, linalg.Trans), byTerm, m.Y.SumSquares())
	return byResponse, byComponent, err
}
