package dualproj

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file supplies what the paper's rules need of a dual point C₀: its error, a
// normal V₁ to the feasible set there, and the singular values of Xᵀ times a ball's
// centre. All of these live in the core, so none takes a pass over X. See docs/rank.md.

// Anchor is a solution's dual point C₀, and the normal V₁ to the feasible set there. From it, the rules bound
// the rank at a smaller λ with no solve. rules.Anchor describes the fields.
type Anchor struct {
	Lambda      float64
	AtLambdaMax bool
	Error       float64
	// NormL is the norm of Y's projection on the range of X.
	NormX, NormY, NormL float64
	NormV1, V1DotY      float64

	core   *Core
	lambda float64
	dual   linalg.Matrix // λ₀C₀
	normal linalg.Matrix // V₁, divided by 2^normalExponent
	// normalExponent is what takes V₁ to the caller's units.
	normalExponent int
}

// Anchor returns the solution as an anchor. One at λ > λmax anchors at λmax.
func (sol *Solution) Anchor() (*Anchor, error) {
	c := sol.core
	if sol.numbers.Lambda == 0 || c.lambdaMax == 0 {
		return nil, fmt.Errorf("%w: the rules need an anchor with λ > 0, on data whose XᵀY is not 0", ErrArgument)
	}
	a := &Anchor{
		core: c, lambda: min(sol.numbers.Lambda, c.lambdaMax), dual: sol.numbers.Dual, AtLambdaMax: sol.numbers.Lambda >= c.lambdaMax,
		NormX: c.numbers.CallersNormX(), NormY: math.Ldexp(c.normY(), c.numbers.YExponent), NormL: math.Ldexp(c.normL, c.numbers.YExponent),
	}
	a.Lambda = c.numbers.LambdaOut(a.lambda)
	a.Error = math.Ldexp(sol.certificate.distance, c.numbers.YExponent) / a.Lambda
	if a.AtLambdaMax {
		v := c.cross.vectors.Top(1)
		u := dense.Product(c.numbers.Backend, v, linalg.NoTrans, c.numbers.L, linalg.Trans)
		floats.Mul(u.Data, c.numbers.S)
		if norm := floats.Norm(u.Data, 2); norm > 0 {
			floats.Scale(1/norm, u.Data)
		}
		floats.Mul(u.Data, c.numbers.S)
		a.normal, a.normalExponent = dense.Product(c.numbers.Backend, u, linalg.Trans, v, linalg.NoTrans), c.numbers.XExponent
	} else {
		a.normal, a.normalExponent = c.numbers.L.Clone(), -c.numbers.XExponent
		floats.Sub(a.normal.Data, sol.numbers.Dual.Data)
		floats.Scale(1/a.lambda, a.normal.Data)
	}
	dot := 0.0
	for i := range c.numbers.L.Rows {
		dot += floats.Dot(a.normal.Row(i), c.numbers.L.Row(i))
	}
	a.NormV1 = math.Ldexp(math.Sqrt(a.normal.SumSquares()), a.normalExponent)
	a.V1DotY = math.Ldexp(dot, a.normalExponent+c.numbers.YExponent)
	return a, nil
}

// Shifted returns upper bounds on the singular values of Xᵀ(C₀ + alongY·Y + alongV1·V₁), in the core.
func (a *Anchor) Shifted(alongY, alongV1 float64) ([]float64, error) {
	c := a.core
	centre := linalg.NewMatrix(c.numbers.L.Rows, c.numbers.L.Cols)
	for i, s := range c.numbers.S {
		floats.ScaleTo(centre.Row(i), s/a.lambda, a.dual.Row(i))
		floats.AddScaled(centre.Row(i), s*c.numbers.LambdaOut(alongY), c.numbers.L.Row(i))
		floats.AddScaled(centre.Row(i), s*math.Ldexp(alongV1, c.numbers.XExponent+a.normalExponent), a.normal.Row(i))
	}
	size := c.maxRank()
	gram, values := linalg.NewMatrix(size, size), make([]float64, size)
	c.numbers.Backend.Gram(gram, 1, centre, linalg.Op(centre.Rows > size), 0)
	if _, err := c.numbers.Backend.Eigen(gram, values, linalg.Wanted{Above: math.Inf(1)}); err != nil {
		return nil, err
	}
	squareError := c.coreUnitError() * values[0]
	for i, square := range values {
		values[i] = math.Sqrt(max(square, 0) + squareError)
	}
	return values, nil
}

// Margin bounds how far σ_i(XᵀC*(λ)) for the caller's data can exceed the
// core's. It certifies the core's exact solution, from bounds on its size.
func (a *Anchor) Margin(lambda float64) float64 {
	c := a.core
	p := pair{lambda: c.numbers.LambdaIn(lambda), dualNorm: c.normL, frobenius: c.normL / c.leastValue()}
	p.nuclear = min(c.normL*c.normL/(2*p.lambda), p.frobenius*math.Sqrt(float64(c.maxRank())))
	p.frobenius = min(p.frobenius, p.nuclear)
	drift := c.certify(p)
	return ((c.numbers.NormX()+c.numbers.Errors.X)*drift.distance + drift.crossShift) / p.lambda
}
