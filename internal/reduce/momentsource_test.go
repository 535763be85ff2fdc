package reduce_test

import (
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/linalg"
)

func TestFoldsMadeOnceScoreAsPredictingTheirRowsDoes(t *testing.T) {
	const n, p, q, folds, fold = 1200, 512, 3, 4, 1
	rng, ctx := NewRand(3), t.Context()
	thin := mat.NewDense(n, p, nil)
	for range n * p / 25 {
		thin.Set(rng.IntN(n), rng.IntN(p), 1+rng.Float64())
	}
	// The held-out rows have other means than the rest, and weights on another scale.
	shifted, weights := rng.Normal(n, p), rng.UnevenWeights(n)
	for i := range n {
		floats.AddConst(float64(2+i%folds)/4, shifted.RawRowView(i))
		if i%folds == fold {
			weights[i] /= 100
		}
	}
	y := rng.Response(shifted, q, 2, 1)
	for name, c := range map[string]problem{
		"dense":               {reduce.Data{X: shifted, Y: y, Weights: weights}, reduce.Spec{Standardize: true}},
		"dense, no intercept": {reduce.Data{X: shifted, Y: y}, reduce.Spec{NoIntercept: true}},
		"sparse":              {reduce.Data{X: Sparse(thin), Y: y, Weights: weights}, reduce.Spec{}},
	} {
		splits := data.Splits{Rows: n, Weights: c.Weights}
		for k := range folds {
			splits.List = append(splits.List, data.Split{Training: func(i int) bool { return i%folds != k }, HeldOut: func(i int) bool { return i%folds == k }})
		}
		training, held := splits.WeightsOf(fold)
		refit := c
		refit.Weights = training
		alone := refit.reduce(t)
		sol, _, err := alone.Core.ReducedRank(2)
		Check(t, err)
		want := heldOutError(c, coefficients(t, alone, sol), training, held)

		whole := c.reduce(t)
		_, wholeY := whole.Matrices()
		makeFold := Must(whole.FoldsMadeOnce(ctx, splits))(t)
		var byResponse [2][]float64
		for made := range 2 {
			f := Must(makeFold(ctx, linalg.Default(), fold))(t)
			if fromRows := f.Training != nil; fromRows != (made > 0) {
				t.Fatalf("%s: after %d earlier makings, made from the rows is %v", name, made, fromRows)
			}
			sol, _, err := f.Core.ReducedRank(2)
			Check(t, err)
			got, _ := f.MeanSquaredError(sol)
			Near(t, name, got, want, tolerance)
			Near(t, name+", by rank", f.ErrorsByRank(Must(f.Core.Terms())(t), 2)[2], want, tolerance)
			byResponse[made] = Must(f.ErrorsByResponse(ctx, sol, wholeY))(t)
		}
		for j := range q {
			Near(t, name+", by response", byResponse[0][j], byResponse[1][j], tolerance)
		}
	}
}
