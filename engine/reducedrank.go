package engine

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/reduce"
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
// classical reduced-rank regression, of minimum norm. It takes no iterations, and needs the core.
//
// The rank holds by construction, so the result has ProofNone, and no λ or gap.
func (prob *Problem) FitReducedRank(ctx context.Context, rank int, ridge float64) (*Fit, error) {
	if err := cmp.Or(checkRank(rank), prob.checkReducedRank(ridge)); err != nil {
		return nil, err
	}
	t, err := prob.core(ctx)
	if err == nil && !servesRidge(t.reduction.Core, ridge) {
		t, err = prob.accurate(ctx)
	}
	if err != nil {
		return nil, err
	}
	point, err := t.reducedRankPoint(rank, ridge)
	if err != nil {
		return nil, err
	}
	fit, err := point.Fit(ctx)
	if err == nil {
		fit.Settings.Ridge = ridge
	}
	return fit, err
}

func (t *tier) reducedRankPoint(rank int, ridge float64) (*Point, error) {
	core := t.reduction.Core.WithRidge(ridge)
	sol, leftOver, err := core.ReducedRank(rank)
	if err != nil {
		return nil, err
	}
	values := floats.ScaleTo(make([]float64, sol.Rank()), math.Ldexp(1, core.YExponent-core.XExponent), sol.Theta)
	point := &Point{problem: t.problem, tier: t, solved: onCore{reduction: t.reduction, numbers: sol, singularValues: values}, Result: Result{
		Method: MethodReducedRank, LambdaMax: t.problem.lambdaMax, Objective: math.Ldexp(sol.Objective, 2*core.YExponent), Converged: true,
		Rank: sol.Rank(), RankUpper: sol.Rank(), SingularValues: slices.Clone(values), Route: RouteCore, Proof: ProofNone,
	}}
	if !core.IsProvisional() {
		point.DroppedDirections = core.DroppedDirections()
	}
	if sol.Rank() > 0 {
		point.Explained = 1 - (leftOver+core.Outside-core.Ridge*floats.Dot(sol.Theta, sol.Theta))/math.Pow(core.NormY(), 2)
	}
	return point, nil
}

func (prob *Problem) checkReducedRank(ridges ...float64) error {
	if prob.masked != nil {
		return fmt.Errorf("%w: reduced-rank regression cannot take missing responses", ErrArgument)
	}
	if prob.noCore != nil {
		return fmt.Errorf("reduced-rank regression %w: %w", ErrNeedsCore, prob.noCore)
	}
	for _, ridge := range ridges {
		if err := prob.prepared.CheckRidge(ridge); err != nil {
			return err
		}
	}
	return nil
}

// servesRidge reports whether a core is accurate enough for that ridge. A provisional
// one is if the ridge dwarfs the error of its Gram matrix, and what it dropped.
func servesRidge(core *reduce.Core, ridge float64) bool {
	const leastMargin = 1e7
	return !core.IsProvisional() || core.RidgeIn(ridge) >= leastMargin*core.Errors.Provisional.Gram
}

// ReducedRankCVOptions says how to choose a rank and a ridge. The zero value is right for most.
type ReducedRankCVOptions struct {
	// CVOptions gives the folds, and Progress. It must have no Lambdas.
	CVOptions
	// MaxRank, if positive, is the highest rank to try.
	MaxRank int
	// Ridges are on the scale of the whole data. The default is three to a decade,
	// from 10‖X‖₂² down past X's least squared singular value, and then 0 if X is well-conditioned.
	Ridges []float64
}

// ReducedRankCV is the outcome of cross-validating reduced-rank regression.
type ReducedRankCV struct {
	Ridges []float64
	// MSE[i][r] is the held-out error with Ridges[i] at rank r, from 0, and SE its standard error, as in CV.
	MSE, SE [][]float64
	// RankMin and RidgeMin have the least MSE. Rank1SE is the lowest rank
	// within one standard error of that, and Ridge1SE is the best ridge for it.
	RankMin, Rank1SE   int
	RidgeMin, Ridge1SE float64
	// AtGridEnd says that a better model may lie beyond the greatest or least positive ridge, or MaxRank.
	AtGridEnd bool
	Folds     int
	// Fit is the model of least MSE, refitted on all rows.
	Fit   *Fit
	folds *foldSet
}

// CrossValidateReducedRank estimates the prediction error of FitReducedRank at every
// rank, for each ridge. Folds are as for CrossValidate, and scale the ridge as they do λ.
func (prob *Problem) CrossValidateReducedRank(ctx context.Context, opts ReducedRankCVOptions) (*ReducedRankCV, error) {
	if err := cmp.Or(checkRank(opts.MaxRank), prob.checkReducedRank(opts.Ridges...)); err != nil {
		return nil, err
	}
	if len(opts.Lambdas) > 0 {
		return nil, fmt.Errorf("%w: reduced-rank regression has no λ", ErrArgument)
	}
	folds, err := prob.dealFolds(opts.CVOptions)
	if err != nil {
		return nil, err
	}
	first, err := prob.core(ctx)
	if err != nil {
		return nil, err
	}
	cv := &ReducedRankCV{Ridges: slices.Clone(opts.Ridges), Folds: len(folds.shares), folds: folds}
	if len(cv.Ridges) == 0 {
		cv.Ridges = defaultRidges(first.reduction.Core)
	}
	most := min(cmp.Or(opts.MaxRank, math.MaxInt), len(first.reduction.Core.S), prob.prepared.MaxRank())
	if err := folds.checkScores(float64(len(cv.Ridges))*float64(most+1), "use fewer folds or ridges, or limit the rank"); err != nil {
		return nil, err
	}
	folds.plan(ctx, math.MaxInt)
	folds.watch(opts.Progress, len(cv.Ridges))
	byFold := make([][][]float64, cv.Folds)
	err = folds.each(ctx, func(ctx context.Context, p *foldPath) (err error) {
		byFold[p.number], err = p.scoreRanks(ctx, cv.Ridges, most)
		return err
	})
	if err != nil {
		return nil, err
	}
	for i := range cv.Ridges {
		var errorsByFold [][]float64
		for _, scores := range byFold {
			errorsByFold = append(errorsByFold, scores[i])
		}
		mse, se := pool(folds.shares, errorsByFold, most+1)
		cv.MSE, cv.SE = append(cv.MSE, mse), append(cv.SE, se)
	}
	cv.choose()
	cv.AtGridEnd = cv.AtGridEnd || (cv.RankMin == opts.MaxRank && opts.MaxRank > 0 && most < prob.prepared.MaxRank())
	if cv.Fit, err = prob.FitReducedRank(ctx, cv.RankMin, cv.RidgeMin); err != nil {
		return nil, err
	}
	return cv, nil
}

func defaultRidges(core *reduce.Core) (ridges []float64) {
	// A ridge a hundredth of the least square changes nothing. Under leastShare of the largest, few data sets gain.
	const perDecade, above, below, leastShare = 3, 10, 0.01, 1e-9
	if len(core.S) == 0 {
		return []float64{0}
	}
	largest, least := core.S[0]*core.S[0], core.S[len(core.S)-1]*core.S[len(core.S)-1]
	for ridge := above * largest; ridge >= max(below*least, leastShare*largest); ridge /= math.Pow(10, 1.0/perDecade) {
		ridges = append(ridges, math.Ldexp(ridge, 2*core.XExponent))
	}
	if !core.IsProvisional() {
		ridges = append(ridges, 0)
	}
	return ridges
}

// scoreRanks returns the held-out error for each ridge, at each rank up to `most`.
func (p *foldPath) scoreRanks(ctx context.Context, ridges []float64, most int) (scores [][]float64, err error) {
	fold, err := p.set.onCore(ctx, p.set.backend, p.number)
	for _, ridge := range ridges {
		if err == nil && !servesRidge(fold.Core, ridge*p.share) {
			fold, err = fold.Accurate(ctx)
		}
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		terms, err := fold.Core.WithRidge(ridge * p.share).Terms()
		if err != nil {
			return nil, err
		}
		byRank := fold.ErrorsByRank(terms, most)
		if slices.ContainsFunc(byRank, notFinite) {
			return nil, fmt.Errorf("%w: the held-out error with the ridge %g overflows", ErrNotFinite, ridge)
		}
		// A fold has fewer rows, and so may run out of ranks.
		scores = append(scores, append(byRank, slices.Repeat(byRank[len(byRank)-1:], most+1-len(byRank))...))
		p.set.solved(true)
	}
	p.fold = fold // for HeldOut
	return scores, nil
}

func (cv *ReducedRankCV) choose() {
	// bestRidge prefers the larger of two that tie.
	bestRidge := func(rank int) (best int) {
		for i, ridge := range cv.Ridges {
			if mse := cv.MSE[i][rank]; mse < cv.MSE[best][rank] || (mse == cv.MSE[best][rank] && ridge > cv.Ridges[best]) {
				best = i
			}
		}
		return best
	}
	least := make([]float64, len(cv.MSE[0]))
	for rank := range least {
		least[rank] = cv.MSE[bestRidge(rank)][rank]
	}
	cv.RankMin = floats.MinIdx(least)
	best := bestRidge(cv.RankMin)
	cv.Rank1SE = slices.IndexFunc(least, func(mse float64) bool { return mse <= least[cv.RankMin]+cv.SE[best][cv.RankMin] })
	cv.RidgeMin, cv.Ridge1SE = cv.Ridges[best], cv.Ridges[bestRidge(cv.Rank1SE)]
	atEnd := cv.RidgeMin == slices.Max(cv.Ridges) || cv.RidgeMin == slices.Min(cv.Ridges)
	cv.AtGridEnd = atEnd && len(cv.Ridges) > 1 && cv.RankMin > 0 && cv.RidgeMin > 0
}
