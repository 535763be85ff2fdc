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

// selectionPathResult is that of path --method rrr.
type selectionPathResult struct {
	problemResult
	Converged   bool                  `json:"converged"`
	SparsityMax float64               `json:"sparsity_max"`
	Fits        []selectedPointResult `json:"fits"`
}

type selectedPointResult struct {
	pointResult
	selectionResult
}

func (f *pathFlags) followSparsity(j *job) error {
	sparsities, err := f.selection.grid(j, f.grid)
	if err != nil {
		return err
	}
	result := selectionPathResult{Converged: true, SparsityMax: j.selector.SparsityMax()}
	var selections []*engine.Selection
	opts := engine.SelectionPathOptions{Sparsities: sparsities, Rank: f.selection.rank, Relax: f.selection.relax}
	for point, err := range j.selector.Path(j.cmd.Context(), opts) {
		if err != nil {
			return err
		}
		fit := selectedPointResult{newPointResult(point.Result, f.ridge), newSelectionResult(point.Selection, f.opts.XNames)}
		fit.Ratio = 0
		result.Fits, result.Converged, selections = append(result.Fits, fit), result.Converged && fit.Converged, append(selections, point.Selection)
		j.progress.Show("solving the path", int64(len(selections)), int64(len(sparsities)))
	}
	if err := j.warnOfDominantResponseIfCheap(); err != nil {
		return err
	}
	result.problemResult = j.result()
	if err := j.outputs.Write(f.plot, func(w io.Writer) error { return plot.SelectionPath(w, f.plot, selections, f.opts.XNames) }); err != nil {
		return err
	}
	return j.finish(result, result.Converged)
}

func (r selectionPathResult) Describe(page *cli.Page) {
	r.describeData(page)
	if ridge := r.Fits[0].Ridge; ridge > 0 {
		page.Field("Ridge", "%.7g", ridge)
	}
	r.describeTime(page)
	page.Line("")
	if slices.ContainsFunc(r.Fits, func(fit selectedPointResult) bool { return !fit.Convex }) {
		page.Line("A fit with no gap is a stationary point: %s.", noProofBelowFullRank)
	}
	if r.Fits[0].Relaxed {
		page.Line("R² is that of the refit without γ.")
	}
	if r.CovariateNames != nil {
		page.Line("R² is %s.", ofWhatCovariatesLeave)
	}
	var rows []string
	var before []int
	for _, fit := range r.Fits {
		gap := "-"
		if fit.Convex {
			gap = fmt.Sprintf("%.1e", fit.Gap)
		}
		if !fit.Converged {
			gap += " (not converged)"
		}
		rows = append(rows, fmt.Sprintf("%.4g\t%.6g\t%d\t%d\t%.4f\t%s\t%s", fit.SparsityRatio, fit.Sparsity, len(fit.Selected), fit.Rank, fit.Explained, gap, fit.entrants(before)))
		before = fit.Selected
	}
	page.Table("ratio\tγ\tselected\trank\tR²\tgap\tentering", rows)
}

// entrants names the largest of the selected predictors that were not among those before.
func (r selectionResult) entrants(before []int) string {
	const mostNamed = 3
	var names []string
	for _, i := range r.largestFirst() {
		if _, found := slices.BinarySearch(before, r.Selected[i]); !found {
			names = append(names, r.name(i))
		}
	}
	if len(names) > mostNamed {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:mostNamed], ", "), len(names)-mostNamed)
	}
	return strings.Join(names, ", ")
}
