package solve

import (
	"context"
	"errors"

	"github.com/nmlr-go/nmlr/internal/base/lazy"
)

// ErrGiveWay is the answer of a solver that leaves a task to the one behind it: the subspace
// route to the core, or a provisional core to the accurate one. It never reaches a user.
var ErrGiveWay = errors.New("another solver would do better")

// Fallback is a cheap first choice, and a dear second one that is made only once the first gives way.
type Fallback[T any] struct {
	First      T
	MakeSecond func(context.Context) (T, error)
	// ForGood drops the first choice once it has given way. Such a Fallback is not safe for concurrent use.
	ForGood bool
	second  lazy.Value[T]
}

// Try does a task with the first choice and, if that gives way, with the second, which is told why.
func Try[T, R any](ctx context.Context, f *Fallback[T], task func(with T, gaveWay error) (R, error)) (result R, err error) {
	if result, err = task(f.First, nil); !errors.Is(err, ErrGiveWay) {
		return result, err
	}
	gaveWay := err
	second, err := f.Second(ctx)
	if err != nil {
		return result, err
	}
	if f.ForGood {
		f.First = second
	}
	return task(second, gaveWay)
}

// Second returns the second choice, and makes it if that has not been done.
func (f *Fallback[T]) Second(ctx context.Context) (second T, err error) {
	made, err := f.second.Get(ctx, func() (*T, error) {
		second, err := f.MakeSecond(ctx)
		return &second, err
	})
	if err != nil {
		return second, err
	}
	return *made, nil
}

// SolverFallback is two solvers of the same problem, as one.
type SolverFallback[S Solver] struct{ Fallback[S] }

// Solve takes the first solver's solution, unless that gives way.
func (f *SolverFallback[S]) Solve(ctx context.Context, penalty Penalty, warm Solution, goal Goal) (Solution, error) {
	return Try(ctx, &f.Fallback, func(s S, gaveWay error) (Solution, error) {
		goal.GaveWay = gaveWay
		return s.Solve(ctx, penalty, warm, goal)
	})
}

// Plan gives each of the first solver's folds one of the second's to fall back on.
func (f *SolverFallback[S]) Plan(ctx context.Context, r Resampling) (Plan, error) {
	plan, err := Try(ctx, &f.Fallback, func(s S, _ error) (Plan, error) { return s.Plan(ctx, r) })
	var secondPlan lazy.Value[Plan]
	planSecond := func(ctx context.Context) (*Plan, error) {
		second, err := f.Second(ctx)
		if err != nil {
			return nil, err
		}
		r.OneAtATime, r.Settings.Backend = true, plan.Backend // The threads have already been shared out.
		plan, err := second.Plan(ctx, r)
		return &plan, err
	}
	for i, first := range plan.Folds {
		plan.Folds[i] = &fallbackFold{Fallback[Fold]{First: first, ForGood: true, MakeSecond: func(ctx context.Context) (Fold, error) {
			first.Rest()
			second, err := secondPlan.Get(ctx, func() (*Plan, error) { return planSecond(ctx) })
			if err != nil {
				return nil, err
			}
			if !second.Kept {
				return notKeptFold{second.Folds[i]}, nil
			}
			return second.Folds[i], nil
		}}}
	}
	return plan, err
}

// fallbackFold is whichever of two folds is in use. Only scoring moves it from one to the other.
type fallbackFold struct{ Fallback[Fold] }

func (f *fallbackFold) Score(ctx context.Context, penalty Penalty) (Score, error) {
	return Try(ctx, &f.Fallback, func(fold Fold, _ error) (Score, error) { return fold.Score(ctx, penalty) })
}

func (f *fallbackFold) ErrorsByResponse(ctx context.Context, penalty Penalty) ([]float64, error) {
	return f.First.ErrorsByResponse(ctx, penalty)
}

func (f *fallbackFold) Map(ctx context.Context, penalty Penalty) (*Map, error) {
	return f.First.Map(ctx, penalty)
}

func (f *fallbackFold) Rest() { f.First.Rest() }

// notKeptFold is a fold of a plan that is not Kept, standing in for one of a plan that may be.
type notKeptFold struct{ Fold }

func (f notKeptFold) Score(ctx context.Context, penalty Penalty) (Score, error) {
	score, err := f.Fold.Score(ctx, penalty)
	score.NotKept = true
	return score, err
}
