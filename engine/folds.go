package engine

import (
	"context"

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
	prob, r := s.problem, s.resampling
	x, _ := prob.prepared.Matrices()
	r.Rows = solve.Rows{X: x.Source, Y: prob.y}
	if covariates := prob.prepared.Covariates(); covariates != nil {
		r.Rows.Z = covariates.Source()
	}
	r.Entries, r.Solves, r.Settings = float64(prob.n)*float64(prob.q), solves, prob.cores.Settings
	r.ResponseScales = prob.prepared.ResponseScales()
	r.Reweighted = func(ctx context.Context, weights []float64, share float64, backend linalg.Backend, memory data.Memory) (solve.Solver, error) {
		opts := prob.opts
		opts.Weights, opts.Ridge, opts.Backend, opts.Memory, opts.Progress = weights, opts.Ridge*share, backend, float64(memory), nil
		pose := New
		if prob.selection != nil {
			pose = newSelectionProblem
		}
		training, err := pose(ctx, x.Matrix(), prob.y.Matrix(), opts)
		if err != nil {
			return nil, err
		}
		return training.solver(method), nil
	}
	s.method = method
	s.folds, err = resample.New(ctx, prob.solver(method), r, s.shares)
	return err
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
