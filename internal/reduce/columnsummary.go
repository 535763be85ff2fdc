package reduce

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file summarises wide X by blocks of columns. The core depends on X only
// through XXᵀ, which is a sum over the blocks, and each column is centred and scaled
// by its own entries. So blocks need never meet. The left factor of B is Xᵀ times an
// n×r matrix, which takes a second pass. See docs/large-data.md.

// Samples is the rows that all blocks of columns share, and the problem posed on them.
type Samples struct {
	N       int
	Weights []float64
	Spec    Spec
}

// Equal reports whether both have the same rows, weights and Spec.
func (s Samples) Equal(other Samples) bool {
	return s.N == other.N && s.Spec == other.Spec && slices.Equal(s.Weights, other.Weights)
}

func (s Samples) prepare(ctx context.Context, backend linalg.Backend, block mat.Matrix) (*data.Matrix, error) {
	source, err := data.NewSource("X", block)
	if err != nil {
		return nil, err
	}
	if source.Rows != s.N {
		return nil, fmt.Errorf("%w: the block has %d rows, not %d", data.ErrShape, source.Rows, s.N)
	}
	weights, err := data.NewWeights(s.Weights, s.N)
	if err := cmp.Or(err, checkSize(s.N, s.N, 1)); err != nil {
		return nil, err
	}
	return data.Prepare(ctx, source, weights, s.Spec.ofX(), backend.Threads())
}

// ColumnSummary stands for any number of columns of X.
type ColumnSummary struct {
	Samples
	// P counts the columns.
	P int
	// Stack has a column for each row of positive weight. Its Gram matrix is XXᵀ, for the prepared X.
	Stack linalg.Matrix
}

// Add adds a block of columns. On an error the summary is unchanged.
func (s *ColumnSummary) Add(ctx context.Context, backend linalg.Backend, block mat.Matrix) error {
	x, err := s.prepare(ctx, backend, block)
	if err != nil {
		return err
	}
	x.UseCallersUnits()
	n := x.Weights.Count
	pass := data.NewPass(backend.ForWork(float64(n)*float64(n)*data.TileDepth), float64(n)*float64(x.Cols), float64(2*stackLimit(n)*n))
	stacks := pass.NewSums(0, n)
	err = pass.Each(ctx, x, pass.ColumnBands(x), func(w data.Worker, b data.Block) {
		grow(&stacks[w.Index], b.Cols).CopyTransposed(b.Matrix)
		triangulateStack(w.Backend, &stacks[w.Index], n, stackLimit(n))
	})
	if err != nil {
		return err
	}
	return s.Merge(backend, &ColumnSummary{Samples: s.Samples, P: x.Cols, Stack: joinStacks(stacks)})
}

// Merge adds the columns of another summary, which it does not change.
func (s *ColumnSummary) Merge(backend linalg.Backend, other *ColumnSummary) error {
	switch {
	case other.N != s.N:
		return fmt.Errorf("%w: summaries of %d and of %d rows", data.ErrShape, s.N, other.N)
	case !s.Equal(other.Samples):
		return fmt.Errorf("%w: the summaries differ in their intercept, standardising or weights", data.ErrArgument)
	case other.P == 0:
		return nil
	case s.P == 0:
		s.Stack = linalg.NewMatrix(0, other.Stack.Cols)
	}
	added := other.Stack
	grow(&s.Stack, added.Rows).Copy(added)
	s.P += other.P
	triangulateStack(backend, &s.Stack, added.Cols, stackLimit(added.Cols))
	return nil
}

// Compact returns the stack at its smallest, in storage of its own.
func (s *ColumnSummary) Compact(backend linalg.Backend) linalg.Matrix {
	stack := s.Stack.Clone()
	triangulateStack(backend, &stack, stack.Cols, 0)
	return stack
}

// Reduce returns the reduction of the summary's X and of Y. The spec is the summary's own, but for what
// a summary does not depend on: the ridge, and whether the responses are standardised.
func (s *ColumnSummary) Reduce(ctx context.Context, y mat.Matrix, spec Spec, settings Settings) (*Reduction, error) {
	settings, err := settings.withDefaults()
	if err != nil {
		return nil, err
	}
	if s.P == 0 {
		return nil, fmt.Errorf("%w: the summary has no columns", data.ErrShape)
	}
	weights, err := data.NewWeights(s.Weights, s.N)
	if err != nil {
		return nil, err
	}
	// With its weights taken off again, the stack's transpose is an X that poses the same problem.
	columns := s.Compact(settings.Backend).Transposed()
	x := mat.NewDense(s.N, columns.Cols, nil)
	for i := range columns.Rows {
		floats.ScaleTo(x.RawRowView(weights.At(i)), math.Ldexp(1/weights.Root(i), -weights.Exponent), columns.Row(i))
	}
	rest := spec
	rest.Standardize = false // Add has done that.
	p, err := Prepare(ctx, Data{X: x, Y: y, Weights: s.Weights}, rest, settings)
	if err != nil {
		return nil, err
	}
	p.summary = &fromSummary{unit: UnitError(s.N, s.P), ofColumns: true}
	return p.Reduce(ctx)
}

// SampleFactors returns the factors of B for a reduction from a ColumnSummary, which no longer has X's columns. In place
// of the left factor it returns a matrix A, from which Samples.Loadings makes XᵀA block by block.
func (r *Reduction) SampleFactors(sol *Solution) (sampleFactor, right linalg.Matrix, err error) {
	if !r.ofColumnSummary() {
		return sampleFactor, right, fmt.Errorf("%w: the problem does not come from a summary of columns", data.ErrArgument)
	}
	left, right := r.signedFactors(sol)
	sampleFactor = r.basis.(wideBasis).sampleFactor(r.Core, left)
	floats.Scale(math.Ldexp(1, -r.x.Exponent), sampleFactor.Data)
	return sampleFactor, r.y.UndoStandardizing(right), nil
}

// Loadings returns the rows of the left factor, and the centres, for a block of X's columns.
func (s Samples) Loadings(ctx context.Context, backend linalg.Backend, sampleFactor linalg.Matrix, block mat.Matrix) (left linalg.Matrix, centres data.Centres, err error) {
	x, err := s.prepare(ctx, backend, block)
	if err != nil {
		return left, centres, err
	}
	if sampleFactor.Rows != x.Weights.Count {
		return left, centres, fmt.Errorf("%w: factors for %d samples, not %d", data.ErrShape, sampleFactor.Rows, x.Weights.Count)
	}
	scaled := sampleFactor.Clone()
	floats.Scale(math.Ldexp(1, x.Exponent), scaled.Data)
	left = linalg.NewMatrix(x.Cols, scaled.Cols)
	pass := data.NewPass(backend.ForWork(float64(len(scaled.Data))*data.TileDepth), float64(x.Rows)*float64(x.Cols), 0)
	return left, x.Centres(), x.Loadings(ctx, pass, left, scaled)
}
