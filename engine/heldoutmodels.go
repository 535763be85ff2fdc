package engine

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// This file readies the out-of-fold predictions. It keeps each fold's model or, where that
// takes less room, as it does with many folds, the predictions themselves.

// prepare fits the folds' models, the first time that they are needed. The caller holds inUse.
func (h *HeldOut) prepare(ctx context.Context) error {
	if h.models != nil || h.table != nil {
		return nil
	}
	prob, folds := h.folds.problem, len(h.folds.paths)
	models := float64(folds) * prob.prepared.ModelFootprint(h.fit.Rank)
	table := 8 * float64(prob.n) * float64(prob.q)
	// As much again is left for fitting each fold.
	what := fmt.Sprintf("predicting the held-out rows of %d folds at rank %d, for a problem of %d × %d → %d,", folds, h.fit.Rank, prob.n, prob.p, prob.q)
	if err := prob.foldMemory().Check(2*min(models, table), what, "use fewer folds"); err != nil {
		return err
	}
	if table < models {
		return h.formTable(ctx)
	}
	return h.formModels(ctx)
}

func (h *HeldOut) formModels(ctx context.Context) error {
	models := make([]*Model, len(h.folds.paths))
	err := h.folds.each(ctx, func(ctx context.Context, p *foldPath) (err error) {
		models[p.number], err = p.model(ctx, h.fit)
		return err
	})
	if err == nil {
		h.models = models
	}
	return err
}

func (h *HeldOut) formTable(ctx context.Context) error {
	prob := h.folds.problem
	table := mat.NewDense(prob.n, prob.q, nil)
	err := h.folds.each(ctx, func(ctx context.Context, p *foldPath) error {
		model, err := p.model(ctx, h.fit)
		if err != nil {
			return err
		}
		return prob.predictInto(table, model, p.heldRows())
	})
	if err == nil {
		h.table = table
	}
	return err
}

// predictInto sets some rows of a table of all the predictions, a band at a time.
func (prob *Problem) predictInto(table *mat.Dense, model *Model, rows []int) error {
	const bandEntries = 1 << 21
	for band := range slices.Chunk(rows, max(bandEntries/prob.q, 1)) {
		predicted, err := prob.predictRows(model, band)
		if err != nil {
			return err
		}
		for i, row := range band {
			table.SetRow(row, predicted.RawRowView(i))
		}
	}
	return nil
}

// heldRows returns the fold's own rows of positive weight.
func (p *foldPath) heldRows() (rows []int) {
	for row, fold := range p.set.foldOf {
		if fold == p.number && p.set.problem.weight(row) > 0 {
			rows = append(rows, row)
		}
	}
	return rows
}
