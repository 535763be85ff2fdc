package engine_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func modelAt(t testing.TB, ratio float64, x, y mat.Matrix, opts engine.Options) *engine.Model {
	t.Helper()
	prob := Must(engine.New(t.Context(), x, y, opts))(t)
	return Must(prob.Fit(t.Context(), ratio*Must(prob.Grid(2, 0.5))(t)[0]))(t).Model
}

// checkEvaluation holds one to gonum's statistics of the dense predictions.
func checkEvaluation(t *testing.T, what string, got *engine.Evaluation, y, predicted *mat.Dense, weights []float64) {
	t.Helper()
	n, q := y.Dims()
	var misses, spread, total float64
	for j := range q {
		var values, squares, counted []float64
		for i := range n {
			weight := 1.0
			if weights != nil {
				weight = weights[i]
			}
			if value := y.At(i, j); weight > 0 && !math.IsNaN(value) {
				values, squares, counted = append(values, value), append(squares, math.Pow(value-predicted.At(i, j), 2)), append(counted, weight)
				total += weight
			}
		}
		mse, variance := stat.Mean(squares, counted), stat.PopVariance(values, counted)
		for _, weight := range counted {
			misses, spread = misses+weight*mse, spread+weight*variance
		}
		want := 1 - mse/variance
		if mse == 0 {
			want = 1
		} else if variance == 0 {
			want = 0
		}
		if !(math.Abs(got.RSquaredByResponse[j]-want) < 1e-6) || got.ObservedByResponse[j] != len(values) {
			t.Errorf("%s: response %d has R² %v on %d entries, want %v on %d", what, j, got.RSquaredByResponse[j], got.ObservedByResponse[j], want, len(values))
		}
		Near(t, what+": RMSE", got.RMSEByResponse[j], math.Sqrt(mse), 1e-7)
	}
	Near(t, what+": MSE", got.MSE, misses/total, 1e-7)
	Near(t, what+": R²", got.RSquared, 1-misses/spread, 1e-6)
}

func TestEvaluateOnEveryKindOfMatrix(t *testing.T) {
	const n, q = 60, 16
	rng := NewRand(3)
	x, z := rng.Normal(n, 7), rng.Normal(n, 2)
	y := rng.Response(x, q, 2, 0.3)
	// Y is mostly zeros, but for a column whose mean dwarfs its spread.
	y.Apply(func(i, j int, value float64) float64 {
		if j == 0 {
			return 1e7 + value + z.At(i, 0)
		}
		return max(value-1, 0)
	}, y)
	// Two columns are constant in the test rows, and the model predicts one of them exactly.
	y.SetCol(5, make([]float64, n))
	test, weights := mat.DenseCopyOf(y), make([]float64, n)
	test.SetCol(6, make([]float64, n))
	for i := range n {
		weights[i] = 1000 * float64(i%4)
		test.Set(i, (7*i)%q, math.NaN())
	}
	for _, ratio := range []float64{0.2, 2} {
		for _, covariates := range []mat.Matrix{nil, z} {
			model := modelAt(t, ratio, x, y, engine.Options{Covariates: covariates, StandardizeResponses: true})
			predicted, kindsOfX := Must(model.PredictWith(x, covariates))(t), Kinds(x)
			for kind, given := range Kinds(test) {
				for _, w := range [][]float64{nil, weights} {
					rows := engine.EvaluationRows{X: kindsOfX[kind], Y: given, Covariates: covariates, Weights: w}
					checkEvaluation(t, kind, Must(model.Evaluate(t.Context(), rows))(t), test, predicted, w)
				}
			}
		}
	}
}

func TestEvaluateAcrossBands(t *testing.T) {
	const n, q = 700, 1000
	rng := NewRand(4)
	x := rng.Normal(n, 3)
	y := rng.Response(x, q, 2, 0.3)
	model := modelAt(t, 0.2, x, y, engine.Options{})
	rows := engine.EvaluationRows{X: x, Y: y}
	checkEvaluation(t, "two bands", Must(model.Evaluate(t.Context(), rows))(t), y, Must(model.Predict(x))(t), nil)

	y.Set(690, 9, math.Inf(1))
	if _, err := model.Evaluate(t.Context(), rows); !errors.Is(err, engine.ErrNotFinite) || !strings.Contains(err.Error(), "Y has +Inf at row 690, column 9") {
		t.Errorf("an infinite response gives %v", err)
	}
	x.Set(680, 2, math.NaN())
	if _, err := model.Evaluate(t.Context(), rows); !errors.Is(err, engine.ErrNotFinite) || !strings.Contains(err.Error(), "X has NaN at row 680, column 2") {
		t.Errorf("a missing predictor gives %v", err)
	}
}

func TestEvaluateRefusesBadRows(t *testing.T) {
	rng := NewRand(5)
	x, y, z := rng.Normal(20, 3), rng.Normal(20, 6), rng.Normal(20, 1)
	model := modelAt(t, 0.9, x, y, engine.Options{Covariates: z})
	for what, c := range map[string]struct {
		rows engine.EvaluationRows
		want error
	}{
		"no Y":              {engine.EvaluationRows{X: x, Covariates: z}, engine.ErrShape},
		"a narrow Y":        {engine.EvaluationRows{X: x, Y: x, Covariates: z}, engine.ErrShape},
		"a wide X":          {engine.EvaluationRows{X: y, Y: y, Covariates: z}, engine.ErrShape},
		"no covariates":     {engine.EvaluationRows{X: x, Y: y}, engine.ErrShape},
		"no weight":         {engine.EvaluationRows{X: x, Y: y, Covariates: z, Weights: make([]float64, 20)}, engine.ErrArgument},
		"nothing observed":  {engine.EvaluationRows{X: x, Y: Scaled(math.NaN(), y), Covariates: z}, engine.ErrNotFinite},
		"NaN covariates":    {engine.EvaluationRows{X: x, Y: Sparse(y), Covariates: Scaled(math.NaN(), z)}, engine.ErrNotFinite},
		"squares overflow":  {engine.EvaluationRows{X: x, Y: Scaled(1e200, y), Covariates: z}, engine.ErrNotFinite},
		"squares underflow": {engine.EvaluationRows{X: x, Y: Scaled(1e-200, y), Covariates: z}, engine.ErrNotFinite},
	} {
		if _, err := model.Evaluate(t.Context(), c.rows); !errors.Is(err, c.want) {
			t.Errorf("%s: %v, want %v", what, err, c.want)
		}
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := model.Evaluate(ended, engine.EvaluationRows{X: x, Y: y, Covariates: z}); !errors.Is(err, context.Canceled) {
		t.Errorf("a context that has ended gives %v", err)
	}
}
