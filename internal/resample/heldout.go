package resample

import (
	"context"
	"fmt"
	"slices"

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

// fitFolds fits each fold's model, the first time that predictions are needed.
func (h *HeldOut) fitFolds(ctx context.Context) error {
	f := h.folds
	f.inUse.Lock()
	defer f.inUse.Unlock()
	if h.holder != nil {
		return nil
	}
	rows, count, rank := f.resampling.Rows, len(f.plan.Folds), len(h.whole.Values)
	n, q := rows.Y.Rows, rows.Y.Cols
	mapBytes, tableBytes := float64(count)*h.prepared.ModelFootprint(rank), 8*float64(n)*float64(q)
	what := fmt.Sprintf("predicting the held-out rows of %d folds at rank %d, for a problem of %d × %d → %d,", count, rank, n, rows.X.Cols, q)
	// As much again is left for fitting each fold.
	if err := f.plan.Memory.Check(2*min(mapBytes, tableBytes), what, "use fewer folds"); err != nil {
		return err
	}
	if h.maps = make([]*solve.Map, count); tableBytes < mapBytes {
		h.table = linalg.NewMatrix(n, q)
	}
	holder, _ := f.resampling.Splits.Holders()
	err := f.sweep(ctx, 0, count, func(ctx context.Context, i int, _ func()) error {
		fitted, err := f.plan.Folds[i].Map(ctx, h.penalty.Scaled(f.shares.Training[i]))
		if err != nil || h.table.Rows == 0 {
			h.maps[i] = fitted
			return err
		}
		return h.predictInto(h.table, 0, fitted, slices.DeleteFunc(f.resampling.Splits.HeldRows(i), func(row int) bool { return holder[row] != i }))
	})
	if err == nil {
		h.holder = holder
	}
	return err
}

// predictInto sets some rows of a table that starts at the row `first`.
func (h *HeldOut) predictInto(table linalg.Matrix, first int, fitted *solve.Map, rows []int) error {
	for band := range slices.Chunk(rows, max(bandEntries/table.Cols, 1)) {
		predicted, err := h.folds.resampling.Rows.Predict(fitted, band)
		if err != nil {
			return fmt.Errorf("among rows %d to %d: %w", band[0], band[len(band)-1], err)
		}
		for i, row := range band {
			copy(table.Row(row-first), predicted.Row(i))
		}
	}
	return nil
}

// Predictions returns those of the rows from ≤ i < to. A row that no fold holds out is predicted by the fit to all rows.
func (h *HeldOut) Predictions(ctx context.Context, from, to int) (linalg.Matrix, error) {
	if err := h.fitFolds(ctx); err != nil {
		return linalg.Matrix{}, err
	}
	return h.predict(from, to, true)
}

// predict leaves the rows of weight 0, which may hold NaN, as zeros unless it is asked for them.
func (h *HeldOut) predict(from, to int, unweightedToo bool) (linalg.Matrix, error) {
	all := linalg.NewMatrix(to-from, h.whole.Right.Rows)
	maps := append([]*solve.Map{h.whole}, h.maps...)
	rowsOf := make([][]int, len(maps))
	for row := from; row < to; row++ {
		switch fold := h.holder[row]; {
		case fold >= 0 && h.table.Rows > 0:
			copy(all.Row(row-from), h.table.Row(row))
		case unweightedToo || h.folds.resampling.Splits.Weight(row) > 0:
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
