// Package reducedrank is reduced-rank regression with a ridge (Mukherjee and Zhu 2011), in closed form on a core.
package reducedrank

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/internal/solve/core"
)

// Solver takes a penalty's Rank and Ridge. It shares its cores with the nuclear norm's solver.
type Solver struct{ Cores *core.Cores }

// Solve takes no iterations, and so has no use for a warm start or a goal.
func (s Solver) Solve(ctx context.Context, penalty solve.Penalty, _ solve.Solution, _ solve.Goal) (solve.Solution, error) {
	first, err := s.Cores.First(ctx)
	if err != nil {
		return nil, err
	}
	reductions := &solve.Fallback[*reduce.Reduction]{First: first.Reduction, MakeSecond: first.Reduction.Accurate}
	return solve.Try(ctx, reductions, func(reduction *reduce.Reduction, _ error) (solve.Solution, error) { return fit(reduction, penalty) })
}

func fit(reduction *reduce.Reduction, penalty solve.Penalty) (solve.Solution, error) {
	c, err := withRidge(reduction.Core, penalty.Ridge)
	if err != nil {
		return nil, err
	}
	numbers, leftOver, err := c.ReducedRank(penalty.Rank)
	if err != nil {
		return nil, err
	}
	sol := &core.Reduced{Reduction: reduction, Numbers: numbers, Result: solve.Result{
		Objective: math.Ldexp(numbers.Objective, 2*c.YExponent), Converged: true, RankUpper: numbers.Rank(), Route: solve.OnCore, Proof: solve.NoProof,
		SingularValues: floats.ScaleTo(make([]float64, numbers.Rank()), math.Ldexp(1, c.YExponent-c.XExponent), numbers.Theta),
	}}
	if !c.IsProvisional() {
		sol.DroppedDirections = c.DroppedDirections()
	}
	if numbers.Rank() > 0 {
		sol.Explained = 1 - (leftOver+c.Outside-c.Ridge*floats.Dot(numbers.Theta, numbers.Theta))/math.Pow(c.NormY(), 2)
	}
	return sol, nil
}

// withRidge gives way on a provisional core, unless the ridge dwarfs the error of its Gram matrix, and what it dropped.
func withRidge(c *reduce.Core, ridge float64) (*reduce.Core, error) {
	const leastMargin = 1e7
	if c.IsProvisional() && !(c.RidgeIn(ridge) >= leastMargin*c.Errors.Provisional.Gram) {
		return nil, solve.ErrGiveWay
	}
	return c.WithRidge(ridge), nil
}

// Grid has every rank, and ridges down to well under X's least squared singular value. Then it has 0, if X is well-conditioned.
func (s Solver) Grid(ctx context.Context) (solve.RidgeGrid, error) {
	const below = 0.01 // A ridge of this share of the least square changes nothing.
	first, err := s.Cores.First(ctx)
	if err != nil {
		return solve.RidgeGrid{}, err
	}
	c := first.Reduction.Core
	most := min(len(c.S), first.Reduction.MaxRank())
	grid := solve.RidgeGrid{MaxRank: most, DefaultRank: most}
	if k := len(c.S); k > 0 {
		grid.Ridges = solve.Ridges(c.S[0]*c.S[0], below*(c.S[k-1]*c.S[k-1]), math.Ldexp(1, c.XExponent))
	}
	if !c.IsProvisional() || len(c.S) == 0 {
		grid.Ridges = append(grid.Ridges, 0)
	}
	return grid, nil
}

// Plan gives each fold a core of its own.
func (s Solver) Plan(ctx context.Context, r solve.Resampling) (solve.Plan, error) {
	first, err := s.Cores.First(ctx)
	if err != nil {
		return solve.Plan{}, err
	}
	return core.PlanFolds(first.Reduction, r, func(f *core.FoldCore) solve.Fold { return fold{f} }), nil
}

type fold struct{ *core.FoldCore }

// Score has an error for each rank from 0 to the penalty's.
func (f fold) Score(ctx context.Context, penalty solve.Penalty) (solve.Score, error) {
	return core.WithCore(ctx, f.FoldCore, func(on *reduce.Fold) (solve.Score, error) {
		c, err := withRidge(on.Core, penalty.Ridge)
		if err != nil {
			return solve.Score{}, err
		}
		terms, err := c.Terms()
		if err != nil {
			return solve.Score{}, err
		}
		byRank := on.ErrorsByRank(terms, penalty.Rank)
		// A fold has fewer rows, and so may run out of ranks.
		return solve.Score{Errors: append(byRank, slices.Repeat(byRank[len(byRank)-1:], penalty.Rank+1-len(byRank))...), Converged: true}, ctx.Err()
	})
}

func (f fold) ErrorsByResponse(ctx context.Context, penalty solve.Penalty) ([]float64, error) {
	return core.WithCore(ctx, f.FoldCore, func(on *reduce.Fold) ([]float64, error) {
		c, err := withRidge(on.Core, penalty.Ridge)
		if err != nil {
			return nil, err
		}
		sol, _, err := c.ReducedRank(penalty.Rank)
		if err != nil {
			return nil, err
		}
		_, y := f.Whole.Matrices()
		return on.ErrorsByResponse(ctx, sol, y)
	})
}
