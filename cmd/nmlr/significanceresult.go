package main

import (
	"cmp"
	"fmt"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/cli"
)

type testResult struct {
	problemResult
	Method          engine.Method `json:"method"`
	Permutations    int           `json:"permutations"`
	Seed            uint64        `json:"seed"`
	Level           float64       `json:"level"`
	Blocks          int           `json:"blocks"`
	Statistic       float64       `json:"statistic"`
	PValue          float64       `json:"p_value"`
	Statistics      []float64     `json:"statistics"`
	PValues         []float64     `json:"p_values"`
	Axes            int           `json:"axes"`
	SignificantRank int           `json:"significant_rank"`
	// The rest are for --method rrr.
	F                *float64         `json:"f,omitempty"`
	DF               int              `json:"df,omitempty"`
	ResidualDF       int              `json:"residual_df,omitempty"`
	FByAxis          []float64        `json:"f_by_axis,omitzero"`
	Variances        []float64        `json:"variances,omitzero"`
	RSquared         *float64         `json:"r_squared,omitempty"`
	AdjustedRSquared *float64         `json:"adjusted_r_squared,omitempty"`
	Partition        *partitionResult `json:"partition,omitempty"`
	Terms            []termResult     `json:"terms,omitempty"`
}

// partitionResult has variances, and then adjusted shares.
type partitionResult struct {
	Total      float64        `json:"total"`
	Covariates float64        `json:"covariates"`
	Predictors float64        `json:"predictors"`
	Residual   float64        `json:"residual"`
	Adjusted   adjustedShares `json:"adjusted"`
}

type adjustedShares struct {
	Predictors float64 `json:"predictors"`
	Shared     float64 `json:"shared"`
	Covariates float64 `json:"covariates"`
	Residual   float64 `json:"residual"`
}

type termResult struct {
	Name     string  `json:"name"`
	DF       int     `json:"df"`
	Variance float64 `json:"variance"`
	F        float64 `json:"f"`
	PValue   float64 `json:"p_value"`
}

func newTestResult(base problemResult, test engine.TestOptions, found *engine.Significance) testResult {
	list := func(values []float64) []float64 { return append([]float64{}, values...) } // Never null in JSON.
	r := testResult{
		problemResult: base, Method: test.Method, Permutations: test.Permutations, Seed: test.Seed, Level: test.Level, Blocks: found.Blocks,
		Statistic: found.Statistic, PValue: found.PValue, Statistics: list(found.Statistics), PValues: list(found.PValues),
		Axes: found.Axes, SignificantRank: found.Rank,
	}
	a := found.Anova
	if a == nil {
		return r
	}
	r.F, r.DF, r.ResidualDF, r.FByAxis, r.Variances = &found.Statistic, a.DF, a.ResidualDF, list(a.FByAxis), list(a.Variances)
	r.RSquared, r.AdjustedRSquared = &a.RSquared, &a.AdjustedRSquared
	r.Partition = &partitionResult{
		Total:      a.CovariateVariance + a.PredictorVariance + a.ResidualVariance,
		Covariates: a.CovariateVariance, Predictors: a.PredictorVariance, Residual: a.ResidualVariance,
		Adjusted: adjustedShares{Predictors: a.AdjustedRSquared, Shared: a.AdjustedShared, Covariates: a.AdjustedCovariates, Residual: a.AdjustedResidual},
	}
	for _, term := range a.Terms {
		name := cmp.Or(term.Name, fmt.Sprintf("column %d", term.Columns[0]+1))
		r.Terms = append(r.Terms, termResult{Name: name, DF: term.DF, Variance: term.Variance, F: term.F, PValue: term.PValue})
	}
	return r
}

func (r testResult) Describe(page *cli.Page) {
	r.describeData(page)
	within := ""
	if r.Blocks > 0 {
		within = " within " + words.Count(r.Blocks, "block")
	}
	page.Field("Test", "%s%s, seed %d", words.Count(r.Permutations, "permutation"), within, r.Seed)
	if r.Partition == nil {
		page.Field("Model", "p = %.3g, for σ₁(XᵀY)/‖Y‖ = %.5g", r.PValue, r.Statistic)
	} else {
		page.Field("Model", "p = %.3g, for F = %.5g on %d and %d degrees of freedom", r.PValue, r.Statistic, r.DF, r.ResidualDF)
		page.Field("R²", "%.4f of Y's variance; adjusted, %.4f", *r.RSquared, *r.AdjustedRSquared)
		if a := r.Partition.Adjusted; r.CovariateNames != nil {
			page.Field("Partition", "adjusted: predictors alone %.4f, shared %.4f, covariates alone %.4f, residual %.4f", a.Predictors, a.Shared, a.Covariates, a.Residual)
		}
	}
	page.Field("Significant", "%s", r.verdict())
	page.Field("Time", "read %s, test %s (%s backend)", cli.Seconds(r.Seconds.Read), cli.Seconds(r.Seconds.Solve), r.Backend)
	r.describeTables(page)
}

func (r testResult) verdict() string {
	verdict := fmt.Sprintf("%d of %s at level %g", r.SignificantRank, words.Count(r.Axes, "component"), r.Level)
	if r.SignificantRank == len(r.PValues) && r.SignificantRank < r.Axes {
		return "at least " + verdict + "; the rest were not tested"
	}
	return verdict
}

func (r testResult) describeTables(page *cli.Page) {
	header := "axis\tstatistic\tp"
	var rows []string
	for i, p := range r.PValues {
		row := fmt.Sprintf("%d\t%.5g\t%.3g", i+1, r.Statistics[i], p)
		if r.Partition != nil {
			header, row = "axis\tvariance\tF\tp", fmt.Sprintf("%d\t%.5g\t%.5g\t%.3g", i+1, r.Variances[i], r.Statistics[i], p)
		}
		rows = append(rows, row)
	}
	if rows != nil {
		page.Table(header, rows)
	}
	rows = nil
	for _, term := range r.Terms {
		rows = append(rows, fmt.Sprintf("%s\t%d\t%.5g\t%.5g\t%.3g", words.Printable(term.Name), term.DF, term.Variance, term.F, term.PValue))
	}
	if rows != nil {
		page.Table("term\tdf\tvariance\tF\tp", rows)
		page.Line("Each term is tested given the others, with no correction for their number.")
	}
}
