package reduce

import (
	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// Inner is the reduction of a problem that is known only by its normal equations, XᵀX and XᵀY.
type Inner struct {
	Core      *Core
	vt        linalg.Matrix
	responses *householderQ
}

// NewInner reduces normal equations that are on p's scale, and overwrites their Gram matrix. It is for a small
// problem that is one step of a larger method. That method proves its own results, so the core has no error bounds.
func (p *Prepared) NewInner(normal data.NormalEquations) (*Inner, error) {
	order := normal.Gram.Rows
	backend := p.backend.ForWork(eigenFlops * float64(order) * float64(order) * float64(order))
	factor, err := factorGram(backend, normal.Gram, UnitError(order, order), data.GramRounding{}, 0)
	if err != nil {
		return nil, err
	}
	d := factor.diagonaliseTall(backend, normal)
	core := &Core{S: d.s, XExponent: p.x.Exponent, YExponent: p.y.Exponent, Backend: backend, Tol: p.tol, Uncertified: true}
	return newInner(core, factor, d.z), nil
}

// newInner completes a core that came from normal equations, given UᵀY, which it overwrites.
func newInner(core *Core, factor *gramFactor, z linalg.Matrix) *Inner {
	inner := &Inner{Core: core, vt: factor.vectors.Top(len(core.S))}
	core.L, inner.responses = compressColumns(core.Backend, z)
	return inner
}

// Lift takes left and right vectors, as rows, from the core to the small problem's predictors and responses.
func (in *Inner) Lift(left, right linalg.Matrix) (predictors, responses linalg.Matrix) {
	if in.responses != nil {
		right = in.responses.expand(in.Core.Backend, right)
	}
	return dense.Product(in.Core.Backend, left, linalg.NoTrans, in.vt, linalg.NoTrans), right
}

// Lower takes right vectors, as rows, from the small problem's responses to the core. It overwrites them.
func (in *Inner) Lower(right linalg.Matrix) linalg.Matrix {
	if in.responses != nil {
		in.responses.apply(in.Core.Backend, right, linalg.Trans)
	}
	return right.View(0, 0, right.Rows, in.Core.L.Cols).Clone()
}
