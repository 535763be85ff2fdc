package main

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func TestARandomisedProofIsNeverCalledJustProved(t *testing.T) {
	t.Chdir(t.TempDir())
	rng := NewRand(1)
	x := rng.Normal(60, 50)
	writeMatrix(t, "X.csv", x, nil)
	writeMatrix(t, "Y.csv", rng.Response(x, 40, 2, 0.3), nil)
	const flags = data + "--route subspace --proof randomised"
	for _, command := range []string{"fit --ratio 0.5 --out model.npz", "fit --rank 1", "path --count 3 --min-ratio 0.3", "cv --count 3 --min-ratio 0.3", "rules"} {
		if got := run(t, command+flags); got.status != 0 || !strings.Contains(got.stdout, "proved by a randomised test") {
			t.Errorf("%s: %+v", command, got)
		}
	}
	model := Must(engine.LoadModel("model.npz"))(t)
	fit := runJSON[fitResult](t, "fit --ratio 0.5"+flags, "route proof failure_probability")
	if model.Route != engine.RouteSubspace || model.Proof != engine.ProofRandomised || !(model.FailureProbability > 0) || fit.FailureProbability != model.FailureProbability {
		t.Errorf("saved %+v, and printed %+v", model.Result, fit)
	}
	for _, bad := range []string{"--route fast", "--proof none"} {
		if got := run(t, "fit --ratio 0.5 "+bad+data); got.status != 2 {
			t.Errorf("%s: %+v", bad, got)
		}
	}
}

func TestARankThatOnlyLeastSquaresMeetsNamesTheRouteThatGivesIt(t *testing.T) {
	t.Chdir(t.TempDir())
	rng := NewRand(2)
	x := rng.Normal(60, 20)
	// The first Y has full rank, and the second has rank 2 exactly.
	for rank, y := range map[int]*mat.Dense{12: rng.Response(x, 12, 3, 0.3), 2: rng.Response(x, 9, 2, 0)} {
		writeMatrix(t, "X.csv", x, nil)
		writeMatrix(t, "Y.csv", y, nil)
		command := fmt.Sprint("fit --rank ", rank, data)
		if got := run(t, command+"--route subspace"); got.status != 1 || !strings.Contains(got.stderr, "use --route core") {
			t.Errorf("rank %d: %+v", rank, got)
		}
		var b mat.Dense
		Check(t, b.Solve(Centred(x), Centred(y)))
		fit := runJSON[fitResult](t, command+"--route core", "rank")
		Near(t, "R²", fit.Explained, math.Pow(mat.Norm(Product(Centred(x), &b), 2)/mat.Norm(Centred(y), 2), 2), 1e-9)
	}
}
