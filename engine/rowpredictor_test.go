package engine_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func ExampleRowPredictor() {
	ctx := context.Background()
	x, y := simulate()
	fit := must(must(engine.New(ctx, x, y, engine.Options{})).FitRank(ctx, 3))

	predictor := fit.RowPredictor() // Once. Goroutines can share it, each with a slice of its own.
	predicted := make([]float64, 20)
	check(predictor.Predict(predicted, x.RawRowView(0), nil))
	fmt.Println(floats.EqualApprox(predicted, must(fit.Predict(x)).RawRowView(0), 1e-12))
	fmt.Println(predictor.Predict(predicted, []float64{1, 2}, nil))
	// Output:
	// true
	// bad shape: x has length 2, but the model has 200 predictors
}

func TestRowPredictorAgreesWithTheCoefficients(t *testing.T) {
	const n, q = 40, 9
	rng := NewRand(6)
	x, z := rng.Normal(n, 13), rng.Normal(n, 2)
	y := rng.Response(x, q, 5, 0.3)
	for _, ratio := range []float64{0.01, 2} {
		model := modelAt(t, ratio, x, y, engine.Options{Covariates: z, Standardize: true})
		want := Product(x, model.Coef())
		want.Add(want, Product(z, model.CovariateCoef()))
		want.Apply(func(_, j int, value float64) float64 { return value + model.Intercept()[j] }, want)

		predictor, got, errs := model.RowPredictor(), Scaled(math.NaN(), want), make([]error, n)
		var group sync.WaitGroup
		for i := range n {
			group.Go(func() { errs[i] = predictor.Predict(got.RawRowView(i), x.RawRowView(i), z.RawRowView(i)) })
		}
		group.Wait()
		Check(t, errors.Join(errs...))
		if !mat.EqualApprox(got, want, 1e-12) {
			t.Errorf("at rank %d the predictions are %v, want %v", model.Rank, got, want)
		}
		if count := testing.AllocsPerRun(200, func() { Check(t, predictor.Predict(got.RawRowView(0), x.RawRowView(0), z.RawRowView(0))) }); count > 0 {
			t.Errorf("at rank %d a row takes %v allocations", model.Rank, count)
		}
	}
}

func TestRowPredictorRefusesBadRows(t *testing.T) {
	rng := NewRand(7)
	x := rng.Normal(20, 2)
	y, opts := Scaled(1e6, x), engine.Options{Covariates: rng.Normal(20, 1)}
	full, empty := modelAt(t, 0.1, x, y, opts).RowPredictor(), modelAt(t, 2, x, y, opts).RowPredictor()
	dst, one, two := make([]float64, 2), []float64{1}, []float64{1, 2}
	for _, c := range []struct {
		err, want error
		says      string
	}{
		{full.Predict(dst, one, one), engine.ErrShape, "x has length 1"},
		{full.Predict(dst, two, nil), engine.ErrShape, "z has length 0"},
		{full.Predict(dst[:1], two, one), engine.ErrShape, "dst has length 1"},
		{full.Predict(dst, []float64{1, math.NaN()}, one), engine.ErrNotFinite, "x[1] is NaN"},
		{empty.Predict(dst, []float64{math.Inf(1), 1}, one), engine.ErrNotFinite, "x[0] is +Inf"},
		{full.Predict(dst, two, []float64{math.NaN()}), engine.ErrNotFinite, "z[0] is NaN"},
		{full.Predict(dst, []float64{1e308, 1}, one), engine.ErrNotFinite, "overflows"},
		{new(engine.RowPredictor).Predict(nil, nil, nil), engine.ErrArgument, "Model.RowPredictor"},
	} {
		if !errors.Is(c.err, c.want) || !strings.Contains(c.err.Error(), c.says) {
			t.Errorf("%v, want %v and %q", c.err, c.want, c.says)
		}
	}
	// Its square overflows, but its prediction does not.
	Check(t, full.Predict(dst, []float64{1e200, 1}, one))
}

func BenchmarkPredictOneRow(b *testing.B) {
	rng := NewRand(8)
	x := rng.Normal(100, 500)
	prob := Must(engine.New(b.Context(), x, rng.Response(x, 50, 5, 0.3), engine.Options{}))(b)
	fit := Must(prob.FitRank(b.Context(), 5))(b)
	b.Run("RowPredictor", func(b *testing.B) {
		predictor, dst := fit.RowPredictor(), make([]float64, 50)
		b.ReportAllocs()
		for b.Loop() {
			if err := predictor.Predict(dst, x.RawRowView(0), nil); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("Predict", func(b *testing.B) {
		row := x.Slice(0, 1, 0, 500)
		b.ReportAllocs()
		for b.Loop() {
			Must(fit.Predict(row))(b)
		}
	})
}
