package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func TestReducedRankIsLeastSquaresProjected(t *testing.T) {
	x, y := inFolderWithData(t)
	result := runJSON[fitResult](t, "fit --method rrr --rank 2 --coef B.csv"+data, "method ridge")
	var full, fitted, v, want mat.Dense
	var svd mat.SVD
	Check(t, full.Solve(Centred(x), Centred(y)))
	fitted.Mul(Centred(x), &full)
	svd.Factorize(&fitted, mat.SVDThin)
	svd.VTo(&v)
	want.Product(&full, v.Slice(0, 4, 0, 2), v.Slice(0, 4, 0, 2).T())
	checkClose(t, "B", readTable(t, "B.csv").Matrix(), &want)
	for k, value := range svd.Values(nil)[:2] {
		share := value / mat.Norm(Centred(y), 2)
		Near(t, "a component's share", result.ByComponent[k], share*share, 1e-9)
	}
	if result.Method != engine.MethodReducedRank || result.Proof != engine.ProofNone {
		t.Errorf("got %+v", result)
	}
	for _, line := range []string{"fit --rank 2", "cv"} {
		if got := run(t, line+" --method rrr"+data).stdout; !strings.Contains(got, "by construction") || strings.Contains(got, "prove") {
			t.Errorf("%s prints\n%s", line, got)
		}
	}
	checkPlots(t, "cv --method rrr"+data)
	checkPlots(t, "cv --method rrr --ridge 0 --max-rank 1"+data)
}

// Each fold's predictions must be those of a separate fit that never saw it.
func TestOutOfFoldPredictions(t *testing.T) {
	s := inFolderWithStudy(t)
	const columns, roles = "id a b c d dose age batch r s t", " --responses r:t --covariate-columns age,batch --categorical dose --standardize"
	s.save(t, "all.csv", columns)
	s.save(t, "train.csv", columns, rowsFrom(12, studyRows)...)
	s.save(t, "test.csv", columns, rowsFrom(0, 12)...)
	s.save(t, "folds.csv", "fold")
	const cv, trainingShare = "cv --data all.csv --fold-ids folds.csv --predictions oof.csv" + roles, 2.0 / 3
	check := func(fit string, mse float64) {
		t.Helper()
		outOfFold := mat.DenseCopyOf(readTable(t, "oof.csv").Matrix())
		runJSON[fitResult](t, "fit --data train.csv --out m.npz "+fit+roles, "")
		checkClose(t, fit, outOfFold.Slice(0, 12, 0, 3), predicted(t, "--x test.csv"))
		outOfFold.Sub(outOfFold, s.matrix(t, "r s t"))
		Near(t, fit, mat.Norm(outOfFold, 2)*mat.Norm(outOfFold, 2)/(studyRows*3), mse, 1e-6)
	}
	nuclear := runJSON[cvResult](t, cv+" --tol 1e-11 --ridge 3 --choose 1se", "held_out_r_squared_by_response r_squared_by_response covariate_coefficients")
	check(fmt.Sprint("--tol 1e-11 --ridge 2 --lambda ", nuclear.Lambda1SE*trainingShare), nuclear.MSE[slices.Index(nuclear.Lambdas, nuclear.Lambda1SE)])

	rrr := runJSON[reducedRankCVResult](t, cv+" --method rrr --ridges 0.3,3 --memory 1", "held_out_r_squared_by_response rank_min ridge_1se mse_by_ridge")
	check(fmt.Sprint("--method rrr --rank ", rrr.RankMin, " --ridge ", rrr.RidgeMin*trainingShare), rrr.MSE[slices.Index(rrr.Ridges, rrr.RidgeMin)][rrr.RankMin])
	if rows := readTable(t, "oof.csv").Rows; !slices.Equal(rows, s["id"]) {
		t.Errorf("the predictions' rows are %q", rows)
	}
}

func TestOnlyTheDefaultGridIsExtended(t *testing.T) {
	x, _ := inFolderWithData(t)
	writeMatrix(t, "Y.csv", NewRand(2).Response(x, 4, 2, 1e-5), nil)
	extended, fixed := runJSON[cvResult](t, "cv"+data, ""), runJSON[cvResult](t, "cv --count 50"+data, "")
	if len(fixed.Lambdas) != 50 || len(extended.Lambdas) <= 50 || len(extended.Ranks) != len(extended.Lambdas) || slices.Min(extended.MSE) >= slices.Min(fixed.MSE) {
		t.Errorf("the grids have %d and %d λ, with %d ranks", len(fixed.Lambdas), len(extended.Lambdas), len(extended.Ranks))
	}
	checkPlots(t, "cv"+data)
}

func TestTheTableSaysWhyTheGridEnds(t *testing.T) {
	x, _ := inFolderWithData(t)
	limited := runJSON[cvResult](t, "cv --max-rank 1"+data, "rank_limited stopped_early ranks_proved")
	if !limited.RankLimited || limited.Fit.Rank != 1 || slices.Max(limited.Ranks) != 1 || len(limited.RanksProved) != len(limited.Ranks) {
		t.Errorf("%+v", limited)
	}
	if got := run(t, "cv --max-rank 1"+data); !strings.Contains(got.stderr, "raise --max-rank") || !strings.Contains(got.stdout, "passes --max-rank") {
		t.Errorf("%+v", got)
	}
	writeMatrix(t, "Y.csv", NewRand(2).Response(x, 12, 1, 1), nil)
	if got := run(t, "cv"+data); !strings.Contains(got.stdout, "has turned up") || strings.Contains(got.stdout, "~") {
		t.Errorf("%+v", got)
	}
}

func TestFlagsThatAMethodWouldIgnoreAreRefused(t *testing.T) {
	inFolderWithData(t)
	for line, says := range map[string]string{
		"fit --rank 2 --method pls":                  "nuclear or rrr",
		"fit --ratio 0.1 --method rrr":               "give --rank",
		"fit --lambda 0 --route subspace":            "cannot take --route subspace",
		"path --ratios 0.5,0 --route subspace":       "cannot take --route subspace",
		"fit --rank 2 --method rrr --route subspace": "needs the core",
		"fit --rank 2 --ridge -1":                    "--ridge",
		"fit --rank 2 --method rrr --max-iter 1":     "closed form",
		"fit --rank 2 --method rrr --tol 1e-8":       "closed form",
		"cv --method rrr --max-iter 9 --route core":  "closed form",
		"cv --method rrr --tol 0.1 --route core":     "closed form",
		"rules --method rrr":                         "follows λ",
		"cv --method rrr --count 5":                  "no grid",
		"cv --method rrr --ridge 1 --ridges 1,2":     "ridges",
		"cv --method rrr --max-rank 0":               "at least 1",
		"cv --ridges 1,2":                            "for --method rrr",
	} {
		if got := run(t, line+data); got.status != 2 || !strings.Contains(got.stderr, says) {
			t.Errorf("%s: %+v, want %q", line, got, says)
		}
	}
}
