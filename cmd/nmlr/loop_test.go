package main

import (
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func TestPath(t *testing.T) {
	inFolderWithData(t)
	fits := runJSON[pathResult](t, "path --count 9 --min-ratio 0.001 --max-rank 2"+data,
		"lambda_max fits lambda objective gap iterations rank rank_lower rank_upper").Fits
	if fits[0].Rank != 0 || fits[len(fits)-1].Rank != 2 || len(fits) == 9 {
		t.Errorf("got %+v", fits)
	}
	checkPlots(t, "path"+data)
	checkPlots(t, "path --ratios 1,0"+data)
}

func TestGridOfLambdasKeepsEveryDigit(t *testing.T) {
	inFolderWithData(t)
	const grid = " --lambdas 3.141592653589793,0.7,0.1"
	want := []float64{3.141592653589793, 0.7, 0.1}
	var onPath []float64
	for _, fit := range runJSON[pathResult](t, "path"+grid+data, "fits").Fits {
		onPath = append(onPath, fit.Lambda)
	}
	validated := runJSON[cvResult](t, "cv"+grid+data, "lambdas").Lambdas
	if !slices.Equal(onPath, want) || !slices.Equal(validated, want) {
		t.Errorf("path has %v and cv %v, want %v", onPath, validated, want)
	}
	for _, bad := range []string{"path --lambdas -1", "path --ratios 1" + grid, "path --count 2" + grid, "cv --method rrr" + grid} {
		if got := run(t, bad+data); got.status != 2 {
			t.Errorf("%s: got %+v", bad, got)
		}
	}
}

func TestCrossValidateSaveAndPredict(t *testing.T) {
	x, y := inFolderWithData(t)
	Check(t, os.WriteFile("folds.txt", []byte(strings.Repeat("1\n2\n3\n4\n", 5)), 0o600))
	Check(t, os.WriteFile("weights.txt", []byte(strings.Repeat("1\n2\n", 10)), 0o600))
	result := runJSON[cvResult](t, "cv --fold-ids folds.txt --weights weights.txt --choose 1se --out model.npz"+data, "lambdas mse se lambda_min lambda_1se")
	prob := Must(engine.New(t.Context(), x, y, engine.Options{Weights: slices.Repeat([]float64{1, 2}, 10)}))(t)
	want := Must(prob.CrossValidate(t.Context(), engine.CVOptions{FoldIDs: slices.Repeat([]int{1, 2, 3, 4}, 5)}))(t)
	if !slices.Equal(result.MSE, want.MSE) || result.Fit.Lambda != want.Lambda1SE {
		t.Errorf("got %+v, want %+v", result, want)
	}
	predicted := Must(Must(prob.Fit(t.Context(), want.Lambda1SE))(t).Predict(x))(t)

	shuffled := mat.NewDense(20, 7, nil)
	for to, from := range []int{5, 4, 0, 0, 3, 2, 1} {
		shuffled.SetCol(to, mat.Col(nil, from, x))
	}
	writeMatrix(t, "shuffled.csv", shuffled, strings.Fields("f e a extra d c b"))
	for _, input := range []string{"X.csv", "X.npy", "shuffled.csv"} {
		got := run(t, "predict --model model.npz --x "+input)
		Check(t, os.WriteFile("stdout.csv", []byte(got.stdout), 0o600))
		runJSON[predictResult](t, "predict --model model.npz --out Yhat.npy --x "+input, "n p q")
		NearMatrix(t, input+" to standard output", readTable(t, "stdout.csv").Matrix(), predicted, 0)
		NearMatrix(t, input+" to a file", readTable(t, "Yhat.npy").Matrix(), predicted, 0)
	}
	if got := run(t, "predict --model model.npz --x Y.csv"); got.status != 1 || !strings.Contains(got.stderr, `missing: "a", "b"`) {
		t.Errorf("with the wrong columns: %+v", got)
	}
	if got := run(t, "cv --ratios 0.9,0.8"+data); !strings.Contains(got.stderr, "bottom end of the grid") {
		t.Errorf("on a short grid: %+v", got)
	}
	checkPlots(t, "cv"+data)
}

func TestFactorsMultiplyToB(t *testing.T) {
	x, _ := inFolderWithData(t)
	const files = " --coef B.csv --x-loadings left.csv --y-loadings right.tsv --scores scores.npy "
	values := runJSON[fitResult](t, "fit --rank 2"+data+strings.ReplaceAll(files, ".tsv", ".csv"), "").SingularValues
	left, right := readTable(t, "left.csv"), readTable(t, "right.csv")
	NearMatrix(t, "B", Product(left.Matrix(), mat.NewDiagDense(2, values), right.Matrix().T()), readTable(t, "B.csv").Matrix(), 1e-14)
	NearMatrix(t, "scores", readTable(t, "scores.npy").Matrix(), Product(Centred(x), left.Matrix()), 1e-14)
	if left.Columns[1] != "factor2" || left.Rows[0] != "a" || right.Rows[3] != "u" {
		t.Errorf("names: %+v, %+v", left, right)
	}
	if got := run(t, "fit --rank 0"+data+files); got.status != 0 {
		t.Errorf("at rank 0: %+v", got)
	}
}
