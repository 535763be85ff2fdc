package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/resample"
	"github.com/nmlr-go/nmlr/internal/solve"
)

// Method is a way to make B's rank low.
type Method string

// The methods.
const (
	// MethodNuclear penalises the nuclear norm.
	MethodNuclear Method = "nuclear"
	// MethodReducedRank limits the rank itself.
	MethodReducedRank Method = "rrr"
)

// FitReducedRank minimises ½‖Y − XB‖² + (ridge/2)‖B‖²_F over B of at most that rank
// (Mukherjee and Zhu 2011). The ridge takes the place of Options.Ridge; with 0 this is
// classical reduced-rank regression, of minimum norm. On the core it takes no iterations. The subspace route needs a positive ridge.
//
// The rank holds by construction, so the result has ProofNone, and no λ or gap.
func (prob *Problem) FitReducedRank(ctx context.Context, rank int, ridge float64) (*Fit, error) {
	point, err := prob.solveReducedRank(ctx, rank, ridge)
	if err != nil {
		return nil, err
	}
	return point.Fit(ctx)
}

func (prob *Problem) solveReducedRank(ctx context.Context, rank int, ridge float64) (*Point, error) {
	if err := cmp.Or(checkRank(rank), prob.checkReducedRank(ridge)); err != nil {
		return nil, err
	}
	point, err := prob.solveBy(ctx, MethodReducedRank, solve.Penalty{Rank: rank, Ridge: ridge}, nil, prob.goal())
	if err == nil {
		point.spec.Ridge = ridge
	}
	return point, err
}

func (prob *Problem) checkReducedRank(ridges ...float64) error {
	if err := prob.opts.Family.checkGaussian("reduced-rank regression"); err != nil {
		return err
	}
	if errors.Is(prob.cores.Unavailable, errNeedsWholeY) {
		return fmt.Errorf("%w: reduced-rank regression cannot take missing responses", ErrArgument)
	}
	for _, ridge := range ridges {
		if err := prob.prepared.CheckRidge(ridge); err != nil {
			return err
		}
	}
	return nil
}

// ReducedRankCVOptions says how to choose a rank and a ridge. The zero value is right for most.
type ReducedRankCVOptions struct {
	// CVOptions gives the folds, Choose and Progress. It must have no Lambdas.
	CVOptions
	// MaxRank, if positive, is the highest rank to try. Otherwise that is every rank on the core, and 100 on the subspace route. If it is 0, CVOptions.MaxRank is taken.
	MaxRank int
	// Ridges are on the scale of the whole data. The default is three to a decade,
	// from 10‖X‖₂² down past X's least squared singular value, and then 0 if X is well-conditioned.
	// On the subspace route they end once the error has turned up, or well under a typical predictor's squared norm.
	Ridges []float64
}

// ReducedRankCV is the outcome of cross-validating reduced-rank regression.
type ReducedRankCV struct {
	Ridges []float64
	// MSE[i][r] is the held-out error with Ridges[i] at rank r, from 0, and SE its standard error, as in CV.
	MSE, SE [][]float64
	// FoldErrors has each fold's own MSE, in the same shape.
	FoldErrors [][][]float64
	// RankMin and RidgeMin have the least MSE. Rank1SE is the lowest rank
	// within one standard error of that, and Ridge1SE is the best ridge for it.
	RankMin, Rank1SE   int
	RidgeMin, Ridge1SE float64
	// RankPaired and RidgePaired are what ChoosePaired takes.
	RankPaired  int
	RidgePaired float64
	// Flat, unless it is zero, says that these ranks predict about equally well, so that the least error does not settle the rank.
	Flat RankRange
	// AtGridEnd says that a better model may lie beyond the greatest or least positive ridge, or MaxRank.
	AtGridEnd bool
	Folds     int
	// Fit is the model of least MSE, or as CVOptions.Choose says, refitted on all rows.
	Fit   *Fit
	folds *foldSet
}

// CrossValidateReducedRank estimates the prediction error of FitReducedRank at every
// rank, for each ridge. Folds are as for CrossValidate, and scale the ridge as they do λ.
func (prob *Problem) CrossValidateReducedRank(ctx context.Context, opts ReducedRankCVOptions) (*ReducedRankCV, error) {
	opts.MaxRank = cmp.Or(opts.MaxRank, opts.CVOptions.MaxRank)
	if err := cmp.Or(checkRank(opts.MaxRank), opts.Choose.check(), prob.checkReducedRank(opts.Ridges...)); err != nil {
		return nil, err
	}
	if len(opts.Lambdas) > 0 {
		return nil, fmt.Errorf("%w: reduced-rank regression has no λ", ErrArgument)
	}
	folds, err := prob.dealFolds(opts.CVOptions)
	if err != nil {
		return nil, err
	}
	grid, err := prob.reducedRank.Grid(ctx)
	if err != nil {
		return nil, err
	}
	if len(opts.Ridges) > 0 {
		grid.Ridges, grid.Dear = slices.Clone(opts.Ridges), false
	}
	limit := cmp.Or(opts.MaxRank, grid.DefaultRank)
	cv := &ReducedRankCV{Folds: folds.count(), FoldErrors: make([][][]float64, folds.count()), folds: folds}
	if err := cv.score(ctx, grid, min(limit, grid.MaxRank), opts.Progress); err != nil {
		return nil, err
	}
	rank, ridge := cv.choose(opts.Choose)
	cv.AtGridEnd = cv.AtGridEnd || (cv.RankMin == limit && limit < grid.MaxRank)
	if cv.Fit, err = prob.FitReducedRank(ctx, rank, ridge); err != nil {
		return nil, err
	}
	return cv, nil
}

// score takes the folds along the ridges, at every rank up to `most`. It follows a dear grid only until the least error has turned up.
func (cv *ReducedRankCV) score(ctx context.Context, grid solve.RidgeGrid, most int, progress func(done, total int)) error {
	const risesToStop = 2 // Two steps are nearly a factor of five.
	if err := cv.folds.plan(ctx, MethodReducedRank, len(grid.Ridges)); err != nil {
		return err
	}
	length := len(grid.Ridges)
	if grid.Dear && cv.folds.folds.Resumable() {
		length = 1
	}
	var onSolve func(done, total int)
	if progress != nil {
		onSolve = func(done, _ int) { progress(done, len(grid.Ridges)*cv.Folds) }
	}
	var least []float64
	for ridges := range slices.Chunk(grid.Ridges, length) {
		piece := resample.Grid{Models: most + 1, Needed: len(ridges), Advice: "use fewer folds or ridges, or limit the rank"}
		for _, ridge := range ridges {
			piece.Penalties = append(piece.Penalties, solve.Penalty{Rank: most, Ridge: ridge})
		}
		scored, err := cv.folds.score(ctx, piece, len(cv.Ridges), onSolve)
		if err != nil {
			return err
		}
		cv.Ridges, cv.MSE, cv.SE = append(cv.Ridges, ridges...), append(cv.MSE, scored.MSE...), append(cv.SE, scored.SE...)
		for fold, own := range scored.ByFold {
			cv.FoldErrors[fold] = append(cv.FoldErrors[fold], own...)
		}
		if least = append(least, slices.Min(scored.MSE[0])); lastRises(least) >= risesToStop {
			break
		}
	}
	return nil
}

// choose sets the best model and its rivals, and returns the one that is asked for. Each rank is taken at its best ridge.
func (cv *ReducedRankCV) choose(choice Choice) (rank int, ridge float64) {
	ranks := len(cv.MSE[0])
	least, bestRidge := make([]float64, ranks), make([]int, ranks)
	curve := errorCurve[int]{shares: cv.folds.shares, ofFold: func(fold, rank int) float64 { return cv.FoldErrors[fold][bestRidge[rank]][rank] }}
	for rank := range ranks {
		best := 0
		for i, ridge := range cv.Ridges {
			if mse := cv.MSE[i][rank]; mse < cv.MSE[best][rank] || (mse == cv.MSE[best][rank] && ridge > cv.Ridges[best]) {
				best = i
			}
		}
		least[rank], bestRidge[rank], curve.models = cv.MSE[best][rank], best, append(curve.models, rank)
	}
	curve.best = floats.MinIdx(least)
	chosen := func(choice Choice) (int, float64) {
		rank := curve.chosen(choice)
		return rank, cv.Ridges[bestRidge[rank]]
	}
	cv.RankMin, cv.RidgeMin = chosen(ChooseMin)
	cv.Rank1SE, cv.Ridge1SE = chosen(Choose1SE)
	cv.RankPaired, cv.RidgePaired = chosen(ChoosePaired)
	cv.Flat = curve.flatRanks(func(rank int) int { return rank })
	atEnd := cv.RidgeMin == slices.Max(cv.Ridges) || cv.RidgeMin == slices.Min(cv.Ridges)
	cv.AtGridEnd = atEnd && len(cv.Ridges) > 1 && cv.RankMin > 0 && cv.RidgeMin > 0
	return chosen(choice)
}
