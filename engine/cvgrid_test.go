package engine_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// countedCV also returns how many λ each fold solved at.
func countedCV(t *testing.T, prob *engine.Problem, opts engine.CVOptions) (cv *engine.CV, solves int) {
	t.Helper()
	left := 0
	opts.Progress = func(done, total int) {
		if (done != solves+1 && done != total) || total < done {
			t.Errorf("after %d solves came %d of %d", solves, done, total)
		}
		solves, left = done, total-done
	}
	if cv = Must(prob.CrossValidate(t.Context(), opts))(t); left != 0 {
		t.Errorf("the progress ended with %d solves left", left)
	}
	return cv, solves / cv.Folds
}

// checkAgainstWholeGrid returns the default cross-validation, and how many λ each fold solved at.
func checkAgainstWholeGrid(t *testing.T, prob *engine.Problem, opts engine.CVOptions) (*engine.CV, int) {
	t.Helper()
	cv, solves := countedCV(t, prob, opts)
	if !cv.StoppedEarly {
		return cv, solves
	}
	opts.Lambdas = Must(prob.Grid(engine.DefaultGridCount, engine.DefaultGridMinRatio))(t)
	whole, count := Must(prob.CrossValidate(t.Context(), opts))(t), len(cv.Lambdas)
	if whole.StoppedEarly || len(whole.Lambdas) != len(opts.Lambdas) {
		t.Fatalf("a given grid ended after %d λ", len(whole.Lambdas))
	}
	if cv.LambdaMin != whole.LambdaMin || cv.Lambda1SE != whole.Lambda1SE || !slices.Equal(cv.MSE, whole.MSE[:count]) || !slices.Equal(cv.Ranks, whole.Ranks[:count]) {
		t.Errorf("stopping early gave %+v, and the whole grid %+v", cv, whole)
	}
	return cv, solves
}

func TestStoppingEarlyChoosesAsTheWholeGridDoesOnRealData(t *testing.T) {
	eachReference(t, engine.Options{}, func(t *testing.T, _ Reference, prob *engine.Problem) {
		checkAgainstWholeGrid(t, prob, engine.CVOptions{})
	})
}

func TestStoppingEarlyChoosesAsTheWholeGridDoes(t *testing.T) {
	const trials = 40
	stopped := 0
	for seed := range uint64(trials) {
		rng := NewRand(seed)
		x := rng.Conditioned(30+rng.IntN(50), 10+rng.IntN(60), rng.LogUniform(1, 100))
		y := rng.Response(x, 2+rng.IntN(20), 1+rng.IntN(2), rng.LogUniform(0.1, 10))
		cv, solves := checkAgainstWholeGrid(t, newProblem(t, x, y, engine.Options{}), engine.CVOptions{})
		if cv.StoppedEarly {
			stopped++
		}
		if solves != len(cv.Lambdas) {
			t.Errorf("seed %d: the folds solved at %d λ, to report %d", seed, solves, len(cv.Lambdas))
		}
	}
	if stopped < trials/2 {
		t.Errorf("only %d of %d stopped early", stopped, trials)
	}
}

func TestARiseFromUselessLargeColumnsDoesNotEndTheGrid(t *testing.T) {
	rng := NewRand(3)
	x := rng.Normal(100, 14)
	y := rng.Response(mat.DenseCopyOf(x.Slice(0, 100, 10, 14)), 40, 4, 1)
	x.Apply(func(_, j int, v float64) float64 { return v * []float64{100, 1}[j/10] }, x)
	cv := Must(newProblem(t, x, y, engine.Options{}).CrossValidate(t.Context(), engine.CVOptions{}))(t)
	if cv.MSE[12] < cv.MSE[0]+cv.SE[0] || slices.Min(cv.MSE) > 0.8*cv.MSE[0] {
		t.Errorf("the error should rise, and then fall far: %v ± %v", cv.MSE, cv.SE)
	}
}

func TestFoldsThatAreNotKeptGiveTheSameCurve(t *testing.T) {
	rng := NewRand(2)
	x := rng.Normal(120, 60)
	y, opts := rng.Response(x, 8, 2, 2), engine.CVOptions{Folds: 20}
	kept, few := countedCV(t, newProblem(t, x, y, engine.Options{Route: engine.RouteCore}), opts)
	remade, all := countedCV(t, newProblem(t, x, y, engine.Options{Route: engine.RouteCore, Memory: 1.2e6}), opts)
	if !remade.StoppedEarly || few != len(kept.Lambdas) || all != engine.DefaultGridCount || !slices.Equal(kept.Lambdas, remade.Lambdas) {
		t.Fatalf("%d solves gave %d λ, and %d gave %d", few, len(kept.Lambdas), all, len(remade.Lambdas))
	}
	for i, want := range kept.MSE {
		Near(t, "the error", remade.MSE[i], want, 1e-9)
	}
}

func TestFoldsWithHolesStopEarly(t *testing.T) {
	rng := NewRand(2)
	x := rng.Normal(40, 25)
	y := rng.Response(x, 6, 1, 2)
	for i := range 20 {
		y.Set(2*i, i%6, math.NaN())
	}
	cv, solves := checkAgainstWholeGrid(t, newProblem(t, x, y, engine.Options{AllowMissing: true}), engine.CVOptions{Folds: 3})
	if !cv.StoppedEarly || solves != len(cv.Lambdas) {
		t.Errorf("%d solves gave %+v", solves, cv)
	}
}

func TestOneStandardErrorIsFromTheMinimumOfAnExtendedGrid(t *testing.T) {
	rng := NewRand(2)
	x := rng.Normal(30, 6)
	prob := newProblem(t, x, rng.Response(x, 4, 2, 1e-5), engine.Options{})
	cv := Must(prob.CrossValidate(t.Context(), engine.CVOptions{Choose: engine.Choose1SE}))(t)
	best := slices.Index(cv.Lambdas, cv.LambdaMin)
	within := slices.IndexFunc(cv.MSE, func(mse float64) bool { return mse <= cv.MSE[best]+cv.SE[best] })
	if within < engine.DefaultGridCount || cv.Lambda1SE != cv.Lambdas[within] || cv.Fit.Lambda != cv.Lambda1SE {
		t.Errorf("λ number %d is the first within one standard error: %+v", within, cv)
	}
}

func TestMaxRankEndsTheGridOfCrossValidation(t *testing.T) {
	const most = 3
	rng := NewRand(5)
	x := rng.Conditioned(80, 30, 10)
	y := rng.Response(x, 20, 8, 0.05)
	exact := newProblem(t, x, y, engine.Options{Route: engine.RouteCore})
	grid := Must(exact.Grid(engine.DefaultGridCount, engine.DefaultGridMinRatio))(t)
	end := slices.IndexFunc(grid, func(lambda float64) bool { return Must(exact.Solve(t.Context(), lambda, nil))(t).Rank > most })
	for _, route := range []engine.Route{engine.RouteCore, engine.RouteSubspace} {
		prob := newProblem(t, x, y, engine.Options{Route: route})
		cv, solves := countedCV(t, prob, engine.CVOptions{MaxRank: most})
		if len(cv.Lambdas) != end || solves > end+1 || !cv.RankLimited || !cv.AtGridEnd || cv.Fit.Rank > most || !cv.Fit.Certified() || !cv.RanksProved[end-1] {
			t.Fatalf("%s: the rank passes %d after %d λ, but %d solves gave %+v", route, most, end, solves, cv)
		}
		for i, lambda := range cv.Lambdas {
			if want := Must(exact.Solve(t.Context(), lambda, nil))(t).Rank; cv.RanksProved[i] && cv.Ranks[i] != want {
				t.Errorf("%s: rank %d is said to be proved at λ = %g, where it is %d", route, cv.Ranks[i], lambda, want)
			}
		}
		given := Must(prob.CrossValidate(t.Context(), engine.CVOptions{MaxRank: most, Lambdas: []float64{grid[40], grid[1], grid[45], grid[2]}}))(t)
		if !slices.Equal(given.Lambdas, grid[1:3]) || len(given.Ranks) != 2 {
			t.Errorf("%s: a grid in no order gave %+v", route, given)
		}
		for _, opts := range []engine.CVOptions{{MaxRank: most, Lambdas: grid[40:]}, {MaxRank: -1}, {Choose: "best"}} {
			if _, err := prob.CrossValidate(t.Context(), opts); !errors.Is(err, engine.ErrArgument) {
				t.Errorf("%s: %+v gave %v", route, opts, err)
			}
		}
	}
}

func TestReducedRankTakesEitherMaxRank(t *testing.T) {
	d := awkward(30, 6)
	prob := newProblem(t, d.x, d.y, engine.Options{})
	for _, opts := range []engine.ReducedRankCVOptions{{MaxRank: 2}, {CVOptions: engine.CVOptions{MaxRank: 2}}, {CVOptions: engine.CVOptions{MaxRank: 1}, MaxRank: 2}} {
		if cv := Must(prob.CrossValidateReducedRank(t.Context(), opts))(t); len(cv.MSE[0]) != 3 {
			t.Errorf("%+v tried %d ranks", opts, len(cv.MSE[0]))
		}
	}
}
