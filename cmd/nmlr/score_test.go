package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

const scoreKeys = "n p q rank mse r_squared rmse_by_response r_squared_by_response observed_by_response"

func checkScore(t *testing.T, got scoreResult, y, predicted mat.Matrix) {
	t.Helper()
	var misses mat.Dense
	misses.Sub(y, predicted)
	Near(t, "MSE", got.MSE, math.Pow(misses.Norm(2), 2)/float64(got.N*got.Q), 1e-10)
	Near(t, "R²", *got.RSquared, 1-math.Pow(misses.Norm(2)/Centred(y).Norm(2), 2), 1e-10)
	for j := range got.Q {
		Near(t, "a response's R²", *got.ByResponse[j], stat.RSquaredFrom(mat.Col(nil, j, predicted), mat.Col(nil, j, y), nil), 1e-10)
	}
}

func TestScoreIsThatOfThePredictions(t *testing.T) {
	x, y := inFolderWithData(t)
	var both mat.Dense
	both.Augment(y, x)
	writeMatrix(t, "both.csv", &both, strings.Fields("r s t u a b c d e f"))
	writeMatrix(t, "both.npy", &both, nil)
	for _, c := range []struct{ fit, score string }{
		{"--rank 2 --standardize-responses" + data, data},
		{"--rank 2" + data, "--x X.npy --y Y.npy --memory 100B"},
		{"--rank 2" + data, "--x X.csv --y both.csv"},
		{"--method rrr --rank 2 --select 3" + data, "--data both.csv --responses u,r:t"},
		{"--rank 2 --covariate-columns b" + data, "--data both.csv --responses r:u"},
		{"--rank 2 --covariate-columns 2 --x X.npy --y Y.npy", "--data both.npy --responses 1-4 --covariate-columns 6"},
	} {
		runJSON[fitResult](t, "fit --out m.npz "+c.fit, "")
		predict := "predict --model m.npz --out P.csv --x X.csv"
		if strings.Contains(c.fit, ".npy") {
			predict = "predict --model m.npz --out P.csv --x X.npy --covariate-columns 2"
		}
		runJSON[predictResult](t, predict, "")
		checkScore(t, runJSON[scoreResult](t, "score --model m.npz "+c.score, scoreKeys), y, readTable(t, "P.csv").Matrix())
	}
	checkPlots(t, "score --model m.npz --x X.npy --y Y.npy --covariate-columns 2")
}

func TestScoreOfTheOldestModel(t *testing.T) {
	path := Must(filepath.Abs("../../engine/testdata/model-v1.npz"))(t)
	model := Must(engine.LoadModel(path))(t)
	t.Chdir(t.TempDir())
	p, q := model.Dims()
	x, y := NewRand(1).Normal(30, p), NewRand(2).Normal(30, q)
	writeMatrix(t, "X.csv", x, model.XNames)
	writeMatrix(t, "Y.csv", y, model.YNames)
	checkScore(t, runJSON[scoreResult](t, "score --model "+path+data, scoreKeys), y, Must(model.Predict(x))(t))
}

func TestScorePairsRowsAndMatchesColumns(t *testing.T) {
	writeComponentFiles(t)
	fit := runJSON[fitResult](t, "fit --rank 2 --categorical soil,site --drop-missing --weights w.csv --out m.npz"+data, "")
	const score = "score --model m.npz --x X.csv --weights w.csv --drop-missing "
	got := runJSON[scoreResult](t, score+"--y Y.csv", scoreKeys+" response_names")
	Near(t, "R² on the training rows", *got.RSquared, fit.Explained, 1e-9)
	if turned := runJSON[scoreResult](t, score+"--y turned.csv", ""); got.N != 38 || !reflect.DeepEqual(got, turned) {
		t.Errorf("%+v, but in another order %+v", got, turned)
	}
	if holed := runJSON[scoreResult](t, score+"--y turned.csv --allow-missing", ""); holed.N != 39 || holed.Observed[1] != holed.Observed[0]-1 {
		t.Errorf("with a hole: %+v", holed)
	}
}

func TestScoreMessages(t *testing.T) {
	x, y := inFolderWithData(t)
	runJSON[fitResult](t, "fit --rank 2 --out m.npz"+data, "")
	writeMatrix(t, "other.csv", y, strings.Fields("r s T u"))
	writeMatrix(t, "twice.csv", x, strings.Fields("r s t u s v"))
	writeMatrix(t, "extra.csv", x, strings.Fields("r s t u w v"))
	holes := "r,s,t,u\n"
	for i := range 20 {
		holes += fmt.Sprintf("%v,NA,%v,%v\n", y.At(i, 0), y.At(i, 2), y.At(i, 3))
	}
	Check(t, os.WriteFile("holes.csv", []byte(holes), 0o600))
	for _, c := range []struct {
		flags  string
		status int
		says   string
	}{
		{"--y other.csv", 1, `it lacks "t"`},
		{"--y twice.csv", 1, `"s" repeats`},
		{"--y X.npy", 1, "the model has 4 responses"},
		{"--y extra.csv", 0, "ignoring 2 columns"},
		{"--y Y.npy", 0, "matched by position"},
		{"--y holes.csv --plot p.svg", 0, "20 missing values"},
		{"--y holes.csv --json", 0, "null"},
		{"--y Y.csv --plot p.jpg", 2, ".svg or .png"},
		{"", 2, "--y"},
	} {
		got := run(t, "score --model m.npz --x X.csv "+c.flags)
		if got.status != c.status || !strings.Contains(got.stdout+got.stderr, c.says) {
			t.Errorf("%s: %+v, want status %d and %q", c.flags, got, c.status, c.says)
		}
	}
}
