package engine_test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// withHolesInX has a trend, so that a fold's means differ from the whole's, some zeros, a constant column and an empty one.
func withHolesInX(p int) (x, y *mat.Dense, weights []float64) {
	rng := NewRand(uint64(p))
	x = rng.Normal(45, p)
	y = rng.Response(x, 4, 2, 0.5)
	x.Apply(func(i, j int, v float64) float64 {
		switch {
		case j == 0 || rng.IntN(8) == 0:
			return math.NaN()
		case j == 1:
			return 0.1
		}
		return (v + float64(i)/10) * float64(min((i+j)%5, 1))
	}, x)
	for i := range 45 {
		weights = append(weights, float64(min(i%13, 1))*rng.LogUniform(0.5, 5))
	}
	return x, y, weights
}

func filledByHand(x *mat.Dense, weights []float64) *mat.Dense {
	filled := mat.DenseCopyOf(x)
	for j := range x.RawMatrix().Cols {
		column, counted, mean := mat.Col(nil, j, x), slices.Clone(weights), []float64{0, 0.1}[min(j, 1)]
		for i, v := range column {
			if math.IsNaN(v) {
				column[i], counted[i] = 0, 0
			}
		}
		if j > 1 {
			mean = stat.Mean(column, counted)
		}
		for i := range column {
			if math.IsNaN(x.At(i, j)) {
				filled.Set(i, j, mean)
			}
		}
	}
	return filled
}

func TestImputingIsFillingByHand(t *testing.T) {
	for _, p := range []int{8, 70} {
		x, y, weights := withHolesInX(p)
		filled := filledByHand(x, weights)
		for _, opts := range []engine.Options{{Standardize: true}, {NoIntercept: true, Route: engine.RouteSubspace}} {
			opts.Weights, opts.Tol = weights, 1e-12
			want := fitRatio(t, filled, y, opts, 0.1)
			wanted := Must(want.Predict(filled))(t)
			opts.Impute = engine.ImputeMean
			for kind, given := range Kinds(x) {
				var file bytes.Buffer
				Check(t, fitRatio(t, given, y, opts, 0.1).Write(&file))
				model, one := Must(readModel(file.Bytes()))(t), make([]float64, 4)
				NearMatrix(t, kind, Must(model.Predict(given))(t), wanted, 1e-5)
				Check(t, model.RowPredictor().Predict(one, x.RawRowView(3), nil))
				if !floats.EqualApprox(one, wanted.RawRowView(3), 1e-5) || model.Settings.Impute != engine.ImputeMean || model.ImputedValues()[1] != 0.1 {
					t.Errorf("%s: one row gives %v, with %+v", kind, one, model.Settings)
				}
				NearMatrix(t, kind, Must(model.Components(t.Context(), engine.ComponentRows{X: given}))(t).XCorrelations,
					Must(want.Components(t.Context(), engine.ComponentRows{X: filled}))(t).XCorrelations, 1e-4)
			}
			if _, err := want.Predict(x); !errors.Is(err, engine.ErrNotFinite) {
				t.Errorf("a model that does not impute gives %v", err)
			}
		}
		opts := engine.Options{Weights: weights, Impute: engine.ImputeMean}
		got := Must(engine.PermutationTest(t.Context(), x, y, opts, engine.TestOptions{Permutations: 9}))(t)
		Near(t, "the test's λmax", got.LambdaMax, newProblem(t, filled, y, engine.Options{Weights: weights}).LambdaMax(), 1e-9)
		selected := Must(Must(engine.NewSelector(t.Context(), x, y, opts))(t).Fit(t.Context(), engine.SelectOptions{Select: 2}))(t)
		columns := mat.NewDense(45, 2, nil)
		for k, j := range selected.Selection.Selected {
			columns.SetCol(k, mat.Col(nil, j, x))
		}
		NearMatrix(t, "narrowed", Must(selected.Narrowed().Predict(columns))(t), Must(selected.Predict(filled))(t), 1e-12)
	}
}

func TestEachFoldImputesFromItsOwnRows(t *testing.T) {
	for _, p := range []int{8, 70} {
		x, y, weights := withHolesInX(p)
		labels := mat.NewDense(45, 4, nil)
		labels.Apply(func(_, _ int, v float64) float64 { return max(math.Copysign(1, v), 0) }, y)
		// The first of two rolling folds trains on rows 0 to 14.
		filled := filledByHand(x, append(slices.Clone(weights[:15]), make([]float64, 30)...))
		how := engine.CVOptions{Split: engine.SplitRolling, Folds: 2}
		for _, method := range []string{"core", "subspace", "rrr", "selection", "binomial"} {
			firstFold := func(x mat.Matrix, impute engine.Imputation) (errors []float64, heldOut *engine.HeldOut) {
				opts, how, y := engine.Options{Weights: weights, Standardize: true, Impute: impute, Tol: 1e-11}, how, y
				switch method {
				case "rrr":
					cv := Must(newProblem(t, x, y, opts).CrossValidateReducedRank(t.Context(), engine.ReducedRankCVOptions{CVOptions: how, Ridges: []float64{9}}))(t)
					return cv.FoldErrors[0][0], nil
				case "selection":
					cv := Must(Must(engine.NewSelector(t.Context(), x, y, opts))(t).CrossValidate(t.Context(), engine.SelectionCVOptions{CVOptions: how, Rank: 4, Sparsities: []float64{20}}))(t)
					return cv.FoldErrors[0][1], nil
				case "binomial":
					opts.Family, y = engine.FamilyBinomial, labels
				default:
					opts.Route = engine.Route(method)
				}
				how.Lambdas = []float64{15}
				cv := Must(newProblem(t, x, y, opts).CrossValidate(t.Context(), how))(t)
				return cv.FoldErrors[0], Must(cv.HeldOut(t.Context(), cv.Fit))(t)
			}
			want, wantHeld := firstFold(filled, "")
			for _, given := range []mat.Matrix{x, Sparse(x)} {
				got, held := firstFold(given, engine.ImputeMean)
				label := fmt.Sprintf("%s, %d columns of %T", method, p, given)
				if !floats.EqualApprox(got, want, 1e-4) {
					t.Errorf("%s: got %v, want %v", label, got, want)
				}
				if held != nil {
					NearMatrix(t, label, Must(held.Predictions(t.Context(), 15, 26))(t), Must(wantHeld.Predictions(t.Context(), 15, 26))(t), 1e-3)
				}
			}
		}
	}
}
