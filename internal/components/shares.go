package components

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file splits R² among the components. With Y and the fit F = TVᵀ both cleared on the rows given,
// the squared loss falls by ⟨F, 2Y − F⟩, which is a sum over the columns of the scores T.

// fall is the fall in the squared loss by component, and Y's squared norm before and after the covariates are out.
type fall struct {
	byComponent     []float64
	whole, leftOver float64
}

// shares are 0 if Y has no variance, or the covariates leave only rounding.
func (r Rows) shares(ctx context.Context, scores, loadings linalg.Matrix) ([]float64, error) {
	const rounding = 1e-24
	f, err := r.fallOfComplete(ctx, scores, loadings)
	if entry, ok := errors.AsType[data.EntryError](err); ok && entry.Matrix == "Y" && math.IsNaN(entry.Value) {
		f, err = r.fallOfObserved(ctx, scores, loadings)
	}
	if err != nil || f.leftOver <= rounding*f.whole {
		return make([]float64, scores.Cols), err
	}
	floats.Scale(1/f.leftOver, f.byComponent)
	return f.byComponent, nil
}

func (r Rows) fallOfComplete(ctx context.Context, scores, loadings linalg.Matrix) (f fall, err error) {
	backend := solve.SerialBackend()
	y, err := prepare(ctx, "Y", r.Y, r.Weights, r.Spec.OfResponses())
	if err != nil {
		return f, err
	}
	squares, err := y.SquaresAfterProjection(ctx, backend)
	if err != nil {
		return f, err
	}
	f.whole = floats.Sum(squares)
	covariates, err := r.covariates(ctx, r.Weights)
	if err == nil && covariates != nil {
		if err = y.ProjectOut(ctx, backend, covariates); err == nil {
			squares, err = y.SquaresAfterProjection(ctx, backend)
		}
	}
	if err != nil {
		return f, err
	}
	_, cleared, err := r.clear(ctx, scores, r.Weights, covariates)
	if err != nil {
		return f, err
	}
	gains, err := cross(ctx, y, cleared)
	if err != nil {
		return f, err
	}
	if y.InverseDeviations != nil {
		loadings = loadings.Clone()
		loadings.ScaleRows(y.InverseDeviations)
	}
	backend.Mul(gains, -1, loadings, linalg.NoTrans, inner(cleared, cleared), linalg.NoTrans, 2)
	f.byComponent, f.leftOver = make([]float64, scores.Cols), floats.Sum(squares)
	for j := range gains.Rows {
		floats.Mul(gains.Row(j), loadings.Row(j))
		floats.Add(f.byComponent, gains.Row(j))
	}
	return f, nil
}

// fallOfObserved clears each response on the rows that have it. Like a fit with missing responses, it holds Y in memory.
func (r Rows) fallOfObserved(ctx context.Context, scores, loadings linalg.Matrix) (f fall, err error) {
	source, err := data.NewSource("Y", r.Y)
	if err != nil {
		return f, err
	}
	y, err := source.Read(data.Tile{Rows: source.Rows, Cols: source.Cols}, new(data.ReadBuffer))
	if err != nil {
		return f, err
	}
	f.byComponent = make([]float64, scores.Cols)
	for j := range y.Cols {
		response, weights := linalg.NewMatrix(y.Rows, 1), make([]float64, y.Rows)
		for k := range r.Weights.Count {
			i := r.Weights.At(k)
			if value := y.Row(i)[j]; math.IsInf(value, 0) {
				return f, data.EntryError{Matrix: "Y", Value: value, Row: i, Column: j}
			} else if !math.IsNaN(value) {
				response.Data[i], weights[i] = value, r.Weights.Root(k)*r.Weights.Root(k)
			}
		}
		if floats.Max(weights) == 0 {
			continue
		}
		if err := r.addResponse(ctx, &f, response, weights, scores, loadings.Row(j)); err != nil {
			return f, err
		}
	}
	return f, nil
}

// addResponse adds one response's part to f. Its weights are 0 where it is missing.
func (r Rows) addResponse(ctx context.Context, f *fall, response linalg.Matrix, rowWeights []float64, scores linalg.Matrix, loadings []float64) error {
	weights, err := data.NewWeights(rowWeights, response.Rows)
	if err != nil {
		return err
	}
	alone, err := prepare(ctx, "Y", asMatrix(response), weights, r.Spec.OfResponses())
	if err != nil {
		return err
	}
	whole, err := alone.SquaresAfterProjection(ctx, solve.SerialBackend())
	if err != nil {
		return err
	}
	covariates, err := r.covariates(ctx, weights)
	if err != nil {
		return err
	}
	pair := linalg.NewMatrix(response.Rows, 2)
	for i, value := range response.Data {
		pair.Row(i)[0], pair.Row(i)[1] = value, dense.Dot(scores.Row(i), loadings)
	}
	_, cleared, err := r.clear(ctx, pair, weights, covariates)
	if err != nil {
		return err
	}
	// NewWeights scaled this response's weights by a factor of their own, which must not favour it over the others.
	scale := math.Ldexp(1, 2*weights.Exponent)
	f.whole += scale * whole[0]
	if alone.InverseDeviations != nil {
		scale *= alone.InverseDeviations[0] * alone.InverseDeviations[0]
	}
	gains := make([]float64, scores.Cols)
	for k := range cleared.Rows {
		observed, fitted := cleared.Row(k)[0], cleared.Row(k)[1]
		f.leftOver += scale * observed * observed
		dense.Axpy(scale*weights.Root(k)*(2*observed-fitted), scores.Row(weights.At(k)), gains)
	}
	floats.Mul(gains, loadings)
	floats.Add(f.byComponent, gains)
	return nil
}
