package engine

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/resample"
	"github.com/nmlr-go/nmlr/linalg"
)

// RowSummary stands for tall data that is never in memory at once. It takes
// blocks of rows of any size, and merges with other summaries, in any order.
// However many rows it has seen it holds about 3p(p + q) numbers, and saves a
// third of that.
//
// It is a triangular factor and not a Gram matrix, so it stays accurate for
// ill-conditioned X. The zero value is empty and ready to use. Add and Merge
// must not run at the same time as anything else on the same summary.
type RowSummary struct {
	// Backend does the linear algebra of Add and Merge; nil means linalg.Default().
	Backend  linalg.Backend
	summary  reduce.RowSummary
	weighted bool
}

func orDefault(backend linalg.Backend) linalg.Backend {
	if backend == nil {
		return linalg.Default()
	}
	return backend
}

// Add adds a block of rows of X and Y, with their weights or nil. An empty or
// nil block adds nothing. The first block fixes p and q. On an error, which
// counts rows from the start of the block, the summary is unchanged.
func (s *RowSummary) Add(ctx context.Context, x, y mat.Matrix, weights []float64) error {
	if data.IsEmpty(x) && data.IsEmpty(y) && len(weights) == 0 {
		return nil
	}
	if !data.IsEmpty(x) && !data.IsEmpty(y) && !slices.ContainsFunc(weights, func(w float64) bool { return w != 0 }) {
		// Rows of weight 0 add nothing either, but must have the right shape.
		xRows, p := x.Dims()
		if yRows, q := y.Dims(); xRows == len(weights) && yRows == xRows {
			return s.summary.Fits(p, q)
		}
	}
	if err := s.summary.Add(ctx, orDefault(s.Backend), x, y, weights); err != nil {
		return err
	}
	s.weighted = s.weighted || weights != nil
	return nil
}

// Merge adds the rows of another summary, which it does not change.
func (s *RowSummary) Merge(other *RowSummary) error {
	if other == nil {
		return nil
	}
	if err := s.summary.Merge(orDefault(s.Backend), &other.summary); err != nil {
		return err
	}
	s.weighted = s.weighted || other.weighted
	return nil
}

// Dims returns the number of rows of positive weight so far, and of predictors and responses.
func (s *RowSummary) Dims() (n int64, p, q int) { return s.summary.Count, s.summary.P, s.summary.Q }

// Problem returns the problem of the rows so far; later changes to the summary
// do not affect it. It has the same fits, paths, rules and rank targets as New
// would give. Fit.Dual and CrossValidate need the rows themselves, and return
// ErrNoData; see CrossValidateSummaries. opts.Weights must be nil.
func (s *RowSummary) Problem(ctx context.Context, opts Options) (*Problem, error) {
	if opts.Weights != nil {
		return nil, reduce.ErrSummaryWeights
	}
	reduction, err := s.summary.Reduce(ctx, opts.spec(), opts.CovariateColumns, opts.settings())
	if err != nil {
		return nil, err
	}
	prob, err := problemOfSummary(ctx, reduction, opts.spec(), int(min(s.summary.Count, math.MaxInt)), s.summary.P-opts.CovariateColumns, s.summary.Q, opts)
	if err == nil {
		prob.weighted = s.weighted
	}
	return prob, err
}

// CrossValidateSummaries is CrossValidate for tall data, from one summary for
// each fold. It ignores what cv says of the folds.
func CrossValidateSummaries(ctx context.Context, summaries []*RowSummary, opts Options, cv CVOptions) (*CV, error) {
	summaries = slices.DeleteFunc(slices.Clone(summaries), func(s *RowSummary) bool { return s == nil || s.summary.Count == 0 })
	if len(summaries) < 2 {
		return nil, resample.ErrTooFewFolds
	}
	// without merges all the summaries but one.
	without := func(backend linalg.Backend, held int) (*RowSummary, error) {
		merged := &RowSummary{Backend: backend}
		for i, s := range summaries {
			if i == held {
				continue
			}
			if err := merged.Merge(s); err != nil {
				return nil, fmt.Errorf("fold %d (counting from 0): %w", i, err)
			}
		}
		return merged, nil
	}
	whole, err := without(opts.Backend, -1)
	if err != nil {
		return nil, err
	}
	prob, err := whole.Problem(ctx, opts)
	if err != nil {
		return nil, err
	}
	weights := make([]float64, len(summaries))
	for i, s := range summaries {
		weights[i] = s.summary.Weight
	}
	folds := &foldSet{problem: prob, shares: resample.SharesOfPartition(weights)}
	folds.resampling.Cores = func(ctx context.Context, backend linalg.Backend, held int) (*reduce.Fold, error) {
		training, err := without(backend, held)
		if err != nil {
			return nil, err
		}
		settings := reduce.Settings{Backend: backend, Tol: opts.Tol}
		return training.summary.Fold(ctx, &summaries[held].summary, prob.spec, prob.prepared.ResponseScales(), opts.CovariateColumns, settings)
	}
	return prob.crossValidate(ctx, cv, folds)
}
