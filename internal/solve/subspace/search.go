package subspace

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file runs the rounds. As in LOBPCG (Knyazev 2001), each basis spans the present
// left vectors, the previous ones, and the preconditioned residuals. The gap falls with
// the square of those residuals. See "A round" in docs/subspace.md.

// Goal says when a solve ends.
type Goal struct {
	// Tol is the relative gap to reach, in at most MaxRounds.
	Tol       float64
	MaxRounds int
	// Once Tol is reached, ProofRounds more may go to proving the rank, and to reaching the gap Aim if that is not 0.
	Aim         float64
	ProofRounds int
	// Watch, if set, is told of each round, and can end the solve with an error.
	Watch func(Round) error
	// leading is how many singular values of XᵀY to find, at λ = ∞. They are lower bounds, and need no proof.
	leading int
}

// Round is the state of a solve.
type Round struct {
	Number, Rank, Width int
	// Gap is an estimate.
	Gap float64
}

// search is one solve.
type search struct {
	route *Route
	goal  Goal
	// lambda is +Inf in the search for λmax.
	lambda float64
	basis  *basis
	block  block
	rounds int
	// convergedAt is the round in which the gap first seemed reached, or 0.
	convergedAt int
	// optimism is how much smaller than a proved gap the estimate was, when they were last compared.
	optimism float64
	// chance is that of a false result from any of the randomised tests so far, and misses counts the tests that failed.
	chance float64
	misses int
}

// level is what the values outside the block must be under: λ, or else the largest value.
func (s *search) level(ritz []float64) float64 {
	if s.isTop() && len(ritz) > 0 {
		return ritz[0]
	}
	return s.lambda
}

func (s *search) isTop() bool { return math.IsInf(s.lambda, 1) }

const (
	// stallLimit is how many rounds may pass in which the gap does not fall by a tenth, nor the objective by the tolerance.
	stallLimit = 40
	// firstOptimism allows for the part of ‖T‖₂ that the block does not see.
	firstOptimism = 3
	// The restricted problem is solved to innerShare of the last excess of ‖T‖₂ over λ, within these limits.
	innerShare, loosestInner, tightestInner = 1e-4, 1e-5, 1e-14
)

func (r *Route) iterate(ctx context.Context, lambda float64, warm *Solution, goal Goal) (*Solution, error) {
	s := &search{route: r, goal: goal, lambda: lambda, basis: r.borrowBasis(), optimism: firstOptimism}
	defer s.basis.release()
	if err := s.start(ctx, warm); err != nil {
		return nil, err
	}
	accuracy, best, bestAt, grew := loosestInner, math.Inf(1), 0, true
	objective := math.Inf(1)
	for s.rounds = 1; ; s.rounds++ {
		estimate, err := s.measure(ctx, accuracy)
		if err == nil && goal.Watch != nil {
			err = goal.Watch(Round{Number: s.rounds, Rank: len(s.block.theta), Width: s.block.wanted, Gap: estimate.Gap})
		}
		if err != nil {
			return nil, err
		}
		// Far from the solution the gap stays near 1, and only the objective shows the progress.
		if estimate.Gap < 0.9*best || estimate.Objective < (1-goal.Tol)*objective {
			best, bestAt, objective = min(best, estimate.Gap), s.rounds, estimate.Objective
		}
		last := s.rounds >= goal.MaxRounds || s.rounds-bestAt > stallLimit || (!grew && accuracy == tightestInner)
		sol, missed, err := s.tryToEnd(ctx, estimate, last)
		if sol != nil || err != nil {
			return sol, err
		}
		accuracy = min(max(innerShare*estimate.excess, tightestInner), loosestInner)
		if missed.Cols > 0 {
			best, s.convergedAt = math.Inf(1), 0
		}
		if grew, err = s.widen(ctx, missed); err != nil {
			return nil, err
		}
		if !grew {
			accuracy = tightestInner
		}
	}
}

// start takes the warm solution's left vectors, or else XᵀY times random ones.
func (s *search) start(ctx context.Context, warm *Solution) error {
	r, b := s.route, s.basis
	if warm != nil && warm.left.Cols > 0 {
		if err := b.reserve(capacity(warm.left.Cols)); err != nil {
			return err
		}
		columns(b.p, 0, warm.left.Cols).Copy(warm.left)
		_, err := b.extend(ctx, warm.left.Cols)
		return err
	}
	if err := b.reserve(capacity(firstWidth)); err != nil {
		return err
	}
	_, err := s.addImages(ctx, gaussian(linalg.NewMatrix(r.y.Cols, min(firstWidth, r.y.Cols)), repeatable(0)))
	return err
}

// capacity is the columns that a block of that width needs: the present, previous and new ones, and any that a proof found.
func capacity(width int) int { return 3*width + probes }

// addImages adds XᵀY times some right vectors to the basis.
func (s *search) addImages(ctx context.Context, right linalg.Matrix) (added int, err error) {
	b := s.basis
	if right.Cols == 0 {
		return 0, nil
	}
	if err := s.route.cross(ctx, columns(b.p, b.size, right.Cols), columns(b.z, b.size, right.Cols), right); err != nil {
		return 0, err
	}
	return b.extend(ctx, right.Cols)
}

// cross sets out = XᵀY·right, by way of samples = Y·right.
func (r *Route) cross(ctx context.Context, out, samples, right linalg.Matrix) error {
	if err := r.y.Mul(ctx, samples, right); err != nil {
		return err
	}
	return r.x.MulT(ctx, out, samples)
}

// measure solves the restricted problem, turns the basis so that the block's left vectors
// come first, and leaves F = TV in the columns of p after the basis.
func (s *search) measure(ctx context.Context, accuracy float64) (estimate *Solution, err error) {
	r, b := s.route, s.basis
	previous := min(len(s.block.ritz), b.size)
	if s.block, err = s.solveRestricted(ctx, accuracy); err != nil {
		return nil, err
	}
	width := len(s.block.ritz)
	// The previous left vectors are the first of the present basis.
	mix := stack(s.block.left, linalg.NewMatrix(min(previous, width, b.size-width), b.size))
	for i := width; i < mix.Rows; i++ {
		mix.Row(i)[i-width] = 1
	}
	b.turn(orthonormalRows(r.backend.ForWork(0), mix))
	if err := b.reserve(capacity(width)); err != nil {
		return nil, err
	}
	g, err := s.gradient(ctx, width)
	if err != nil {
		return nil, err
	}
	squares, err := eigenvalues(r.backend, g.gram.Clone())
	if err != nil {
		return nil, err
	}
	return s.judge(g, squares, 0, s.optimism)
}

// widen adds the block's residuals to the basis, and the images of any right vectors that it missed.
func (s *search) widen(ctx context.Context, missed linalg.Matrix) (grew bool, err error) {
	r, b, ritz := s.route, s.basis, s.block.ritz
	// Column j of B is a ridge fit with the shift λ/θ_j, so the diagonal of that system preconditions it.
	shifts := floats.ScaleTo(make([]float64, len(s.block.theta)), s.lambda, dense.Reciprocals(s.block.theta))
	floats.AddConst(r.ridge, shifts)
	dense.Split(r.backend.Threads(), b.p.Rows, len(ritz), func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			left, residual := b.p.Row(i)[:len(ritz)], b.p.Row(i)[b.size:][:len(ritz)]
			for j, value := range ritz {
				residual[j] -= value * left[j]
			}
			for j, shift := range shifts {
				residual[j] *= shift / (r.diagonal[i] + shift)
			}
		}
	})
	added, err := b.extend(ctx, len(ritz))
	if err != nil {
		return false, err
	}
	found, err := s.addImages(ctx, missed)
	return added+found > 0, err
}

// eigenvalues overwrites the symmetric matrix.
func eigenvalues(backend linalg.Backend, m linalg.Matrix) ([]float64, error) {
	values := make([]float64, m.Rows)
	_, err := backend.ForWork(0).Eigen(m, values, linalg.Wanted{Above: math.Inf(1)})
	return values, err
}
