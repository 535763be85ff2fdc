package engine

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/nmlr-go/nmlr/dualproj"
	"github.com/nmlr-go/nmlr/linalg"
)

// DefaultFolds is the number of folds that CVOptions.Folds = 0 stands for.
const DefaultFolds = 5

// CVOptions says how to cross-validate. The zero value is five random folds on the default grid.
type CVOptions struct {
	// Lambdas are on the scale of the whole data.
	Lambdas []float64
	// Folds and Seed deal the rows of positive weight at random into folds of equal size.
	Folds int
	Seed  uint64
	// FoldIDs, if set, gives each row's fold instead. Any integers will do.
	FoldIDs []int
	// Progress, if set, is called after each solve, from one goroutine at a time.
	Progress func(done, total int)
}

// CV is the outcome of cross-validation.
type CV struct {
	// MSE is the weighted mean squared error over all held-out entries at each of
	// Lambdas, and SE its standard error, from the spread of the folds.
	Lambdas, MSE, SE []float64
	// LambdaMin has the least MSE. Lambda1SE is the largest λ within one standard error of that.
	LambdaMin, Lambda1SE float64
	// AtGridEnd says that LambdaMin is the grid's least or greatest λ, so a better one may lie beyond it.
	AtGridEnd bool
	// Converged says that every solve did.
	Converged bool
	Folds     int
	// Fit is the model at LambdaMin, refitted on all rows.
	Fit *Fit
}

// CrossValidate estimates the prediction error at each λ. Each training fold is
// centred and scaled on its own rows, and solved at λ times its share of the
// total weight, so that the penalty per row stays the same.
func (prob *Problem) CrossValidate(ctx context.Context, opts CVOptions) (*CV, error) {
	folds, err := prob.dealFolds(opts)
	if err != nil {
		return nil, err
	}
	return prob.crossValidate(ctx, opts, folds)
}

// fold is one way to hold rows out.
type fold struct {
	// share is the held-out rows' share of the weight, and trainingShare the rest's.
	share, trainingShare float64
	reduce               func(context.Context, linalg.Backend) (*dualproj.Fold, error)
}

func (prob *Problem) crossValidate(ctx context.Context, opts CVOptions, folds []fold) (*CV, error) {
	lambdas, err := prob.gridOr(opts.Lambdas)
	if err != nil {
		return nil, err
	}
	cv := &CV{Lambdas: lambdas, Folds: len(folds), Converged: true}
	var mutex sync.Mutex
	done := 0
	solved := func(sol *dualproj.Solution) {
		mutex.Lock()
		defer mutex.Unlock()
		cv.Converged = cv.Converged && sol.Converged
		if done++; opts.Progress != nil {
			opts.Progress(done, len(folds)*len(lambdas))
		}
	}
	errorsByFold := make([][]float64, len(folds))
	backend, workers := prob.core.ShareThreads(prob.opts.Backend, len(folds))
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(workers)
	for i, f := range folds {
		group.Go(func() (err error) {
			errorsByFold[i], err = prob.scoreFold(groupCtx, backend, f, lambdas, solved)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	cv.pool(folds, errorsByFold)
	cv.choose(prob.LambdaMax())
	if cv.Fit, err = prob.Fit(ctx, cv.LambdaMin); err != nil {
		return nil, err
	}
	cv.Converged = cv.Converged && cv.Fit.Converged
	return cv, nil
}

// scoreFold returns the held-out error at each λ. It spends no iterations on proving ranks.
func (prob *Problem) scoreFold(ctx context.Context, backend linalg.Backend, f fold, lambdas []float64, solved func(*dualproj.Solution)) ([]float64, error) {
	reduced, err := f.reduce(ctx, backend)
	if err != nil {
		return nil, err
	}
	scores := make([]float64, len(lambdas))
	var sol *dualproj.Solution
	for i, lambda := range lambdas {
		solver, err := prob.opts.newSolver(reduced.Core, lambda*f.trainingShare, sol)
		if err != nil {
			return nil, err
		}
		sol, err = solver.Solve(ctx, prob.opts.Tol, prob.opts.MaxIter)
		if solver.Release(); err != nil {
			return nil, err
		}
		if scores[i] = reduced.MeanSquaredError(sol); notFinite(scores[i]) {
			return nil, fmt.Errorf("%w: the held-out error at λ = %g overflows", ErrNotFinite, lambda)
		}
		solved(sol)
	}
	return scores, nil
}

func (cv *CV) pool(folds []fold, errorsByFold [][]float64) {
	for i := range cv.Lambdas {
		mean, spread := 0.0, 0.0
		for k, f := range folds {
			mean += f.share * errorsByFold[k][i]
		}
		for k, f := range folds {
			spread = math.Hypot(spread, math.Sqrt(f.share)*(errorsByFold[k][i]-mean))
		}
		cv.MSE, cv.SE = append(cv.MSE, mean), append(cv.SE, spread/math.Sqrt(float64(len(folds)-1)))
	}
}

func (cv *CV) choose(lambdaMax float64) {
	best := 0
	for i, mse := range cv.MSE {
		if mse < cv.MSE[best] || (mse == cv.MSE[best] && cv.Lambdas[i] > cv.Lambdas[best]) {
			best = i
		}
	}
	cv.LambdaMin = cv.Lambdas[best]
	for i, mse := range cv.MSE {
		if mse <= cv.MSE[best]+cv.SE[best] {
			cv.Lambda1SE = max(cv.Lambda1SE, cv.Lambdas[i])
		}
	}
	cv.AtGridEnd = lambdaMax > 0 && (cv.LambdaMin == slices.Min(cv.Lambdas) || cv.LambdaMin == slices.Max(cv.Lambdas))
}
