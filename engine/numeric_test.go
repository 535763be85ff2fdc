package engine_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/linalg"
)

func mapped(m *mat.Dense, fn func(i, j int, v float64) float64) *mat.Dense {
	var out mat.Dense
	out.Apply(fn, m)
	return &out
}

func nastyDataSets() []dataSet {
	rng := NewRand(11)
	var sets []dataSet
	for _, shape := range [][3]int{{9, 20, 6}, {20, 7, 9}, {8, 8, 8}, {1, 5, 3}, {2, 5, 3}, {9, 1, 3}, {9, 5, 1}, {1, 1, 1}} {
		n, p, q := shape[0], shape[1], shape[2]
		x, y := rng.Normal(n, p), rng.Normal(n, q)
		add := func(name string, x, y *mat.Dense) { sets = append(sets, dataSet{fmt.Sprint(name, shape), x, y}) }
		add("plain", x, y)
		add("cond 1e8", rng.Conditioned(n, p, 1e8), y)
		add("cond 1e12", rng.Conditioned(n, p, 1e12), y)
		add("no noise", x, rng.Response(x, q, 2, 0))
		add("duplicate rows", mapped(x, func(i, j int, _ float64) float64 { return x.At(i/2, j) }), y)
		add("duplicate columns", mapped(x, func(i, j int, _ float64) float64 { return x.At(i, j/2) }), y)
		add("duplicate responses", x, mapped(y, func(i, j int, _ float64) float64 { return y.At(i, j/2) }))
		add("zero X", Scaled(0, x), y)
		add("zero Y", x, Scaled(0, y))
		add("XᵀY = 0", mapped(x, func(i, _ int, v float64) float64 { return v * float64(i%2) }), mapped(y, func(i, _ int, v float64) float64 { return v * float64(1-i%2) }))
		add("scales of X", mapped(x, func(_, j int, v float64) float64 { return v * math.Pow(1e4, float64(j%3-1)) }), y)
		add("scales of Y", x, mapped(y, func(_, j int, v float64) float64 { return v * math.Pow(1e4, float64(j%3-1)) }))
		far := func(_, _ int, v float64) float64 { return v + 1e8 }
		add("means of 1e8", mapped(x, far), mapped(y, far))
	}
	return sets
}

var extremeRatios = []float64{1e-10, 1e-7, 1e-4, 0.1, 0.9, 1 - 1e-9, 1 - 0x1p-53}

// checkOnOriginalData judges a fit by its B and C alone. Both are rounded, so it allows
// for what rounding B can do to the objective, and rounding C to its feasibility.
func checkOnOriginalData(t *testing.T, x, y *mat.Dense, fit *engine.Fit) {
	t.Helper()
	b, c := fit.Coef(), Must(fit.Dual(t.Context()))(t)
	objective := Objective(x, y, b, fit.Lambda)
	moved := 1e-14 * (mat.Norm(x, 2)*mat.Norm(b, 2) + mat.Norm(y, 2))
	slack := moved*(moved+math.Sqrt(2*objective)) + 1e-12*objective
	if !(math.Abs(objective-fit.Objective) <= fit.Gap*fit.Objective+slack) {
		t.Errorf("B has objective %.15g, but %+v", objective, fit.Result)
	}
	infeasible := 1e-14 * mat.Norm(x, 2) * (mat.Norm(c, 2) + mat.Norm(y, 2)/fit.Lambda)
	if gap := Gap(x, y, b, c, fit.Lambda); objective > 0 && !(gap <= 1.01*fit.Gap+slack/objective+infeasible) {
		t.Errorf("B and C have gap %g, but %+v", gap, fit.Result)
	}
}

func TestNastyNumbersAreRightOrSaySo(t *testing.T) {
	EachBackend(t, func(t *testing.T, backend linalg.Backend) {
		fits, unconverged := 0, 0
		for _, d := range nastyDataSets() {
			for _, noIntercept := range []bool{false, true} {
				t.Run(fmt.Sprint(d.name, noIntercept), func(t *testing.T) {
					prob, x, y := newProblem(t, d.x, d.y, engine.Options{Backend: backend, NoIntercept: noIntercept}), d.x, d.y
					if !noIntercept {
						x, y = Centred(x), Centred(y)
					}
					for _, ratio := range extremeRatios {
						fit := Must(prob.Fit(t.Context(), ratio*prob.LambdaMax()))(t)
						lower, upper := prob.RankBounds(fit.Lambda)
						if fit.Lambda > 0 {
							checkOnOriginalData(t, x, y, fit)
						}
						if max(lower, fit.RankLower) > min(upper, fit.RankUpper) || (fit.Converged && fit.Gap > engine.DefaultTol) || !(fit.Explained <= 1+1e-9) {
							t.Errorf("ratio %g: %+v, and with no solve %d ≤ rank ≤ %d", ratio, fit.Result, lower, upper)
						}
						if fits++; !fit.Converged {
							unconverged++
							t.Logf("ratio %g stops at a gap of %.1e after %d iterations", ratio, fit.Gap, fit.Iterations)
						}
					}
					for rank := range 3 {
						if fit := Must(prob.FitRank(t.Context(), rank))(t); fit.Rank > rank {
							t.Errorf("target %d: %+v", rank, fit.Result)
						}
					}
				})
			}
		}
		if t.Logf("%d of %d fits did not converge", unconverged, fits); unconverged > fits/20 {
			t.Error("that is too many")
		}
	})
}

func TestPlantedRankIsNeverContradictedAtAnyCondition(t *testing.T) {
	certified := 0
	for seed := range uint64(1500) {
		rng := NewRand(seed)
		n, p, q := 2+rng.IntN(12), 2+rng.IntN(12), 2+rng.IntN(6)
		// A diagonal X with powers of two is exact, so the planted solution is too, whatever its condition.
		k := min(n, p)
		x, y := mat.NewDense(n, p, nil), rng.Normal(n, q)
		size := min(k, q)
		rank, left, right := 1+rng.IntN(size), rng.Orthonormal(k, size), rng.Orthonormal(q, size)
		theta, dual := mat.NewDiagDense(size, nil), mat.NewDiagDense(size, nil)
		for j := range size {
			if dual.SetDiag(j, 0.9*rng.Float64()); j < rank {
				theta.SetDiag(j, rng.LogUniform(0.01, 10))
				dual.SetDiag(j, 1)
			}
		}
		b, e, spread := Product(left, theta, right.T()), Product(left, dual, right.T()), rng.IntN(41)
		lambda := math.Ldexp(1, -rng.IntN(spread+1))
		for i := range k {
			s := math.Ldexp(1, -spread*i/(k-1))
			x.Set(i, i, s)
			for j := range q {
				y.Set(i, j, s*b.At(i, j)+lambda*e.At(i, j)/s)
			}
		}
		point := Must(newProblem(t, x, y, engine.Options{NoIntercept: true, MaxIter: 300}).Solve(t.Context(), lambda, nil))(t)
		if point.RankLower > rank || point.RankUpper < rank {
			t.Errorf("seed %d, cond 2^%d: the rank is %d, but %+v", seed, spread, rank, point.Result)
		}
		if point.Certified() {
			certified++
		}
	}
	if t.Logf("%d of 1500 certified", certified); certified < 400 {
		t.Error("that is too few for the test to mean much")
	}
}

func TestScalingRotatingAndPermutingChangeNothing(t *testing.T) {
	rng := NewRand(12)
	for _, d := range smallDataSets() {
		n, p := d.x.Dims()
		_, q := d.y.Dims()
		opts := engine.Options{Tol: 1e-12}
		want := fitRatio(t, d.x, d.y, opts, 0.1)
		check := func(what string, got *engine.Fit, objective float64, b mat.Matrix) {
			Near(t, d.name+what, objective, want.Objective, 1e-11)
			if NearMatrix(t, d.name+what, b, want.Coef(), 1e-4); got.Rank != want.Rank || !got.Certified() {
				t.Errorf("%s%s: %+v, want %+v", d.name, what, got.Result, want.Result)
			}
		}
		for _, scales := range [][2]float64{{1e100, 1}, {1e-100, 1}, {1, 1e100}, {1e100, 1e100}, {1e-100, 1e-100}, {1e100, 1e-100}, {1e-100, 1e100}} {
			prob := newProblem(t, Scaled(scales[0], d.x), Scaled(scales[1], d.y), opts)
			got := Must(prob.Fit(t.Context(), 0.1*prob.LambdaMax()))(t)
			check(fmt.Sprint(" scaled by ", scales), got, got.Objective/scales[1]/scales[1], Scaled(scales[0]/scales[1], got.Coef()))
			bounds := func(prob *engine.Problem) engine.Bounds {
				return Must(Must(prob.Anchor(t.Context(), 0.5*prob.LambdaMax()))(t).Bounds(0.47 * prob.LambdaMax()))(t)
			}
			if got, want := bounds(prob), bounds(newProblem(t, d.x, d.y, opts)); got != want {
				t.Errorf("%s scaled by %v: bounds %+v, want %+v", d.name, scales, got, want)
			}
		}
		turnX, turnY, order := rng.Orthonormal(p, p), rng.Orthonormal(q, q), rng.Perm(n)
		got := fitRatio(t, Product(pickRows(d.x, order), turnX), Product(pickRows(d.y, order), turnY), opts, 0.1)
		check(" rotated and permuted", got, got.Objective, Product(turnX, got.Coef(), turnY.T()))
	}
}

// Long runs of one value make a plain sum drift, and the error of a mean then looks like one more direction of X.
func TestRoundingOfMeansAddsNoRank(t *testing.T) {
	for _, n := range []int{1000, 3000, 100_000} {
		spike := mapped(mat.NewDense(n, 3, nil), func(i, j int, _ float64) float64 { return float64(1-min(i, 1)) * (0.1 + 0.6*float64(j)) })
		groups := mapped(spike, func(i, j int, _ float64) float64 { return 0.1 * math.Max(1-math.Abs(float64(3*i/n-j)), 0) })
		y := NewRand(1).Normal(n, 3)
		for rank, x := range map[int]*mat.Dense{1: spike, 2: groups} {
			var summary engine.RowSummary
			Check(t, summary.Add(t.Context(), x, y, nil))
			for _, prob := range []*engine.Problem{
				newProblem(t, x, y, engine.Options{}), newProblem(t, x, y, engine.Options{Weights: slices.Repeat([]float64{0.1}, n)}),
				newProblem(t, x, y, engine.Options{Standardize: true}), Must(summary.Problem(t.Context(), engine.Options{}))(t),
			} {
				if fit := Must(prob.Fit(t.Context(), 0))(t); prob.MaxRank() != rank || fit.Rank != rank || fit.RankLower > rank {
					t.Errorf("n = %d: X has rank %d, but %+v", n, rank, fit.Result)
				}
			}
		}
	}
}

func TestYAlongADirectionTooSmallToKeep(t *testing.T) {
	prob := newProblem(t, mat.NewDense(3, 2, []float64{1, 0, 0, 1e-15, 0, 0}), mat.NewDense(3, 1, []float64{0, 1, 0}), engine.Options{NoIntercept: true})
	for _, lambda := range []float64{5e-16, 1e-16, 1e-20} {
		share := lambda / 1e-15
		optimum, fit := share-share*share/2, Must(prob.Fit(t.Context(), lambda))(t)
		if fit.Converged || fit.Objective*(1-fit.Gap) > optimum || fit.RankUpper < 1 {
			t.Errorf("the optimum is %g, at rank 1, but %+v", optimum, fit.Result)
		}
		if bounds := Must(Must(prob.Anchor(t.Context(), prob.LambdaMax()/2))(t).Bounds(lambda))(t); bounds.Upper < 1 {
			t.Errorf("λ = %g: %+v", lambda, bounds)
		}
	}
	if fit := Must(prob.FitRank(t.Context(), 0))(t); fit.Lambda != prob.LambdaMax() || !fit.Certified() {
		t.Errorf("for rank 0: %+v", fit.Result)
	}
}

// huge is a matrix that takes no memory.
type huge struct{ mat.Matrix }

func (huge) Dims() (int, int) { return 1_000_000, 1_000_000 }

func TestOutOfRangeProblemsAreRefused(t *testing.T) {
	if _, err := engine.New(t.Context(), huge{}, huge{}, engine.Options{}); !errors.Is(err, engine.ErrTooLarge) {
		t.Errorf("a million squared gave %v", err)
	}
	d := smallDataSets()[0]
	for _, scales := range [][2]float64{{1, 1e200}, {1e-250, 1e-100}, {1e307, 1}, {1e-320, 1}} {
		if _, err := engine.New(t.Context(), Scaled(scales[0], d.x), Scaled(scales[1], d.y), engine.Options{}); !errors.Is(err, engine.ErrNotFinite) {
			t.Errorf("scales %v gave %v", scales, err)
		}
	}
}

func TestConcurrentUseOfOneProblem(t *testing.T) {
	rng := NewRand(13)
	x := rng.Normal(140, 2000)
	y := rng.Response(x, 200, 4, 0.5)
	EachBackend(t, func(t *testing.T, backend linalg.Backend) {
		prob := newProblem(t, x, y, engine.Options{Backend: backend})
		predictions := make([]*mat.Dense, 6)
		var group sync.WaitGroup
		for i := range predictions {
			group.Go(func() {
				lambda := []float64{0.5, 0.02}[i%2] * prob.LambdaMax()
				prob.RankBounds(lambda)
				cv, err := prob.CrossValidate(t.Context(), engine.CVOptions{Lambdas: []float64{lambda}, Folds: 2})
				if err == nil {
					predictions[i], err = cv.Fit.Predict(x)
				}
				if err != nil {
					t.Error(err)
				}
			})
		}
		if group.Wait(); t.Failed() {
			return
		}
		for i, got := range predictions {
			NearMatrix(t, "predictions", got, predictions[i%2], 1e-13)
		}
	})
}

// countdown is a context that ends at its n-th check.
type countdown struct {
	context.Context
	left *atomic.Int64
}

func (c countdown) Err() error {
	if c.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellingStopsAtTheNextCheckAndLeaksNothing(t *testing.T) {
	rng := NewRand(14)
	x := rng.Normal(70, 6000)
	y := rng.Response(x, 90, 4, 0.5)
	before := runtime.NumGoroutine()
	for checks := int64(0); ; checks++ {
		ctx := countdown{t.Context(), new(atomic.Int64)}
		ctx.left.Store(checks)
		prob, err := engine.New(ctx, x, y, engine.Options{})
		if err == nil {
			_, err = prob.FitRank(ctx, 3)
		}
		if err == nil {
			break
		}
		if ignored := -ctx.left.Load(); !errors.Is(err, context.Canceled) || ignored > int64(2*runtime.GOMAXPROCS(0)+2) {
			t.Fatalf("cancelled at check %d: %v, after %d more", checks, err, ignored)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	solves := 0
	_, err := newProblem(t, x, y, engine.Options{}).CrossValidate(ctx, engine.CVOptions{Progress: func(int, int) { solves++; cancel() }})
	if !errors.Is(err, context.Canceled) || solves > engine.DefaultFolds {
		t.Errorf("cross-validation gave %v after %d solves", err, solves)
	}
	// A goroutine that has signalled its end may not have exited yet.
	for wait := 0; runtime.NumGoroutine() > before; wait++ {
		if time.Sleep(10 * time.Millisecond); wait == 1000 {
			t.Fatalf("%d goroutines, up from %d", runtime.NumGoroutine(), before)
		}
	}
}
