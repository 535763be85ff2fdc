package reduce_test

import (
	"fmt"
	"testing"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/linalg"
)

func kindsOfSplit(n int) map[string][]data.Split {
	const folds, gap = 3, 5
	rng, kinds := NewRand(1), map[string][]data.Split{}
	add := func(kind string, training, held func(int) bool) {
		kinds[kind] = append(kinds[kind], data.Split{Training: training, HeldOut: held})
	}
	for k := range folds {
		from, to := k*n/folds, (k+1)*n/folds
		add("blocks", func(i int) bool { return i < from-gap || i >= to+gap }, func(i int) bool { return from <= i && i < to })
		next := n/2 + k*n/6
		add("rolling", func(i int) bool { return i < next-gap }, func(i int) bool { return next <= i && i < next+n/6 })
		order := rng.Perm(n)
		add("listed", func(i int) bool { return order[i] >= n/3 }, func(i int) bool { return order[i] < n/3 })
	}
	for range 3 {
		order := rng.Perm(n)
		for k := range folds {
			add("repeats", func(i int) bool { return order[i]%folds != k }, func(i int) bool { return order[i]%folds == k })
		}
	}
	return kinds
}

func TestEveryKindOfSplitIsMadeFromMomentsAndAgreesWithItsRows(t *testing.T) {
	const n, p, q = 600, 48, 3
	rng, ctx := NewRand(4), t.Context()
	x := rng.Normal(n, p)
	x.Apply(func(i, j int, v float64) float64 { return v + float64(i*(j%2))/100 }, x)
	c := problem{reduce.Data{X: x, Y: rng.Response(x, q, 2, 1), Weights: rng.UnevenWeights(n)}, reduce.Spec{Standardize: true}}
	whole := c.reduce(t)
	for kind, list := range kindsOfSplit(n) {
		splits := data.Splits{Rows: n, Weights: c.Weights, List: list}
		makeFold := Must(whole.Folds(ctx, splits))(t)
		// The second sweep finds the moments of some runs gone.
		for made := range 2 * len(list) {
			fold := made % len(list)
			checkFoldOfMoments(t, fmt.Sprintf("%s, fold %d", kind, fold), c, Must(makeFold(ctx, linalg.Default(), fold))(t), splits, fold)
		}
	}
}

func TestLargeRollingFoldsAreNotRoundedByLaterRows(t *testing.T) {
	const n, p, q, fold = 1500, 512, 3, 1
	rng := NewRand(5)
	x := rng.Normal(n, p)
	y := rng.Response(x, q, 2, 1)
	x.Apply(func(i, _ int, v float64) float64 { return v + 1e14*float64(i/(n-10)) }, x)
	c := problem{reduce.Data{X: x, Y: y}, reduce.Spec{}}
	splits := data.Splits{Rows: n, List: kindsOfSplit(n)["rolling"]}
	makeFold := Must(c.reduce(t).FoldsMadeOnce(t.Context(), splits))(t)
	f := Must(makeFold(t.Context(), linalg.Default(), fold))(t)
	if checkFoldOfMoments(t, "rolling", c, f, splits, fold); f.CanMap() {
		t.Error("the fold keeps its eigenvectors, which are large")
	}
}

func checkFoldOfMoments(t *testing.T, name string, c problem, f *reduce.Fold, splits data.Splits, fold int) {
	t.Helper()
	if f.Training != nil {
		t.Errorf("%s was made from its rows", name)
	}
	training, held := splits.WeightsOf(fold)
	refit := c
	refit.Weights = training
	alone := refit.reduce(t)
	want, _, err := alone.Core.ReducedRank(2)
	Check(t, err)
	sol, _, err := f.Core.ReducedRank(2)
	Check(t, err)
	got, _ := f.MeanSquaredError(sol)
	Near(t, name, got, heldOutError(c, coefficients(t, alone, want), training, held), tolerance)
}
