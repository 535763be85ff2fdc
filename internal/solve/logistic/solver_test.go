package logistic

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/linalg"
)

func plainProblem(seed uint64, n, cols, q int, multinomial bool) problem {
	r := NewRand(seed)
	x := r.Normal(n, cols)
	return problem{x: x, y: labelsOf(r, x, q, multinomial, -0.5), multinomial: multinomial}
}

func eachFamily(t *testing.T, test func(t *testing.T, multinomial bool)) {
	t.Run("binomial", func(t *testing.T) { test(t, false) })
	t.Run("multinomial", func(t *testing.T) { test(t, true) })
}

// converges solves, and checks the model.
func (p problem) converges(t *testing.T, ratio float64) (solve.Solution, recomputed) {
	t.Helper()
	sol := solveAt(t, p.solver(t, 1e-8, 2000), ratio, nil)
	if !sol.Report().Converged {
		t.Errorf("ratio %g: %+v", ratio, sol.Report())
	}
	return sol, p.checkModel(t, sol)
}

func TestSeparableDataAtTinyLambda(t *testing.T) {
	eachFamily(t, func(t *testing.T, multinomial bool) {
		p := plainProblem(1, 20, 30, 4, multinomial)
		s, above := p.solver(t, 1e-8, 2000), math.Inf(1)
		for _, ratio := range []float64{1e-4, 1e-8, 1e-14, 1e-30} {
			sol := solveAt(t, s, ratio, nil)
			got := sol.Report()
			r := p.recompute(Must(sol.Map(t.Context()))(t), got.Lambda)
			// The optimum falls with λ, so every earlier objective is above it too.
			above = min(above, r.objective)
			if !(got.Objective*(1-got.Gap) <= above) || r.loss > 0.1 || (ratio == 1e-4 && !got.Converged) || got.RankUpper < got.Rank() {
				t.Errorf("ratio %g: the model has the objective %g, but got %+v", ratio, r.objective, got)
			}
		}
	})
}

func TestHugeLinearPredictors(t *testing.T) {
	eachFamily(t, func(t *testing.T, multinomial bool) {
		p := plainProblem(2, 200, 3, 3, multinomial)
		floats.Scale(2000, p.x.(*mat.Dense).RawRowView(0))
		// The far row takes the labels that the others predict for it, so that it can stay far.
		p.weights = slices.Repeat([]float64{1}, 200)
		p.weights[0] = 0
		sol, _ := p.converges(t, 0.01)
		m := Must(sol.Map(t.Context()))(t)
		eta := Must(m.Predict(Must(m.Scores(p.x))(t), nil))(t).Row(0)
		for j, value := range eta {
			if p.y.(*mat.Dense).Set(0, j, 0); value == floats.Max(eta) || (!multinomial && value > 0) {
				p.y.(*mat.Dense).Set(0, j, 1)
			}
		}
		p.weights = nil
		s := p.solver(t, 1e-8, 2000)
		far := solveAt(t, s, sol.Report().Lambda/s.LambdaMax(), nil)
		p.checkModel(t, far)
		if Near(t, "objective", far.Report().Objective, sol.Report().Objective, 1e-8); floats.Norm(eta, math.Inf(1)) < 1000 {
			t.Errorf("η is only %v", eta)
		}
	})
}

func TestConstantAndRareResponses(t *testing.T) {
	eachFamily(t, func(t *testing.T, multinomial bool) {
		p := plainProblem(3, 90, 8, 4, multinomial)
		y := mat.NewDense(90, 7, nil)
		y.Copy(p.y)
		// Column 4 is never on and 5 is on once. 6 is always on, or absent if it is a class.
		clear(y.RawRowView(0))
		y.Set(0, 5, 1)
		if !multinomial {
			y.SetCol(6, slices.Repeat([]float64{1}, 90))
		}
		p.y = y
		levels := mat.DenseCopyOf(NewRand(3).DummiesAndNumbers(90, 30).Slice(0, 90, 1, 31))
		// Without its first level, a category is held dense, and its empty cells are found only by Newton's method.
		for _, z := range []mat.Matrix{nil, levels, levels.Slice(0, 90, 1, 8)} {
			p.z = z
			sol, _ := p.converges(t, 0.05)
			m := Must(sol.Map(t.Context()))(t)
			if floats.Norm(m.Right.Row(4), 1)+floats.Norm(m.Right.Row(6), 1) != 0 || sol.Report().Rank() == 0 {
				t.Errorf("the right vectors are %v", m.Right)
			}
			for i := 0; i <= m.Gamma.Rows && multinomial; i++ {
				if row := m.TermCoefficients().Row(len(m.Values) + i); math.Abs(floats.Sum(row)) > 1e-10 {
					t.Errorf("term %d does not sum to 0: %v", i, row)
				}
			}
		}
	})
}

func TestNothingToFit(t *testing.T) {
	noLabels, noPredictors := plainProblem(4, 20, 3, 2, false), plainProblem(4, 20, 3, 2, true)
	noLabels.y, noPredictors.x = mat.NewDense(20, 2, nil), mat.NewDense(20, 3, nil)
	for _, p := range []problem{noLabels, noPredictors} {
		s := p.solver(t, 1e-8, 2000)
		sol := solveAt(t, s, 0.5, nil)
		r := p.recompute(Must(sol.Map(t.Context()))(t), 1)
		if got := sol.Report(); s.LambdaMax() != 0 || !got.Converged || got.RankUpper != 0 || !(math.Abs(r.objective-got.Objective) < 1e-12) {
			t.Errorf("λmax %v, objective %v, and %+v", s.LambdaMax(), r.objective, got)
		}
	}
}

func TestZeroLambdaNeedsARidge(t *testing.T) {
	p := plainProblem(5, 40, 6, 3, false)
	if _, err := p.solver(t, 1e-8, 2000).Solve(t.Context(), solve.Penalty{}, nil, solve.Goal{}); !errors.Is(err, data.ErrArgument) {
		t.Errorf("got %v", err)
	}
	p.spec.Ridge = 0.5
	p.converges(t, 0)
}

// There are so many rows that R is dense only in panels, and so few for each rank that V has the cheaper preconditioner.
func TestLargeShapes(t *testing.T) {
	eachFamily(t, func(t *testing.T, multinomial bool) {
		tall := plainProblem(6, 30_000, 2, 70, multinomial)
		if s := tall.solver(t, 1e-8, 2000); s.panelWidth() >= 70 {
			t.Fatal("one panel")
		}
		tall.converges(t, 0.5)
		wide := plainProblem(6, 60, 40, 30, multinomial)
		if sol, _ := wide.converges(t, 0.02); wide.solver(t, 1e-8, 2000).coversScores(sol.Report().Rank()) {
			t.Errorf("the rank is only %d", sol.Report().Rank())
		}
	})
}

func TestThreadsChangeNothing(t *testing.T) {
	eachFamily(t, func(t *testing.T, multinomial bool) {
		p := plainProblem(7, 3000, 30, 24, multinomial)
		p.z = NewRand(7).DummiesAndNumbers(3000, 5)
		for _, x := range []mat.Matrix{p.x, Sparse(p.x.(*mat.Dense))} {
			var maps []*solve.Map
			for _, threads := range []int{1, 5} {
				defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(threads))
				p.x = x
				backend := Must(linalg.Open("go"))(t)
				s := Must(p.open(t, solve.Settings{Settings: reduce.Settings{Backend: backend, Tol: 1e-4}, MaxIter: 100}))(t)
				maps = append(maps, Must(solveAt(t, s, 0.1, nil).Map(t.Context()))(t))
				if backend.Threads() != threads {
					t.Fatalf("%d threads", backend.Threads())
				}
			}
			if !reflect.DeepEqual(maps[0], maps[1]) {
				t.Errorf("%T: the models differ", x)
			}
		}
	})
}

func TestWarmPathAndEntryLambdas(t *testing.T) {
	eachFamily(t, func(t *testing.T, multinomial bool) {
		p := plainProblem(8, 120, 15, 8, multinomial)
		s := p.solver(t, 1e-8, 2000)
		p.spec.Ridge = 20
		ridged := p.solver(t, 1e-8, 2000)
		rough := Must(ridged.Solve(t.Context(), solve.Penalty{Lambda: 0.1 * ridged.LambdaMax()}, nil, solve.Goal{Estimate: true}))(t)
		Near(t, "estimate with a ridge", rough.Report().Objective, solveAt(t, ridged, 0.1, nil).Report().Objective, 2e-8)
		var warm, estimate solve.Solution
		for ratio := 1.0; ratio > 0.01; ratio *= 0.8 {
			warm = solveAt(t, s, ratio, warm)
			estimate = Must(s.Solve(t.Context(), solve.Penalty{Lambda: warm.Report().Lambda}, estimate, solve.Goal{Estimate: true}))(t)
			Near(t, "warm", warm.Report().Objective, solveAt(t, s, ratio, nil).Report().Objective, 1e-8)
			Near(t, "estimate", estimate.Report().Objective, warm.Report().Objective, 1e-6)
		}
		// At a fixed point of EntryLambda, the rank changes.
		ratio := 1.0
		for range 40 {
			ratio = solveAt(t, s, ratio, nil).EntryLambda(2) / s.LambdaMax() * 1.001
		}
		if above, below := solveAt(t, s, ratio, nil).Report(), solveAt(t, s, ratio*0.99, nil).Report(); above.Rank() != 2 || below.Rank() != 3 {
			t.Errorf("ranks %d and %d around the ratio %g", above.Rank(), below.Rank(), ratio)
		}
	})
}

func TestDualSharesAndAxes(t *testing.T) {
	p := plainProblem(9, 70, 9, 4, false)
	p.y.(*mat.Dense).Set(3, 1, math.NaN())
	p.weights, p.z, p.spec.Standardize = NewRand(9).UnevenWeights(70), NewRand(9).DummiesAndNumbers(70, 3), true
	sol, r := p.converges(t, 0.1)
	null, atNull := p.converges(t, 1)
	Near(t, "explained", sol.Report().Explained, 1-r.loss/atNull.loss, 1e-10)
	NearMatrix(t, "dual", toDense(Must(sol.Dual(t.Context()))(t)), Scaled(1/sol.Report().Lambda, r.residual), 1e-10)

	shares, _, err := sol.Shares(t.Context())
	Check(t, err)
	for j, share := range shares {
		alone, y := p, mat.NewDense(70, 4, slices.Repeat([]float64{math.NaN()}, 280))
		y.SetCol(j, mat.Col(nil, j, p.y))
		alone.y = y
		lossOf := func(s solve.Solution) float64 { return alone.recompute(Must(s.Map(t.Context()))(t), 1).loss }
		Near(t, fmt.Sprint("share ", j), share, 1-lossOf(sol)/lossOf(null), 1e-10)
	}

	m := Must(sol.Map(t.Context()))(t)
	scores := Product(Cleared(p.x, p.z, p.weights, true), toDense(m.Left), mat.NewDiagDense(len(m.Values), m.Values))
	want, got := Product(scores.T(), scores), toDense(m.Axes.Gram)
	NearMatrix(t, "axes", Scaled(want.At(0, 0)/got.At(0, 0), got), want, 1e-10)
}

func TestMemoryAndCancelling(t *testing.T) {
	p := plainProblem(10, 300, 40, 30, false)
	within := func(bytes float64) solve.Settings {
		return solve.Settings{Settings: reduce.Settings{Memory: data.Memory(bytes)}, MaxIter: 2000}
	}
	if _, err := p.open(t, within(1e5)); !errors.Is(err, data.ErrTooLarge) {
		t.Errorf("with no room for B = 0, got %v", err)
	}
	s := Must(p.open(t, within(4e5)))(t)
	if _, err := s.Solve(t.Context(), solve.Penalty{Lambda: s.LambdaMax() / 100}, nil, solve.Goal{}); !errors.Is(err, data.ErrTooLarge) {
		t.Errorf("with no room for the rank, got %v", err)
	}

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	settings := within(0)
	settings.Progress = func(int, int, float64) { cancel() }
	s = Must(p.open(t, settings))(t)
	if _, err := s.Solve(ctx, solve.Penalty{Lambda: s.LambdaMax() / 100}, nil, solve.Goal{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
