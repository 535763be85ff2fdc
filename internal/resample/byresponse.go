package resample

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/solve"
)

// Figures are each response's R² and root mean squared error, over the held-out rows of all the folds. Pooled takes R²'s sums over all responses.
// R² is 1 less the squared error over the squares about the response's centre in all rows. Both are NaN for a response with no held-out value.
type Figures struct {
	RSquared, RMSE []float64
	Pooled         float64
}

// Figures fits the folds again, unless they have a shortcut.
func (h *HeldOut) Figures(ctx context.Context) (f Figures, err error) {
	_, y := h.prepared.Matrices()
	// Every sum is on Y's prepared scale, where it cannot overflow.
	weights, byFold := h.heldWeights()
	misses, err := h.missesByShortcut(ctx, byFold)
	if errors.Is(err, errors.ErrUnsupported) {
		misses, err = h.missesByPredicting(ctx)
	}
	if err != nil {
		return f, err
	}
	squares, observed, err := y.WeightedSquares(ctx, h.folds.resampling.Rows.Y, weights)
	if err != nil {
		return f, err
	}
	rSquared, rmse := make([]float64, y.Cols), make([]float64, y.Cols)
	for j, total := range squares {
		if total > 0 {
			rSquared[j] = 1 - misses[j]/total
		}
		if rmse[j] = y.Unscaled(j, math.Sqrt(misses[j]/observed[j])); observed[j] == 0 {
			rSquared[j], rmse[j] = math.NaN(), math.NaN()
		}
	}
	if total := floats.Sum(squares); total > 0 {
		f.Pooled = 1 - floats.Sum(misses)/total
	}
	f.RSquared, f.RMSE = rSquared, rmse
	return f, nil
}

// heldWeights returns each row's prepared weight, times the number of folds that hold it out, and the weight that each fold holds out.
func (h *HeldOut) heldWeights() (byRow, byFold []float64) {
	_, y := h.prepared.Matrices()
	splits := h.folds.resampling.Splits
	byRow, byFold = make([]float64, splits.Rows), make([]float64, len(splits.List))
	for k := range y.Weights.Count {
		row, root := y.Weights.At(k), y.Weights.Root(k)
		for i, split := range splits.List {
			if split.HeldOut(row) {
				byRow[row] += root * root
				byFold[i] += root * root
			}
		}
	}
	return byRow, byFold
}

// missesByShortcut adds up each response's squared errors with no predictions. If some fold cannot, it returns errors.ErrUnsupported.
func (h *HeldOut) missesByShortcut(ctx context.Context, heldWeights []float64) ([]float64, error) {
	f := h.folds
	f.inUse.Lock()
	defer f.inUse.Unlock()
	return h.sumOverFolds(ctx, func(ctx context.Context, i int) ([]float64, error) {
		means, err := f.plan.Folds[i].ErrorsByResponse(ctx, h.penalty.Scaled(f.shares.Training[i]))
		return floats.ScaleTo(make([]float64, len(means)), heldWeights[i], means), err
	})
}

// missesByPredicting fits each fold's model, and keeps what Predictions will need of it.
func (h *HeldOut) missesByPredicting(ctx context.Context) ([]float64, error) {
	f := h.folds
	_, y := h.prepared.Matrices()
	f.inUse.Lock()
	defer f.inUse.Unlock()
	return h.fitFolds(ctx, func(ctx context.Context, i int, fitted *solve.Map) ([]float64, error) {
		misses, rows := make([]float64, y.Cols), f.resampling.Rows
		for band := range slices.Chunk(f.resampling.Splits.HeldRows(i), max(bandEntries/y.Cols, 1)) {
			observed, err := rows.Y.ReadRows(band, new(data.ReadBuffer))
			if err := cmp.Or(err, ctx.Err()); err != nil {
				return nil, err
			}
			predicted, err := h.predictRows(fitted, band)
			if err != nil {
				return nil, err
			}
			y.AddMisses(misses, band, observed, predicted)
		}
		return misses, nil
	})
}

// sumOverFolds adds up a number for each response over the folds. It adds them in order, so that
// the bits do not depend on the threads, and only a batch of them waits. The caller holds inUse.
func (h *HeldOut) sumOverFolds(ctx context.Context, ofFold func(ctx context.Context, i int) ([]float64, error)) ([]float64, error) {
	f := h.folds
	sums := make([]float64, f.resampling.Rows.Y.Cols)
	batch := max(bandEntries/len(sums), f.plan.Workers)
	for first := 0; first < len(f.plan.Folds); first += batch {
		byFold := make([][]float64, min(batch, len(f.plan.Folds)-first))
		err := f.sweep(ctx, first, first+len(byFold), func(ctx context.Context, i int, _ func()) (err error) {
			byFold[i-first], err = ofFold(ctx, i)
			return err
		})
		if err != nil {
			return nil, err
		}
		for _, terms := range byFold {
			floats.Add(sums[:len(terms)], terms)
		}
	}
	return sums, nil
}
