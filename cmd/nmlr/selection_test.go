package main

import (
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/cli"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

const selectionKeys = "sparsity sparsity_max sparsity_ratio selected selected_names selected_norms relaxed convex"

func TestSelectionReportsTheBThatItWrites(t *testing.T) {
	x, y := inFolderWithData(t)
	const line = "fit --method rrr --select 3 --rank 1" + data
	result := runJSON[selectionFitResult](t, line+"--coef B.csv", fitKeys+" "+selectionKeys)
	b := readTable(t, "B.csv")
	var names []string
	var norms []float64
	for j, name := range b.Rows {
		if norm := floats.Norm(mat.Row(nil, j, b.Matrix()), 2); norm > 0 {
			names, norms = append(names, name), append(norms, norm)
		}
	}
	if len(names) != 3 || !slices.Equal(names, result.SelectedNames) || !floats.EqualApprox(norms, result.SelectedNorms, 1e-9) || result.Convex {
		t.Fatalf("B has %v with the norms %v, but the result is %+v", names, norms, result.selectionResult)
	}
	Near(t, "the objective", result.Objective, Objective(Centred(x), Centred(y), b.Matrix(), 0)+result.Sparsity*floats.Sum(norms), 1e-9)
	said := run(t, line).stdout
	_, list, _ := strings.Cut(said, "row of B\n")
	if !strings.Contains(said, "stationary point") || strings.Contains(said, "gap") || strings.Fields(list)[0] != names[floats.MaxIdx(norms)] {
		t.Errorf("at rank 1 it says %s", said)
	}
	if said = run(t, "fit --method rrr --sparsity-ratio 0.1"+data).stdout; strings.Contains(said, "stationary") || !strings.Contains(said, "duality gap") {
		t.Errorf("at full rank it says %s", said)
	}
}

func TestSelectionPathAndCV(t *testing.T) {
	inFolderWithData(t)
	path := runJSON[selectionPathResult](t, "path --method rrr --ratios 1,0.2"+data, "fits "+selectionKeys)
	fit := runJSON[selectionFitResult](t, "fit --method rrr --sparsity-ratio 0.2"+data, "")
	if Near(t, "the objective", path.Fits[1].Objective, fit.Objective, 2e-8); len(path.Fits[0].Selected) != 0 {
		t.Errorf("γmax selects %v", path.Fits[0].Selected)
	}
	const keys = "ranks sparsities mse_by_rank se_by_rank selected_by_rank rank_min sparsity_min rank_1se sparsity_1se selection_frequency held_out_r_squared_by_response"
	cv := runJSON[selectionCVResult](t, "cv --method rrr --sparsity auto --count 8 --choose 1se"+data, keys)
	if cv.Rank1SE != 2 || cv.Fit.Sparsity != cv.Sparsity1SE || cv.Sparsity1SE < cv.SparsityMin || len(cv.Sparsities) != 8 || cv.Frequency[0].Name != "a" {
		t.Errorf("%+v", cv)
	}
	for _, line := range []string{"path --count 5 --rank 2", "path --ratios 0.5", "cv --sparsity auto --count 4", "cv --select 2", "cv --sparsity 1 --rank 1 --relax"} {
		checkPlots(t, line+" --method rrr"+data)
	}
}

func TestPredictNeedsOnlyTheSelectedColumns(t *testing.T) {
	x, _ := inFolderWithData(t)
	fit := runJSON[selectionFitResult](t, "fit --method rrr --select 2 --out M"+data, "")
	want, _ := resultOf(t, "predict --model M --x X.npy")
	few := mat.NewDense(x.RawMatrix().Rows, 2, nil)
	few.SetCol(0, mat.Col(nil, fit.Selected[1], x))
	few.SetCol(1, mat.Col(nil, fit.Selected[0], x))
	writeMatrix(t, "few.csv", few, []string{fit.SelectedNames[1], fit.SelectedNames[0]})
	writeMatrix(t, "few.npy", few, nil)
	writeMatrix(t, "wrong.csv", few, []string{fit.SelectedNames[1], "other"})
	lines := strings.Split(strings.TrimSpace(string(Must(os.ReadFile("few.csv"))(t))), "\n")
	unused := slices.DeleteFunc(strings.Fields("a b c"), func(name string) bool { return slices.Contains(fit.SelectedNames, name) })[0]
	Check(t, os.WriteFile("holed.csv", []byte(lines[0]+","+unused+"\n"+strings.Join(lines[1:], ",NA\n")+",1.5\n"), 0o600))
	for _, file := range []string{"X.csv", "few.csv", "holed.csv"} {
		if got, warned := resultOf(t, "predict --model M --x "+file); warned != "" || got.P != want.P || !mat.EqualApprox(got.numbers(), want.numbers(), 1e-12) {
			t.Errorf("%s gives %v and %q, want %v", file, got, warned, want)
		}
	}
	for file, says := range map[string]string{"few.npy": "has 6 predictors", "wrong.csv": `missing: "` + fit.SelectedNames[0]} {
		if got := run(t, "predict --model M --x "+file); got.status == cli.StatusDone || !strings.Contains(got.stderr, says) {
			t.Errorf("%s: %+v", file, got)
		}
	}
}

func TestPredictDoesNotTakeAnUnselectedColumnForASelectedOne(t *testing.T) {
	t.Chdir(t.TempDir())
	x := NewRand(1).Normal(20, 3)
	y := Scaled(2, x.ColView(0))
	y.Add(y, Scaled(0.1, NewRand(2).Normal(20, 1)))
	writeMatrix(t, "X.csv", x, []string{"a-b", "a.b", "c"})
	writeMatrix(t, "Y.csv", y, []string{"r"})
	writeMatrix(t, "new.csv", mat.DenseCopyOf(x.Slice(0, 20, 1, 3)), []string{"a.b", "c"})
	resultOf(t, "fit --method rrr --select 1 --out M"+data)
	if got := run(t, "predict --model M --x new.csv"); got.status == cli.StatusDone || !strings.Contains(got.stderr, `missing: "a-b"`) {
		t.Errorf("%+v", got)
	}
}

func TestPredictNeedsOnlyTheSelectedCategories(t *testing.T) {
	adviceCase{files: files{"x": of("a b c site").csv(), "few": of("site c b a").csv(), "plain": of("c b a").csv()}}.writeFiles(t)
	for flags, file := range map[string]string{"--select 3": "plain", "--sparsity-ratio 1e-5": "few"} {
		resultOf(t, "fit --method rrr --x x --y y --categorical site --out M "+flags)
		want, _ := resultOf(t, "predict --model M --x x")
		if got, _ := resultOf(t, "predict --model M --x "+file); !mat.EqualApprox(got.numbers(), want.numbers(), 1e-12) {
			t.Errorf("%s: %v, want %v", flags, got, want)
		}
	}
}

func TestSelectionRefusesWhatItWouldIgnore(t *testing.T) {
	inFolderWithData(t)
	for line, says := range map[string]string{
		"fit --sparsity auto":                   "use cv",
		"fit --sparsity 0":                      "above 0",
		"fit --sparsity-ratio NaN":              "finite",
		"fit --select 0":                        "at least 1",
		"fit --select 1 --rank 0":               "at least 1",
		"fit --select 1 --sparsity 1":           "select",
		"fit --select 1 --ratio 0.1":            "has no λ",
		"path --ratios 1,0":                     "above 0",
		"cv --select 1 --rank 1 --max-rank 2":   "fixed here",
		"cv --sparsity auto --sparsities 1,Inf": "finite",
	} {
		if got := run(t, line+" --method rrr"+data); got.status != cli.StatusUsage || !strings.Contains(got.stderr, says) {
			t.Errorf("%s: %+v", line, got)
		}
	}
}

func selectingAdvice() map[string]adviceCase {
	const (
		fit, cv     = "fit --method rrr --select 2", "cv --method rrr --sparsity auto"
		both, clean = " --x x --y y", " --x X0 --y Y0"
	)
	return map[string]adviceCase{
		"selecting without rrr":       {line: "fit --select 2" + both, cue: "does not; use", right: fit + clean},
		"selecting at a λ":            {line: "fit --ratio 0.1 --select 2" + both, cue: "does not; use", drop: "--ratio 0.1", right: fit + clean},
		"relaxing with no selection":  {line: "cv --relax" + both, cue: "predictors; give", right: cv + " --relax" + clean},
		"a rank in cv":                {line: "cv --rank 2" + both, cue: "limit the rank", fill: "2", drop: "--rank 2", right: "cv --max-rank 2" + clean},
		"selecting along λ":           {line: cv + " --lambdas 2,1" + both, cue: "has no λ;", fill: "2,1", drop: "--lambdas 2,1", right: cv + " --sparsities 2,1" + clean},
		"a grid for one sparsity":     {line: "cv --method rrr --select 2 --count 9" + both, cue: "fixed here", drop: "--select 2", right: cv + " --count 9" + clean},
		"selecting along ridges":      {line: cv + " --ridges 1,2" + both, cue: "one ridge", fill: "1", drop: " --ridges 1,2", right: cv + " --ridge 1" + clean},
		"a path's highest rank":       {line: "path --method rrr --max-rank 1" + both, cue: "fixed here", fill: "1", drop: "--max-rank 1", right: "path --method rrr --rank 1" + clean},
		"selecting on a route":        {line: fit + " --route core" + both, cue: "one solver", drop: "--route core", right: fit + clean},
		"selecting with a proof":      {line: fit + " --proof randomised" + both, cue: "no rank to prove", drop: "--proof randomised", right: fit + clean},
		"selecting with a hole":       {files: files{"y": of("r s").with(1, 1, "NA").csv()}, line: fit + both + " --allow-missing", cue: "incomplete rows", drop: "--allow-missing", right: fit + " --x X1 --y Y1"},
		"selecting at too low a rank": {line: cv + " --max-rank 1" + both, cue: "raise", fill: "2", right: cv + clean},
	}
}
