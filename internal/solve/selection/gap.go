package selection

import "math"

// penalty is γ and α on the solver's scale, and the highest rank.
type penalty struct {
	sparsity, ridge float64
	rank            int
}

// gapSum adds up the duality gap of the multi-task elastic net, one predictor at a time. With S = XᵀR, every term is
// itself a gap and so is not negative: the sum does not cancel, as the objective less a dual value would.
type gapSum struct {
	penalty
	// worst is the largest ‖S_g − αB_g‖ over the predictor's weight.
	worst float64
	// The others are sums of w‖B_g‖, of ‖B_g‖², of ⟨S_g − αB_g, B_g⟩, and of the gap at the dual point R itself.
	norms, squaresB, along, atResidual float64
}

// add takes a predictor's weight, ‖B_g‖², ⟨S_g, B_g⟩ and ‖S_g‖².
func (s *gapSum) add(weight, squaresB, inner, squaresS float64) {
	normB := math.Sqrt(squaresB)
	s.norms, s.squaresB, s.along = s.norms+weight*normB, s.squaresB+squaresB, s.along+inner-s.ridge*squaresB
	s.worst = max(s.worst, math.Sqrt(max(squaresS-2*s.ridge*inner+s.ridge*s.ridge*squaresB, 0))/weight)
	if s.ridge > 0 {
		excess := max(math.Sqrt(squaresS)-s.sparsity*weight, 0)
		s.atResidual += s.sparsity*weight*normB + s.ridge*squaresB/2 + excess*excess/(2*s.ridge) - inner
	}
}

// objective takes ‖R‖².
func (s *gapSum) objective(squaresR float64) float64 {
	return (squaresR+s.ridge*s.squaresB)/2 + s.sparsity*s.norms
}

// gap is the lesser of two. One takes the ridge as further rows of X, and scales R until it is feasible. With a ridge, R is feasible as it is.
func (s *gapSum) gap(squaresR float64) float64 {
	scale := min(1, s.sparsity/s.worst)
	gap := (1-scale)*(1-scale)*(squaresR+s.ridge*s.squaresB)/2 + s.sparsity*s.norms - scale*s.along
	if s.ridge > 0 {
		gap = min(gap, s.atResidual)
	}
	return max(gap, 0)
}
