package engine

import (
	"context"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/internal/resample"
	"github.com/nmlr-go/nmlr/internal/solve"
)

// DefaultFolds is the number of folds that CVOptions.Folds = 0 stands for.
const DefaultFolds = 5

// CVOptions says how to cross-validate. The zero value is five random folds on the default grid.
type CVOptions struct {
	// Lambdas are on the scale of the whole data. With none, the default grid is taken,
	// and extended downwards for as long as its least λ is the best and the error still falls.
	Lambdas []float64
	// Folds and Seed deal the rows of positive weight at random into folds of equal size.
	Folds int
	Seed  uint64
	// FoldIDs, if set, gives each row's fold instead. Any integers will do.
	FoldIDs []int
	// Progress, if set, is called after each solve, from one goroutine at a time.
	Progress func(done, total int)
}

// CV is the outcome of cross-validation. It holds on to its folds, for HeldOut.
type CV struct {
	// MSE is the weighted mean squared error over all observed held-out entries at each of
	// Lambdas, and SE its standard error, from the spread of the folds.
	Lambdas, MSE, SE []float64
	// LambdaMin has the least MSE. Lambda1SE is the largest λ within one standard error of that.
	LambdaMin, Lambda1SE float64
	// AtGridEnd says that LambdaMin is the grid's least or greatest λ, so a better one may lie beyond it.
	AtGridEnd bool
	// CutShort says that Lambdas ends before the grid did, since the rank outgrew both routes.
	CutShort bool
	// Converged says that every solve did.
	Converged bool
	Folds     int
	// Fit is the model at LambdaMin, refitted on all rows.
	Fit   *Fit
	folds *foldSet
}

// CrossValidate estimates the prediction error at each λ. Each training fold is
// centred and scaled on its own rows, and solved at λ, and any ridge, times its share of the
// total weight, so that the penalty per row stays the same.
func (prob *Problem) CrossValidate(ctx context.Context, opts CVOptions) (*CV, error) {
	folds, err := prob.dealFolds(opts)
	if err != nil {
		return nil, err
	}
	return prob.crossValidate(ctx, opts, folds)
}

func (prob *Problem) crossValidate(ctx context.Context, opts CVOptions, folds *foldSet) (*CV, error) {
	lambdas, err := prob.gridOr(opts.Lambdas)
	if err != nil {
		return nil, err
	}
	if err := folds.plan(ctx, MethodNuclear, len(lambdas)); err != nil {
		return nil, err
	}
	cv := &CV{Folds: folds.count(), Converged: true, folds: folds}
	for levelled := false; len(lambdas) > 0; {
		if err := cv.extend(ctx, lambdas, opts.Progress); err != nil {
			return nil, err
		}
		cv.choose(prob.LambdaMax())
		lambdas = nil
		if len(opts.Lambdas) == 0 && cv.AtGridEnd && !cv.CutShort {
			lambdas, levelled = cv.further(prob.LambdaMax())
		}
		cv.AtGridEnd = cv.AtGridEnd && !levelled
	}
	if cv.Fit, err = prob.Fit(ctx, cv.LambdaMin); err != nil {
		return nil, err
	}
	cv.Converged = cv.Converged && cv.Fit.Converged
	return cv, nil
}

// extend scores every fold at more λ, as far as the rank allows.
func (cv *CV) extend(ctx context.Context, lambdas []float64, progress func(done, total int)) error {
	grid := resample.Grid{Models: 1, Needed: 1 - len(cv.Lambdas), Advice: "use fewer folds, or a shorter grid"}
	for _, lambda := range lambdas {
		grid.Penalties = append(grid.Penalties, solve.Penalty{Lambda: lambda})
	}
	scored, err := cv.folds.score(ctx, grid, len(cv.Lambdas), progress)
	cv.Lambdas = append(cv.Lambdas, lambdas[:len(scored.MSE)]...)
	cv.MSE, cv.SE = append(cv.MSE, slices.Concat(scored.MSE...)...), append(cv.SE, slices.Concat(scored.SE...)...)
	cv.CutShort, cv.Converged = len(scored.MSE) < len(lambdas), cv.Converged && scored.Converged
	return err
}

const (
	// furtherCount is how many λ a default grid is extended by at once: about half a decade.
	furtherCount = 8
	// The error has levelled off once that many lower it by under this share.
	levelShare = 1e-3
	// leastFurtherRatio ends the search on data with no noise, whose error falls for ever.
	leastFurtherRatio = 1e-8
)

// further returns the next λ under a default grid whose last is the best, or none.
func (cv *CV) further(lambdaMax float64) (lambdas []float64, levelled bool) {
	last := len(cv.Lambdas) - 1
	if cv.LambdaMin != cv.Lambdas[last] || cv.LambdaMin < leastFurtherRatio*lambdaMax {
		return nil, false
	}
	if cv.MSE[last] > (1-levelShare)*cv.MSE[last-furtherCount] {
		return nil, true
	}
	step := cv.Lambdas[last] / cv.Lambdas[last-1]
	for i := range furtherCount {
		lambdas = append(lambdas, cv.LambdaMin*math.Pow(step, float64(i+1)))
	}
	return lambdas, false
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
