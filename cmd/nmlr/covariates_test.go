package main

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// study is a table of text, by column, from which the tests save files.
type study map[string][]string

const studyRows = 36

// inFolderWithStudy moves to a new folder, and returns samples with measurements a to d,
// responses r to t, an age, and categories. Each category also has dummies made here.
func inFolderWithStudy(t *testing.T) study {
	t.Helper()
	t.Chdir(t.TempDir())
	rng, s := NewRand(3), study{}
	x := rng.Normal(studyRows, 5)
	y := rng.Response(x, 3, 2, 0.3)
	add := func(name, format string, value float64) { s[name] = append(s[name], fmt.Sprintf(format, value)) }
	for i := range studyRows {
		for j, name := range strings.Fields("a b c d age") {
			add(name, "%v", x.At(i, j))
		}
		for j, name := range strings.Fields("r s t") {
			add(name, "%v", y.At(i, j)+float64(i%3*j)-float64(i%4))
		}
		add("id", "s%v", float64(i))
		add("fold", "%v", float64(i/12))
		add("weight", "%v", float64(1+i%5))
		for name, levels := range map[string][]string{"batch": {"batch 1", "batch 2", "none"}, "dose": {"0", "2.5", "10", "30"}, "chr": {"1", "2", "X", "Y"}} {
			s[name] = append(s[name], levels[i%len(levels)])
			for k := range levels {
				add(fmt.Sprint(name, k), "%v", map[bool]float64{true: 1}[k == i%len(levels)])
			}
		}
	}
	return s
}

// save writes some columns, with tabs if the name ends in .tsv, and those rows or else all.
func (s study) save(t *testing.T, path, columns string, rows ...int) {
	t.Helper()
	separator, names := ",", strings.Fields(columns)
	if strings.HasSuffix(path, ".tsv") {
		separator = "\t"
	}
	if rows == nil {
		rows = rowsFrom(0, studyRows)
	}
	lines := []string{strings.Join(names, separator)}
	for _, i := range rows {
		var cells []string
		for _, name := range names {
			cells = append(cells, s[name][i])
		}
		lines = append(lines, strings.Join(cells, separator))
	}
	Check(t, os.WriteFile(path, []byte(strings.Join(lines, "\n")+"\n"), 0o600))
}

func rowsFrom(from, to int) (rows []int) {
	for i := from; i < to; i++ {
		rows = append(rows, i)
	}
	return rows
}

func (s study) matrix(t *testing.T, columns string) *mat.Dense {
	t.Helper()
	s.save(t, "scratch.csv", "id "+columns)
	return mat.DenseCopyOf(readTable(t, "scratch.csv").Matrix())
}

func predicted(t *testing.T, line string) *mat.Dense {
	t.Helper()
	rows := runJSON[predictResult](t, "predict --model m.npz "+line, "predictions").Predictions
	return mat.NewDense(len(rows), len(rows[0]), slices.Concat(rows...))
}

func checkClose(t *testing.T, what string, got, want mat.Matrix) {
	t.Helper()
	if !mat.EqualApprox(got, want, 1e-6) {
		t.Errorf("%s: got\n%.6g\nwant\n%.6g", what, mat.Formatted(got, mat.Excerpt(3)), mat.Formatted(want, mat.Excerpt(3)))
	}
}

func TestCovariatesInAnyFormGiveOneFit(t *testing.T) {
	s := inFolderWithStudy(t)
	backwards := rowsFrom(0, studyRows)
	slices.Reverse(backwards)
	s.save(t, "X.csv", "id a b c d")
	s.save(t, "Y.csv", "id r s t")
	s.save(t, "w.csv", "weight")
	s.save(t, "dummies.csv", "age batch1 batch2")
	s.save(t, "Z.csv", "id age batch", backwards...)
	s.save(t, "first.csv", "batch age")
	s.save(t, "words.tsv", "id batch")
	s.save(t, "words.csv", "id batch")
	s.save(t, "lone.csv", "batch")
	s.save(t, "Xage.csv", "id a age b c d")
	s.save(t, "all.csv", "batch a b r s t age c d")
	writeMatrix(t, "Z.npy", s.matrix(t, "age batch1 batch2"), nil)
	for _, options := range []string{
		"--ratio 0.1 --tol 1e-13", "--ratio 0.1 --tol 1e-13 --ridge 2 --standardize --weights w.csv --memory 1",
		"--method rrr --rank 2 --ridge 1", "--ratio 0.1 --tol 1e-11 --route subspace",
	} {
		fit := "fit --out m.npz " + options
		want := runJSON[fitResult](t, fit+data+"--covariates dummies.csv", "covariate_coefficients covariate_names")
		wantFitted := predicted(t, "--x X.csv --covariates dummies.csv")
		for form, forPredict := range map[string]string{
			data + "--covariates Z.csv":                                            "--x X.csv --covariates Z.csv",
			data + "--covariates first.csv":                                        "--x all.csv",
			data + "--covariates Z.npy":                                            "--x X.csv --covariates Z.npy",
			"--x Xage.csv --y Y.csv --covariate-columns age --covariates lone.csv": "--x Xage.csv --covariates words.tsv",
			"--x Xage.csv --y Y.csv --covariate-columns 2 --covariates words.tsv":  "--x Xage.csv --covariate-columns age --covariates lone.csv",
			"--x Xage.csv --y Y.csv --covariate-columns 2 --covariates words.csv":  "--x all.csv --memory 1",
			"--data all.csv --responses r:t --covariate-columns batch,age":         "--x X.csv --covariates first.csv --categorical batch",
		} {
			Near(t, options+form, runJSON[fitResult](t, fit+" "+form, "").Objective, want.Objective, 1e-10)
			checkClose(t, options+form, predicted(t, forPredict), wantFitted)
		}
	}
}

func TestCovariatesWithNoNumber(t *testing.T) {
	s := inFolderWithStudy(t)
	s.save(t, "X.csv", "id a b c d")
	s.save(t, "Y.csv", "id r s t")
	s.save(t, "dummies.csv", "batch1 batch2")
	const fit = "fit --ratio 0.1 --tol 1e-12" + data + "--covariates "
	want := runJSON[fitResult](t, fit+"dummies.csv", "")
	for _, form := range []struct{ header, row, flags string }{
		{`"batch" "site"` + "\n", `"%[1]s" "%[2]s" "here"`, ""},
		{"batch_id,site\n", "%[2]s,here", ""},
		{"site;batch_id\n", "here;%[2]s", ""},
		{"", "%[2]s,here", " --covariates-header no"},
	} {
		text := form.header
		for i, id := range s["id"] {
			text += fmt.Sprintf(form.row+"\n", id, s["batch"][i])
		}
		Check(t, os.WriteFile("Z.txt", []byte(text), 0o600))
		Near(t, form.row, runJSON[fitResult](t, fit+"Z.txt"+form.flags, "").Objective, want.Objective, 1e-10)
	}
}

func TestResultsAgreeWithTheResiduals(t *testing.T) {
	s := inFolderWithStudy(t)
	s.save(t, "all.csv", "id a b c d age batch r s t")
	line := "fit --ratio 0.1 --ridge 3 --data all.csv --responses r:t --covariate-columns age,batch --out m.npz --coef B.csv"
	result := runJSON[fitResult](t, line, "method ridge r_squared_by_response explained_by_component categories")
	y, z, b := s.matrix(t, "r s t"), s.matrix(t, "age batch0 batch1 batch2"), readTable(t, "B.csv").Matrix()
	var fitted, ofZ, residual, left, gamma, score mat.Dense
	fitted.Mul(s.matrix(t, "a b c d"), b)
	ofZ.Mul(z, mat.NewDense(4, 3, slices.Concat(result.CovariateCoef...)))
	fitted.Apply(func(i, j int, v float64) float64 { return v + ofZ.At(i, j) + result.Intercept[j] }, &fitted)
	checkClose(t, "predictions", predicted(t, "--x all.csv"), &fitted)
	residual.Sub(y, &fitted)
	score.Mul(z.T(), &residual)
	checkClose(t, "Zᵀ × residual", &score, mat.NewDense(4, 3, nil))
	square := func(m mat.Matrix) float64 { return mat.Norm(m, 2) * mat.Norm(m, 2) }
	penalty := 3.0 / 2 * square(b)
	for _, value := range result.SingularValues {
		penalty += result.Lambda * value
	}
	Near(t, "objective", result.Objective, square(&residual)/2+penalty, 1e-9)
	Check(t, gamma.Solve(z, y))
	left.Mul(z, &gamma)
	left.Sub(y, &left)
	for j, got := range result.ByResponse {
		Near(t, "R²", got, 1-square(residual.ColView(j))/square(left.ColView(j)), 1e-9)
	}
	if summary := run(t, line).stdout; !strings.Contains(summary, ofWhatCovariatesLeave) || !strings.Contains(summary, `"batch=none"`) {
		t.Errorf("the summary is\n%s", summary)
	}
}

func TestCategoricalPredictorsEqualTheirDummies(t *testing.T) {
	s := inFolderWithStudy(t)
	const byHand = "batch0 batch1 batch2 a dose0 dose1 dose2 dose3 b chr0 chr1 chr2 chr3"
	s.save(t, "X.csv", "batch a dose b chr")
	s.save(t, "dummies.csv", "id "+byHand)
	s.save(t, "Y.csv", "r s t")
	s.save(t, "one.csv", "chr b dose a batch", 5)
	for _, options := range []string{"--ratio 0.05 --tol 1e-13", "--ratio 0.05 --tol 1e-13 --memory 1 --standardize", "--method rrr --rank 2 --ridge 1"} {
		fit := "fit --y Y.csv --out m.npz --coef B.csv " + options
		want := runJSON[fitResult](t, fit+" --x dummies.csv", "")
		wantFitted := predicted(t, "--x dummies.csv")
		Near(t, options, runJSON[fitResult](t, fit+" --x X.csv --categorical batch,dose,chr", "").Objective, want.Objective, 1e-11)
		checkClose(t, options, predicted(t, "--x X.csv --memory 1"), wantFitted)
		checkClose(t, options+", one row", predicted(t, "--x one.csv"), wantFitted.Slice(5, 6, 0, 3))
	}
	if names := readTable(t, "B.csv").Rows; strings.Join(names[2:8], " ") != "batch=none a dose=0 dose=2.5 dose=10 dose=30" {
		t.Errorf("B's rows are %q", names)
	}
}

func TestCategoriesInFilesWithNoNames(t *testing.T) {
	s := inFolderWithStudy(t)
	s.save(t, "Y.csv", "r s t")
	s.save(t, "dummies.csv", "a dose0 dose1 dose2 dose3 b age")
	x := s.matrix(t, "a dose b age")
	writeMatrix(t, "X.npy", x, nil)
	writeMatrix(t, "turned.npy", mat.DenseCopyOf(x.T()), nil)
	var entries []string
	for k, value := range x.RawMatrix().Data {
		if value != 0 {
			entries = append(entries, fmt.Sprintln(k/4+1, k%4+1, value))
		}
	}
	market := fmt.Sprintf("%%%%MatrixMarket matrix coordinate real general\n%d 4 %d\n%s", studyRows, len(entries), strings.Join(entries, ""))
	Check(t, os.WriteFile("X.mtx", []byte(market), 0o600))
	const fit = "fit --ratio 0.05 --tol 1e-12 --y Y.csv --out m.npz --x "
	want := runJSON[fitResult](t, fit+"dummies.csv --covariate-columns age", "")
	wantFitted := predicted(t, "--x dummies.csv")
	for _, file := range []string{"X.npy", "X.npy --memory 1", "turned.npy --x-transpose", "X.mtx"} {
		file += " --categorical 2 --covariate-columns 4"
		Near(t, file, runJSON[fitResult](t, fit+file, "").Objective, want.Objective, 1e-10)
		checkClose(t, file, predicted(t, "--x "+file), wantFitted)
	}
}

func TestMistakesWithCovariatesAreNamed(t *testing.T) {
	s := inFolderWithStudy(t)
	s.save(t, "X.csv", "id a b dose")
	s.save(t, "Y.csv", "id r s t")
	s.save(t, "Z.csv", "id age batch")
	s.save(t, "short.csv", "id age batch", rowsFrom(2, studyRows)...)
	s.save(t, "mixed.csv", "id chr")
	s["subject"] = s["batch"]
	s.save(t, "visits.csv", "subject a b")
	s.save(t, "ages.csv", "subject age")
	s["label"] = s["id"]
	s.save(t, "labels.csv", "id label")
	s["batch"][4] = "batch 9"
	s.save(t, "unseen.csv", "id age batch")
	s["batch"][4], s["dose"][1] = "NA", "7"
	s.save(t, "gap.csv", "id age batch")
	s.save(t, "new.csv", "id a b dose")
	const fit = "fit --ratio 0.1" + data
	runJSON[fitResult](t, fit+"--covariates Z.csv --categorical dose --out m.npz", "")
	runJSON[fitResult](t, fit+"--out plain.npz", "")
	for _, c := range []struct {
		line   string
		status int
		says   string
	}{
		{"predict --model m.npz --x X.csv", 1, `2 covariates that the data lacks: "age", "batch"`},
		{"predict --model m.npz --x X.csv --covariates unseen.csv", 1, `unseen.csv: line 6, column 3 ("batch"): the model has not seen the level "batch 9"`},
		{"predict --model m.npz --x new.csv --covariates Z.csv", 1, `new.csv: line 3, column 4 ("dose"): the model has not seen the level "7"`},
		{"predict --model m.npz --x X.csv --covariates gap.csv --drop-missing", 0, "dropped 1 of 36"},
		{"predict --model m.npz --x X.csv --covariates short.csv", 1, "--pair-by name"},
		{"predict --model m.npz --x X.csv --covariates Z.csv --categorical age", 1, "as a number"},
		{"predict --model plain.npz --x X.csv --covariates Z.csv", 1, "the model has none"},
		{fit + "--covariates gap.csv", 1, `gap.csv: line 6, column 3 ("batch"): the value is missing`},
		{fit + "--covariates gap.csv --drop-missing", 0, "35 samples"},
		{fit + "--covariates short.csv --pair-by name", 0, "34 samples"},
		{fit + "--covariates mixed.csv", 1, "--categorical"},
		{fit + "--covariates mixed.csv --categorical chr", 0, `"chr=X"`},
		{fit + "--covariates mixed.csv --covariates-categorical 1", 0, `"chr=X"`},
		{"fit --rank 1" + data + "--covariates X.csv", 0, "leave X nothing to explain"},
		{fit + "--covariates labels.csv", 1, "its own level"},
		{fit + "--covariates X.csv --covariate-columns a", 1, "two covariates"},
		{fit + "--covariate-columns a --predictors a,b", 1, "cannot be a covariate"},
		{fit + "--covariate-columns a,b,dose", 1, "there must be predictors"},
		{fit + "--categorical nothing", 1, `"nothing"`},
		{fit + "--categorical dose --predictors a,b", 1, "neither a predictor nor a covariate"},
		{fit + "--covariates Z.csv --coef Z.csv", 1, "it is the input"},
		{"fit --ratio 0.1 --x visits.csv --y Y.csv --covariates ages.csv", 1, "if it is ids, use --covariates-id subject"},
		{"fit --ratio 0.1 --x Z.csv --y Y.csv", 0, "name it in --categorical"},
	} {
		if got := run(t, c.line); got.status != c.status || !strings.Contains(got.stdout+got.stderr, c.says) {
			t.Errorf("%s: %+v, want status %d and %q", c.line, got, c.status, c.says)
		}
	}
}
