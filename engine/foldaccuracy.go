package engine

import (
	"github.com/nmlr-go/nmlr/internal/base/dense"
)

// foldAccuracy estimates the gap at which a fold's held-out error is right to about a tenth of the
// square root of the tolerance. See "How cross-validation works" in docs/choosing-lambda.md.
//
// A gap of g moves the predictions by at most √(2g·objective). That matters less the larger the
// held-out error is next to the objective, and the more entries it averages out over.
type foldAccuracy struct {
	// gap is what the latest solution called for.
	gap float64

	tol, averaging               float64
	errorAtZero, objectiveAtZero float64
}

const (
	// evenEntries is the size of Y at which a fold needs about the tolerance itself.
	evenEntries = 10000
	// mostLoosening limits the trust in an estimate, and tightestGap is about what rounding allows.
	mostLoosening, tightestGap = 30, 1e-12
)

func (prob *Problem) newFoldAccuracy(errorAtZero, objectiveAtZero float64) foldAccuracy {
	averaging := float64(prob.n) * float64(prob.q) / evenEntries
	// With few entries, chance can align the error of the solve with the held-out residual.
	a := foldAccuracy{gap: prob.opts.Tol, tol: prob.opts.Tol, averaging: averaging * min(averaging, 1)}
	a.errorAtZero, a.objectiveAtZero = errorAtZero, objectiveAtZero
	return a
}

// callsForMuchLess reports whether the latest solution, which reached that gap, must go on.
func (a *foldAccuracy) callsForMuchLess(gap float64) bool {
	const muchLess = 0.25 // Half the error.
	return a.gap <= muchLess*gap
}

// update takes a solution's held-out error and objective. Each counts as a share of its value at B = 0, which has no units.
func (a *foldAccuracy) update(heldOutError, objective float64) {
	factor := a.averaging * (heldOutError / a.errorAtZero) / (objective / a.objectiveAtZero)
	if !dense.IsFinite(factor) {
		factor = 1
	}
	a.gap = max(a.tol*min(factor, mostLoosening), min(a.tol, tightestGap))
}
