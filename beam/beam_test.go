package nmlrbeam

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/prism"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/files/table"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func TestMain(m *testing.M) {
	beam.Init()
	os.Exit(m.Run())
}

// run builds a pipeline that ends in a model, and runs it on Prism, in this process.
func run(t *testing.T, build func(beam.Scope) (beam.PCollection, error)) (*engine.Model, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "model.npz")
	pipeline, scope := beam.NewPipelineWithRoot()
	model, err := build(scope)
	if err == nil {
		WriteModel(scope, path, model)
		_, err = prism.Execute(t.Context(), pipeline)
	}
	if err == nil {
		return engine.LoadModel(path)
	}
	if left := Must(os.ReadDir(filepath.Dir(path)))(t); len(left) > 0 {
		t.Errorf("a failed run left %v", left)
	}
	return nil, err
}

// cuts divides [0, n) at random, starting with a piece of one.
func cuts(rng Rand, n int) (pieces [][2]int) {
	for from, size := 0, 1; from < n; from, size = from+size, 1+rng.IntN(n/4+1) {
		pieces = append(pieces, [2]int{from, min(from+size, n)})
	}
	return pieces
}

func checkModel(t *testing.T, what string, got *engine.Model, x, y *mat.Dense, opts engine.Options) {
	t.Helper()
	want := Must(Must(engine.New(t.Context(), x, y, opts))(t).Fit(t.Context(), got.Lambda))(t)
	Near(t, what, got.Objective, want.Objective, 1e-9)
	Near(t, what+" λmax", got.LambdaMax, want.LambdaMax, 1e-9)
	if NearMatrix(t, what, got.Coef(), want.Coef(), 1e-5); got.Rank != want.Rank || !got.Certified() {
		t.Errorf("%s: %+v, want %+v", what, got.Result, want.Result)
	}
}

// checkBlocks fits shuffled blocks of both shapes, with an empty one among them.
func checkBlocks(t *testing.T, name string, x, y *mat.Dense) {
	t.Helper()
	rng, config := NewRand(1), Config{Ratio: new(0.01)}
	n, p := x.Dims()
	_, q := y.Dims()
	rows, columns := []RowBlock{{}}, []ColumnBlock{{Index: -1}}
	for _, c := range cuts(rng, n) {
		rows = slices.Insert(rows, rng.IntN(len(rows)), RowBlock{X: NewMatrix(x.Slice(c[0], c[1], 0, p), nil), Y: NewMatrix(y.Slice(c[0], c[1], 0, q), nil)})
	}
	for _, c := range cuts(rng, p) {
		columns = slices.Insert(columns, rng.IntN(len(columns)), ColumnBlock{Index: c[0], X: NewMatrix(x.Slice(0, n, c[0], c[1]), nil)})
	}
	checkModel(t, name+" by rows", Must(run(t, func(s beam.Scope) (beam.PCollection, error) {
		return FitRows(s, config, beam.Reshuffle(s, beam.CreateList(s, rows))), nil
	}))(t), x, y, engine.Options{})
	checkModel(t, name+" by columns", Must(run(t, func(s beam.Scope) (beam.PCollection, error) {
		return FitColumns(s, config, beam.Reshuffle(s, beam.CreateList(s, columns)), beam.Create(s, NewMatrix(y, nil))), nil
	}))(t), x, y, engine.Options{})
}

func TestRealData(t *testing.T) {
	for _, ref := range References(t) {
		checkBlocks(t, ref.Name, ref.X, ref.Y)
	}
}

func TestHardNumbers(t *testing.T) {
	rng := NewRand(2)
	for _, shape := range [][2]int{{20, 90}, {90, 20}} {
		skewed, far := rng.Conditioned(shape[0], shape[1], 1e8), rng.Normal(shape[0], shape[1])
		y := rng.Response(far, 6, 2, 0.3)
		far.Apply(func(_, _ int, v float64) float64 { return v + 1e8 }, far)
		checkBlocks(t, "cond 1e8", skewed, rng.Response(skewed, 6, 2, 0.3))
		checkBlocks(t, "means of 1e8", far, y)
	}
}

// A local runner merges little, so this merges as a large one would.
func TestAccumulatorsMergeInAnyTree(t *testing.T) {
	rng := NewRand(3)
	x := rng.Normal(60, 7)
	y := rng.Response(x, 4, 2, 0.3)
	parts := make([]accumulator, 3)
	for i := range 60 {
		block := RowBlock{X: NewMatrix(x.Slice(i, i+1, 0, 7), nil), Y: NewMatrix(y.Slice(i, i+1, 0, 4), nil)}
		parts = append(parts, Must(block.summarize(t.Context()))(t))
	}
	for ; len(parts) > 1; parts = parts[1:] {
		rng.Shuffle(len(parts), func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
		before := Must(encodeAccumulator(parts[0]))(t)
		parts[1] = Must(Must(parts[1].clone())(t).merge(parts[0]))(t)
		if !bytes.Equal(before, Must(encodeAccumulator(parts[0]))(t)) {
			t.Fatal("merging changed its second argument")
		}
	}
	summary := Must(parts[0].summary())(t)
	file := Must((&solveRowsFn{Config{Ratio: new(0.2)}}).ProcessElement(t.Context(), summary))(t)
	checkModel(t, "merged", Must(engine.ReadModel(bytes.NewReader(file), int64(len(file))))(t), x, y, engine.Options{})
}

func writeShard(t *testing.T, path string, m mat.Matrix, names []string) {
	t.Helper()
	layout := table.Layout{Columns: names}
	layout.NumRows, layout.NumColumns = m.Dims()
	var file bytes.Buffer
	Check(t, table.Write(&file, path, layout, func(int, int) (*mat.Dense, error) { return mat.DenseCopyOf(m), nil }))
	Check(t, os.WriteFile(path, file.Bytes(), 0o600))
}

// inFolderWithShards cuts a problem into twelve shards each way.
func inFolderWithShards(t *testing.T) (x, y *mat.Dense, weights []float64, names []string) {
	t.Helper()
	t.Chdir(t.TempDir())
	rng := NewRand(4)
	x = rng.Normal(36, 24)
	y = rng.Response(x, 5, 2, 0.3)
	for i := range 36 {
		weights, names = append(weights, float64(i%3)), append(names, fmt.Sprint("g", i))
	}
	w, names := mat.NewDense(36, 1, weights), names[:24]
	for i := range 12 {
		ending := []string{"csv", "parquet"}[i/11] // The shards need not be of one format.
		writeShard(t, fmt.Sprintf("rows-x-%d.%s", i, ending), x.Slice(3*i, 3*i+3, 0, 24), names)
		writeShard(t, fmt.Sprintf("rows-y-%d.npy", i), y.Slice(3*i, 3*i+3, 0, 5), nil)
		writeShard(t, fmt.Sprintf("rows-w-%d.npy", i), w.Slice(3*i, 3*i+3, 0, 1), nil)
		writeShard(t, fmt.Sprintf("columns-%d.%s", i, ending), x.Slice(0, 36, 2*i, 2*i+2), names[2*i:2*i+2])
	}
	Check(t, os.WriteFile("rows-x-12.csv", []byte(strings.Join(names, ",")+"\n"), 0o600))
	Check(t, errors.Join(os.WriteFile("rows-y-12.npy", nil, 0o600), os.WriteFile("rows-w-12.npy", nil, 0o600)))
	writeShard(t, "y.npy", y, nil)
	writeShard(t, "w.npy", w, nil)
	return x, y, weights, names
}

func fitFiles(t *testing.T, wide bool) (*engine.Model, error) {
	t.Helper()
	config := Config{Rank: new(2), Standardize: true, Tol: 1e-12}
	return run(t, func(s beam.Scope) (beam.PCollection, error) {
		if wide {
			return FitColumnFiles(t.Context(), s, config, Files{X: "columns-*", Y: "y.npy", Weights: "w.npy"})
		}
		return FitRowFiles(t.Context(), s, config, Files{X: "rows-x-*", Y: "rows-y-*", Weights: "rows-w-*"})
	})
}

func TestFiles(t *testing.T) {
	x, y, weights, names := inFolderWithShards(t)
	for _, wide := range []bool{false, true} {
		model := Must(fitFiles(t, wide))(t)
		if checkModel(t, fmt.Sprint("wide: ", wide), model, x, y, engine.Options{Standardize: true, Weights: weights, Tol: 1e-12}); !slices.Equal(model.XNames, names) {
			t.Errorf("the names are %v", model.XNames)
		}
	}
	files := Files{X: "columns-*", Y: "y.npy"}
	if over, nowhere := files.CheckOutput(t.Context(), "./y.npy"), files.CheckOutput(t.Context(), "no/model.npz"); over == nil || !errors.Is(nowhere, fs.ErrNotExist) {
		t.Errorf("bad outputs gave %v and %v", over, nowhere)
	}
}

func TestABadShardStopsTheRun(t *testing.T) {
	for _, c := range []struct {
		wide  bool
		spoil func(x *mat.Dense, names []string)
		says  string
	}{
		{false, func(*mat.Dense, []string) { Check(t, os.Truncate("rows-y-7.npy", 150)) }, "rows-y-7.npy: it is cut short"},
		{false, func(*mat.Dense, []string) { Check(t, os.Truncate("rows-x-7.csv", 0)) }, "rows-x-7.csv: it holds no data"},
		{false, func(x *mat.Dense, names []string) { writeShard(t, "rows-x-7.csv", x.Slice(0, 3, 0, 23), names[:23]) }, "rows-x-7.csv"},
		{false, func(x *mat.Dense, names []string) {
			slices.Reverse(names)
			writeShard(t, "rows-x-7.csv", x.Slice(0, 3, 0, 24), names)
		}, "other names"},
		{true, func(x *mat.Dense, names []string) { writeShard(t, "columns-7.csv", x.Slice(0, 30, 0, 2), names[:2]) }, "columns-7.csv has 30"},
		{true, func(x *mat.Dense, names []string) {
			x.Set(4, 1, math.NaN())
			writeShard(t, "columns-7.csv", x.Slice(0, 36, 0, 2), names[:2])
		}, "columns-7.csv: line 6, column 2"},
	} {
		x, _, _, names := inFolderWithShards(t)
		c.spoil(x, names)
		if _, err := fitFiles(t, c.wide); err == nil || !strings.Contains(err.Error(), c.says) {
			t.Errorf("got %v, want %q", err, c.says)
		}
	}
	nan := Matrix{Rows: 1, Columns: 2, Values: []float64{1, math.NaN()}}
	for says, blocks := range map[string][]RowBlock{"no blocks": {}, "b7: not finite: X has NaN at row 0, column 1": {{Name: "b7", X: nan, Y: nan}}} {
		if _, err := run(t, func(s beam.Scope) (beam.PCollection, error) {
			return FitRows(s, Config{Ratio: new(0.1)}, beam.CreateList(s, blocks)), nil
		}); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}
