package selection

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
)

// Plan gives each fold a solver of its own, which sees only its training rows.
func (s *Solver) Plan(_ context.Context, r solve.Resampling) (solve.Plan, error) {
	if r.Cores != nil {
		return solve.Plan{}, fmt.Errorf("%w: selecting predictors needs the rows themselves", data.ErrNoData)
	}
	// A fold has its own centres and scales beside what a solver keeps. The working sets get at least half the memory.
	const copies, workingShare = 3, 0.5
	_, y := s.prepared.Matrices()
	each, folds := copies*s.linearFootprint()+2*8*float64(s.responseBasis.Rows)*float64(y.Cols), len(r.Shares)
	if covariates := s.prepared.Covariates(); covariates != nil {
		each += covariates.FoldFootprint(s.prepared.ClearedColumns())
	}
	atOnce := reduce.FoldsAtOnce(s.memory*(1-workingShare), each, folds)
	plan := r.OneByOne(s.memory)
	if !r.OneAtATime {
		plan.Backend, plan.Workers = r.Settings.Backend.Split(atOnce)
	}
	held := plan.Workers
	const mostKept = 1 << 30 // bytes, where there is no limit
	if plan.Kept = atOnce == folds && (s.memory > 0 || each*float64(folds) <= mostKept); plan.Kept {
		held = folds
	}
	settings := r.Settings
	settings.Backend, settings.Progress = plan.Backend, nil
	if settings.Memory = s.memory.Less(each*float64(held)) / data.Memory(plan.Workers); settings.Memory > 0 {
		settings.Memory += data.Memory(s.linearFootprint())
	}
	for split := range folds {
		plan.Folds = append(plan.Folds, &fold{whole: s, splits: r.Splits, split: split, settings: settings, kept: plan.Kept})
	}
	return plan, nil
}

type fold struct {
	whole    *Solver
	splits   data.Splits
	split    int
	settings solve.Settings
	kept     bool
	foldState
}

// foldState is what a fold makes when it is first asked.
type foldState struct {
	training *Solver
	// heldX and heldY are the held-out rows, mapped as the training rows are. heldSquares has each response's squared norm there.
	heldX       *data.Matrix
	heldY       *operand
	heldSquares []float64
	// toScoring, where the responses are standardised, takes each from the training rows' scale to heldY's, which is that of all the rows.
	toScoring []float64
	// last is the latest solution.
	last        *Solution
	lastPenalty solve.Penalty
	// unbound has the scores that a higher rank would not change, by their penalty with no Rank.
	unbound map[solve.Penalty]solve.Score
}

func (f *fold) ready(ctx context.Context) error {
	if f.training != nil {
		return nil
	}
	trainingWeights, heldWeights := f.splits.WeightsOf(f.split)
	prepared, err := f.whole.prepared.WithWeights(ctx, f.settings.Backend, trainingWeights)
	if err != nil {
		return err
	}
	weights, err := data.NewWeights(heldWeights, len(heldWeights))
	if err != nil {
		return err
	}
	x, y := prepared.HeldOut(weights)
	y.KeepAllColumns()
	state := foldState{heldX: x, unbound: map[solve.Penalty]solve.Score{}}
	if scoring := f.whole.prepared.ResponseScales(); scoring != nil {
		y, state.toScoring = y.Rescaled(scoring)
	}
	if state.training, err = newSolver(ctx, prepared, f.whole.predictors, f.settings); err != nil {
		return err
	}
	if state.heldY, err = newOperand(ctx, y, f.settings.Backend, f.settings.Memory); err != nil {
		return err
	}
	if state.heldSquares, err = y.SquaresAfterProjection(ctx, f.settings.Backend); err != nil {
		return err
	}
	f.foldState = state
	return nil
}

// solve goes on from the last solution if the penalty follows it along a path. Otherwise it starts cold, as a user's own fit would.
func (f *fold) solve(ctx context.Context, penalty solve.Penalty) (*Solution, error) {
	if err := f.ready(ctx); err != nil {
		return nil, err
	}
	if f.last != nil && penalty == f.lastPenalty {
		return f.last, nil
	}
	warm := f.last
	if penalty.Rank != f.lastPenalty.Rank || penalty.Sparsity > f.lastPenalty.Sparsity {
		warm = nil
	}
	sol, err := f.training.selectAt(ctx, penalty, warm, solve.Goal{})
	if err == nil && penalty.Relax {
		sol, err = f.training.relax(ctx, sol)
	}
	if err == nil {
		f.last, f.lastPenalty = sol, penalty
	}
	return sol, err
}

// Score has one error, that of the penalty's own rank.
func (f *fold) Score(ctx context.Context, penalty solve.Penalty) (solve.Score, error) {
	anyRank := penalty
	anyRank.Rank = 0
	if score, ok := f.unbound[anyRank]; ok && penalty.Rank >= score.Rank {
		return score, ctx.Err()
	}
	sol, err := f.solve(ctx, penalty)
	if err != nil {
		return solve.Score{}, err
	}
	byResponse, err := f.errorsOf(ctx, sol)
	if err != nil {
		return solve.Score{}, err
	}
	_, whole := f.whole.prepared.Matrices()
	mean := math.Ldexp(floats.Sum(byResponse)/float64(whole.Cols), 2*(whole.Exponent-whole.Weights.Exponent))
	score := solve.Score{Errors: []float64{mean}, Converged: sol.Converged, Rank: sol.Rank(), Selected: sol.selection.Selected}
	// A refit may use more of a higher rank than the solve that selected did.
	if sol.selection.Convex && penalty.Select == 0 && (!penalty.Relax || len(score.Selected) <= penalty.Rank) {
		f.unbound[anyRank] = score
	}
	return score, nil
}

func (f *fold) ErrorsByResponse(ctx context.Context, penalty solve.Penalty) ([]float64, error) {
	sol, err := f.solve(ctx, penalty)
	if err != nil {
		return nil, err
	}
	return f.errorsOf(ctx, sol)
}

// errorsOf returns each response's held-out mean squared error, on the scale of the whole prepared Y. With
// XB = FVᵀ, that of response j is ‖y_j‖² + v_j·(FᵀF·v_j − 2Fᵀy_j), which needs no predictions.
func (f *fold) errorsOf(ctx context.Context, sol *Solution) ([]float64, error) {
	s := f.training
	fitted, err := s.fitted(ctx, f.heldX, sol.fit.ids, sol.fit.a)
	if err != nil {
		return nil, err
	}
	change, err := f.heldY.times(ctx, linalg.Trans, fitted)
	if err := cmp.Or(err, ctx.Err()); err != nil {
		return nil, err
	}
	right := s.inAllResponses(sol.fit.v).Clone()
	if f.toScoring != nil {
		right.ScaleRows(f.toScoring)
	}
	s.backend.Mul(change, 1, right, linalg.NoTrans, dense.Product(s.backend, fitted, linalg.Trans, fitted, linalg.NoTrans), linalg.NoTrans, -2)
	_, y := s.prepared.Matrices()
	_, whole := f.whole.prepared.Matrices()
	exponent := (y.Exponent - y.Weights.Exponent) - (whole.Exponent - whole.Weights.Exponent)
	means := slices.Clone(f.heldSquares)
	for j, atZero := range means {
		means[j] = math.Ldexp(max(atZero+dense.Dot(change.Row(j), right.Row(j)), 0)/f.heldX.Weights.Total, 2*exponent)
	}
	return means, nil
}

func (f *fold) Map(ctx context.Context, penalty solve.Penalty) (*solve.Map, error) {
	if err := f.ready(ctx); err != nil {
		return nil, err
	}
	sol, err := f.training.Solve(ctx, penalty, nil, solve.Goal{})
	if err != nil {
		return nil, err
	}
	return sol.Map(ctx)
}

// Rest lets go of the working set, which is quick to make again.
func (f *fold) Rest() {
	if !f.kept {
		f.foldState = foldState{}
	} else if f.training != nil {
		f.training.lastSet.Store(nil)
	}
}
