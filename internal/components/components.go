// Package components puts rows on the principal axes of a model's fitted values, and describes them there.
// Nothing in it is larger than the rows, or the columns, times the rank. See docs/components.md.
package components

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
)

// Rows are the samples to describe. Y is nil if there are no responses, and Z if there are no covariates.
type Rows struct {
	X, Y, Z mat.Matrix
	Weights data.Weights
	Spec    reduce.Spec
}

// Result has a column, or an entry, for each component. See engine.Components for each field's meaning.
type Result struct {
	Scores, XWeights, YLoadings, XCorrelations linalg.Matrix
	Variances, Shares                          []float64
}

// Of describes the rows by a map of positive rank. If the map has no axes, they come from the rows.
func Of(ctx context.Context, m *solve.Map, rows Rows) (r Result, err error) {
	factors, rotation, err := rows.clearedFactors(ctx, m)
	if err != nil {
		return r, err
	}
	turn := rotation.Clone()
	turn.ScaleRows(m.Values)
	r.Scores, r.XWeights, r.YLoadings = times(factors, turn), times(m.Left, turn), times(m.Right, rotation)
	if r.Variances, err = rows.variances(ctx, r.Scores); err != nil {
		return r, err
	}
	if r.XCorrelations, err = rows.correlations(ctx, r.Scores); err != nil {
		return r, err
	}
	if rows.Y != nil {
		r.Shares, err = rows.shares(ctx, r.Scores, r.YLoadings)
	}
	if err == nil && !dense.IsFinite(floats.Sum(r.Variances)+floats.Sum(r.Shares)) {
		err = fmt.Errorf("%w: the components' variances overflow; rescale the responses", data.ErrNotFinite)
	}
	return r, err
}

// clearedFactors returns the map's Scores, less what the covariates predict of them, and the rotation to the axes.
func (r Rows) clearedFactors(ctx context.Context, m *solve.Map) (factors, rotation linalg.Matrix, err error) {
	if factors, err = m.Scores(r.X); err != nil {
		return factors, rotation, err
	}
	if !m.Axes.Known() {
		rotation, err = r.findAxes(ctx, m, factors)
		return factors, rotation, err
	}
	if rotation, err = m.Rotation(); err == nil && r.Z != nil {
		err = solve.SubtractCovariates(factors, r.Z, m.ZCentre, m.Axes.OnCovariates)
	}
	return factors, rotation, err
}

// findAxes treats the rows as the training rows. It clears factors in place, and returns their rotation.
func (r Rows) findAxes(ctx context.Context, m *solve.Map, factors linalg.Matrix) (rotation linalg.Matrix, err error) {
	covariates, err := r.covariates(ctx, r.Weights)
	if err != nil {
		return rotation, err
	}
	prepared, cleared, err := r.clear(ctx, factors, r.Weights, covariates)
	if err != nil {
		return rotation, err
	}
	centres := prepared.Centres().Rounded
	for i := range factors.Rows {
		floats.Sub(factors.Row(i), centres)
	}
	if covariates != nil {
		if err := solve.SubtractCovariates(factors, r.Z, covariates.Centres().Rounded, prepared.OnCovariates()); err != nil {
			return rotation, err
		}
	}
	dense.ScaleColumns(cleared, m.Values)
	return solve.PrincipalRotation(inner(cleared, cleared), m.Right)
}

// variances have the divisor n − 1, where n counts the rows of positive weight. Those of one row are 0.
func (r Rows) variances(ctx context.Context, scores linalg.Matrix) ([]float64, error) {
	prepared, err := prepare(ctx, "the scores", asMatrix(scores), r.Weights, data.Treatment{Centre: !r.Spec.NoIntercept})
	if err != nil || r.Weights.Count == 1 {
		return make([]float64, scores.Cols), err
	}
	centred, err := load(ctx, prepared)
	if err != nil {
		return nil, err
	}
	n, variances := float64(r.Weights.Count), make([]float64, scores.Cols)
	for i := range centred.Rows {
		for k, score := range centred.Row(i) {
			variances[k] += score * score
		}
	}
	floats.Scale(n/(n-1)/r.Weights.Total, variances)
	return variances, nil
}

// correlations are Pearson's, with the predictors as given. They are 0 where either side is constant.
func (r Rows) correlations(ctx context.Context, scores linalg.Matrix) (linalg.Matrix, error) {
	standard := data.Treatment{Centre: true, Standardize: true}
	ofScores, err := prepare(ctx, "the scores", asMatrix(scores), r.Weights, standard)
	if err != nil {
		return linalg.Matrix{}, err
	}
	unit, err := load(ctx, ofScores)
	if err != nil {
		return linalg.Matrix{}, err
	}
	x, err := prepare(ctx, "X", r.X, r.Weights, standard)
	if err != nil {
		return linalg.Matrix{}, err
	}
	correlations, err := cross(ctx, x, unit)
	for i, sum := range correlations.Data {
		correlations.Data[i] = min(max(sum/r.Weights.Total, -1), 1)
	}
	return correlations, err
}

// covariates factorises Z on the rows of those weights. It returns nil if there is no Z.
func (r Rows) covariates(ctx context.Context, weights data.Weights) (covariates *data.Covariates, err error) {
	if r.Z == nil {
		return covariates, nil
	}
	z, err := data.NewSource("the covariates", r.Z)
	if err != nil {
		return nil, err
	}
	settings := data.CovariateSettings{Centre: !r.Spec.NoIntercept, Unit: reduce.CovariateUnit(weights.Count, z.Cols)}
	return data.NewCovariates(ctx, solve.SerialBackend(), z, weights, settings)
}

// clear returns a thin matrix less its intercept and any covariates, on the rows of positive weight, each times its root weight.
func (r Rows) clear(ctx context.Context, thin linalg.Matrix, weights data.Weights, covariates *data.Covariates) (prepared *data.Matrix, cleared linalg.Matrix, err error) {
	prepared, err = prepare(ctx, "the scores", asMatrix(thin), weights, data.Treatment{Centre: !r.Spec.NoIntercept})
	if err == nil && covariates != nil {
		err = prepared.ProjectOut(ctx, solve.SerialBackend(), covariates)
	}
	if err == nil {
		cleared, err = load(ctx, prepared)
	}
	return prepared, cleared, err
}

// prepare leaves the columns in their own units, unless the treatment standardises them.
func prepare(ctx context.Context, name string, m mat.Matrix, weights data.Weights, treatment data.Treatment) (*data.Matrix, error) {
	source, err := data.NewSource(name, m)
	if err != nil {
		return nil, err
	}
	weights.Exponent = 0 // Only the ratios of the weights matter here.
	prepared, err := data.Prepare(ctx, source, weights, treatment, 1)
	if err != nil {
		return nil, err
	}
	prepared.UseCallersUnits()
	return prepared, nil
}

func load(ctx context.Context, m *data.Matrix) (linalg.Matrix, error) {
	return m.Copy(ctx, data.InOrder(solve.SerialBackend()))
}

// cross returns mᵀ·thin, and keeps a sparse m sparse.
func cross(ctx context.Context, m *data.Matrix, thin linalg.Matrix) (linalg.Matrix, error) {
	operator, err := m.NewOperator(ctx, solve.SerialBackend())
	if err != nil {
		return linalg.Matrix{}, err
	}
	product := linalg.NewMatrix(m.Cols, thin.Cols)
	return product, operator.MulT(ctx, product, thin)
}

func times(a, b linalg.Matrix) linalg.Matrix {
	return dense.Product(solve.SerialBackend(), a, linalg.NoTrans, b, linalg.NoTrans)
}

func inner(a, b linalg.Matrix) linalg.Matrix {
	return dense.Product(solve.SerialBackend(), a, linalg.Trans, b, linalg.NoTrans)
}

func asMatrix(m linalg.Matrix) mat.Matrix { return mat.NewDense(m.Rows, m.Cols, slices.Clip(m.Data)) }
