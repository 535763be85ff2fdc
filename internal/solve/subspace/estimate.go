package subspace

import (
	"context"
	"math"

	"github.com/nmlr-go/nmlr/internal/solve"
)

// This file follows a path with no proofs. From the solution at a nearby λ, one round leaves B about as close
// to the optimum as a held-out error can tell. See "Cross-validation" in docs/subspace.md.

// settledShare, times the square root of the tolerance, is the share of the objective that a last round may gain.
func settledShare(tol float64) float64 { return 10 * math.Sqrt(tol) }

// Estimate is Solve with no gap and no proof. It takes rounds until one gains little, and the block is wider than the rank.
func (r *Route) Estimate(ctx context.Context, lambda float64, warm *Solution, goal Goal) (*Solution, error) {
	s := r.newSearch(r.lambdaIn(lambda), goal)
	defer s.basis.release()
	accuracy := min(10*settledShare(goal.Tol), loosestInner)
	if err := s.start(ctx, warm); err != nil {
		return nil, err
	}
	if err := s.advance(ctx, accuracy); err != nil {
		return nil, err
	}
	// Random vectors may miss a direction that belongs in B, and still gain nothing in one round.
	leastRounds := 1
	if warm == nil {
		leastRounds = 3
	}
	for s.rounds = 1; ; s.rounds++ {
		before := s.block
		if err := s.formGradient(ctx); err != nil {
			return nil, err
		}
		grew, err := s.widen(ctx, nil)
		if err == nil {
			err = s.advance(ctx, accuracy)
		}
		objective := r.squaresY/2 - s.block.gain
		rank, width, gained := len(s.block.theta), len(s.block.ritz), (s.block.gain-before.gain)/objective
		if err == nil {
			err = s.report(rank, max(gained, 0))
		}
		if err != nil {
			return nil, err
		}
		roomy := rank+leastGuard/2 <= width || width <= len(before.ritz)
		settled := !grew || (s.rounds >= leastRounds && roomy && !(gained > settledShare(goal.Tol)))
		if settled || s.rounds >= goal.MaxRounds {
			sol := s.keepVectors(s.newSolution(objective, gradient{squaresR: 2 * objective, fitted: s.basis.gram}))
			sol.Converged, sol.Gap, sol.RankUpper, sol.Proof = settled, 1, r.prepared.MaxRank(), solve.NoProof
			return sol, nil
		}
	}
}
