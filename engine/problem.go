package engine

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/lazy"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/pages"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/subspace"
)

// Problem is a data set, reduced and ready to fit at any λ.
type Problem struct {
	opts      Options
	spec      reduce.Spec
	prepared  *reduce.Prepared
	lambdaMax float64
	// subspace is nil unless solves start on that route.
	subspace   *subspace.Route
	randomised bool
	// masked is nil unless responses are missing, and then every solve is its own.
	masked *masked
	// noCore says why the core cannot be used, if it cannot.
	noCore error
	// first is the core's first tier. If that is provisional, second is the accurate one.
	first, second lazy.Value[tier]
	n, p, q       int
	weighted      bool
}

// BlockReader is a matrix that is cheaper to read by blocks than by At, such as
// one on disk. Given one as X or Y, the engine never calls At, and holds only a
// few small blocks at a time.
type BlockReader interface {
	mat.Matrix
	// ReadBlock fills dst with the block of its size that starts at (row, column).
	// dst starts as zeros. It may be given other storage, but not another size.
	// ReadBlock is called from several goroutines at once.
	ReadBlock(dst *mat.Dense, row, column int) error
}

// New checks X (n×p) and Y (n×q), and finds λmax. Either may be dense, a BlockReader
// or sparse (see CSR). It copies neither, and reads them
// again to form a model, so they must not change while the problem is in use.
func New(ctx context.Context, x, y mat.Matrix, opts Options) (*Problem, error) {
	if opts.CovariateColumns != 0 {
		return nil, fmt.Errorf("%w: CovariateColumns is for a RowSummary; use Covariates", ErrArgument)
	}
	if data.IsEmpty(opts.Covariates) {
		opts.Covariates = nil
	}
	if opts.AllowMissing {
		return newWithHoles(ctx, x, y, opts)
	}
	return newComplete(ctx, x, y, opts)
}

func newComplete(ctx context.Context, x, y mat.Matrix, opts Options) (*Problem, error) {
	prepared, err := reduce.Prepare(ctx, reduce.Data{X: x, Y: y, Z: opts.Covariates, Weights: opts.Weights}, opts.spec(), opts.settings())
	if entry, ok := errors.AsType[data.EntryError](err); ok && entry.Matrix == "Y" && math.IsNaN(entry.Value) {
		return nil, fmt.Errorf("%w; to fit the observed entries, set AllowMissing", err)
	}
	if err != nil {
		return nil, err
	}
	prob, err := problemOfData(prepared, opts)
	if err == nil {
		err = prob.start(ctx)
	}
	if err != nil {
		return nil, err
	}
	return prob, nil
}

func problemOfData(prepared *reduce.Prepared, opts Options) (*Problem, error) {
	if covariates := prepared.Covariates(); covariates != nil {
		opts.Covariates = covariates.Matrix()
	}
	x, y := prepared.Matrices()
	prob, err := newProblem(opts.spec(), x.Rows, x.Cols, y.Cols, opts)
	prob.prepared = prepared
	return prob, err
}

func newProblem(spec reduce.Spec, n, p, q int, opts Options) (*Problem, error) {
	opts, err := opts.settled(p, q)
	return &Problem{opts: opts, spec: spec, n: n, p: p, q: q, weighted: opts.Weights != nil}, err
}

// problemOfSummary takes a summary's reduction, which is already a core.
func problemOfSummary(ctx context.Context, reduction *reduce.Reduction, spec reduce.Spec, n, p, q int, opts Options) (*Problem, error) {
	if opts.Route == RouteSubspace {
		return nil, fmt.Errorf("%w: the subspace route needs the data itself", ErrNoData)
	}
	if opts.AllowMissing {
		return nil, fmt.Errorf("%w: a summary cannot take missing responses", ErrNoData)
	}
	if !data.IsEmpty(opts.Covariates) {
		return nil, fmt.Errorf("%w: a summary cannot take Covariates; a RowSummary takes CovariateColumns", ErrNoData)
	}
	opts.Covariates = nil
	prob, err := newProblem(spec, n, p, q, opts)
	if err != nil {
		return nil, err
	}
	first, err := prob.first.Get(ctx, func() (*tier, error) { return prob.firstTier(ctx, reduction) })
	if err != nil {
		return nil, err
	}
	prob.prepared, prob.lambdaMax = reduction.Prepared, first.core.LambdaMax()
	return prob, nil
}

// Dims returns the numbers of rows, predictors and responses.
func (prob *Problem) Dims() (n, p, q int) { return prob.n, prob.p, prob.q }

// LambdaMax returns ‖XᵀY‖₂ of the centred, weighted and scaled data: the least
// λ at which B = 0. It is rounded up by its rounding error, so that B is
// certainly 0 there.
func (prob *Problem) LambdaMax() float64 { return prob.lambdaMax }

// Fit solves at λ and forms the model. λ ≥ LambdaMax gives B = 0, and λ = 0 the
// minimum-norm least-squares fit; neither takes any iterations.
func (prob *Problem) Fit(ctx context.Context, lambda float64) (*Fit, error) {
	// Where the free bounds all but fix the size of a large left factor, a second
	// core pays for its page faults while this one solves. At high rank they are
	// a third of a fit's time.
	const largeFactor = 1 << 17
	var zeros []float64
	var reserving sync.WaitGroup
	if lower, upper := prob.boundsAtHand(lambda); 8*(upper-lower) <= lower && prob.p*lower >= largeFactor && prob.opts.Backend.Threads() > 1 && prob.prepared.CheckFactors(upper) == nil {
		reserving.Go(func() { zeros = pages.Touched(prob.p * upper) })
	}
	point, err := prob.Solve(ctx, lambda, nil)
	reserving.Wait()
	if err != nil {
		return nil, err
	}
	return point.fit(ctx, zeros)
}
