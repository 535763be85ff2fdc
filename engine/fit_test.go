package engine_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/linalg"
)

func newProblem(t testing.TB, x, y mat.Matrix, opts engine.Options) *engine.Problem {
	t.Helper()
	return Must(engine.New(t.Context(), x, y, opts))(t)
}

func fitRatio(t testing.TB, x, y mat.Matrix, opts engine.Options, ratio float64) *engine.Fit {
	t.Helper()
	prob := newProblem(t, x, y, opts)
	return Must(prob.Fit(t.Context(), ratio*prob.LambdaMax()))(t)
}

// checkGap recomputes the objective and the gap from the returned B and C.
func checkGap(t *testing.T, x, y mat.Matrix, fit *engine.Fit) {
	t.Helper()
	b := fit.Coef()
	Near(t, "objective of the returned B", Objective(x, y, b, fit.Lambda), fit.Objective, 1e-10)
	Near(t, "unexplained share", 1-fit.Explained, 2*Objective(x, y, b, 0)/math.Pow(mat.Norm(y, 2), 2), 1e-8)
	gap := Gap(x, y, b, Must(fit.Dual(t.Context()))(t), fit.Lambda)
	if gap > fit.Gap*1.001+1e-13 || gap < fit.Gap*0.9-1e-10 {
		t.Errorf("λ = %g: the gap is reported as %g and recomputed as %g", fit.Lambda, fit.Gap, gap)
	}
}

type dataSet struct {
	name string
	x, y *mat.Dense
}

// smallDataSets covers every route through the reduction.
func smallDataSets() []dataSet {
	rng := NewRand(7)
	var sets []dataSet
	add := func(name string, x *mat.Dense, q int) {
		sets = append(sets, dataSet{name, x, rng.Response(x, q, 2, 0.3)})
	}
	add("wide", rng.Normal(12, 30), 8)
	add("wide with many responses", rng.Normal(10, 25), 40)
	add("tall", rng.Normal(40, 7), 5)
	add("tall with many responses", rng.Normal(30, 4), 20)
	add("square", rng.Normal(11, 11), 11)
	add("one response", rng.Normal(15, 20), 1)
	add("one predictor", rng.Normal(15, 1), 4)
	add("wide and rank-deficient", rng.WithValues(12, 20, []float64{5, 3, 2, 1}), 6)
	add("tall and rank-deficient", rng.WithValues(30, 8, []float64{5, 3, 2}), 6)
	add("wide and ill-conditioned", rng.Conditioned(14, 700, 1e6), 6)
	add("tall and ill-conditioned", rng.Conditioned(90, 10, 1e6), 6)
	return sets
}

func eachSmallDataSet(t *testing.T, test func(*testing.T, dataSet, linalg.Backend)) {
	t.Helper()
	EachBackend(t, func(t *testing.T, backend linalg.Backend) {
		for _, d := range smallDataSets() {
			t.Run(d.name, func(t *testing.T) { test(t, d, backend) })
		}
	})
}

func TestGapHoldsOnTheOriginalData(t *testing.T) {
	eachSmallDataSet(t, func(t *testing.T, d dataSet, backend linalg.Backend) {
		for _, ratio := range []float64{2, 0.7, 0.1, 0.003} {
			checkGap(t, d.x, d.y, fitRatio(t, d.x, d.y, engine.Options{Backend: backend, NoIntercept: true}, ratio))
			fit := fitRatio(t, d.x, d.y, engine.Options{Backend: backend}, ratio)
			checkGap(t, Centred(d.x), Centred(d.y), fit)
			if !fit.Converged || fit.Gap > engine.DefaultTol {
				t.Errorf("ratio %g: %+v", ratio, fit.Result)
			}
		}
	})
}

func TestOrthonormalXSoftThresholds(t *testing.T) {
	rng := NewRand(1)
	x, y := rng.Orthonormal(20, 6), rng.Normal(20, 5)
	fit := fitRatio(t, x, y, engine.Options{NoIntercept: true}, 0.5)
	for i, value := range SingularValues(Product(x.T(), y)) {
		if i < fit.Rank {
			Near(t, "singular value", fit.SingularValues[i], value-fit.Lambda, 1e-12)
		} else if value > fit.Lambda {
			t.Errorf("rank %d leaves out σ = %g > λ = %g", fit.Rank, value, fit.Lambda)
		}
	}
	if fit.Iterations != 1 {
		t.Errorf("the start is exact here, but the fit took %d iterations", fit.Iterations)
	}
}

func TestEndsOfThePathTakeNoIterations(t *testing.T) {
	eachSmallDataSet(t, func(t *testing.T, d dataSet, backend linalg.Backend) {
		zero := fitRatio(t, d.x, d.y, engine.Options{Backend: backend}, 1)
		if zero.Rank != 0 || zero.Iterations != 0 || mat.Norm(zero.Coef(), 2) != 0 {
			t.Errorf("at λmax: %+v", zero.Result)
		}
		var svd mat.SVD
		var want mat.Dense
		svd.Factorize(Centred(d.x), mat.SVDThin)
		svd.SolveTo(&want, Centred(d.y), svd.Rank(1e-12))
		fit := fitRatio(t, d.x, d.y, engine.Options{Backend: backend}, 0)
		NearMatrix(t, "minimum-norm least squares", fit.Coef(), &want, 1e-8)
		if fit.Iterations != 0 || !fit.Converged {
			t.Errorf("at λ = 0: %+v", fit.Result)
		}
	})
}

func TestInterceptLeavesResidualsOfMeanZero(t *testing.T) {
	eachSmallDataSet(t, func(t *testing.T, d dataSet, backend linalg.Backend) {
		fit := fitRatio(t, d.x, d.y, engine.Options{Backend: backend, Standardize: true}, 0.2)
		residual := Product(d.x, fit.Coef())
		residual.Sub(d.y, residual)
		for j, intercept := range fit.Intercept() {
			Near(t, "intercept", intercept, mat.Sum(residual.ColView(j))/float64(residual.RawMatrix().Rows), 1e-9)
		}
	})
}

func TestStandardizeEqualsScalingByHand(t *testing.T) {
	for _, d := range smallDataSets() {
		n, p := d.x.Dims()
		scales := mat.NewDiagDense(p, nil)
		for j := range p {
			scales.SetDiag(j, math.Sqrt(float64(n))/mat.Norm(Centred(d.x).ColView(j), 2))
		}
		for _, noIntercept := range []bool{false, true} {
			got := fitRatio(t, d.x, d.y, engine.Options{Standardize: true, NoIntercept: noIntercept}, 0.1)
			want := fitRatio(t, Product(d.x, scales), d.y, engine.Options{NoIntercept: noIntercept}, 0.1)
			Near(t, d.name+" objective", got.Objective, want.Objective, 1e-10)
			NearMatrix(t, d.name+" B", got.Coef(), Product(scales, want.Coef()), 1e-7)
		}
	}
}

// opaque hides a matrix's storage.
type opaque struct{ mat.Matrix }

func TestAnyMatrixTypeGivesTheSameFit(t *testing.T) {
	for _, d := range smallDataSets() {
		want := fitRatio(t, d.x, d.y, engine.Options{}, 0.1)
		got := fitRatio(t, mat.DenseCopyOf(d.x.T()).T(), opaque{d.y}, engine.Options{}, 0.1)
		NearMatrix(t, d.name, got.Coef(), want.Coef(), 0)
	}
}

func TestIterationLimitReturnsTheBestPointAndItsGap(t *testing.T) {
	rng := NewRand(3)
	x := rng.Conditioned(30, 40, 1e3)
	y := rng.Response(x, 20, 5, 0.3)
	previous := math.Inf(1)
	for limit := 1; limit < 12; limit++ {
		fit := fitRatio(t, x, y, engine.Options{MaxIter: limit, NoIntercept: true}, 0.003)
		if fit.Converged || fit.Iterations != limit || fit.Gap*fit.Objective > previous*(1+1e-9) {
			t.Errorf("limit %d: %+v after an absolute gap of %g", limit, fit.Result, previous)
		}
		previous = fit.Gap * fit.Objective
		checkGap(t, x, y, fit)
	}
}

func TestBadInputSaysWhere(t *testing.T) {
	rng := NewRand(1)
	x, y := rng.Normal(5, 4), rng.Normal(5, 2)
	spoil := func(m *mat.Dense, i, j int, value float64) *mat.Dense {
		m = mat.DenseCopyOf(m)
		m.Set(i, j, value)
		return m
	}
	for _, c := range []struct {
		x, y   mat.Matrix
		opts   engine.Options
		lambda float64
		want   error
		says   string
	}{
		{x: spoil(x, 3, 2, math.NaN()), y: y, want: engine.ErrNotFinite, says: "X has NaN at row 3, column 2"},
		{x: x, y: spoil(y, 0, 1, math.Inf(-1)), want: engine.ErrNotFinite, says: "Y has -Inf at row 0, column 1"},
		{x: x, y: rng.Normal(6, 2), want: engine.ErrShape, says: "X has 5 rows but Y has 6"},
		{x: &mat.Dense{}, y: y, want: engine.ErrShape, says: "X is empty"},
		{x: x, y: (*mat.Dense)(nil), want: engine.ErrShape, says: "Y is nil"},
		{x: x, y: y, lambda: -1, want: engine.ErrArgument, says: "negative"},
		{x: x, y: y, lambda: math.NaN(), want: engine.ErrNotFinite, says: "λ is NaN"},
		{x: x, y: y, opts: engine.Options{Tol: -1}, want: engine.ErrArgument, says: "tolerance"},
		{x: x, y: y, opts: engine.Options{MaxIter: -1}, want: engine.ErrArgument, says: "iteration limit"},
		{x: x, y: y, opts: engine.Options{YNames: []string{"a"}}, want: engine.ErrShape, says: "1 names for the 2 columns of Y"},
		{x: x, y: y, opts: engine.Options{Plain: &engine.PlainADMM{Tau: 2}}, want: engine.ErrArgument, says: "τ"},
		{x: x, y: y, opts: engine.Options{Weights: []float64{1, 1}}, want: engine.ErrShape, says: "2 weights for 5 rows"},
		{x: x, y: y, opts: engine.Options{Weights: []float64{1, 1, -1, 1, 1}}, want: engine.ErrArgument, says: "row 2"},
		{x: x, y: y, opts: engine.Options{Weights: []float64{1e300, 1, 1, 1, 1}}, want: engine.ErrArgument, says: "row 1"},
		{x: x, y: y, opts: engine.Options{Weights: make([]float64, 5)}, want: engine.ErrArgument, says: "every weight is 0"},
	} {
		prob, err := engine.New(t.Context(), c.x, c.y, c.opts)
		if err == nil {
			_, err = prob.Fit(t.Context(), c.lambda)
		}
		if !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("got %v, want %v with %q", err, c.want, c.says)
		}
	}
}
