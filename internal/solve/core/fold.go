package core

import (
	"context"
	"slices"

	"github.com/nmlr-go/nmlr/dualproj"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
)

// Plan gives each fold a core of its own.
func (s *Solver) Plan(_ context.Context, r solve.Resampling) (solve.Plan, error) {
	return PlanFolds(s.Reduction, r, func(f *FoldCore) solve.Fold { return &fold{FoldCore: f, whole: s.cores} }), nil
}

// fold is ADMM along a grid of λ, on one split's core.
type fold struct {
	*FoldCore
	whole *Cores
	// The rest belongs to the core `on`.
	on   *reduce.Fold
	admm *dualproj.Core
	last *dualproj.Solution
	// best is where the held-out error has been least, so a refit is likely to be near it. Only a large core keeps one.
	best     landmark
	accuracy solve.FoldAccuracy
}

// landmark is as much of a solution as a start needs.
type landmark struct {
	lambda, heldOutError float64
	right                linalg.Matrix
}

func (f *fold) Score(ctx context.Context, penalty solve.Penalty) (solve.Score, error) {
	return WithCore(ctx, f.FoldCore, func(on *reduce.Fold) (solve.Score, error) { return f.solve(ctx, on, penalty.Lambda, false) })
}

// largeCore is the size of L from which a refit is worth a warm start.
const largeCore = 1 << 16

// refit solves to the tolerance, so that held-out R² is that of the fold's model. On a small core it starts cold, as a whole fit would.
func (f *fold) refit(ctx context.Context, lambda float64) (*reduce.Solution, error) {
	f.last = nil
	_, err := WithCore(ctx, f.FoldCore, func(on *reduce.Fold) (solve.Score, error) { return f.solve(ctx, on, lambda, true) })
	if err != nil {
		return nil, err
	}
	return f.last.InCore(), nil
}

// solve aims at the gap that the last solution called for. Unless it is a refit, it goes on if the new one calls for much less.
func (f *fold) solve(ctx context.Context, on *reduce.Fold, lambda float64, isRefit bool) (_ solve.Score, err error) {
	ridge, provisional := f.whole.Ridge*f.Share, on.Core.IsProvisional()
	if provisional && (lambda == 0 || !on.Core.TakesRidge(ridge)) {
		return solve.Score{}, solve.ErrGiveWay
	}
	if on != f.on {
		numbers := on.Core.WithRidge(ridge)
		numbers.PrimalOnly = true
		if f.admm, err = dualproj.CoreOf(numbers); err != nil {
			return solve.Score{}, err
		}
		f.on, f.last, f.best, f.accuracy = on, nil, landmark{}, f.Resampling.NewFoldAccuracy(on.AtZero())
	}
	iteration, err := f.start(lambda, isRefit)
	if err != nil {
		return solve.Score{}, err
	}
	defer iteration.Release()
	aim := f.whole.Settings.Tol
	if f.last != nil {
		aim = f.accuracy.Gap
	}
	for ; ; aim = f.accuracy.Gap {
		if f.last, err = iteration.Solve(ctx, aim, f.whole.Settings.MaxIter); err != nil {
			return solve.Score{}, err
		}
		mean, aboveRounding := on.MeanSquaredError(f.last.InCore())
		f.accuracy.Update(mean, f.last.InCore().Objective)
		converged := f.last.Converged || f.last.Gap <= aim
		switch {
		case !isRefit && converged && f.accuracy.CallsForMuchLess(min(aim, f.last.Gap)):
		case provisional && !(aboveRounding && converged):
			return solve.Score{}, solve.ErrGiveWay
		default:
			if !isRefit && len(on.Core.L.Data) >= largeCore && (f.best.lambda == 0 || mean < f.best.heldOutError) {
				f.best = landmark{lambda, mean, f.last.InCore().Right}
			}
			return solve.Score{Errors: []float64{mean}, Converged: converged, Rank: len(f.last.Values)}, nil
		}
	}
}

func (f *fold) start(lambda float64, isRefit bool) (*dualproj.Solver, error) {
	const near = 2
	if isRefit && !f.whole.Plain && lambda < near*f.best.lambda && f.best.lambda < near*lambda {
		return f.admm.NewSolverAlong(lambda, f.best.right)
	}
	return f.whole.StartADMM(f.admm, lambda, f.last)
}

func (f *fold) ErrorsByResponse(ctx context.Context, penalty solve.Penalty) ([]float64, error) {
	sol, err := f.refit(ctx, penalty.Lambda)
	if err != nil {
		return nil, err
	}
	_, y := f.Whole.Matrices()
	return f.on.ErrorsByResponse(ctx, sol, y)
}

// Map spares a pass over the data, and an eigenproblem, if a core that was made from moments is still held.
func (f *fold) Map(ctx context.Context, penalty solve.Penalty) (*solve.Map, error) {
	if f.on != nil && f.on.CanMap() {
		sol, err := f.refit(ctx, penalty.Lambda)
		if err != nil {
			return nil, err
		}
		if m := f.on.Map(sol); m != nil {
			ones := slices.Repeat([]float64{1}, m.Left.Cols)
			fitted := &solve.Map{Left: m.Left, Values: ones, Right: m.Right, XCentre: m.XCentres.Rounded, YCentre: m.YCentre}
			fitted.Recentre(solve.RowTimes(m.XCentres.Remainder, m.Left))
			return fitted, nil
		}
	}
	return f.Refit.Map(ctx, penalty)
}

func (f *fold) Rest() {
	if f.FoldCore.Rest(); !f.kept {
		f.on, f.admm, f.last, f.best = nil, nil, nil, landmark{}
	}
}
