// Package newton finds the directions in which the subspace route widens its basis.
//
// A direction only has to be useful. Nothing that is proved rests on it, so it may be rough.
package newton

import (
	"context"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/base/lazy"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// Systems is one symmetric system for each column j of a block:
//
//	(Curvature[j]·XᵀX + Shift[j]·I − Coupling[j]·M(I − VVᵀ)Mᵀ)·d = f,    M = XᵀY.
//
// Without its last term that is a ridge fit. The last term is how a right vector would follow its left one.
type Systems struct {
	// Curvature is not negative, and Shift is positive. Coupling is nil to leave that term out.
	Curvature, Shift, Coupling []float64
	// V has orthonormal columns.
	V linalg.Matrix
	// A column stops after Steps, or once its preconditioned residual has fallen to that Share of the first.
	Steps int
	Share float64
}

// Solver takes steps of conjugate gradients on each column alone, preconditioned by the
// diagonal of the first two terms. It is safe for concurrent use.
type Solver struct {
	pair     *data.Pair
	diagonal []float64
	backend  linalg.Backend

	// The rest serves sparse X, whose steps are in float32. The first that needs a copy of X or Y makes it.
	kernel kernel
	x      lazy.Value[predictors32]
	y      lazy.Value[responses32]
	spare  spareWorkspace
	// entriesCopied is mostEntriesCopied, but in tests.
	entriesCopied int
}

// New takes the diagonal of XᵀX, before any covariates are taken out. X and Y must be centred on their own means, or neither at all.
func New(pair *data.Pair, diagonal []float64, backend linalg.Backend) *Solver {
	return &Solver{pair: pair, diagonal: diagonal, backend: backend, kernel: runnableKernels(dense.Vector.Kernel())[0], entriesCopied: mostEntriesCopied}
}

// Solve overwrites each column f of the block with a finite d, at any positive scale. Where a system shows that it is
// not positive definite, that column stops. With no steps, d is f divided by the diagonal.
// For sparse X it may leave the covariates in XᵀX.
func (s *Solver) Solve(ctx context.Context, block linalg.Matrix, systems Systems) error {
	switch {
	case block.Cols == 0:
		return ctx.Err()
	case systems.Steps > 0 && s.inFloat32(systems.Coupling != nil):
		return s.solveInFloat32(ctx, block, systems)
	}
	return s.solveInFloat64(ctx, block, systems)
}
