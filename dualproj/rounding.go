package dualproj

import (
	"cmp"
	"math"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/reduce"
)

// This file turns an iterate of the core into a certificate for the caller's X and Y.
//
// The core is exact for data a little off the caller's: X = S + Δ and Y = L + Γ,
// with both errors bounded by package reduce. So the core's dual point may be slightly
// infeasible for the caller. Each certificate repairs it, and adds the cost of the repair
// to the gap. See "Rounding" in docs/method.md.

// coreUnitError is the relative error of one product or factorisation of the core's size.
func (c *Core) coreUnitError() float64 { return reduce.UnitError(c.numbers.L.Rows, c.numbers.L.Cols) }

// leastValue returns the smallest singular value of X that the core keeps.
func (c *Core) leastValue() float64 { return c.numbers.S[len(c.numbers.S)-1] }

// crossError bounds how far a singular value of XᵀY lies from `value`, its
// counterpart in an SVD of SL (the largest may also come from a Gram matrix).
func (c *Core) crossError(value float64) float64 {
	if c.numbers.IsProvisional() {
		return c.provisionalCrossError(value) + c.coreUnitError()*c.cross.values[0]
	}
	size := c.numbers.NormX() * c.normY()
	perturbed := c.numbers.Errors.X*c.normY() + c.numbers.NormX()*c.numbers.Errors.Y
	if !c.numbers.Errors.Truncated && value > 0 {
		// Forming XᵀY or YᵀXXᵀY directly does not suffer from X's condition number. The errors
		// of X and of Y move a value by unit·size each, and that of XXᵀ moves its square by unit·size².
		perturbed = min(perturbed, c.numbers.Errors.Unit*size*(2+size/value))
	}
	return perturbed + c.coreUnitError()*c.cross.values[0]
}

// pair describes an iterate: W, and a c for which Sc is a subgradient of
// λ‖·‖_* at W. In exact arithmetic its duality gap is ½‖L − SW − c‖².
type pair struct {
	lambda    float64
	residual  float64 // ‖L − SW − c‖_F, ADMM's residual
	misfit    float64 // ‖L − SW‖_F
	nuclear   float64 // ‖W‖_*
	frobenius float64 // ‖W‖_F
	dualNorm  float64 // ‖c‖_F
	// An exact pair lies within slack·λ of Sc and slack·λ·sigma of W, in the spectral norm.
	slack, sigma float64
	// Only a provisional core needs these. With W = Σθ_j·p_j·v_jᵀ, they are
	// ‖S⁻¹·residual‖/‖residual‖, ‖S⁻¹W‖_F and Σθ_j‖S⁻¹p_j‖².
	residualGain, sampleNorm, sampleNuclear float64
}

// converged returns the pair with no residual, whose certificate is the least that rounding allows.
func (p pair) converged() pair {
	p.residual = 0
	return p
}

// certificate is what a pair proves about the caller's problem.
type certificate struct {
	// gap bounds how far the reported objective is from the optimum, on either side.
	// Two of its terms, each marked below, are counted at their typical size and not their worst.
	gap float64
	// outside is what to add to the core's squared loss, to report the caller's.
	outside float64
	// distance bounds both ‖c − λC*‖_F and ‖SW − XB*‖_F.
	distance float64
	// crossShift bounds how far a singular value of XᵀλC lies from that of Sc.
	crossShift float64
}

// certify returns what a pair proves. Its gap is the duality gap, and the rounding error of the objective itself.
func (c *Core) certify(p pair) certificate {
	if c.numbers.IsProvisional() {
		return c.certifyProvisional(p)
	}
	proof := c.repairDual(p)
	outside, objectiveError := c.objectiveError(p)
	proof.gap, proof.outside = proof.gap+objectiveError, outside
	return proof
}

// objectiveError returns the constant part of the squared loss, and how far the
// objective that is computed with it can be from that of the pair's W on the caller's data.
func (c *Core) objectiveError(p pair) (outside, bound float64) {
	e, gram := c.numbers.Errors, c.numbers.Errors.TallGram
	own := c.coreUnitError() * p.lambda * p.nuclear
	if c.numbers.IsProvisional() { // Only B = 0 comes here.
		return c.numbers.Outside, e.Unit * c.normY() * c.normY()
	}
	if gram == nil {
		// R = Y − XB moves by Γ − ΔW, and the loss by its inner product with that.
		// Δ meets R in only the few directions of W, where it typically shows 1/√k of its norm.
		misfit := math.Sqrt(p.misfit*p.misfit + c.numbers.Outside)
		byY, byX := e.Y+c.coreUnitError()*c.normL, e.X*p.frobenius
		alongW := byX / math.Sqrt(float64(max(len(c.numbers.S), 1)))
		return c.numbers.Outside, own + (byY+alongW)*misfit + (byY+byX)*(byY+byX)/2
	}
	// The loss is ½‖Y‖² − ⟨XᵀY, B⟩ + ½⟨B, XᵀXB⟩, and each term has a relative error of one unit.
	size := c.normY() + c.numbers.NormX()*p.frobenius
	outside, bound = gram.Subtracted, e.Unit*size*size/2
	if gram.Measured {
		// The same, expanded about least squares in place of 0.
		size = c.normY() + c.numbers.NormX()*gram.LeastSquares
		// Least squares is that of X itself, without any ridge.
		unridged := cmp.Or(c.numbers.WithoutRidge, c.numbers)
		misfit := math.Sqrt(p.misfit*p.misfit + c.numbers.RidgeLoss)
		step := unridged.NormX() * min(misfit/unridged.S[len(unridged.S)-1], p.frobenius+gram.LeastSquares)
		if near := e.Unit * (size*(step+math.Sqrt(c.numbers.Outside)+e.Unit*size) + step*step/2); near < bound {
			outside, bound = c.numbers.Outside, near
		}
	}
	return outside, own + bound
}

// repairDual repairs the pair's dual point so that it is feasible for the caller's
// X, in two ways, and keeps the better.
//
// Shrinking it always works, at a cost to the gap that is linear in the error.
// Where S + Δ is invertible, moving it until Xᵀc is again exactly the
// subgradient costs only the square of the error, which is what lets a rank be
// proved close to a breakpoint.
func (c *Core) repairDual(p pair) certificate {
	if len(c.numbers.S) == 0 {
		return certificate{}
	}
	e, smallest := c.numbers.Errors, c.leastValue()
	dualNorm := math.Sqrt(p.dualNorm*p.dualNorm + c.numbers.Outside)
	residual := p.residual + e.X*p.frobenius + e.Y + c.coreUnitError()*c.normL
	crossShift := p.slack*p.lambda + e.X*dualNorm

	infeasibility := crossShift / p.lambda
	shrunk := residual + min(infeasibility, 1)*dualNorm
	linearCost := 2 * crossShift * p.nuclear
	gap := shrunk*shrunk/2 + linearCost
	best := certificate{gap: gap, distance: math.Sqrt(2*gap) + shrunk - p.residual, crossShift: crossShift}
	const invertible = 1.5 // Nearer to its error than this, the smallest value would make the move huge.
	if smallest <= invertible*e.X {
		return best
	}

	move, dropped := (c.clipError(p)+e.X*dualNorm)/(smallest-e.X), 0.0
	if e.Truncated {
		dropped = e.X * (dualNorm + move)
	}
	distance, gap := c.afterMoving(p, residual, dualNorm, move, dropped)
	best.distance = min(best.distance, distance)
	// The dual that callers get is not the moved one. Its gap has the linear
	// cost too, at its typical size: ε in place of the unit error, since the errors
	// meet W in only a few directions.
	best.gap = min(best.gap, gap+linearCost*dense.Epsilon/c.coreUnitError())
	return best
}

// clipError bounds the Frobenius distance from Sc to an exact subgradient.
func (c *Core) clipError(p pair) float64 { return p.slack * p.lambda * math.Sqrt(float64(c.maxRank())) }

// afterMoving returns the distance and gap of a pair whose c was moved to make Xᵀc an exact
// subgradient, but for rows of norm `dropped` from the directions that the core lacks.
func (c *Core) afterMoving(p pair, residual, dualNorm, move, dropped float64) (distance, gap float64) {
	// More rows add to the norm of Xᵀc only in squares.
	extra := dropped / p.lambda
	shrink := min(extra*extra/2, 1)
	moved := residual + c.clipError(p)*p.sigma*c.numbers.S[0] + move + shrink*(dualNorm+move)
	gap = moved*moved/2 + shrink*p.lambda*p.nuclear
	return math.Sqrt(2*gap) + moved - p.residual, gap
}
