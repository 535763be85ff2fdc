package engine

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
)

// This file finds held-out R² from the folds' cores. That spares forming their models and predicting every row.

func (s *foldSet) allOnCores() bool {
	return !slices.ContainsFunc(s.paths, func(p foldPath) bool { return !p.onCore })
}

// scoreOnCores sets RSquared as score does.
func (h *HeldOut) scoreOnCores(ctx context.Context) error {
	s := h.folds
	_, y := s.problem.prepared.Matrices()
	// The folds' errors are added in order, so that the bits do not depend on the threads. Only a batch of them waits.
	const batchEntries = 1 << 21
	batch := max(batchEntries/y.Cols, s.workers)
	misses := make([]float64, y.Cols)
	for first := 0; first < len(s.paths); first += batch {
		errorsByFold := make([][]float64, min(batch, len(s.paths)-first))
		err := s.eachAmong(ctx, first, first+len(errorsByFold), func(ctx context.Context, p *foldPath) error {
			fold, sol, err := p.solveLike(ctx, h.fit)
			if err == nil {
				errorsByFold[p.number-first], err = fold.ErrorsByResponse(ctx, sol, y)
			}
			return err
		})
		if err != nil {
			return err
		}
		for k, errors := range errorsByFold {
			floats.AddScaled(misses, s.shares[first+k]*y.Weights.Total, errors)
		}
	}
	squares, err := squaresAboutCentres(ctx, y)
	if err != nil {
		return err
	}
	h.RSquared = make([]float64, y.Cols)
	for j, total := range squares {
		if total > 0 {
			h.RSquared[j] = 1 - misses[j]/total
		}
	}
	return nil
}

// solveLike returns the fold's counterpart of a fit, as a solution of its core, which it remakes if that was not kept.
func (p *foldPath) solveLike(ctx context.Context, like *Fit) (fold *reduce.Fold, sol *reduce.Solution, err error) {
	if fold = p.fold; fold == nil {
		if fold, err = p.set.onCore(ctx, p.set.backend, p.number); err != nil {
			return nil, nil, err
		}
	}
	if like.Method == MethodReducedRank {
		ridge := like.Settings.Ridge * p.share
		if !servesRidge(fold.Core, ridge) {
			if fold, err = fold.Accurate(ctx); err != nil {
				return nil, nil, err
			}
		}
		sol, _, err = fold.Core.WithRidge(ridge).ReducedRank(like.Rank)
		return fold, sol, err
	}
	if p.core == nil {
		if err := p.use(ctx, fold); err != nil {
			return nil, nil, err
		}
	}
	if err := p.refit(ctx, like.Lambda); err != nil {
		return nil, nil, err
	}
	return p.fold, coreSolver.Numbers(p.last), nil
}

// squaresAboutCentres is on Y's prepared scale, and leaves in what covariates explain.
func squaresAboutCentres(ctx context.Context, y *data.Matrix) ([]float64, error) {
	const bandEntries = 1 << 21
	unused, squares := make([]float64, y.Cols), make([]float64, y.Cols)
	var buffer data.ReadBuffer
	for _, tile := range y.RowTiles(max(bandEntries/y.Cols, 1)) {
		observed, err := y.Read(tile, &buffer)
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		y.AddSquares(unused, squares, tile.Row, observed, observed)
	}
	return squares, nil
}
