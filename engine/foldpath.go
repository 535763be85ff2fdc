package engine

import (
	"context"
	"fmt"
	"math"

	"github.com/nmlr-go/nmlr/dualproj"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/subspace"
)

// foldPath solves one fold along a grid of λ. It spends no iterations on proving ranks.
type foldPath struct {
	set    *foldSet
	number int
	// share is the training rows' share of the weight.
	share float64
	// onCore says that the fold has moved to the core, or starts there.
	onCore    bool
	converged bool

	fold     *reduce.Fold
	core     *dualproj.Core
	last     *dualproj.Solution
	accuracy foldAccuracy
	// refitting says that the grid is done, and solves stop where a fit would.
	refitting bool

	subspaceFold   *subspace.Fold
	lastOnSubspace *subspace.Solution
	spent          float64

	// With missing responses, a fold is a problem of its own.
	training  *Problem
	lastPoint *Point
}

// scoreAll returns the held-out error at each of the whole data's λ. On an error it returns those before it.
func (p *foldPath) scoreAll(ctx context.Context, lambdas []float64) (scores []float64, err error) {
	for _, lambda := range lambdas {
		score, err := p.score(ctx, lambda*p.share)
		if err == nil && notFinite(score) {
			err = fmt.Errorf("%w: the held-out error at λ = %g overflows", ErrNotFinite, lambda)
		}
		if err != nil {
			return scores, err
		}
		scores = append(scores, score)
		p.set.solved(p.converged)
		p.set.yieldTurn()
	}
	return scores, nil
}

// score moves to the core for good once that is the cheaper.
func (p *foldPath) score(ctx context.Context, lambda float64) (float64, error) {
	if p.set.problem.masked != nil {
		return p.scoreMasked(ctx, lambda)
	}
	if !p.onCore && (lambda > 0 || p.set.problem.lambdaMax == 0) {
		mean, err := p.scoreOnSubspace(ctx, lambda)
		if !p.set.coreFits || !p.set.problem.shouldMove(err) {
			return mean, err
		}
	}
	if p.fold == nil {
		p.onCore, p.subspaceFold, p.lastOnSubspace = true, nil, nil
		fold, err := p.set.onCore(ctx, p.set.backend, p.number)
		if err == nil {
			err = p.use(ctx, fold)
		}
		if err != nil {
			return 0, err
		}
	}
	return p.scoreOnCore(ctx, lambda)
}

func (p *foldPath) scoreOnSubspace(ctx context.Context, lambda float64) (mean float64, err error) {
	if p.subspaceFold == nil {
		training, held := reduce.SplitWeights(p.set.problem.opts.Weights, p.set.foldOf, p.number)
		if p.subspaceFold, err = p.set.problem.subspace.Fold(ctx, p.set.backend, training, held, p.share); err != nil {
			return 0, err
		}
		p.accuracy = p.set.problem.newFoldAccuracy(p.subspaceFold.AtZero())
	}
	goal := p.set.problem.newGoal(p.set.problem.prepared, &p.spent)
	if watch := goal.Watch; !p.set.coreFits {
		goal.Watch = func(round subspace.Round) error {
			_ = watch(round) // It could only say that the core would be cheaper.
			return nil
		}
	}
	for goal.ProofRounds = proofIterations; ; {
		goal.Aim = p.accuracy.gap
		sol, err := p.subspaceFold.Solve(ctx, max(lambda, math.SmallestNonzeroFloat64), p.lastOnSubspace, goal)
		if err != nil {
			return 0, err
		}
		p.lastOnSubspace, p.converged = sol, sol.Converged
		mean, err = p.subspaceFold.MeanSquaredError(ctx, sol)
		p.accuracy.update(mean, sol.Objective)
		if err != nil || !p.converged || !p.accuracy.callsForMuchLess(min(goal.Aim, sol.Gap)) {
			return mean, err
		}
	}
}

func (p *foldPath) use(ctx context.Context, fold *reduce.Fold) (err error) {
	ridge := p.set.problem.spec.Ridge * p.share
	if !fold.Core.TakesRidge(ridge) {
		if fold, err = fold.Accurate(ctx); err != nil {
			return err
		}
	}
	p.fold, p.last, p.accuracy = fold, nil, p.set.problem.newFoldAccuracy(fold.AtZero())
	p.core, err = coreSolver.NewCore(fold.Core.WithRidge(ridge))
	return err
}

// scoreOnCore moves to the accurate fold for good once a provisional one falls short.
func (p *foldPath) scoreOnCore(ctx context.Context, lambda float64) (float64, error) {
	provisional := p.fold.Core.IsProvisional()
	if lambda > 0 || !provisional {
		mean, good, err := p.solve(ctx, lambda)
		if err != nil || !provisional || (good && p.converged) {
			return mean, err
		}
	}
	accurate, err := p.fold.Accurate(ctx)
	if err != nil {
		return 0, err
	}
	if err := p.use(ctx, accurate); err != nil {
		return 0, err
	}
	return p.scoreOnCore(ctx, lambda)
}

// refit solves from a cold start to the tolerance, as Fit would, so that held-out R² is that of the fold's model.
func (p *foldPath) refit(ctx context.Context, lambda float64) error {
	p.last, p.refitting = nil, true
	_, err := p.scoreOnCore(ctx, lambda*p.share)
	return err
}

// solve returns the held-out error, which is not good where rounding may have spoilt it. It aims
// at the gap that the last solution called for, and goes on if the new one calls for much less.
func (p *foldPath) solve(ctx context.Context, lambda float64) (mean float64, good bool, err error) {
	opts := p.set.problem.opts
	solver, err := opts.newSolver(p.core, lambda, p.last)
	if err != nil {
		return 0, false, err
	}
	defer solver.Release()
	aim := opts.Tol
	if p.last != nil {
		aim = p.accuracy.gap
	}
	for {
		if p.last, err = solver.Solve(ctx, aim, opts.MaxIter); err != nil {
			return 0, false, err
		}
		numbers := coreSolver.Numbers(p.last)
		mean, good = p.fold.MeanSquaredError(numbers)
		p.accuracy.update(mean, numbers.Objective)
		p.converged = p.last.Converged || p.last.Gap <= aim
		if p.refitting || !p.converged || !p.accuracy.callsForMuchLess(min(aim, p.last.Gap)) {
			return mean, good, nil
		}
		aim = p.accuracy.gap
	}
}
