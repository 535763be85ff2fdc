package dualproj

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/linalg"
)

// Factors returns left (p×r) and right (q×r) with B = left·diag(Values)·rightᵀ
// in the caller's units. Their columns are orthonormal, except that
// standardising divides each row of left by its column's standard deviation.
func (sol *Solution) Factors(ctx context.Context) (left, right linalg.Matrix, err error) {
	x, rank := sol.core.x, len(sol.theta)
	left = linalg.NewMatrix(x.cols, rank)
	if rank > 0 {
		err = sol.core.basis.liftLeft(ctx, sol, func(rows block) { x.placeLoadings(left, rows) })
	}
	return left, sol.rightFactor(), err
}

// placeLoadings copies rows of the solver's left factor into the caller's.
func (f *frame) placeLoadings(left linalg.Matrix, rows block) {
	for i := range rows.Rows {
		j := f.live.at(rows.row + i)
		floats.ScaleTo(left.Row(j), f.unscale(j), rows.Row(i))
	}
}

func (sol *Solution) rightFactor() linalg.Matrix {
	c, rank := sol.core, len(sol.theta)
	live := c.toResponses(sol.right.Top(rank)).Transposed()
	right := linalg.NewMatrix(c.y.cols, rank)
	for i := range live.Rows {
		copy(right.Row(c.y.live.at(i)), live.Row(i))
	}
	return right
}

// productLiftError estimates what the objective loses when the left factor is
// formed as Xᵀ·US⁻¹P, which magnifies rounding by ‖S⁻¹P‖.
func (sol *Solution) productLiftError() float64 {
	c := sol.core
	fitted, penalty := 0.0, 0.0
	for j, theta := range sol.theta {
		turn := 0.0 // the squared error of column j
		for i, p := range sol.left.Row(j) {
			e := c.errors.unit * c.s[0] * p / c.s[i]
			turn += e * e
		}
		fitted += turn * theta * theta * c.s[0] * c.s[0] / 2
		penalty += sol.lambda * theta * math.Sqrt(turn) * epsilon / c.errors.unit
	}
	return fitted + penalty
}

// Dual returns the n×q dual solution C, for which λC is the residual
// Y − XB − intercept at the optimum. With weights w it is ‖Xᵀ·diag(w)·C‖₂ that is
// at most 1, and a row of weight 0 is 0.
func (sol *Solution) Dual(ctx context.Context) (linalg.Matrix, error) {
	if sol.Lambda == 0 {
		return linalg.Matrix{}, fmt.Errorf("%w: there is no dual solution at λ = 0", ErrArgument)
	}
	y := sol.core.y
	dual := linalg.NewMatrix(y.rows, y.cols)
	scale := math.Ldexp(1, y.exponent-y.weights.exponent) / sol.Lambda
	return dual, sol.core.basis.liftDual(ctx, sol, func(rows block) {
		for i := range rows.Rows {
			out, factor := dual.Row(y.weights.at(rows.row+i)), scale/y.weights.root(rows.row+i)
			for j, value := range rows.Row(i) {
				out[y.live.at(j)] = factor * value
			}
		}
	})
}
