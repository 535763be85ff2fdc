package subspace

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/internal/solve"
)

// ReducedRankSolver takes a penalty's Rank and Ridge, on the route that a Solver has readied.
type ReducedRankSolver struct{ whole *Solver }

// ReducedRank returns the solver of that method on the same data.
func (s *Solver) ReducedRank() ReducedRankSolver { return ReducedRankSolver{s} }

// noRidge is the answer for a ridge of 0, which only the core can solve.
func (s ReducedRankSolver) noRidge() error {
	if s.whole.noCore == nil {
		return solve.ErrGiveWay
	}
	return fmt.Errorf("reduced-rank regression with no ridge %w: %w; or give a ridge above 0", solve.ErrNeedsCore, s.whole.noCore)
}

// Solve gives way to any core that is cheaper, or if it does not converge.
func (s ReducedRankSolver) Solve(ctx context.Context, penalty solve.Penalty, warm solve.Solution, _ solve.Goal) (solve.Solution, error) {
	if penalty.Ridge == 0 {
		return nil, s.noRidge()
	}
	last, _ := warm.(*Solution)
	hasCore := s.whole.noCore == nil
	sol, err := s.whole.route.ReducedRank(ctx, penalty.Rank, penalty.Ridge, last, s.whole.newGoal(new(float64), hasCore), false)
	switch {
	case err != nil:
		return nil, s.whole.orGiveWay(err)
	case hasCore && !sol.Converged:
		return nil, solve.ErrGiveWay
	}
	return sol, nil
}

// mostDefaultRank limits cross-validation on this route, whose cost grows with the square of the rank.
const mostDefaultRank = 100

// coreIsBetter reports whether cross-validation should take the core, which scores every rank at once.
func (s ReducedRankSolver) coreIsBetter() bool {
	const rounds = 100 // for some thirty ridges
	prepared := s.whole.route.prepared
	_, coreFits := s.whole.foldMemory()
	return coreFits && rounds*roundFlops(prepared, blockWidth(min(prepared.MaxRank(), mostDefaultRank))) >= prepared.CoreFlops()
}

// Grid runs from over ‖X‖₂² down to well under the squared norm of a typical predictor. Lower ridges would be slow, and seldom win.
func (s ReducedRankSolver) Grid(context.Context) (solve.RidgeGrid, error) {
	const below = 0.01
	if s.coreIsBetter() {
		return solve.RidgeGrid{}, solve.ErrGiveWay
	}
	r := s.whole.route
	grid := solve.RidgeGrid{MaxRank: r.prepared.MaxRank(), DefaultRank: mostDefaultRank, Dear: true, Ridges: []float64{1}}
	if squares := slices.Sorted(slices.Values(r.diagonal)); squares[len(squares)-1] > 0 {
		squares = squares[slices.IndexFunc(squares, func(square float64) bool { return square > 0 }):]
		grid.Ridges = solve.Ridges(r.normX*r.normX, below*squares[len(squares)/2], math.Ldexp(1, r.xExponent))
	}
	return grid, nil
}

// Plan gives way wherever Grid does.
func (s ReducedRankSolver) Plan(_ context.Context, r solve.Resampling) (solve.Plan, error) {
	if s.coreIsBetter() {
		return solve.Plan{}, solve.ErrGiveWay
	}
	memory, coreFits := s.whole.foldMemory()
	plan, store := s.whole.shareThreads(r, memory)
	return r.WithFolds(plan, func(refit *solve.Refit) solve.Fold {
		p := &foldPath{Refit: refit, whole: s.whole, coreFits: coreFits, store: store}
		return &estimatedFold{foldPath: p, byRank: true, fit: func(ctx context.Context, penalty solve.Penalty, goal Goal) (*Solution, error) {
			return p.fold.ReducedRank(ctx, penalty.Rank, penalty.Ridge, p.last, goal, s.whole.estimatesSuffice())
		}}
	}), nil
}
