package engine

import "context"

// Shares splits a fit's R². With covariates, both are shares of what those leave of Y.
type Shares struct {
	// ByResponse is each response's own R², or 0 for a constant one.
	ByResponse []float64
	// ByComponent has what each orthogonal component of XB explains, largest first. They add up to Result.Explained.
	// These components are not B's factors, which Model.Factors and Model.Scores give.
	ByComponent []float64
}

// Shares takes a pass over Y, and on the subspace route one over X too.
func (f *Fit) Shares(ctx context.Context) (s Shares, err error) {
	s.ByResponse, s.ByComponent, err = f.point.solution.Shares(ctx)
	return s, err
}
