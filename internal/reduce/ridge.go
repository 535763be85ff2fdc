package reduce

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// Adding (α/2)‖B‖² to the objective is the same as stacking √α·I under X, and zeros
// under Y. The stacked X has the same right vectors, and the values s′ = √(s² + α).
// Along its left vectors Y is L′ = (s/s′)L, row by row. So the ridge is just another
// core, with the same errors, and every certificate holds for it. See docs/other-methods.md.

// RidgeIn takes the caller's ridge to the core's units.
func (c *Core) RidgeIn(ridge float64) float64 { return math.Ldexp(ridge, -2*c.XExponent) }

// mostRidge, in the core's units, keeps the squares of the stacked X and their products in range.
const mostRidge = 1e100

// CheckRidge returns an error unless the ridge is finite and not negative, and in range for the scale of X.
func (p *Prepared) CheckRidge(ridge float64) error {
	if !(ridge >= 0 && math.Ldexp(ridge, -2*p.x.Exponent) <= mostRidge) {
		return fmt.Errorf("%w: the ridge is %v; it must not be negative, or over about 1e100 times ‖X‖²", data.ErrArgument, ridge)
	}
	return nil
}

// WithRidge returns the core of the stacked problem, for the caller's ridge. Its errors hold only if TakesRidge.
func (c *Core) WithRidge(ridge float64) *Core {
	stacked := *c
	if ridge == 0 {
		return &stacked
	}
	stacked.Ridge, stacked.WithoutRidge = c.RidgeIn(ridge), c
	stacked.S, stacked.L = make([]float64, len(c.S)), c.L.Clone()
	for i, s := range c.S {
		stacked.S[i] = math.Sqrt(s*s + stacked.Ridge)
		row := stacked.L.Row(i)
		stacked.RidgeLoss += dense.Dot(row, row) * stacked.Ridge / (s*s + stacked.Ridge)
		floats.Scale(s/stacked.S[i], row)
	}
	stacked.Outside += stacked.RidgeLoss
	if loss := c.Errors.TallGram; loss != nil {
		stacked.Errors.TallGram = new(*loss)
		stacked.Errors.TallGram.Subtracted += stacked.RidgeLoss
	}
	return &stacked
}

// TakesRidge reports whether the core's errors still hold with that ridge. Those of a
// provisional XXᵀ do not: they are in terms of B = XᵀA, and the stacked X is not wide.
func (c *Core) TakesRidge(ridge float64) bool {
	return ridge == 0 || !c.IsProvisional() || !c.Errors.Provisional.Wide
}

// ForRidge returns this reduction, or the accurate one if this cannot take the Spec's ridge.
func (r *Reduction) ForRidge(ctx context.Context) (*Reduction, error) {
	if r.Core.TakesRidge(r.spec.Ridge) {
		return r, nil
	}
	return r.Accurate(ctx)
}

// dualOnOwnRows returns a solution of the stacked core with the part of its dual point that is on X's own rows.
func (r *Reduction) dualOnOwnRows(sol *Solution) *Solution {
	c, ridge := r.Core, r.Core.RidgeIn(r.spec.Ridge)
	if ridge == 0 {
		return sol
	}
	unstacked := *sol
	unstacked.Dual = linalg.NewMatrix(c.L.Rows, c.L.Cols)
	// The dual point is L′ − S′W′ for some W′, and its part here is L − SW′.
	for i, s := range c.S {
		floats.ScaleTo(unstacked.Dual.Row(i), ridge/(s*s+ridge), c.L.Row(i))
		dense.Axpy(s/math.Sqrt(s*s+ridge), sol.Dual.Row(i), unstacked.Dual.Row(i))
	}
	return &unstacked
}
