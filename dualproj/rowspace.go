package dualproj

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/linalg"
)

// rowSpace is the space that centred columns live in: those orthogonal to the
// vector u of root weights. A reflection takes u to the first axis, which is
// then dropped, so that centring never makes X look singular.
type rowSpace struct {
	mirror []float64 // the reflection is I − mirror·mirrorᵀ; nil without an intercept
}

func (r *reducer) rowSpace() rowSpace {
	if !r.centre {
		return rowSpace{}
	}
	weights := r.x.weights
	mirror := make([]float64, weights.count)
	for i := range mirror {
		mirror[i] = weights.root(i) / math.Sqrt(weights.total)
	}
	mirror[0]++
	floats.Scale(1/math.Sqrt(mirror[0]), mirror)
	return rowSpace{mirror}
}

func (s rowSpace) reflect(m linalg.Matrix) {
	for i := range m.Rows {
		axpy(-dot(m.Row(i), s.mirror), s.mirror, m.Row(i))
	}
}

// restrict rewrites the rows of m, in place, in the coordinates of the space.
func (s rowSpace) restrict(m linalg.Matrix) linalg.Matrix {
	if s.mirror == nil {
		return m
	}
	s.reflect(m)
	return m.View(0, 1, m.Rows, m.Cols-1)
}

// restrictGram restricts both sides of a symmetric matrix held as its upper triangle.
func (s rowSpace) restrictGram(gram linalg.Matrix) linalg.Matrix {
	if s.mirror == nil {
		return gram
	}
	for i := range gram.Rows {
		for j := range i {
			gram.Row(i)[j] = gram.Row(j)[i]
		}
	}
	return s.restrict(s.restrict(gram).Transposed())
}

// extend undoes restrict.
func (s rowSpace) extend(m linalg.Matrix) linalg.Matrix {
	if s.mirror == nil {
		return m
	}
	full := linalg.NewMatrix(m.Rows, m.Cols+1)
	full.View(0, 1, m.Rows, m.Cols).Copy(m)
	s.reflect(full)
	return full
}
