package reduce

import (
	"context"
	"slices"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// wideBasis lifts solutions for wide X. It holds the left singular vectors of X as rows. The right ones, V = XᵀUS⁻¹,
// would be as large as X and stay implicit. See "The reduction" in docs/method.md.
type wideBasis struct {
	ut linalg.Matrix
	// dropped is Y's part along the rows of ut past the k-th, where X is numerically null.
	// If droppedQ is not nil, it expands that to Y's live columns.
	dropped  linalg.Matrix
	droppedQ *householderQ
	// triangleVt holds the right singular vectors of X's triangular factor, if that was formed.
	triangleVt linalg.Matrix
}

// sampleFactor returns US⁻¹P, for the left vectors P of a core's solution. Xᵀ times that is the left factor of B.
func (b wideBasis) sampleFactor(c *Core, left linalg.Matrix) linalg.Matrix {
	scaled := left.Transposed()
	scaled.ScaleRows(dense.Reciprocals(c.S))
	return dense.Product(c.Backend, b.ut.Top(len(c.S)), linalg.Trans, scaled, linalg.NoTrans)
}

func (b wideBasis) liftLeft(ctx context.Context, r *Reduction, sol *Solution, left, out linalg.Matrix) error {
	if b.triangleVt.Rows > 0 && r.Core.ProductLiftError(sol) > GramErrorLimit(r.tol)*sol.Objective {
		return b.liftLeftByReflectors(ctx, r, left, out)
	}
	return r.x.Loadings(ctx, r.pass(0), out, b.sampleFactor(r.Core, left))
}

// liftLeftByReflectors is the stable lift, for a solution that leans on tiny
// singular values of X. It repeats the triangular factorisation, keeping its
// reflectors this time, and runs them backwards.
func (b wideBasis) liftLeftByReflectors(ctx context.Context, r *Reduction, left, out linalg.Matrix) error {
	if err := r.checkReflectors(); err != nil {
		return err
	}
	var steps []lqStep
	if _, err := r.triangulate(ctx, &steps); err != nil {
		return err
	}
	n := r.x.Weights.Count
	carried := dense.Product(r.coreBackend, left, linalg.NoTrans, b.triangleVt, linalg.NoTrans)
	for _, step := range slices.Backward(steps) {
		work := step.expand(r.passBackend, carried)
		carried = work.View(0, 0, work.Rows, n)
		r.x.PlaceLoadings(out, work.View(0, n, work.Rows, work.Cols-n).Transposed(), step.firstCol)
	}
	return ctx.Err()
}

// project uses xV = (xXᵀ)US⁻¹.
func (b wideBasis) project(ctx context.Context, r *Reduction, x *data.Matrix, use func(data.Worker, data.Block) error) error {
	c := r.Core
	// The rows of x may far outnumber the training rows. To bound memory, a band is no higher than those, unless it is small anyway.
	own := r.x.Weights.Count
	height := max(own, data.BandEntries/max(own, data.TileDepth))
	for first := 0; first < x.Weights.Count; first += height {
		count := min(height, x.Weights.Count-first)
		inner, err := r.x.RowProducts(ctx, r.pass(own*count), x, x.WeightedRows(first, count))
		if err != nil {
			return err
		}
		projected := dense.Product(c.Backend, b.ut.Top(len(c.S)), linalg.NoTrans, inner, linalg.NoTrans)
		projected.ScaleRows(dense.Reciprocals(c.S))
		err = data.InOrder(r.passBackend).Run(ctx, 1, func(w data.Worker, _ int) error {
			return use(w, data.Block{Matrix: projected.Transposed(), FirstRow: first})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// liftDual returns Uc, plus the part of Y that X cannot reach.
func (b wideBasis) liftDual(_ context.Context, r *Reduction, sol *Solution) (linalg.Matrix, error) {
	backend, k := r.coreBackend, len(r.Core.S)
	dual := dense.Product(backend, b.ut.Top(k), linalg.Trans, r.toResponses(sol.Dual), linalg.NoTrans)
	if dropped := b.dropped; dropped.Rows > 0 {
		if b.droppedQ != nil {
			dropped = b.droppedQ.expand(backend, dropped)
		}
		backend.Mul(dual, 1, b.ut.View(k, 0, dropped.Rows, b.ut.Cols), linalg.Trans, dropped, linalg.NoTrans, 1)
	}
	return dual, nil
}
