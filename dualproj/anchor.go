package dualproj

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/linalg"
)

// Anchor is a solution's dual point C₀, and the normal V₁ there, in the terms of rules.Anchor.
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
	if sol.lambda == 0 || c.lambdaMax == 0 {
		return nil, fmt.Errorf("%w: the rules need an anchor with λ > 0, on data whose XᵀY is not 0", ErrArgument)
	}
	a := &Anchor{
		core: c, lambda: min(sol.lambda, c.lambdaMax), dual: sol.dual, AtLambdaMax: sol.lambda >= c.lambdaMax,
		NormX: c.normXOut(), NormY: math.Ldexp(c.normY(), c.y.exponent), NormL: math.Ldexp(c.normL, c.y.exponent),
	}
	a.Lambda = c.lambdaOut(a.lambda)
	a.Error = math.Ldexp(sol.certificate.distance, c.y.exponent) / a.Lambda
	if a.AtLambdaMax {
		v := c.cross.vectors.Top(1)
		u := product(c.backend, v, linalg.NoTrans, c.l, linalg.Trans)
		floats.Mul(u.Data, c.s)
		if norm := floats.Norm(u.Data, 2); norm > 0 {
			floats.Scale(1/norm, u.Data)
		}
		floats.Mul(u.Data, c.s)
		a.normal, a.normalExponent = product(c.backend, u, linalg.Trans, v, linalg.NoTrans), c.x.exponent
	} else {
		a.normal, a.normalExponent = c.l.Clone(), -c.x.exponent
		floats.Sub(a.normal.Data, sol.dual.Data)
		floats.Scale(1/a.lambda, a.normal.Data)
	}
	dot := 0.0
	for i := range c.l.Rows {
		dot += floats.Dot(a.normal.Row(i), c.l.Row(i))
	}
	a.NormV1 = math.Ldexp(math.Sqrt(a.normal.SumSquares()), a.normalExponent)
	a.V1DotY = math.Ldexp(dot, a.normalExponent+c.y.exponent)
	return a, nil
}

// Shifted returns upper bounds on the singular values of Xᵀ(C₀ + alongY·Y + alongV1·V₁), in the core.
func (a *Anchor) Shifted(alongY, alongV1 float64) ([]float64, error) {
	c := a.core
	centre := linalg.NewMatrix(c.l.Rows, c.l.Cols)
	for i, s := range c.s {
		floats.ScaleTo(centre.Row(i), s/a.lambda, a.dual.Row(i))
		floats.AddScaled(centre.Row(i), s*c.lambdaOut(alongY), c.l.Row(i))
		floats.AddScaled(centre.Row(i), s*math.Ldexp(alongV1, c.x.exponent+a.normalExponent), a.normal.Row(i))
	}
	size := c.maxRank()
	gram, values := linalg.NewMatrix(size, size), make([]float64, size)
	c.backend.Gram(gram, 1, centre, linalg.Op(centre.Rows > size), 0)
	if _, err := c.backend.Eigen(gram, values, linalg.Wanted{Above: math.Inf(1)}); err != nil {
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
	p := pair{lambda: c.lambdaIn(lambda), dualNorm: c.normL, frobenius: c.normL / c.s[len(c.s)-1]}
	p.nuclear = min(c.normL*c.normL/(2*p.lambda), p.frobenius*math.Sqrt(float64(c.maxRank())))
	p.frobenius = min(p.frobenius, p.nuclear)
	drift := c.certify(p)
	return ((c.normX()+c.errors.x)*drift.distance + drift.crossShift) / p.lambda
}
