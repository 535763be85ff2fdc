package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/cli"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

const componentsKeys = "n p q rank axes names variances"

func TestComponentsAreVegans(t *testing.T) {
	var vegan struct {
		Variances    []float64 `json:"variances"`
		Loadings     []float64 `json:"first_y_loadings"`
		Correlations []float64 `json:"first_x_correlations"`
	}
	Check(t, json.Unmarshal(Must(os.ReadFile(DataPath(t, "yeast", "vegan.json")))(t), &vegan))
	files := " --x " + DataPath(t, "yeast", "X.csv") + " --y " + DataPath(t, "yeast", "Y.csv")
	t.Chdir(t.TempDir())
	runJSON[fitResult](t, "fit --method rrr --rank 10 --covariate-columns 1-3 --predictors 4-13 --out m.npz"+files, "")
	got := runJSON[componentsResult](t, "components --model m.npz --y-loadings v.csv --x-correlations c.csv"+files, componentsKeys+" shares")
	for k, variance := range vegan.Variances {
		Near(t, "a variance", got.Variances[k], variance, 1e-9)
	}
	loadings, correlations := mat.Col(nil, 0, readTable(t, "v.csv")), mat.Col(nil, 0, readTable(t, "c.csv"))
	sign := math.Copysign(1, floats.Dot(loadings, vegan.Loadings))
	floats.Scale(sign, loadings)
	floats.Scale(sign, correlations)
	if !floats.EqualApprox(loadings, vegan.Loadings, 1e-9) || !floats.EqualApprox(correlations, vegan.Correlations, 1e-9) {
		t.Errorf("loadings %v and correlations %v, want %+v", loadings, correlations, vegan)
	}
}

// writeComponentFiles writes files whose rows and columns are in different orders, with categories and a missing value in each.
func writeComponentFiles(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	rng := NewRand(2)
	x, y, turned, weights, meta := "id,a,b,c,soil,site\n", "id,r,s,u\n", "", "", ""
	for i := range 40 {
		a, b, c := rng.NormFloat64(), rng.NormFloat64(), fmt.Sprint(rng.NormFloat64())
		r, s, u := a+rng.NormFloat64(), fmt.Sprint(b-a+rng.NormFloat64()), float64(i%3)+rng.NormFloat64()
		if i == 4 {
			c = "NA"
		}
		if i == 9 {
			s = "NA"
		}
		x += fmt.Sprintf("s%d,%v,%v,%s,%s,%s\n", i, a, b, c, []string{"clay", "sand", "peat"}[i%3], []string{"north", "south"}[i%2])
		y += fmt.Sprintf("s%d,%v,%s,%v\n", i, r, s, u)
		turned = fmt.Sprintf("s%d,%v,%v,%s\n", i, u, r, s) + turned
		weights = fmt.Sprintf("s%d,%d\n", i, i%5) + weights
		meta = fmt.Sprintf("s%d,%s,%v\n", i, []string{"early", "late", "NA", "late"}[i%4], b) + meta
	}
	for name, text := range map[string]string{"X.csv": x, "Y.csv": y, "turned.csv": "id,u,r,s\n" + turned, "w.csv": "id,w\n" + weights, "meta.csv": "id,stage,depth\n" + meta} {
		Check(t, os.WriteFile(name, []byte(text), 0o600))
	}
}

func TestComponentsPairTheirFilesAsTheFitDid(t *testing.T) {
	writeComponentFiles(t)
	const shared = " --x X.csv --weights w.csv --drop-missing --out m.npz"
	fit := runJSON[fitResult](t, "fit --y Y.csv --allow-missing --ratio 0.05 --categorical soil,site --covariate-columns site --standardize --standardize-responses"+shared, "")
	for _, memory := range []string{"1GB", "1"} {
		got := runJSON[componentsResult](t, "components --model m.npz --x X.csv --y turned.csv --weights w.csv --drop-missing --scores s.csv --x-weights xw.csv --memory "+memory, componentsKeys)
		if got.N != 39 || got.Axes != "training" || len(got.Shares) != 3 || !floats.EqualApprox(got.Shares, fit.ByComponent, 1e-9) {
			t.Errorf("%+v, want the shares %v", got, fit.ByComponent)
		}
	}
	if scores, weights := readTable(t, "s.csv"), readTable(t, "xw.csv"); scores.Rows[4] != "s5" || scores.Columns[2] != "component3" || weights.Rows[3] != "soil=clay" {
		t.Errorf("the names are %v, %v and %v", scores.Rows, scores.Columns, weights.Rows)
	}
	if got := run(t, "components --model m.npz --x X.csv --drop-missing"); !strings.Contains(got.stderr, "--weights") || !strings.Contains(got.stdout, "training axes") {
		t.Errorf("without the weights: %+v", got)
	}
	if got := run(t, "components --model m.npz --x X.csv --drop-missing --y w.csv"); got.status == cli.StatusDone || !strings.Contains(got.stderr, "responses") {
		t.Errorf("with the wrong responses: %+v", got)
	}
}

func TestComponentsOfEmptySelectedAndOlderModels(t *testing.T) {
	fixture := Must(filepath.Abs("../../engine/testdata/model-v1.npz"))(t)
	inFolderWithData(t)
	runJSON[fitResult](t, "fit --ratio 1 --out m.npz"+data, "")
	if got := runJSON[componentsResult](t, "components --model m.npz --scores s.csv --x-correlations c.npy"+data, componentsKeys+" shares"); got.Rank != 0 {
		t.Errorf("at λmax: %+v", got)
	}
	runJSON[fitResult](t, "fit --method rrr --rank 2 --select 3 --out m.npz"+data, "")
	runJSON[componentsResult](t, "components --model m.npz --x-correlations c.csv"+data, componentsKeys)
	if rows := readTable(t, "c.csv").Rows; len(rows) != 6 {
		t.Errorf("after selection, the correlations are of %v", rows)
	}
	p, _ := Must(engine.LoadModel(fixture))(t).Dims()
	writeMatrix(t, "new.npy", NewRand(3).Normal(12, p), nil)
	got := run(t, "components --json --x new.npy --model "+fixture)
	if !strings.Contains(got.stdout, `"axes": "rows"`) || !strings.Contains(got.stderr, "come from the rows given") || strings.Contains(got.stdout, "shares") {
		t.Errorf("an older model: %+v", got)
	}
}

func TestComponentPlots(t *testing.T) {
	writeComponentFiles(t)
	runJSON[fitResult](t, "fit --x X.csv --y Y.csv --allow-missing --drop-missing --ratio 0.05 --categorical soil --ignore site --standardize-responses --out m.npz", "")
	const line = "components --model m.npz --x X.csv --y turned.csv --drop-missing "
	checkPlots(t, line+"--scree scree.svg")
	for flags, texts := range map[string][]string{
		"--colour soil --axes 3,1":              {">peat<", ">soil=sand<", ">u<", "component 3 ("},
		"--colour site --labels 2":              {">north<", ">2 of 6 predictors<"},
		"--colour site --memory 1":              {">north<"},
		"--colour s":                            {">missing<"},
		"--colour stage --colour-file meta.csv": {">early<", ">missing<"},
		"--colour depth --colour-file meta.csv": {">depth<"},
	} {
		got := run(t, line+"--plot plot.svg "+flags)
		for _, text := range texts {
			if got.status != cli.StatusDone || !strings.Contains(string(Must(os.ReadFile("plot.svg"))(t)), text) {
				t.Errorf("%s: no %s in the plot: %+v", flags, text, got)
			}
		}
	}
	Check(t, os.WriteFile("short.csv", []byte("id,stage\ns1,early\ns2,late\ns3,late\n"), 0o600))
	for flags, cause := range map[string]string{
		"--plot p.svg --colour stage --colour-file short.csv": "--pair-by name",
		"--colour soil": "needs --plot", "--plot p.svg --axes 1,4": "rank 3", "--plot p.svg --axes 2": "two different",
		"--plot p.svg --colour age": `no column named "age"`, "--plot p.svg --colour age --colour-file meta.csv": "age",
	} {
		if got := run(t, line+flags); got.status == cli.StatusDone || !strings.Contains(got.stderr, cause) {
			t.Errorf("%s: %+v", flags, got)
		}
	}
}
