package reduce

import (
	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// Inner is the reduction of a problem that is known only by its normal equations, XᵀX and XᵀY.
type Inner struct {
	Core *Core
	// vectors has X's right vectors as rows, or as columns if byColumns.
	vectors   linalg.Matrix
	byColumns bool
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
	inner := &Inner{Core: core, vectors: factor.vectors.Top(len(core.S))}
	core.L, inner.responses = compressColumns(core.Backend, z)
	return inner
}

// Lift takes left and right vectors, as rows, from the core to the small problem's predictors and responses.
func (in *Inner) Lift(left, right linalg.Matrix) (predictors, responses linalg.Matrix) {
	right = in.liftRight(right)
	if in.byColumns {
		return dense.Product(in.Core.Backend, in.vectors, linalg.NoTrans, left, linalg.Trans).Transposed(), right
	}
	return dense.Product(in.Core.Backend, left, linalg.NoTrans, in.vectors, linalg.NoTrans), right
}

func (in *Inner) liftRight(right linalg.Matrix) linalg.Matrix {
	if in.responses == nil {
		return right
	}
	return in.responses.expand(in.Core.Backend, right)
}

// readyForManyLifts transposes all the eigenvectors in place. A product then streams them, and need not copy them first.
func (in *Inner) readyForManyLifts(all linalg.Matrix) {
	const side = 32
	spare := linalg.NewMatrix(side, side)
	for i := 0; i < all.Rows; i += side {
		for j := i; j < all.Rows; j += side {
			rows, cols := min(side, all.Rows-i), min(side, all.Rows-j)
			above, below, saved := all.View(i, j, rows, cols), all.View(j, i, cols, rows), spare.View(0, 0, cols, rows)
			saved.CopyTransposed(above)
			if i != j {
				above.CopyTransposed(below)
			}
			below.Copy(saved)
		}
	}
	in.vectors, in.byColumns = all.View(0, 0, all.Rows, len(in.Core.S)), true
}

// Lower takes right vectors, as rows, from the small problem's responses to the core. It overwrites them.
func (in *Inner) Lower(right linalg.Matrix) linalg.Matrix {
	if in.responses != nil {
		in.responses.apply(in.Core.Backend, right, linalg.Trans)
	}
	return right.View(0, 0, right.Rows, in.Core.L.Cols).Clone()
}
