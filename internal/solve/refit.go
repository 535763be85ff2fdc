package solve

import (
	"context"
	"errors"
	"math"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// Refit is the Fold that works for any solver: it poses the problem again with weight 0
// outside the training rows, and predicts the held-out ones. Faster folds embed it, and replace what they can.
type Refit struct {
	Resampling *Resampling
	Split      int
	// Share is the training rows' share of the weight.
	Share   float64
	Backend linalg.Backend
	Memory  data.Memory

	keeps    bool
	training Solver
	last     Solution
}

func (f *Refit) newSolver(ctx context.Context) (Solver, error) {
	weights, _ := f.Resampling.Splits.WeightsOf(f.Split)
	return f.Resampling.Reweighted(ctx, weights, f.Share, f.Backend, f.Memory)
}

// Score counts only the held-out entries that are observed.
func (f *Refit) Score(ctx context.Context, penalty Penalty) (_ Score, err error) {
	r := f.Resampling
	if f.training == nil {
		if f.training, err = f.newSolver(ctx); err != nil {
			return Score{}, err
		}
	}
	if f.last, err = f.training.Solve(ctx, penalty, f.last, Goal{Gap: r.Settings.Tol}); err != nil {
		return Score{}, err
	}
	fitted, err := f.last.Map(ctx)
	if err != nil {
		return Score{}, err
	}
	score := Score{Errors: make([]float64, 1), Converged: f.last.Report().Converged, Rank: f.last.Report().Rank()}
	if r.Measure != nil {
		_, held := r.Splits.WeightsOf(f.Split)
		score.Errors[0], err = r.Measure(ctx, fitted, r.Rows, held)
	} else {
		score.Errors[0], err = f.meanSquaredError(fitted)
	}
	return score, err
}

func (f *Refit) meanSquaredError(fitted *Map) (float64, error) {
	r := f.Resampling
	rows := r.Splits.HeldRows(f.Split)
	predicted, err := r.Rows.Predict(fitted, rows)
	if err != nil {
		return 0, err
	}
	observed, err := r.Rows.Y.ReadRows(rows, new(data.ReadBuffer))
	if err != nil {
		return 0, err
	}
	var squares, total, largest float64
	for _, row := range rows {
		largest = max(largest, r.Splits.Weight(row))
	}
	for i, row := range rows {
		weight := r.Splits.Weight(row) / largest
		for j, entry := range observed.Row(i) {
			if miss := entry - predicted.Row(i)[j]; !math.IsNaN(entry) {
				if r.ResponseScales != nil {
					miss *= r.ResponseScales[j]
				}
				squares += weight * miss * miss
				total += weight
			}
		}
	}
	return squares / total, nil
}

// ErrorsByResponse is unsupported, so that the caller predicts the held-out rows from Map.
func (f *Refit) ErrorsByResponse(context.Context, Penalty) ([]float64, error) {
	return nil, errors.ErrUnsupported
}

// Map solves from a cold start, as a user's own fit would.
func (f *Refit) Map(ctx context.Context, penalty Penalty) (*Map, error) {
	training, err := f.newSolver(ctx)
	if err != nil {
		return nil, err
	}
	sol, err := training.Solve(ctx, penalty, nil, Goal{Gap: f.Resampling.Settings.Tol, Effort: 1, WillMap: true})
	if err != nil {
		return nil, err
	}
	return sol.Map(ctx)
}

// Rest keeps the problem and its last solution only if the plan is Kept.
func (f *Refit) Rest() {
	if !f.keeps {
		f.training, f.last = nil, nil
	}
}
