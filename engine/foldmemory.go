package engine

import (
	"fmt"

	"github.com/nmlr-go/nmlr/internal/data"
)

// This file counts what grows with the number of folds.

// foldMemory is what the whole problem leaves for its folds.
func (prob *Problem) foldMemory() data.Memory {
	memory := data.Memory(prob.opts.Memory)
	switch {
	case prob.masked != nil:
		return memory.Less(prob.prepared.MaskedFootprint() / 2) // The rest is held only during a solve.
	case prob.noCore != nil:
		return memory
	}
	return prob.prepared.FoldMemory()
}

// keepsCores reports whether the folds' cores stay from one sweep to the next, or are made again.
func (s *foldSet) keepsCores() bool {
	const mostKept = 512 << 20
	// A fold has weights for every row, so many folds of many rows would take memory that is quadratic in n.
	const fewFolds, mostRows = 32, 1 << 19
	prob, folds := s.problem, float64(len(s.paths))
	if folds > fewFolds && folds*float64(prob.n) > mostRows {
		return false
	}
	core, lines := prob.prepared.KeptFoldFootprint()
	return folds*core < mostKept && prob.foldMemory().Holds(2*folds*(core+lines))
}

// checkScores returns an error unless there is room for so many held-out errors of each fold.
func (s *foldSet) checkScores(count float64, advice string) error {
	const copies = 3 // They grow by appending, and the folds need room of their own.
	what := fmt.Sprintf("scoring %d folds on %.0f models each", len(s.paths), count)
	return s.problem.foldMemory().Check(copies*8*float64(len(s.paths))*count, what, advice)
}
