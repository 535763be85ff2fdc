package rules

import "math"

// Lower returns a lower bound on rank B*(λ) from the singular values of XᵀY.
//
// XᵀY = λXᵀC* + XᵀXB* is a matrix of norm at most λ plus one of B*'s rank, so
// no more of its singular values than that can exceed λ.
func Lower(values []float64, lambda float64) int {
	rank := 0
	for rank < len(values) && values[rank]-rounding*values[0] > lambda {
		rank++
	}
	return rank
}

// Upper returns an upper bound on rank B*(λ) from the singular values of XᵀY,
// and the largest and smallest nonzero singular values of X. It is sharp where
// X is well-conditioned, as very wide X tends to be.
func Upper(values []float64, lambda, largest, smallest float64) int {
	rank := len(values)
	for rank > 0 && values[rank-1]+rounding*values[0] < cosine(largest, smallest)*lambda {
		rank--
	}
	return rank
}

// Bracket inverts Lower and Upper: the rank exceeds `rank` at every λ under lo,
// and does not at any λ above hi.
func Bracket(values []float64, rank int, largest, smallest float64) (lo, hi float64) {
	switch {
	case rank < 0:
		return math.Inf(1), math.Inf(1)
	case rank >= len(values) || values[0] == 0:
		return 0, 0
	}
	margin := rounding * values[0]
	return max(values[rank]-margin, 0), min((values[rank]+margin)/cosine(largest, smallest), values[0]+margin)
}

// cosine is that of the largest angle through which XᵀX turns a vector of its
// range (Kantorovich). On B*'s singular vectors XᵀY acts as λI + AD, with A a
// compression of XᵀX and D ⪰ 0, and no singular value of that is under λ·cosine.
func cosine(largest, smallest float64) float64 {
	if !(smallest > 0) {
		return 0
	}
	ratio := smallest / largest
	return 2 * ratio / (1 + ratio*ratio) * (1 - rounding)
}

// Fit is a primal point B and a dual point C at the same λ.
type Fit struct {
	Lambda float64
	// Distance bounds both ‖XB − XB*‖_F and λ‖C − C*‖_F. For a feasible C and an
	// absolute duality gap g, √(2g) does.
	Distance float64
	// NormX is ‖X‖₂.
	NormX float64
	// Fitted and Dual are the singular values of XB and of XᵀC. Dual needs one
	// for each rank that B can have.
	Fitted, Dual []float64
}

// Bounds returns lower ≤ rank B*(λ) ≤ upper. As the gap closes they meet,
// unless λ is one at which the rank changes.
func (f Fit) Bounds() (lower, upper int) {
	return Lower(f.Fitted, f.Distance), Ball{Values: f.Dual, Reach: f.NormX * (f.Distance / f.Lambda)}.BudgetBound()
}
