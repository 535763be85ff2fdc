package engine

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Shares splits a fit's R². With covariates, both are shares of what those leave of Y.
// For the binomial family, ByResponse is of each label's deviance, and there is no ByComponent. The multinomial one has neither.
type Shares struct {
	// ByResponse is each response's own R², or 0 for a constant one.
	ByResponse []float64
	// ByComponent has what each orthogonal component of XB explains, largest first. They add up to Result.Explained.
	// These components are not B's factors, which Model.Factors and Model.Scores give.
	ByComponent []float64
}

// ResponseShares returns each response's share of the objective at B = 0: of Y's variance, if there is an intercept, and of
// what any covariates leave. They are all 0 if there is none. It takes the same pass over Y as Fit.Shares, once for both.
func (prob *Problem) ResponseShares(ctx context.Context) ([]float64, error) {
	squares, err := prob.prepared.ResponseSquares(ctx)
	shares := slices.Clone(squares)
	if total := floats.Sum(shares); total > 0 {
		floats.Scale(1/total, shares)
	}
	return shares, err
}

// Shares takes a pass over Y, and on the subspace route one over X too.
func (f *Fit) Shares(ctx context.Context) (s Shares, err error) {
	s.ByResponse, s.ByComponent, err = f.point.solution.Shares(ctx)
	return s, err
}
