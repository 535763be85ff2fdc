package engine

import (
	"context"
	"fmt"
	"math"
	"sync"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"
	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// foldSet is the folds of one cross-validation, and how they share the threads.
type foldSet struct {
	problem *Problem
	// shares has each fold's share of the weight. foldOf has each row's fold, or is nil if the rows are gone.
	shares []float64
	foldOf []int
	// errorShares has each fold's share of the weight of the observed entries.
	errorShares []float64
	onCore      reduce.FoldMaker
	paths       []foldPath

	backend linalg.Backend
	workers int
	// coreFits says that a fold's core has room beside the whole data's.
	coreFits bool
	// turns admits that many folds at once, in the order that they asked.
	turns *semaphore.Weighted
	// inUse guards the paths once the set has been handed to a caller.
	inUse sync.Mutex

	// mutex guards the rest.
	mutex       sync.Mutex
	progress    func(done, total int)
	done, total int
	unconverged bool
}

// newFoldSet takes the weight of each fold's held-out rows.
func (prob *Problem) newFoldSet(weights []float64, onCore reduce.FoldMaker) *foldSet {
	s := &foldSet{problem: prob, shares: floats.ScaleTo(make([]float64, len(weights)), 1/floats.Sum(weights), weights), onCore: onCore}
	s.errorShares = s.shares
	for i := range s.shares {
		// Not 1 − share, which cancels when one fold has nearly all the weight.
		s.paths = append(s.paths, foldPath{set: s, number: i, share: floats.Sum(s.shares[:i]) + floats.Sum(s.shares[i+1:])})
	}
	return s
}

// plan chooses the route that the folds start on, for so many solves each, and how many to work on at once.
// With math.MaxInt solves they take the core, if there is one.
func (s *foldSet) plan(ctx context.Context, solves int) {
	prob := s.problem
	s.backend, s.workers = prob.opts.Backend, 1
	if m := prob.masked; m != nil {
		if len(m.numbers.Y.Data)+len(m.numbers.Basis.Data) < smallMaskedEntries {
			s.backend, s.workers = m.numbers.Core.Backend.Split(reduce.FoldsAtOnce(prob.foldMemory(), prob.prepared.MaskedFootprint(), len(s.paths)))
		}
		return
	}
	s.coreFits = prob.foldMemory().Holds(prob.prepared.CoreFootprint())
	if !prob.startsOnCore(solves) || (!s.coreFits && prob.subspace != nil && solves < math.MaxInt) {
		return // A fold's basis is large, and it keeps the threads busy by itself.
	}
	for i := range s.paths {
		s.paths[i].onCore = true
	}
	// On an error, the first fold will report it.
	if first, err := prob.core(ctx); err == nil {
		s.backend, s.workers = first.reduction.ShareThreads(prob.opts.Backend, len(s.paths))
	}
}

// smallMaskedEntries is the size of Y and U under which folds with missing responses run side by side.
const smallMaskedEntries = 1 << 21

// each runs one sweep over the folds.
func (s *foldSet) each(ctx context.Context, work func(context.Context, *foldPath) error) error {
	return s.eachAmong(ctx, 0, len(s.paths), work)
}

// eachAmong is each for the folds from ≤ i < to.
func (s *foldSet) eachAmong(ctx context.Context, from, to int, work func(context.Context, *foldPath) error) error {
	keep := s.keepsCores()
	group, groupCtx := errgroup.WithContext(ctx)
	// Folds that are kept anyway all start, and take turns, so that no thread idles through the last of them.
	if s.turns = semaphore.NewWeighted(int64(s.workers)); !keep || s.workers == 1 || !s.allOnCores() {
		group.SetLimit(s.workers)
	}
	for i := from; i < to; i++ {
		group.Go(func() error {
			p := &s.paths[i]
			s.awaitTurn()
			defer s.turns.Release(1)
			err := dense.Guarded(func() error { return work(groupCtx, p) })
			if !keep || !p.onCore {
				*p = foldPath{set: s, number: i, share: p.share, onCore: p.onCore}
			}
			if err != nil && groupCtx.Err() == nil {
				err = fmt.Errorf("fold %d of %d, which holds out %.3g of the weight: %w", i+1, len(s.paths), s.shares[i], err)
			}
			return err
		})
	}
	return group.Wait()
}

// awaitTurn need not be cancelled: once the work is, every turn ends promptly.
func (s *foldSet) awaitTurn() { _ = s.turns.Acquire(context.Background(), 1) }

// yieldTurn lets the folds that are waiting go first.
func (s *foldSet) yieldTurn() {
	s.turns.Release(1)
	s.awaitTurn()
}

// watch says whom to tell of each solve, and how many each fold has in all.
func (s *foldSet) watch(progress func(done, total int), solves int) {
	s.progress, s.total = progress, solves*len(s.paths)
}

func (s *foldSet) solved(converged bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.unconverged = s.unconverged || !converged
	s.done++
	if s.progress != nil {
		s.progress(s.done, s.total)
	}
}
