package rules

// Ball describes a Frobenius ball that holds the dual solution C*.
type Ball struct {
	// Values are the singular values of Xᵀ·centre, or upper bounds on them: one
	// for each rank that B can have.
	Values []float64
	// Reach is ‖X‖₂ times the radius.
	Reach float64
}

// shortfall returns how far the i-th value is from 1, less the rounding margin.
// NaN gives 0, and so proves nothing.
func (b Ball) shortfall(i int) float64 {
	if short := 1 - b.Values[i] - rounding*max(1, b.Values[0]); short > 0 {
		return short
	}
	return 0
}

// Bound is the paper's test: the rank is at most the number of values that the
// reach could lift to 1.
func (b Ball) Bound() int {
	rank := len(b.Values)
	for rank > 0 && b.shortfall(rank-1) > max(b.Reach, 0) {
		rank--
	}
	return rank
}

// BudgetBound is never above Bound. By Mirsky's inequality the values share
// one reach: lifting r of them to 1 takes Σ (1 − σ_i)² ≤ reach².
func (b Ball) BudgetBound() int {
	spent := 0.0
	for i := range b.Values {
		if spent += b.shortfall(i) * b.shortfall(i); spent > b.Reach*b.Reach {
			return i
		}
	}
	return len(b.Values)
}
