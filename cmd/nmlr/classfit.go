package main

import (
	"fmt"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/cli"
)

// This file has what fit and path report for classes and labels.

// familyResult says what Y holds.
type familyResult struct {
	Family engine.Family `json:"family"`
	// Classes is nil unless the family is multinomial.
	Classes []string `json:"classes,omitempty"`
}

func newFamilyResult(family engine.Family, names []string, q int) familyResult {
	if family != engine.FamilyMultinomial {
		return familyResult{Family: family}
	}
	return familyResult{family, labelNames(names, q)}
}

// classPointResult is pointResult with deviance in place of R².
type classPointResult struct {
	solutionResult
	Deviance          float64 `json:"deviance"`
	DevianceExplained float64 `json:"deviance_explained"`
}

func newClassPointResult(r engine.Result, ridge float64) classPointResult {
	return classPointResult{newSolutionResult(r, ridge), r.Deviance, r.Explained}
}

// classModelResult is modelResult for classes and labels. Its coefficients are on the link's scale.
type classModelResult struct {
	classPointResult
	Intercept     []float64 `json:"intercept"`
	ResponseNames []string  `json:"response_names,omitempty"`
	// ByLabel is nil unless the family is binomial.
	ByLabel       []float64   `json:"deviance_explained_by_response,omitempty"`
	CovariateCoef [][]float64 `json:"covariate_coefficients,omitempty"`
}

func newClassModelResult(j *job, fit *engine.Fit) (classModelResult, error) {
	j.warnOfDropped(fit.Result)
	r := classModelResult{classPointResult: newClassPointResult(fit.Result, fit.Settings.Ridge), Intercept: fit.Intercept(), ResponseNames: fit.YNames}
	r.CovariateCoef = covariateRows(fit)
	shares, err := fit.Shares(j.cmd.Context())
	if err == nil {
		r.ByLabel = shares.ByResponse
	}
	return r, err
}

func (r classModelResult) describe(page *cli.Page, problem problemResult) {
	r.describeRank(page, problem.LambdaMax)
	page.Field("Deviance", "%.7g in sample, which explains %.4f of %s", r.Deviance, r.DevianceExplained, problem.nullDeviance())
	if r.Rank > 0 && len(r.ByLabel) > 1 {
		page.Field("  by label", "%s", bestResponses(r.ByLabel, r.ResponseNames))
	}
	formula := "½ deviance + λ‖B‖_*"
	if r.Ridge > 0 {
		formula += " + (ridge/2)‖B‖²"
	}
	page.Field("Objective", "%.10g = %s", r.Objective, formula)
	page.Field("Converged", "%s: relative duality gap %.2g after %s", yesOrNO(r.Converged), r.Gap, words.Count(r.Iterations, "iteration"))
}

func (r problemResult) nullDeviance() string {
	if r.CovariateNames != nil {
		return "the deviance that the covariates leave"
	}
	return "the deviance at B = 0"
}

// responsesInWords counts Y's columns as what they are.
func (r problemResult) responsesInWords() string {
	if !isLogistic(r.Family) {
		return words.Count(r.Q, "response")
	}
	return fmt.Sprintf("%s (%s)", countLabels(r.Q, r.Family), r.Family)
}

type classFitResult struct {
	problemResult
	classModelResult
	Target *targetResult `json:"target,omitempty"`
}

func (f *fitFlags) reportClasses(j *job, fit *engine.Fit) error {
	model, err := newClassModelResult(j, fit)
	if err != nil {
		return err
	}
	result := classFitResult{j.result(), model, (*targetResult)(fit.Target)}
	if err := f.model.write(j, fit.Model); err != nil {
		return err
	}
	return j.finish(result, fit.Converged)
}

func (r classFitResult) Describe(page *cli.Page) {
	r.describeData(page)
	if r.Target != nil {
		page.Field("Target", "rank %d: %s", r.Target.Rank, r.targetOutcome())
	}
	r.describe(page, r.problemResult)
	r.describeTime(page)
}

func (r classFitResult) targetOutcome() string {
	switch t := r.Target; {
	case !r.Converged || r.RankUpper > t.Rank:
		return "NOT proved that the rank is at most that at the λ below"
	case t.NextLambda == 0:
		return "no higher rank was found down to this λ, where the search ends; cv chooses λ by prediction"
	case t.Proved:
		return fmt.Sprintf("a slightly smaller λ, %.7g, gives rank %d or more", t.NextLambda, t.NextRank)
	default:
		return fmt.Sprintf("at a slightly smaller λ, %.7g, a higher rank was found (not proved)", t.NextLambda)
	}
}

type classPathResult struct {
	problemResult
	Converged bool               `json:"converged"`
	CutShort  bool               `json:"cut_short"`
	Fits      []classPointResult `json:"fits"`
}

func newClassPathResult(path pathResult, ridge float64) classPathResult {
	r := classPathResult{problemResult: path.problemResult, Converged: path.Converged, CutShort: path.CutShort}
	for _, fit := range path.fits {
		r.Fits = append(r.Fits, newClassPointResult(fit, ridge))
	}
	return r
}

func (r classPathResult) Describe(page *cli.Page) {
	r.describeData(page)
	if ridge := r.Fits[0].Ridge; ridge > 0 {
		page.Field("Ridge", "%.7g", ridge)
	}
	r.describeTime(page)
	page.Line("\nEach rank is the one found, and only its upper bound is proved. The share explained is of %s.", r.nullDeviance())
	var rows []string
	for _, fit := range r.Fits {
		row := fmt.Sprintf("%.4g\t%.6g\t%d (at most %d)\t%.6g\t%.4f\t%.8g\t%.1e\t%d",
			fit.Ratio, fit.Lambda, fit.Rank, fit.RankUpper, fit.Deviance, fit.DevianceExplained, fit.Objective, fit.Gap, fit.Iterations)
		if !fit.Converged {
			row += " (not converged)"
		}
		rows = append(rows, row)
	}
	page.Table("ratio\tλ\trank\tdeviance\texplained\tobjective\tgap\titerations", rows)
}
