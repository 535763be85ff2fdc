package engine

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/resample"
	"github.com/nmlr-go/nmlr/internal/solve"
)

// HeldOut is how a model does on rows that it was not fitted to. It reads the data, so that must not change.
// For a binomial or multinomial family it has no RSquared or RMSE, and its predictions are probabilities.
type HeldOut struct {
	// RSquared is 1 less each response's held-out squared error over its squares about its
	// mean, or about 0 with no intercept. Covariates count towards it. A constant response has 0.
	RSquared []float64
	// PooledRSquared takes both sums over all responses, on the scale of CV.MSE.
	PooledRSquared float64
	// RMSE is each response's root mean squared error over the held-out rows, in Y's units. Both are NaN where those have no value of it.
	RMSE    []float64
	rows    int
	family  Family
	heldOut *resample.HeldOut
}

// HeldOut fits each fold as `fit` was fitted, which must have come from the same problem.
// For folds that were summaries it returns ErrNoData.
func (cv *CV) HeldOut(ctx context.Context, fit *Fit) (*HeldOut, error) {
	return cv.folds.heldOut(ctx, fit)
}

// HeldOut fits each fold as `fit` was fitted, which must have come from the same problem.
func (cv *ReducedRankCV) HeldOut(ctx context.Context, fit *Fit) (*HeldOut, error) {
	return cv.folds.heldOut(ctx, fit)
}

func (s *foldSet) heldOut(ctx context.Context, fit *Fit) (*HeldOut, error) {
	switch {
	case s == nil || s.resampling.Splits.List == nil:
		return nil, fmt.Errorf("%w: predicting held-out rows needs the rows", ErrNoData)
	case fit == nil || fit.point == nil || fit.point.problem != s.problem:
		return nil, fmt.Errorf("%w: the fit belongs to another problem", ErrArgument)
	}
	if fit.point.Method != s.method {
		s = new(*s)
		if err := s.plan(ctx, fit.point.Method, 1); err != nil {
			return nil, err
		}
	}
	penalty := solve.Penalty{Lambda: fit.Lambda, Rank: fit.Rank, Ridge: fit.Settings.Ridge}
	if fit.point.Selection != nil {
		penalty = fit.point.penalty // A fold selects afresh, and may reach a rank that the whole did not.
	}
	h := &HeldOut{rows: s.problem.n, family: fit.Family, heldOut: s.folds.HeldOut(s.problem.prepared, penalty, &fit.fitted)}
	var err error
	if h.family.isGaussian() {
		var figures resample.Figures
		figures, err = h.heldOut.Figures(ctx)
		h.RSquared, h.RMSE, h.PooledRSquared = figures.RSquared, figures.RMSE, figures.Pooled
	}
	return h, err
}

// Predictions returns rows from ≤ i < to of the out-of-fold predictions: each row by the first fold that holds it out.
// A row of weight 0 is predicted by the fit to all rows. Any other that no fold holds out, as at the start of SplitRolling, is NaN.
// The first call may have to fit the folds' models.
func (h *HeldOut) Predictions(ctx context.Context, from, to int) (*mat.Dense, error) {
	if from < 0 || to <= from || to > h.rows {
		return nil, fmt.Errorf("%w: rows %d to %d of %d", ErrShape, from, to, h.rows)
	}
	predicted, err := h.heldOut.Predictions(ctx, from, to)
	return asDense(h.family.toResponses(predicted)), err
}
