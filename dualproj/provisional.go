package dualproj

import "math"

// This file certifies an iterate of a provisional core, whose error E is on the
// Gram matrix, with ‖E‖₂ ≤ g. See "Two cores" in docs/method.md.
//
// For tall X and for wide, the pair lifts to a B and an n×q matrix c for the caller's data.
// With R = Y − XB, and t ≤ 1 chosen so that ‖Xᵀ(tc)‖₂ ≤ λ, their duality gap is
//
//	½‖R − tc‖² + λ‖B‖_* − t⟨Xᵀc, B⟩.
//
// liftTall and liftWide bound those terms through the Gram matrix alone, with no pass over X.

// liftedPair bounds the terms of that gap, for a pair lifted to the caller's data.
type liftedPair struct {
	// residual bounds ‖R − c‖, and dualNorm ‖c‖.
	residual, dualNorm float64
	// infeasibility bounds ‖Xᵀc‖₂/λ − 1, and crossShift how far any singular value of Xᵀc is above that of Sc.
	infeasibility, crossShift float64
	// misalignment bounds what the lift adds to λ‖B‖_* − ⟨Xᵀc, B⟩, beyond what infeasibility implies.
	misalignment   float64
	objectiveError float64
	// fittedShift bounds ‖XB − USW‖, where there is such a U.
	fittedShift float64
	// A second pair serves only to prove the rank. Its c is moved, by at most `move`, until Xᵀc is exactly
	// the subgradient along the kept directions. Along the dropped ones it is at most `dropped`.
	movedResidual, move, dropped float64
}

func (c *Core) certifyProvisional(p pair) certificate {
	lift := c.liftTall
	if c.numbers.Errors.Provisional.Wide {
		lift = c.liftWide
	}
	lifted := lift(p)
	penalty := p.lambda * p.nuclear
	shrinkage := min(lifted.infeasibility, 1) * lifted.dualNorm
	residual := lifted.residual + shrinkage + c.coreUnitError()*c.normL
	// The penalty loses the infeasibility twice: in ⟨Xᵀc, B⟩, and again in t.
	gap := residual*residual/2 + 2*lifted.infeasibility*penalty + lifted.misalignment
	movedDistance, _ := c.afterMoving(p, lifted.movedResidual+c.coreUnitError()*c.normL, lifted.dualNorm, lifted.move, lifted.dropped)
	return certificate{
		gap:        gap + lifted.objectiveError + c.coreUnitError()*penalty,
		outside:    c.numbers.Outside,
		distance:   min(math.Sqrt(2*gap)+max(shrinkage, lifted.fittedShift), movedDistance),
		crossShift: lifted.crossShift,
	}
}

// liftTall has B = VW and c = Y − XB′, where B′ = B + VS⁻¹ρ for ADMM's residual ρ. Then
//
//	Xᵀc = XᵀY − XᵀXB′ = VSc + (XᵀY along the dropped directions) + (the error of XᵀY) − EB′.
//
// The second term is orthogonal to the first and to B, so it counts only in squares.
func (c *Core) liftTall(p pair) liftedPair {
	e, unit := c.numbers.Errors.Provisional, c.numbers.Errors.Unit
	step := p.residual * p.residualGain // ‖B′ − B‖
	shift := p.slack*p.lambda + e.Cross + e.Gram*(p.frobenius+step)
	dropped := e.DroppedCross / p.lambda
	// The loss is ½‖Y‖² − ⟨XᵀY, B⟩ + ½⟨B, XᵀXB⟩, and each term has a relative error of one unit.
	size := c.normY() + c.numbers.NormX()*(p.frobenius+step)
	residual := math.Sqrt(p.residual*p.residual + e.Gram*step*step)
	// Changing B′ by z, with (S² + E)z = the error along the kept directions, cancels that error.
	whole := c.clipError(p) + e.Cross + e.Gram*(p.frobenius+step)
	leastSquare := c.leastKeptSquare()
	return liftedPair{
		residual:       residual,
		movedResidual:  residual,
		move:           whole / math.Sqrt(leastSquare),
		dropped:        e.DroppedCross + whole*(1+e.Gram/leastSquare),
		dualNorm:       math.Sqrt(max(p.dualNorm*p.dualNorm+c.numbers.Outside, 0) + unit*size*size),
		infeasibility:  shift/p.lambda + dropped*dropped/2,
		crossShift:     shift + e.DroppedCross,
		objectiveError: unit * size * size / 2,
	}
}

// liftWide has B = XᵀA with A = US⁻¹W, and c is Uc plus Y's part along the dropped directions. Then
//
//	XB = USW + EA,      (Xᵀc)ᵀ(Xᵀc) = (Sc)ᵀ(Sc) + (the dropped directions' part) + cᵀEc,
//
// and the j-th left vector of B has a squared length of at most 1 + g‖S⁻¹p_j‖².
func (c *Core) liftWide(p pair) liftedPair {
	e := c.numbers.Errors.Provisional
	dualNorm := math.Sqrt(p.dualNorm*p.dualNorm + c.numbers.Outside)
	squareShift := e.Gram*dualNorm*dualNorm + e.DroppedCross*e.DroppedCross
	moved := e.Gram * p.sampleNorm // ‖EA‖
	// Half of this is the vectors' lengths. The other half covers the rounding of XᵀA.
	stretched := p.lambda * e.Gram * p.sampleNuclear
	movedInAll := moved + c.numbers.Errors.Y
	misfit := math.Sqrt(p.misfit*p.misfit + c.numbers.Outside)
	// In suitable bases X = [S 0; 0 N] + [Δ₁ 0; Δ₂ 0], with ‖Δ₂‖ ≤ g/s_k, ‖Δ₁‖ about half that, and NNᵀ the dropped part plus E.
	const bothParts = 1.2
	leastKept := math.Sqrt(c.leastKeptSquare())
	delta := bothParts * e.Gram / leastKept
	return liftedPair{
		movedResidual:  p.residual + delta*p.frobenius + c.numbers.Errors.Y,
		move:           (c.clipError(p) + delta*dualNorm) / (leastKept - delta),
		dropped:        math.Sqrt(e.Gram*c.numbers.Outside + e.DroppedCross*e.DroppedCross),
		residual:       p.residual + movedInAll,
		dualNorm:       dualNorm,
		infeasibility:  p.slack + squareShift/(2*p.lambda*p.lambda),
		crossShift:     p.slack*p.lambda + math.Sqrt(squareShift),
		misalignment:   stretched + moved*dualNorm,
		fittedShift:    movedInAll,
		objectiveError: stretched + movedInAll*(misfit+movedInAll/2),
	}
}

// leastKeptSquare bounds ‖Xv‖² from below, for a unit v along the kept directions.
func (c *Core) leastKeptSquare() float64 {
	least := c.leastValue()
	return least*least - c.numbers.Errors.Provisional.Gram
}

// provisionalCrossError bounds how far the Gram matrix's error, and the dropped directions, move a singular value of XᵀY.
func (c *Core) provisionalCrossError(value float64) float64 {
	e := c.numbers.Errors.Provisional
	square := e.DroppedCross * e.DroppedCross
	if e.Wide {
		square += e.Gram * c.normY() * c.normY()
	}
	if value*value <= square {
		return e.Cross + math.Sqrt(square)
	}
	// A value moves further when its square falls than when it rises.
	return e.Cross + square/(value+math.Sqrt(value*value-square))
}

// isOutOfReach reports whether to give up on a provisional core, because floor, the certificate that its rounding alone
// would leave, is already over the tolerance.
func (s *Solver) isOutOfReach(floor certificate) bool {
	e := s.core.numbers.Errors.Provisional
	if e == nil {
		return false
	}
	// Early iterates overstate the floor a little. But a core that is cheap to replace should not even show in the gap.
	const margin, unnoticed = 4, 0.01
	allowed := margin * max(s.tol, s.core.numbers.Tol)
	if e.CheapToReplace {
		allowed *= unnoticed / margin
	}
	return floor.gap > allowed*(s.current.objective+s.core.numbers.Outside/2)
}
