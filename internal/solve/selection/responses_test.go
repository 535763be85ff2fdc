package selection

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/resample"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/internal/testkit"
)

func TestAFoldScalesItsResponsesByItsTrainingRows(t *testing.T) {
	const n, q, folds = 60, 5, 3
	base, ids := newPosed(3, n, 20, q), make([]int, n)
	for i := range ids {
		ids[i] = i % folds
	}
	// The responses' sizes differ, and differently in each fold.
	base.y.Apply(func(i, j int, v float64) float64 { return v * math.Pow(10, float64(j)) * float64(1+(i+j)%folds) }, base.y)
	eachOption(base, func(name string, p posed) {
		p.spec.StandardizeResponses = true
		s, splits := open(t, p.rows(), p.spec, p.groups), resample.ByID(data.Splits{Rows: n, Weights: p.weights}, ids)
		penalty := solve.Penalty{Rank: 2, Sparsity: s.SparsityMax() / 8}
		plan := testkit.Must(s.Plan(t.Context(), solve.Resampling{Splits: splits, Shares: make([]float64, folds), Settings: solve.Settings{Settings: s.prepared.Settings()}}))(t)
		for k, fold := range plan.Folds {
			training, held := splits.WeightsOf(k)
			own, whole, byHand := testkit.Deviations(p.y, training), testkit.Deviations(p.y, p.weights), p
			byHand.y, byHand.weights, byHand.spec.StandardizeResponses = new(mat.Dense), training, false
			byHand.y.Apply(func(_, j int, v float64) float64 { return v / own[j] }, p.y)
			fitted := testkit.Must(solved(t, open(t, byHand.rows(), byHand.spec, p.groups), penalty, nil).Map(t.Context()))(t)
			predicted := testkit.Must(fitted.Predict(testkit.Must(fitted.Scores(p.x))(t), p.z))(t)
			var squares, total float64
			for i, weight := range held {
				for j, value := range predicted.Row(i) {
					squares, total = squares+weight*math.Pow((p.y.At(i, j)-own[j]*value)/whole[j], 2), total+weight
				}
			}
			testkit.Near(t, name+": the held-out error", testkit.Must(fold.Score(t.Context(), penalty))(t).Errors[0], squares/total, 1e-4)
		}
	})
}

func TestEmptyColumnsChangeNoSelectionWithCovariates(t *testing.T) {
	const n, predictors, empty = 50, 20, 45
	p := newPosed(4, n, predictors, 5)
	p.z = testkit.NewRand(1).DummiesAndNumbers(n, 5)
	narrow := open(t, p.rows(), p.spec, nil)
	penalty := solve.Penalty{Rank: 2, Sparsity: narrow.SparsityMax() / 8}
	want, rows := coefficients(t, solved(t, narrow, penalty, nil)), p.rows()
	var wide mat.Dense
	wide.Augment(mat.NewDense(n, empty, nil), p.x)
	for _, rows.X = range []mat.Matrix{&wide, testkit.Sparse(&wide)} {
		got := coefficients(t, solved(t, open(t, rows, p.spec, nil), penalty, nil))
		testkit.NearMatrix(t, "B", got.Slice(empty, empty+predictors, 0, 5), want, 1e-4)
	}
}
