package main

import (
	"fmt"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/cli"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func inLevelsCase(t *testing.T, name string) {
	t.Helper()
	folder := t.TempDir()
	Check(t, os.CopyFS(folder, os.DirFS("testdata/levels/"+name)))
	t.Chdir(folder)
}

// writeCycle writes a header, if it is not empty, and then so many lines that repeat the given ones. # stands for the line's number.
func writeCycle(t *testing.T, path, header string, rows int, lines ...string) {
	t.Helper()
	all := slices.DeleteFunc([]string{header}, func(line string) bool { return line == "" })
	for i := range rows {
		all = append(all, strings.ReplaceAll(lines[i%len(lines)], "#", fmt.Sprint(i+1)))
	}
	Check(t, os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o600))
}

type levelsFit struct {
	RSquared   float64 `json:"r_squared"`
	Categories []categoryResult
}

func fitLevels(t *testing.T, flags string) levelsFit {
	t.Helper()
	return runJSON[levelsFit](t, "fit --ratio 0.01 "+flags, "r_squared")
}

func checkStderr(t *testing.T, line string, status int, parts ...string) outcome {
	t.Helper()
	got := run(t, line)
	lacks := slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(got.stderr, part) })
	if got.status != status || lacks || (parts == nil && got.stderr != "") {
		t.Errorf("%s: status %d and %q, want %d and %q", line, got.status, got.stderr, status, parts)
	}
	return got
}

func predictedBy(t *testing.T, flags string) mat.Matrix {
	t.Helper()
	if got := run(t, "predict --out predicted.csv "+flags); got.status != cli.StatusDone {
		t.Fatalf("%s: %+v", flags, got)
	}
	return readTable(t, "predicted.csv").Matrix()
}

func TestLevelsThatAreOneNumberStayApart(t *testing.T) {
	inLevelsCase(t, "levels-merged")
	const files = "--x x.csv --y y.csv --covariates "
	rows, _ := readTable(t, "x.csv").Dims()
	writeCycle(t, "words.csv", "id,group", rows, "s#,a", "s#,b", "s#,c", "s#,d")
	writeCycle(t, "commas.csv", "id;group", rows, "s#;2,5", "s#;2,50", "s#;2,500", "s#;3")
	writeCycle(t, "barcodes.csv", "id,group", rows, "s#,90071992547409921", "s#,90071992547409922", "s#,1E30", "s#,7")
	writeCycle(t, "bare.txt", "", rows, "007", "07", "7", "8")
	Check(t, os.WriteFile("across.csv", []byte("group"+strings.Repeat(",1.1,1.10,1.2,1.3", rows/4)+"\n"), 0o600))
	fitLevels(t, files+"words.csv --out words.npz")
	want := predictedBy(t, "--model words.npz --x x.csv --covariates words.csv")
	for z, levels := range map[string]string{
		"z.csv --categorical group":           "1.1 1.10 1.2 1.3",
		"z_wells.csv --categorical group":     "1D2 1E2 1A2 1B2",
		"z_zeros.csv --categorical group":     "01 1 2 3",
		"commas.csv --categorical group":      "2,5 2,50 2,500 3",
		"barcodes.csv --categorical group":    "7 90071992547409921 90071992547409922 1E30",
		"bare.txt --covariates-categorical 1": "007 07 7 8",
		"across.csv --covariates-transpose --covariates-header no --covariates-categorical 1": "1.1 1.10 1.2 1.3",
	} {
		got := fitLevels(t, files+z+" --out m.npz")
		if found := strings.Join(got.Categories[0].Levels, " "); found != levels || math.Abs(got.RSquared-0.8608) > 5e-5 {
			t.Errorf("%s: the levels %s, and R² %v", z, found, got.RSquared)
		}
		NearMatrix(t, z, predictedBy(t, "--model m.npz --x x.csv --covariates "+z), want, 1e-9)
	}

	writeCycle(t, "mixed.csv", "id,group", rows, "s#,1", "s#,02", "s#,1.0", "s#,TRUE")
	if got := fitLevels(t, files+"mixed.csv --categorical group").Categories[0].Levels; !slices.Equal(got, []string{"1", "2"}) {
		t.Errorf("the levels are %q", got)
	}
	fitLevels(t, files+"z.csv --categorical group --out m.npz")
	writeCycle(t, "other.csv", "id,group", rows, "s#,1.100")
	checkStderr(t, "predict --model m.npz --x x.csv --covariates other.csv", 1, `has not seen the level "1.100"`)
	writeMatrix(t, "z.npy", mat.NewDense(rows, 1, slices.Repeat([]float64{1.1}, rows)), nil)
	checkStderr(t, "predict --model m.npz --x x.csv --covariates z.npy", 1, "several levels", "as text")
}

func TestPredictorLevelsThatAreOneNumberStayApart(t *testing.T) {
	inFolderWithData(t)
	writeCycle(t, "numbers.csv", "v,size", 20, "1.1,0.#", "1.10,1.#", "2,#")
	writeCycle(t, "words.csv", "v,size", 20, "a,0.#", "b,1.#", "c,#")
	fitLevels(t, "--x numbers.csv --y Y.csv --categorical v --out numbers.npz")
	fitLevels(t, "--x words.csv --y Y.csv --categorical v --out words.npz")
	NearMatrix(t, "the predictions", predictedBy(t, "--model numbers.npz --x numbers.csv"), predictedBy(t, "--model words.npz --x words.csv"), 1e-9)
}

// merged.npz and its predictions are by a release that took 1D2 and 1E2 for the level 100.
func TestModelWithMergedLevelsStillPredicts(t *testing.T) {
	inLevelsCase(t, "levels-merged")
	const flags = "--model merged.npz --x x.csv --covariates z_wells.csv"
	NearMatrix(t, "the predictions", predictedBy(t, flags), readTable(t, "merged_predictions.csv").Matrix(), 1e-13)
	checkStderr(t, "predict "+flags, 0, `"1D2" and "1E2" are both taken as the model's level "100"`)
}

func TestAlikeLevelsAndNamesAreNamed(t *testing.T) {
	inLevelsCase(t, "level-spelling")
	const fit = "fit --x X.csv --y Y.csv --ratio 0.3 --out m.npz --covariates "
	checkStderr(t, fit+"Z.csv", 0, `"SOUTH" and "South"`)
	for _, pair := range [][2]string{{"South", "South."}, {"New York", "new_york"}, {"Zurich", "Zürich"}, {"lot 1", "lot1"},
		{"**South**", "South"}, {"<b>South</b>&nbsp;", "South"}} {
		writeCycle(t, "z.csv", "STRAIN", 6, pair[0], pair[1])
		checkStderr(t, fit+"z.csv --covariates-sep ,", 0, fmt.Sprintf("%q and %q", pair[0], pair[1]))
	}
	for _, pair := range [][2]string{{"A+", "A-"}, {"A*", "A"}, {"<LOD", "LOD"}, {"v1.12", "v11.2"}, {"か", "が"}, {"South", "North"}} {
		writeCycle(t, "z.csv", "STRAIN", 6, pair[0], pair[1])
		checkStderr(t, fit+"z.csv", 0)
	}
	for _, flag := range []string{"--categorical strain", "--categorical strian", "--covariates-categorical Strain"} {
		checkStderr(t, fit+"z.csv "+flag, 1, `did you mean "STRAIN"?`)
	}
	checkStderr(t, fit+"z.csv --categorical STRAIN", 0)
	writeCycle(t, "new.csv", "STRAIN", 6, "SOUTH")
	checkStderr(t, "predict --model m.npz --x X.csv --covariates new.csv", 1, `did you mean "South"?`)
}

func TestNumberedBatchesGetAdviceThatWorks(t *testing.T) {
	inLevelsCase(t, "numeric-batch")
	x := strings.Fields(string(Must(os.ReadFile("x.csv"))(t)))
	rows, codes := len(x)-1, []string{"s#,1", "s#,2", "s#,3", "s#,4"}
	writeCycle(t, "spaced.csv", "id,Seq Batch No", rows, "s#,101", "s#,205", "s#,206", "s#,310")
	writeCycle(t, "other.csv", "id,kiln", rows, codes...)
	writeCycle(t, "bare.txt", "", rows, "1", "2", "3", "4")
	for i := range rows {
		x[i+1] += fmt.Sprint(",", 1+i%4)
	}
	writeCycle(t, "both.csv", x[0]+",site", rows, x[1:]...)
	const files = "--y y.csv --x x.csv --covariates "
	for _, flags := range []string{files + "z.csv", files + "z_plate.csv", files + "spaced.csv", files + "other.csv", files + "bare.txt", "--y y.csv --x both.csv --covariate-columns site"} {
		warning := checkStderr(t, "fit --ratio 0.01 "+flags, 0, "gets one slope").stderr
		flags += " " + regexp.MustCompile(`--\S*categorical \S+`).FindString(warning)
		checkStderr(t, "fit --ratio 0.01 "+flags, 0)
		Near(t, flags, fitLevels(t, flags).RSquared, 0.7560, 1e-4)
	}
	for header, lines := range map[string][]string{"id,dose": codes, "id,batchSize": codes, "id,Age(years)": codes, "id,batch": codes[:2], "id,snp": {"s#,0", "s#,1", "s#,2"}, "id,kiln": {"s#,30", "s#,41", "s#,57"}} {
		writeCycle(t, "amounts.csv", header, rows, lines...)
		checkStderr(t, "fit --ratio 0.01 "+files+"amounts.csv", 0)
	}
}

func TestEmptyColumnGetsAdviceThatWorks(t *testing.T) {
	inLevelsCase(t, "numeric-batch")
	rows, _ := readTable(t, "x.csv").Dims()
	writeCycle(t, "blank.csv", "id,notes,more,batch", rows, "s#,,NA,a", "s#,,NA,b", "s#,,NA,c", "s#,,NA,d")
	for _, more := range []string{"", " --drop-missing"} {
		flags := "--y y.csv --x x.csv --covariates blank.csv" + more
		refusal := checkStderr(t, "fit --ratio 0.01 "+flags, 1, "2 columns with no value at all", `"notes"`).stderr
		flags += " " + regexp.MustCompile(`--.*`).FindString(refusal)
		Near(t, flags, fitLevels(t, flags).RSquared, 0.7560, 1e-4)
	}
}

func TestFoldThatHoldsAWholeLevelIsNamed(t *testing.T) {
	inLevelsCase(t, "fold-lacks-level")
	const cv = "cv --x x.csv --y y.csv --count 4 --covariates "
	checkStderr(t, cv+"z.csv --fold-ids folds.csv", 0, "for 3 levels", `"site=east" (fold 1)`)
	checkStderr(t, cv+"z.csv --fold-ids z.csv", 0, `"site=east" (fold "east")`)
	if got := run(t, cv+"z.csv --fold-ids folds_mixed.csv"); strings.Contains(got.stderr, "level") || !strings.Contains(got.stdout, "0.9814") {
		t.Errorf("with the levels spread: %+v", got)
	}
	rows, _ := readTable(t, "x.csv").Dims()
	writeCycle(t, "rare.csv", "id,kind,size", rows, append(slices.Repeat([]string{"s#,a,#.5"}, rows-1), "s#,b,0")...)
	checkStderr(t, "cv --method rrr --folds 3 --y y.csv --x rare.csv --categorical kind", 0, `for 1 level`, `"kind=b" (fold `)
}

func TestModelWithAnExtraLevelIsRefused(t *testing.T) {
	inLevelsCase(t, "model-extra-level")
	checkStderr(t, "predict --model bad.npz --x X.csv --covariates Z.csv", 1, "bad.npz", "not a whole nmlr model", "level")
}

func TestOwnDummiesAreNoDroppedDirection(t *testing.T) {
	inFolderWithData(t)
	writeCycle(t, "d.csv", "size,one,two,copy", 20, "#,a,u,#", "0.#,b,u,0.#", "#,c,v,#", "1.#,a,v,1.#", "#,b,v,#")
	writeCycle(t, "z.csv", "site", 20, "p", "q")
	for _, flags := range []string{"", "--no-intercept", "--standardize", "--covariates z.csv", "--covariates z.csv --no-intercept"} {
		for _, fit := range []string{"--method rrr --rank 2 ", "--lambda 0 "} {
			line := "fit --x d.csv --y Y.csv --categorical one,two " + fit + flags
			checkStderr(t, line+" --x-ignore copy", 0)
			checkStderr(t, line, 0, "drops 1 direction of X")
		}
	}
}

func TestFirstColumnThatRepeatsLateIsNotLostInSilence(t *testing.T) {
	t.Chdir(t.TempDir())
	const rows, levels = 3000, 1000
	rng := NewRand(2)
	writeMatrix(t, "X.npy", rng.Normal(rows, 2), nil)
	writeMatrix(t, "Y.npy", rng.Normal(rows, 2), nil)
	var lines []string
	for level := range levels {
		lines = append(lines, fmt.Sprintf("b%d,0.#", level))
	}
	writeCycle(t, "z.csv", "batch,age", rows, lines...)
	const flags = "--x X.npy --y Y.npy --covariates z.csv "
	checkStderr(t, "fit --ratio 0.5 "+flags, 0, "its values repeat", "--categorical", "--covariates-row-names no")
	for _, advice := range []string{"--categorical batch", "--covariates-row-names no"} {
		if got := fitLevels(t, flags+advice).Categories; len(got) != 1 || len(got[0].Levels) != levels {
			t.Errorf("%s: %d categories", advice, len(got))
		}
	}
}
