package engine

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// ColumnSummary stands for a wide X that is never in memory at once. It takes
// blocks of columns of any size, and merges with other summaries, in any order.
// However many columns it has seen it holds about 3n² numbers, and saves a third
// of that. A model takes a second pass over the blocks; see Projector.
//
// Add and Merge must not run at the same time as anything else on the same summary.
type ColumnSummary struct {
	// Backend does the linear algebra of Add and Merge; nil means linalg.Default().
	Backend linalg.Backend
	summary reduce.ColumnSummary
}

// NewColumnSummary returns an empty summary for n rows. Columns are prepared as
// they arrive, so it takes NoIntercept, Standardize and Weights from opts now, and the Backend too.
func NewColumnSummary(n int, opts Options) *ColumnSummary {
	samples := reduce.Samples{N: n, Weights: slices.Clone(opts.Weights), Spec: opts.spec()}
	samples.Spec.Ridge, samples.Spec.StandardizeResponses = 0, false // Those come with the problem.
	return &ColumnSummary{Backend: opts.Backend, summary: reduce.ColumnSummary{Samples: samples}}
}

// Add adds a block of columns of X. An empty or nil block adds nothing. On an
// error, which counts columns from the start of the block, the summary is unchanged.
func (s *ColumnSummary) Add(ctx context.Context, x mat.Matrix) error {
	if data.IsEmpty(x) {
		return nil
	}
	return s.summary.Add(ctx, orDefault(s.Backend), x)
}

// Merge adds the columns of another summary with the same rows and settings, which it does not change.
func (s *ColumnSummary) Merge(other *ColumnSummary) error {
	if other == nil {
		return nil
	}
	return s.summary.Merge(orDefault(s.Backend), &other.summary)
}

// Dims returns the number of rows, and of columns so far.
func (s *ColumnSummary) Dims() (n, p int) { return s.summary.N, s.summary.P }

// Problem returns the problem of the columns so far and of Y. Its Solve,
// SolveRank, Path and rules are those that New would give. Whatever needs X's
// own columns returns ErrNoData: use Point.Projector in place of Fit.
//
// The summary's NoIntercept, Standardize and Weights apply. It is an error for opts to ask for others.
// Ridge and StandardizeResponses are those of opts.
func (s *ColumnSummary) Problem(ctx context.Context, y mat.Matrix, opts Options) (*Problem, error) {
	samples := s.summary.Samples
	if (opts.NoIntercept && !samples.Spec.NoIntercept) || (opts.Standardize && !samples.Spec.Standardize) ||
		(opts.Weights != nil && !slices.Equal(opts.Weights, samples.Weights)) {
		return nil, fmt.Errorf("%w: the summary was made with another intercept, standardising or weights", ErrArgument)
	}
	if opts.CovariateColumns != 0 {
		return nil, fmt.Errorf("%w: a summary of columns cannot take covariates", ErrNoData)
	}
	opts.Weights, samples.Spec.Ridge, samples.Spec.StandardizeResponses = samples.Weights, opts.Ridge, opts.StandardizeResponses
	reduction, err := s.summary.Reduce(ctx, y, samples.Spec, opts.settings())
	if err != nil {
		return nil, err
	}
	_, q := y.Dims()
	return problemOfSummary(ctx, reduction, samples.Spec, samples.N, s.summary.P, q, opts)
}
