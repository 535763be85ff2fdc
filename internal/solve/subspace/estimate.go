package subspace

import (
	"cmp"
	"context"
	"math"

	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file follows a path with no proofs. From the solution at a nearby λ, one round often leaves B as close
// to the optimum as a held-out error can tell. See "Cross-validation" in docs/subspace.md.

// Estimate is Solve with no gap and no proof. It takes rounds until they have settled, and the block is wider than the rank.
func (r *Route) Estimate(ctx context.Context, lambda float64, warm *Solution, goal Goal) (*Solution, error) {
	s, watch := r.newSearch(r.lambdaIn(lambda), goal), newSettling(goal, lambda, warm)
	defer s.basis.release()
	s.isBrief = true
	if err := s.start(ctx, warm); err != nil {
		return nil, err
	}
	// Random vectors may miss a direction that belongs in B, and still gain nothing in one round.
	leastRounds := 3
	if warm != nil {
		leastRounds = 1
	}
	for grew := true; ; s.rounds++ {
		lastWidth := len(s.block.ritz)
		if err := s.advance(ctx, min(10*math.Sqrt(goal.Tol), loosestInner)); err != nil {
			return nil, err
		}
		objective, rank, width := max(r.squaresY/2-s.block.gain, 0), len(s.block.theta), len(s.block.ritz)
		sol := s.newSolution(objective, gradient{squaresR: 2 * objective, fitted: s.basis.gram})
		sol.left, sol.right = s.basis.p, s.block.right
		errors, err := goal.heldOut(sol)
		if err != nil {
			return nil, err
		}
		roomy := rank+leastGuard/2 <= width || width <= lastWidth
		sol.Converged = (watch.isSettled(objective, errors, s.byNewton) && roomy && s.rounds >= leastRounds) || !grew
		if sol.Converged || s.rounds >= goal.MaxRounds {
			sol.Gap, sol.RankUpper, sol.Proof, sol.pace, sol.errors = 1, r.prepared.MaxRank(), solve.NoProof, watch.pace, errors
			return s.keepVectors(sol), nil
		}
		if err := cmp.Or(s.report(rank, watch.change), s.formGradient(ctx)); err != nil {
			return nil, err
		}
		if grew, err = s.widen(ctx, linalg.Matrix{}); err != nil {
			return nil, err
		}
	}
}

// heldOut returns the errors that the goal watches, if any.
func (g Goal) heldOut(sol *Solution) ([]float64, error) {
	if g.Errors == nil {
		return nil, nil
	}
	return g.Errors(sol)
}
