package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

type outcome struct {
	status         int
	stdout, stderr string
}

// run runs a command line, split at spaces.
func run(t *testing.T, line string) outcome {
	t.Helper()
	var stdout, stderr bytes.Buffer
	root := newRoot()
	root.SetOut(&stdout)
	root.SetErr(&stderr)
	return outcome{cli.Run(t.Context(), root, strings.Fields(line)), stdout.String(), stderr.String()}
}

// runJSON runs a command that must succeed, and checks that its result has the promised keys.
func runJSON[T any](t *testing.T, line, keys string) T {
	t.Helper()
	got := run(t, line+" --json")
	if got.status != cli.StatusDone {
		t.Fatalf("%s: %+v", line, got)
	}
	for key := range strings.FieldsSeq(keys) {
		if !strings.Contains(got.stdout, `"`+key+`":`) {
			t.Errorf("%s: the result has no key %q", line, key)
		}
	}
	var result T
	Check(t, json.Unmarshal([]byte(got.stdout), &result))
	return result
}

func writeMatrix(t *testing.T, path string, m *mat.Dense, columns []string) {
	t.Helper()
	layout := table.Layout{Columns: columns}
	layout.NumRows, layout.NumColumns = m.Dims()
	var out bytes.Buffer
	Check(t, table.Write(&out, path, layout, rowsOf(m)))
	Check(t, os.WriteFile(path, out.Bytes(), 0o600))
}

func readTable(t *testing.T, path string) *table.Table {
	t.Helper()
	return Must(formats.Read(t.Context(), path, table.Options{}))(t)
}

// inFolderWithData moves to a new folder that holds X and Y as .csv and .npy.
func inFolderWithData(t *testing.T) (x, y *mat.Dense) {
	t.Helper()
	t.Chdir(t.TempDir())
	rng := NewRand(1)
	x = rng.Normal(20, 6)
	y = rng.Response(x, 4, 2, 0.3)
	for _, extension := range []string{".csv", ".npy"} {
		writeMatrix(t, "X"+extension, x, strings.Fields("a b c d e f"))
		writeMatrix(t, "Y"+extension, y, strings.Fields("r s t u"))
	}
	return x, y
}

const (
	data    = " --x X.csv --y Y.csv "
	fitKeys = "n p q lambda lambda_max objective gap converged iterations rank rank_lower rank_upper singular_values backend seconds read reduce solve"
)

func TestFitWritesTheBThatItReports(t *testing.T) {
	x, y := inFolderWithData(t)
	for _, extension := range []string{".csv", ".npy"} {
		result := runJSON[fitResult](t, "fit --ratio 0.1 --x X"+extension+" --y Y"+extension+" --coef B"+extension, fitKeys)
		Near(t, "objective", Objective(Centred(x), Centred(y), readTable(t, "B"+extension).Matrix(), result.Lambda), result.Objective, 1e-12)
	}
	if b := readTable(t, "B.csv"); b.Rows[5] != "f" || b.Columns[3] != "u" || !mat.Equal(b.Matrix(), readTable(t, "B.npy").Matrix()) {
		t.Errorf("B.csv has names %v and %v, or other bits than B.npy", b.Rows, b.Columns)
	}
}

func TestFitOnRealFiles(t *testing.T) {
	for _, ref := range References(t) {
		result := runJSON[fitResult](t, "fit --ratio 0.1 --x "+DataPath(t, ref.Name, "X.csv")+" --y "+DataPath(t, ref.Name, "Y.csv"), "")
		Near(t, ref.Name, result.Objective, ref.Fits[2].Objective, 1e-7)
	}
}

func TestExitStatuses(t *testing.T) {
	inFolderWithData(t)
	for _, c := range []struct {
		line   string
		status int
		says   string
	}{
		{"demo", 0, "Rank of B        5, proved"},
		{"version", 0, "backend go"},
		{"fit --ratio 2" + data, 0, "Rank of B        0"},
		{"fit --ratio 0.01 --max-iter 1" + data, 3, "Converged        NO"},
		{"fit --ratio 0.1 --x none.csv --y Y.csv", 1, "none.csv"},
		{"fit --ratio 0.1 --coef X.csv" + data, 1, "it is the input"},
		{"fit --ratio 0.1 --coef no/B.csv --x none.csv --y Y.csv", 1, "cannot write no/B.csv"},
		{"fit --rank 2" + data, 0, "gives rank 3 or more"},
		{"fit --rank 0" + data, 0, "which is 1 × λmax"},
		{"fit --rank 9" + data, 0, "least-squares"},
		{"fit --rank -1" + data, 2, "negative"},
		{"rules --anchor-ratio 0" + data, 2, "--anchor-ratio"},
		{"rules --plot a.jpg" + data, 2, ".svg or .png"},
		{"fit --ratio 0.1 --coef B.xlsx" + data, 2, ".csv, .tsv, .npy or .parquet"},
		{"fit" + data, 2, "lambda"},
		{"fit --ratio 0.1", 2, "--x"},
		{"fit --ratio 0.1 --lambda 1" + data, 2, "lambda"},
		{"fit --lambda -1" + data, 2, "negative"},
		{"fit --ratio 0.1 --tol 0" + data, 2, "--tol"},
		{"fit --ratio 0.1 --backend cuda" + data, 2, "cuda"},
		{"frobnicate", 2, "unknown command"},
	} {
		if got := run(t, c.line); got.status != c.status || !strings.Contains(got.stdout+got.stderr, c.says) {
			t.Errorf("%s: %+v, want status %d and %q", c.line, got, c.status, c.says)
		}
	}
	if left := Must(filepath.Glob(".nmlr-*"))(t); len(left) > 0 {
		t.Errorf("temporary files were left: %v", left)
	}
}

// checkPlots runs a command with a plot in each format.
func checkPlots(t *testing.T, line string) {
	t.Helper()
	for name, start := range map[string]string{"plot.svg": "<?xml", "plot.png": "\x89PNG"} {
		if got := run(t, line+" --plot "+name); got.status != 0 || !bytes.HasPrefix(Must(os.ReadFile(name))(t), []byte(start)) {
			t.Errorf("%s --plot %s: %+v", line, name, got)
		}
	}
	if !bytes.Contains(Must(os.ReadFile("plot.svg"))(t), []byte("Times,serif")) {
		t.Errorf("%s: the SVG names no stand-in for its font", line)
	}
}

func TestRulesAgreeWithFits(t *testing.T) {
	inFolderWithData(t)
	result := runJSON[rulesResult](t, "rules --anchor-ratio 0.5 --ratios 0.9,0.49,0.1,0 --solve"+data,
		"lambda_max lambda0 bounds lambda psr psri psrfn psr_plus lower upper thresholds rank")
	for _, b := range result.Bounds {
		if b.Lower > *b.Rank || b.Upper < *b.Rank || b.Upper > min(b.PSR, b.PSRi, b.PSRfn, b.PSRPlus) {
			t.Errorf("%+v with true rank %d", b, *b.Rank)
		}
	}
	for _, row := range result.Thresholds {
		if (row.PSRPlus == nil) != (row.Rank < *result.Bounds[1].Rank) {
			t.Errorf("rank %d has threshold %v", row.Rank, row.PSRPlus)
		}
	}
	checkPlots(t, "rules --solve"+data)
}
