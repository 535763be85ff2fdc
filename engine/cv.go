package engine

import (
	"cmp"
	"context"
	"slices"
)

// DefaultFolds is the number of folds that CVOptions.Folds = 0 stands for.
const DefaultFolds = 5

// CVOptions says how to cross-validate. The zero value is five random folds on the default grid.
type CVOptions struct {
	// Lambdas are on the scale of the whole data. With none, the default grid is followed until the error has
	// clearly turned up, and extended downwards for as long as its least λ is the best and the error still falls.
	Lambdas []float64
	// MaxRank, if positive, leaves out the first λ at which the rank on all rows exceeds it, and every smaller one.
	MaxRank int
	// Choose says which model becomes the Fit.
	Choose Choice
	// Measure scores a binomial or multinomial model. Top is the k of MeasurePrecision; 0 means 1.
	Measure Measure
	Top     int
	// Split says how to make so many Folds. Random ones are of the rows of positive weight, and follow
	// the Seed. Without Groups, they keep each class's or label's share.
	Split SplitKind
	Folds int
	Seed  uint64
	// Gap is how many rows are left out of training before the held-out ones and, for SplitBlocks, after them too.
	Gap int
	// Groups, if set, gives each row's group, which is never split. Random folds are then those of scikit-learn's GroupKFold at
	// Seed 0. The other kinds of split take the groups in order of their first rows, and count groups in place of rows.
	Groups []int
	// Repeats, if above 1, deals random folds so many times. It steadies the curve, and does not shrink its standard error.
	Repeats int
	// FoldIDs, if set, gives each row's fold in place of all those. Any integers will do.
	FoldIDs []int
	// Splits, if set, lists each fold's rows in place of all those. The folds may overlap, and one is enough.
	Splits []RowSplit
	// Progress, if set, is called after each solve, from one goroutine at a time.
	// The total is that of the grid so far: it grows if that is extended, and if the folds end before it, a last call has it equal to done.
	Progress func(done, total int)
}

// CV is the outcome of cross-validation. It holds on to its folds, for HeldOut.
type CV struct {
	// MSE is the weighted mean squared error over all observed held-out entries at each of
	// Lambdas, and SE its standard error, from the spread of the folds. With StandardizeResponses,
	// each response's errors are divided by its standard deviation over all rows.
	// For a binomial or multinomial family it is the error by CVOptions.Measure.
	Lambdas, MSE, SE []float64
	// FoldErrors has each fold's own MSE at each of Lambdas.
	FoldErrors [][]float64
	// Ranks has the rank of the fit to all rows at each λ. Where RanksProved is false it is an
	// estimate, as for large data on the subspace route it is at every λ but the chosen one.
	Ranks       []int
	RanksProved []bool
	// LambdaMin has the least MSE. Lambda1SE is the largest λ within one standard error of that.
	LambdaMin, Lambda1SE float64
	// LambdaPaired is the one that ChoosePaired takes.
	LambdaPaired float64
	// Flat, unless it is zero, says that these ranks predict about equally well, so that the least error does not settle the rank.
	Flat RankRange
	// AtGridEnd says that LambdaMin is the grid's least or greatest λ, so a better one may lie beyond it.
	AtGridEnd bool
	// CutShort says that Lambdas ends before the grid did, since the rank outgrew both routes.
	CutShort bool
	// StoppedEarly says that it does since the error had clearly turned up, and RankLimited since the rank passed MaxRank.
	StoppedEarly, RankLimited bool
	// Converged says that every solve did.
	Converged bool
	Folds     int
	// Fit is the model at LambdaMin, or as CVOptions.Choose says, refitted on all rows.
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
	if err := cmp.Or(err, checkRank(opts.MaxRank), opts.Choose.check()); err != nil {
		return nil, err
	}
	if err := folds.plan(ctx, MethodNuclear, len(lambdas)); err != nil {
		return nil, err
	}
	search := &lambdaSearch{
		CV: &CV{Folds: folds.count(), FoldErrors: make([][]float64, folds.count()), Converged: true, folds: folds}, problem: prob, opts: opts,
		ahead: lambdas, path: prob.newPathWalk(opts.MaxRank, len(lambdas)),
	}
	search.path.goal.Estimate = true
	if err := search.followGrid(ctx); err != nil {
		return nil, err
	}
	if search.done < search.total {
		opts.Progress(search.done, search.done)
	}
	if err := search.refit(ctx); err != nil {
		return nil, err
	}
	return search.CV, nil
}

// choose sets LambdaMin, its rivals and Flat, and returns the place of the one that is asked for.
func (cv *CV) choose(choice Choice) int {
	best := 0
	for i, mse := range cv.MSE {
		if mse < cv.MSE[best] || (mse == cv.MSE[best] && cv.Lambdas[i] > cv.Lambdas[best]) {
			best = i
		}
	}
	curve := errorCurve[int]{shares: cv.folds.shares, best: best, ofFold: func(fold, i int) float64 { return cv.FoldErrors[fold][i] }}
	for i := range cv.Lambdas {
		curve.models = append(curve.models, i)
	}
	slices.SortStableFunc(curve.models, func(i, k int) int { return cmp.Compare(cv.Lambdas[k], cv.Lambdas[i]) })
	cv.LambdaMin, cv.Lambda1SE, cv.LambdaPaired = cv.Lambdas[best], cv.Lambdas[curve.chosen(Choose1SE)], cv.Lambdas[curve.chosen(ChoosePaired)]
	cv.Flat = curve.flatRanks(func(i int) int { return cv.Ranks[i] })
	return curve.chosen(choice)
}

// truncate keeps at most the first so many λ.
func (cv *CV) truncate(count int) {
	cv.Lambdas, cv.MSE, cv.SE = leading(cv.Lambdas, count), leading(cv.MSE, count), leading(cv.SE, count)
	cv.Ranks, cv.RanksProved = leading(cv.Ranks, count), leading(cv.RanksProved, count)
	for fold, own := range cv.FoldErrors {
		cv.FoldErrors[fold] = leading(own, count)
	}
}

func leading[T any](list []T, count int) []T { return list[:min(count, len(list))] }

// dropFrom leaves out that λ and every smaller one.
func (cv *CV) dropFrom(lambda float64) {
	for i := len(cv.Lambdas) - 1; i >= 0; i-- {
		if cv.Lambdas[i] <= lambda {
			cv.Lambdas, cv.MSE, cv.SE = slices.Delete(cv.Lambdas, i, i+1), slices.Delete(cv.MSE, i, i+1), slices.Delete(cv.SE, i, i+1)
			cv.Ranks, cv.RanksProved = slices.Delete(cv.Ranks, i, i+1), slices.Delete(cv.RanksProved, i, i+1)
			for fold, own := range cv.FoldErrors {
				cv.FoldErrors[fold] = slices.Delete(own, i, i+1)
			}
		}
	}
}
