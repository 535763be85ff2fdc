package engine_test

import (
	"fmt"
	"testing"

	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/linalg"
)

// eachReference runs a subtest on every real data set with every backend.
func eachReference(t *testing.T, opts engine.Options, test func(*testing.T, Reference, *engine.Problem)) {
	t.Helper()
	references := References(t)
	EachBackend(t, func(t *testing.T, backend linalg.Backend) {
		opts.Backend = backend
		for _, ref := range references {
			t.Run(ref.Name, func(t *testing.T) { test(t, ref, Must(engine.New(t.Context(), ref.X, ref.Y, opts))(t)) })
		}
	})
}

func TestReferenceFits(t *testing.T) {
	eachReference(t, engine.Options{}, func(t *testing.T, ref Reference, prob *engine.Problem) {
		Near(t, "λmax", prob.LambdaMax(), ref.LambdaMax, 1e-11)
		for _, want := range ref.Fits {
			fit := Must(prob.Fit(t.Context(), want.Ratio*ref.LambdaMax))(t)
			Near(t, fmt.Sprint("objective at ratio ", want.Ratio), fit.Objective, want.Objective, 1e-7)
			if fit.Rank != want.Rank || fit.Iterations > 60 || !fit.Converged {
				t.Errorf("ratio %g: %+v, want rank %d within 60 iterations", want.Ratio, fit.Result, want.Rank)
			}
			checkGap(t, Centred(ref.X), Centred(ref.Y), fit)
		}
	})
}

func TestReferenceSingularValues(t *testing.T) {
	eachReference(t, engine.Options{Tol: 1e-12}, func(t *testing.T, ref Reference, prob *engine.Problem) {
		for _, want := range ref.Fits {
			point := Must(prob.Solve(t.Context(), want.Ratio*ref.LambdaMax, nil))(t)
			if !point.Converged {
				t.Errorf("ratio %g stopped at a gap of %g", want.Ratio, point.Gap)
			}
			for i, value := range want.Leading {
				Near(t, fmt.Sprintf("σ%d at ratio %g", i+1, want.Ratio), point.SingularValues[i], value, 1e-3)
			}
		}
	})
}
