package subspace

import (
	"context"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/dualproj"
	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file solves the problem restricted to B = PW. P is orthonormal, so ‖B‖_* = ‖W‖_*,
// and that is an ordinary problem with Z = XP in place of X. At its solution W = UΘVᵀ,
// PᵀT = λUVᵀ + N, and the leading singular vectors of N are the next to enter B.
// See "A round" in docs/subspace.md.

// block is the leading singular triplets of PᵀT: W's own, and then a few of N's.
type block struct {
	theta []float64
	// ritz has λ for each theta, and then N's values. Left, in the basis's coordinates, and right have a row for each.
	ritz        []float64
	left, right linalg.Matrix
	// wanted is the width that the block would have if the basis allowed.
	wanted int
}

const (
	// leastGuard is the fewest vectors past those that must converge. They speed that up, and see new ones coming.
	leastGuard = 6
	// firstWidth is the block's width at low rank. A wider one costs little more for each pass over the data.
	firstWidth = 16
	// clearance is how far under λ the block's last value should be. A cluster nearer than that is taken in whole.
	clearance = 0.01
)

// blockWidth rounds up to a whole number of the kernels' vectors.
func blockWidth(rank int) int { return max((rank+max(leastGuard, rank/4)+7)&^7, firstWidth) }

// solveRestricted leaves PᵀT off by at most about accuracy·λ.
func (s *search) solveRestricted(ctx context.Context, accuracy float64) (b block, err error) {
	r := s.route
	normal := data.NormalEquations{Gram: s.basis.gram.Clone(), Cross: s.basis.transposed(columns(s.basis.h, 0, s.basis.size))}
	for i := range normal.Gram.Rows {
		normal.Gram.Row(i)[i] += r.ridge
	}
	inner, err := r.prepared.NewInner(normal)
	if err != nil {
		return b, err
	}
	sol, err := solveCore(ctx, inner.Core, s.lambda, accuracy)
	if err != nil {
		return b, err
	}
	c, rank := inner.Core, sol.Rank()
	rest := sol.Dual.Clone()
	rest.ScaleRows(c.S)
	if rank > 0 {
		c.Backend.Mul(rest, -s.lambda, sol.Left, linalg.Trans, sol.Right.Top(rank), linalg.NoTrans, 1)
	}
	u, values, vt, err := dense.ThinSVD(c.Backend, rest)
	if err != nil {
		return b, err
	}
	// Vectors of values at the rounding level are arbitrary, and need not be orthogonal to W's.
	const resolved = 1e-7
	b.theta = sol.Theta
	b.ritz = slices.Repeat([]float64{s.lambda}, rank)
	if len(values) > rank {
		b.ritz = append(b.ritz, values[:dense.CountAbove(values[:len(values)-rank], resolved*s.level(values))]...)
	}
	near := dense.CountAbove(b.ritz, (1-clearance)*s.level(b.ritz))
	b.wanted = max(blockWidth(max(rank, s.goal.leading)), (near+1+7)&^7)
	b.ritz = b.ritz[:min(len(b.ritz), b.wanted)]
	left := stack(sol.Left.Top(rank), u.Transposed().Top(len(b.ritz)-rank))
	right := stack(sol.Right.Top(rank), vt.Top(len(b.ritz)-rank))
	b.left, b.right = inner.Lift(orthonormalRows(c.Backend, left), orthonormalRows(c.Backend, right))
	return b, nil
}

// solveCore takes λ on the core's own scale.
func solveCore(ctx context.Context, numbers *reduce.Core, lambda, accuracy float64) (*reduce.Solution, error) {
	const mostIterations = 1000 // The next round makes up for a solve that needed more.
	core, err := dualproj.CoreOf(numbers)
	if err != nil {
		return nil, err
	}
	solver, err := core.NewSolver(min(numbers.LambdaOut(lambda), core.LambdaMax()), nil)
	if err != nil {
		return nil, err
	}
	defer solver.Release()
	residual := accuracy * min(lambda/numbers.NormX(), dense.Norm(numbers.L))
	sol, err := solver.Solve(ctx, residual*residual/numbers.L.SumSquares(), mostIterations)
	if err != nil {
		return nil, err
	}
	return sol.InCore(), nil
}

// stack returns the rows of a, and then those of b.
func stack(a, b linalg.Matrix) linalg.Matrix {
	both := linalg.NewMatrix(a.Rows+b.Rows, a.Cols)
	both.Top(a.Rows).Copy(a)
	both.View(a.Rows, 0, b.Rows, a.Cols).Copy(b)
	return both
}

// orthonormalRows is Gram–Schmidt, by reflections: the rows come out orthonormal even if they were dependent. It overwrites m.
func orthonormalRows(backend linalg.Backend, m linalg.Matrix) linalg.Matrix {
	tau, q := make([]float64, m.Rows), linalg.NewMatrix(m.Rows, m.Cols)
	backend.LQ(m, tau)
	for i := range q.Rows {
		q.Row(i)[i] = math.Copysign(1, m.Row(i)[i])
	}
	backend.MulQ(q, m, tau, linalg.NoTrans)
	return q
}
