package engine

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/internal/solve"
)

// RankTarget says how a search for a rank ended.
type RankTarget struct {
	// Rank is the rank asked for. The fit's own is lower where tied singular
	// values make the rank jump over it, or where the data allow no more.
	Rank int
	// NextLambda is within 0.1% under the fit's λ, and the rank there is proved
	// to be at least NextRank. Both are 0 if no higher rank was found. With missing
	// responses, a rank above Rank was found there, but no more than 1 can be proved.
	NextLambda float64
	NextRank   int
	// Proved says that the fit's RankUpper ≤ Rank, and that NextRank > Rank or,
	// at λ = 0, that no λ gives a higher rank.
	Proved bool
	// Solves counts the λ that took iterations.
	Solves int
}

// FitRank fits at a λ where the rank is at most `rank`, and exceeds it within
// 0.1% below. Rank 0 gives λmax. If no higher rank is found, it gives λ = 0,
// the minimum-norm least-squares fit. Target.Proved says whether all that is proved.
//
// The rank is not always monotone in λ. Where it passes `rank` more than once,
// the result is one of those crossings, and not always the one of largest λ.
//
// With missing responses, the rank just below is only found and not proved, and the search ends at 1e-4 λmax.
func (prob *Problem) FitRank(ctx context.Context, rank int) (*Fit, error) {
	point, err := prob.SolveRank(ctx, rank)
	if err != nil {
		return nil, err
	}
	return point.Fit(ctx)
}

// SolveRank is FitRank without the last pass over X.
func (prob *Problem) SolveRank(ctx context.Context, rank int) (*Point, error) {
	if err := checkRank(rank); err != nil {
		return nil, err
	}
	bracket, err := prob.nuclear.Bracket(ctx, rank)
	if err != nil {
		return nil, err
	}
	s := rankSearch{problem: prob, hi: bracket.Hi, RankTarget: RankTarget{Rank: rank, NextLambda: bracket.Lo, NextRank: bracket.RankAtLo}}
	switch {
	case bracket.Unbounded:
		return s.descend(ctx)
	case s.NextLambda > 0:
	case rank == 0:
		return s.atLambdaMax(ctx)
	default:
		// XᵀY has no more rank than this, unless rounding hides it.
		point, err := prob.Solve(ctx, 0, nil)
		if err != nil {
			return nil, fmt.Errorf("no λ gives a rank above %d, so the fit of that rank is least squares; %w", rank, err)
		}
		if point.Rank <= rank {
			s.Proved = point.RankUpper <= rank
			point.Target = &s.RankTarget
			return point, nil
		}
		s.NextLambda = lowestTargetRatio * prob.LambdaMax()
	}
	return s.run(ctx)
}

// descend walks down from λmax until the rank found passes the target, where no bound says that it will.
func (s *rankSearch) descend(ctx context.Context) (*Point, error) {
	const leastStep, mostStep = 0.9, 0.25
	const lowestRatio = 1e-4 // There is no least-squares fit to end on, and solves slow down as λ falls.
	s.trustsFoundRank = true
	lowest := lowestRatio * s.problem.LambdaMax()
	for lambda := s.problem.LambdaMax(); s.NextLambda == 0; {
		point, err := s.solve(ctx, lambda)
		if err != nil {
			return nil, err
		}
		s.record(point)
		if s.NextLambda == 0 && lambda <= lowest {
			point.Target = &s.RankTarget
			return point, nil
		}
		lambda = max(leastStep*min(point.solution.EntryLambda(s.Rank), lambda), mostStep*lambda, lowest)
	}
	return s.run(ctx)
}

const (
	// targetWidth is the relative width of the final bracket, a little under the promised 0.1%.
	targetWidth       = 9e-4
	lowestTargetRatio = 1e-20
	maxTargetSolves   = 60
)

// rankSearch narrows a bracket (NextLambda, hi] on the λ at which singular
// value Rank+1 of B appears. Each solve estimates that λ, exactly so at the
// root, and the secant method runs on the log of estimate/λ.
type rankSearch struct {
	RankTarget
	problem *Problem
	hi      float64
	// best is the solution at hi, once there is one; last warms the next solve.
	best, last *Point
	samples    []rootSample
	// straddle is a λ that proved too close to the root to certify; 0 for none yet.
	straddle float64
	// trustsFoundRank is for a solver that cannot prove a rank from below.
	trustsFoundRank bool
}

type rootSample struct{ logLambda, logMiss float64 }

func (s *rankSearch) run(ctx context.Context) (*Point, error) {
	for s.Solves < maxTargetSolves && !s.done() {
		narrow := s.hi <= s.NextLambda*(1+targetWidth) && s.best != nil
		lambda := s.nextTrial(narrow)
		point, err := s.solve(ctx, lambda)
		if err != nil {
			return nil, err
		}
		certain := point.RankUpper <= s.Rank || point.RankLower > s.Rank || (s.trustsFoundRank && point.Rank > s.Rank)
		if !certain && narrow {
			break
		}
		if !certain && s.straddle == 0 {
			s.straddle = lambda
			continue
		}
		s.record(point)
	}
	if s.best == nil {
		var err error
		if s.best, err = s.solve(ctx, s.problem.LambdaMax()); err != nil {
			return nil, err
		}
	}
	s.Proved = s.best.RankUpper <= s.Rank && s.NextRank > s.Rank && s.best.Lambda <= s.NextLambda*(1+targetWidth)
	s.best.Target = &s.RankTarget
	return s.best, nil
}

// done lets a narrow bracket shrink further if the rank seems to jump over the
// target, in case two breakpoints are merely close.
func (s *rankSearch) done() bool {
	width := s.hi/s.NextLambda - 1
	return s.best != nil && (width <= solve.TieWidth || (width <= targetWidth && s.best.Rank == s.Rank))
}

func (s *rankSearch) solve(ctx context.Context, lambda float64) (*Point, error) {
	point, err := s.problem.solve(ctx, lambda, s.last, solve.Goal{Gap: s.problem.opts.Tol, Effort: solve.GreatEffort})
	if err != nil {
		return nil, err
	}
	if s.last = point; point.Iterations > 0 {
		s.Solves++
	}
	if entry := point.solution.EntryLambda(s.Rank); entry > 0 {
		s.samples = append(s.samples, rootSample{math.Log(lambda), math.Log(entry / lambda)})
	}
	return point, nil
}

func (s *rankSearch) record(point *Point) {
	if point.RankLower <= s.Rank && point.Rank <= s.Rank {
		s.hi, s.best = point.Lambda, point
		return
	}
	s.NextLambda, s.NextRank = point.Lambda, point.RankLower
	if s.hi <= s.NextLambda {
		// An unconverged solve contradicts the free bound: start again from above.
		s.hi = min(2*s.NextLambda, s.problem.LambdaMax())
	}
}

// nextTrial aims beside the root, not at it, where no rank can be certified.
func (s *rankSearch) nextTrial(narrow bool) float64 {
	lo, root := s.NextLambda, s.root()
	if narrow {
		return math.Sqrt(lo) * math.Sqrt(s.hi)
	}
	const side = 0.49 * targetWidth
	if s.best != nil && s.hi <= root*(1+1.6*side) {
		return s.hi / (1 + 2*side)
	}
	root = max(root, lo*(1+side))
	if s.best == nil {
		return min(root*(1+side), s.problem.LambdaMax())
	}
	return root * (1 + side)
}

// root estimates the breakpoint, inside the bracket.
func (s *rankSearch) root() float64 {
	lo := s.NextLambda
	// Just under the breakpoint the new singular value can shoot up, which says
	// nothing of where it began. Above it the estimate is smooth.
	samples := slices.DeleteFunc(slices.Clone(s.samples), func(r rootSample) bool {
		return r.logMiss > 2*(math.Log(s.hi)-r.logLambda) && r.logMiss > 0
	})
	n := len(samples)
	switch {
	case s.straddle > lo && s.straddle < s.hi:
		return s.straddle
	case s.last == nil && s.NextRank > 0:
		return lo // The lower free bound is usually close.
	case n == 0 || (s.Solves >= 12 && s.Solves%2 == 0):
		return math.Sqrt(lo) * math.Sqrt(s.hi)
	}
	last, slope := samples[n-1], -1.0
	if n > 1 {
		previous := samples[n-2]
		if secant := (last.logMiss - previous.logMiss) / (last.logLambda - previous.logLambda); secant < 0 {
			slope = secant
		}
	}
	switch root := math.Exp(last.logLambda - last.logMiss/slope); {
	case root < lo:
		return lo * math.Pow(s.hi/lo, 0.3)
	case root < s.hi*(1+targetWidth):
		return min(root, s.hi)
	}
	return math.Sqrt(lo) * math.Sqrt(s.hi)
}

// atLambdaMax answers for rank 0 where rounding hides whether XᵀY is 0.
func (s *rankSearch) atLambdaMax(ctx context.Context) (*Point, error) {
	point, err := s.problem.Solve(ctx, s.problem.LambdaMax(), nil)
	if err == nil {
		s.Proved, point.Target = point.Lambda == 0, &s.RankTarget
	}
	return point, err
}
