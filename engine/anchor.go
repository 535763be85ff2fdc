package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/rules"
)

// Anchor is a solution at λ₀, from which the rules PSR, PSRi, PSRfn and PSR+
// bound the rank at smaller λ with no further solve.
type Anchor struct {
	// Result is that of the solve at λ₀.
	Result
	problem *Problem
	anchor  *solve.Anchor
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
	return prob.newAnchor(prob.nuclear.Anchor(ctx, lambda0))
}

func (prob *Problem) newAnchor(anchor *solve.Anchor, err error) (*Anchor, error) {
	if err != nil {
		return nil, err
	}
	return &Anchor{Result: prob.newResult(MethodNuclear, &anchor.Result), problem: prob, anchor: anchor}, nil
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
		return a.anchor.Bounds.MaxRank(0), nil
	case lambda > a.anchor.Printed.Lambda:
		top, err := a.problem.newAnchor(a.anchor.Bounds.TopAnchor())
		if err != nil {
			return 0, err
		}
		return top.Bound(rule, lambda)
	}
	ball, err := a.anchor.Printed.Ball(rule, lambda)
	return solve.Widened(a.anchor.Bounds, ball.Bound(), lambda), err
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
	if lambda == a.anchor.Printed.Lambda {
		b.Lower, b.Upper = max(b.Lower, a.RankLower), min(b.Upper, a.RankUpper)
	}
	if b.Lower < b.Upper && lambda > 0 && lambda <= a.anchor.Printed.Lambda && !a.anchor.Printed.AtLambdaMax {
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
		ball, err := a.anchor.InRange.Ball(rule, lambda)
		if err != nil {
			return 0, err
		}
		best = min(best, ball.BudgetBound())
	}
	return solve.Widened(a.anchor.Bounds, best, lambda), nil
}

// Threshold returns the λ above which, up to λ₀, the rule proves that the rank
// is at most `rank`. It is not ok if the rule cannot prove that even at λ₀.
func (a *Anchor) Threshold(rule rules.Rule, rank int) (lambda float64, ok bool, err error) {
	if err := errors.Join(checkRule(rule), checkRank(rank)); err != nil {
		return 0, false, err
	}
	lambda, ok, err = a.anchor.Printed.Threshold(rule, rank)
	return max(lambda, a.anchor.Bounds.RankFloor(rank)), ok, err
}

// ProvedAbove returns the least λ above which the rank is proved to be at most
// `rank` all the way to λmax, by the best of all bounds. A threshold from λ₀
// counts only where another bound covers the λ above λ₀, since the rank can rise with λ.
func (a *Anchor) ProvedAbove(rank int) float64 {
	_, hi := a.problem.RankBracket(rank)
	if a.anchor.Printed.AtLambdaMax {
		return hi
	}
	return a.extendDown(hi, rank)
}

// extendDown takes a λ above which the rank is proved to be at most `rank`, and lowers it as far as the anchor can.
func (a *Anchor) extendDown(proved float64, rank int) float64 {
	floor := a.anchor.Bounds.RankFloor(rank)
	if proved > a.anchor.Printed.Lambda || proved <= floor {
		return proved
	}
	// The ball of PSR+ lies inside the other three, but for the anchor's error.
	for _, rule := range []rules.Rule{rules.PSRi, rules.PSRPlus} {
		if lambda, ok, err := a.anchor.InRange.BudgetThreshold(rule, rank); err == nil && ok {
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
	intervals, err := a.anchor.Printed.Intervals(rule)
	if err != nil {
		return nil, err
	}
	last := &intervals[len(intervals)-1]
	if last.From = min(a.anchor.Bounds.RankFloor(last.Rank), last.To); last.From > 0 {
		intervals = append(intervals, rules.Interval{Rank: a.anchor.Bounds.MaxRank(0), To: last.From})
	}
	return intervals, nil
}

func checkRank(rank int) error {
	if rank < 0 {
		return fmt.Errorf("%w: the rank is negative: %d", ErrArgument, rank)
	}
	return nil
}
