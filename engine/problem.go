package engine

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/internal/solve/core"
	"github.com/nmlr-go/nmlr/internal/solve/reducedrank"
	"github.com/nmlr-go/nmlr/internal/solve/selection"
)

// Problem is a data set, reduced and ready to fit at any λ.
type Problem struct {
	opts     Options
	spec     reduce.Spec
	prepared *reduce.Prepared
	// Each method's solver is chosen once. They share the cores.
	nuclear     solve.Nuclear
	reducedRank solve.ReducedRank
	cores       *core.Cores
	// selection is set, in place of those solvers, in a Selector's problem.
	selection *selection.Solver
	// y is the caller's, with any holes. observedByRow counts each row's other entries, or is nil if there are no holes.
	y             data.Source
	observedByRow []int
	imputation    imputation
	// labels is set for a binomial or multinomial Y.
	labels   data.Labels
	n, p, q  int
	weighted bool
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
	x, imputed, err := impute(ctx, x, opts)
	if err != nil {
		return nil, err
	}
	pose := newComplete
	switch {
	case !opts.Family.isGaussian():
		pose = newLogistic
	case opts.AllowMissing:
		pose = newWithHoles
	}
	prob, err := pose(ctx, x, y, opts)
	if err != nil {
		return nil, err
	}
	prob.imputation = imputed
	return prob, nil
}

func prepare(ctx context.Context, x, y mat.Matrix, opts Options) (*reduce.Prepared, error) {
	return reduce.Prepare(ctx, reduce.Data{X: x, Y: y, Z: opts.Covariates, Weights: opts.Weights}, opts.spec(), opts.settings())
}

func newComplete(ctx context.Context, x, y mat.Matrix, opts Options) (*Problem, error) {
	prepared, err := prepare(ctx, x, y, opts)
	if entry, ok := errors.AsType[data.EntryError](err); ok && entry.Matrix == "Y" && math.IsNaN(entry.Value) {
		return nil, fmt.Errorf("%w; to fit the observed entries, set AllowMissing", err)
	}
	if err != nil {
		return nil, err
	}
	prob, err := problemOfData(prepared, opts)
	if err == nil {
		prob.nuclear, err = prob.chooseSolver(ctx)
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
	return newProblem(prepared, opts.spec(), x.Rows, x.Cols, y.Cols, opts)
}

// newProblem returns one with no solver yet.
func newProblem(prepared *reduce.Prepared, spec reduce.Spec, n, p, q int, opts Options) (*Problem, error) {
	opts, err := opts.settled(p, q)
	_, y := prepared.Matrices()
	cores := &core.Cores{
		Prepared: prepared, Reduce: prepared.Reduce, Ridge: spec.Ridge, StartADMM: opts.startADMM, Plain: opts.Plain != nil,
		Settings: solve.Settings{Settings: opts.settings(), MaxIter: opts.MaxIter, Progress: opts.Progress},
	}
	return &Problem{
		opts: opts, spec: spec, prepared: prepared, cores: cores, reducedRank: reducedrank.Solver{Cores: cores},
		y: y.Source, n: n, p: p, q: q, weighted: opts.Weights != nil,
	}, err
}

// problemOfSummary takes a summary's reduction, which is already a core.
func problemOfSummary(ctx context.Context, reduction *reduce.Reduction, spec reduce.Spec, n, p, q int, opts Options) (*Problem, error) {
	if err := opts.Family.checkGaussian("a summary"); err != nil {
		return nil, err
	}
	if opts.Route == RouteSubspace {
		return nil, fmt.Errorf("%w: the subspace route needs the data itself", ErrNoData)
	}
	if opts.Impute != "" {
		return nil, fmt.Errorf("%w: a summary cannot impute", ErrNoData)
	}
	if opts.AllowMissing {
		return nil, fmt.Errorf("%w: a summary cannot take missing responses", ErrNoData)
	}
	if !data.IsEmpty(opts.Covariates) {
		return nil, fmt.Errorf("%w: a summary cannot take Covariates; a RowSummary takes CovariateColumns", ErrNoData)
	}
	opts.Covariates = nil
	prob, err := newProblem(reduction.Prepared, spec, n, p, q, opts)
	if err != nil {
		return nil, err
	}
	prob.cores.Reduce = func(context.Context) (*reduce.Reduction, error) { return reduction, nil }
	if prob.nuclear, err = prob.cores.Nuclear(ctx); err != nil {
		return nil, err
	}
	return prob, nil
}

// Dims returns the numbers of rows, predictors and responses.
func (prob *Problem) Dims() (n, p, q int) { return prob.n, prob.p, prob.q }

// LambdaMax returns ‖XᵀY‖₂ of the centred, weighted and scaled data: the least
// λ at which B = 0. It is rounded up by its rounding error, so that B is
// certainly 0 there. For a logistic loss, Y's place is taken by the residual at B = 0.
func (prob *Problem) LambdaMax() float64 { return prob.nuclear.LambdaMax() }

// Fit solves at λ and forms the model. λ ≥ LambdaMax gives B = 0, and λ = 0 the
// minimum-norm least-squares fit; neither takes any iterations. A logistic loss needs a ridge at λ = 0.
func (prob *Problem) Fit(ctx context.Context, lambda float64) (*Fit, error) {
	goal := prob.goal()
	goal.WillMap = true
	point, err := prob.solve(ctx, lambda, nil, goal)
	if err != nil {
		return nil, err
	}
	return point.Fit(ctx)
}
