package engine_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// RSquared comes from the folds' cores, and the predictions from models that are fitted afresh.
func TestHeldOutRSquaredIsThatOfThePredictions(t *testing.T) {
	rng := NewRand(36)
	singular := Product(rng.Normal(60, 4), rng.Normal(4, 10))
	for shape, x := range []*mat.Dense{rng.Normal(90, 7), rng.Normal(24, 70), rng.Normal(36, 20), singular} {
		n, _ := x.Dims()
		ids, z := cyclicFolds(n, 3), rng.Normal(n, 2)
		for variant := range 64 {
			opts := engine.Options{Standardize: variant&1 > 0, Ridge: float64(variant & 2), NoIntercept: variant&4 > 0, Tol: 1e-12}
			if variant&8 > 0 {
				opts.Covariates = z
			}
			for i := 0; i < n && variant&16 > 0; i++ {
				opts.Weights = append(opts.Weights, 30*float64(i%5))
			}
			// Response 0 is constant, and response 1 is so in the training rows of fold 0.
			y := mapped(rng.Response(x, 6+variant&32, 2, 0.3), func(i, j int, v float64) float64 {
				if j == 0 || (j == 1 && ids[i] > 0) {
					return 0
				}
				return 100 * (v + 1)
			})
			prob := newProblem(t, x, y, opts)
			folds := engine.CVOptions{FoldIDs: ids}
			byRank := Must(prob.CrossValidateReducedRank(t.Context(), engine.ReducedRankCVOptions{CVOptions: folds, Ridges: []float64{opts.Ridge}}))(t)
			folds.Lambdas = []float64{0.2 * prob.LambdaMax()}
			byLambda := Must(prob.CrossValidate(t.Context(), folds))(t)
			fits := []*engine.Fit{
				byLambda.Fit, Must(prob.FitReducedRank(t.Context(), 2, opts.Ridge))(t),
				Must(prob.Fit(t.Context(), 9*prob.LambdaMax()))(t), Must(prob.FitReducedRank(t.Context(), 0, 1))(t),
			}
			for k, fit := range fits {
				heldOut := byLambda.HeldOut
				if (k+variant/3)%2 > 0 {
					heldOut = byRank.HeldOut
				}
				checkHeldOut(t, fmt.Sprintf("shape %d, variant %d, fit %d", shape, variant, k), Must(heldOut(t.Context(), fit))(t), y, opts, 1e-6)
			}
		}
	}
}

func checkHeldOut(t *testing.T, name string, held *engine.HeldOut, y *mat.Dense, opts engine.Options, tolerance float64) {
	t.Helper()
	n, q := y.Dims()
	predicted := Must(held.Predictions(t.Context(), 0, n))(t)
	for j := range q {
		observed, guesses := mat.Col(nil, j, y), mat.Col(nil, j, predicted)
		want := stat.RSquaredFrom(guesses, observed, opts.Weights)
		if opts.NoIntercept {
			want = 1 - meanSquare(observed, guesses, opts.Weights)/meanSquare(observed, make([]float64, n), opts.Weights)
		}
		if j == 0 {
			want = 0
		}
		if got := held.RSquared[j]; !(math.Abs(got-want) <= tolerance*(1-want)) {
			t.Fatalf("%s: response %d has R² %v, and its predictions %v", name, j, got, want)
		}
	}
}

func meanSquare(a, b, weights []float64) float64 {
	squares := make([]float64, len(a))
	for i := range a {
		squares[i] = (a[i] - b[i]) * (a[i] - b[i])
	}
	return stat.Mean(squares, weights)
}

// Y has enough entries that the subspace route only estimates its folds, and takes their errors from products alone.
// The errors and the predictions then come from two estimates, each good to about four digits.
func TestHeldOutRSquaredOfEstimatedFoldsIsThatOfThePredictions(t *testing.T) {
	const n = 2600
	rng := NewRand(7)
	x := mapped(rng.Normal(n, 60), func(_, _ int, v float64) float64 { return max(v-0.5, 0) })
	y := mapped(rng.Response(x, 40, 3, 1), func(_, j int, v float64) float64 { return max(v, 0) * float64(min(j, 1)) })
	for variant := range 8 {
		opts := engine.Options{Route: engine.RouteSubspace, Tol: 1e-12}
		var xs, ys mat.Matrix = x, y
		if variant&1 > 0 {
			xs, ys = Sparse(x), Sparse(y)
		}
		for i := 0; i < n && variant&2 > 0; i++ {
			opts.Weights = append(opts.Weights, 30*float64(i%5))
		}
		if variant&4 > 0 {
			opts.Covariates = rng.Normal(n, 2)
		}
		prob := Must(engine.New(t.Context(), xs, ys, opts))(t)
		cv := Must(prob.CrossValidate(t.Context(), engine.CVOptions{Folds: 3, Lambdas: []float64{0.1 * prob.LambdaMax()}}))(t)
		checkHeldOut(t, fmt.Sprint("variant ", variant), Must(cv.HeldOut(t.Context(), cv.Fit))(t), y, opts, 1e-4)
	}
}
