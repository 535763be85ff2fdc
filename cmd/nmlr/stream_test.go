package main

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// writeFortran saves a matrix in column order, as NumPy does for a transposed array.
func writeFortran(t *testing.T, path string, m *mat.Dense) {
	t.Helper()
	rows, columns := m.Dims()
	writeMatrix(t, path, mat.DenseCopyOf(m.T()), nil)
	was, now := fmt.Sprintf("False, 'shape': (%d,%d,", columns, rows), fmt.Sprintf("True , 'shape': (%d,%d,", rows, columns)
	Check(t, os.WriteFile(path, bytes.Replace(Must(os.ReadFile(path))(t), []byte(was), []byte(now), 1), 0o600))
}

func TestStreamingChangesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("TMPDIR", ".")
	rng := NewRand(1)
	for _, shape := range [][2]int{{30, 40_000}, {40_000, 30}} {
		x := rng.Normal(shape[0], shape[1])
		writeMatrix(t, "Y.npy", rng.Response(x, 3, 2, 0.5), nil)
		writeMatrix(t, "X.npy", x, nil)
		writeMatrix(t, "X.csv", x, nil)
		writeFortran(t, "F.npy", x)
		const job = "cv --ratios 0.3,0.1 --folds 2 --standardize --y Y.npy --out model.npz --x "
		want := runJSON[cvResult](t, job+"X.npy", "")
		runJSON[predictResult](t, "predict --model model.npz --x X.npy --out want.npy", "")
		for _, file := range []string{"X.npy", "F.npy", "X.csv"} {
			runJSON[predictResult](t, "predict --memory 1KB --model model.npz --out got.npy --x "+file, "")
			NearMatrix(t, file+" predictions", readTable(t, "got.npy").Matrix(), readTable(t, "want.npy").Matrix(), 1e-10)
			got := runJSON[cvResult](t, job+file+" --memory 1KB", "")
			Near(t, file+" objective", got.Fit.Objective, want.Fit.Objective, 1e-12)
			if Near(t, file+" error", got.MSE[1], want.MSE[1], 1e-10); !strings.Contains(got.Inputs[0].Form, "streamed") {
				t.Errorf("%s was not streamed: %+v", file, got.Inputs)
			}
		}
		x.Set(17, 23, math.NaN())
		writeFortran(t, "F.npy", x)
		Check(t, os.Truncate("X.npy", 1000))
		for file, says := range map[string]string{"F.npy": "F.npy: row 18, column 24", "X.npy": "X.npy: it is cut short"} {
			if got := run(t, "fit --ratio 0.1 --memory 1KB --y Y.npy --out bad.npz --x "+file); got.status != 1 || !strings.Contains(got.stderr, says) {
				t.Errorf("%s: %+v", file, got)
			}
		}
	}
	for _, entry := range Must(os.ReadDir("."))(t) {
		if strings.Contains(entry.Name(), "nmlr") || entry.Name() == "bad.npz" {
			t.Errorf("%s was left behind", entry.Name())
		}
	}
}

func TestStreamedRealFiles(t *testing.T) {
	for _, ref := range References(t) {
		job := "fit --ratio 0.01 --x " + DataPath(t, ref.Name, "X.csv") + " --y " + DataPath(t, ref.Name, "Y.csv")
		got, want := runJSON[fitResult](t, job+" --memory 1KB", ""), runJSON[fitResult](t, job, "")
		if Near(t, ref.Name, got.Objective, want.Objective, 1e-9); got.Rank != want.Rank {
			t.Errorf("%s: rank %d, want %d", ref.Name, got.Rank, want.Rank)
		}
	}
}
