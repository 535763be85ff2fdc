package resample

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/solve"
)

// Folds is one solver on some splits. It is safe for concurrent use.
type Folds struct {
	resampling solve.Resampling
	shares     Shares
	plan       solve.Plan
	// inUse admits one sweep over the folds at a time.
	inUse sync.Mutex
	// forgetful says that a fold has reported that it is not kept, whatever the plan says.
	forgetful atomic.Bool
}

// New takes a solver's plan for a resampling, and does no work on the folds yet.
func New(plan solve.Plan, r solve.Resampling, shares Shares) *Folds {
	return &Folds{resampling: r, shares: shares, plan: plan}
}

// Resumable reports whether each fold starts a sweep where it ended the last, so that a grid can be scored in
// short pieces at no cost. If not, each sweep prepares every fold anew, and starts it cold.
func (f *Folds) Resumable() bool { return f.plan.Kept && !f.forgetful.Load() }

// CheckRoom says whether so many models' scores fit in memory. The advice says how to ask for fewer.
func (f *Folds) CheckRoom(models float64, advice string) error {
	const copies = 3 // The scores grow by appending, and the folds need room of their own.
	count := len(f.plan.Folds)
	return f.plan.Memory.Check(copies*8*float64(count)*models, fmt.Sprintf("scoring %d folds on %.0f models each", count, models), advice)
}

// Grid is the penalties to score in one sweep.
type Grid struct {
	// Penalties are on the scale of the whole data. Models is the length of each one's solve.Score.Errors.
	Penalties []solve.Penalty
	Models    int
	// Needed is how many of the penalties must be scored. At a later one, data.ErrTooLarge only ends the grid.
	Needed int
	// Solved, if set, is called after each solve, from one goroutine at a time.
	Solved func()
	// Advice says how to ask for fewer scores, should they not fit in memory.
	Advice string
}

// Errors is the held-out errors, pooled over the folds: a row for each penalty that all of them scored, and an entry for each model.
type Errors struct {
	// SE is the standard error of MSE, from the spread of the folds.
	MSE, SE [][]float64
	// ByFold has each fold's own errors, in the shape of MSE.
	ByFold [][][]float64
	// Selected has, for each penalty, each fold's solve.Score.Selected.
	Selected  [][][]int
	Converged bool
}

// Score takes every fold along the grid.
func (f *Folds) Score(ctx context.Context, grid Grid) (Errors, error) {
	count := len(f.plan.Folds)
	if err := f.CheckRoom(float64(len(grid.Penalties))*float64(grid.Models), grid.Advice); err != nil {
		return Errors{}, err
	}
	f.inUse.Lock()
	defer f.inUse.Unlock()
	pooled, byFold := Errors{Converged: true}, make([][]float64, count)
	for range grid.Penalties {
		pooled.Selected = append(pooled.Selected, make([][]int, count))
	}
	var reporting sync.Mutex
	err := f.sweep(ctx, 0, count, func(ctx context.Context, i int, yieldTurn func()) error {
		for scored, penalty := range grid.Penalties {
			score, err := f.plan.Folds[i].Score(ctx, penalty.Scaled(f.shares.Training[i]))
			switch {
			case errors.Is(err, data.ErrTooLarge) && scored >= grid.Needed:
				return nil
			case err != nil:
				return err
			case slices.ContainsFunc(score.Errors, func(mean float64) bool { return !dense.IsFinite(mean) }):
				return fmt.Errorf("%w: the held-out error at %v overflows", data.ErrNotFinite, penalty)
			}
			byFold[i], pooled.Selected[scored][i] = append(byFold[i], score.Errors...), score.Selected
			if score.NotKept {
				f.forgetful.Store(true)
			}
			reporting.Lock()
			if pooled.Converged = pooled.Converged && score.Converged; grid.Solved != nil {
				grid.Solved()
			}
			reporting.Unlock()
			yieldTurn()
		}
		return nil
	})
	if err != nil {
		return Errors{}, err
	}
	pooled.pool(f.shares, byFold, grid.Models)
	return pooled, nil
}

// pool fills in the tables, from each fold's errors at one model after another. They end with the shortest fold's.
func (e *Errors) pool(shares Shares, byFold [][]float64, models int) {
	scored := len(slices.MinFunc(byFold, func(a, b []float64) int { return len(a) - len(b) }))
	mse, se := make([]float64, scored), make([]float64, scored)
	for model := range scored {
		mse[model], se[model] = shares.Pool(func(i int) float64 { return byFold[i][model] })
	}
	asTable := func(list []float64) [][]float64 { return slices.Collect(slices.Chunk(list[:scored], models)) }
	e.MSE, e.SE = asTable(mse), asTable(se)
	for _, own := range byFold {
		e.ByFold = append(e.ByFold, asTable(own))
	}
}

// sweep works on the folds from ≤ i < to, as many at once as the plan allows. Long work
// calls yieldTurn now and then, to let the folds that are waiting go first. The caller holds inUse.
func (f *Folds) sweep(ctx context.Context, from, to int, work func(ctx context.Context, i int, yieldTurn func()) error) error {
	group, groupCtx := errgroup.WithContext(ctx)
	// Folds that are kept anyway all start, and take turns, so that no thread idles through the last of them.
	if !f.plan.Kept || f.plan.Workers == 1 {
		group.SetLimit(f.plan.Workers)
	}
	turns := semaphore.NewWeighted(int64(f.plan.Workers))
	// The wait need not be cancelled: once the work is, every turn ends promptly.
	awaitTurn := func() { _ = turns.Acquire(context.WithoutCancel(ctx), 1) }
	for i := from; i < to; i++ {
		group.Go(func() error {
			awaitTurn()
			defer turns.Release(1)
			defer f.plan.Folds[i].Rest()
			err := dense.Guarded(func() error { return work(groupCtx, i, func() { turns.Release(1); awaitTurn() }) })
			if err != nil && groupCtx.Err() == nil {
				err = fmt.Errorf("fold %d of %d, which holds out %.3g of the weight: %w", i+1, len(f.plan.Folds), f.shares.Held[i], err)
			}
			return err
		})
	}
	return group.Wait()
}
