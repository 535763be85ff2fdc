package engine

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/linalg"
)

// Fit is a model that still knows its problem. Keep only its Model to let X
// and Y be collected.
type Fit struct {
	*Model
	point *Point
}

// Fit forms the factors of B, which for wide X takes one pass over X.
func (pt *Point) Fit(ctx context.Context) (*Fit, error) { return pt.fit(ctx, nil) }

func (pt *Point) fit(ctx context.Context, zeros []float64) (*Fit, error) {
	if pt.onSubspace != nil { // A core makes this check for itself.
		if err := pt.problem.prepared.CheckModel(pt.Rank); err != nil {
			return nil, err
		}
	}
	left, right, err := pt.solved.factors(ctx, zeros)
	if err != nil {
		return nil, err
	}
	return &Fit{Model: pt.newModel(left, right), point: pt}, nil
}

func (pt *Point) newModel(left, right linalg.Matrix) *Model {
	prob, opts := pt.problem, pt.problem.opts
	model := &Model{
		Result: pt.Result, Target: pt.Target, XNames: slices.Clone(opts.XNames), YNames: slices.Clone(opts.YNames),
		CovariateNames: slices.Clone(opts.CovariateNames), Categories: cloneCategories(opts.Categories),
		Settings: savedSettings{
			Samples: prob.n, Spec: prob.spec, Weighted: prob.weighted, Tol: opts.Tol, MaxIter: opts.MaxIter, Backend: opts.Backend.Name(),
		}.exported(),
		left: left, right: right, values: pt.solved.values(),
	}
	model.SingularValues = slices.Clone(model.values)
	prepared := prob.prepared
	if pt.withHoles != nil {
		prepared = prob.masked.numbers.Completed(&pt.withHoles.Solution)
	}
	x, y := prepared.Centres()
	model.xCentre, model.yCentre = x.Rounded, y.Rounded
	if left.Rows > 0 { // A Projector has no left factor yet.
		model.recentre(scoreOf(x.Remainder, left))
	}
	if on := prepared.OnCovariates(); on != nil {
		model.addCovariates(on)
	}
	return model
}

// Dual returns the n×q dual solution C: ‖XᵀC‖₂ ≤ 1, and at the optimum λC is
// the residual. With weights w the constraint is on Xᵀ·diag(w)·C, and a row of
// weight 0 is 0. With a ridge α it is on XᵀC − (α/λ)B. It is 0 where Y is missing. There is none at λ = 0.
func (f *Fit) Dual(ctx context.Context) (*mat.Dense, error) {
	if err := f.point.problem.prepared.CheckDual(); err != nil {
		return nil, err
	}
	dual, err := f.point.solved.dual(ctx)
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
