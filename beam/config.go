package nmlrbeam

import (
	"context"
	"fmt"
	"math"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/log"

	"github.com/nmlr-go/nmlr/engine"
)

// Config says which model to fit. Set exactly one of Lambda, Ratio and Rank.
type Config struct {
	// Lambda is λ itself, Ratio is λ/λmax, and Rank asks for the λ of a rank.
	Lambda, Ratio *float64
	Rank          *int
	// ReducedRank fits reduced-rank regression at Rank, with no nuclear norm.
	ReducedRank bool

	// These are as in engine.Options.
	NoIntercept, Standardize bool
	StandardizeResponses     bool
	Ridge, Tol               float64
	MaxIter                  int
	// CovariateColumns takes so many of the first columns of a tall X as covariates. Wide data can have none.
	CovariateColumns int
	// Weights are for wide data. RowBlocks carry their own.
	Weights []float64

	// MaxElementBytes is the largest element that the runner carries; 0 means 2 GB.
	// A summary must fit in one. A wide model is cut to fit.
	MaxElementBytes int
}

// Check returns an error for a configuration that no data could satisfy, before a pipeline runs for nothing.
func (c Config) Check() error {
	var given []float64
	for _, value := range []*float64{c.Lambda, c.Ratio} {
		if value != nil {
			given = append(given, *value)
		}
	}
	if c.Rank != nil {
		given = append(given, float64(*c.Rank))
	}
	switch {
	case len(given) != 1 || !(given[0] >= 0) || math.IsInf(given[0], 0):
		return fmt.Errorf("%w: give exactly one of lambda, ratio and rank, finite and not negative", engine.ErrArgument)
	case !(c.Tol >= 0 && c.Tol < 1) || c.MaxIter < 0:
		return fmt.Errorf("%w: the tolerance must lie between 0 and 1, and the iteration limit must not be negative", engine.ErrArgument)
	case !(c.Ridge >= 0) || math.IsInf(c.Ridge, 0):
		return fmt.Errorf("%w: the ridge must be finite and not negative, and is %g", engine.ErrArgument, c.Ridge)
	case c.ReducedRank && c.Rank == nil:
		return fmt.Errorf("%w: reduced-rank regression takes a rank, and no lambda or ratio", engine.ErrArgument)
	case c.MaxElementBytes != 0 && c.MaxElementBytes < leastElementBytes:
		return fmt.Errorf("%w: the limit on an element must be at least %d bytes", engine.ErrArgument, leastElementBytes)
	case c.CovariateColumns < 0:
		return fmt.Errorf("%w: the number of covariates is negative: %d", engine.ErrArgument, c.CovariateColumns)
	}
	return nil
}

// checkWide refuses what a summary of columns cannot do.
func (c Config) checkWide() error {
	if c.CovariateColumns != 0 {
		return fmt.Errorf("%w: only tall data can have covariates", engine.ErrArgument)
	}
	return nil
}

func (c Config) options() engine.Options {
	return engine.Options{
		NoIntercept: c.NoIntercept, Standardize: c.Standardize, Ridge: c.Ridge, CovariateColumns: c.CovariateColumns,
		Tol: c.Tol, MaxIter: c.MaxIter, Weights: c.Weights, StandardizeResponses: c.StandardizeResponses,
	}
}

// fit solves the problem of a summary of rows.
func (c Config) fit(ctx context.Context, prob *engine.Problem) (*engine.Fit, error) {
	if err := c.Check(); err != nil {
		return nil, err
	}
	if c.ReducedRank {
		return prob.FitReducedRank(ctx, *c.Rank, c.Ridge)
	}
	point, err := c.solve(ctx, prob)
	if err != nil {
		return nil, err
	}
	return point.Fit(ctx)
}

// projector solves the problem of a summary of columns.
func (c Config) projector(ctx context.Context, prob *engine.Problem) (*engine.Projector, error) {
	if err := c.Check(); err != nil {
		return nil, err
	}
	if c.ReducedRank {
		return prob.ReducedRankProjector(ctx, *c.Rank)
	}
	point, err := c.solve(ctx, prob)
	if err != nil {
		return nil, err
	}
	return point.Projector()
}

// A counter is how a worker tells the launching program, which may be unable to read the model back.
var unconverged = beam.NewCounter("nmlr", "unconverged")

func (c Config) solve(ctx context.Context, prob *engine.Problem) (point *engine.Point, err error) {
	switch {
	case c.Rank != nil:
		point, err = prob.SolveRank(ctx, *c.Rank)
	case c.Ratio != nil:
		point, err = prob.Solve(ctx, *c.Ratio*prob.LambdaMax(), nil)
	default:
		point, err = prob.Solve(ctx, *c.Lambda, nil)
	}
	if err == nil && !point.Converged {
		log.Warnf(ctx, "nmlr: not converged; the model has a gap of %g, and says so", point.Gap)
		unconverged.Inc(ctx, 1)
	}
	return point, err
}
