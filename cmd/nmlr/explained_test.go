package main

import (
	"fmt"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// writeExplained writes an X that is noise plus `size` times a mix of the covariates, and returns the flags that read it.
func writeExplained(t *testing.T, n, p, covariates int, noise, size float64) string {
	rng := NewRand(uint64(n))
	z := rng.Normal(n, covariates)
	var x mat.Dense
	x.Add(Scaled(noise, rng.Normal(n, p)), Scaled(size, Product(z, rng.Normal(covariates, p))))
	writeMatrix(t, "X.csv", &x, nil)
	writeMatrix(t, "Y.csv", rng.Normal(n, 40), nil)
	writeMatrix(t, "Z.csv", z, nil)
	return data + "--covariates Z.csv "
}

func TestCovariatesThatHoldMostOfX(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, shape := range [][3]int{{30, 50, 1}, {80, 20, 3}} {
		// What the covariates hold is taken out, so the fit does not depend on how much that is.
		want := runJSON[fitResult](t, "fit --ratio 0.5"+writeExplained(t, shape[0], shape[1], shape[2], 1, 0), "rank")
		for _, size := range []float64{1e3, 3e5} {
			command := "fit --ratio 0.5" + writeExplained(t, shape[0], shape[1], shape[2], 1, size) + "--route subspace"
			if got := run(t, command); got.status != 0 {
				if size < 3e5 || !strings.Contains(got.stderr, "covariates hold nearly all") || !strings.Contains(got.stderr, "--route core") {
					t.Fatalf("%v, size %g: %+v", shape, size, got)
				}
				command += " --route core"
			}
			got := runJSON[fitResult](t, command, "rank")
			Near(t, fmt.Sprint(shape, size, " objective"), got.Objective, want.Objective, 1e-7)
			if got.RankLower != want.Rank || got.RankUpper != want.Rank {
				t.Errorf("%v, size %g: %+v, want rank %d", shape, size, got.pointResult, want.Rank)
			}
		}
	}
}

func TestCovariatesThatHoldAllOfX(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, shape := range [][3]int{{30, 50, 1}, {80, 20, 3}} {
		files := writeExplained(t, shape[0], shape[1], shape[2], 0, 1)
		for _, flags := range []string{"--route core", "--route subspace", "--route subspace --standardize", "--ridge 1"} {
			for _, command := range []string{"fit --ratio 0.5", "fit --lambda 1e-3", "fit --rank 2", "cv --count 2"} {
				if got := run(t, command+files+flags); got.status != 0 || !strings.Contains(got.stderr, "nothing to explain") {
					t.Errorf("%v: %s %s: %+v", shape, command, flags, got)
				}
			}
			if got := runJSON[fitResult](t, "fit --lambda 1e-3"+files+flags, "rank"); got.RankUpper != 0 {
				t.Errorf("%v: %s: %+v", shape, flags, got.pointResult)
			}
		}
	}
}
