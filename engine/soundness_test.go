package engine

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/solve"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/rules"
)

// trial is a small problem, a λ, and a range known to hold the exact rank there.
type trial struct {
	name         string
	problem      *Problem
	lambda       float64
	lower, upper int
	// anchor is solved loosely, somewhere in [λ, λmax].
	anchor *Anchor
}

func randomDesign(rng Rand) (x *mat.Dense, rank int) {
	n, p := 1+rng.IntN(7), 1+rng.IntN(7)
	rank = min(n, p)
	switch rng.IntN(5) {
	case 0: // tied
		return rng.Conditioned(n, p, 1), rank
	case 1:
		return rng.Conditioned(n, p, rng.LogUniform(10, 1e6)), rank
	case 2:
		rank = 1 + rng.IntN(rank)
		return Product(rng.Normal(n, rank), rng.Normal(rank, p)), rank
	}
	return rng.Normal(n, p), rank
}

// plantedNearABreakpoint has singular values of B barely above 0 and of XᵀC barely under 1, some tied.
func plantedNearABreakpoint(rng Rand, x *mat.Dense, rankX, q int) Planted {
	size := min(rankX, q)
	theta := make([]float64, 1+rng.IntN(size))
	inactive := make([]float64, size-len(theta))
	for i := range theta {
		theta[i] = math.Pow(10, -float64(rng.IntN(6)))
	}
	for i := range inactive {
		inactive[i] = 1 - math.Pow(10, -float64(rng.IntN(6)))
	}
	values := SingularValues(x)
	return rng.Plant(x, rankX, q, rng.LogUniform(0.01, 10)*values[0]*values[rankX-1], theta, inactive)
}

// stacked returns the plain problem that is equal to one with a ridge.
func stacked(x, y *mat.Dense, ridge float64) (plainX, plainY *mat.Dense) {
	if ridge == 0 {
		return x, y
	}
	p, q := x.RawMatrix().Cols, y.RawMatrix().Cols
	plainX, plainY = new(mat.Dense), new(mat.Dense)
	plainX.Stack(x, mat.NewDiagDense(p, slices.Repeat([]float64{math.Sqrt(ridge)}, p)))
	plainY.Stack(y, mat.NewDense(p, q, nil))
	return plainX, plainY
}

func newTrial(t *testing.T, seed uint64) trial {
	rng := NewRand(seed)
	backends := Backends()
	opts := Options{NoIntercept: true, Backend: backends[rng.IntN(len(backends))], Tol: rng.LogUniform(1e-8, 1e-1)}
	if rng.IntN(2) == 0 {
		opts.Tol, opts.Plain = 1e-1, &PlainADMM{} // The default start is too good to be loose.
	}
	x, rankX := randomDesign(rng)
	n, _ := x.Dims()
	q := 1 + rng.IntN(6)
	tr := trial{name: fmt.Sprint("seed ", seed)}
	if seed%3 != 0 {
		planted := plantedNearABreakpoint(rng, x, rankX, q)
		tr.problem = Must(New(t.Context(), x, planted.Y, opts))(t)
		tr.lambda, tr.lower, tr.upper = planted.Lambda, planted.Rank, planted.Rank
	} else {
		y := rng.Normal(n, q)
		if rng.IntN(3) == 0 {
			y = rng.Conditioned(n, q, 1)
		}
		if seed%2 == 0 {
			opts.Ridge = rng.LogUniform(1e-6, 10)
		}
		tr.problem = Must(New(t.Context(), x, y, opts))(t)
		tr.lambda = tr.problem.LambdaMax() * []float64{1 - rng.LogUniform(1e-6, 1), rng.LogUniform(0.02, 1)}[rng.IntN(2)]
		plainX, plainY := stacked(x, y, opts.Ridge)
		tr.lower, tr.upper = ProvedRank(plainX, plainY, tr.lambda)
	}
	top := tr.problem.LambdaMax()
	lambda0 := []float64{top, top * (1 - rng.LogUniform(1e-15, 1e-3)), tr.lambda * (1 + 1e-6), tr.lambda * (1 + rng.LogUniform(1e-6, 1))}[rng.IntN(4)]
	accurate := accurateSolver(t, tr.problem)
	loose := Must(accurate.Converge(t.Context(), min(max(lambda0, tr.lambda), top), nil, solve.Goal{}))(t)
	tr.anchor = Must(tr.problem.newAnchor(loose.Anchor()))(t)
	return tr
}

func trialCount() uint64 {
	if testing.Short() {
		return 600
	}
	return 6000
}

func TestNoBoundIsEverFalse(t *testing.T) {
	known, informative := 0, 0
	for seed := range trialCount() {
		tr := newTrial(t, seed)
		check := func(what string, lower, upper int) {
			if lower > tr.upper || upper < tr.lower || lower > upper {
				t.Errorf("%s: %s says %d ≤ rank ≤ %d, but the rank is in [%d, %d]", tr.name, what, lower, upper, tr.lower, tr.upper)
			}
		}
		bounds := Must(tr.anchor.Bounds(tr.lambda))(t)
		check("the best of all bounds", bounds.Lower, bounds.Upper)
		check("a printed rule", 0, min(bounds.PSR, bounds.PSRi, bounds.PSRfn, bounds.PSRPlus))
		point := Must(tr.problem.Solve(t.Context(), tr.lambda, nil))(t)
		check("the fit", point.RankLower, point.RankUpper)
		for rank := range tr.problem.MaxRank() + 1 {
			if lo, hi := tr.problem.RankBracket(rank); tr.lambda < lo {
				check("the bracket", rank+1, math.MaxInt)
			} else if tr.lambda > hi {
				check("the bracket", 0, rank)
			}
		}
		for _, rule := range rules.All() {
			if lambda, ok, err := tr.anchor.Threshold(rule, max(tr.lower-1, 0)); err != nil || (ok && lambda < tr.lambda && tr.lower > 0) {
				t.Errorf("%s: %v proves rank < %d above %g, but not so at %g: %v", tr.name, rule, tr.lower, lambda, tr.lambda, err)
			}
		}
		if tr.lower == tr.upper {
			known++
		}
		if bounds.PSRPlus < tr.problem.MaxRank() {
			informative++
		}
	}
	t.Logf("the exact rank was known in %d trials, and PSR+ excluded some rank in %d", known, informative)
	if total := int(trialCount()); known < total*9/10 || informative < total/10 {
		t.Error("the trials have become too easy to pass")
	}
}

func TestIgnoringTheAnchorsErrorGivesFalseBounds(t *testing.T) {
	falseBounds := map[rules.Rule]int{}
	for seed := range uint64(600) {
		tr := newTrial(t, seed)
		exact := tr.anchor.anchor.Printed
		exact.Error = 0
		for _, rule := range rules.All() {
			if Must(exact.Ball(rule, tr.lambda))(t).Bound() < tr.lower {
				falseBounds[rule]++
			}
		}
	}
	if t.Logf("false bounds in 600 trials: %v", falseBounds); len(falseBounds) < len(rules.All()) {
		t.Error("the trials cannot catch a false bound of every rule")
	}
}
