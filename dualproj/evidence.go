package dualproj

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file reduces a core and its solutions to the singular values and scalars
// that package rules needs, with every rounding error on the safe side.
// See docs/rank.md.

// MaxRank returns the largest rank that the exact solution can have at λ.
func (c *Core) MaxRank(lambda float64) int {
	tiny := !(c.numbers.LambdaIn(lambda) > c.numbers.Errors.X*c.normY())
	if c.numbers.Errors.Truncated && (tiny || c.numbers.IsProvisional()) {
		// A direction of X that was dropped as null could still carry a rank here.
		return min(c.numbers.FullRankX, c.numbers.FullRankY)
	}
	return c.maxRank()
}

// RankFloor returns the λ under which the exact solution may have a rank above `rank` only because directions of X were
// dropped as rounding. It returns 0 if there is no such λ.
func (c *Core) RankFloor(rank int) float64 {
	if rank < c.MaxRank(math.Inf(1)) || rank >= c.MaxRank(0) {
		return 0
	}
	return c.numbers.LambdaOut(c.numbers.Errors.X * c.normY())
}

// Spectrum encloses the singular values of XᵀY and of X.
type Spectrum struct {
	// Lower and Upper enclose σ(XᵀY), descending.
	Lower, Upper []float64
	// Largest and Smallest enclose the singular values of X that can bear on the solution.
	Largest, Smallest float64
}

// Spectrum returns enclosures that are tight for values near λ, and valid at λ and above.
func (c *Core) Spectrum(lambda float64) Spectrum {
	if c.maxRank() == 0 {
		return Spectrum{}
	}
	lambda = c.numbers.LambdaIn(lambda)
	cross, err := c.spectrumAt(lambda)
	if err != nil {
		cross = c.cross // The spectrum from the Gram matrix gives looser bounds, but valid ones.
	}
	var s Spectrum
	values := make([]float64, c.MaxRank(math.Inf(1))) // Those that a provisional core lacks are 0.
	copy(values, cross.values)
	for _, value := range values {
		low, high := math.Sqrt(max(value*value-cross.squareError, 0)), math.Sqrt(value*value+cross.squareError)
		s.Lower = append(s.Lower, c.numbers.LambdaOut(max(low-c.crossError(low), 0)))
		s.Upper = append(s.Upper, c.numbers.LambdaOut(high+c.crossError(high)))
	}
	// The errors grow as the values fall, which could upset the order.
	for i := 1; i < len(s.Upper); i++ {
		s.Upper[i] = min(s.Upper[i], s.Upper[i-1])
	}
	smallest := c.leastValue() - c.numbers.Errors.X
	switch gram := c.numbers.Errors.Provisional; {
	case gram != nil && c.numbers.Errors.Truncated:
		smallest = 0
	case gram != nil:
		smallest = math.Sqrt(smallest*smallest - gram.Gram)
	case c.numbers.Errors.Truncated:
		// B's left vectors can lean this far into the dropped directions.
		lean := c.numbers.Errors.X * c.normY() / lambda
		smallest *= math.Sqrt(max(1-lean*lean, 0))
	}
	s.Largest, s.Smallest = c.numbers.CallersNormX(), math.Ldexp(max(smallest, 0), c.numbers.XExponent)
	return s
}

// Evidence is what bounds the rank of the exact solution at a Solution's own λ.
type Evidence struct {
	// Distance bounds both ‖XB − XB*‖_F and λ‖C − C*‖_F.
	Distance float64
	NormX    float64
	// Fitted bounds σ(XB) from below, and Dual bounds σ(XᵀC) from above.
	Fitted, Dual []float64
}

// Evidence returns the singular values and distances that bound the exact rank at the solution's λ.
func (sol *Solution) Evidence() (Evidence, error) {
	c, rank := sol.core, len(sol.numbers.Theta)
	e := Evidence{
		Distance: math.Ldexp(sol.certificate.distance, c.numbers.YExponent), NormX: c.numbers.CallersNormX(),
		Fitted: make([]float64, rank), Dual: make([]float64, c.MaxRank(math.Inf(1))),
	}
	copy(e.Dual, sol.dualValues) // Those that a provisional core lacks are 0.
	for i, value := range e.Dual {
		e.Dual[i] = (value + sol.certificate.crossShift) / sol.numbers.Lambda
		if sol.dualValues == nil { // A solution in closed form has no clip to bound them, but its dual point is feasible.
			e.Dual[i] = 1
		}
	}
	if rank == 0 {
		return e, nil
	}
	// σ_j(SW) ≥ s_k·θ_j is free, and nearly always enough.
	floats.ScaleTo(e.Fitted, c.leastValue()*max(1-sol.slack, 0), sol.numbers.Theta)
	const resolution = 1e-12 // Package rules ignores values under about this share of the largest.
	if e.Fitted[rank-1] <= 2*sol.certificate.distance+resolution*e.Fitted[0] {
		fitted := sol.numbers.Left.Clone()
		fitted.ScaleRows(sol.numbers.Theta)
		dense.ScaleColumns(fitted, c.numbers.S)
		if err := c.numbers.Backend.SVD(fitted, e.Fitted, linalg.Matrix{}, linalg.Matrix{}); err != nil {
			return Evidence{}, err
		}
	}
	floats.Scale(math.Ldexp(1, c.numbers.YExponent), e.Fitted)
	if c.numbers.IsProvisional() { // Allow for the error that the Gram matrix leaves in S.
		floats.Scale(math.Sqrt(c.leastKeptSquare())/c.leastValue(), e.Fitted)
	}
	return e, nil
}

// EntryLambda estimates the λ at which singular value i of B (counting from 0)
// reaches zero, by holding the singular vectors u and v fixed: it is uᵀXᵀYv. It
// is exact at that λ, and 0 where there is no estimate.
func (sol *Solution) EntryLambda(i int) float64 {
	c := sol.core
	switch {
	case i < len(sol.numbers.Theta):
		curvature := 0.0
		for row, p := range sol.numbers.Left.Row(i) {
			curvature += c.numbers.S[row] * c.numbers.S[row] * p * p
		}
		return c.numbers.LambdaOut(sol.numbers.Lambda + sol.numbers.Theta[i]*curvature)
	case i < len(sol.estimates):
		return c.numbers.LambdaOut(sol.estimates[i])
	}
	return 0
}
