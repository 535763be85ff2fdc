package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/cli"
)

// curveResult reports cross-validation along λ, whatever the error is.
type curveResult struct {
	foldsResult
	Lambdas []float64 `json:"lambdas"`
	SE      []float64 `json:"se"`
	// FoldErrors has a row for each fold, and in it an entry for each λ.
	FoldErrors   [][]float64 `json:"fold_errors"`
	Ranks        []int       `json:"ranks"`
	RanksProved  []bool      `json:"ranks_proved"`
	LambdaMin    float64     `json:"lambda_min"`
	Lambda1SE    float64     `json:"lambda_1se"`
	LambdaPaired float64     `json:"lambda_paired"`
	AtGridEnd    bool        `json:"at_grid_end"`
	CutShort     bool        `json:"cut_short"`
	StoppedEarly bool        `json:"stopped_early"`
	RankLimited  bool        `json:"rank_limited"`
	Converged    bool        `json:"converged"`
}

// newCurveResult also warns if the best λ is at an end of the grid.
func (f *cvFlags) newCurveResult(j *job, cv *engine.CV) curveResult {
	r := curveResult{
		foldsResult: f.newFoldsResult(cv.Folds, cv.Flat), FoldErrors: cv.FoldErrors, LambdaPaired: cv.LambdaPaired,
		Lambdas: cv.Lambdas, SE: cv.SE, Ranks: cv.Ranks, RanksProved: cv.RanksProved, LambdaMin: cv.LambdaMin, Lambda1SE: cv.Lambda1SE,
		AtGridEnd: cv.AtGridEnd, CutShort: cv.CutShort, StoppedEarly: cv.StoppedEarly, RankLimited: cv.RankLimited, Converged: cv.Converged,
	}
	if cv.AtGridEnd {
		j.warn(r.gridEndAdvice(j, f.grid.howToExtend(j.cmd)))
	}
	return r
}

func (r curveResult) gridEndAdvice(j *job, howToExtend string) string {
	switch {
	case r.RankLimited && r.LambdaMin == slices.Min(r.Lambdas):
		return "the best λ is the last before the rank passes its limit, so a smaller one may be better; raise --max-rank"
	case r.LambdaMin >= j.problem.LambdaMax():
		return "the best λ is at the top end of the grid, where B = 0: X does not seem to predict Y"
	case r.LambdaMin == 0 && isLogistic(j.flags.family):
		return "the best λ is at the bottom end of the grid: 0, which leaves only the ridge"
	case r.LambdaMin == 0:
		return "the best λ is at the bottom end of the grid: least squares, with no penalty"
	case r.LambdaMin == slices.Min(r.Lambdas):
		return "the best λ is at the bottom end of the grid, so a smaller one may be better; " + howToExtend
	}
	return "the best λ is at the top end of the grid, so a larger one may be better; " + howToExtend
}

// describeCurve goes as far as the chosen model.
func (r curveResult) describeCurve(page *cli.Page, problem problemResult, errorName string, errors []float64) {
	var rows []string
	for i, lambda := range r.Lambdas {
		var marks []string
		if lambda == r.LambdaMin {
			marks = append(marks, "lambda_min")
		}
		if lambda == r.Lambda1SE {
			marks = append(marks, "lambda_1se")
		}
		if lambda == r.LambdaPaired {
			marks = append(marks, "lambda_paired")
		}
		rank := strconv.Itoa(r.Ranks[i])
		if !r.RanksProved[i] {
			rank = "~" + rank
		}
		rows = append(rows, fmt.Sprintf("%.4g\t%.6g\t%s\t%.6g\t%.3g\t%s", ratioOf(lambda, problem.LambdaMax), lambda, rank, errors[i], r.SE[i], strings.Join(marks, ", ")))
	}
	page.Table("ratio\tλ\trank\t"+errorName+"\tSE\t", rows)
	if slices.Contains(r.RanksProved, false) {
		page.Line("A rank marked ~ is an estimate, and not proved.")
	}
	switch {
	case r.StoppedEarly:
		page.Line("The grid ends here, since the error has turned up. A grid that is given, as by --count %d, is scored whole.", engine.DefaultGridCount)
	case r.RankLimited:
		page.Line("The grid ends where the rank passes --max-rank.")
	}
	page.Line("")
	problem.describeData(page)
	r.describeFolds(page, fmt.Sprintf("lambda_min = %.7g, lambda_1se = %.7g", r.LambdaMin, r.Lambda1SE))
	describeDoubt(page, r.Ranks[slices.Index(r.Lambdas, r.LambdaMin)], r.Ranks[slices.Index(r.Lambdas, r.Lambda1SE)])
}
