package subspace

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/reduce"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/linalg"
)

// plantInTwoParts returns a problem with a known solution at λ = 1, made of two that share no row or
// column. A block that starts in the first part never sees the second, which has `hidden` of B's directions.
func plantInTwoParts(rng Rand, hidden int) (whole Planted, firstPredictors int) {
	// Each of n, p and q is the least in some trials, for the three forms of the deterministic proof.
	sizes := []int{24, 30, 36}
	rng.Shuffle(3, func(i, j int) { sizes[i], sizes[j] = sizes[j], sizes[i] })
	part := func(n, p, q, rank, cluster int) Planted {
		theta, inactive := make([]float64, rank), make([]float64, min(n, p, q)-rank)
		for i := range theta {
			theta[i] = rng.LogUniform(1e-3, 10)
		}
		for i := range inactive {
			inactive[i] = 0.8 * rng.Float64()
			if i < cluster {
				inactive[i] = 1 - rng.LogUniform(1e-4, 1e-1)
			}
		}
		return rng.Plant(rng.Conditioned(n, p, rng.LogUniform(1, 20)), min(n, p), q, 1, theta, inactive)
	}
	first, second := part(sizes[0], sizes[1], sizes[2], 1+rng.IntN(4), rng.IntN(2)*rng.IntN(18)), part(3, 3, 3, hidden, rng.IntN(2))
	diagonal := func(a, b *mat.Dense) *mat.Dense {
		rows, cols := a.Dims()
		both := mat.NewDense(rows+3, cols+3, nil)
		both.Copy(a)
		both.Slice(rows, rows+3, cols, cols+3).(*mat.Dense).Copy(b)
		return both
	}
	whole = Planted{X: diagonal(first.X, second.X), Y: diagonal(first.Y, second.Y), B: diagonal(first.B, second.B), Lambda: 1, Rank: first.Rank + hidden}
	return whole, sizes[1]
}

// addRidge changes Y so that B is still the solution with that ridge α: XᵀR grows by αB. X must have full rank.
func addRidge(t *testing.T, p Planted, ridge float64) {
	t.Helper()
	var svd mat.SVD
	var change mat.Dense
	if !svd.Factorize(p.X.T(), mat.SVDThin) {
		t.Fatal("the SVD failed")
	}
	svd.SolveTo(&change, Scaled(ridge, p.B), svd.Rank(0))
	p.Y.Add(p.Y, &change)
}

// withCovariates returns the same problem with two more rows, which three collinear covariates explain.
func withCovariates(rng Rand, p Planted) (x, y, z *mat.Dense) {
	below := func(m *mat.Dense) *mat.Dense {
		var stacked mat.Dense
		_, cols := m.Dims()
		stacked.Stack(m, Scaled(10, rng.Normal(2, cols)))
		return &stacked
	}
	n, _ := p.X.Dims()
	return below(p.X), below(p.Y), below(mat.NewDense(n, 3, nil))
}

// falseClaims solves from a start that is blind to the second part, and counts the trials with a false gap or rank bound.
func falseClaims(t *testing.T, opts Options, skipProof bool) (wrong []string, certified int) {
	t.Helper()
	for seed := range uint64(150) {
		rng := NewRand(seed)
		p, visible := plantInTwoParts(rng, int(seed%3))
		spec, x, given := reduce.Spec{NoIntercept: true}, p.X, reduce.Data{Y: p.Y}
		if seed%5 < 2 {
			spec.Ridge = rng.LogUniform(1e-5, 1)
			addRidge(t, p, spec.Ridge)
		}
		if seed%5 == 1 || seed%5 == 2 {
			x, given.Y, given.Z = withCovariates(rng, p)
		}
		if given.X = x; seed%2 == 0 {
			given.X = Sparse(x)
		}
		prepared := Must(reduce.Prepare(t.Context(), given, spec, reduce.Settings{}))(t)
		route := Must(New(t.Context(), prepared, opts))(t)
		Check(t, route.FindTop(t.Context(), Goal{Tol: 1e-8, MaxRounds: 500}))
		Near(t, "λmax", route.Top().Lambda, SingularValues(Product(p.X.T(), p.Y))[0], 2e-10)

		blind := &Solution{left: linalg.NewMatrix(route.x.Cols, 8)}
		gaussian(linalg.Matrix{Data: blind.left.Data[:8*visible]}, rng.NormFloat64)
		route.skipProof = skipProof
		goal := Goal{Tol: rng.LogUniform(1e-9, 1e-1), MaxRounds: []int{2, 300, 300, 300}[rng.IntN(4)], ProofRounds: 100 * rng.IntN(4)}
		sol := Must(route.Solve(t.Context(), 1, blind, goal))(t)
		optimum := Objective(p.X, p.Y, p.B, 1) + spec.Ridge/2*math.Pow(mat.Norm(p.B, 2), 2)
		if sol.RankLower > p.Rank || sol.RankUpper < p.Rank || !(math.Abs(sol.Objective-optimum) <= sol.Gap*sol.Objective+1e-13*optimum) || sol.FailureProbability >= 1e-15 {
			wrong = append(wrong, fmt.Sprintf("seed %d: the rank is %d and the optimum %.12g, but %d to %d, and %.12g with gap %g",
				seed, p.Rank, optimum, sol.RankLower, sol.RankUpper, sol.Objective, sol.Gap))
		}
		if sol.RankLower == sol.RankUpper {
			certified++
		}
	}
	return wrong, certified
}

func TestNoBoundIsFalseUnderEitherProof(t *testing.T) {
	for _, opts := range []Options{{}, {Randomised: true}} {
		wrong, certified := falseClaims(t, opts, false)
		if t.Logf("%+v: %d of 150 certified", opts, certified); wrong != nil || certified < 60 {
			t.Errorf("%+v: %q", opts, wrong)
		}
	}
}

func TestSkippingTheProofGivesFalseBounds(t *testing.T) {
	wrong, _ := falseClaims(t, Options{}, true)
	if t.Logf("%d of 150 trials are wrong", len(wrong)); len(wrong) < 30 {
		t.Error("the trials are too easy to catch a missing proof")
	}
}

func TestTheChanceOfAFalseResultIsUnderWhatIsPromised(t *testing.T) {
	// P(χ²₈ < x) = e^(−x/2)·Σ_{k≥4} (x/2)^k/k!.
	half, term, sum := leastOverlap*leastOverlap/2, 1.0, 0.0
	for k := 1; k < 12; k++ {
		term *= half / float64(k)
		if k >= probes/2 {
			sum += term
		}
	}
	if chance := math.Exp(-half) * sum; chance > testChance || 2*(mostMisses+1)*testChance >= 1e-15 {
		t.Errorf("one test is wrong with probability %g", chance)
	}
}
