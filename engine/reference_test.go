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

func TestReferenceRanksAreCertified(t *testing.T) {
	eachReference(t, engine.Options{}, func(t *testing.T, ref Reference, prob *engine.Problem) {
		for _, want := range ref.Fits {
			point := Must(prob.Solve(t.Context(), want.Ratio*ref.LambdaMax, nil))(t)
			if point.RankLower != want.Rank || point.RankUpper != want.Rank {
				t.Errorf("ratio %g: proved %d ≤ rank ≤ %d, want %d", want.Ratio, point.RankLower, point.RankUpper, want.Rank)
			}
			if lower, upper := prob.RankBounds(point.Lambda); lower > want.Rank || upper < want.Rank {
				t.Errorf("ratio %g: with no solve %d ≤ rank ≤ %d, but it is %d", want.Ratio, lower, upper, want.Rank)
			}
		}
	})
}

func TestReferenceRules(t *testing.T) {
	eachReference(t, engine.Options{}, func(t *testing.T, ref Reference, prob *engine.Problem) {
		for _, want := range ref.Rules {
			anchor := Must(prob.Anchor(t.Context(), want.AnchorRatio*prob.LambdaMax()))(t)
			got := Must(anchor.Bounds(want.Ratio * prob.LambdaMax()))(t)
			if got.PSR != want.PSR || got.PSRi != want.PSRi || got.PSRfn != want.PSRfn || got.PSRPlus != want.PSRPlus ||
				got.Lower > want.Rank || got.Upper < want.Rank || got.Upper > want.PSRPlus {
				t.Errorf("got %+v, want %+v", got, want)
			}
		}
	})
}

func TestReferenceBreakpoints(t *testing.T) {
	var solves []int
	eachReference(t, engine.Options{}, func(t *testing.T, ref Reference, prob *engine.Problem) {
		for _, want := range ref.Breakpoints {
			fit := Must(prob.FitRank(t.Context(), want.Rank))(t)
			// The reference ratios are rounded to nine decimals.
			ratio, below := fit.Lambda/ref.LambdaMax, fit.Target.NextLambda/ref.LambdaMax
			if ratio < want.Ratio-1e-9 || ratio > want.Ratio*1.001 || below > want.Ratio+1e-9 ||
				fit.Rank != want.Rank || !fit.Certified() || !fit.Target.Proved {
				t.Errorf("want %+v, got ratio %.9f: %+v, %+v", want, ratio, fit.Result, fit.Target)
			}
			solves = append(solves, fit.Target.Solves)
		}
	})
	checkMedianSolves(t, solves)
}

func TestReferenceCrossValidation(t *testing.T) {
	eachReference(t, engine.Options{}, func(t *testing.T, ref Reference, prob *engine.Problem) {
		n, _, _ := prob.Dims()
		opts := engine.CVOptions{FoldIDs: cyclicFolds(n, 5)}
		for _, ratio := range ref.CV.Ratios {
			opts.Lambdas = append(opts.Lambdas, ratio*prob.LambdaMax())
		}
		cv := Must(prob.CrossValidate(t.Context(), opts))(t)
		for i, want := range ref.CV.MSE {
			Near(t, fmt.Sprint("error at ratio ", ref.CV.Ratios[i]), cv.MSE[i], want, 1e-4)
		}
	})
}

func TestPathEqualsColdFitsInFewerIterations(t *testing.T) {
	eachReference(t, engine.Options{}, func(t *testing.T, _ Reference, prob *engine.Problem) {
		points, warm, cold := 0, 0, 0
		for point, err := range prob.Path(t.Context(), engine.PathOptions{}) {
			Check(t, err)
			alone := Must(prob.Solve(t.Context(), point.Lambda, nil))(t)
			Near(t, "objective", point.Objective, alone.Objective, engine.DefaultTol)
			if !point.Converged || point.RankLower > alone.RankUpper || point.RankUpper < alone.RankLower {
				t.Errorf("on the path %+v, alone %+v", point.Result, alone.Result)
			}
			points, warm, cold = points+1, warm+point.Iterations, cold+alone.Iterations
		}
		if t.Logf("%d iterations on the path, %d cold", warm, cold); points != 50 || warm >= cold {
			t.Errorf("%d points in %d iterations, against %d cold", points, warm, cold)
		}
	})
}
