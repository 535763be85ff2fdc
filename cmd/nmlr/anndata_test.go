package main

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// inFolderWithAnnData has files that anndata and h5py wrote, the same matrices in .npy, and some of obs as text.
func inFolderWithAnnData(t *testing.T) {
	fixtures := Must(filepath.Abs("../../internal/files/formats/h5ad/testdata"))(t)
	t.Chdir(t.TempDir())
	for _, name := range []string{"x.npy", "y.npy", "cells.h5ad.gz", "v3.h5.gz"} {
		contents := Must(os.ReadFile(filepath.Join(fixtures, name)))(t)
		name, isPacked := strings.CutSuffix(name, ".gz")
		if isPacked {
			contents = Must(io.ReadAll(Must(gzip.NewReader(bytes.NewReader(contents)))(t)))(t)
		}
		Check(t, os.WriteFile(name, contents, 0o600))
	}
	texts := map[string]string{"z.csv": "cluster,age\n", "kind.csv": "kind\n", "donor.csv": "donor\n", "weights.csv": "weight\n"}
	for i := range 24 {
		texts["z.csv"] += fmt.Sprintf("k%d,%v\n", i/8, float64(i)/2)
		texts["kind.csv"] += []string{"B", "T", "NK"}[i%3] + "\n"
		texts["donor.csv"] += fmt.Sprintln(i / 4)
		texts["weights.csv"] += fmt.Sprintln(i + 1)
	}
	for name, text := range texts {
		Check(t, os.WriteFile(name, []byte(text), 0o600))
	}
}

func TestOneAnnDataFilePosesTheProblem(t *testing.T) {
	inFolderWithAnnData(t)
	predictions := func(fit, predict string) *mat.Dense {
		runOnLayout(t, fileLayout{}, fit+" --tol 1e-10 --out model.npz")
		runOnLayout(t, fileLayout{}, "predict --model model.npz --out predicted.csv "+predict)
		return mat.DenseCopyOf(readTable(t, "predicted.csv").Matrix())
	}
	const fit, cv = "fit --ratio 0.1 ", "cv --ratios 0.9,0.3,0.05 --folds 3 "
	for _, c := range []struct{ fit, predict, plainFit, plainPredict string }{
		{fit + "--x v3.h5 --y y.npy", "--x v3.h5", fit + "--x x.npy --y y.npy", "--x x.npy"},
		{fit + "--x cells.h5ad/layers/dense --y cells.h5ad/obsm/y --memory 64", "--x cells.h5ad/layers/csc", fit + "--x x.npy --y y.npy", "--x x.npy"},
		{
			fit + "--x cells.h5ad --y cells.h5ad/obsm/protein --covariates cells.h5ad/obs/cluster,age --categorical cluster --weights cells.h5ad/obs/g0", "--x cells.h5ad",
			fit + "--x x.npy --y y.npy --covariates z.csv --weights weights.csv", "--x x.npy --covariates z.csv",
		},
		{
			fit + "--family multinomial --data cells.h5ad/layers/csc --responses kind --covariate-columns cluster,age", "--x cells.h5ad/layers/dense",
			fit + "--family multinomial --x x.npy --y kind.csv --covariates z.csv", "--x x.npy --covariates z.csv",
		},
		{cv + "--x cells.h5ad --y cells.h5ad/obsm/y --group-column donor", "--x cells.h5ad", cv + "--x x.npy --y y.npy --groups donor.csv", "--x x.npy"},
	} {
		if got, want := predictions(c.fit, c.predict), predictions(c.plainFit, c.plainPredict); !mat.EqualApprox(got, want, 1e-6) {
			t.Errorf("%s: the first predictions are %v, want %v", c.fit, got.RawRowView(0), want.RawRowView(0))
		}
	}
	runOnLayout(t, fileLayout{}, fit+"--data cells.h5ad --responses age,sick --out model.npz")
	runOnLayout(t, fileLayout{}, "score --model model.npz --data cells.h5ad --responses age,sick")
	if got := run(t, fit+"--x cells.h5ad/X --y y.npy --out cells.h5ad"); !strings.Contains(got.stderr, "it is the input") {
		t.Errorf("writing over the file gave %v", got)
	}
}
