package dualproj

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// These names were exported only for package engine, which no longer uses them.
// They keep working by forwarding, and gain no new features.

// CheckLambda returns an error unless λ is finite and not negative.
//
// Deprecated: every call that takes a λ checks it.
func CheckLambda(lambda float64) error { return reduce.CheckLambda(lambda) }

// Footprint estimates the bytes that reducing and solving a problem take, beyond X, Y and the factors of B.
//
// Deprecated: docs/large-data.md gives the formula.
func Footprint(n, p, q int) float64 { return reduce.Footprint(n, p, q) }

// Fold is the core of some training rows, and the held-out rows in its coordinates.
//
// Deprecated: use engine.Problem.CrossValidate.
type Fold struct {
	Core *Core
	fold *reduce.Fold
}

func newFold(ctx context.Context, fold *reduce.Fold, err error) (*Fold, error) {
	if err == nil {
		fold, err = fold.Accurate(ctx)
	}
	if err != nil {
		return nil, err
	}
	core, err := accurateCore(ctx, fold.Training, nil)
	if err != nil {
		return nil, err
	}
	return &Fold{Core: core, fold: fold}, nil
}

// MeanSquaredError returns the weighted mean squared error, on the held-out rows, of a solution of the fold's core.
func (f *Fold) MeanSquaredError(sol *Solution) float64 {
	mean, _ := f.fold.MeanSquaredError(&sol.numbers) // The fold is accurate, so rounding cannot have spoilt the mean.
	return mean
}

// ShareThreads returns a backend for each of the folds that may run at once, and how many may.
//
// Deprecated: use engine.Problem.CrossValidate.
func (c *Core) ShareThreads(backend linalg.Backend, folds int) (linalg.Backend, int) {
	return c.wayBack.ShareThreads(backend, folds)
}

// Fold reduces the core's data again under the training weights, and prepares to score the rows under the held ones.
//
// Deprecated: use engine.Problem.CrossValidate.
func (c *Core) Fold(ctx context.Context, backend linalg.Backend, training, held []float64) (*Fold, error) {
	fold, err := c.wayBack.Fold(ctx, backend, training, held)
	return newFold(ctx, fold, err)
}

// RowSketch stands for any number of weighted rows of [X Y]. The zero value has none.
//
// Deprecated: use engine.RowSummary.
type RowSketch struct {
	P, Q        int
	Count       int64
	Weight      float64
	Shift, Mean []float64
	Stack       linalg.Matrix
}

func (s *RowSketch) summary() *reduce.RowSummary { return (*reduce.RowSummary)(s) }

// Add adds a block of rows. On an error the sketch is unchanged.
func (s *RowSketch) Add(ctx context.Context, backend linalg.Backend, x, y mat.Matrix, rowWeights []float64) error {
	return s.summary().Add(ctx, backend, x, y, rowWeights)
}

// Fits returns an error unless the sketch can take rows of that shape.
func (s *RowSketch) Fits(p, q int) error { return s.summary().Fits(p, q) }

// Merge adds the rows of another sketch, which it does not change.
func (s *RowSketch) Merge(backend linalg.Backend, other *RowSketch) error {
	return s.summary().Merge(backend, other.summary())
}

// Compact returns the stack at its smallest, in storage of its own.
func (s *RowSketch) Compact(backend linalg.Backend) linalg.Matrix {
	return s.summary().Compact(backend)
}

// Reduce returns the core of the sketch's rows. Weights were given with the rows, so opts must have none.
func (s *RowSketch) Reduce(ctx context.Context, opts Options) (*Core, error) {
	if opts.Weights != nil {
		return nil, reduce.ErrSummaryWeights
	}
	reduction, err := s.summary().Reduce(ctx, opts.spec(), 0, opts.settings())
	return accurateCore(ctx, reduction, err)
}

// Fold reduces the sketch as training rows, and prepares to score those of another.
func (s *RowSketch) Fold(ctx context.Context, held *RowSketch, opts Options) (*Fold, error) {
	if opts.Weights != nil {
		return nil, reduce.ErrSummaryWeights
	}
	fold, err := s.summary().Fold(ctx, held.summary(), opts.spec(), nil, 0, opts.settings())
	return newFold(ctx, fold, err)
}

// Preparation says how the columns of X, each of N rows, are centred, scaled and weighted.
//
// Deprecated: use engine.ColumnSummary and engine.Projector.
type Preparation struct {
	N                        int
	NoIntercept, Standardize bool
	Weights                  []float64
}

func (p Preparation) samples() reduce.Samples {
	return reduce.Samples{N: p.N, Weights: p.Weights, Spec: reduce.Spec{NoIntercept: p.NoIntercept, Standardize: p.Standardize}}
}

// Loadings returns the rows of the left factor, and the centres, for a block of X's columns.
func (p Preparation) Loadings(ctx context.Context, backend linalg.Backend, samples linalg.Matrix, x mat.Matrix) (left linalg.Matrix, centres []float64, err error) {
	left, means, err := p.samples().Loadings(ctx, backend, samples, x)
	return left, means.Rounded, err
}

// SampleFactors is Factors for a core from a ColumnSketch. In place of the left
// factor it returns the matrix that Preparation.Loadings makes its rows from.
//
// Deprecated: use engine.Projector.
func (sol *Solution) SampleFactors() (samples, right linalg.Matrix, err error) {
	return sol.core.wayBack.SampleFactors(&sol.numbers)
}

// ColumnSketch stands for P columns of X.
//
// Deprecated: use engine.ColumnSummary.
type ColumnSketch struct {
	Preparation
	P     int
	Stack linalg.Matrix
}

func (s *ColumnSketch) summary() *reduce.ColumnSummary {
	return &reduce.ColumnSummary{Samples: s.samples(), P: s.P, Stack: s.Stack}
}

// Add adds a block of columns. On an error the sketch is unchanged.
func (s *ColumnSketch) Add(ctx context.Context, backend linalg.Backend, x mat.Matrix) error {
	summary := s.summary()
	err := summary.Add(ctx, backend, x)
	s.P, s.Stack = summary.P, summary.Stack
	return err
}

// Merge adds the columns of another sketch, which it does not change.
func (s *ColumnSketch) Merge(backend linalg.Backend, other *ColumnSketch) error {
	summary := s.summary()
	err := summary.Merge(backend, other.summary())
	s.P, s.Stack = summary.P, summary.Stack
	return err
}

// Compact returns the stack at its smallest, in storage of its own.
func (s *ColumnSketch) Compact(backend linalg.Backend) linalg.Matrix {
	return s.summary().Compact(backend)
}

// Reduce returns the core of the sketch's X and of Y. It takes only the backend and the tolerance from opts.
func (s *ColumnSketch) Reduce(ctx context.Context, y mat.Matrix, opts Options) (*Core, error) {
	reduction, err := s.summary().Reduce(ctx, y, s.summary().Spec, opts.settings())
	return accurateCore(ctx, reduction, err)
}
