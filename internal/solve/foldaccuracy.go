package solve

import (
	"github.com/nmlr-go/nmlr/internal/base/dense"
)

// FoldAccuracy estimates the gap at which a fold's held-out error is right to about a tenth of the
// square root of the tolerance. See "Cross-validation" in docs/other-methods.md.
//
// A gap of g moves the predictions by at most √(2g·objective). That matters less the larger the
// held-out error is next to the objective, and the more entries it averages out over.
type FoldAccuracy struct {
	// Gap is the one to solve to, as judged from the latest solution.
	Gap float64

	tol, averaging               float64
	errorAtZero, objectiveAtZero float64
}

const (
	// evenEntries is the size of Y at which a fold needs about the tolerance itself.
	evenEntries = 10000
	// mostLoosening limits the trust in an estimate, and tightestGap is about what rounding allows.
	mostLoosening, tightestGap = 100, 1e-12
)

// NewFoldAccuracy takes a fold's held-out error and objective at B = 0.
func (r *Resampling) NewFoldAccuracy(errorAtZero, objectiveAtZero float64) FoldAccuracy {
	averaging := r.Entries / evenEntries
	// With few entries, chance can align the error of the solve with the held-out residual.
	a := FoldAccuracy{Gap: r.Settings.Tol, tol: r.Settings.Tol, averaging: averaging * min(averaging, 1)}
	a.errorAtZero, a.objectiveAtZero = errorAtZero, objectiveAtZero
	return a
}

// CallsForMuchLess reports whether Gap is so far under the gap that a solve reached that the solve must go on.
func (a *FoldAccuracy) CallsForMuchLess(gap float64) bool {
	const muchLess = 0.25 // Half the error.
	return a.Gap <= muchLess*gap
}

// Update takes a solution's held-out error and objective. Each counts as a share of its value at B = 0, which has no units.
func (a *FoldAccuracy) Update(heldOutError, objective float64) {
	factor := a.averaging * (heldOutError / a.errorAtZero) / (objective / a.objectiveAtZero)
	if !dense.IsFinite(factor) {
		factor = 1
	}
	a.Gap = max(a.tol*min(factor, mostLoosening), min(a.tol, tightestGap))
}
