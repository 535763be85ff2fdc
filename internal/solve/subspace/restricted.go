package subspace

import (
	"context"
	"slices"

	"github.com/nmlr-go/nmlr/dualproj"
	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file solves the nuclear-norm problem restricted to B = PW. At its solution W = UΘVᵀ,
// PᵀT = λUVᵀ + N, and the leading singular vectors of N are the next to enter B.
// See "A round" in docs/subspace.md.

// block is the leading singular triplets of PᵀT: W's own, and then a few of N's.
type block struct {
	theta []float64
	// ritz has λ for each theta, and then N's values. Left has a row for each, in the basis's coordinates, and right a column.
	ritz        []float64
	left, right linalg.Matrix
	// wanted is the width that the block would have if the basis allowed.
	wanted int
	// gain is how far the objective is under that of B = 0.
	gain float64
	// skewed says that the right vectors came from a Gram matrix, and so are only nearly orthonormal.
	skewed bool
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
func blockWidth(rank int) int {
	return (rank + max(leastGuard, rank/4) + 7) &^ 7
}

// solveRestricted leaves PᵀT off by at most about accuracy·λ.
func (s *search) solveRestricted(ctx context.Context, accuracy float64) (b block, err error) {
	least := s.lambda
	if s.isTop() {
		least = 0 // These values are reported as lower bounds.
	}
	small, err := s.basis.restrict(s.route.ridge, least)
	if err != nil {
		return b, err
	}
	sol, err := solveCore(ctx, small.Core, s.lambda, accuracy, s.guessRight(small))
	if err != nil {
		return b, err
	}
	c, rank := small.Core, sol.Rank()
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
	b.theta, b.gain, b.skewed = sol.Theta, c.L.SumSquares()/2-sol.Objective, small.factor.Rows > 0
	b.ritz = slices.Repeat([]float64{s.lambda}, rank)
	if len(values) > rank {
		b.ritz = append(b.ritz, values[:dense.CountAbove(values[:len(values)-rank], resolved*s.level(values))]...)
	}
	near := dense.CountAbove(b.ritz, (1-clearance)*s.level(b.ritz))
	b.wanted = max(blockWidth(max(rank, s.goal.leading)), (near+1+7)&^7, s.leastWidth())
	b.ritz = b.ritz[:min(len(b.ritz), b.wanted)]
	left := stack(sol.Left.Top(rank), u.Transposed().Top(len(b.ritz)-rank))
	right := stack(sol.Right.Top(rank), vt.Top(len(b.ritz)-rank))
	b.left, b.right = small.lift(orthonormalRows(c.Backend, left), orthonormalRows(c.Backend, right))
	return b, nil
}

// guessRight returns the last block's right vectors in the new core's coordinates, or nothing. That block's left
// vectors U lead the basis, and UᵀXᵀY = (diag(ritz) + UᵀXᵀXUΘ)Vᵀ, so V follows with no product over the responses.
func (s *search) guessRight(small *smallProblem) linalg.Matrix {
	rank, backend := len(s.block.theta), small.Core.Backend
	if rank == 0 || s.spansAll || len(s.block.ritz) > small.Core.L.Cols {
		return linalg.Matrix{}
	}
	factor := s.basis.gram.View(0, 0, rank, rank).Clone()
	for j, theta := range s.block.theta {
		factor.Row(j)[j] += s.route.ridge + s.block.ritz[j]/theta
	}
	if !backend.Cholesky(factor) {
		return linalg.Matrix{}
	}
	// The rows past the rank need only be made orthogonal to the others, and no row's length matters.
	guess := small.Lower(small.cross.Top(len(s.block.ritz)).Clone())
	divideByUpper(backend, guess.Top(rank), factor, linalg.Trans)
	divideByUpper(backend, guess.Top(rank), factor, linalg.NoTrans)
	return orthonormalRows(backend, guess)
}

// solveCore takes λ on the core's own scale, and a guess of the right vectors that may be empty.
func solveCore(ctx context.Context, numbers *reduce.Core, lambda, accuracy float64, guess linalg.Matrix) (*reduce.Solution, error) {
	const mostIterations = 1000 // The next round makes up for a solve that needed more.
	core, err := dualproj.CoreOf(numbers)
	if err != nil {
		return nil, err
	}
	solver, err := core.NewSolverAlong(min(numbers.LambdaOut(lambda), core.LambdaMax()), guess)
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
