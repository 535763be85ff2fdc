package engine

import (
	"math"
)

// MaxRank returns the largest rank that B can have: the smaller of X's
// numerical rank and the number of responses that are not constant.
//
// Like RankBounds and RankBracket, it answers at once, from the work done so far. For
// large X, its shape stands in for its rank until Anchor, or a fit, has had to find that.
func (prob *Problem) MaxRank() int { return prob.nuclear.Bounds().MaxRank(math.Inf(1)) }

// RankBounds returns lower ≤ rank ≤ upper for the exact solution at λ, with no
// solve. A λ that is negative or NaN gets the bounds that always hold. For large X they
// are sharper after a call of Anchor, which factorises X.
func (prob *Problem) RankBounds(lambda float64) (lower, upper int) {
	bounds := prob.nuclear.Bounds()
	switch {
	case lambda >= prob.LambdaMax():
		return 0, 0
	case !(lambda >= 0):
		return 0, bounds.MaxRank(0)
	}
	if lower, upper = bounds.RanksAt(lambda); lower == upper || lambda == 0 {
		return lower, upper
	}
	// If the rules fail numerically, the bounds so far still hold.
	if top, err := prob.newAnchor(bounds.TopAnchor()); err == nil {
		if bound, err := top.bestBound(lambda); err == nil {
			upper = min(upper, bound)
		}
	}
	return lower, upper
}

// RankBracket returns, with no solve, a range that holds every λ at which the
// rank passes `rank`: it is greater at every λ under lo, and not at any above hi.
// The rank can pass it more than once in between.
func (prob *Problem) RankBracket(rank int) (lo, hi float64) {
	if rank < 0 {
		return math.Inf(1), math.Inf(1)
	}
	bounds := prob.nuclear.Bounds()
	lo, hi = bounds.Crossing(rank)
	// If the rules fail numerically, the bounds so far still hold.
	if top, err := prob.newAnchor(bounds.TopAnchor()); err == nil {
		hi = top.extendDown(hi, rank)
	}
	return lo, hi
}
