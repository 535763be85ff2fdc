package resample

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
)

// bandEntries is the most entries of Y that are predicted, or read, at once.
const bandEntries = 1 << 21

// HeldOut predicts each row by the first fold that holds it out, fitted at one penalty.
type HeldOut struct {
	folds    *Folds
	prepared *reduce.Prepared
	penalty  solve.Penalty
	whole    *solve.Map

	// fitFolds sets the rest. holder has the fold that predicts each row, and maps each fold's model.
	// Where an n×q table of the predictions takes less room than the models, that is kept in their place.
	holder []int
	maps   []*solve.Map
	table  linalg.Matrix
}

// HeldOut returns the held-out predictions at a penalty, which are not yet computed. whole is the fit to all rows at that penalty.
func (f *Folds) HeldOut(prepared *reduce.Prepared, penalty solve.Penalty, whole *solve.Map) *HeldOut {
	return &HeldOut{folds: f, prepared: prepared, penalty: penalty, whole: whole}
}

// fitFolds fits each fold's model. It returns the sum over the folds of tally, which gives a number for each response, or none. The caller holds inUse.
func (h *HeldOut) fitFolds(ctx context.Context, tally func(ctx context.Context, i int, fitted *solve.Map) ([]float64, error)) ([]float64, error) {
	f := h.folds
	rows, count, rank := f.resampling.Rows, len(f.plan.Folds), len(h.whole.Values)
	n, q := rows.Y.Rows, rows.Y.Cols
	mapBytes, tableBytes := float64(count)*h.prepared.ModelFootprint(rank), 8*float64(n)*float64(q)
	what := fmt.Sprintf("predicting the held-out rows of %d folds at rank %d, for a problem of %d × %d → %d,", count, rank, n, rows.X.Cols, q)
	// As much again is left for fitting each fold.
	if err := f.plan.Memory.Check(2*min(mapBytes, tableBytes), what, "use fewer folds"); err != nil {
		return nil, err
	}
	if h.maps = make([]*solve.Map, count); tableBytes < mapBytes {
		h.table = linalg.NewMatrix(n, q)
	}
	holder, _ := f.resampling.Splits.Holders()
	sums, err := h.sumOverFolds(ctx, func(ctx context.Context, i int) ([]float64, error) {
		fitted, err := f.plan.Folds[i].Map(ctx, h.penalty.Scaled(f.shares.Training[i]))
		if h.table.Rows == 0 {
			h.maps[i] = fitted
		} else if err == nil {
			err = h.predictInto(h.table, 0, fitted, slices.DeleteFunc(f.resampling.Splits.HeldRows(i), func(row int) bool { return holder[row] != i }))
		}
		if err != nil {
			return nil, err
		}
		return tally(ctx, i, fitted)
	})
	if err == nil {
		h.holder = holder
	}
	return sums, err
}

func (h *HeldOut) predictRows(fitted *solve.Map, rows []int) (linalg.Matrix, error) {
	predicted, err := h.folds.resampling.Rows.Predict(fitted, rows)
	if err != nil {
		err = fmt.Errorf("among rows %d to %d: %w", rows[0], rows[len(rows)-1], err)
	}
	return predicted, err
}

// predictInto sets some rows of a table that starts at the row `first`.
func (h *HeldOut) predictInto(table linalg.Matrix, first int, fitted *solve.Map, rows []int) error {
	for band := range slices.Chunk(rows, max(bandEntries/table.Cols, 1)) {
		predicted, err := h.predictRows(fitted, band)
		if err != nil {
			return err
		}
		for i, row := range band {
			copy(table.Row(row-first), predicted.Row(i))
		}
	}
	return nil
}

// fitFoldsOnce fits them the first time that predictions are needed.
func (h *HeldOut) fitFoldsOnce(ctx context.Context) (err error) {
	h.folds.inUse.Lock()
	defer h.folds.inUse.Unlock()
	if h.holder == nil {
		_, err = h.fitFolds(ctx, func(context.Context, int, *solve.Map) ([]float64, error) { return nil, nil })
	}
	return err
}

// Predictions returns those of the rows from ≤ i < to. A row of weight 0 is predicted by the fit
// to all rows, which has not seen it. Any other row that no fold holds out has no honest prediction, and is NaN.
func (h *HeldOut) Predictions(ctx context.Context, from, to int) (linalg.Matrix, error) {
	if err := h.fitFoldsOnce(ctx); err != nil {
		return linalg.Matrix{}, err
	}
	all := linalg.NewMatrix(to-from, h.whole.Right.Rows)
	maps := append([]*solve.Map{h.whole}, h.maps...)
	rowsOf := make([][]int, len(maps))
	for row := from; row < to; row++ {
		switch fold := h.holder[row]; {
		case fold >= 0 && h.table.Rows > 0:
			copy(all.Row(row-from), h.table.Row(row))
		case fold < 0 && h.folds.resampling.Splits.Weight(row) > 0:
			floats.AddConst(math.NaN(), all.Row(row-from))
		default:
			rowsOf[fold+1] = append(rowsOf[fold+1], row)
		}
	}
	for i, rows := range rowsOf {
		if err := h.predictInto(all, from, maps[i], rows); err != nil {
			return linalg.Matrix{}, err
		}
	}
	return all, nil
}
