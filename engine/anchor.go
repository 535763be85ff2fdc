package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/rules"
)

// Anchor is a solution at λ₀, from which the rules PSR, PSRi, PSRfn and PSR+
// bound the rank at smaller λ with no further solve.
type Anchor struct {
	// Result is that of the solve at λ₀.
	Result
	problem *Problem
	// tier is nil on the subspace route.
	tier *tier
	// printed is the paper's anchor. inRange is the same with the norm of only
	// that part of Y which X can reach.
	printed, inRange rules.Anchor
}

// Bounds are those on the rank of the exact solution at one λ.
type Bounds struct {
	// The four upper bounds as the paper prints them.
	PSR, PSRi, PSRfn, PSRPlus int
	// Lower and Upper are the best of all bounds.
	Lower, Upper int
}

// Anchor solves at λ₀ > 0, or does nothing at all for λ₀ ≥ LambdaMax, which
// anchors at LambdaMax. The rules are safe at any accuracy but widen with the
// square root of the gap, so it goes on towards the square of the tolerance.
//
// It takes the core if that fits. On the subspace route the rules have only the
// leading singular values, and PSRi and PSR+ are no better than PSR and PSRfn.
func (prob *Problem) Anchor(ctx context.Context, lambda0 float64) (*Anchor, error) {
	if err := reduce.CheckLambda(lambda0); err != nil {
		return nil, err
	}
	if prob.noCore != nil {
		return prob.anchorOnSubspace(ctx, lambda0)
	}
	accurate, err := prob.accurate(ctx)
	if err != nil {
		return nil, err
	}
	return accurate.anchor(ctx, lambda0)
}

func (prob *Problem) anchorOnSubspace(ctx context.Context, lambda0 float64) (*Anchor, error) {
	if prob.masked != nil {
		return nil, fmt.Errorf("%w: the rules do not hold where responses are missing", ErrArgument)
	}
	if lambda0 == 0 || prob.lambdaMax == 0 {
		return nil, fmt.Errorf("%w: the rules need an anchor with λ > 0, on data whose XᵀY is not 0", ErrArgument)
	}
	point, err := prob.solveOnSubspace(ctx, min(lambda0, prob.lambdaMax), nil, prob.anchorEffort())
	if err != nil {
		return nil, err
	}
	anchor := point.onSubspace.Anchor()
	return &Anchor{Result: point.Result, problem: prob, printed: anchor, inRange: anchor}, nil
}

// mostRank is the largest that the exact solution can have at any λ.
func (a *Anchor) mostRank() int {
	if a.tier == nil {
		return a.problem.prepared.MaxRank()
	}
	return a.tier.core.MaxRank(0)
}

// rankFloor is the λ under which no rule can prove that rank, or 0.
func (a *Anchor) rankFloor(rank int) float64 {
	if a.tier == nil {
		return 0
	}
	return a.tier.core.RankFloor(rank)
}

// forCaller is as for a tier.
func (a *Anchor) forCaller(bound int, lambda float64) int {
	if a.tier == nil {
		return bound
	}
	return a.tier.forCaller(bound, lambda)
}

func (prob *Problem) anchorEffort() effort {
	const leastGap = 1e-18 // Rounding leaves nothing to gain under it.
	return effort{gap: max(prob.opts.Tol*prob.opts.Tol, leastGap), budget: greatBudget}
}

func (t *tier) anchor(ctx context.Context, lambda0 float64) (*Anchor, error) {
	point, err := t.solve(ctx, min(lambda0, t.core.LambdaMax()), nil, t.problem.anchorEffort())
	if err != nil {
		return nil, err
	}
	return point.anchor()
}

func (pt *Point) anchor() (*Anchor, error) {
	a, err := pt.solution.Anchor()
	if err != nil {
		return nil, err
	}
	values, err := a.Shifted(0, 0)
	if err != nil {
		return nil, err
	}
	printed := rules.Anchor{
		Lambda: a.Lambda, AtLambdaMax: a.AtLambdaMax, Error: a.Error, Values: values, NormX: a.NormX, NormY: a.NormY,
		NormV1: a.NormV1, V1DotY: a.V1DotY, Shifted: a.Shifted, Margin: a.Margin,
	}
	inRange := printed
	inRange.NormY = cmp.Or(a.NormL, a.NormY)
	return &Anchor{Result: pt.Result, problem: pt.problem, tier: pt.tier, printed: printed, inRange: inRange}, nil
}

// Bound returns one rule's upper bound on the rank at λ. For PSR and PSRi that
// takes no matrix work. Above λ₀ it is the rule's bound from λmax.
func (a *Anchor) Bound(rule rules.Rule, lambda float64) (int, error) {
	if err := errors.Join(reduce.CheckLambda(lambda), checkRule(rule)); err != nil {
		return 0, err
	}
	switch {
	case lambda >= a.problem.LambdaMax():
		return 0, nil
	case lambda == 0:
		return a.mostRank(), nil
	case lambda > a.printed.Lambda:
		top, err := a.problem.topAnchor(a.tier)
		if err != nil {
			return 0, err
		}
		return top.Bound(rule, lambda)
	}
	ball, err := a.printed.Ball(rule, lambda)
	return a.forCaller(ball.Bound(), lambda), err
}

func checkRule(rule rules.Rule) error {
	if !slices.Contains(rules.All(), rule) {
		return fmt.Errorf("%w: %v", ErrArgument, rule)
	}
	return nil
}

// Bounds returns the four rules' bounds at λ, and the best of all.
func (a *Anchor) Bounds(lambda float64) (Bounds, error) {
	var b Bounds
	b.Lower, b.Upper = a.problem.RankBounds(lambda)
	for rule, bound := range []*int{rules.PSR: &b.PSR, rules.PSRi: &b.PSRi, rules.PSRfn: &b.PSRfn, rules.PSRPlus: &b.PSRPlus} {
		var err error
		if *bound, err = a.Bound(rules.Rule(rule), lambda); err != nil {
			return Bounds{}, err
		}
		b.Upper = min(b.Upper, *bound)
	}
	if lambda == a.printed.Lambda {
		b.Lower, b.Upper = max(b.Lower, a.RankLower), min(b.Upper, a.RankUpper)
	}
	if b.Lower < b.Upper && lambda > 0 && lambda <= a.printed.Lambda && !a.printed.AtLambdaMax {
		best, err := a.bestBound(lambda)
		if err != nil {
			return Bounds{}, err
		}
		b.Upper = min(b.Upper, best)
	}
	return b, nil
}

// bestBound tightens all four balls with the in-range norm and the shared budget.
func (a *Anchor) bestBound(lambda float64) (int, error) {
	best := a.problem.MaxRank()
	for _, rule := range rules.All() {
		ball, err := a.inRange.Ball(rule, lambda)
		if err != nil {
			return 0, err
		}
		best = min(best, ball.BudgetBound())
	}
	return a.forCaller(best, lambda), nil
}

// Threshold returns the λ above which, up to λ₀, the rule proves that the rank
// is at most `rank`. It is not ok if the rule cannot prove that even at λ₀.
func (a *Anchor) Threshold(rule rules.Rule, rank int) (lambda float64, ok bool, err error) {
	if err := errors.Join(checkRule(rule), checkRank(rank)); err != nil {
		return 0, false, err
	}
	lambda, ok, err = a.printed.Threshold(rule, rank)
	return max(lambda, a.rankFloor(rank)), ok, err
}

// ProvedAbove returns the least λ above which the rank is proved to be at most
// `rank` all the way to λmax, by the best of all bounds. A threshold from λ₀
// counts only where another bound covers the λ above λ₀, since the rank can rise with λ.
func (a *Anchor) ProvedAbove(rank int) float64 {
	_, hi := a.problem.RankBracket(rank)
	if a.printed.AtLambdaMax {
		return hi
	}
	return a.extendDown(hi, rank)
}

// extendDown takes a λ above which the rank is proved to be at most `rank`, and lowers it as far as the anchor can.
func (a *Anchor) extendDown(proved float64, rank int) float64 {
	floor := a.rankFloor(rank)
	if proved > a.printed.Lambda || proved <= floor {
		return proved
	}
	// The ball of PSR+ lies inside the other three, but for the anchor's error.
	for _, rule := range []rules.Rule{rules.PSRi, rules.PSRPlus} {
		if lambda, ok, err := a.inRange.BudgetThreshold(rule, rank); err == nil && ok {
			proved = min(proved, max(lambda, floor))
		}
	}
	return proved
}

// Intervals returns the rule's whole sequence of thresholds, as the intervals
// of λ between them, from λ₀ down.
func (a *Anchor) Intervals(rule rules.Rule) ([]rules.Interval, error) {
	if err := checkRule(rule); err != nil {
		return nil, err
	}
	intervals, err := a.printed.Intervals(rule)
	if err != nil {
		return nil, err
	}
	last := &intervals[len(intervals)-1]
	if last.From = min(a.rankFloor(last.Rank), last.To); last.From > 0 {
		intervals = append(intervals, rules.Interval{Rank: a.mostRank(), To: last.From})
	}
	return intervals, nil
}

func checkRank(rank int) error {
	if rank < 0 {
		return fmt.Errorf("%w: the rank is negative: %d", ErrArgument, rank)
	}
	return nil
}
