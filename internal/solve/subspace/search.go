package subspace

import (
	"context"
	"math"

	"github.com/nmlr-go/nmlr/internal/reduce"
)

// This file runs the rounds. Each basis spans the present left vectors and a Newton direction for each. Where
// those are too dear it has the preconditioned residuals and the previous left vectors, as in LOBPCG (Knyazev 2001).
// The gap falls with the square of the residuals. See "A round" in docs/subspace.md.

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
	// Errors, if set, returns a solution's held-out errors, which an estimate must let settle.
	Errors func(*Solution) ([]float64, error)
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
	// isClose says that B is near enough the solution for Newton's method to converge fast, and rankSettled that no other vector seems about to enter it.
	isClose, rankSettled bool
	// byNewton says that the latest directions took steps of conjugate gradients, on equations with no term left out.
	// isBrief says that any round is likely to be the last.
	byNewton, isBrief bool
	// added counts the directions so far. spansAll says that the basis now has every direction of X, and keeps them.
	added    int
	spansAll bool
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

// leastWidth is that of a block at the lowest ranks. λmax needs only one vector to converge.
func (s *search) leastWidth() int {
	if s.isTop() && !s.route.provesOnResponses() {
		return probes
	}
	return firstWidth
}

const (
	// stallLimit is how many rounds may pass in which the gap does not fall by a tenth, nor the objective by the tolerance.
	stallLimit = 40
	// firstOptimism allows for the part of ‖T‖₂ that the block does not see.
	firstOptimism = 2
	// closeExcess is how far ‖T‖₂ may be over λ, relative to it, for B to count as close.
	closeExcess = 0.1
	// The restricted problem is solved to firstInner at the start, and then within these limits.
	firstInner, loosestInner, tightestInner = 1e-5, 1e-2, 1e-14
)

// newSearch borrows a basis, which the caller must release.
func (r *Route) newSearch(lambda float64, goal Goal) *search {
	// The basis is then orthonormal to about 1e-14, or to 1e-13. The search for λmax reports its Ritz values as lower bounds, and needs the first.
	const strictlySound, sound = 0.02, 1e-3
	s := &search{route: r, goal: goal, lambda: lambda, basis: r.borrowBasis(), optimism: firstOptimism}
	if s.basis.sound = sound; s.isTop() || goal.Tol < reduce.DefaultTol {
		s.basis.sound = strictlySound
	}
	return s
}

// report tells the goal's watcher of a round.
func (s *search) report(rank int, gap float64) error {
	if s.goal.Watch == nil {
		return nil
	}
	return s.goal.Watch(Round{Number: s.rounds, Rank: rank, Width: s.block.wanted, Gap: gap})
}

func (r *Route) iterate(ctx context.Context, lambda float64, warm *Solution, goal Goal) (*Solution, error) {
	s := r.newSearch(lambda, goal)
	defer s.basis.release()
	if err := s.start(ctx, warm); err != nil {
		return nil, err
	}
	accuracy, best, bestAt, grew := firstInner, math.Inf(1), 0, true
	objective := math.Inf(1)
	for s.rounds = 1; ; s.rounds++ {
		g, estimate, err := s.measure(ctx, accuracy)
		if err == nil {
			err = s.report(len(s.block.theta), estimate.Gap)
		}
		if err != nil {
			return nil, err
		}
		// Far from the solution the gap stays near 1, and only the objective shows the progress.
		if estimate.Gap < 0.9*best || estimate.Objective < (1-goal.Tol)*objective {
			best, bestAt, objective = min(best, estimate.Gap), s.rounds, estimate.Objective
		}
		last := s.rounds >= goal.MaxRounds || s.rounds-bestAt > stallLimit || (!grew && accuracy == tightestInner)
		sol, missed, err := s.tryToEnd(ctx, g, estimate, last)
		if sol != nil || err != nil {
			return sol, err
		}
		s.isClose = estimate.excess < closeExcess && !s.isTop()
		s.rankSettled = estimate.shape.Rows > 0 && s.misses == 0 && s.rounds-bestAt < 2
		accuracy = innerAccuracy(estimate)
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

// innerAccuracy returns what the next restricted solve must reach, for its error to stay well under the next gap.
func innerAccuracy(estimate *Solution) float64 {
	// With a reshaped dual point, as there will be once the excess is small, that error counts only by its square.
	const farExcess, shareOfRoot, shareOfExcess = 1e-3, 0.05, 1e-4
	accuracy := shareOfExcess * estimate.excess
	if estimate.shape.Rows > 0 || estimate.excess > farExcess {
		accuracy = shareOfRoot * math.Sqrt(estimate.seenGap)
	}
	return min(max(accuracy, tightestInner), loosestInner)
}
