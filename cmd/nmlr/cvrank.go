package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/internal/cli/plot"
)

// reducedRankCVResult is that of cv --method rrr.
type reducedRankCVResult struct {
	problemResult
	foldsResult
	Ridges []float64 `json:"ridges"`
	Ranks  []int     `json:"ranks"`
	// MSE and SE have a row for each ridge, and in it an entry for each rank.
	MSE [][]float64 `json:"mse_by_ridge"`
	SE  [][]float64 `json:"se_by_ridge"`
	// FoldErrors has such a table for each fold.
	FoldErrors  [][][]float64 `json:"fold_errors"`
	RankMin     int           `json:"rank_min"`
	RidgeMin    float64       `json:"ridge_min"`
	Rank1SE     int           `json:"rank_1se"`
	Ridge1SE    float64       `json:"ridge_1se"`
	RankPaired  int           `json:"rank_paired"`
	RidgePaired float64       `json:"ridge_paired"`
	AtGridEnd   bool          `json:"at_grid_end"`
	// Fit is the chosen model, refitted on all rows.
	Fit modelResult `json:"fit"`
	heldOutResult
}

func (f *cvFlags) chooseRankAndRidge(j *job) error {
	ctx := j.cmd.Context()
	opts := engine.ReducedRankCVOptions{CVOptions: f.cv, Ridges: f.ridges}
	if j.cmd.Flags().Changed("ridge") {
		opts.Ridges = []float64{f.ridge}
	}
	cv, err := j.problem.CrossValidateReducedRank(ctx, opts)
	if err != nil {
		return err
	}
	fit := cv.Fit
	result := reducedRankCVResult{
		foldsResult: f.newFoldsResult(cv.Folds, cv.Flat), FoldErrors: cv.FoldErrors, RankPaired: cv.RankPaired, RidgePaired: cv.RidgePaired,
		Ridges: cv.Ridges, MSE: cv.MSE, SE: cv.SE, AtGridEnd: cv.AtGridEnd,
		RankMin: cv.RankMin, RidgeMin: cv.RidgeMin, Rank1SE: cv.Rank1SE, Ridge1SE: cv.Ridge1SE,
	}
	for rank := range cv.MSE[0] {
		result.Ranks = append(result.Ranks, rank)
	}
	if result.Fit, err = newModelResult(j, fit); err != nil {
		return err
	}
	heldOut, err := cv.HeldOut(ctx, fit)
	if err != nil {
		return err
	}
	result.problemResult, result.heldOutResult = j.result(), newHeldOutResult(heldOut)
	for _, advice := range result.gridEndAdvice(f.cv.MaxRank) {
		j.warn(advice)
	}
	if err := f.write(j, fit, heldOut, func(w io.Writer) error { return plot.ReducedRankCV(w, f.plot, cv) }); err != nil {
		return err
	}
	return j.finish(result, true)
}

func (r reducedRankCVResult) gridEndAdvice(maxRank int) (advice []string) {
	if r.RankMin == 0 {
		return []string{"the best rank is 0, where B = 0: X does not seem to predict Y"}
	}
	if r.RankMin == maxRank && maxRank < min(r.N-1, r.P, r.Q) {
		advice = append(advice, "the best rank is the highest that was tried, so a higher one may be better; raise --max-rank")
	}
	least, greatest := slices.Min(r.Ridges), slices.Max(r.Ridges)
	if r.AtGridEnd && least < greatest && r.RidgeMin > 0 && (r.RidgeMin == least || r.RidgeMin == greatest) {
		advice = append(advice, "the best ridge is at an end of those that were tried, so one beyond it may be better; extend --ridges")
	}
	return advice
}

// bestRidge returns the place of the ridge with the least error at a rank: the larger, of two that tie.
func (r reducedRankCVResult) bestRidge(rank int) (best int) {
	for i, ridge := range r.Ridges {
		if mse, least := r.MSE[i][rank], r.MSE[best][rank]; mse < least || (mse == least && ridge > r.Ridges[best]) {
			best = i
		}
	}
	return best
}

// rowAt returns the table's row for a rank, at its best ridge.
func (r reducedRankCVResult) rowAt(rank int) string {
	var marks []string
	if rank == r.RankMin {
		marks = append(marks, "min")
	}
	if rank == r.Rank1SE {
		marks = append(marks, "1se")
	}
	if rank == r.RankPaired {
		marks = append(marks, "paired")
	}
	best := r.bestRidge(rank)
	return fmt.Sprintf("%d\t%.6g\t%.6g\t%.3g\t%s", rank, r.Ridges[best], r.MSE[best][rank], r.SE[best][rank], strings.Join(marks, ", "))
}

func (r reducedRankCVResult) Describe(page *cli.Page) {
	// So many ranks past the best show the error's turn. The JSON has them all.
	const ranksPastBest = 10

	shown := min(len(r.Ranks), r.RankMin+ranksPastBest+1)
	var rows []string
	for rank := range shown {
		rows = append(rows, r.rowAt(rank))
	}
	page.Table("rank\tridge\theld-out MSE\tSE\t", rows)
	if shown < len(r.Ranks) {
		page.Line("  … and so on, to rank %d", len(r.Ranks)-1)
	}
	page.Line("")
	r.describeData(page)
	r.describeFolds(page, fmt.Sprintf("least error at rank %d and ridge %.7g; within one SE, rank %d and ridge %.7g", r.RankMin, r.RidgeMin, r.Rank1SE, r.Ridge1SE))
	describeDoubt(page, r.RankMin, r.Rank1SE)
	r.Fit.describe(page, r.problemResult)
	r.describeHeldOut(page, r.problemResult, r.Fit.ResponseNames)
	r.describeTime(page)
}
