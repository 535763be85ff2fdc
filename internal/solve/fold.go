package solve

import (
	"context"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// Fold is a solver on one split's training rows, with the means to score it on the held-out ones. It does no
// work until it is asked, and serves one goroutine at a time. Its penalties are on the training rows' scale.
type Fold interface {
	// Score starts from the last solution, and spends nothing on proving ranks.
	Score(ctx context.Context, penalty Penalty) (Score, error)
	// ErrorsByResponse returns each response's held-out mean squared error, on the scale of the whole prepared Y.
	// It returns errors.ErrUnsupported if that is no cheaper than predicting the rows from Map.
	ErrorsByResponse(ctx context.Context, penalty Penalty) ([]float64, error)
	// Map returns the model that a whole fit to the training rows gives.
	Map(ctx context.Context, penalty Penalty) (*Map, error)
	// Rest frees whatever is not worth keeping until the next sweep over the folds.
	Rest()
}

// Score is a fold's outcome at one penalty.
type Score struct {
	// Errors has the weighted mean squared error over the held-out entries. Where
	// one solve gives nested models, as it does of every rank from 0, there is one for each.
	Errors    []float64
	Converged bool
	// Rank is that of the fold's B.
	Rank int
	// Selected has the caller's columns that the fold selected, ascending, if its solver selects any. It must not be changed.
	Selected []int
	// NotKept says that Rest will lose this fold's work although the plan is Kept, as when it has fallen back on another solver's fold.
	NotKept bool
}

// Resampling is what a solver is told, to plan the folds of a cross-validation.
type Resampling struct {
	Splits data.Splits
	// Shares has each split's training rows' share of the weight.
	Shares []float64
	// Cores is set, in place of Splits and Rows, where each fold is only a summary of its rows. It makes a fold's core from those.
	Cores reduce.FoldMaker
	Rows  Rows
	// ResponseScales, if set, multiply each response's held-out errors, alike in every fold.
	ResponseScales []float64
	// Measure, if set, takes the place of squared error in a Refit.
	Measure Measure
	// Entries is n·q, the size of Y.
	Entries float64
	// Solves is the most penalties that each fold is expected to score. OneAtATime forbids working on folds side by side.
	Solves     int
	OneAtATime bool
	Settings   Settings
	// Reweighted poses the same problem with other row weights, and any ridge multiplied by share, and chooses its solver afresh.
	Reweighted func(ctx context.Context, weights []float64, share float64, backend linalg.Backend, memory data.Memory) (Solver, error)
}

// MostKeptFolds limits the folds that stay between sweeps, where each holds numbers for many rows. It covers ten repeats of ten.
const MostKeptFolds = 100

// Measure returns a model's error on the rows that have weight.
type Measure func(ctx context.Context, fitted *Map, rows Rows, weights []float64) (float64, error)

// Plan is the folds of a resampling, and how they share the threads and the memory.
type Plan struct {
	Folds []Fold
	// Workers folds run at once, each on Backend.
	Backend linalg.Backend
	Workers int
	// Memory is what the whole problem leaves for its folds.
	Memory data.Memory
	// Kept says that Rest loses none of a fold's work, since there is room for all of them. Only then do the folds go along
	// a grid together, a few penalties at a time, and stop early. Otherwise each is taken along the whole grid in turn.
	Kept bool
}

// OneByOne returns a plan, with no folds yet, in which one fold at a time has all the threads.
func (r Resampling) OneByOne(memory data.Memory) Plan {
	return Plan{Backend: r.Settings.Backend, Workers: 1, Memory: memory}
}

// WithFolds fills in the plan with a fold for each split, each built on the plain Refit of that split.
func (r Resampling) WithFolds(plan Plan, newFold func(*Refit) Fold) Plan {
	for i, share := range r.Shares {
		plan.Folds = append(plan.Folds, newFold(&Refit{Resampling: &r, Split: i, Share: share, Backend: plan.Backend, Memory: plan.Memory, keeps: plan.Kept}))
	}
	return plan
}

// Refits is the plan that suits any solver: each fold is a problem of its own.
func (r Resampling) Refits(plan Plan) Plan {
	return r.WithFolds(plan, func(refit *Refit) Fold { return refit })
}
