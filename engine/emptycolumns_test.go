package engine

import (
	"runtime"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/sparse"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// spreadOut makes column j of m column (j + 1)·step − 1 of a matrix that is otherwise empty.
func spreadOut(m *mat.Dense, step int) *sparse.CSR {
	wide := Sparse(m)
	wide.Cols *= step
	for k, j := range wide.Columns {
		wide.Columns[k] = (j+1)*int32(step) - 1
	}
	return wide
}

func TestEmptyColumnsChangeNoFitWithCovariates(t *testing.T) {
	const step = 3
	eachSolver(t, func(t *testing.T, p posed) {
		if p.opts.Covariates == nil {
			return
		}
		n, q := p.y.Dims()
		x, y := mat.DenseCopyOf(spreadOut(p.x, step)), mat.DenseCopyOf(spreadOut(p.y, step))
		for i := range n {
			x.Set(i, 0, 5) // A constant column is as dead as an empty one.
		}
		p.opts.Standardize, p.opts.StandardizeResponses = p.opts.Weights != nil, p.opts.Ridge >= 1
		heldOut := func(x, y mat.Matrix) float64 {
			prob := Must(New(t.Context(), x, y, p.opts))(t)
			return Must(prob.CrossValidate(t.Context(), CVOptions{Folds: 3, Lambdas: []float64{p.penalty.Lambda}}))(t).MSE[0]
		}
		for _, p.opts.Covariates = range []mat.Matrix{p.opts.Covariates, NewRand(1).DummiesAndNumbers(n, 4)} {
			want := Must(p.fit(t, p.x, p.y).PredictWith(p.x, p.opts.Covariates))(t)
			for _, x := range []mat.Matrix{x, Sparse(x)} {
				got := Must(p.fit(t, x, y).PredictWith(x, p.opts.Covariates))(t)
				for j := range q {
					NearMatrix(t, "a response's predictions", got.ColView((j+1)*step-1), want.ColView(j), 1e-4)
				}
				if p.method == MethodNuclear && !p.holes {
					Near(t, "the held-out error", step*heldOut(x, y), heldOut(p.x, p.y), 1e-4)
				}
			}
		}
	})
}

func TestEmptyColumnsTakeNoRoomForEachLevel(t *testing.T) {
	const n, levels, step = 1000, 400, 50000
	rng := NewRand(2)
	x := rng.Normal(n, 4)
	y, z := rng.Response(x, 3, 2, 0.5), rng.DummiesAndNumbers(n, levels)
	const oneTable = 8 * levels * 4 * step // a mean for every level and column
	opts := Options{Covariates: z, Memory: oneTable / 2, Tol: 1e-11}
	want := Must(Must(New(t.Context(), x, y, opts))(t).Fit(t.Context(), 20))(t)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	got := Must(Must(New(t.Context(), spreadOut(x, step), y, opts))(t).Fit(t.Context(), 20))(t)
	if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > oneTable {
		t.Errorf("the fit allocated %d bytes", after.TotalAlloc-before.TotalAlloc)
	}
	if got.Route != RouteCore {
		t.Errorf("four live columns took the %s route", got.Route)
	}
	Near(t, "the objective", got.Objective, want.Objective, 1e-8)
	NearMatrix(t, "Γ", got.CovariateCoef(), want.CovariateCoef(), 1e-5)
}
