package rules

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// Rule is one of the four rules of Shang and Kong.
type Rule int

// Each rule uses one property of a projection.
const (
	PSR     Rule = iota // it is nonexpansive
	PSRi                // it is also constant along a normal ray
	PSRfn               // it is firmly nonexpansive
	PSRPlus             // both of those
)

// All returns the four rules, in the paper's order.
func All() []Rule { return []Rule{PSR, PSRi, PSRfn, PSRPlus} }

func (r Rule) String() string {
	if r < PSR || r > PSRPlus {
		return fmt.Sprintf("Rule(%d)", int(r))
	}
	return [...]string{"PSR", "PSRi", "PSRfn", "PSR+"}[r]
}

// Anchor describes a dual point C₀ at λ₀, from which the rules reach down to smaller λ.
//
// V₁ is a normal to the feasible set at C₀. Below λmax it is Y/λ₀ − C₀. At λmax,
// where C₀ = Y/λmax needs no solve, it is Xuvᵀ for the leading singular vectors
// u and v of XᵀY.
type Anchor struct {
	Lambda      float64
	AtLambdaMax bool
	// Error bounds ‖C₀ − C*(λ₀)‖_F. For a feasible C₀ and an absolute duality gap
	// g, √(2g)/λ₀ does. With 0 here, an inexact C₀ gives false bounds.
	Error float64
	// Values are the singular values of XᵀC₀: one for each rank that B can have.
	Values []float64
	// NormX is ‖X‖₂, and NormY is ‖Y‖_F. The norm of Y's projection on the range
	// of X is valid too, and gives tighter bounds.
	NormX, NormY float64
	// NormV1 is ‖V₁‖_F and V1DotY is ⟨V₁, Y⟩. With zeros, PSRi is PSR and PSR+ is PSRfn.
	NormV1, V1DotY float64
	// Shifted returns the singular values of Xᵀ(C₀ + aY + bV₁), as many as Values.
	// Only PSRfn and PSR+ call it.
	Shifted func(a, b float64) ([]float64, error)
	// Margin, if set, is added to every singular value at λ. It is for a solver
	// that works on an approximation of X and Y, and must not grow with λ.
	Margin func(lambda float64) float64
}

// Ball returns the rule's ball at 0 < λ ≤ λ₀.
//
// With δ = 1/λ − 1/λ₀ and V₃ = δ(Y − βV₁), the centre and radius are C₀ and
// ‖V₃‖ for PSR and PSRi, and C₀ + ½V₃ and ½‖V₃‖ for PSRfn and PSR+. PSR and PSRfn
// have β = 0. The anchor's error adds (1 + δβ)·Error to the radius.
func (a Anchor) Ball(rule Rule, lambda float64) (Ball, error) {
	if err := a.check(rule); err != nil {
		return Ball{}, err
	}
	if !(lambda > 0 && lambda <= a.Lambda) {
		return Ball{}, fmt.Errorf("%w: λ = %g is not between 0 and the anchor's %g", ErrArgument, lambda, a.Lambda)
	}
	delta := (a.Lambda - lambda) / a.Lambda / lambda
	beta, length := a.direction(rule)
	half := delta * length / 2
	radius, anchorError := half, (1+delta*beta)*a.Error
	if a.AtLambdaMax && beta > 0 {
		// Rounded singular vectors give a half-space ⟨V₁, C⟩ ≤ 1 that holds the
		// feasible set but misses C₀ by a little.
		miss := max(1-a.V1DotY/a.Lambda, 0) + rounding*a.NormV1*a.NormY/a.Lambda
		radius, anchorError = math.Hypot(half, math.Sqrt(delta*beta*miss)), anchorError+a.Error
	}
	if !rule.firm() {
		radius += half
	}
	ball := Ball{Values: a.Values, Reach: a.NormX * (radius + anchorError)}
	// From a reach of √m on, no value matters.
	if rule.firm() && delta > 0 && ball.Reach*ball.Reach < float64(len(a.Values)) {
		var err error
		if ball.Values, err = a.Shifted(delta/2, -delta*beta/2); err != nil {
			return Ball{}, err
		}
		if len(ball.Values) != len(a.Values) {
			return Ball{}, fmt.Errorf("%w: Shifted gave %d values, not %d", ErrArgument, len(ball.Values), len(a.Values))
		}
	}
	if a.Margin != nil {
		ball.Values = slices.Clone(ball.Values)
		margin := a.Margin(lambda)
		for i := range ball.Values {
			ball.Values[i] += margin
		}
	}
	return ball, nil
}

func (r Rule) firm() bool { return r == PSRfn || r == PSRPlus }

func (a Anchor) check(rule Rule) error {
	switch {
	case rule < PSR || rule > PSRPlus:
		return fmt.Errorf("%w: %v", ErrArgument, rule)
	case rule.firm() && a.Shifted == nil:
		return fmt.Errorf("%w: %v needs the anchor's Shifted", ErrArgument, rule)
	case !(min(a.Lambda, a.NormX, a.NormY) > 0 && min(a.Error, a.NormV1) >= 0) || math.IsInf(max(a.Lambda, a.NormX, a.NormY), 0):
		return fmt.Errorf("%w: an anchor needs a positive, finite Lambda, NormX and NormY, and no negative Error or NormV1", ErrArgument)
	case !slices.IsSortedFunc(a.Values, func(x, y float64) int { return cmp.Compare(y, x) }):
		return fmt.Errorf("%w: the anchor's Values are not in descending order", ErrArgument)
	}
	return nil
}

// direction returns β and ‖Y − βV₁‖. Any β ≥ 0 is valid. The paper's minimises
// that norm, but it also multiplies the anchor's error, and is huge when V₁ is
// tiny. This one minimises the whole radius, and is the paper's for an exact anchor.
func (a Anchor) direction(rule Rule) (beta, length float64) {
	price := a.Error / a.NormV1 // of moving one unit along V₁
	if rule.firm() {
		price *= 2
	}
	if rule == PSR || rule == PSRfn || !(price < 1 && a.V1DotY > 0) {
		return 0, a.NormY
	}
	// Y's parts along and across V₁, as shares of ‖Y‖.
	along := min(a.V1DotY/a.NormV1/a.NormY, 1)
	across := math.Sqrt(1 - along*along + 4*rounding)
	moved := along - across*price/math.Sqrt(1-price*price)
	if moved <= 0 {
		return 0, a.NormY
	}
	return moved * a.NormY / a.NormV1, a.NormY * math.Hypot(across, along-moved)
}
