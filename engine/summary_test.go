package engine_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/linalg"
)

// cuts divides [0, n) at random, with empty pieces and pieces of one among them.
func cuts(rng Rand, n int) (pieces [][2]int) {
	for from := 0; from < n; {
		to := min(from+[]int{0, 1, 2, 1 + rng.IntN(n)/4, 1 + rng.IntN(n)}[rng.IntN(5)], n)
		pieces, from = append(pieces, [2]int{from, to}), to
	}
	return pieces
}

func slice(m *mat.Dense, i, k, j, l int) mat.Matrix {
	if i == k || j == l {
		return nil
	}
	return m.Slice(i, k, j, l)
}

type summary[S any] interface {
	Merge(S) error
	Write(io.Writer) error
}

// mergeAtRandom joins summaries along a random tree, sending some through their file format.
func mergeAtRandom[S summary[S]](t *testing.T, rng Rand, parts []S, read func(io.ReaderAt, int64) (S, error)) S {
	t.Helper()
	for ; len(parts) > 1; parts = parts[1:] {
		rng.Shuffle(len(parts), func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
		if rng.IntN(3) == 0 {
			var file bytes.Buffer
			Check(t, parts[0].Write(&file))
			parts[0] = Must(read(bytes.NewReader(file.Bytes()), int64(file.Len())))(t)
		}
		Check(t, parts[1].Merge(parts[0]))
	}
	return parts[0]
}

func byRows(t *testing.T, rng Rand, d dataSet, opts engine.Options) *engine.Problem {
	t.Helper()
	n, p := d.x.Dims()
	_, q := d.y.Dims()
	parts := []*engine.RowSummary{{Backend: opts.Backend}}
	for _, piece := range cuts(rng, n) {
		if rng.IntN(2) == 0 {
			parts = append(parts, &engine.RowSummary{Backend: opts.Backend})
		}
		var weights []float64
		if opts.Weights != nil {
			weights = opts.Weights[piece[0]:piece[1]]
		}
		Check(t, parts[rng.IntN(len(parts))].Add(t.Context(), slice(d.x, piece[0], piece[1], 0, p), slice(d.y, piece[0], piece[1], 0, q), weights))
	}
	opts.Weights = nil
	return Must(mergeAtRandom(t, rng, parts, engine.ReadRowSummary).Problem(t.Context(), opts))(t)
}

func byColumns(t *testing.T, rng Rand, d dataSet, opts engine.Options) *engine.Problem {
	t.Helper()
	n, p := d.x.Dims()
	parts := []*engine.ColumnSummary{engine.NewColumnSummary(n, opts)}
	for _, piece := range cuts(rng, p) {
		if rng.IntN(2) == 0 {
			parts = append(parts, engine.NewColumnSummary(n, opts))
		}
		Check(t, parts[rng.IntN(len(parts))].Add(t.Context(), slice(d.x, 0, n, piece[0], piece[1])))
	}
	return Must(mergeAtRandom(t, rng, parts, engine.ReadColumnSummary).Problem(t.Context(), d.y, opts))(t)
}

func secondPass(t *testing.T, rng Rand, x *mat.Dense, point *engine.Point) *engine.Model {
	t.Helper()
	var projector engine.Projector
	Check(t, projector.UnmarshalBinary(Must(Must(point.Projector())(t).MarshalBinary())(t)))
	n, p := x.Dims()
	var parts []engine.Loadings
	for _, piece := range cuts(rng, p) {
		parts = append(parts, Must(projector.Project(t.Context(), slice(x, 0, n, piece[0], piece[1])))(t))
	}
	return Must(projector.Model(parts))(t)
}

// checkSummaries holds both kinds of summary to the fits in memory.
func checkSummaries(t *testing.T, rng Rand, d dataSet, opts engine.Options, ratios ...float64) {
	t.Helper()
	whole, rows := newProblem(t, d.x, d.y, opts), byRows(t, rng, d, opts)
	var columns *engine.Problem
	if n, _ := d.x.Dims(); n < 1000 {
		columns = byColumns(t, rng, d, opts)
	}
	for _, ratio := range ratios {
		want := Must(whole.Fit(t.Context(), ratio*whole.LambdaMax()))(t)
		models := map[string]*engine.Model{"rows": Must(rows.Fit(t.Context(), want.Lambda))(t).Model}
		if columns != nil {
			models["columns"] = secondPass(t, rng, d.x, Must(columns.Solve(t.Context(), want.Lambda, nil))(t))
		}
		for shape, got := range models {
			what := fmt.Sprintf("%s by %s at ratio %g", d.name, shape, ratio)
			Near(t, what, got.Objective, want.Objective, 1e-9)
			NearMatrix(t, what+", B", got.Coef(), want.Coef(), 1e-5)
			NearMatrix(t, what+", predictions", Must(got.Predict(d.x))(t), Must(want.Predict(d.x))(t), 1e-6)
			if got.Rank != want.Rank || got.Certified() != want.Certified() || !got.Converged || got.Settings.Weighted != want.Settings.Weighted {
				t.Errorf("%s: %+v, want %+v", what, got.Result, want.Result)
			}
		}
	}
}

func TestSummariesOfRealData(t *testing.T) {
	references := References(t)
	EachBackend(t, func(t *testing.T, backend linalg.Backend) {
		for i, ref := range references {
			checkSummaries(t, NewRand(uint64(i)), dataSet{ref.Name, ref.X, ref.Y}, engine.Options{Backend: backend}, 0.5, 0.01)
		}
	})
}

func TestSummariesEqualFitsInMemory(t *testing.T) {
	rng := NewRand(21)
	sets := append(smallDataSets(), awkward(12, 30), awkward(30, 6))
	for _, shape := range [][2]int{{9000, 12}, {12, 9000}} {
		x, skewed := rng.Normal(shape[0], shape[1]), rng.Conditioned(shape[0], shape[1], 1e8)
		sets = append(sets, dataSet{"long", x, rng.Response(x, 5, 2, 1)}, dataSet{"cond 1e8", skewed, rng.Response(skewed, 5, 3, 0.01)})
	}
	for _, d := range sets {
		n, _ := d.x.Dims()
		for variant := range 8 {
			opts := engine.Options{Standardize: variant&1 > 0, NoIntercept: variant&2 > 0, Tol: 1e-10}
			for i := 0; i < n && variant&4 > 0; i++ {
				opts.Weights = append(opts.Weights, 1e3*rng.Float64()*float64(min(i%4, 1)))
			}
			checkSummaries(t, rng, d, opts, 1.5, 0.3, 1e-3)
		}
		far := func(_, j int, v float64) float64 { return v + 1e8*float64(1+j%3) }
		checkSummaries(t, rng, dataSet{d.name + " far from 0", mapped(d.x, far), mapped(d.y, far)}, engine.Options{Tol: 1e-10}, 0.1)
	}
}

func TestSummariesGiveTheSameRulesAndRankTargets(t *testing.T) {
	rng := NewRand(22)
	for _, d := range smallDataSets() {
		answers := func(prob *engine.Problem) (engine.Bounds, float64) {
			anchor := Must(prob.Anchor(t.Context(), 0.5*prob.LambdaMax()))(t)
			return Must(anchor.Bounds(0.45 * prob.LambdaMax()))(t), Must(prob.SolveRank(t.Context(), 1))(t).Lambda
		}
		wantBounds, wantLambda := answers(newProblem(t, d.x, d.y, engine.Options{}))
		for _, prob := range []*engine.Problem{byRows(t, rng, d, engine.Options{}), byColumns(t, rng, d, engine.Options{})} {
			bounds, lambda := answers(prob)
			if Near(t, d.name, lambda, wantLambda, 1e-3); bounds != wantBounds {
				t.Errorf("%s: %+v, want %+v", d.name, bounds, wantBounds)
			}
		}
	}
}

func TestSummariesCrossValidate(t *testing.T) {
	for _, d := range append(smallDataSets(), awkward(12, 30), awkward(60, 6)) {
		n, _ := d.x.Dims()
		ids, weights := cyclicFolds(n, 3), make([]float64, n)
		folds := []*engine.RowSummary{{}, {}, {}, {}}
		for i := range n {
			weights[i] = float64(1 + i%4)
			Check(t, folds[ids[i]].Add(t.Context(), pickRows(d.x, []int{i}), pickRows(d.y, []int{i}), weights[i:i+1]))
		}
		for variant := range 4 {
			opts := engine.Options{Standardize: variant&1 > 0, NoIntercept: variant&2 > 0, Tol: 1e-12, Weights: weights}
			prob := newProblem(t, d.x, d.y, opts)
			cv := engine.CVOptions{FoldIDs: ids, Lambdas: Must(prob.Grid(4, 0.01))(t)}
			want := Must(prob.CrossValidate(t.Context(), cv))(t)
			opts.Weights = nil
			got := Must(engine.CrossValidateSummaries(t.Context(), folds, opts, cv))(t)
			for i := range want.MSE {
				Near(t, d.name+" error", got.MSE[i], want.MSE[i], 1e-5)
				Near(t, d.name+" standard error", got.SE[i], want.SE[i], 1e-4)
			}
		}
	}
}

func TestSummariesRefuseBadBlocksAndStayWhole(t *testing.T) {
	rng, ctx := NewRand(1), t.Context()
	x, y, spoilt := rng.Normal(6, 3), rng.Normal(6, 2), rng.Normal(6, 3)
	spoilt.Set(4, 1, math.NaN())
	rows, columns := new(engine.RowSummary), engine.NewColumnSummary(6, engine.Options{})
	Check(t, errors.Join(rows.Add(ctx, x, y, nil), columns.Add(ctx, x)))
	fromRows, fromColumns := Must(rows.Problem(ctx, engine.Options{}))(t), Must(columns.Problem(ctx, y, engine.Options{}))(t)
	for i, c := range []struct {
		err, want error
		says      string
	}{
		{rows.Add(ctx, spoilt, y, nil), engine.ErrNotFinite, "row 4, column 1"},
		{rows.Add(ctx, y, y, nil), engine.ErrShape, "2 predictors and 2 responses, after 3 and 2"},
		{rows.Add(ctx, x, nil, nil), engine.ErrShape, "Y is nil"},
		{columns.Add(ctx, spoilt), engine.ErrNotFinite, "row 4, column 1"},
		{columns.Add(ctx, x.T()), engine.ErrShape, "3 rows, not 6"},
		{columns.Merge(engine.NewColumnSummary(6, engine.Options{Standardize: true})), engine.ErrArgument, "standardising"},
		{errorOf(new(engine.RowSummary).Problem(ctx, engine.Options{})), engine.ErrShape, "no rows"},
		{errorOf(fromColumns.Fit(ctx, 1)), engine.ErrNoData, "Projector"},
		{errorOf(fromRows.CrossValidate(ctx, engine.CVOptions{})), engine.ErrNoData, "a summary for each fold"},
		{errorOf(Must(fromRows.Fit(ctx, 1))(t).Dual(ctx)), engine.ErrNoData, "dual"},
		{errorOf(Must(Must(fromColumns.Solve(ctx, 1, nil))(t).Projector())(t).Model(nil)), engine.ErrShape, "0 columns, but 3"},
		{errorOf(engine.LoadRowSummary("testdata/model-v1.npz")), engine.ErrFile, "nmlr model"},
	} {
		if !errors.Is(c.err, c.want) || !strings.Contains(c.err.Error(), c.says) {
			t.Errorf("case %d: got %v, want %v with %q", i, c.err, c.want, c.says)
		}
	}
	Near(t, "λmax by rows", Must(rows.Problem(ctx, engine.Options{}))(t).LambdaMax(), fromRows.LambdaMax(), 0)
	Near(t, "λmax by columns", Must(columns.Problem(ctx, y, engine.Options{}))(t).LambdaMax(), fromColumns.LambdaMax(), 0)
}

func errorOf[T any](_ T, err error) error { return err }

// The fixtures summarise these, with the weights 1, 2, 0, 1, 3; the columns are standardised.
var (
	fixtureX       = mat.NewDense(5, 2, []float64{0, 0, 1, 0, 0, 1, 2, 1, 1, 3})
	fixtureY       = mat.NewDense(5, 2, []float64{1.1, -1, 2, -2.1, 2.9, -3, 5, -4.9, 8, -8.1})
	fixtureWeights = []float64{1, 2, 0, 1, 3}
)

func TestVersion1SummariesStillOpen(t *testing.T) {
	opts := engine.Options{Standardize: true}
	rows := Must(Must(engine.LoadRowSummary("testdata/rows-v1.npz"))(t).Problem(t.Context(), opts))(t)
	columns := Must(Must(engine.LoadColumnSummary("testdata/columns-v1.npz"))(t).Problem(t.Context(), fixtureY, engine.Options{}))(t)
	opts.Weights = fixtureWeights
	want := Must(newProblem(t, fixtureX, fixtureY, opts).Fit(t.Context(), 1))(t)
	for _, got := range []*engine.Model{Must(rows.Fit(t.Context(), 1))(t).Model, secondPass(t, NewRand(1), fixtureX, Must(columns.Solve(t.Context(), 1, nil))(t))} {
		NearMatrix(t, "predictions", Must(got.Predict(fixtureX))(t), Must(want.Predict(fixtureX))(t), 1e-12)
	}
}

func FuzzRowSummary(f *testing.F) {
	fuzzArchive(f, "testdata/rows-v1.npz", func(t *testing.T, data []byte) {
		if s, err := engine.ReadRowSummary(bytes.NewReader(data), int64(len(data))); err == nil {
			_, _ = s.Problem(t.Context(), engine.Options{Standardize: true}) // It may refuse, but not panic.
		} else if !errors.Is(err, engine.ErrFile) && !errors.Is(err, engine.ErrNewerFile) {
			t.Errorf("an error of no known kind: %v", err)
		}
	})
}
