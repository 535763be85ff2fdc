package selection

import (
	"context"
	"math"
)

// search finds a γ at which as many predictors as possible are selected, up to `count`. Among such γ it goes on
// to about the least, which shrinks them least. It comes down from γmax, so it finds the first such stretch of the path.
func (s *Solver) search(ctx context.Context, pen penalty, count int, tol float64) (*point, error) {
	const (
		leastRatio, tieWidth = 1e-6, 1e-6
		// closeEnough is how near the next predictor's entry must be, as a ratio of γ, to stop with a full set.
		closeEnough             = 0.97
		longestStep, mostSolves = 0.3, 100
	)
	pen.sparsity = s.sparsityMax
	// The set is small enough at `above`, and too large at `below`.
	above := s.atZero(pen)
	var below *point
	best, iterations, stride := above, 0, closeEnough
	for solves := 0; solves < mostSolves && pen.rank > 0 && above.sparsity > leastRatio*s.sparsityMax; solves++ {
		room := count - len(above.ids)
		// Those that are out draw back as others enter, so this guess at the first γ with too many is mostly too high.
		guess := 0.0
		if len(above.entersAt) > 0 {
			guess = above.entersAt[min(room, len(above.entersAt)-1)]
		}
		if room == 0 && (guess >= closeEnough*above.sparsity || (below != nil && below.sparsity >= closeEnough*above.sparsity)) {
			break
		}
		if below == nil {
			pen.sparsity = max(min(guess/math.Sqrt(closeEnough), stride*above.sparsity), longestStep*above.sparsity, leastRatio*s.sparsityMax)
		} else {
			if below.sparsity >= (1-tieWidth)*above.sparsity {
				break
			}
			share := min(max((float64(room)+0.25)/float64(len(below.ids)-len(above.ids)), 0.25), 0.75)
			pen.sparsity = above.sparsity * math.Pow(below.sparsity/above.sparsity, share)
		}
		next, err := s.solveAt(ctx, pen, above, tol)
		if err != nil {
			return nil, err
		}
		iterations += next.iterations
		if len(next.ids) > count {
			below = next
			continue
		}
		// The stride is the one that would fill the set at the pace of the last step.
		gained, wanted := float64(len(next.ids)-len(above.ids)), float64(count-len(next.ids))
		stride = min(math.Pow(next.sparsity/above.sparsity, min(wanted/max(gained, 0.5), 2)), closeEnough)
		if above = next; len(next.ids) >= len(best.ids) && (next.gap <= s.settings.Tol || len(next.ids) > len(best.ids)) {
			best = next
		}
		if next.gap > s.settings.Tol && below == nil { // A smaller γ would be harder still.
			break
		}
	}
	best.iterations = iterations
	return best, ctx.Err()
}
