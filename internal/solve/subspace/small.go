package subspace

import (
	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/pages"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// smallProblem is the problem restricted to B = PW, as a core. P is orthonormal, so ‖B‖_* = ‖W‖_*,
// and that is an ordinary problem with XP in place of X.
type smallProblem struct {
	*reduce.Inner
	basis *basis
	// cross is PᵀXᵀY. If there is a factor R, it is only the coordinates of that in the orthonormal columns of YᵀXP·R⁻¹.
	cross, factor linalg.Matrix
}

// restrict poses it, with that ridge. Singular values of XᵀY matter down to `least`; with 0, all do.
func (b *basis) restrict(ridge, least float64) (_ *smallProblem, err error) {
	r, small, h := b.route, b.route.backend.ForWork(0), columns(b.h, 0, b.size)
	s := &smallProblem{basis: b, factor: b.factorResponses(least)}
	if s.factor.Rows > 0 {
		h = s.factor
	}
	b.turned.Resize(b.size, h.Rows)
	s.cross = b.turned
	small.Mul(s.cross, 1, b.toOrthonormal, linalg.NoTrans, h, linalg.Trans, 0)
	normal := data.NormalEquations{Gram: sandwich(small, b.toOrthonormal, b.gram), Cross: s.cross}
	addToDiagonal(normal.Gram, ridge)
	s.Inner, err = r.prepared.NewInner(normal)
	return s, err
}

// factorResponses returns the Cholesky factor of the Gram matrix of YᵀXP, which is far quicker to find than its QR
// factorisation. It returns nothing where there are few responses, or where squaring would lose too much.
func (b *basis) factorResponses(least float64) linalg.Matrix {
	const mostSpread, leastPivot = 1e3, 1e-7
	r := b.route
	if r.y.Cols < 4*b.size || b.size == 0 || least == 0 {
		return linalg.Matrix{}
	}
	gram := r.gramOf(columns(b.h, 0, b.size))
	factor := gram.Clone()
	if !r.backend.ForWork(0).Cholesky(factor) {
		return linalg.Matrix{}
	}
	scale := b.toOrthonormal.Row(0)[0]
	for i := range factor.Rows {
		clear(factor.Row(i)[:i])
		if pivot := factor.Row(i)[i]; pivot*pivot < leastPivot*gram.Row(i)[i] || scale*factor.Row(0)[0] > mostSpread*least {
			return linalg.Matrix{}
		}
	}
	return factor
}

// lift takes orthonormal rows in the core's coordinates. It returns the left ones in those of the basis,
// and the right ones as columns over the responses, which are valid until the next call.
func (s *smallProblem) lift(left, right linalg.Matrix) (inBasis, overResponses linalg.Matrix) {
	b, r := s.basis, s.basis.route
	left, right = s.Lift(left, right)
	if entries := r.y.Cols * right.Rows; cap(b.right.Data) < entries {
		b.right.Data = pages.Make[float64](max(entries, cap(b.h.Data)/2))
	}
	b.right.Resize(r.y.Cols, right.Rows)
	if s.factor.Rows == 0 {
		b.right.CopyTransposed(right)
		return left, b.right
	}
	mix := right.Transposed()
	divideByUpper(r.backend.ForWork(0), mix, s.factor, linalg.NoTrans)
	r.combine(b.right, b.h, mix.Transposed())
	return left, b.right
}

// polish makes nearly orthonormal columns so to rounding, by one step of Newton and Schulz's iteration.
func (r *Route) polish(m linalg.Matrix) {
	step := identity(m.Cols)
	addToDiagonal(step, 0.5)
	dense.Axpy(-0.5, r.gramOf(m).Data, step.Data)
	r.combine(m, m, step)
}
