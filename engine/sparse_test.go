package engine_test

import (
	"encoding/json"
	"fmt"
	"os"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func TestSparseReferenceFits(t *testing.T) {
	for name, proof := range map[string]engine.Proof{"bibtex": engine.ProofDeterministic, "wordnet": engine.ProofDeterministic, "hypernym": engine.ProofRandomised} {
		read := func(file string) mat.Matrix {
			return Must(formats.Read(t.Context(), DataPath(t, name, file), table.Options{}))(t).Matrix()
		}
		var ref Reference
		Check(t, json.Unmarshal(Must(os.ReadFile(DataPath(t, name, "reference.json")))(t), &ref))
		routes := []engine.Route{engine.RouteSubspace}
		if name == "bibtex" {
			routes = append(routes, engine.RouteCore)
		}
		for _, route := range routes {
			prob := newProblem(t, read("X.mtx.gz"), read("Y.mtx.gz"), engine.Options{Route: route})
			Near(t, name+": λmax", prob.LambdaMax(), ref.LambdaMax, 2e-10)
			var point *engine.Point
			for _, want := range ref.Fits {
				point = Must(prob.Solve(t.Context(), want.Ratio*ref.LambdaMax, point))(t)
				Near(t, fmt.Sprint(name, ": objective at ratio ", want.Ratio), point.Objective, want.Objective, 1e-7)
				Near(t, name+": σ₁", point.SingularValues[0], want.Leading[0], 1e-3)
				chancy := point.FailureProbability > 0
				if point.Rank != want.Rank || !point.Certified() || !point.Converged || point.Proof != proof ||
					chancy != (proof == engine.ProofRandomised) || point.FailureProbability >= 1e-15 {
					t.Errorf("%s at ratio %g: %+v, want rank %d", name, want.Ratio, point.Result, want.Rank)
				}
			}
		}
	}
}
