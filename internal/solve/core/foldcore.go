package core

import (
	"context"

	"github.com/nmlr-go/nmlr/internal/base/lazy"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
)

// FoldCore is the core of one split's training rows, for any method that works on a core.
type FoldCore struct {
	*solve.Refit
	// Whole is the reduction of all the rows.
	Whole *reduce.Reduction
	maker *lazy.Value[reduce.FoldMaker]
	kept  bool
	cores *solve.Fallback[*reduce.Fold]
}

// PlanFolds shares out the threads, and builds a method's fold on each split's core.
func PlanFolds(whole *reduce.Reduction, r solve.Resampling, newFold func(*FoldCore) solve.Fold) solve.Plan {
	plan := r.OneByOne(whole.FoldMemory())
	if !r.OneAtATime {
		plan.Backend, plan.Workers = whole.ShareThreads(plan.Backend, len(r.Shares))
	}
	plan.Kept = keepsCores(whole, r)
	maker := new(lazy.Value[reduce.FoldMaker])
	return r.WithFolds(plan, func(refit *solve.Refit) solve.Fold {
		return newFold(&FoldCore{Refit: refit, Whole: whole, maker: maker, kept: plan.Kept})
	})
}

// keepsCores reports whether the folds' cores stay from one sweep to the next, or are made again.
func keepsCores(whole *reduce.Reduction, r solve.Resampling) bool {
	const mostKept = 512 << 20
	// A fold has weights for every row, so many folds of many rows would take memory that is quadratic in n.
	const keptAtAnySize, mostRows = 32, 1 << 19
	folds := float64(len(r.Shares))
	core, lines := whole.KeptFoldFootprint()
	if folds > keptAtAnySize && folds*float64(r.Splits.Rows) > mostRows && (folds > solve.MostKeptFolds || folds*lines > mostKept) {
		return false
	}
	return folds*core < mostKept && whole.FoldMemory().Holds(2*folds*(core+lines))
}

// WithCore does a task on the fold's core, which it makes if need be. If the task gives way, as it may on
// a provisional core, the fold moves to the accurate one for good.
func WithCore[R any](ctx context.Context, f *FoldCore, task func(*reduce.Fold) (R, error)) (result R, err error) {
	if f.cores == nil {
		if err := f.open(ctx); err != nil {
			return result, err
		}
	}
	return solve.Try(ctx, f.cores, func(fold *reduce.Fold, _ error) (R, error) { return task(fold) })
}

func (f *FoldCore) open(ctx context.Context) error {
	makeFold, err := f.maker.Get(ctx, func() (_ *reduce.FoldMaker, err error) {
		makeFold := f.Resampling.Cores
		switch {
		case makeFold != nil:
		case f.kept:
			makeFold, err = f.Whole.FoldsMadeOnce(ctx, f.Resampling.Splits)
		default:
			makeFold, err = f.Whole.Folds(ctx, f.Resampling.Splits)
		}
		return &makeFold, err
	})
	if err != nil {
		return err
	}
	fold, err := (*makeFold)(ctx, f.Backend, f.Split)
	if err != nil {
		return err
	}
	cores := &solve.Fallback[*reduce.Fold]{First: fold, ForGood: true}
	cores.MakeSecond = func(ctx context.Context) (*reduce.Fold, error) { return cores.First.Accurate(ctx) }
	f.cores = cores
	return nil
}

// Rest keeps the core if the plan has room for all of them.
func (f *FoldCore) Rest() {
	if !f.kept {
		f.cores = nil
	}
}
