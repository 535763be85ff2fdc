package engine

import (
	"cmp"
	"context"
	"fmt"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/score"
	"github.com/nmlr-go/nmlr/internal/solve"
)

// Measure is how cross-validation scores a binomial or multinomial model. Each is taken as an error, so that lower is better. See ClassEvaluation.
type Measure string

// The measures. The empty one is MeasureDeviance.
const (
	// MeasureDeviance is the mean deviance.
	MeasureDeviance Measure = "deviance"
	// MeasureAccuracy is 1 less the accuracy.
	MeasureAccuracy Measure = "accuracy"
	// MeasurePrecision is 1 less the precision at CVOptions.Top.
	MeasurePrecision Measure = "precision"
)

// measure returns a solve.Resampling's Measure, which is nil for squared error.
func (prob *Problem) measure(opts CVOptions) (solve.Measure, error) {
	family, top := prob.opts.Family.logit(), max(opts.Top, 1)
	errorOf := map[Measure]func(score.Classes) float64{
		MeasureDeviance:  func(c score.Classes) float64 { return c.Deviance / c.Cases },
		MeasureAccuracy:  func(c score.Classes) float64 { return 1 - c.Correct/c.Cases },
		MeasurePrecision: func(c score.Classes) float64 { return 1 - c.Hits[top-1]/c.Proposed[top-1] },
	}[cmp.Or(opts.Measure, MeasureDeviance)]
	switch {
	case errorOf == nil:
		return nil, fmt.Errorf("%w: the measure is %q, and not deviance, accuracy or precision", ErrArgument, opts.Measure)
	case opts.Top != 0 && opts.Measure != MeasurePrecision:
		return nil, fmt.Errorf("%w: Top is only for MeasurePrecision", ErrArgument)
	case family == nil && opts.Measure != "":
		return nil, fmt.Errorf("%w: %s needs the binomial or the multinomial family", ErrArgument, opts.Measure)
	case family == nil:
		return nil, nil
	case opts.Top < 0 || (opts.Measure == MeasurePrecision && top >= prob.q):
		return nil, fmt.Errorf("%w: precision at %d cannot compare models of %s; it needs more of those", ErrArgument, cmp.Or(opts.Top, 1), words.Count(prob.q, "label"))
	}
	return func(ctx context.Context, fitted *solve.Map, rows solve.Rows, weights []float64) (float64, error) {
		held, err := data.NewWeights(weights, len(weights))
		if err != nil {
			return 0, err
		}
		sums, err := score.ClassErrors(ctx, fitted, family, score.Rows{Rows: rows, Weights: held}, top)
		return errorOf(sums), err
	}, nil
}
