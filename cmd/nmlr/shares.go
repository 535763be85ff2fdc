package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// modelResult reports a fit that has its factors, and so can say more than a point of a path.
type modelResult struct {
	pointResult
	Intercept     []float64 `json:"intercept"`
	ResponseNames []string  `json:"response_names,omitempty"`
	ByResponse    []float64 `json:"r_squared_by_response"`
	ByComponent   []float64 `json:"explained_by_component"`
	// CovariateCoef has a row for each covariate.
	CovariateCoef [][]float64 `json:"covariate_coefficients,omitempty"`
}

// heldOutResult reports how the chosen model does on the rows that it was not fitted to.
type heldOutResult struct {
	HeldOutPooled float64 `json:"held_out_r_squared"`
	// Both have nil for a response that is missing in every held-out row.
	HeldOutByResponse []*float64 `json:"held_out_r_squared_by_response"`
	HeldOutRMSE       []*float64 `json:"held_out_rmse_by_response"`
	rSquared          []float64
}

func newHeldOutResult(heldOut *engine.HeldOut) heldOutResult {
	r := heldOutResult{HeldOutPooled: heldOut.PooledRSquared, rSquared: heldOut.RSquared}
	for j, rSquared := range heldOut.RSquared {
		r.HeldOutByResponse, r.HeldOutRMSE = append(r.HeldOutByResponse, ifDefined(rSquared)), append(r.HeldOutRMSE, ifDefined(heldOut.RMSE[j]))
	}
	return r
}

func newModelResult(j *job, fit *engine.Fit) (modelResult, error) {
	j.warnOfDropped(fit.Result)
	shares, err := fit.Shares(j.cmd.Context())
	if err == nil {
		err = j.warnOfDominantResponse()
	}
	if err != nil {
		return modelResult{}, err
	}
	r := modelResult{
		pointResult: newPointResult(fit.Result, fit.Settings.Ridge), Intercept: fit.Intercept(), ResponseNames: fit.YNames,
		ByResponse: shares.ByResponse, ByComponent: append([]float64{}, shares.ByComponent...),
	}
	r.CovariateCoef = covariateRows(fit)
	return r, nil
}

// covariateRows returns each covariate's coefficients.
func covariateRows(fit *engine.Fit) (rows [][]float64) {
	coef := fit.CovariateCoef()
	for k := range fit.CovariateNames {
		rows = append(rows, mat.Row(nil, k, coef))
	}
	return rows
}

const ofWhatCovariatesLeave = "of what the covariates leave"

func (r modelResult) describe(page *cli.Page, problem problemResult) {
	r.describeRank(page, problem.LambdaMax)
	r.describeShares(page, problem)
	r.describeObjective(page, problem.CovariateNames != nil)
}

func (r modelResult) describeShares(page *cli.Page, problem problemResult) {
	scope := ""
	if problem.CovariateNames != nil {
		scope = " " + ofWhatCovariatesLeave
	}
	if problem.Missing > 0 {
		scope += ", on the observed entries"
	}
	page.Field("R² (in sample)", "%.4f%s, pooled over the responses", r.Explained, scope)
	if r.Rank > 0 {
		page.Field("  by component", "%s", leadingValues("%.4f", r.ByComponent))
		if r.Rank > 1 {
			page.Field("", "of XB's principal components, which are not the factors of the loadings and scores")
		}
		page.Field("  by response", "%s", bestResponses(r.ByResponse, r.ResponseNames))
	}
}

func (r heldOutResult) describeHeldOut(page *cli.Page, problem problemResult, names []string) {
	page.Field("R² (held out)", "%.4f, pooled over the responses", r.HeldOutPooled)
	page.Field("  by response", "%s", bestResponses(r.rSquared, names))
	if problem.CovariateNames != nil {
		page.Field("", "of the whole model, covariates included")
	}
}

// bestResponses lists the highest R², and then the lowest of the rest.
func bestResponses(shares []float64, names []string) string {
	const mostNamed = 4

	order := slices.DeleteFunc(table.Indices(0, len(shares)), func(k int) bool { return math.IsNaN(shares[k]) })
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(shares[b], shares[a]) })
	var cells []string
	for _, k := range order[:min(len(order), mostNamed)] {
		name := fmt.Sprintf("column %d", k+1)
		if names != nil {
			name = fmt.Sprintf("%.24s", words.Printable(names[k]))
		}
		cells = append(cells, fmt.Sprintf("%.4f (%s)", shares[k], name))
	}
	if rest := len(order) - len(cells); rest > 0 {
		cells = append(cells, fmt.Sprintf("… and %d more, down to %.4f", rest, shares[order[len(order)-1]]))
	}
	return strings.Join(cells, "  ")
}
