package subspace

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/linalg"
)

// gradient is what one pass shows of T = XᵀR − αB, as F = TV along the block's right vectors.
type gradient struct {
	// gram is FᵀF. Along is UᵀF and fitted is UᵀXᵀXU, over B's own vectors.
	gram, along, fitted linalg.Matrix
	// squaresR is ‖R‖², and nuclear bounds ‖B‖_* from above.
	squaresR, nuclear float64
	// ridgeSquares is α‖B‖², which the stacked problem adds to ‖R‖².
	ridgeSquares float64
}

// formGradient puts F in the spare columns that follow the basis.
func (s *search) formGradient(ctx context.Context) error {
	r, b, theta := s.route, s.basis, s.block.theta
	f, left := b.spare(len(s.block.ritz)), columns(b.p, 0, len(theta))
	// Along B's right vectors R is YV − XUΘ, and along the others it is Y.
	if err := b.crossResidual(ctx, f, s.block.right, 0, theta); err != nil {
		return err
	}
	if r.ridge > 0 {
		r.subtractMultiples(f, left, floats.ScaleTo(make([]float64, len(theta)), r.ridge, theta))
	}
	return nil
}

// measureGradient takes F as formGradient left it.
func (s *search) measureGradient() gradient {
	r, b, rank := s.route, s.basis, len(s.block.theta)
	g := gradient{gram: r.gramOf(b.spare(len(s.block.ritz))), along: r.inner(columns(b.p, 0, rank), b.spare(rank))}
	s.setFitted(&g, b.gram.View(0, 0, rank, rank), nil)
	return g
}

// setFitted completes g, given the norms of the left vectors, or nil to take them as 1.
func (s *search) setFitted(g *gradient, fitted linalg.Matrix, norms []float64) {
	r := s.route
	g.fitted, g.nuclear, g.ridgeSquares = fitted, 0, 0
	// ‖R‖² = ‖Y‖² − 2⟨XᵀR, B⟩ − ‖XB‖².
	explained := 0.0
	for j, theta := range s.block.theta {
		size := theta
		if norms != nil {
			size *= norms[j]
		}
		g.nuclear += size
		g.ridgeSquares += r.ridge * size * size
		explained += theta * (2*g.along.Row(j)[j] + theta*fitted.Row(j)[j])
	}
	g.squaresR = max(r.squaresY-explained-2*g.ridgeSquares, 0)
}

// gradientError bounds what rounding moves any singular value of T by.
func (s *search) gradientError() float64 {
	r, largest := s.route, 0.0
	if len(s.block.theta) > 0 {
		largest = s.block.theta[0]
	}
	return r.unit * (r.normX*r.normY + (r.normX*r.normX+r.ridge)*largest)
}
