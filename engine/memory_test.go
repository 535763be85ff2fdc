package engine_test

import (
	"errors"
	"runtime"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/sparse"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func liveBytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // The second empties the pools.
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// leaveOneOutError is least squares' by the closed form: each residual over 1 less its leverage.
func leaveOneOutError(x, y *mat.Dense) float64 {
	n, _ := x.Dims()
	_, q := y.Dims()
	var svd mat.SVD
	var u, residual mat.Dense
	svd.Factorize(Centred(x), mat.SVDThin)
	svd.UTo(&u)
	residual.Sub(Centred(y), Product(&u, Product(u.T(), Centred(y))))
	squares := 0.0
	for i := range n {
		leverage := 1/float64(n) + mat.Dot(u.RowView(i), u.RowView(i))
		squares += mat.Dot(residual.RowView(i), residual.RowView(i)) / ((1 - leverage) * (1 - leverage))
	}
	return squares / float64(n*q)
}

func TestLeaveOneOutHoldsNothingForEachFoldAndRow(t *testing.T) {
	for _, c := range []struct{ n, p, covariates int }{{750, 2, 0}, {730, 3, 1}} {
		rng := NewRand(4)
		all := rng.Normal(c.n, c.p)
		y := rng.Response(all, 2, 2, 1)
		opts := engine.Options{}
		if c.covariates > 0 {
			opts.Covariates = all.Slice(0, c.n, 0, c.covariates)
		}
		prob := Must(engine.New(t.Context(), all.Slice(0, c.n, c.covariates, c.p), y, opts))(t)
		before := liveBytes()
		cv := Must(prob.CrossValidate(t.Context(), engine.CVOptions{Folds: c.n, Lambdas: []float64{0}}))(t)
		if held := liveBytes() - before; held > 4*float64(c.n*c.n) {
			t.Errorf("%d folds hold %.0f bytes", c.n, held)
		}
		want := leaveOneOutError(all, y)
		Near(t, "held-out error", cv.MSE[0], want, 1e-9)
		if c.covariates == 0 {
			continue // Once is enough, since this makes every fold twice more.
		}
		var misses mat.Dense
		misses.Sub(y, Must(Must(cv.HeldOut(t.Context(), cv.Fit))(t).Predictions(t.Context(), 0, c.n))(t))
		Near(t, "error of the predictions", mat.Norm(&misses, 2)*mat.Norm(&misses, 2)/float64(2*c.n), want, 1e-9)
	}
}

// withEmptyColumns puts so many after a matrix's own.
func withEmptyColumns(m *mat.Dense, count int) *sparse.CSR {
	wider := Sparse(m)
	wider.Cols += count
	return wider
}

func TestHeldOutRowsInBandsScoreAsTheyDoWhole(t *testing.T) {
	// One fold trains on 8 rows, so its X is wide, and holds out more rows than a band of X or of the wider Y has.
	const n, q, empty = 45_000, 2, 398
	rng := NewRand(5)
	x := rng.Normal(n, 10)
	y := rng.Response(x, q, 2, 1)
	ids := make([]int, n)
	for i := range 8 {
		ids[1000*i] = 1
	}
	prob := Must(engine.New(t.Context(), x, withEmptyColumns(y, empty), engine.Options{}))(t)
	cv := Must(prob.CrossValidate(t.Context(), engine.CVOptions{FoldIDs: ids, Lambdas: []float64{0.1 * prob.LambdaMax()}}))(t)

	squares := 0.0
	for fold := range 2 {
		weights, count := make([]float64, n), 0.0
		for i, id := range ids {
			if id != fold {
				weights[i], count = 1, count+1
			}
		}
		training := Must(engine.New(t.Context(), x, y, engine.Options{Weights: weights}))(t)
		misses := Must(Must(training.Fit(t.Context(), cv.LambdaMin*count/n))(t).Predict(x))(t)
		misses.Sub(misses, y)
		for i, weight := range weights {
			squares += (1 - weight) * mat.Dot(misses.RowView(i), misses.RowView(i))
		}
	}
	Near(t, "held-out error", cv.MSE[0], squares/(n*(q+empty)), 1e-3)
}

func TestRefusalsForMemoryGiveAdviceThatWorks(t *testing.T) {
	rng, ctx := NewRand(6), t.Context()
	x := rng.Normal(300, 300)
	y := rng.Response(x, 40, 2, 0.1)
	fit := func(x mat.Matrix, opts engine.Options, ratio float64) error {
		prob, err := engine.New(ctx, x, y, opts)
		if err == nil {
			_, err = prob.Fit(ctx, ratio*prob.LambdaMax())
		}
		return err
	}
	validate := func(x mat.Matrix, opts engine.Options, folds, count int) error {
		prob := Must(engine.New(ctx, x, y, opts))(t)
		_, err := prob.CrossValidate(ctx, engine.CVOptions{Folds: folds, Lambdas: Must(prob.Grid(count, 0.5))(t)})
		return err
	}
	on := func(route engine.Route, memory float64) engine.Options {
		return engine.Options{Route: route, Memory: memory}
	}
	const core, subspace = engine.RouteCore, engine.RouteSubspace
	narrow := mat.DenseCopyOf(x.Slice(0, 300, 0, 40))
	spread, repeated := withEmptyColumns(narrow, 50_000), mat.DenseCopyOf(x)
	repeated.SetRow(0, x.RawRowView(1))
	for _, c := range []struct {
		cause, advice     string
		refused, followed error
	}{
		{"the core", "subspace route", fit(x, on(core, 3e6), 0.5), fit(x, on(subspace, 3e6), 0.5)},
		{"accurate core", "larger λ on the subspace route", fit(repeated, on(core, 8e6), 0), fit(repeated, on(subspace, 8e6), 0.5)},
		{"a model of rank 40", "larger λ", fit(spread, on(core, 1e7), 0), fit(spread, on(core, 1e7), 0.5)},
		{"centring", "the empty ones", fit(spread, on(core, 1e6), 0.5), fit(narrow, on(core, 1e6), 0.5)},
		{"lowest ranks", "the empty ones", fit(spread, on(subspace, 1e7), 0.5), fit(narrow, on(subspace, 1e7), 0.5)},
		{"fold 1 of 10", "subspace route", validate(x, on(core, 5.2e6), 10, 1), validate(x, on(subspace, 5.2e6), 10, 1)},
		{"scoring 300 folds", "fewer folds", validate(narrow, on(core, 1e6), 300, 200), validate(narrow, on(core, 1e6), 2, 200)},
	} {
		if !errors.Is(c.refused, engine.ErrTooLarge) || c.followed != nil {
			t.Errorf("%s: the refusal is %v, and following it gives %v", c.cause, c.refused, c.followed)
			continue
		}
		for _, part := range []string{c.cause, " GB", c.advice} {
			if !strings.Contains(c.refused.Error(), part) {
				t.Errorf("%q does not say %q", c.refused, part)
			}
		}
	}
}
