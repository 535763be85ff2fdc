//go:build linux && !race

package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/cli"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// writeSpread writes a matrix's nonzeros, with its columns spread over so many.
func writeSpread(t *testing.T, path string, m *mat.Dense, width int) {
	rows, cols := m.Dims()
	var lines []string
	Sparse(m).DoNonZero(func(i, j int, value float64) {
		lines = append(lines, fmt.Sprintln(i+1, 1+j*(width/cols), value))
	})
	head := fmt.Sprintln("%%MatrixMarket matrix coordinate real general") + fmt.Sprintln(rows, width, len(lines))
	Check(t, os.WriteFile(path, []byte(head+strings.Join(lines, "")), 0o600))
}

func mustRunCapped(t *testing.T, line string) {
	t.Helper()
	if got := runCapped(t, line); got.status != cli.StatusDone {
		t.Fatalf("%s: %.500v", line, got)
	}
}

func TestEmptyColumnsChangeNoResult(t *testing.T) {
	// The second has more rows and columns than a core may, until the empty ones are left out.
	for _, c := range []struct{ n, filled, p int }{{6, 3, 160_000}, {24_000, 30, 36_601}} {
		t.Chdir(t.TempDir())
		rng := NewRand(2)
		x := mat.NewDense(c.n, c.filled, nil)
		for i := range c.n / 2 {
			x.Set(i, i%c.filled, 1+rng.Float64())
		}
		writeMatrix(t, "y.npy", rng.Response(x, 2, 2, 0.1), nil)
		writeMatrix(t, "x.npy", x, nil)
		writeSpread(t, "x.mtx", x, c.p)
		for _, command := range []string{"fit --ratio 0.3", "fit --lambda 0 --standardize", "fit --method rrr --rank 1", "cv --folds 3 --count 3", "rules --ratios 0.5 --solve"} {
			line := command + " --y y.npy --x "
			mustRunCapped(t, line+"x.mtx") // If this fails, the next could exhaust the machine.
			type result struct {
				LambdaMax float64 `json:"lambda_max"`
				Objective float64
				MSE       []float64
			}
			got, want := runJSON[result](t, line+"x.mtx", ""), runJSON[result](t, line+"x.npy", "")
			Near(t, command+": λmax", got.LambdaMax, want.LambdaMax, 1e-9)
			Near(t, command+": objective", got.Objective, want.Objective, 1e-7)
			for i, mse := range want.MSE {
				Near(t, command+": held-out error", got.MSE[i], mse, 1e-4)
			}
		}
	}
}

// largestWrite keeps what is written to it, and the most that came at once.
type largestWrite struct {
	bytes.Buffer
	most int
}

func (w *largestWrite) Write(p []byte) (int, error) {
	w.most = max(w.most, len(p))
	return w.Buffer.Write(p)
}

func TestPredictStreamsItsJSON(t *testing.T) {
	for _, c := range []struct {
		n, q  int
		names []string
	}{{300, 2000, nil}, {200_000, 3, []string{"a", `"b"`, "<c>"}}} {
		t.Chdir(t.TempDir())
		rng := NewRand(3)
		x := rng.Normal(20, 3)
		writeMatrix(t, "x.npy", x, nil)
		writeMatrix(t, "y.csv", rng.Response(x, c.q, 2, 0.1), c.names)
		writeMatrix(t, "new.npy", rng.Normal(c.n, 3), nil)
		runJSON[fitResult](t, "fit --x x.npy --y y.csv --ratio 0.1 --out m.npz", "")
		runJSON[predictResult](t, "predict --model m.npz --x new.npy --out want.npy", "")

		var stdout largestWrite
		root := newRoot()
		root.SetOut(&stdout)
		if status := cli.Run(t.Context(), root, strings.Fields("predict --model m.npz --x new.npy --json")); status != cli.StatusDone {
			t.Fatal("exit status", status)
		}
		var got predictResult
		Check(t, json.Unmarshal(stdout.Bytes(), &got))
		if !mat.Equal(mat.NewDense(c.n, c.q, slices.Concat(got.Predictions...)), readTable(t, "want.npy").Matrix()) || !slices.Equal(got.Columns, c.names) {
			t.Errorf("%d responses: the JSON has other predictions than the file, or the names %q", c.q, got.Columns)
		}
		if stdout.most > stdout.Len()/2 {
			t.Errorf("%d responses: %d of %d bytes came at once", c.q, stdout.most, stdout.Len())
		}
	}
}
