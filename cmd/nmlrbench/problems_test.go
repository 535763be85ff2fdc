package main

import (
	"errors"
	"math"
	"os"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/bench"
	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/cli"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/linalg"
)

// writeFiles leaves an X with orthonormal, centred columns, and a Y whose rows are in another order.
// XᵀY is diag(8, 2), so at λ = 4 the solution is diag(4, 0), and the objective ½(4² + 2²) + 4·4.
func writeFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	Check(t, errors.Join(
		os.WriteFile("x.csv", []byte("id,a,b\ns1,.5,.5\ns2,.5,-.5\ns3,-.5,.5\ns4,-.5,-.5\n"), 0o600),
		os.WriteFile("y.csv", []byte("id,u,v\ns4,-4,-1\ns1,4,1\ns3,-4,1\ns2,4,-1\n"), 0o600),
		os.WriteFile("gap.csv", []byte("id,u,v\ns1,4,1\ns2,NA,-1\ns3,-4,1\ns4,-4,-1\n"), 0o600)))
}

func TestFilesGiveTheKnownSolution(t *testing.T) {
	writeFiles(t)
	got := runJSON[compareResult](t, "--x x.csv --y y.csv --ratio 0.5 --baselines fista --first-fits 1").Problems[0]
	if got.N != 4 || got.P != 2 || got.Q != 2 || got.Methods[0].Rank != (bench.RankProof{Found: 1, Lower: 1, Upper: 1, Proved: true}) {
		t.Errorf("%+v", got)
	}
	Near(t, "nmlr", got.Methods[0].Objective, 26, 1e-6)
	Near(t, "fista", got.Methods[1].Objective, 26, 1e-6)
	Near(t, "clip", runJSON[clipResult](t, "clip --x x.csv --y y.csv --ratio 0.5").Clips[0].Objective, 26, 1e-6)
}

func TestSparseFilesGiveTheKnownSolution(t *testing.T) {
	t.Chdir(t.TempDir())
	// XᵀX = I and XᵀY = diag(8, 2), as for the dense files.
	const header = "%%MatrixMarket matrix coordinate real general\n4 2 2\n"
	Check(t, errors.Join(
		os.WriteFile("x.mtx", []byte(header+"1 1 1\n3 2 1\n"), 0o600),
		os.WriteFile("y.mtx", []byte(header+"1 1 8\n3 2 2\n"), 0o600)))
	got := runJSON[compareResult](t, "--x x.mtx --y y.mtx --no-intercept --ratio 0.5 --baselines fista-partial --first-fits 1").Problems[0]
	if got.InputBytes != 2*(2*12+5*8) || got.Phases.Gram != 0 {
		t.Errorf("not held sparse: %+v", got)
	}
	Near(t, "nmlr", got.Methods[0].Objective, 26, 1e-6)
	Near(t, "fista-partial", got.Methods[1].Objective, 26, 1e-6)
}

func TestCrossValidationTakesFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	Check(t, errors.Join(
		os.WriteFile("x.csv", []byte("a\n1.5\n-2\n3\n.5\n7\n4\n"), 0o600),
		os.WriteFile("y.csv", []byte("u\n1\n-1.5\n4\n1\n6\n3\n"), 0o600)))
	if got := runJSON[cvResult](t, "cv --x x.csv --y y.csv --no-fista"); got.Problem.N != 6 || got.Problem.Name != "x.csv" || got.FISTASeconds != 0 {
		t.Errorf("%+v", got)
	}
}

func TestBadProblemsAreRefused(t *testing.T) {
	writeFiles(t)
	for line, want := range map[string]string{
		"--x x.csv":                                     "both --x and --y",
		"cv --y y.csv":                                  "both --x and --y",
		"paper --x x.csv --y y.csv":                     "not both",
		"--x x.csv --y y.csv --shape dummies":           "not both",
		"--x x.csv --y gap.csv":                         "gap.csv",
		"--x x.csv --y y.csv --cpuprofile y.csv":        "y.csv",
		"--x x.csv --y y.csv --ratio -1":                "λ",
		"wide --shape spectra":                          "not both",
		"--shape round":                                 "repeated-row",
		"--shape repeated-column --p 1":                 "at least 1 × 2",
		"--density 0":                                   "above 0",
		"--density 0.1 --noise 1":                       "no noise",
		"--density 0.1 --rank 0":                        "positive",
		"--x x.csv --y y.csv --density 0.1":             "not both",
		"wide --density 0.1":                            "is dense",
		"--density 0.1 --first-fits 0 --baselines admm": "needs dense data",
		"--n 9 --first-fits 0 --baselines newton":       "fista-partial",
		"--route short":                                 "core or subspace",
		"cv --proof none":                               "deterministic or randomised",
		"shapes wide":                                   "no shape",
		"shapes --n 20":                                 "no shape",
	} {
		if status, _, stderr := run(t, line); status == cli.StatusDone || !strings.Contains(stderr, want) {
			t.Errorf("%s: status %d, and %q lacks %q", line, status, stderr, want)
		}
	}
}

func TestRatioOverridesANamedProblemsOwn(t *testing.T) {
	for _, c := range []struct {
		flags, names []string
		name         string
		ratio        float64
	}{
		{nil, []string{"wide-repeat"}, "wide-repeat", 0.1},
		{[]string{"--ratio=0.05"}, []string{"wide"}, "wide", 0.05},
		{[]string{"--ratio=0.05"}, nil, "custom", 0.05},
	} {
		var flags specFlags
		cmd := newFirstFitCommand(nil)
		flags.add(cmd)
		Check(t, cmd.ParseFlags(c.flags))
		if got := Must(flags.specs(cmd, new(settings), c.names, nil))(t)[0]; got.Name != c.name || got.Ratio != c.ratio {
			t.Errorf("%v %v: %+v", c.names, c.flags, got)
		}
	}
}

func objectiveOf(t *testing.T, spec bench.Spec) float64 {
	x, y, err := spec.Matrices()
	Check(t, err)
	prob := Must(engine.New(t.Context(), mat.DenseCopyOf(x), mat.DenseCopyOf(y), engine.Options{Tol: 1e-11, NoIntercept: spec.NoIntercept}))(t)
	return Must(prob.Fit(t.Context(), spec.Ratio*prob.LambdaMax()))(t).Objective
}

func TestShapesFitsBothTwins(t *testing.T) {
	got := runJSON[shapesResult](t, "shapes --shape dummies --n 40 --p 15 --q 4 --rank 2 --noise 0.01 --ratio 0.02").Problems[0]
	twin := got.Spec
	twin.Shape = ""
	Near(t, "shaped", got.Shaped.Objective, objectiveOf(t, got.Spec), 1e-6)
	Near(t, "twin", got.Gaussian.Objective, objectiveOf(t, twin), 1e-6)
	if math.Abs(got.Shaped.Objective/got.Gaussian.Objective-1) < 1e-4 || !got.Shaped.Rank.Proved || got.Shaped.Rank.Found != 2 {
		t.Errorf("%+v", got)
	}
}

func TestFreshProcessFitsTheSameProblem(t *testing.T) {
	EachBackend(t, func(t *testing.T, backend linalg.Backend) {
		// X is larger than a pipe's buffer.
		for _, spec := range []bench.Spec{
			{N: 20, P: 900, Q: 7, Rank: 3, Noise: 1, Ratio: 0.17, NoIntercept: true, Shape: "spectra"},
			{N: 50, P: 900, Q: 20, Rank: 3, Ratio: 0.3, Density: 0.2},
		} {
			x, y, err := spec.Matrices()
			Check(t, err)
			s := settings{backend: backend, tol: 1e-10}
			got := Must(s.fitInFreshProcess(t.Context(), problem{spec: spec, x: x, y: y}))(t)
			Near(t, "objective", got.Objective, objectiveOf(t, spec), 1e-9)
		}
	})
}

func TestRouteAndProofReachEveryFit(t *testing.T) {
	got := runJSON[compareResult](t, "--n 300 --p 200 --q 100 --rank 2 --ratio 0.7 --density 0.1 --route subspace --proof randomised --first-fits 0").Problems[0]
	x, y, err := got.Matrices()
	Check(t, err)
	s := settings{backend: linalg.Default(), tol: 1e-6, route: "subspace", proof: "randomised"}
	first := Must(s.fitInFreshProcess(t.Context(), problem{spec: got.Spec, x: x, y: y}))(t)
	steady := got.Methods[0]
	if steady.Route != engine.RouteSubspace || steady.Proof != engine.ProofRandomised || first.Route != steady.Route || first.Proof != steady.Proof {
		t.Errorf("steady %+v, first %+v", steady, first)
	}
	Near(t, "objective", steady.Objective, objectiveOf(t, got.Spec), 1e-6)
}

func TestTableShowsFirstFitAndRank(t *testing.T) {
	var page cli.Page
	compareResult{Problems: []fullComparison{{FirstFitSeconds: 0.03, comparison: comparison{Methods: []bench.Measurement{
		{Method: "nmlr", Seconds: 0.006, Rank: bench.RankProof{Found: 4, Lower: 3, Upper: 5}},
	}}}}}.Describe(&page)
	if cells := strings.Join(strings.Fields(page.String()), " "); !strings.Contains(cells, "nmlr 30 ms 6 ms 0 0.0e+00 4 no: 3 to 5") {
		t.Error(page.String())
	}
}

// Three of four rows have the label where x is 1, and one of four where it is −1. So λmax is 2, the intercept 0, and the
// probability at x = 1 is 3/4 − λ/8.
func TestClassesGiveTheKnownSolution(t *testing.T) {
	t.Chdir(t.TempDir())
	Check(t, errors.Join(
		os.WriteFile("x.csv", []byte("a\n1\n1\n1\n1\n-1\n-1\n-1\n-1\n"), 0o600),
		os.WriteFile("y.csv", []byte("u\n1\n1\n1\n0\n0\n0\n0\n1\n"), 0o600)))
	methods := runJSON[classesResult](t, "classes --x x.csv --y y.csv --ratio 0.5").Methods
	want := -6*math.Log(5./8) - 2*math.Log(3./8) + math.Log(5./3)
	Near(t, "nmlr", methods[0].Objective, want, 1e-6)
	Near(t, "fista", methods[1].Objective, want, 1e-6)
	if methods[2].Rank.Found != 1 {
		t.Errorf("the squared loss: %+v", methods[2])
	}
	if status, _, stderr := run(t, "classes --x x.csv --y y.csv --family gaussian"); status == cli.StatusDone || !strings.Contains(stderr, "binomial or multinomial") {
		t.Errorf("status %d: %s", status, stderr)
	}
}
