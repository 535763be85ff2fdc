package main

import (
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/internal/cli/plot"
)

// selectionCVResult is that of a cv that selects predictors.
type selectionCVResult struct {
	problemResult
	foldsResult
	SparsityMax float64   `json:"sparsity_max"`
	Select      int       `json:"select,omitempty"`
	Ranks       []int     `json:"ranks"`
	Sparsities  []float64 `json:"sparsities"`
	// These three have a row for each rank, and in it an entry for each sparsity.
	MSE          [][]float64 `json:"mse_by_rank"`
	SE           [][]float64 `json:"se_by_rank"`
	MeanSelected [][]float64 `json:"selected_by_rank"`
	// FoldErrors has a table like MSE for each fold.
	FoldErrors     [][][]float64 `json:"fold_errors"`
	RankMin        int           `json:"rank_min"`
	SparsityMin    float64       `json:"sparsity_min"`
	Rank1SE        int           `json:"rank_1se"`
	Sparsity1SE    float64       `json:"sparsity_1se"`
	RankPaired     int           `json:"rank_paired"`
	SparsityPaired float64       `json:"sparsity_paired"`
	AtGridEnd      bool          `json:"at_grid_end"`
	Converged      bool          `json:"converged"`
	// Frequency has the predictors that any fold selected, at the chosen model.
	Frequency []frequencyResult `json:"selection_frequency"`
	// Fit is the chosen model, refitted on all rows.
	Fit selectedModelResult `json:"fit"`
	heldOutResult
}

type frequencyResult struct {
	Predictor int     `json:"predictor"`
	Name      string  `json:"name,omitempty"`
	Frequency float64 `json:"frequency"`
}

func (f *cvFlags) choosePredictors(j *job) (err error) {
	ctx, s := j.cmd.Context(), f.selection
	opts := engine.SelectionCVOptions{CVOptions: f.cv, Rank: s.rank, Select: s.count, Relax: s.relax}
	if s.sparsity.auto {
		if opts.Sparsities, err = s.grid(j, f.grid); err != nil {
			return err
		}
	} else if s.count == 0 {
		opts.Sparsities = []float64{s.fixedSparsity(j.selector)}
	}
	cv, err := j.selector.CrossValidate(ctx, opts)
	if err != nil {
		return err
	}
	result := selectionCVResult{
		foldsResult: f.newFoldsResult(cv.Folds, cv.Flat), FoldErrors: cv.FoldErrors, RankPaired: cv.RankPaired, SparsityPaired: cv.SparsityPaired,
		SparsityMax: j.selector.SparsityMax(), Select: s.count, Ranks: cv.Ranks, Sparsities: append([]float64{}, cv.Sparsities...),
		MSE: cv.MSE, SE: cv.SE, MeanSelected: cv.MeanSelected, AtGridEnd: cv.AtGridEnd, Converged: cv.Converged, Frequency: frequencies(cv),
		RankMin: cv.RankMin, SparsityMin: cv.SparsityMin, Rank1SE: cv.Rank1SE, Sparsity1SE: cv.Sparsity1SE,
	}
	if result.Fit, err = newSelectedModelResult(j, cv.Fit); err != nil {
		return err
	}
	heldOut, err := cv.HeldOut(ctx, cv.Fit)
	if err != nil {
		return err
	}
	result.problemResult, result.heldOutResult = j.result(), newHeldOutResult(heldOut)
	howToExtend := f.grid.howToExtend(j.cmd)
	if s.sparsities != nil {
		howToExtend = "extend --sparsities"
	}
	for _, advice := range result.advice(f.cv.MaxRank, howToExtend) {
		j.warn(advice)
	}
	if err := f.write(j, cv.Fit, heldOut, func(w io.Writer) error { return plot.SelectionCV(w, f.plot, cv) }); err != nil {
		return err
	}
	return j.finish(result, cv.Converged)
}

func frequencies(cv *engine.SelectionCV) []frequencyResult {
	list := []frequencyResult{}
	for j, share := range cv.Frequency {
		if share == 0 {
			continue
		}
		entry := frequencyResult{Predictor: j, Frequency: share}
		if cv.Fit.XNames != nil {
			entry.Name = cv.Fit.XNames[j]
		}
		list = append(list, entry)
	}
	return list
}

// cell returns the place of a model in the tables.
func (r selectionCVResult) cell(rank int, sparsity float64) (row, column int) {
	return slices.Index(r.Ranks, rank), max(slices.Index(r.Sparsities, sparsity), 0)
}

func (r selectionCVResult) advice(maxRank int, howToExtend string) (advice []string) {
	row, column := r.cell(r.RankMin, r.SparsityMin)
	switch least, none := r.MSE[row][column], r.MSE[0][0]; {
	case none <= least:
		return []string{"no selection that was tried predicts better than none: X does not seem to predict Y"}
	case none <= least+r.SE[row][column]:
		advice = append(advice, "the best selection is within one standard error of the model with no predictors, so it may be chance")
	}
	if r.AtGridEnd && r.RankMin == maxRank && maxRank < min(r.N, r.P, r.Q) {
		advice = append(advice, "the best rank is the highest that was tried, so a higher one may be better; raise --max-rank")
	}
	switch last := len(r.Sparsities) - 1; {
	case last < 1:
	case column == last:
		advice = append(advice, "the best sparsity is at the bottom end of the grid, so more predictors may be better; "+howToExtend)
	case column == 0 && r.SparsityMin < r.SparsityMax:
		advice = append(advice, "the best sparsity is at the top end of the grid, so fewer predictors may be better; "+howToExtend)
	}
	return advice
}

// rows has each rank at its best sparsity, and the models of the three choices.
func (r selectionCVResult) rows() (rows []string) {
	choices := []struct {
		name     string
		rank     int
		sparsity float64
	}{{"min", r.RankMin, r.SparsityMin}, {"1se", r.Rank1SE, r.Sparsity1SE}, {"paired", r.RankPaired, r.SparsityPaired}}
	for row, rank := range r.Ranks {
		marksAt := map[int][]string{floats.MinIdx(r.MSE[row]): nil}
		for _, choice := range choices {
			if _, column := r.cell(choice.rank, choice.sparsity); choice.rank == rank {
				marksAt[column] = append(marksAt[column], choice.name)
			}
		}
		for _, column := range slices.Sorted(maps.Keys(marksAt)) {
			marks := marksAt[column]
			sparsity := "-\t-"
			if rank > 0 && r.Select == 0 {
				sparsity = fmt.Sprintf("%.4g\t%.6g", ratioOf(r.Sparsities[column], r.SparsityMax), r.Sparsities[column])
			}
			rows = append(rows, fmt.Sprintf("%d\t%s\t%.1f\t%.6g\t%.3g\t%s", rank, sparsity, r.MeanSelected[row][column], r.MSE[row][column], r.SE[row][column], strings.Join(marks, ", ")))
		}
	}
	return rows
}

func (r selectionCVResult) Describe(page *cli.Page) {
	page.Table("rank\tratio\tγ\tselected\theld-out MSE\tSE\t", r.rows())
	if len(r.Sparsities) > 1 {
		page.Line("Each rank is shown at the best of %d sparsities.", len(r.Sparsities))
	}
	page.Line("Each fold selects from its own training rows; the count is their mean.\n")
	r.describeData(page)
	model := func(rank int, sparsity float64) string {
		if rank == 0 || r.Select > 0 {
			return fmt.Sprintf("rank %d", rank)
		}
		return fmt.Sprintf("rank %d and γ = %.7g", rank, sparsity)
	}
	r.describeFolds(page, fmt.Sprintf("least error at %s; within one SE, %s", model(r.RankMin, r.SparsityMin), model(r.Rank1SE, r.Sparsity1SE)))
	r.Fit.describe(page, r.problemResult)
	r.describeHeldOut(page, r.problemResult, r.Fit.ResponseNames)
	r.describeTime(page)
	others := map[int]float64{}
	for _, entry := range r.Frequency {
		others[entry.Predictor] = entry.Frequency
	}
	r.Fit.listSelected(page, func(j int) string {
		return fmt.Sprintf("%.0f of %d", math.Round(others[j]*float64(r.Folds)), r.Folds)
	})
	for _, j := range r.Fit.Selected {
		delete(others, j)
	}
	if len(others) > 0 {
		page.Line("The folds also selected %s, which --json lists.", words.Count(len(others), "other predictor"))
	}
}
