package dualproj

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file reduces a caller's data to a core, and lifts solutions back, for programs
// that use this package without engine. It only forwards to package reduce.

// Options says which problem X and Y pose, and how accurately to solve it.
// The zero value has an intercept, no scaling and equal weights.
type Options struct {
	// Backend does the linear algebra; nil means linalg.Default().
	Backend linalg.Backend
	// NoIntercept leaves X and Y uncentred.
	NoIntercept bool
	// Standardize gives the columns of X unit variance.
	Standardize bool
	// Weights multiply the rows' squared errors. A row of weight 0 is ignored.
	Weights []float64
	// Tol is the relative duality gap to reach; 0 means 1e-8.
	Tol float64
	// FullClip turns the partial clip off, to measure it against.
	FullClip bool
}

func (o Options) spec() reduce.Spec {
	return reduce.Spec{NoIntercept: o.NoIntercept, Standardize: o.Standardize}
}

func (o Options) settings() reduce.Settings { return reduce.Settings{Backend: o.Backend, Tol: o.Tol} }

// Reduce turns X (n×p) and Y (n×q) into their core. It reads them in tiles and
// copies neither. The core reads them again to lift a solution, so they must
// not change while it is in use.
//
// It goes through the smaller of XXᵀ and XᵀX where that is accurate enough for
// the tolerance at every λ, and through QR and an SVD otherwise.
func Reduce(ctx context.Context, x, y mat.Matrix, opts Options) (*Core, error) {
	reduction, err := reduce.FromData(ctx, reduce.Data{X: x, Y: y, Weights: opts.Weights}, opts.spec(), opts.settings())
	core, err := accurateCore(ctx, reduction, err)
	if err != nil {
		return nil, err
	}
	core.fullClip = opts.FullClip
	return core, nil
}

// accurateCore returns a core that serves every λ, or the error of making the reduction.
func accurateCore(ctx context.Context, reduction *reduce.Reduction, err error) (*Core, error) {
	if err == nil {
		reduction, err = reduction.Accurate(ctx)
	}
	if err != nil {
		return nil, err
	}
	core, err := CoreOf(reduction.Core)
	if err != nil {
		return nil, err
	}
	core.wayBack = reduction
	return core, nil
}

// Centres returns what the intercept subtracts from the columns of X and of Y:
// their weighted means, or zeros.
func (c *Core) Centres() (x, y []float64) {
	xCentres, yCentres := c.wayBack.Centres()
	return xCentres.Rounded, yCentres.Rounded
}

// Factors returns left (p×r) and right (q×r) with B = left·diag(Values)·rightᵀ
// in the caller's units. Their columns are orthonormal, except that
// standardising divides each row of left by its column's standard deviation.
// The largest entry of each column of right is positive, so that backends agree.
//
// If zeros, which may be nil, has room for left, it becomes its storage.
func (sol *Solution) Factors(ctx context.Context, zeros []float64) (left, right linalg.Matrix, err error) {
	return sol.core.wayBack.Factors(ctx, &sol.numbers, zeros)
}

// Dual returns the n×q dual solution C, for which λC is the residual
// Y − XB − intercept at the optimum. With weights w it is ‖Xᵀ·diag(w)·C‖₂ that is
// at most 1, and a row of weight 0 is 0.
func (sol *Solution) Dual(ctx context.Context) (linalg.Matrix, error) {
	return sol.core.wayBack.Dual(ctx, &sol.numbers, sol.Lambda)
}
