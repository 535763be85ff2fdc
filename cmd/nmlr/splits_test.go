package main

import (
	"fmt"
	"math"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func writeText(t *testing.T, path, text string) {
	t.Helper()
	Check(t, os.WriteFile(path, []byte(text), 0o600))
}

// inFolderWithSubjects has 30 subjects of 5 rows each. Each subject has its own level in X and in Y, and the two are unrelated.
func inFolderWithSubjects(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	const subjects, visits, p, q = 30, 5, 40, 6
	rng := NewRand(3)
	levels, all := rng.Normal(subjects, p+q), rng.Normal(subjects*visits, p+q)
	groups, together := "subject\n", "subject"
	var names []string
	for j := range p + q {
		names = append(names, fmt.Sprint("v", j))
	}
	together += "," + strings.Join(names, ",") + "\n"
	for i := range subjects * visits {
		floats.AddScaled(all.RawRowView(i), 2, levels.RawRowView(i/visits))
		groups += fmt.Sprintf("s%02d\n", i/visits)
		together += fmt.Sprintf("s%02d,%s\n", i/visits, strings.ReplaceAll(strings.Trim(fmt.Sprint(all.RawRowView(i)), "[]"), " ", ","))
	}
	writeMatrix(t, "X.csv", mat.DenseCopyOf(all.Slice(0, subjects*visits, 0, p)), names[:p])
	writeMatrix(t, "Y.csv", mat.DenseCopyOf(all.Slice(0, subjects*visits, p, p+q)), names[p:])
	writeText(t, "subject.csv", groups)
	writeText(t, "all.csv", together)
}

func TestGroupsRemoveTheGainThatRandomFoldsShow(t *testing.T) {
	inFolderWithSubjects(t)
	random := runJSON[cvResult](t, "cv"+data, "fold_errors split repeats lambda_paired held_out_rmse_by_response")
	grouped := runJSON[cvResult](t, "cv --groups subject.csv"+data, "")
	gain := func(r cvResult) float64 { return 1 - slices.Min(r.MSE)/r.MSE[0] }
	if gain(random) < 0.4 || gain(grouped) > 0.02 {
		t.Errorf("random folds gain %g, and groups %g", gain(random), gain(grouped))
	}
	byColumn := runJSON[cvResult](t, "cv --data all.csv --responses v40:v45 --group-column subject", "")
	if byColumn.P != grouped.P || !reflect.DeepEqual(byColumn.FoldErrors, grouped.FoldErrors) {
		t.Errorf("a column of groups gives %d predictors and %v, and a file %v", byColumn.P, byColumn.MSE, grouped.MSE)
	}
}

func TestThePairedChoiceFollowsFromTheFoldErrors(t *testing.T) {
	inFolderWithData(t)
	r := runJSON[cvResult](t, "cv --choose paired --count 30"+data, "")
	best := floats.MinIdx(r.MSE)
	want := slices.IndexFunc(r.Lambdas, func(lambda float64) bool {
		var excess []float64
		for _, own := range r.FoldErrors {
			excess = append(excess, own[slices.Index(r.Lambdas, lambda)]-own[best])
		}
		return stat.Mean(excess, nil) <= stat.StdErr(stat.StdDev(excess, nil), 5)
	})
	if want == best || r.LambdaPaired != r.Lambdas[want] || r.Fit.Lambda != r.LambdaPaired {
		t.Errorf("chose %g and fitted %g, want %g; the best is %g", r.LambdaPaired, r.Fit.Lambda, r.Lambdas[want], r.LambdaMin)
	}
}

func TestAFlatCurveIsCalledSo(t *testing.T) {
	line := "cv --method rrr --repeats 3 --choose paired --x " + DataPath(t, "tcga", "X.csv") + " --y " + DataPath(t, "tcga", "Y.csv")
	if r := runJSON[reducedRankCVResult](t, line, "flat_ranks"); r.FlatRanks[1] < 100 || r.Fit.Rank != r.RankPaired || r.RankPaired > 20 || len(r.FoldErrors) != 15 {
		t.Errorf("flat over %v, with the paired rank %d", r.FlatRanks, r.RankPaired)
	}
	inFolderWithData(t)
	if got := run(t, "cv --method rrr"+data); strings.Contains(got.stdout, "flat") {
		t.Errorf("a planted rank is called flat: %s", got.stdout)
	}
}

type heldOutFigures struct {
	RSquared []float64 `json:"held_out_r_squared_by_response"`
	RMSE     []float64 `json:"held_out_rmse_by_response"`
}

func TestHeldOutFiguresCountOnlyWhatIsObserved(t *testing.T) {
	_, y := inFolderWithData(t)
	for i := 8; i < 20; i++ {
		y.Set(i, 0, math.NaN())
	}
	y.Set(19, 1, math.NaN())
	writeMatrix(t, "Y.npy", y, nil)
	r := runJSON[heldOutResult](t, "cv --split rolling --folds 2 --ratios 0.1 --allow-missing --predictions P.npy --x X.npy --y Y.npy", "")
	if r.HeldOutByResponse[0] != nil || r.HeldOutRMSE[0] != nil {
		t.Error("a response with no held-out value has figures")
	}
	observed, predicted := mat.Col(nil, 1, y)[:19], mat.Col(nil, 1, readTable(t, "P.npy").Matrix())
	misses := floats.Distance(observed[8:], predicted[8:19], 2)
	floats.AddConst(-stat.Mean(observed, nil), observed)
	Near(t, "RMSE", *r.HeldOutRMSE[1], misses/math.Sqrt(11), 1e-9)
	Near(t, "R²", *r.HeldOutByResponse[1], 1-misses*misses/floats.Dot(observed[8:], observed[8:]), 1e-9)
}

// Each response's RMSE must be that of the predictions, and together they must give the pooled error, for every method.
func TestHeldOutFiguresAgreeOnEverySplit(t *testing.T) {
	_, y := inFolderWithData(t)
	writeText(t, "one.json", `[{"train": [0,1,2,3,4,5,6,7,8,9,10,11], "test": [19,15,16]}]`)
	for split, unheld := range map[string]int{"--split rolling --folds 3 --gap 1": 5, "--split blocks --gap 2": 0, "--splits one.json": 17, "--repeats 3": 0} {
		for _, method := range []string{"--ratios 0.1", "--ratios 0.1 --route subspace", "--method rrr --ridge 1", "--method rrr --select 3"} {
			line := "cv --predictions P.csv " + split + " " + method + data
			rmse := runJSON[heldOutFigures](t, line, "").RMSE
			if method == "--ratios 0.1" {
				Near(t, line, floats.Dot(rmse, rmse)/4, runJSON[cvResult](t, line, "").MSE[0], 1e-4)
			}
			misses := mat.DenseCopyOf(readTable(t, "P.csv").Matrix())
			misses.Sub(misses, y)
			column := slices.DeleteFunc(mat.Col(nil, 1, misses), math.IsNaN)
			if len(column) != 20-unheld {
				t.Errorf("%s predicts %d rows", line, len(column))
			}
			if split != "--repeats 3" {
				Near(t, line, rmse[1], floats.Norm(column, 2)/math.Sqrt(float64(len(column))), 1e-3)
			}
		}
	}
}

func TestBadSplitsAreRefused(t *testing.T) {
	inFolderWithData(t)
	for name, text := range map[string]string{
		"leak.json": `[{"train": [0,1,2], "test": [2]}]`, "twice.json": `[{"train": [0,0], "test": [2]}]`, "far.json": `[{"train": [0], "test": [20]}]`,
		"empty.json": `[{"train": [0,1]}]`, "keys.json": `[{"training": [0], "test": [1]}]`, "none.json": `[]`, "two.txt": strings.Repeat("a\nb\n", 10),
		"null.json": `[{"train": [1,null], "test": [2]}]`,
	} {
		writeText(t, name, text)
	}
	for flags, says := range map[string]string{
		"--splits leak.json": "both trains on row 2", "--splits twice.json": "twice", "--splits far.json": "0 to 19", "--splits empty.json": "none to hold out",
		"--splits keys.json": "JSON list", "--splits none.json": "no splits", "--splits null.json": "null", "--groups two.txt": "5 folds of 2 groups", "--groups a": "--group-column",
		"--group-column a": "not a whole number", "--group-column a:b": "must be one", "--gap 1": "--split rolling", "--split rolling --repeats 2": "not random",
		"--split rolling --gap 9": "smaller gap", "--split time": "random, blocks or rolling", "--fold-ids two.txt --split blocks": "fold-ids",
	} {
		if got := run(t, "cv "+flags+data); got.status == 0 || !strings.Contains(got.stderr, says) {
			t.Errorf("%s: %+v, want %q", flags, got, says)
		}
	}
}
