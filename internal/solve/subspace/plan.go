package subspace

import (
	"context"
	"errors"
	"math"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/solve"
)

// Plan gives way to a core that would be cheaper along the whole grid.
func (s *Solver) Plan(_ context.Context, r solve.Resampling) (solve.Plan, error) {
	memory, coreFits := s.foldMemory()
	if coreFits && s.coreIsCheaper(r.Solves) {
		return solve.Plan{}, solve.ErrGiveWay
	}
	plan, store := s.shareThreads(r, memory)
	return r.WithFolds(plan, func(refit *solve.Refit) solve.Fold {
		p := &foldPath{Refit: refit, whole: s, coreFits: coreFits, store: store}
		if s.estimatesSuffice() {
			return &estimatedFold{foldPath: p, fit: func(ctx context.Context, penalty solve.Penalty, goal Goal) (*Solution, error) {
				return p.fold.Estimate(ctx, max(penalty.Lambda, math.SmallestNonzeroFloat64), p.last, goal)
			}}
		}
		return p
	}), nil
}

// shareThreads runs folds side by side, which keeps the threads busier, if there is room for all their rows and solutions. Each then has
// a basis of its own if those fit too, and the store is nil. Otherwise they borrow from the store. With less room it takes one fold
// at a time. A few folds count as kept even where Rest must let their rows go, since preparing those again costs about one round.
func (s *Solver) shareThreads(r solve.Resampling, memory data.Memory) (plan solve.Plan, store *basisStore) {
	const keptAtAnySize, mostBytes = 32, 1 << 30
	plan, route, folds := r.OneByOne(memory), s.route, float64(len(r.Shares))
	lines := float64(route.x.Cols + route.y.Cols)
	solution := 8 * float64(route.y.Cols+leastGuard) * lines
	if route.keepsSamples {
		lines += float64(route.x.Rows)
	}
	// The widest basis, a solution, and the work space of its products.
	working := 8 * float64(5*route.y.Cols+2*imageWidth) * lines
	fit := func(bytes float64) bool { return bytes <= mostBytes && memory.Holds(4*bytes) }
	plan.Kept = folds <= keptAtAnySize || (folds <= solve.MostKeptFolds && fit(2*folds*solution))
	backend, workers := plan.Backend.Split(len(r.Shares))
	// Any of the folds may move to a core.
	coresFit := s.noCore != nil || memory.Holds(folds*route.prepared.CoreFootprint())
	switch {
	case !plan.Kept || r.OneAtATime || !coresFit || workers == 1:
		return plan, route.store
	case fit(folds * (working + route.footprint())):
	case fit(float64(workers)*working + folds*(solution+route.footprint())):
		store = &basisStore{room: workers}
	default:
		return plan, route.store
	}
	plan.Backend, plan.Workers = backend, workers
	return plan, store
}

// foldMemory returns what the whole problem leaves for its folds, and whether that has room for a fold's core.
func (s *Solver) foldMemory() (memory data.Memory, coreFits bool) {
	if s.noCore != nil {
		return s.settings.Memory, false
	}
	memory = s.route.prepared.FoldMemory()
	return memory, memory.Holds(s.route.prepared.CoreFootprint())
}

// estimatesSuffice reports whether Y has so many entries that the error of a rough solve averages out of a held-out error.
func (s *Solver) estimatesSuffice() bool {
	const leastEntries = 1e5
	return float64(s.route.y.Rows)*float64(s.route.y.Cols) >= leastEntries
}

// foldPath solves one fold along a grid of λ, each to the gap that its held-out error calls for.
type foldPath struct {
	*solve.Refit
	whole *Solver
	// coreFits says that a fold's core has room beside the whole data's.
	coreFits bool
	// store lends the fold a basis for each solve. If it is nil, the fold has its own, and keeps everything between sweeps.
	store *basisStore

	fold     *Fold
	last     *Solution
	accuracy solve.FoldAccuracy
	spent    float64
}

func (p *foldPath) open(ctx context.Context) (err error) {
	if p.fold != nil {
		return nil
	}
	training, held := p.Resampling.Splits.WeightsOf(p.Split)
	if p.fold, err = p.whole.route.Fold(ctx, p.Backend, training, held, p.Share); err == nil {
		if p.accuracy = p.Resampling.NewFoldAccuracy(p.fold.AtZero()); p.store != nil {
			p.fold.store = p.store
		}
	}
	return err
}

// Score aims at the gap that the last solution called for, and goes on if the new one calls for much less.
func (p *foldPath) Score(ctx context.Context, penalty solve.Penalty) (solve.Score, error) {
	if p.needsCore(penalty) {
		return solve.Score{}, p.whole.leastSquares()
	}
	lambda, goal, err := max(penalty.Lambda, math.SmallestNonzeroFloat64), p.whole.newGoal(&p.spent, p.coreFits), p.open(ctx)
	for goal.ProofRounds = solve.ProofIterations; err == nil; {
		goal.Aim = p.accuracy.Gap
		if p.last, err = p.fold.Solve(ctx, lambda, p.last, goal); err != nil {
			break
		}
		var means []float64
		if means, err = p.fold.Errors(ctx, p.last, 0); err != nil {
			break
		}
		if p.accuracy.Update(means[0], p.last.Objective); !p.last.Converged || !p.accuracy.CallsForMuchLess(min(goal.Aim, p.last.Gap)) {
			return solve.Score{Errors: means, Converged: p.last.Converged, Rank: p.last.Rank()}, nil
		}
	}
	return solve.Score{}, p.orGiveWay(err)
}

// needsCore reports whether there is no penalty at all, on data whose B is not 0 anyway.
func (p *foldPath) needsCore(penalty solve.Penalty) bool {
	return penalty.Lambda == 0 && penalty.Ridge == 0 && p.whole.LambdaMax() > 0
}

func (p *foldPath) orGiveWay(err error) error {
	if p.coreFits {
		err = p.whole.orGiveWay(err)
	}
	if errors.Is(err, solve.ErrGiveWay) {
		p.fold, p.last = nil, nil
	}
	return err
}

// Rest keeps the left vectors, to warm the next start, and then the fold's rows, as far as there is room for those of every fold.
func (p *foldPath) Rest() {
	const mostKept = 512 << 20
	if p.store == nil {
		return
	}
	haveRoom := func(bytes float64) bool {
		all := bytes * float64(len(p.Resampling.Shares))
		return all <= mostKept && p.Memory.Holds(4*all)
	}
	if p.last != nil {
		if p.last = (&Solution{left: p.last.left, pace: p.last.pace}); !haveRoom(8 * float64(len(p.last.left.Data))) {
			p.last = nil
		}
	}
	if p.fold != nil && !haveRoom(p.fold.footprint()) {
		p.fold = nil
	}
}
