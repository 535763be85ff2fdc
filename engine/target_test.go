package engine_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func TestRankTargetWhereTheBreakpointsAreKnown(t *testing.T) {
	// With X orthogonal, the rank at λ is the number of Y's singular values above λ.
	rng := NewRand(2)
	y := rng.WithValues(8, 7, []float64{9, 5, 5, 2.0004, 2, 1})
	prob := newProblem(t, rng.Orthonormal(8, 8), y, engine.Options{NoIntercept: true})
	for target, want := range []struct {
		lambda         float64
		rank, nextRank int
	}{{9, 0, 1}, {5, 1, 3}, {5, 1, 3}, {2.0004, 3, 4}, {2, 4, 5}, {1, 5, 6}, {0, 6, 0}, {0, 6, 0}, {0, 6, 0}} {
		fit := Must(prob.FitRank(t.Context(), target))(t)
		// At λ = 0, rounding could hide a seventh singular value.
		if fit.Lambda < want.lambda || fit.Lambda > want.lambda*1.001 || fit.Rank != want.rank ||
			fit.Target.NextRank < want.nextRank || fit.Target.Proved != (target != 6) {
			t.Errorf("target %d: %+v, %+v; want %+v", target, fit.Result, fit.Target, want)
		}
	}
	if _, err := prob.FitRank(t.Context(), -1); !errors.Is(err, engine.ErrArgument) {
		t.Errorf("a negative rank gave %v", err)
	}
}

func TestRankTargetIsBracketedByAnIndependentSolver(t *testing.T) {
	var solves []int
	for seed := range uint64(150) {
		rng := NewRand(seed)
		n, q := 4+rng.IntN(8), 2+rng.IntN(5)
		x, y := rng.Conditioned(n, 3+rng.IntN(8), rng.LogUniform(1, 100)), rng.Normal(n, q)
		prob := newProblem(t, x, y, engine.Options{NoIntercept: true})
		target := rng.IntN(prob.MaxRank())
		fit := Must(prob.FitRank(t.Context(), target))(t)
		lower, _ := ProvedRank(x, y, fit.Lambda)
		_, upper := ProvedRank(x, y, fit.Lambda/1.001)
		if !fit.Target.Proved || fit.Rank != target || lower > target || upper <= target {
			t.Errorf("seed %d: %+v, %+v; FISTA has rank ≥ %d there and ≤ %d just under", seed, fit.Result, fit.Target, lower, upper)
		}
		solves = append(solves, fit.Target.Solves)
	}
	checkMedianSolves(t, solves)
}

func checkMedianSolves(t *testing.T, solves []int) {
	t.Helper()
	slices.Sort(solves)
	if t.Logf("solves: %v", solves); solves[len(solves)/2] > 8 {
		t.Error("the median is over 8 solves")
	}
}
