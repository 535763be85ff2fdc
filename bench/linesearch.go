package bench

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/linalg"
)

// quartic holds the coefficients of 1, t, t², t³ and t⁴.
type quartic [5]float64

func (c quartic) slope(t float64) float64 { return c[1] + t*(2*c[2]+t*(3*c[3]+t*4*c[4])) }

// minimum returns a local minimum downhill from 0, by bisection on the slope.
func (c quartic) minimum() float64 {
	if c[1] == 0 {
		return 0
	}
	// Newton's step sets the scale of the search.
	downhill := -math.Copysign(1, c[1])
	near, far := 0.0, downhill*min(1, math.Abs(c[1]/(2*c[2])))
	for downhill*c.slope(far) < 0 && far != near {
		near, far = far, 2*far
	}
	const halvings = 50
	for range halvings {
		if middle := (near + far) / 2; downhill*c.slope(middle) < 0 {
			near = middle
		} else {
			far = middle
		}
	}
	return far
}

// gramAlong returns the coefficients of 1, t and t² in the Gram matrix of block + t·step, given blockᵀ·step, which it overwrites.
func gramAlong(ofBlock, mixed, ofStep linalg.Matrix) [3]linalg.Matrix {
	floats.Add(mixed.Data, mixed.Transposed().Data)
	return [3]linalg.Matrix{ofBlock, mixed, ofStep}
}

// moveToMinimum searches along the direction, updates all but the gradient, and returns the step's length.
func (s *factoredLBFGS) moveToMinimum(ctx context.Context) float64 {
	b, d := s.split(s.point), s.split(s.direction)
	mixed, ofStep, agreement := s.images.along(ctx, b, d)
	xaGrams, fGrams := gramAlong(s.xaGram, mixed, ofStep), gramAlong(s.fGram, s.cross(b.right, d.right), s.cross(d.right, d.right))
	var objective quartic
	for i, xaGram := range xaGrams {
		for j, fGram := range fGrams {
			objective[i+j] += floats.Dot(xaGram.Data, fGram.Data) / 2
		}
	}
	objective[1] = s.dot(s.gradient.Data, s.direction.Data)
	objective[2] += s.lambda/2*s.dot(s.direction.Data, s.direction.Data) - agreement
	length := objective.minimum()
	s.axpy(length, s.direction.Data, s.point.Data)
	s.images.move(length)
	for _, grams := range [][3]linalg.Matrix{xaGrams, fGrams} {
		floats.AddScaled(grams[0].Data, length, grams[1].Data)
		floats.AddScaled(grams[0].Data, length*length, grams[2].Data)
	}
	return length
}
