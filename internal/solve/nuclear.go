package solve

import (
	"context"
	"math"

	"github.com/nmlr-go/nmlr/rules"
)

// Nuclear is a solver of the nuclear-norm problem, which can also say much about the rank without solving.
type Nuclear interface {
	Solver
	// LambdaMax returns the least λ at which B = 0, rounded up.
	LambdaMax() float64
	// Bounds answers at once, from the work done so far.
	Bounds() Bounds
	// Bracket returns where to search for the λ at which the rank passes `rank`.
	Bracket(ctx context.Context, rank int) (Bracket, error)
	// Anchor solves at the lesser of λ₀ and λmax, for Shang and Kong's rank rules.
	Anchor(ctx context.Context, lambda0 float64) (*Anchor, error)
}

// Bounds is what is proved of the exact solution's rank with no solve.
type Bounds interface {
	// MaxRank is the most that the rank can be. It may rise at a λ so small that directions of X under the rounding level matter.
	MaxRank(lambda float64) int
	// RankFloor is the λ under which no rule can prove that rank, or 0.
	RankFloor(rank int) float64
	// RanksAt takes a λ from 0 to under λmax.
	RanksAt(lambda float64) (lower, upper int)
	// Crossing returns a range of λ: the rank is above `rank` everywhere under lo, and nowhere above hi.
	Crossing(rank int) (lo, hi float64)
	// TopAnchor returns the anchor at λmax, or an error where the rules do not hold.
	TopAnchor() (*Anchor, error)
}

// Bracket is the range of λ in which to search for a target rank. Above Hi, the rank is at most the target.
type Bracket struct {
	// At Lo the rank is proved to be at least RankAtLo, which exceeds the target. Lo is 0 if no such λ is known.
	Lo, Hi   float64
	RankAtLo int
	// Unbounded says that the solver proves no such lower bound, so that only solves can find Lo.
	Unbounded bool
}

// TieWidth is the relative distance under which two λ at which the rank changes count as one.
const TieWidth = 1e-6

// NewBracket takes a Crossing, and lower bounds on the singular values of XᵀY that are tight near a given λ.
func NewBracket(lo, hi float64, valuesNear func(lambda float64) []float64) Bracket {
	b := Bracket{Lo: lo * (1 - TieWidth/10), Hi: hi} // A λ just under the lower end is under every value of a tie.
	if lo > 0 {
		b.RankAtLo = rules.Lower(valuesNear(b.Lo), b.Lo)
	}
	return b
}

// Anchor is a solution at λ₀, from which the rules bound the rank at smaller λ.
type Anchor struct {
	Result
	// Printed is the paper's anchor. InRange is the same with the norm of only that part of Y which X can reach.
	Printed, InRange rules.Anchor
	// Bounds are those of the solver that made it.
	Bounds Bounds
}

// AnchorGoal goes on towards the square of the tolerance, since the rules widen with the square root of the gap.
func AnchorGoal(tol float64) Goal {
	const leastGap = 1e-18 // Rounding leaves nothing to gain under it.
	return Goal{Gap: max(tol*tol, leastGap), Effort: GreatEffort}
}

// Widened makes an upper bound on the rank, found on a core, hold for the caller's X. A core drops the directions of X that are
// under the rounding level, and at a tiny λ those could enter B. So a bound that is only the core's full rank rises to MaxRank(λ).
func Widened(b Bounds, upper int, lambda float64) int {
	if upper == b.MaxRank(math.Inf(1)) {
		return b.MaxRank(lambda)
	}
	return upper
}

// NuclearFallback is two such solvers of the same problem, as one.
type NuclearFallback struct {
	SolverFallback[Nuclear]
	// SecondIsQuick says that making the second takes only a moment, so that Bounds may do so.
	SecondIsQuick bool
}

// LambdaMax is the first solver's, which the second must keep to.
func (f *NuclearFallback) LambdaMax() float64 { return f.First.LambdaMax() }

// Bracket takes the first solver's answer, unless that gives way.
func (f *NuclearFallback) Bracket(ctx context.Context, rank int) (Bracket, error) {
	return Try(ctx, &f.Fallback, func(s Nuclear, _ error) (Bracket, error) { return s.Bracket(ctx, rank) })
}

// Anchor takes the first solver's answer, unless that gives way.
func (f *NuclearFallback) Anchor(ctx context.Context, lambda0 float64) (*Anchor, error) {
	return Try(ctx, &f.Fallback, func(s Nuclear, _ error) (*Anchor, error) { return s.Anchor(ctx, lambda0) })
}

// Bounds are the second solver's, which are the sharper, once it has been made.
func (f *NuclearFallback) Bounds() Bounds {
	if f.SecondIsQuick {
		_, _ = f.Second(context.Background()) // If that fails, the first solver's bounds still hold.
	}
	if second := f.second.Peek(); second != nil {
		return (*second).Bounds()
	}
	return f.First.Bounds()
}
