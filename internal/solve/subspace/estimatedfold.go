package subspace

import (
	"context"

	"github.com/nmlr-go/nmlr/internal/solve"
)

// estimatedFold takes about one round for each penalty. Its solutions serve for everything, so that nothing of size n×q is needed.
type estimatedFold struct {
	*foldPath
	// fit starts from the last solution.
	fit func(ctx context.Context, penalty solve.Penalty, goal Goal) (*Solution, error)
	// byRank is for reduced-rank regression, whose score has an error for each rank up to the penalty's.
	byRank bool
}

func (f *estimatedFold) solve(ctx context.Context, penalty solve.Penalty, mayGiveWay bool) (err error) {
	if err := f.open(ctx); err != nil {
		return err
	}
	goal, nested := f.whole.newGoal(&f.spent, mayGiveWay), 0
	if f.byRank {
		nested = penalty.Rank
	}
	goal.Errors = func(sol *Solution) ([]float64, error) { return f.fold.Errors(ctx, sol, nested) }
	if f.last, err = f.fit(ctx, penalty, goal); err == nil && f.last.errors == nil {
		f.last.errors, err = goal.Errors(f.last)
	}
	return err
}

func (f *estimatedFold) Score(ctx context.Context, penalty solve.Penalty) (solve.Score, error) {
	switch {
	case f.byRank && penalty.Ridge == 0:
		return solve.Score{}, f.whole.ReducedRank().noRidge()
	case f.needsCore(penalty):
		return solve.Score{}, f.whole.leastSquares()
	}
	if err := f.solve(ctx, penalty, f.coreFits); err != nil {
		return solve.Score{}, f.orGiveWay(err)
	}
	return solve.Score{Errors: f.last.errors, Converged: f.last.Converged, Rank: f.last.Rank()}, nil
}

func (f *estimatedFold) ErrorsByResponse(ctx context.Context, penalty solve.Penalty) ([]float64, error) {
	if penalty.Lambda == 0 && penalty.Ridge == 0 {
		return f.Refit.ErrorsByResponse(ctx, penalty)
	}
	if err := f.solve(ctx, penalty, false); err != nil {
		return nil, err
	}
	_, y := f.whole.route.prepared.Matrices()
	return f.fold.ErrorsByResponse(ctx, f.last, y)
}

func (f *estimatedFold) Map(ctx context.Context, penalty solve.Penalty) (*solve.Map, error) {
	if penalty.Lambda == 0 && penalty.Ridge == 0 {
		return f.Refit.Map(ctx, penalty)
	}
	if err := f.solve(ctx, penalty, false); err != nil {
		return nil, err
	}
	return f.last.Map(ctx)
}
