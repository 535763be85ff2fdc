package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/cli"
)

// selectionResult is what a fit that selects predictors adds to a pointResult.
type selectionResult struct {
	Sparsity      float64   `json:"sparsity"`
	SparsityMax   float64   `json:"sparsity_max"`
	SparsityRatio float64   `json:"sparsity_ratio"`
	Selected      []int     `json:"selected"`
	SelectedNames []string  `json:"selected_names,omitempty"`
	SelectedNorms []float64 `json:"selected_norms"`
	Relaxed       bool      `json:"relaxed"`
	Convex        bool      `json:"convex"`
}

func newSelectionResult(s *engine.Selection, names []string) selectionResult {
	r := selectionResult{
		Sparsity: s.Sparsity, SparsityMax: s.SparsityMax, SparsityRatio: ratioOf(s.Sparsity, s.SparsityMax),
		Selected: s.Selected, SelectedNorms: s.Norms, Relaxed: s.Relaxed, Convex: s.Convex,
	}
	for i := 0; names != nil && i < len(s.Selected); i++ {
		r.SelectedNames = append(r.SelectedNames, names[s.Selected[i]])
	}
	return r
}

// selectedModelResult is a modelResult with its selection.
type selectedModelResult struct {
	modelResult
	selectionResult
}

func newSelectedModelResult(j *job, fit *engine.Fit) (selectedModelResult, error) {
	model, err := newModelResult(j, fit)
	model.Ratio = 0
	return selectedModelResult{model, newSelectionResult(fit.Selection, fit.XNames)}, err
}

type selectionFitResult struct {
	problemResult
	selectedModelResult
}

func (f *fitFlags) selectPredictors(j *job) error {
	s := f.selection
	fit, err := j.selector.Fit(j.cmd.Context(), engine.SelectOptions{Rank: f.rank, Sparsity: s.fixedSparsity(j.selector), Select: s.count, Relax: s.relax})
	if err != nil {
		return err
	}
	model, err := newSelectedModelResult(j, fit)
	if err != nil {
		return err
	}
	result := selectionFitResult{j.result(), model}
	if err := f.model.write(j, fit.Model); err != nil {
		return err
	}
	return j.finish(result, fit.Converged)
}

func (r selectionFitResult) Describe(page *cli.Page) {
	r.describeData(page)
	r.describe(page, r.problemResult)
	r.describeTime(page)
	r.listSelected(page, nil)
}

func (r selectedModelResult) describe(page *cli.Page, problem problemResult) {
	method := "sparse reduced-rank regression"
	if r.Ridge > 0 {
		method += fmt.Sprintf(", with ridge %.7g", r.Ridge)
	}
	page.Field("Method", "%s", method)
	page.Field("Sparsity", "γ = %.7g, which is %.4g × γmax (γmax = %.6g)", r.Sparsity, r.SparsityRatio, r.SparsityMax)
	refit, formula := "", " + γΣ‖Bⱼ‖"
	if r.Relaxed {
		refit, formula = ", then refitted without γ", ""
	}
	page.Field("Selected", "%d of the %s%s", len(r.Selected), words.Count(problem.P, "predictor"), refit)
	page.Field("Rank of B", "%d", r.Rank)
	if r.Rank > 0 {
		page.Field("Singular values", "%s", leadingValues("%.4g", r.SingularValues))
	}
	r.describeShares(page, problem)
	page.Field("Objective", "%.10g = %s", r.Objective, objectiveFormula(problem.CovariateNames != nil, formula, r.Ridge))
	if !r.Relaxed && slices.ContainsFunc(problem.Categories, func(c categoryResult) bool { return !c.Covariate }) {
		page.Field("", "a category's dummies are one Bⱼ, weighted by the root of their number, and count as one for --select")
	}
	iterations := words.Count(r.Iterations, "iteration")
	switch {
	case r.Convex && r.Relaxed:
		page.Field("Converged", "%s: the selection has a relative duality gap of %.2g after %s", yesOrNO(r.Converged), r.Gap, iterations)
	case r.Convex:
		page.Field("Converged", "%s: relative duality gap %.2g after %s", yesOrNO(r.Converged), r.Gap, iterations)
	case r.Converged:
		page.Field("Converged", "yes, to a stationary point, after %s", iterations)
		page.Field("", "%s", noProofBelowFullRank)
	default:
		page.Field("Converged", "NO: short of a stationary point after %s", iterations)
	}
}

const noProofBelowFullRank = "below full rank the problem is not convex, so there is no proof that no better fit exists"

// name returns that of the i-th selected predictor.
func (r selectionResult) name(i int) string {
	if r.SelectedNames == nil {
		return fmt.Sprintf("column %d", r.Selected[i]+1)
	}
	return fmt.Sprintf("%.40s", strings.ReplaceAll(words.Printable(r.SelectedNames[i]), "\t", " "))
}

// largestFirst orders the places in Selected by their norms.
func (r selectionResult) largestFirst() []int {
	order := make([]int, len(r.Selected))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(r.SelectedNorms[b], r.SelectedNorms[a]) })
	return order
}

// listSelected has a further column if it is given a way to say in how many folds a predictor was selected.
func (r selectionResult) listSelected(page *cli.Page, folds func(predictor int) string) {
	const mostRows = 50
	if len(r.Selected) == 0 {
		return
	}
	header := "predictor\tnorm of its row of B"
	if folds != nil {
		header += "\tfolds that selected it"
	}
	var rows []string
	for _, i := range r.largestFirst()[:min(len(r.Selected), mostRows)] {
		row := fmt.Sprintf("%s\t%.4g", r.name(i), r.SelectedNorms[i])
		if folds != nil {
			row += "\t" + folds(r.Selected[i])
		}
		rows = append(rows, row)
	}
	page.Line("")
	page.Table(header, rows)
	if rest := len(r.Selected) - len(rows); rest > 0 {
		page.Line("  … and %d more, which --json lists", rest)
	}
}
