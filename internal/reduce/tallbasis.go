package reduce

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// tallBasis lifts solutions for tall X. It holds the right singular vectors of X as rows. The left ones, U = XVS⁻¹,
// would be as large as X and stay implicit. See "The reduction" in docs/method.md.
type tallBasis struct{ vt linalg.Matrix }

func (b tallBasis) liftLeft(_ context.Context, r *Reduction, _ *Solution, left, out linalg.Matrix) error {
	r.x.MultiplyLoadings(out, r.coreBackend, data.Block{Matrix: b.vt}, left, linalg.Trans, new(linalg.Matrix))
	return nil
}

func (b tallBasis) project(ctx context.Context, r *Reduction, x *data.Matrix, use func(data.Worker, data.Block) error) error {
	// Only some of a tile's rows are held out, so tiles are that much higher, as far as memory allows.
	const mostStretch = 4
	pass := data.InOrder(r.passBackend)
	height := pass.Band(x.Source, x.Cols+r.y.Cols, absorbDepth(b.vt.Rows))
	tiles := x.RowTiles(height * min(x.Rows/x.Weights.Count, mostStretch))
	return pass.Run(ctx, len(tiles), func(w data.Worker, i int) error {
		rows, err := x.Load(tiles[i], &w.First, w.Threads)
		if err != nil || rows.Rows == 0 {
			return err
		}
		w.Product.Resize(rows.Rows, b.vt.Rows)
		w.Backend.Mul(w.Product, 1, rows.Matrix, linalg.NoTrans, b.vt, linalg.Trans, 0)
		return use(w, data.Block{Matrix: w.Product, FirstRow: rows.FirstRow})
	})
}

// refinementDamping is a ridge on the step of refinement, relative to ‖X‖².
// Without it, the smallest singular values would bring the same error back.
const refinementDamping = dense.Epsilon / 16

// liftDual uses λC = Y − U(L − c) = Y − X·VS⁻¹(L − c). That product rounds by
// ε‖X‖‖B‖, which can be far more than λ, so one step of refinement then brings
// XᵀλC back to VSc.
func (b tallBasis) liftDual(ctx context.Context, r *Reduction, sol *Solution) (linalg.Matrix, error) {
	c := r.Core
	fitted := c.L.Clone()
	dense.Axpy(-1, sol.Dual.Data, fitted.Data)
	fitted.ScaleRows(dense.Reciprocals(c.S))
	coefficients := dense.Product(c.Backend, b.vt, linalg.Trans, r.toResponses(fitted), linalg.NoTrans)
	dual := linalg.NewMatrix(r.y.Weights.Count, r.y.Live.Count)
	cross := linalg.NewMatrix(b.vt.Cols, dual.Cols)
	err := r.eachResidual(ctx, coefficients, func(x, residual data.Block) {
		dual.View(residual.FirstRow, 0, residual.Rows, dual.Cols).Copy(residual.Matrix)
		r.passBackend.Mul(cross, 1, x.Matrix, linalg.Trans, residual.Matrix, linalg.NoTrans, 1)
	})
	if err != nil {
		return dual, err
	}
	miss := r.toResponses(sol.Dual)
	miss.ScaleRows(c.S)
	c.Backend.Mul(miss, -1, b.vt, linalg.NoTrans, cross, linalg.NoTrans, 1)
	for i, s := range c.S {
		floats.Scale(1/(s*s+refinementDamping*c.S[0]*c.S[0]), miss.Row(i))
	}
	correction := dense.Product(c.Backend, b.vt, linalg.Trans, miss, linalg.NoTrans)
	pass := data.InOrder(r.passBackend)
	return dual, pass.Each(ctx, r.x, r.x.RowTiles(pass.Band(r.x.Source, r.x.Cols, 1)), func(w data.Worker, x data.Block) {
		w.Backend.Mul(dual.View(x.FirstRow, 0, x.Rows, dual.Cols), 1, x.Matrix, linalg.NoTrans, correction, linalg.NoTrans, 1)
	})
}
