package engine

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// HeldOut is how a model does on rows that it was not fitted to. It reads the data, so that must not change.
type HeldOut struct {
	// RSquared is 1 less each response's held-out squared error over its squares about its
	// mean, or about 0 with no intercept. Covariates count towards it. A constant response has 0.
	RSquared []float64
	folds    *foldSet
	fit      *Fit
	// models has one for each fold. It is nil until they are needed.
	models []*Model
	// table has the folds' predictions in place of the models, where that is the smaller.
	table *mat.Dense
}

// HeldOut fits each fold as `fit` was fitted, which must have come from the same problem.
// For folds that were summaries it returns ErrNoData.
func (cv *CV) HeldOut(ctx context.Context, fit *Fit) (*HeldOut, error) {
	return cv.folds.heldOut(ctx, fit)
}

// HeldOut is as for CV.
func (cv *ReducedRankCV) HeldOut(ctx context.Context, fit *Fit) (*HeldOut, error) {
	return cv.folds.heldOut(ctx, fit)
}

func (s *foldSet) heldOut(ctx context.Context, fit *Fit) (*HeldOut, error) {
	switch {
	case s == nil || s.foldOf == nil:
		return nil, fmt.Errorf("%w: predicting held-out rows needs the rows", ErrNoData)
	case fit == nil || fit.point == nil || fit.point.problem != s.problem:
		return nil, fmt.Errorf("%w: the fit belongs to another problem", ErrArgument)
	}
	s.inUse.Lock()
	defer s.inUse.Unlock()
	h := &HeldOut{folds: s, fit: fit}
	if s.allOnCores() {
		return h, h.scoreOnCores(ctx)
	}
	if err := h.prepare(ctx); err != nil {
		return nil, err
	}
	return h, h.score(ctx)
}

// model returns the fold's counterpart of a fit.
func (p *foldPath) model(ctx context.Context, like *Fit) (*Model, error) {
	// A fold of moments that is still at hand spares a second pass and eigenproblem.
	if p.fold != nil && p.fold.Training == nil && like.Method == MethodNuclear {
		if err := p.refit(ctx, like.Lambda); err != nil {
			return nil, err
		}
		if m := p.fold.Map(coreSolver.Numbers(p.last)); m != nil {
			model := &Model{left: m.Left, right: m.Right, values: slices.Repeat([]float64{1}, m.Left.Cols), xCentre: m.XCentres.Rounded, yCentre: m.YCentre}
			model.recentre(scoreOf(m.XCentres.Remainder, m.Left))
			return model, nil
		}
	}
	fold, err := p.trainingProblem(ctx)
	if err != nil {
		return nil, err
	}
	var fit *Fit
	if like.Method == MethodReducedRank {
		fit, err = fold.FitReducedRank(ctx, like.Rank, like.Settings.Ridge*p.share)
	} else {
		fit, err = fold.Fit(ctx, like.Lambda*p.share)
	}
	if err != nil {
		return nil, err
	}
	return fit.Model, nil
}

// trainingProblem is the whole problem with weight 0 on the fold's rows.
func (p *foldPath) trainingProblem(ctx context.Context) (*Problem, error) {
	prob := p.set.problem
	opts := prob.opts
	opts.Weights, _ = reduce.SplitWeights(opts.Weights, p.set.foldOf, p.number)
	opts.Backend, opts.Ridge, opts.Progress = p.set.backend, opts.Ridge*p.share, nil
	opts.Memory = float64(prob.foldMemory())
	x, _ := prob.prepared.Matrices()
	return New(ctx, x.Matrix(), prob.responses().Matrix(), opts)
}

// responses returns Y as it was given.
func (prob *Problem) responses() data.Source {
	if prob.masked != nil {
		return prob.masked.y
	}
	_, y := prob.prepared.Matrices()
	return y.Source
}

// predictRows predicts some of the problem's own rows, which must ascend.
func (prob *Problem) predictRows(model *Model, rows []int) (*mat.Dense, error) {
	x, _ := prob.prepared.Matrices()
	var z mat.Matrix
	if covariates := prob.prepared.Covariates(); covariates != nil {
		z = data.PickRows(covariates.Source(), rows)
	}
	return model.PredictWith(data.PickRows(x.Source, rows), z)
}

// Predictions returns rows from ≤ i < to of the out-of-fold predictions: each row by the
// model that did not see it. A row of weight 0 is predicted by the fit to all rows.
// The first call may have to fit the folds' models.
func (h *HeldOut) Predictions(ctx context.Context, from, to int) (*mat.Dense, error) {
	if from < 0 || to <= from || to > h.folds.problem.n {
		return nil, fmt.Errorf("%w: rows %d to %d of %d", ErrShape, from, to, h.folds.problem.n)
	}
	h.folds.inUse.Lock()
	err := h.prepare(ctx)
	h.folds.inUse.Unlock()
	if err != nil {
		return nil, err
	}
	return h.predict(from, to, true)
}

func (h *HeldOut) predict(from, to int, unweightedToo bool) (*mat.Dense, error) {
	prob := h.folds.problem
	all := mat.NewDense(to-from, prob.q, nil)
	// The rows of weight 0 come after the folds.
	unweighted := len(h.folds.paths)
	rowsOf := make([][]int, unweighted+1)
	for row := from; row < to; row++ {
		switch fold := h.folds.foldOf[row]; {
		case prob.weight(row) > 0 && h.table != nil:
			all.SetRow(row-from, h.table.RawRowView(row))
		case prob.weight(row) > 0:
			rowsOf[fold] = append(rowsOf[fold], row)
		case unweightedToo:
			rowsOf[unweighted] = append(rowsOf[unweighted], row)
		}
	}
	for fold, rows := range rowsOf {
		if rows == nil {
			continue
		}
		model := h.fit.Model
		if fold < unweighted {
			model = h.models[fold]
		}
		predicted, err := prob.predictRows(model, rows)
		if err != nil {
			return nil, fmt.Errorf("among rows %d to %d: %w", from, to-1, err)
		}
		for i, row := range rows {
			all.SetRow(row-from, predicted.RawRowView(i))
		}
	}
	return all, nil
}

func (h *HeldOut) score(ctx context.Context) error {
	const bandEntries = 1 << 21
	prob := h.folds.problem
	_, y := prob.prepared.Matrices()
	// Both sums are on Y's prepared scale, where they cannot overflow.
	misses, squares := make([]float64, prob.q), make([]float64, prob.q)
	var buffer data.ReadBuffer
	for _, tile := range y.RowTiles(max(bandEntries/prob.q, 1)) {
		predicted, err := h.predict(tile.Row, tile.Row+tile.Rows, false)
		if err != nil {
			return err
		}
		observed, err := prob.responses().Read(tile, &buffer)
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		y.AddSquares(misses, squares, tile.Row, observed, linalg.Matrix(predicted.RawMatrix()))
	}
	h.RSquared = make([]float64, prob.q)
	for j, total := range squares {
		if total > 0 {
			h.RSquared[j] = 1 - misses[j]/total
		}
	}
	return nil
}
