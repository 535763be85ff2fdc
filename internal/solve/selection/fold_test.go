package selection

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/internal/testkit"
)

func planFolds(t *testing.T, s *Solver, p posed, count int) (data.Splits, []solve.Fold) {
	t.Helper()
	splits := data.Splits{Rows: p.x.RawMatrix().Rows, Weights: p.weights}
	for k := range count {
		splits.List = append(splits.List, data.Split{Training: func(row int) bool { return row%count != k }, HeldOut: func(row int) bool { return row%count == k }})
	}
	return splits, testkit.Must(s.Plan(t.Context(), solve.Resampling{Splits: splits, Shares: make([]float64, count), Settings: s.settings}))(t).Folds
}

// A fold must select, and err, as a fit of its training rows alone does when its model predicts the others.
func TestFoldsAreFitsOfTheirTrainingRows(t *testing.T) {
	eachOption(newPosed(8, 45, 60, 50), func(name string, p posed) {
		for _, kind := range []string{"dense", "sparse"} {
			t.Run(fmt.Sprint(name, "/", kind), func(t *testing.T) {
				rows := p.rows()
				if kind == "sparse" {
					rows.X, rows.Y = testkit.Sparse(p.x), testkit.Sparse(p.y)
				}
				s := open(t, rows, p.spec, p.groups)
				splits, folds := planFolds(t, s, p, 3)
				training, held := splits.WeightsOf(1)
				alone := p
				alone.weights = training
				refitter := open(t, alone.rows(), p.spec, p.groups)
				for _, penalty := range []solve.Penalty{
					{Rank: 2, Sparsity: 2}, {Rank: 2, Sparsity: 0.2, Ridge: 3}, {Rank: 40, Sparsity: 0.4}, {Rank: 40, Sparsity: 0.2}, {Rank: 45, Sparsity: 0.2},
					{Rank: 1, Sparsity: 0.2}, {Rank: 3, Select: 4, Relax: true},
				} {
					penalty.Sparsity *= refitter.SparsityMax()
					score, want := testkit.Must(folds[1].Score(t.Context(), penalty))(t), solved(t, refitter, penalty, nil)
					if folds[1].Rest(); !slices.Equal(score.Selected, want.Selection().Selected) || !score.Converged {
						t.Errorf("%#v: got %+v, want %v selected", penalty, score, want.Selection().Selected)
					}
					testkit.Near(t, "the held-out error", score.Errors[0], p.heldOutError(t, testkit.Must(want.Map(t.Context()))(t), held), 1e-5)
				}
			})
		}
	})
}

func (p posed) heldOutError(t *testing.T, m *solve.Map, weights []float64) float64 {
	t.Helper()
	predicted := testkit.Must(m.Predict(testkit.Must(m.Scores(p.x))(t), p.z))(t)
	_, deviations := p.cleared(p.y, p.spec.StandardizeResponses)
	var squares, total float64
	for i, weight := range weights {
		for j, entry := range predicted.Row(i) {
			squares, total = squares+weight*math.Pow((entry-p.y.At(i, j))/deviations[j], 2), total+weight
		}
	}
	return squares / total
}

// Selecting on all the rows first would make noise look predictable.
func TestFoldsGainNothingOnNoise(t *testing.T) {
	r := testkit.NewRand(9)
	p := posed{x: r.Normal(100, 2000), y: r.Normal(100, 8)}
	share := func(p posed) float64 { // of the error with no predictors
		s := open(t, p.rows(), p.spec, nil)
		_, folds := planFolds(t, s, p, 5)
		var none, some float64
		for _, fold := range folds {
			none += testkit.Must(fold.Score(t.Context(), solve.Penalty{Rank: 2, Sparsity: 10 * s.SparsityMax()}))(t).Errors[0]
			some += testkit.Must(fold.Score(t.Context(), solve.Penalty{Rank: 2, Select: 10, Relax: true}))(t).Errors[0]
		}
		return some / none
	}
	leaked := posed{x: mat.NewDense(100, 10, nil), y: p.y}
	for k, j := range solved(t, open(t, p.rows(), p.spec, nil), solve.Penalty{Rank: 2, Select: 10}, nil).Selection().Selected {
		leaked.x.SetCol(k, mat.Col(nil, j, p.x))
	}
	if honest, leaky := share(p), share(leaked); honest < 1 || leaky >= 1 {
		t.Errorf("the error is %.3f of that with no predictors, and %.3f after selecting on all the rows", honest, leaky)
	}
}
