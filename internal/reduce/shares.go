package reduce

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file splits R². With XB = FVᵀ and V orthonormal, the fit lowers the squared
// loss by 2⟨Y, FVᵀ⟩ − ‖F‖². That is a sum over Y's columns. It is also a sum over the
// eigenvectors of FᵀF, along which the components of XB are orthogonal. See docs/models.md.

// Shares returns each response's R², and each component's share of the whole R², for a solution of the reduction's core.
func (r *Reduction) Shares(ctx context.Context, sol *Solution) (byResponse, byComponent []float64, err error) {
	c := r.Core
	fitted := sol.Left.Clone()
	fitted.ScaleRows(sol.Theta)
	dense.ScaleColumns(fitted, c.S)
	cross := r.toResponses(dense.Product(c.Backend, fitted, linalg.NoTrans, c.L, linalg.NoTrans))
	gram := dense.Product(c.Backend, fitted, linalg.NoTrans, fitted, linalg.Trans)
	return r.SplitShares(ctx, gram, cross, r.toResponses(sol.Right.Top(sol.Rank())), r.y.Live)
}

// FittedGram returns the upper triangle of FᵀF on the core's scale, with F's columns signed as Factors signs B's.
func (r *Reduction) FittedGram(sol *Solution) linalg.Matrix {
	coreLeft, _ := r.signedFactors(sol)
	return r.fittedGram(coreLeft, sol.Theta)
}

func (r *Reduction) fittedGram(coreLeft linalg.Matrix, theta []float64) linalg.Matrix {
	fitted := coreLeft.Clone()
	fitted.ScaleRows(theta)
	dense.ScaleColumns(fitted, r.Core.S)
	gram := linalg.NewMatrix(fitted.Rows, fitted.Rows)
	r.Core.Backend.Gram(gram, 1, fitted, linalg.NoTrans, 0)
	return gram
}

// ResponseSquares returns the squared norm of each prepared column of Y, which must not be changed. Only the first call takes a pass.
func (p *Prepared) ResponseSquares(ctx context.Context) ([]float64, error) {
	squares, err := p.squaresY.Get(ctx, func() (*[]float64, error) {
		squares, err := p.y.SquaresAfterProjection(ctx, p.backend)
		return &squares, err
	})
	if err != nil {
		return nil, err
	}
	return *squares, nil
}

// SplitShares returns the same as Shares for any fit XB = FVᵀ. It takes FᵀF, which it overwrites, FᵀY and Vᵀ, the last
// two over the selected responses.
func (p *Prepared) SplitShares(ctx context.Context, gram, cross, right linalg.Matrix, responses data.Selection) (byResponse, byComponent []float64, err error) {
	squares, err := p.ResponseSquares(ctx)
	if err != nil {
		return nil, nil, err
	}
	backend := p.coreBackend
	gains := cross.Clone()
	backend.Mul(gains, -1, gram, linalg.NoTrans, right, linalg.NoTrans, 2)
	byResponse = make([]float64, len(squares))
	for a := range gains.Rows {
		for k, gain := range gains.Row(a) {
			if j := responses.At(k); squares[j] > 0 {
				byResponse[j] += gain * right.Row(a)[k] / squares[j]
			}
		}
	}
	byTerm := dense.Product(backend, gains, linalg.NoTrans, right, linalg.Trans)
	byComponent, err = splitByComponent(backend, gram, byTerm, floats.Sum(squares))
	return byResponse, byComponent, err
}

// splitByComponent returns the share of total that each eigenvector of FᵀF explains, descending. It overwrites gram,
// which is FᵀF. The trace of byTerm is the fall in the squared loss, in the basis of F's columns.
func splitByComponent(backend linalg.Backend, gram, byTerm linalg.Matrix, total float64) ([]float64, error) {
	vectors, err := backend.Eigen(gram, make([]float64, gram.Rows), linalg.Wanted{Extra: gram.Rows})
	if err != nil {
		return nil, err
	}
	turned, shares := dense.Product(backend, vectors, linalg.NoTrans, byTerm, linalg.NoTrans), make([]float64, gram.Rows)
	for a := range shares {
		shares[a] = dense.Dot(turned.Row(a), vectors.Row(a)) / total
	}
	slices.Sort(shares)
	slices.Reverse(shares)
	return shares, nil
}
