package subspace

import (
	"context"
	"math"

	"github.com/nmlr-go/nmlr/internal/solve"
)

// Plan takes one fold at a time: a fold's basis is large, and keeps the threads busy by itself.
func (s *Solver) Plan(_ context.Context, r solve.Resampling) (solve.Plan, error) {
	prepared, memory := s.route.prepared, s.settings.Memory
	if s.noCore == nil {
		memory = prepared.FoldMemory()
	}
	coreFits := s.noCore == nil && memory.Holds(prepared.CoreFootprint())
	if coreFits && s.coreIsCheaper(r.Solves) {
		return solve.Plan{}, solve.ErrGiveWay
	}
	return r.WithFolds(r.OneByOne(memory), func(refit *solve.Refit) solve.Fold {
		return &foldPath{Refit: refit, whole: s, coreFits: coreFits}
	}), nil
}

// foldPath solves one fold along a grid of λ.
type foldPath struct {
	*solve.Refit
	whole *Solver
	// coreFits says that a fold's core has room beside the whole data's.
	coreFits bool

	fold     *Fold
	last     *Solution
	accuracy solve.FoldAccuracy
	spent    float64
}

func (p *foldPath) Score(ctx context.Context, penalty solve.Penalty) (solve.Score, error) {
	if penalty.Lambda == 0 && p.whole.LambdaMax() > 0 {
		return solve.Score{}, p.whole.leastSquares()
	}
	mean, err := p.score(ctx, max(penalty.Lambda, math.SmallestNonzeroFloat64))
	if err != nil && p.coreFits {
		err = p.whole.orGiveWay(err)
	}
	return solve.Score{Errors: []float64{mean}, Converged: err == nil && p.last.Converged}, err
}

// score aims at the gap that the last solution called for, and goes on if the new one calls for much less.
func (p *foldPath) score(ctx context.Context, lambda float64) (mean float64, err error) {
	if p.fold == nil {
		training, held := p.Resampling.Splits.WeightsOf(p.Split)
		if p.fold, err = p.whole.route.Fold(ctx, p.Backend, training, held, p.Share); err != nil {
			return 0, err
		}
		p.accuracy = p.Resampling.NewFoldAccuracy(p.fold.AtZero())
	}
	goal := p.whole.newGoal(&p.spent, p.coreFits)
	for goal.ProofRounds = solve.ProofIterations; ; {
		goal.Aim = p.accuracy.Gap
		if p.last, err = p.fold.Solve(ctx, lambda, p.last, goal); err != nil {
			return 0, err
		}
		mean, err = p.fold.MeanSquaredError(ctx, p.last)
		p.accuracy.Update(mean, p.last.Objective)
		if err != nil || !p.last.Converged || !p.accuracy.CallsForMuchLess(min(goal.Aim, p.last.Gap)) {
			return mean, err
		}
	}
}

func (p *foldPath) Rest() { p.fold, p.last, p.spent = nil, nil, 0 }
