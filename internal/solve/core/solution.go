package core

import (
	"context"

	"github.com/nmlr-go/nmlr/dualproj"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
)

// Reduced is a solve.Solution that is held in the coordinates of a reduction's core, whatever method found it.
type Reduced struct {
	solve.Result
	Reduction *reduce.Reduction
	Numbers   *reduce.Solution
	// zeros, if set, is the storage for the left factor of the first Map.
	zeros []float64
}

// EntryLambda has no estimate.
func (s *Reduced) EntryLambda(int) float64 { return 0 }

// Map takes one pass over X if that is wide.
func (s *Reduced) Map(ctx context.Context) (*solve.Map, error) {
	zeros := s.zeros
	if zeros != nil {
		s.zeros = nil
	}
	left, right, gram, err := s.Reduction.FactorsAndGram(ctx, s.Numbers, zeros)
	if err != nil {
		return nil, err
	}
	return solve.NewMap(s.Reduction.Prepared, left, s.SingularValues, right).WithGram(gram), nil
}

// SampleFactors stands in for Map where X's columns are gone, and only a summary of them is left.
func (s *Reduced) SampleFactors() (sampleFactor, right linalg.Matrix, err error) {
	return s.Reduction.SampleFactors(s.Numbers)
}

// FittedGram goes with SampleFactors, for the Axes of the map that is made from them.
func (s *Reduced) FittedGram() linalg.Matrix { return s.Reduction.FittedGram(s.Numbers) }

// Dual takes a pass over the data.
func (s *Reduced) Dual(ctx context.Context) (linalg.Matrix, error) {
	return s.Reduction.Dual(ctx, s.Numbers, s.Lambda)
}

// Shares takes a pass over Y.
func (s *Reduced) Shares(ctx context.Context) (byResponse, byComponent []float64, err error) {
	return s.Reduction.Shares(ctx, s.Numbers)
}

// Solution is a Solver's.
type Solution struct {
	Reduced
	solver *Solver
	admm   *dualproj.Solution
	// provisionalFailed says that the provisional core could not converge at this λ.
	provisionalFailed bool
}

// EntryLambda follows the slope of that singular value.
func (s *Solution) EntryLambda(i int) float64 { return s.admm.EntryLambda(i) }
