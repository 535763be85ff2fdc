// Package subspace solves without a core of full size: no min(n, p)² matrix, and no cubic step.
//
// B has low rank, so it lives in a few directions of predictor space. The route
// keeps an orthonormal basis P of such directions. Each round solves the problem
// restricted to B = PW exactly, with package dualproj, and then widens P by the part
// of the gradient T = Xᵀ(Y − XB) that lies outside it. X and Y are only ever multiplied
// by thin blocks. A separate proof shows that no direction was missed. See docs/subspace.md.
package subspace

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/lazy"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/newton"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// Options says how a route proves its results, and how large it may grow.
type Options struct {
	// Randomised chooses that proof over the deterministic one.
	Randomised bool
	// Memory is the most bytes that the basis may take; 0 means any number.
	Memory float64
}

// Route is prepared data, ready to solve at any λ. It is safe for concurrent use.
// Inside, X and Y are on the scale that they were prepared to.
type Route struct {
	prepared *reduce.Prepared
	x, y     *data.Operator
	pair     *data.Pair
	newton   *newton.Solver
	backend  linalg.Backend
	opts     Options
	// xExponent and yExponent are as in reduce.Core.
	xExponent, yExponent int

	// diagonal is that of XᵀX, and squaresY is ‖Y‖².
	diagonal []float64
	squaresY float64
	// normX and normY bound the spectral norms.
	normX, normY float64
	unit         float64
	// ridge is α. It is as if √α·I were stacked under X, but for the products, which add its terms themselves.
	ridge float64

	// top is the solution at λ = ∞: the leading singular triplets of XᵀY.
	top       *Solution
	crossGram lazy.Value[crossGram]
	// keepsSamples says that the basis holds XP, which halves the products with X, and adds dense work on every row.
	keepsSamples bool
	// ofFold says that results are only scored, so that the randomised test may use repeatable numbers.
	ofFold bool
	// skipProof takes the block's word for what lies outside it. Only a test sets it.
	skipProof bool

	store *basisStore
}

// New takes a pass over the data for its norms. Call FindTop next, unless λmax is not wanted.
func New(ctx context.Context, prepared *reduce.Prepared, opts Options) (r *Route, err error) {
	x, y := prepared.Matrices()
	r = &Route{store: &basisStore{room: 1}, prepared: prepared, backend: prepared.Settings().Backend, opts: opts, xExponent: x.Exponent, yExponent: y.Exponent}
	var ySquares []float64
	both := data.Pass{Workers: 1}
	if x.Sparse() != nil && y.Sparse() != nil { // Readying a sparse matrix takes one thread.
		both.Workers = min(r.backend.Threads(), 2)
	}
	err = both.Run(ctx, 2, func(_ data.Worker, task int) (err error) {
		if task == 0 {
			r.x, r.diagonal, r.normX, err = open(ctx, x, r.backend)
		} else {
			r.y, ySquares, r.normY, err = open(ctx, y, r.backend)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	r.ridge = math.Ldexp(prepared.Spec().Ridge, -2*x.Exponent)
	r.unit = reduce.ProductError(max(x.Weights.Count, x.Cols, y.Cols))
	columnSquares := slices.Clone(r.diagonal)
	r.diagonal = r.x.SquaresLeft(r.diagonal, r.unit)
	// Where covariates hold most of X, products still round at the size of all of it, but magnify only by the size of what is left.
	if left := math.Sqrt(floats.Sum(r.diagonal)); left > 0 && 2*left < r.normX {
		r.normX, r.unit = left, r.unit*r.normX/left
	}
	if r.normX > 0 && r.normY > 0 {
		r.unit += max(x.ProjectionError()/r.normX, y.ProjectionError()/r.normY)
	}
	r.keepsSamples = worthKeepingSamples(x)
	r.pair = data.NewPair(r.x, r.y)
	r.newton = newton.New(r.pair, columnSquares, r.backend.ForWork(0))
	r.squaresY, err = r.y.SumSquares(ctx, ySquares)
	return r, err
}

func open(ctx context.Context, m *data.Matrix, backend linalg.Backend) (o *data.Operator, columnSquares []float64, norm float64, err error) {
	if o, err = m.NewOperator(ctx, backend); err != nil {
		return nil, nil, 0, err
	}
	if columnSquares, err = o.ColumnSquares(ctx); err != nil {
		return nil, nil, 0, err
	}
	o.MultiplyInPlace(columnSquares)
	norm, err = o.NormBound(ctx, columnSquares)
	return o, columnSquares, norm, err
}

// stackedNormX bounds the norm of X with the ridge stacked under it.
func (r *Route) stackedNormX() float64 { return math.Sqrt(r.normX*r.normX + r.ridge) }

func (r *Route) lambdaIn(lambda float64) float64 { return math.Ldexp(lambda, -r.xExponent-r.yExponent) }

func (r *Route) lambdaOut(lambda float64) float64 { return math.Ldexp(lambda, r.xExponent+r.yExponent) }

// FindTop finds and proves λmax. It must come before any solve, and not beside one.
func (r *Route) FindTop(ctx context.Context, goal Goal) (err error) {
	r.top, err = r.iterate(ctx, math.Inf(1), nil, goal)
	return err
}

// Top returns the solution that FindTop found. Its Lambda is λmax, rounded up.
func (r *Route) Top() *Solution { return r.top }

// Leading returns lower bounds on the largest singular values of XᵀY: those that FindTop saw.
func (r *Route) Leading() []float64 { return r.lowerBounds(r.top.ritz) }

// FindLeading is Leading for at least so many values, or all there are.
func (r *Route) FindLeading(ctx context.Context, count int, goal Goal) ([]float64, error) {
	sol := r.top
	if count > len(sol.ritz)-leastGuard {
		goal.leading = count
		var err error
		if sol, err = r.iterate(ctx, math.Inf(1), sol, goal); err != nil {
			return nil, err
		}
	}
	return r.lowerBounds(sol.ritz), nil
}

// lowerBounds takes Ritz values of XᵀY to the caller's units.
func (r *Route) lowerBounds(ritz []float64) []float64 {
	const drift = 16 // The basis's products are turned each round, and gather some units of error.
	bounds := make([]float64, len(ritz))
	for i, value := range ritz {
		bounds[i] = r.lambdaOut(max(value-drift*r.unit*r.normX*r.normY, 0))
	}
	return bounds
}

// Solve solves at λ > 0, from the vectors of a nearby solution if warm is not nil.
func (r *Route) Solve(ctx context.Context, lambda float64, warm *Solution, goal Goal) (*Solution, error) {
	if r.top != nil && lambda >= r.top.Lambda {
		return r.zeroSolution(lambda), ctx.Err()
	}
	if warm == nil {
		warm = r.top
	}
	return r.iterate(ctx, r.lambdaIn(lambda), warm, goal)
}

// gaussian fills a matrix with standard normal numbers.
func gaussian(m linalg.Matrix, normal func() float64) linalg.Matrix {
	for i := range m.Data {
		m.Data[i] = normal()
	}
	return m
}

// repeatable is the solver's own source of random numbers. No proof rests on it.
func repeatable(stream int) func() float64 {
	return rand.New(rand.NewPCG(1, uint64(stream))).NormFloat64
}
