package engine_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// This file holds the subspace route's quick ways to the core's answers: float32 directions, estimated folds, and reduced-rank regression.

func sparseDesign(rng Rand, n, p int, density float64) *mat.Dense {
	return mapped(rng.Normal(n, p), func(_, _ int, v float64) float64 {
		if rng.Float64() > density {
			return 0
		}
		return v
	})
}

func onBothRoutes(t *testing.T, x, y mat.Matrix, opts engine.Options) (onCore, onSubspace *engine.Problem) {
	t.Helper()
	opts.Route = engine.RouteCore
	onCore = Must(engine.New(t.Context(), x, y, opts))(t)
	opts.Route = engine.RouteSubspace
	return onCore, Must(engine.New(t.Context(), x, y, opts))(t)
}

func TestNoBoundIsFalseOnDataThatFloat32GetsWrong(t *testing.T) {
	const n, p, q = 150, 60, 30
	for name, change := range map[string]func(j int, v float64) float64{
		"entries of 1e30":  func(_ int, v float64) float64 { return 1e30 * v },
		"entries of 1e-30": func(_ int, v float64) float64 { return 1e-30 * v },
		"large means":      func(j int, v float64) float64 { return v + 1e9*float64(j%3/2) },
		"twelve decades":   func(j int, v float64) float64 { return v * math.Pow(10, -12*float64(j)/p) },
	} {
		for seed := range uint64(4) {
			rng := NewRand(seed)
			plain := sparseDesign(rng, n, p, 0.15)
			x := mapped(plain, func(_, j int, v float64) float64 { return change(j, v) })
			y := mapped(rng.Response(plain, q, 5, 0.5), func(_, j int, v float64) float64 { return change(j*int(seed%2), v) })
			onCore, onSubspace := onBothRoutes(t, Sparse(x), Sparse(y), engine.Options{Standardize: seed == 2})
			for _, ratio := range []float64{0.3, 0.01} {
				lambda := ratio * onCore.LambdaMax()
				want, got := Must(onCore.Fit(t.Context(), lambda))(t), Must(onSubspace.Fit(t.Context(), lambda))(t)
				if !got.Converged || !got.Certified() || got.Rank < want.RankLower || got.Rank > want.RankUpper ||
					math.Abs(got.Objective-want.Objective) > (got.Gap+want.Gap)*got.Objective {
					t.Errorf("%s, seed %d: %+v, but on the core %+v", name, seed, got.Result, want.Result)
				}
			}
		}
	}
}

func TestIllConditionedXDoesNotStallTheSubspaceRoute(t *testing.T) {
	const mostRounds = 30
	for seed, condition := range []float64{1e2, 1e3, 1e4, 1e6} {
		for _, shape := range [][2]int{{61, 61}, {40, 200}, {200, 50}} {
			rng := NewRand(uint64(seed))
			onCore, onSubspace := onBothRoutes(t, rng.Conditioned(shape[0], shape[1], condition), rng.Normal(shape[0], 73), engine.Options{})
			for _, ratio := range []float64{0.05, 1e-3} {
				lambda := ratio * onCore.LambdaMax()
				want, got := Must(onCore.Fit(t.Context(), lambda))(t), Must(onSubspace.Fit(t.Context(), lambda))(t)
				what := fmt.Sprintf("%v of condition %g, at %g", shape, condition, ratio)
				if Near(t, what, got.Objective, want.Objective, 2e-8); !got.Converged || got.Iterations-got.ProofIterations > mostRounds {
					t.Errorf("%s: %+v", what, got.Result)
				}
			}
		}
	}
}

func TestEstimatedFoldsHaveTheErrorsOfTightOnes(t *testing.T) {
	const n, p, q = 1400, 300, 72
	rng := NewRand(3)
	x := sparseDesign(rng, n, p, 0.04)
	y := rng.Response(x, q, 6, 3)
	weights := make([]float64, n)
	for i := range weights {
		weights[i] = rng.LogUniform(0.5, 2)
	}
	for name, opts := range map[string]engine.Options{"plain": {}, "every term": {Weights: weights, Covariates: rng.Normal(n, 2), Ridge: 3, Standardize: true}} {
		t.Run(name, func(t *testing.T) {
			onCore, onSubspace := onBothRoutes(t, Sparse(x), y, opts)
			sameHeldOut := func(got, want *engine.HeldOut) {
				NearMatrix(t, "R²", mat.NewVecDense(q, got.RSquared), mat.NewVecDense(q, want.RSquared), 3e-3)
				NearMatrix(t, "the predictions", Must(got.Predictions(t.Context(), 0, n))(t), Must(want.Predictions(t.Context(), 0, n))(t), 3e-2)
			}
			grid := engine.CVOptions{Folds: 3, Lambdas: Must(onCore.Grid(10, 0.03))(t)}
			want, got := Must(onCore.CrossValidate(t.Context(), grid))(t), Must(onSubspace.CrossValidate(t.Context(), grid))(t)
			for i, mse := range want.MSE {
				Near(t, "the held-out error", got.MSE[i], mse, 1e-3)
			}
			if !got.Fit.Certified() || got.Fit.Rank != want.Fit.Rank || got.RanksProved[1] {
				t.Errorf("only the chosen fit is proved: %+v, and %v", got.Fit.Result, got.RanksProved)
			}
			sameHeldOut(Must(got.HeldOut(t.Context(), got.Fit))(t), Must(want.HeldOut(t.Context(), want.Fit))(t))

			ridges := engine.ReducedRankCVOptions{CVOptions: engine.CVOptions{Folds: 3}, MaxRank: 9, Ridges: []float64{1000, 30, 1}}
			wantRidge, gotRidge := Must(onCore.CrossValidateReducedRank(t.Context(), ridges))(t), Must(onSubspace.CrossValidateReducedRank(t.Context(), ridges))(t)
			for i, byRank := range wantRidge.MSE {
				for rank, mse := range byRank {
					Near(t, "the held-out error by rank", gotRidge.MSE[i][rank], mse, 2e-3)
				}
			}
			NearMatrix(t, "B", gotRidge.Fit.Coef(), wantRidge.Fit.Coef(), 1e-6)
			sameHeldOut(Must(gotRidge.HeldOut(t.Context(), gotRidge.Fit))(t), Must(wantRidge.HeldOut(t.Context(), wantRidge.Fit))(t))

			ridges.Ridges = nil
			byDefault := Must(onSubspace.CrossValidateReducedRank(t.Context(), ridges))(t)
			if byDefault.RankMin != wantRidge.RankMin || byDefault.AtGridEnd {
				t.Errorf("the default ridges %v choose rank %d and %g", byDefault.Ridges, byDefault.RankMin, byDefault.RidgeMin)
			}
		})
	}
}

func TestReducedRankOnTheSubspaceRouteAtEveryRank(t *testing.T) {
	for seed, shape := range [][3]int{{30, 8, 40}, {12, 50, 5}, {60, 40, 90}, {9, 1, 1}} {
		rng := NewRand(uint64(seed))
		x := rng.Normal(shape[0], shape[1])
		for _, y := range []*mat.Dense{rng.Normal(shape[0], shape[2]), rng.Response(x, shape[2], 1, 0), mat.NewDense(shape[0], shape[2], nil)} {
			onCore, onSubspace := onBothRoutes(t, x, y, engine.Options{})
			for _, rank := range []int{0, 1, 3, 25, 100} {
				want, got := Must(onCore.FitReducedRank(t.Context(), rank, 0.5))(t), Must(onSubspace.FitReducedRank(t.Context(), rank, 0.5))(t)
				if !got.Converged || got.Rank != want.Rank || got.Certified() || got.Route != engine.RouteSubspace {
					t.Errorf("%v at rank %d: %+v, but on the core %+v", shape, rank, got.Result, want.Result)
				}
				Near(t, "the objective", got.Objective, want.Objective, 1e-9)
				Near(t, "R²", got.Explained, want.Explained, 1e-6)
				NearMatrix(t, "B", got.Coef(), want.Coef(), 1e-5)
			}
		}
	}
}
