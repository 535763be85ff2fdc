package subspace

import (
	"math"
)

// This file says when an estimate is good enough. A small gain in the objective does not say so by itself: the rounds may be slow,
// and where X is nearly square the held-out error hangs on directions that the objective hardly sees.

// pace is how fast the rounds converge, as two in a row showed it at some penalty. It passes from each estimate to the next.
type pace struct {
	// shrinkage is the later round's change over the earlier one's.
	shrinkage, penalty float64
}

// settling watches the rounds of one estimate.
type settling struct {
	pace
	// allowed is the share of the objective, and of any held-out error, by which the estimate may be off.
	allowed, present float64
	// These are as the last round left them. Change is the larger of the gain and the errors' moves.
	objective, gained, change float64
	errors                    []float64
}

func newSettling(goal Goal, penalty float64, warm *Solution) *settling {
	const timesRootOfTol = 5
	s := &settling{allowed: timesRootOfTol * math.Sqrt(goal.Tol), present: penalty}
	if warm != nil {
		s.pace = warm.pace
	}
	return s
}

// isSettled takes the state before the first round, and after each. It reports whether all further rounds would change little.
// Rounds with no Newton steps slow down as they go, and zigzag, so their pace flatters them.
func (s *settling) isSettled(objective float64, errors []float64, byNewton bool) bool {
	const (
		reach = 4 // A pace holds for penalties within this factor.
		// A pace is taken to be within these. Past them it is as likely to be chance, or not to last.
		leastShrinkage, leastWithoutNewton, mostShrinkage = 0.05, 0.85, 0.97
		negligible                                        = 1e-3 // A change of this share of what is allowed ends it at any pace.
	)
	before := *s
	if s.objective, s.errors = objective, errors; before.objective == 0 {
		return objective == 0
	}
	s.gained = max(before.objective-objective, 0) / before.objective
	s.change = s.gained
	for i, mean := range errors {
		if mean > 0 {
			s.change = max(s.change, math.Abs(before.errors[i]/mean-1))
		}
	}
	if before.change > 0 {
		// An error can stand still by chance, so it counts as shrinking no faster than the gain.
		s.pace = pace{shrinkage: s.change / before.change, penalty: s.present}
		if before.gained > 0 {
			s.shrinkage = max(s.shrinkage, s.gained/before.gained)
		}
	}
	shrinkage, known := min(max(s.shrinkage, leastShrinkage), mostShrinkage), s.present <= reach*s.penalty && s.penalty <= reach*s.present
	change := s.change
	if !byNewton {
		shrinkage, change = max(shrinkage, leastWithoutNewton), max(change, before.change)
	}
	return !(s.change > negligible*s.allowed) || (known && change*shrinkage/(1-shrinkage) <= s.allowed)
}
