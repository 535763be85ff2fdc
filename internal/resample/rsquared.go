package resample

import (
	"cmp"
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// RSquared returns 1 less each response's squared error over its squares about its centre, on the rows that are held out.
// Both sums are on Y's prepared scale, where they cannot overflow.
func (h *HeldOut) RSquared(ctx context.Context) ([]float64, error) {
	_, y := h.prepared.Matrices()
	misses, err := h.missesByShortcut(ctx)
	var squares []float64
	switch {
	case err == nil:
		squares, err = y.ColumnSquares(ctx, h.folds.resampling.Settings.Backend.Threads())
	case errors.Is(err, errors.ErrUnsupported):
		misses, squares, err = h.sumsByPredicting(ctx)
	}
	if err != nil {
		return nil, err
	}
	rSquared := make([]float64, y.Cols)
	for j, total := range squares {
		if total > 0 {
			rSquared[j] = 1 - misses[j]/total
		}
	}
	return rSquared, nil
}

// sumsByPredicting returns both sums from every entry of Y and its prediction, a band of rows at a time.
func (h *HeldOut) sumsByPredicting(ctx context.Context) (misses, squares []float64, err error) {
	if err := h.fitFolds(ctx); err != nil {
		return nil, nil, err
	}
	_, y := h.prepared.Matrices()
	misses, squares = make([]float64, y.Cols), make([]float64, y.Cols)
	var buffer data.ReadBuffer
	for _, tile := range y.RowTiles(max(bandEntries/y.Cols, 1)) {
		observed, err := h.folds.resampling.Rows.Y.Read(tile, &buffer)
		if err != nil {
			return nil, nil, err
		}
		predicted, err := h.predict(tile.Row, tile.Row+tile.Rows, false)
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, nil, err
		}
		y.AddSquares(misses, squares, tile.Row, h.withoutUnheldRows(observed, tile.Row), predicted)
	}
	return misses, squares, nil
}

// withoutUnheldRows marks as not observed the rows of a band that have weight, but that no fold holds out.
func (h *HeldOut) withoutUnheldRows(band linalg.Matrix, first int) linalg.Matrix {
	copied := false
	for i := range band.Rows {
		if h.holder[first+i] >= 0 || h.folds.resampling.Splits.Weight(first+i) == 0 {
			continue
		}
		if !copied { // It may be the caller's own storage.
			band, copied = band.Clone(), true
		}
		floats.AddConst(math.NaN(), band.Row(i))
	}
	return band
}

// missesByShortcut adds up each response's squared errors with no predictions. If some
// fold cannot, or the folds are not a partition, it returns errors.ErrUnsupported.
func (h *HeldOut) missesByShortcut(ctx context.Context) ([]float64, error) {
	f := h.folds
	_, y := h.prepared.Matrices()
	misses := make([]float64, y.Cols)
	if _, isPartition := f.resampling.Splits.Holders(); !isPartition {
		return nil, errors.ErrUnsupported
	}
	f.inUse.Lock()
	defer f.inUse.Unlock()
	// The folds' errors are added in order, so that the bits do not depend on the threads. Only a batch of them waits.
	batch := max(bandEntries/y.Cols, f.plan.Workers)
	for first := 0; first < len(f.plan.Folds); first += batch {
		byFold := make([][]float64, min(batch, len(f.plan.Folds)-first))
		err := f.sweep(ctx, first, first+len(byFold), func(ctx context.Context, i int, _ func()) (err error) {
			byFold[i-first], err = f.plan.Folds[i].ErrorsByResponse(ctx, h.penalty.Scaled(f.shares.Training[i]))
			return err
		})
		if err != nil {
			return nil, err
		}
		for k, means := range byFold {
			floats.AddScaled(misses, f.shares.Held[first+k]*y.Weights.Total, means)
		}
	}
	return misses, nil
}
