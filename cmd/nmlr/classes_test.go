package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nmlr-go/nmlr/internal/cli"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

const (
	classData = " --x X.csv --y classes.csv --family multinomial "
	labelData = " --x X.csv --y labels.csv --family binomial "
)

// cellTypes are in sorted order.
var cellTypes = []string{"B cell", "NK, \"dim\"", "T"}

func saveText(t *testing.T, path, text string) {
	t.Helper()
	Check(t, os.WriteFile(path, []byte(text), 0o600))
}

// linesOf has a header, unless that is "", and a line for each sample.
func linesOf(header string, classOf []int, line func(i, class int) string) string {
	var lines []string
	if header != "" {
		lines = append(lines, header)
	}
	for i, class := range classOf {
		lines = append(lines, line(i, class))
	}
	return strings.Join(lines, "\n") + "\n"
}

func quoted(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

// inFolderWithClasses moves to a new folder with X.csv, classes.csv, its indicators in onehot.csv, and labels.csv.
func inFolderWithClasses(t *testing.T) (x *mat.Dense, classOf []int, labels *mat.Dense) {
	t.Helper()
	const n = 60
	t.Chdir(t.TempDir())
	rng := NewRand(3)
	x, labels = rng.Normal(n, 4), mat.NewDense(n, 3, nil)
	latent, indicators := rng.Normal(n, 3), mat.NewDense(n, 3, nil)
	latent.Apply(func(i, j int, noise float64) float64 { return x.At(i, j) + noise/2 }, latent)
	labels.Apply(func(_, _ int, v float64) float64 { return max(math.Copysign(1, v), 0) }, latent)
	for i := range n {
		classOf = append(classOf, floats.MaxIdx(latent.RawRowView(i)))
		indicators.Set(i, classOf[i], 1)
	}
	writeMatrix(t, "X.csv", x, strings.Fields("a b c d"))
	writeMatrix(t, "labels.csv", labels, strings.Fields("red round ripe"))
	writeMatrix(t, "onehot.csv", indicators, cellTypes)
	saveText(t, "classes.csv", linesOf("cell type", classOf, func(_, class int) string { return quoted(cellTypes[class]) }))
	return x, classOf, labels
}

// referenceResponses makes labels and classes of a Y of numbers, as classes.json's fits had them.
func referenceResponses(y mat.Matrix) (labels, classes *mat.Dense) {
	const classCount = 4
	n, q := y.Dims()
	labels, classes = mat.NewDense(n, q, nil), mat.NewDense(n, 1, nil)
	standard := mat.NewDense(n, classCount, nil)
	for j := range q {
		column := mat.Col(nil, j, y)
		sorted := slices.Sorted(slices.Values(column))
		mean, deviation := stat.MeanStdDev(column, nil)
		for i, value := range column {
			if value > (sorted[(n-1)/2]+sorted[n/2])/2 {
				labels.Set(i, j, 1)
			}
			if j < classCount {
				standard.Set(i, j, (value-mean)/deviation)
			}
		}
	}
	for i := range n {
		classes.Set(i, 0, float64(floats.MaxIdx(standard.RawRowView(i))))
	}
	return labels, classes
}

func TestClassFitsOnRealFiles(t *testing.T) {
	for _, ref := range References(t) {
		var byFamily map[string]struct {
			LambdaMax float64 `json:"lambda_max"`
			Fits      []struct {
				Ratio, Objective float64
				Rank             int
			}
		}
		Check(t, json.Unmarshal(Must(os.ReadFile(DataPath(t, ref.Name, "classes.json")))(t), &byFamily))
		labels, classes := referenceResponses(readTable(t, DataPath(t, ref.Name, "Y.csv")).Matrix())
		for family, y := range map[string]*mat.Dense{"binomial": labels, "multinomial": classes} {
			path := t.TempDir() + "/Y.npy"
			writeMatrix(t, path, y, nil)
			for _, want := range byFamily[family].Fits {
				name := fmt.Sprintf("%s, %s at %v", ref.Name, family, want.Ratio)
				got := runJSON[classFitResult](t, fmt.Sprintf("fit --x %s --y %s --family %s --ratio %v", DataPath(t, ref.Name, "X.csv"), path, family, want.Ratio), "")
				Near(t, name+": λmax", got.LambdaMax, byFamily[family].LambdaMax, 1e-8)
				Near(t, name, got.Objective, want.Objective, 1e-6)
				if got.Rank != want.Rank || got.RankLower > want.Rank || got.RankUpper < want.Rank {
					t.Errorf("%s: rank %d in [%d, %d], want %d", name, got.Rank, got.RankLower, got.RankUpper, want.Rank)
				}
			}
		}
	}
}

func TestClassesSurviveFitPredictAndScore(t *testing.T) {
	x, classOf, _ := inFolderWithClasses(t)
	fit := runJSON[classFitResult](t, "fit --ratio 0.1 --out m.npz --coef B.npy"+classData, "family classes deviance deviance_explained")
	const given = " --model m.npz --x X.csv "
	predict := func(flags string) predictResult { return runJSON[predictResult](t, "predict"+given+flags, "") }
	probabilities, links, classes, top := predict(""), predict("--type link"), predict("--type class"), predict("--top 2")
	if !slices.Equal(fit.Classes, cellTypes) || !slices.Equal(probabilities.Columns, cellTypes) {
		t.Fatalf("the classes are %q, and then %q", fit.Classes, probabilities.Columns)
	}
	var product mat.Dense
	product.Mul(x, readTable(t, "B.npy").Matrix())
	deviance, confusion, text := 0.0, mat.NewDense(3, 3, nil), `"class"`+"\n"
	for i, class := range classOf {
		link := floats.AddTo(make([]float64, 3), product.RawRowView(i), fit.Intercept)
		best, logProbability := floats.MaxIdx(link), link[class]-floats.LogSumExp(link)
		second := 3 - best - floats.MinIdx(link)
		Near(t, "probability", probabilities.Predictions[i][class], math.Exp(logProbability), 1e-10)
		if !floats.EqualApprox(links.Predictions[i], link, 1e-10) || classes.Labels[i][0] != cellTypes[best] || !slices.Equal(top.Labels[i], []string{cellTypes[best], cellTypes[second]}) {
			t.Fatalf("row %d has links %v, but gets %v, %q and %q", i, link, links.Predictions[i], classes.Labels[i], top.Labels[i])
		}
		deviance, text = deviance-2*logProbability, text+quoted(cellTypes[best])+"\n"
		confusion.Set(class, best, confusion.At(class, best)+1)
	}
	if got := run(t, "predict --type class"+given); got.stdout != text {
		t.Errorf("the CSV of classes: %+v", got)
	}
	Near(t, "the fit's deviance", fit.Deviance, deviance, 1e-9)
	for _, y := range []string{"classes.csv", "onehot.csv"} {
		score := runJSON[classScoreResult](t, "score --plot confusion.svg"+given+"--y "+y, "mean_deviance precision_at classes")
		Near(t, "deviance", score.Deviance, deviance, 1e-10)
		Near(t, "accuracy", score.Accuracy, confusion.Trace()/60, 1e-12)
		if !slices.Equal(slices.Concat(score.Confusion...), confusion.RawMatrix().Data) {
			t.Errorf("%s: the confusion table is %v, want %v", y, score.Confusion, confusion.RawMatrix().Data)
		}
	}
	// The classes of new rows are matched by name, even if some are absent.
	saveText(t, "allT.csv", strings.Repeat("T\n", 60))
	Near(t, "accuracy on one class", runJSON[classScoreResult](t, "score --y allT.csv"+given, "").Accuracy, mat.Sum(confusion.ColView(2))/60, 1e-12)
}

func TestLabelsWithHoles(t *testing.T) {
	_, _, labels := inFolderWithClasses(t)
	labels.Set(4, 1, math.NaN())
	writeMatrix(t, "labels.csv", labels, strings.Fields("red round ripe"))
	fit := runJSON[classFitResult](t, "fit --ratio 0.1 --allow-missing --out m.npz"+labelData, "deviance_explained_by_response")
	const given = " --model m.npz --x X.csv "
	probabilities, decided := runJSON[predictResult](t, "predict"+given, ""), runJSON[predictResult](t, "predict --type class"+given, "")
	deviance, right := 0.0, 0.0
	for i, row := range probabilities.Predictions {
		for j, p := range row {
			if y := labels.At(i, j); !math.IsNaN(y) {
				deviance, right = deviance-2*math.Log(y*p+(1-y)*(1-p)), right+1-math.Abs(y-math.Round(p))
			}
			if decided.Predictions[i][j] != math.Round(p) {
				t.Fatalf("a probability of %v gives %v", p, decided.Predictions[i][j])
			}
		}
	}
	score := runJSON[classScoreResult](t, "score --y labels.csv"+given, "")
	Near(t, "the fit's deviance", fit.Deviance, deviance, 1e-9)
	Near(t, "mean deviance", score.MeanDeviance, deviance/179, 1e-10)
	Near(t, "accuracy", score.Accuracy, right/179, 1e-12)
}

func TestCVOfClassesReportsTheErrorOfItsPredictions(t *testing.T) {
	_, classOf, _ := inFolderWithClasses(t)
	for _, measure := range []string{"deviance", "accuracy", "precision@2"} {
		cv := runJSON[classCVResult](t, "cv --folds 3 --ratios 0.5,0.1,0.03 --predictions P.npy --plot cv.svg --measure "+measure+classData, "errors fold_errors lambda_1se")
		heldOut, want := mat.DenseCopyOf(readTable(t, "P.npy").Matrix()), 0.0
		for i, class := range classOf {
			switch row := heldOut.RawRowView(i); {
			case measure == "deviance":
				want -= 2 * math.Log(row[class])
			case measure == "accuracy" && floats.MaxIdx(row) != class, measure == "precision@2" && floats.MinIdx(row) == class:
				want++
			case measure == "precision@2":
				want += 0.5
			}
		}
		// The two come from separate solves.
		Near(t, measure, cv.Errors[slices.Index(cv.Lambdas, cv.Fit.Lambda)], want/60, 1e-3)
	}
}

func TestClassResultsNeverSpeakOfSquaredError(t *testing.T) {
	inFolderWithClasses(t)
	for _, files := range []string{classData, labelData} {
		y := strings.Fields(files)[3]
		for _, line := range []string{
			"fit --rank 1" + files, "path --count 3 --min-ratio 0.1" + files, "cv --ratios 0.5,0.1 --folds 3 --out m.npz" + files,
			"score --model m.npz --x X.csv --y " + y, "components --model m.npz --x X.csv",
		} {
			for _, form := range []string{"", " --json"} {
				got := run(t, line+form)
				says := func(word string) bool { return strings.Contains(got.stdout+got.stderr, word) }
				if got.status != cli.StatusDone || slices.ContainsFunc([]string{"R²", "r_squared", "MSE", "mse", "Y − XB", "NaN", "least-squares"}, says) {
					t.Errorf("%s: %+v", line+form, got)
				}
			}
		}
	}
}
