package engine_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// The shapes reach each way of the subspace route: with XP kept or not, and with Y's part factored from its Gram matrix or not.
func TestTheSubspaceRoutesGapHoldsOnTheOriginalData(t *testing.T) {
	certified, trials := 0, uint64(60)
	for seed := range trials {
		rng := NewRand(seed)
		n, p, q := 60+rng.IntN(200), 20+rng.IntN(200), []int{3, 25, 260}[seed%3]
		x := sparseDesign(rng, n, p, []float64{0.03, 0.2, 1}[rng.IntN(3)])
		spread := rng.LogUniform(1, 1e3)
		x = mapped(x, func(_, j int, v float64) float64 { return v * math.Pow(spread, float64(j)/float64(p)) })
		y := rng.Response(x, q, 1+rng.IntN(min(q, 12)), spread*rng.LogUniform(1e-3, 3))
		var given mat.Matrix = x
		if rng.IntN(3) > 0 {
			given = Sparse(x)
		}
		opts := engine.Options{Tol: rng.LogUniform(1e-10, 1e-2), MaxIter: []int{3, 6, 200}[rng.IntN(3)], Proof: []engine.Proof{"", engine.ProofRandomised}[rng.IntN(2)]}
		opts.Route = engine.RouteSubspace
		prob := Must(engine.New(t.Context(), given, y, opts))(t)
		lambda := rng.LogUniform(0.003, 1) * prob.LambdaMax()
		got := Must(prob.Fit(t.Context(), lambda))(t)
		want := Must(Must(engine.New(t.Context(), x, y, engine.Options{Route: engine.RouteCore, Tol: 1e-12}))(t).Fit(t.Context(), lambda))(t)
		gap := Gap(Centred(x), Centred(y), got.Coef(), Must(got.Dual(t.Context()))(t), lambda)
		if gap > got.Gap || math.Abs(got.Objective-want.Objective) > (got.Gap+want.Gap)*got.Objective || got.RankLower > want.RankUpper || got.RankUpper < want.RankLower {
			t.Errorf("seed %d: the gap is %g and the core gives %+v, but %+v", seed, gap, want.Result, got.Result)
		}
		if opts.MaxIter == 200 && !got.Converged {
			t.Errorf("seed %d did not converge: %+v", seed, got.Result)
		}
		if got.Certified() {
			certified++
		}
	}
	if t.Logf("%d of %d certified", certified, trials); certified < int(trials)/3 {
		t.Error("too few trials prove anything")
	}
}
