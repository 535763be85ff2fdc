package engine

import (
	"context"
	"fmt"
	"math"

	"github.com/nmlr-go/nmlr/dualproj"
	"github.com/nmlr-go/nmlr/rules"
)

// MaxRank returns the largest rank that B can have: the smaller of X's
// numerical rank and the number of responses that are not constant.
//
// Like RankBounds and RankBracket, it answers at once, from the work done so far. For
// large X, its shape stands in for its rank until Anchor, or a fit, has had to find that.
func (prob *Problem) MaxRank() int {
	if t := prob.sharpest(); t != nil {
		return t.maxRank()
	}
	return prob.prepared.MaxRank()
}

func (t *tier) maxRank() int { return t.core.MaxRank(math.Inf(1)) }

// RankBounds returns lower ≤ rank ≤ upper for the exact solution at λ, with no
// solve. A λ that is negative or NaN gets the bounds that always hold. For large X they
// are sharper after a call of Anchor, which factorises X.
func (prob *Problem) RankBounds(lambda float64) (lower, upper int) {
	t := prob.sharpest()
	if t == nil {
		lower, upper = prob.leadingBounds(lambda)
	} else {
		lower, upper = t.freeBounds(lambda)
	}
	if lower == upper || !(lambda > 0) {
		return lower, upper
	}
	// If the rules fail numerically, the bounds so far still hold.
	if top, err := prob.topAnchor(t); err == nil {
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
	if prob.masked != nil {
		return 0, prob.lambdaMax
	}
	t := prob.sharpest()
	if t == nil {
		lo, hi = prob.leadingBracket(prob.subspace.Leading(), rank)
	} else {
		lo, hi = t.freeBracket(rank)
	}
	// If the rules fail numerically, the free bounds still hold.
	if top, err := prob.topAnchor(t); err == nil {
		hi = top.extendDown(hi, rank)
	}
	return lo, hi
}

// freeBracket is RankBracket from the two bounds that cost no matrix work.
func (t *tier) freeBracket(rank int) (lo, hi float64) {
	// The first pass finds the scale at which the second must be tight.
	lo = t.core.LambdaMax()
	var s dualproj.Spectrum
	for range 2 {
		s = t.core.Spectrum(lo)
		lo, _ = rules.Bracket(s.Lower, rank, s.Largest, s.Smallest)
	}
	s = t.core.Spectrum(lo)
	_, hi = rules.Bracket(s.Upper, rank, s.Largest, s.Smallest)
	return lo, min(max(hi, t.core.RankFloor(rank)), t.core.LambdaMax())
}

// freeBounds are the two that cost no matrix work.
func (t *tier) freeBounds(lambda float64) (lower, upper int) {
	switch {
	case lambda >= t.core.LambdaMax():
		return 0, 0
	case !(lambda >= 0):
		return 0, t.core.MaxRank(0)
	}
	s := t.core.Spectrum(lambda)
	return rules.Lower(s.Lower, lambda), t.forCaller(rules.Upper(s.Upper, lambda, s.Largest, s.Smallest), lambda)
}

// forCaller turns a bound from the core's singular values into one for the
// caller's X. They differ only where the bound excluded nothing and λ is so
// small that directions of X under the rounding level could matter.
func (t *tier) forCaller(bound int, lambda float64) int {
	if bound == t.maxRank() {
		return t.core.MaxRank(lambda)
	}
	return bound
}

// certify bounds the rank of the exact solution from an approximate one. Only
// a shareOfDistance of 1 gives true bounds; a lower one asks what a closer solution would prove.
func (t *tier) certify(sol *dualproj.Solution, shareOfDistance float64) (lower, upper int, err error) {
	lower, upper = t.freeBounds(sol.Lambda)
	if lower == upper {
		return lower, upper, nil
	}
	e, err := sol.Evidence()
	if err != nil {
		return 0, 0, err
	}
	fitLower, fitUpper := rules.Fit{Lambda: sol.Lambda, Distance: shareOfDistance * e.Distance, NormX: e.NormX, Fitted: e.Fitted, Dual: e.Dual}.Bounds()
	return max(lower, fitLower), min(upper, t.forCaller(fitUpper, sol.Lambda)), nil
}

// topAnchor returns the anchor at λmax, on a tier or, for nil, on the subspace route.
func (prob *Problem) topAnchor(t *tier) (*Anchor, error) {
	switch {
	case t == nil:
		return prob.anchorOnSubspace(context.Background(), prob.lambdaMax)
	case t.isProvisional():
		return nil, fmt.Errorf("%w: the rules need the accurate core", ErrNumerical)
	}
	return t.topAnchor()
}

// boundsAtHand are the free bounds that need no further reduction.
func (prob *Problem) boundsAtHand(lambda float64) (lower, upper int) {
	if t := prob.atHand(); t != nil {
		return t.freeBounds(lambda)
	}
	return 0, prob.prepared.MaxRank()
}

// leadingBounds is freeBounds from only the leading singular values of XᵀY.
func (prob *Problem) leadingBounds(lambda float64) (lower, upper int) {
	switch {
	case lambda >= prob.lambdaMax:
		return 0, 0
	case !(lambda >= 0):
		return 0, prob.prepared.MaxRank()
	case prob.masked != nil:
		return prob.masked.core.RankLower(lambda), prob.prepared.MaxRank()
	}
	return rules.Lower(prob.subspace.Leading(), lambda), prob.prepared.MaxRank()
}

// leadingBracket is freeBracket from lower bounds on the leading singular values of XᵀY.
func (prob *Problem) leadingBracket(leading []float64, rank int) (lo, hi float64) {
	if rank >= prob.prepared.MaxRank() {
		return 0, 0
	}
	lo, _ = rules.Bracket(leading, rank, 1, 0)
	return lo, prob.lambdaMax
}
