package main

import (
	"fmt"
	"math"
	"strings"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/cli"
)

// pointResult reports the solution at one λ, under squared error.
type pointResult struct {
	solutionResult
	Explained float64 `json:"r_squared"`
}

// solutionResult is the part of that which any loss has.
type solutionResult struct {
	Method             engine.Method `json:"method"`
	Ridge              float64       `json:"ridge"`
	Lambda             float64       `json:"lambda"`
	Ratio              float64       `json:"ratio"`
	Objective          float64       `json:"objective"`
	Gap                float64       `json:"gap"`
	Converged          bool          `json:"converged"`
	Iterations         int           `json:"iterations"`
	Rank               int           `json:"rank"`
	RankLower          int           `json:"rank_lower"`
	RankUpper          int           `json:"rank_upper"`
	Unproved           engine.Cause  `json:"unproved_because,omitempty"`
	DroppedDirections  int           `json:"dropped_directions,omitempty"`
	Route              engine.Route  `json:"route"`
	Proof              engine.Proof  `json:"proof"`
	FailureProbability float64       `json:"failure_probability"`
	SingularValues     []float64     `json:"singular_values"`
}

func newPointResult(r engine.Result, ridge float64) pointResult {
	return pointResult{newSolutionResult(r, ridge), r.Explained}
}

func newSolutionResult(r engine.Result, ridge float64) solutionResult {
	return solutionResult{
		Method: r.Method, Ridge: ridge,
		Lambda: r.Lambda, Ratio: ratioOf(r.Lambda, r.LambdaMax), Objective: r.Objective, Gap: r.Gap, Converged: r.Converged,
		Iterations: r.Iterations, Rank: r.Rank, RankLower: r.RankLower, RankUpper: r.RankUpper,
		Route: r.Route, Proof: r.Proof, FailureProbability: r.FailureProbability,
		Unproved: r.Unproved, DroppedDirections: r.DroppedDirections, SingularValues: r.SingularValues,
	}
}

// ratioOf returns λ/λmax as a number that JSON can hold: 1 where λmax is 0.
func ratioOf(lambda, lambdaMax float64) float64 {
	if lambdaMax == 0 {
		return 1
	}
	return min(lambda/lambdaMax, math.MaxFloat64)
}

func (r solutionResult) describeRank(page *cli.Page, lambdaMax float64) {
	if r.Method == engine.MethodReducedRank {
		page.Field("Method", "reduced-rank regression, with ridge %.7g", r.Ridge)
		page.Field("Rank of B", "%d, by construction", r.Rank)
	} else {
		page.Field("Penalty", "λ = %.7g, which is %.4g × λmax (λmax = %.6g)", r.Lambda, r.Ratio, lambdaMax)
		if r.Ridge > 0 {
			page.Field("Ridge", "%.7g", r.Ridge)
		}
		page.Field("Rank of B", "%s", r.rankInWords())
	}
	if r.Rank > 0 {
		page.Field("Singular values", "%s", leadingValues("%.4g", r.SingularValues))
	}
}

func (r solutionResult) describeObjective(page *cli.Page, hasCovariates bool) {
	penalty := " + λ‖B‖_*"
	if r.Method == engine.MethodReducedRank {
		penalty = ""
	}
	page.Field("Objective", "%.10g = %s", r.Objective, objectiveFormula(hasCovariates, penalty, r.Ridge))
	if r.Method == engine.MethodReducedRank && r.Route == engine.RouteCore {
		return // It has a closed form.
	}
	page.Field("Converged", "%s: %s", yesOrNO(r.Converged), r.gapInWords())
}

func objectiveFormula(hasCovariates bool, penalty string, ridge float64) string {
	loss := "½‖Y − XB‖²"
	if hasCovariates {
		loss = "½‖Y − ZΓ − XB‖²"
	}
	if ridge > 0 {
		penalty += " + (ridge/2)‖B‖²"
	}
	return loss + penalty
}

func yesOrNO(converged bool) string {
	if converged {
		return "yes"
	}
	return "NO"
}

func (r solutionResult) gapInWords() string {
	switch {
	case r.Method == engine.MethodReducedRank:
		return fmt.Sprintf("judged by the residuals after %s of the subspace route, with no proof", words.Count(r.Iterations, "round"))
	case r.DroppedDirections > 0:
		return fmt.Sprintf("within %.2g × ½‖Y‖² of least squares on X without its %s", r.Gap, words.Count(r.DroppedDirections, "dropped direction"))
	case r.Lambda == 0:
		return fmt.Sprintf("within %.2g × ½‖Y‖² of least squares", r.Gap)
	}
	if r.Route == engine.RouteSubspace {
		return fmt.Sprintf("relative duality gap %.2g after %s of the subspace route", r.Gap, words.Count(r.Iterations, "round"))
	}
	return fmt.Sprintf("relative duality gap %.2g after %s", r.Gap, words.Count(r.Iterations, "iteration"))
}

// warnOfDropped says if a fit at λ = 0 is not that of the whole of X.
func (j *job) warnOfDropped(fit engine.Result) {
	nothingToExplain := fit.LambdaMax == 0
	if j.selector != nil {
		nothingToExplain = j.selector.SparsityMax() == 0
	}
	if nothingToExplain && j.data.Covariates != nil {
		j.warn("the covariates leave X nothing to explain, to within rounding, so B = 0; check that they do not hold all the predictors")
		return
	}
	dropped := fit.DroppedDirections - j.redundantDummies()
	if dropped <= 0 {
		return
	}
	advice := "; if the predictors are on very different scales, and not just collinear, use --standardize"
	if j.flags.opts.Standardize {
		advice = "; the predictors are collinear"
	}
	when := "at λ = 0"
	if fit.Method == engine.MethodReducedRank {
		when = "with so little ridge"
	}
	j.warn(fmt.Sprintf("%s the fit drops %s of X, under the rounding level of the largest%s", when, words.Count(dropped, "direction"), advice))
}

// mostListed is how many items of a list fit on a line of the summary.
const mostListed = 8

func leading(items []string, separator string) string {
	if len(items) > mostListed {
		items = append(items[:mostListed:mostListed], fmt.Sprintf("… and %d more", len(items)-mostListed))
	}
	return strings.Join(items, separator)
}

func leadingValues(format string, values []float64) string {
	var cells []string
	for _, value := range values {
		cells = append(cells, fmt.Sprintf(format, value))
	}
	return leading(cells, "  ")
}

func (r solutionResult) rankInWords() string {
	switch {
	case r.Unproved != engine.MissingResponses && r.Unproved != engine.LogisticLoss:
		return fmt.Sprintf("%d, %s", r.Rank, r.proofInWords())
	case r.Rank == r.RankUpper:
		return fmt.Sprintf("at most %d, proved", r.RankUpper)
	}
	return fmt.Sprintf("%d found; at most %d, proved", r.Rank, r.RankUpper)
}

func (r solutionResult) proofInWords() string {
	switch {
	case r.RankLower == r.Rank && r.RankUpper == r.Rank:
		return "proved" + cli.Chance(r.Proof, r.FailureProbability)
	case r.RankLower == r.RankUpper:
		return fmt.Sprintf("but the exact solution is proved to have rank %d", r.RankLower) + cli.Chance(r.Proof, r.FailureProbability)
	}
	return fmt.Sprintf("NOT proved: the exact solution has rank %d to %d (%s)", r.RankLower, r.RankUpper, causesInWords[r.Unproved])
}

var causesInWords = map[engine.Cause]string{
	engine.NotConverged:   "the fit did not converge",
	engine.NearRankChange: "λ is too close to one where the rank changes",
	engine.Rounding:       "rounding could hide a singular value",
	engine.Tolerance:      "the gap is too large to tell; a smaller --tol may",
}
