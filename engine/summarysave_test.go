package engine_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// checkSavedProblem holds a problem to λmax and to the objective of least squares, both found from the data itself.
func checkSavedProblem(t *testing.T, prob *engine.Problem, x, y *mat.Dense, weights []float64) {
	t.Helper()
	x, y = Cleared(x, nil, weights, true), Cleared(y, nil, weights, true)
	Near(t, "λmax", prob.LambdaMax(), SingularValues(Product(x.T(), y))[0], 1e-10)
	// At λ = 0 the objective is half the squared residual of least squares.
	residual := mat.Norm(Cleared(y, x, nil, false), 2)
	Near(t, "the objective of least squares", Must(prob.Solve(t.Context(), 0, nil))(t).Objective, residual*residual/2, 1e-10)
}

func TestSavedSummariesLoadAndTakeMoreBlocks(t *testing.T) {
	const n, p, q = 40, 6, 3
	rng, ctx, path := NewRand(1), t.Context(), filepath.Join(t.TempDir(), "summary.npz")
	x, y := rng.Normal(n, p), rng.Normal(n, q)
	weights := rng.UnevenWeights(n)

	var rows engine.RowSummary
	Check(t, rows.Add(ctx, x.Slice(0, 25, 0, p), y.Slice(0, 25, 0, q), weights[:25]))
	Check(t, rows.Save(path))
	loadedRows := Must(engine.LoadRowSummary(path))(t)
	Check(t, loadedRows.Add(ctx, x.Slice(25, n, 0, p), y.Slice(25, n, 0, q), weights[25:]))
	checkSavedProblem(t, Must(loadedRows.Problem(ctx, engine.Options{}))(t), x, y, weights)

	columns := engine.NewColumnSummary(n, engine.Options{Weights: weights})
	Check(t, columns.Add(ctx, x.Slice(0, n, 0, 4)))
	Check(t, columns.Save(path)) // This replaces the summary of rows.
	loadedColumns := Must(engine.LoadColumnSummary(path))(t)
	Check(t, loadedColumns.Add(ctx, x.Slice(0, n, 4, p)))
	checkSavedProblem(t, Must(loadedColumns.Problem(ctx, y, engine.Options{}))(t), x, y, weights)
	if _, err := engine.LoadRowSummary(path); !errors.Is(err, engine.ErrFile) {
		t.Errorf("a summary of columns, loaded as one of rows: got %v", err)
	}
}

func TestAFailedSaveOfASummaryLeavesTheOldFile(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "summary.npz")
	Check(t, engine.NewColumnSummary(5, engine.Options{}).Save(path))
	if err := engine.NewColumnSummary(7, engine.Options{Weights: []float64{1, 2}}).Save(path); !errors.Is(err, engine.ErrShape) {
		t.Errorf("2 weights for 7 rows: got %v", err)
	}
	if n, p := Must(engine.LoadColumnSummary(path))(t).Dims(); n != 5 || p != 0 {
		t.Errorf("the old summary is now %d × %d", n, p)
	}
	if err := new(engine.RowSummary).Save(filepath.Join(folder, "absent", "summary.npz")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a folder that does not exist: got %v", err)
	}
	if files := Must(os.ReadDir(folder))(t); len(files) != 1 {
		t.Errorf("the folder holds %v", files)
	}
}
