package bench

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/sparse"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/linalg"
)

var factoredNames = []string{"fista-partial", "lbfgs", "lbfgs-plain"}

func TestFactoredBaselinesReachTheEnginesB(t *testing.T) {
	rng := NewRand(7)
	with := func(x *mat.Dense, q, rank int) [2]mat.Matrix { return [2]mat.Matrix{x, rng.Response(x, q, rank, 0.3)} }
	x, y, err := Spec{N: 90, P: 60, Q: 40, Rank: 3, Density: 0.2}.Matrices()
	Check(t, err)
	tallX, tallY, err := Spec{N: 200, P: 30, Q: 20, Rank: 3, Density: 0.2}.Matrices()
	Check(t, err)
	problems := map[string][2]mat.Matrix{
		"wide": with(rng.Normal(10, 25), 14, 3), "tall": with(rng.Normal(30, 6), 5, 3), "high rank": with(rng.Normal(60, 40), 30, 20),
		"one response": with(rng.Normal(12, 16), 1, 1), "one predictor": with(rng.Normal(12, 1), 4, 1),
		"rank-deficient": with(rng.WithValues(14, 18, []float64{5, 3, 2, 1}), 6, 3),
		"sparse":         {x, y}, "sparse X": {x, mat.DenseCopyOf(y)}, "sparse Y": {mat.DenseCopyOf(x), y}, "sparse and tall": {tallX, tallY},
	}
	EachBackend(t, func(t *testing.T, backend linalg.Backend) {
		for name, data := range problems {
			for _, intercept := range []bool{true, false} {
				opts := engine.Options{Backend: backend, Tol: 1e-13, NoIntercept: !intercept}
				prob := Must(engine.New(t.Context(), mat.DenseCopyOf(data[0]), mat.DenseCopyOf(data[1]), opts))(t)
				for _, ratio := range []float64{1.5, 0.15} {
					want := Must(prob.Fit(t.Context(), ratio*prob.LambdaMax()))(t)
					for _, method := range factoredNames {
						label := fmt.Sprintf("%s, intercept %v, ratio %g, %s", name, intercept, ratio, method)
						f := newFactoredProblem(backend, data[0], data[1], want.Lambda, intercept)
						run, b, err := f.run(t.Context(), factoredBaselineNamed(method, want.Rank), want.Objective*(1+1e-12), 1000)
						if Check(t, err); !run.reached {
							t.Errorf("%s: objective %v, want %v", label, run.objective, want.Objective)
						}
						Near(t, label, run.objective, want.Objective, 1e-11)
						got := linalg.NewMatrix(b.left.Rows, b.right.Rows)
						backend.Mul(got, 1, b.left, linalg.NoTrans, b.right, linalg.Trans, 0)
						NearMatrix(t, label, dense(got), want.Coef(), 1e-4)
					}
				}
			}
		}
	})
}

func TestFactoredBaselinesStopWithTheContext(t *testing.T) {
	x, y, err := Spec{N: 90, P: 60, Q: 40, Rank: 3, Density: 0.2}.Matrices()
	Check(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, name := range factoredNames {
		_, _, err := newFactoredProblem(linalg.Default(), x, y, 1, true).run(ctx, factoredBaselineNamed(name, 3), 0, 10)
		if !errors.Is(err, context.Canceled) {
			t.Errorf("%s: error %v", name, err)
		}
	}
}

func TestSparseRowsAscendAndHaveTheirDensity(t *testing.T) {
	for density, perRow := range map[float64]int{1e-9: 1, 0.1: 5, 0.9: 45, 1: 50} {
		x, _, err := Spec{N: 200, P: 50, Q: 1, Rank: 4, Density: density}.Matrices()
		Check(t, err)
		for i := range 200 {
			columns, values := x.(*sparse.CSR).Row(i)
			last := int32(-1)
			for k, j := range columns {
				if len(columns) != perRow || j <= last || j >= 50 || values[k] < 1 {
					t.Fatalf("density %g, row %d: columns %v, values %v", density, i, columns, values)
				}
				last = j
			}
		}
	}
}

func TestCellTypesGiveTheRank(t *testing.T) {
	for _, density := range []float64{0.04, 0.1} {
		x, y, err := Spec{N: 16_000, P: 200, Q: 100, Rank: 3, Density: density, Seed: 1}.Matrices()
		Check(t, err)
		prob := Must(engine.New(t.Context(), mat.DenseCopyOf(x), mat.DenseCopyOf(y), engine.Options{}))(t)
		if fit := Must(prob.Fit(t.Context(), 0.4*prob.LambdaMax()))(t); fit.Rank != 3 {
			t.Errorf("density %g: rank %d", density, fit.Rank)
		}
	}
}
