package reduce

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// centredSpace is the space that centred columns live in: those orthogonal to the
// vector of root weights, and to any covariates. For each such vector, a reflection
// takes it to the first axis, which is then dropped. So centring never makes X look
// singular. See "The reduction" in docs/method.md.
type centredSpace struct {
	// Each reflection is I − vvᵀ, and each v is one shorter than the last.
	reflectors [][]float64
}

func (p *Prepared) centredSpace() (s centredSpace) {
	unpenalised, _ := p.x.Unpenalised()
	s.exclude(unpenalised)
	return s
}

// exclude takes orthonormal rows, which are in the space, out of it. It overwrites them.
func (s *centredSpace) exclude(rows linalg.Matrix) {
	for i := range rows.Rows {
		v := s.restrict(rows.View(i, 0, 1, rows.Cols)).Row(0)
		if len(v) == 0 {
			return
		}
		v[0] += math.Copysign(1, v[0])
		floats.Scale(1/math.Sqrt(math.Abs(v[0])), v)
		s.reflectors = append(s.reflectors, v)
	}
}

func reflect(m linalg.Matrix, v []float64) {
	for i := range m.Rows {
		dense.Axpy(-dense.Dot(m.Row(i), v), v, m.Row(i))
	}
}

// restrict rewrites the rows of m, in place, in the coordinates of the space.
func (s *centredSpace) restrict(m linalg.Matrix) linalg.Matrix {
	for _, v := range s.reflectors {
		reflect(m, v)
		m = m.View(0, 1, m.Rows, m.Cols-1)
	}
	return m
}

// restrictGram restricts both sides of a symmetric matrix held as its upper triangle.
func (s *centredSpace) restrictGram(gram linalg.Matrix) linalg.Matrix {
	if s.reflectors == nil {
		return gram
	}
	dense.Symmetrise(gram)
	return s.restrict(s.restrict(gram).Transposed())
}

// extend undoes restrict.
func (s *centredSpace) extend(m linalg.Matrix) linalg.Matrix {
	if s.reflectors == nil {
		return m
	}
	full := linalg.NewMatrix(m.Rows, m.Cols+len(s.reflectors))
	full.View(0, len(s.reflectors), m.Rows, m.Cols).Copy(m)
	for first, v := range slices.Backward(s.reflectors) {
		reflect(full.View(0, first, full.Rows, len(v)), v)
	}
	return full
}
