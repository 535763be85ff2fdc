package engine

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
)

// Fit is a model that still knows its problem. Keep only its Model to let X
// and Y be collected.
type Fit struct {
	*Model
	point *Point
}

// Fit forms the factors of B, which for wide X takes one pass over X.
func (pt *Point) Fit(ctx context.Context) (*Fit, error) {
	fitted, err := pt.solution.Map(ctx)
	if err != nil {
		return nil, err
	}
	return &Fit{Model: pt.newModel(*fitted), point: pt}, nil
}

func (pt *Point) newModel(fitted solve.Map) *Model {
	prob, opts := pt.problem, pt.problem.opts
	fitted.Fills = prob.imputation.means
	model := &Model{
		Result: pt.Result, Target: pt.Target, Selection: pt.Selection.clone(), XNames: slices.Clone(opts.XNames), YNames: slices.Clone(opts.YNames),
		CovariateNames: slices.Clone(opts.CovariateNames), Categories: cloneCategories(opts.Categories), fitted: fitted,
		Settings: savedSettings{
			Samples: prob.n, Spec: pt.spec, Weighted: prob.weighted, Tol: opts.Tol, MaxIter: opts.MaxIter, Backend: opts.Backend.Name(), Impute: opts.Impute,
		}.exported(),
	}
	model.SingularValues = slices.Clone(fitted.Values)
	return model
}

// Dual returns the n×q dual solution C: ‖XᵀC‖₂ ≤ 1, and at the optimum λC is
// the residual. With weights w the constraint is on Xᵀ·diag(w)·C, and a row of
// weight 0 is 0. With a ridge α it is on XᵀC − (α/λ)B. It is 0 where Y is missing. There is none at λ = 0.
// With StandardizeResponses, the residual is that of the standardised Y.
func (f *Fit) Dual(ctx context.Context) (*mat.Dense, error) {
	if err := f.point.problem.prepared.CheckDual(); err != nil {
		return nil, err
	}
	if f.point.solution.Report().Lambda == 0 {
		return nil, fmt.Errorf("%w: there is no dual solution at λ = 0", ErrArgument)
	}
	dual, err := f.point.solution.Dual(ctx)
	if err != nil {
		return nil, err
	}
	return asDense(dual), nil
}

// asDense wraps a contiguous matrix, and returns nil for an empty one, which gonum cannot hold.
func asDense(m linalg.Matrix) *mat.Dense {
	if m.Rows == 0 || m.Cols == 0 {
		return nil
	}
	return mat.NewDense(m.Rows, m.Cols, m.Data)
}
