package engine

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/components"
	"github.com/nmlr-go/nmlr/internal/data"
)

// ComponentRows are the samples that Model.Components describes, with their columns in the model's order.
type ComponentRows struct {
	X mat.Matrix
	// Y is needed only for the shares, which only a gaussian model has. It may have NaN for missing values.
	Y mat.Matrix
	// Covariates are needed if the model has any.
	Covariates mat.Matrix
	// Weights count in the variances, correlations and shares; nil means 1.
	Weights []float64
}

// Components are the principal components of the fitted values XB, cleared of the intercept and the covariates. They are
// not B's factors, which Model.Factors and Model.Scores give. Each matrix has a column for each component, in order of
// variance on the training rows, and is nil at rank 0.
type Components struct {
	// Scores (n×r) are the cleared X times XWeights.
	Scores *mat.Dense
	// B = XWeights·YLoadingsᵀ, in the caller's units. The columns of YLoadings are orthonormal, except that standardising
	// the responses multiplies each row by its response's standard deviation. The largest entry of each is positive.
	XWeights, YLoadings *mat.Dense
	// XCorrelations (p×r) are those of each predictor, as given, with each score. A constant one has 0.
	XCorrelations *mat.Dense
	// Variances are those of the Scores, with the divisor n − 1. The scores are not centred if the model has no intercept.
	Variances []float64
	// Shares is nil without Y. It splits the R² of these rows, after an intercept and any covariates are fitted to them.
	// On the training rows it has the numbers of Shares.ByComponent, in the components' order.
	Shares []float64
	// AxesFromRows says that the model keeps no axes, as an older one does not, so that they come from the rows given.
	// They are the training axes only if those are the training rows, with their weights.
	AxesFromRows bool
}

// Components puts any rows on the axes of the training rows. It takes four passes over X, and keeps a sparse one sparse.
func (m *Model) Components(ctx context.Context, rows ComponentRows) (*Components, error) {
	x, err := data.NewSource("X", rows.X)
	if err != nil {
		return nil, err
	}
	p, q := m.Dims()
	if x.Cols != p {
		return nil, fmt.Errorf("%w: X is %d×%d, but the model has %d predictors", ErrShape, x.Rows, x.Cols, p)
	}
	if err := m.checkCovariates(x.Rows, rows.Covariates); err != nil {
		return nil, err
	}
	given := components.Rows{Spec: m.Settings.saved().Spec}
	if given.X, err = m.fitted.Filled(x.Matrix()); err != nil {
		return nil, err
	}
	if given.Weights, err = data.NewWeights(rows.Weights, x.Rows); err != nil {
		return nil, err
	}
	if !data.IsEmpty(rows.Covariates) {
		given.Z = rows.Covariates
	}
	if !data.IsEmpty(rows.Y) {
		if err := m.Family.checkGaussian("the components' share of Y"); err != nil {
			return nil, err
		}
		if n, columns := rows.Y.Dims(); n != x.Rows || columns != q {
			return nil, fmt.Errorf("%w: Y is %d×%d, but X has %d rows and the model %d responses", ErrShape, n, columns, x.Rows, q)
		}
		given.Y = rows.Y
	}
	if len(m.fitted.Values) == 0 {
		return &Components{}, ctx.Err()
	}
	found, err := components.Of(ctx, &m.fitted, given)
	if err != nil {
		return nil, err
	}
	return &Components{
		Scores: asDense(found.Scores), XWeights: asDense(found.XWeights), YLoadings: asDense(found.YLoadings), XCorrelations: asDense(found.XCorrelations),
		Variances: found.Variances, Shares: found.Shares, AxesFromRows: !m.fitted.Axes.Known(),
	}, nil
}
