package core

import (
	"cmp"
	"context"

	"github.com/nmlr-go/nmlr/dualproj"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/rules"
)

// This file bounds the rank from the singular values of a core's XᵀY, and from a solution.

// Bounds are the solver's own methods.
func (s *Solver) Bounds() solve.Bounds { return s }

// MaxRank is X's numerical rank, or the number of responses that are not constant.
func (s *Solver) MaxRank(lambda float64) int { return s.admm.MaxRank(lambda) }

// RankFloor is positive where the core has dropped directions of X.
func (s *Solver) RankFloor(rank int) float64 { return s.admm.RankFloor(rank) }

// RanksAt takes no matrix work.
func (s *Solver) RanksAt(lambda float64) (lower, upper int) {
	spectrum := s.admm.Spectrum(lambda)
	return rules.Lower(spectrum.Lower, lambda), solve.Widened(s, rules.Upper(spectrum.Upper, lambda, spectrum.Largest, spectrum.Smallest), lambda)
}

// Crossing takes no matrix work.
func (s *Solver) Crossing(rank int) (lo, hi float64) {
	// The first pass finds the scale at which the second must be tight.
	lo = s.LambdaMax()
	for range 2 {
		spectrum := s.admm.Spectrum(lo)
		lo, _ = rules.Bracket(spectrum.Lower, rank, spectrum.Largest, spectrum.Smallest)
	}
	spectrum := s.admm.Spectrum(lo)
	_, hi = rules.Bracket(spectrum.Upper, rank, spectrum.Largest, spectrum.Smallest)
	return lo, min(max(hi, s.RankFloor(rank)), s.LambdaMax())
}

// Bracket gives way if a provisional core resolves no λ with a higher rank.
func (s *Solver) Bracket(_ context.Context, rank int) (solve.Bracket, error) {
	lo, hi := s.Crossing(rank)
	if lo == 0 && s.IsProvisional() {
		return solve.Bracket{}, solve.ErrGiveWay
	}
	return solve.NewBracket(lo, hi, func(lambda float64) []float64 { return s.admm.Spectrum(lambda).Lower }), nil
}

// certify bounds the rank of the exact solution from an approximate one. Only
// a shareOfDistance of 1 gives true bounds; a lower one asks what a closer solution would prove.
func (s *Solver) certify(sol *dualproj.Solution, shareOfDistance float64) (lower, upper int, err error) {
	if sol.Lambda >= s.LambdaMax() {
		return 0, 0, nil
	}
	if lower, upper = s.RanksAt(sol.Lambda); lower == upper {
		return lower, upper, nil
	}
	e, err := sol.Evidence()
	if err != nil {
		return 0, 0, err
	}
	fitLower, fitUpper := rules.Fit{Lambda: sol.Lambda, Distance: shareOfDistance * e.Distance, NormX: e.NormX, Fitted: e.Fitted, Dual: e.Dual}.Bounds()
	return max(lower, fitLower), min(upper, solve.Widened(s, fitUpper, sol.Lambda)), nil
}

// TopAnchor is made once.
func (s *Solver) TopAnchor() (*solve.Anchor, error) { return s.topAnchor() }

// Anchor gives way on a provisional core, for which the rules do not hold.
func (s *Solver) Anchor(ctx context.Context, lambda0 float64) (*solve.Anchor, error) {
	if s.IsProvisional() {
		return nil, solve.ErrGiveWay
	}
	sol, err := s.Converge(ctx, min(lambda0, s.LambdaMax()), nil, solve.AnchorGoal(s.cores.Settings.Tol))
	if err != nil {
		return nil, err
	}
	return sol.Anchor()
}

// Anchor makes one of a solution of any accuracy.
func (s *Solution) Anchor() (*solve.Anchor, error) {
	a, err := s.admm.Anchor()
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
	return &solve.Anchor{Result: s.Result, Printed: printed, InRange: inRange, Bounds: s.solver}, nil
}
