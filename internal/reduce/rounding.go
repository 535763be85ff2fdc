package reduce

import (
	"cmp"
	"math"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
)

// This file bounds how far a computed core is from the caller's problem, and
// dualproj/rounding.go turns that into certificates. See "Rounding" in docs/method.md.
//
// The model is the usual backward one. After orthogonal changes of basis, the
// caller's X is S + Δ and the caller's Y is L + Γ, both padded with the parts that
// the core leaves out.

// Errors bounds Δ and Γ.
type Errors struct {
	// Unit is the relative error of one product or factorisation of X.
	Unit float64
	X    float64 // ‖Δ‖₂
	Y    float64 // ‖Γ‖_F
	// Truncated says that singular values of X under the rounding level were dropped.
	Truncated bool
	// OnlyProductLift says that X's columns will be seen only block by block. The left factor of B must then be formed as a
	// product with Xᵀ, whose error ProductLiftError estimates.
	OnlyProductLift bool
	// Provisional is set for a provisional core, and its bounds then apply. The field X bounds only the error of ‖X‖₂.
	Provisional *GramErrors
	// TallGram is set where a core that is not provisional came from XᵀX and XᵀY.
	TallGram *TallGramLoss
}

// addToY widens the bounds for a further error in Y, of that Frobenius norm.
func (e *Errors) addToY(further float64, s []float64, normY float64) {
	e.Y += further
	e.Unit = min(e.Unit+further/normY, 1)
	if e.Provisional != nil && len(s) > 0 {
		e.Provisional.Cross += further * s[0]
	}
}

// TallGramLoss is the part of the squared loss that no B changes, found in two ways.
type TallGramLoss struct {
	// Subtracted is ‖Y‖² − ‖L‖², with which the core's objective is right near B = 0.
	Subtracted float64
	// Measured says that Core.Outside is the squared residual of least squares, with
	// which the objective is right near that fit. LeastSquares is the norm of its B.
	Measured     bool
	LeastSquares float64
}

// UnitError is the relative backward error allowed for a product or an
// orthogonal factorisation of a rows×cols matrix. In units of ε, it is the sum of:
//
//   - 8, for the few roundings that every entry takes at any size: scaling,
//     weighting, normalising a reflector, and an eigensolver's deflation.
//   - 2√short, for a factorisation's `short` reflections. Each errs by about 2,
//     with a sign of its own, so they add up like a random walk.
//   - √long/4, for a sum of `long` terms. Each addition errs by at most ½, and by
//     about ¼ on average, again like a random walk.
//   - additions/6, for a sum of repeated values, as in 0/1 data, whose errors all
//     lean one way. Such an error averages ¼ of a partial sum, and the partial sums
//     average half of the total, which gives ⅛; ⅙ leaves a margin. Sums run
//     TileDepth terms at a time, so a term passes through at most TileDepth additions
//     in its tile, and one for each later tile.
//
// The total is several times what LAPACK shows, but it is no worst-case bound.
func UnitError(rows, cols int) float64 {
	short, long := float64(min(rows, cols)), float64(max(rows, cols))
	additions := min(long, data.TileDepth) + long/data.TileDepth
	return dense.Epsilon * (8 + 2*math.Sqrt(short) + math.Sqrt(long)/4 + additions/leaningSum)
}

// ProductError is the error of a product with a block, in sums of that length, relative to the norms of the magnitudes of
// its terms. The terms have signs of their own, so their errors add like a random walk, as in UnitError's first and third terms.
func ProductError(length int) float64 { return dense.Epsilon * (8 + math.Sqrt(float64(length))/4) }

// leaningSum divides the count of additions, in a sum whose rounding errors all have one sign. UnitError derives it.
const leaningSum = 6

// centringError is what subtracting a shift and a mean adds. The shift may be the
// one large entry of its column, and then every other entry is rounded at that
// size: up to three times, by ε/2 each.
func centringError(rows int) float64 { return 1.5 * dense.Epsilon * math.Sqrt(float64(rows)) }

// GramErrorLimit is the largest ε·cond² at which a Gram matrix may stand in for an SVD.
func GramErrorLimit(tol float64) float64 {
	const (
		// A looser tolerance still has a rank to prove, which takes a small gap.
		loosestTol = 1e-6
		// The unit error is about 100ε, and must stay within the tolerance.
		unitOverEpsilon = 100
		// Up to cond = 4, an SVD would be no better.
		least = 16 * dense.Epsilon
	)
	return max(min(tol, loosestTol)/unitOverEpsilon, least)
}

// wideGramErrors returns the error bounds of a core from XXᵀ. It uses ‖√A − √B‖ ≤ ‖A − B‖ / (√λmin(A) + √λmin(B)).
func wideGramErrors(unit float64, s []float64, normY float64) Errors {
	if len(s) == 0 {
		return Errors{Unit: unit}
	}
	return Errors{Unit: unit, X: unit * s[0] * (1 + s[0]/(2*s[len(s)-1])), Y: unit * normY}
}

// tallGramErrors returns the error bounds of a core from XᵀX: those of wideGramErrors, and the error of L = S⁻¹VᵀXᵀY.
func tallGramErrors(unit float64, s []float64, normY float64) Errors {
	e := wideGramErrors(unit, s, normY)
	e.Y += (e.X + unit*s[0]) * normY / s[len(s)-1]
	return e
}

// truncate returns the numerical rank of X from the singular values of its
// triangular factor, and the errors of keeping only that many.
func truncate(unit float64, s []float64, normY float64) (int, Errors) {
	e := Errors{Unit: unit, Y: unit * normY}
	if len(s) == 0 {
		return 0, e
	}
	e.X = unit * s[0]
	// A value under twice its error could be 0, and its inverse would be off by over half.
	k := dense.CountAbove(s, 2*e.X)
	if k < len(s) {
		e.X += s[k]
		e.Truncated = true
	}
	return k, e
}

// ProductLiftError estimates what the objective loses when the left factor of
// wide X is formed as Xᵀ·US⁻¹P, which magnifies rounding by ‖S⁻¹P‖. The penalty's
// term is of first order, and is counted at its typical size: ε in place of the unit error.
func (c *Core) ProductLiftError(sol *Solution) float64 {
	c = cmp.Or(c.WithoutRidge, c)
	fitted, penalty := 0.0, 0.0
	for j, theta := range sol.Theta {
		squaredError := 0.0 // of column j
		for i, p := range sol.Left.Row(j) {
			e := c.Errors.Unit * c.S[0] * p / c.S[i]
			squaredError += e * e
		}
		fitted += squaredError * theta * theta * c.S[0] * c.S[0] / 2
		penalty += sol.Lambda * theta * math.Sqrt(squaredError) * dense.Epsilon / c.Errors.Unit
	}
	return fitted + penalty
}
