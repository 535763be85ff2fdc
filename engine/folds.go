package engine

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/resample"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
)

// foldSet is the splits of one cross-validation and, once it is planned, one method's folds on them.
type foldSet struct {
	problem    *Problem
	resampling solve.Resampling
	shares     resample.Shares
	method     Method
	folds      *resample.Folds
}

// rows returns the problem's row count and weights, as Splits whose list is still empty.
func (prob *Problem) rows() data.Splits { return data.Splits{Rows: prob.n, Weights: prob.opts.Weights} }

func (prob *Problem) dealFolds(opts CVOptions) (*foldSet, error) {
	splits, err := prob.splits(opts)
	if err != nil {
		return nil, err
	}
	measure, err := prob.measure(opts)
	if err != nil {
		return nil, err
	}
	shares, err := resample.SharesOf(splits, prob.observedByRow)
	return &foldSet{problem: prob, resampling: solve.Resampling{Splits: splits, Measure: measure}, shares: shares}, err
}

func (s *foldSet) count() int { return len(s.shares.Held) }

// plan readies the folds of a method, which will take so many solves each.
func (s *foldSet) plan(ctx context.Context, method Method, solves int) (err error) {
	prob := s.problem
	r := prob.withData(s.resampling, method)
	r.Solves, r.Shares = solves, s.shares.Training
	var plan solve.Plan
	if prob.Imputed() > 0 {
		r.Rows.X = prob.imputation.given
		plan = s.imputedPlan(r, method)
	} else if plan, err = prob.solver(method).Plan(ctx, r); err != nil {
		return err
	}
	s.method, s.folds = method, resample.New(plan, r, s.shares)
	return nil
}

// withData completes a resampling with what a method's solver needs to know of the problem.
func (prob *Problem) withData(r solve.Resampling, method Method) solve.Resampling {
	x, _ := prob.prepared.Matrices()
	r.Rows = solve.Rows{X: x.Source, Y: prob.y}
	if covariates := prob.prepared.Covariates(); covariates != nil {
		r.Rows.Z = covariates.Source()
	}
	r.Entries, r.Settings, r.ResponseScales = float64(prob.n)*float64(prob.q), prob.cores.Settings, prob.prepared.ResponseScales()
	r.Reweighted = func(ctx context.Context, weights []float64, share float64, backend linalg.Backend, memory data.Memory) (solve.Solver, error) {
		opts := prob.opts
		opts.Weights, opts.Ridge, opts.Backend, opts.Memory, opts.Progress = weights, opts.Ridge*share, backend, float64(memory), nil
		training, err := prob.poseAgain(ctx, x.Matrix(), opts)
		if err != nil {
			return nil, err
		}
		return training.solver(method), nil
	}
	return r
}

// poseAgain returns the same kind of problem on the same Y, with other options and an X that has no holes.
func (prob *Problem) poseAgain(ctx context.Context, x mat.Matrix, opts Options) (*Problem, error) {
	if opts.Impute = ""; prob.selection != nil {
		return newSelectionProblem(ctx, x, prob.y.Matrix(), opts)
	}
	return New(ctx, x, prob.y.Matrix(), opts)
}

// score scores the folds on a grid, and tells progress, if that is set, of each solve. Each fold has already scored `before` penalties.
func (s *foldSet) score(ctx context.Context, grid resample.Grid, before int, progress func(done, total int)) (resample.Errors, error) {
	if done := before * s.count(); progress != nil {
		grid.Solved = func() {
			done++
			progress(done, (before+len(grid.Penalties))*s.count())
		}
	}
	return s.folds.Score(ctx, grid)
}
