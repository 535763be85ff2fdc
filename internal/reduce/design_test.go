package reduce_test

import (
	"errors"
	"math"
	"reflect"
	"sync"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/linalg"
)

func sameNumbers(a, b *reduce.Core) bool {
	left, right := *a, *b
	left.Backend, right.Backend = nil, nil
	return reflect.DeepEqual(left, right)
}

func TestAnotherYThroughTheDesignEqualsAFreshReduction(t *testing.T) {
	eachProblem(t, func(t *testing.T, rng Rand, c problem) {
		ctx, first := t.Context(), c.reduce(t)
		rows, predictors := c.X.Dims()
		for _, responses := range []int{4, 35} {
			y := Scaled(1e3, rng.Normal(rows, responses))
			y.SetCol(1, make([]float64, rows)) // a constant response
			c.Y = y
			got, fresh := Must(first.Design.Reduce(ctx, y))(t), c.reduce(t)
			if !sameNumbers(got.Core, fresh.Core) {
				t.Fatal("the core differs from that of a fresh reduction")
			}
			checkReduction(t, rng, c, got)
			if !reflect.DeepEqual(got.OnCovariates(), fresh.OnCovariates()) {
				t.Error("the regressions on the covariates differ")
			}

			fresh = Must(fresh.Accurate(ctx))(t)
			for _, accurate := range []*reduce.Reduction{Must(got.Accurate(ctx))(t), Must(Must(first.Accurate(ctx))(t).Design.Reduce(ctx, y))(t)} {
				checkReduction(t, rng, c, accurate)
				// Tall X has another Y's accurate core from its SVD, and a fresh one from QR, so those agree only to rounding.
				if accurate.Core.IsProvisional() || (rows < predictors && !sameNumbers(accurate.Core, fresh.Core)) {
					t.Error("the accurate core differs from that of a fresh reduction")
				}
				Near(t, "the bound on Y's error", accurate.Core.Errors.Y, fresh.Core.Errors.Y, 1e-3)
			}
		}
	})
}

// Forming UᵀY as S⁻¹VᵀXᵀY, or the residual as ‖Y‖² − ‖UᵀY‖², would lose this planted residual.
func TestAnotherYStaysAccurateOnIllConditionedX(t *testing.T) {
	const n, p, noise = 50, 6, 1e-7
	rng := NewRand(1)
	u := rng.Orthonormal(n, p+1)
	x := Product(u.Slice(0, n, 0, p), mat.NewDiagDense(p, []float64{1, 1e-1, 1e-3, 1e-5, 1e-7, 1e-9}), rng.Orthonormal(p, p))
	y := Product(x, rng.Normal(p, 1))
	y.Add(y, Scaled(noise, u.Slice(0, n, p, p+1)))
	first := problem{reduce.Data{X: x, Y: rng.Normal(n, 2)}, reduce.Spec{NoIntercept: true}}.reduce(t)
	core := Must(Must(first.Design.Reduce(t.Context(), y))(t).Accurate(t.Context()))(t).Core
	Near(t, "the residual of least squares", math.Ldexp(math.Sqrt(core.Outside), core.YExponent), noise, 1e-7)
}

// countingBackend counts the factorisations that a backend is asked for, and the Gram products.
type countingBackend struct {
	linalg.Backend
	count *atomic.Int64
}

func (b countingBackend) ForWork(float64) linalg.Backend  { return b }
func (b countingBackend) Split(int) (linalg.Backend, int) { return b, 1 }

func (b countingBackend) Gram(c linalg.Matrix, alpha float64, a linalg.Matrix, op linalg.Op, beta float64) {
	b.count.Add(1)
	b.Backend.Gram(c, alpha, a, op, beta)
}

func (b countingBackend) Eigen(a linalg.Matrix, values []float64, want linalg.Wanted) (linalg.Matrix, error) {
	b.count.Add(1)
	return b.Backend.Eigen(a, values, want)
}

func (b countingBackend) SVD(a linalg.Matrix, values []float64, u, vt linalg.Matrix) error {
	b.count.Add(1)
	return b.Backend.SVD(a, values, u, vt)
}

func (b countingBackend) LQ(a linalg.Matrix, tau []float64) {
	b.count.Add(1)
	b.Backend.LQ(a, tau)
}

func TestAnotherYCostsNoFactorisation(t *testing.T) {
	eachProblem(t, func(t *testing.T, rng Rand, c problem) {
		ctx, backend := t.Context(), countingBackend{linalg.Default(), new(atomic.Int64)}
		design := Must(reduce.FromData(ctx, c.Data, c.spec, reduce.Settings{Backend: backend}))(t).Design
		rows, _ := c.X.Dims()
		y := rng.Normal(rows, 3) // too few responses to compress
		before := backend.count.Load()
		second := Must(design.Reduce(ctx, y))(t)
		if before == 0 || backend.count.Load() != before {
			t.Errorf("%d factorisations for the first Y, and %d with the second", before, backend.count.Load())
		}
		Must(second.Accurate(ctx))(t) // This may take the design's one SVD.
		before = backend.count.Load()
		var group sync.WaitGroup
		for range 3 {
			group.Go(func() {
				r, err := design.Reduce(ctx, y)
				if err == nil {
					_, err = r.Accurate(ctx)
				}
				if err != nil {
					t.Error(err)
				}
			})
		}
		if group.Wait(); backend.count.Load() != before {
			t.Errorf("later accurate cores took %d factorisations", backend.count.Load()-before)
		}
	})
}

func TestTheDesignOfASummaryTakesAnotherYOnlyIfItHasTheRows(t *testing.T) {
	rng, ctx := NewRand(2), t.Context()
	x, y, other := rng.Normal(10, 20), rng.Normal(10, 2), rng.Normal(10, 3)
	columns := reduce.ColumnSummary{Samples: reduce.Samples{N: 10}}
	Check(t, columns.Add(ctx, linalg.Default(), x))
	design := Must(columns.Reduce(ctx, y, columns.Spec, reduce.Settings{}))(t).Design
	got := Must(design.Reduce(ctx, other))(t)
	if !sameNumbers(got.Core, Must(columns.Reduce(ctx, other, columns.Spec, reduce.Settings{}))(t).Core) {
		t.Error("the core differs from that of a fresh reduction")
	}
	_, centres := got.Centres()
	Near(t, "the last response's mean", centres.Rounded[2], mat.Sum(other.ColView(2))/10, tolerance)
	if _, err := design.Reduce(ctx, rng.Normal(9, 2)); !errors.Is(err, data.ErrShape) {
		t.Errorf("a short Y: got %v", err)
	}

	var rows reduce.RowSummary
	Check(t, rows.Add(ctx, linalg.Default(), x, y, nil))
	if _, err := Must(rows.Reduce(ctx, reduce.Spec{}, 0, reduce.Settings{}))(t).Design.Reduce(ctx, other); !errors.Is(err, data.ErrNoData) {
		t.Errorf("a summary of rows: got %v", err)
	}
}
