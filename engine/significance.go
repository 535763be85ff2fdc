package engine

import (
	"cmp"
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/resample"
	"github.com/nmlr-go/nmlr/internal/significance"
)

// The values that zero TestOptions fields stand for.
const (
	DefaultPermutations = 999
	DefaultLevel        = 0.05
)

// TestOptions says what PermutationTest tests. The zero value is right for most.
type TestOptions struct {
	// Method picks the statistic. MethodNuclear, the default, serves at any number of predictors.
	// MethodReducedRank is the F of redundancy analysis, and needs more rows than predictors.
	Method       Method
	Permutations int
	// Seed fixes the permutations, on any number of threads.
	Seed uint64
	// Blocks, if set, has an id for each row. Rows are permuted only among those of the same id.
	Blocks []int
	// Level is the largest p-value that passes. Testing ends at the first axis that fails, unless AllAxes is set.
	Level   float64
	AllAxes bool
	// MaxRank, if positive, is the most axes to test.
	MaxRank int
	// Terms tests each predictor, or each of Options.Categories, given the others. It needs MethodReducedRank.
	Terms bool
	// Progress, if set, is told how many permutations of a test are done, by one goroutine at a time.
	Progress func(test string, done, total int)
}

// Significance is the result of PermutationTest.
type Significance struct {
	// Imputed counts the cells of X that Options.Impute filled.
	Imputed int
	// Statistic and PValue are the whole model's.
	Statistic, PValue float64
	// Statistics and PValues have an entry for each axis that was tested. No p-value is under the one before it.
	Statistics, PValues []float64
	// Axes counts those that could be tested, and Rank the leading ones that passed.
	Axes, Rank int
	// Blocks counts those that have a row of positive weight, or is 0 if none were given.
	Blocks int
	// LambdaMax is ‖XᵀY‖₂, and ResponseShares is what Problem.ResponseShares returns.
	LambdaMax      float64
	ResponseShares []float64
	// Anova is nil unless the method is MethodReducedRank.
	Anova *Anova
}

// Anova is the analysis of variance of the least-squares fit, as R's package vegan gives it for rda.
type Anova struct {
	// DF is the rank of X once it is cleared of the covariates.
	DF, ResidualDF int
	// FByAxis and Variances have an entry for every axis, tested or not. Each F is on ResidualDF.
	FByAxis, Variances []float64
	// These add up to Y's variance, with divisor n − 1. The predictors have what they explain beyond the covariates.
	CovariateVariance, PredictorVariance, ResidualVariance float64
	// RSquared and AdjustedRSquared are the predictors' share of all of Y's variance.
	RSquared, AdjustedRSquared float64
	// These add up to 1 with AdjustedRSquared, and may be negative: the share of the covariates
	// alone, that which they have in common with the predictors, and that of neither.
	AdjustedCovariates, AdjustedShared, AdjustedResidual float64
	Terms                                                []TermTest
}

// TermTest is the test of a predictor or a category, given the others. If they explain all of it, DF is 0 and PValue 1.
type TermTest struct {
	// Name is "" without Options.XNames. Columns are the term's places in X.
	Name                string
	Columns             []int
	DF                  int
	Variance, F, PValue float64
}

// PermutationTest asks whether X explains any of Y beyond the covariates, and along how many axes. It tests the data,
// and not a fit, so it refuses a Ridge and ignores the solver's settings. It cannot take missing responses.
// Weights must be precisions: a row's noise has a variance in proportion to 1/weight. See docs/testing.md.
func PermutationTest(ctx context.Context, x, y mat.Matrix, opts Options, test TestOptions) (*Significance, error) {
	test.Method = cmp.Or(test.Method, MethodNuclear)
	test.Permutations, test.Level = cmp.Or(test.Permutations, DefaultPermutations), cmp.Or(test.Level, DefaultLevel)
	if err := test.check(opts); err != nil {
		return nil, err
	}
	if data.IsEmpty(opts.Covariates) {
		opts.Covariates = nil
	}
	x, imputed, err := impute(ctx, x, opts)
	if err != nil {
		return nil, err
	}
	prepared, err := prepare(ctx, x, y, opts)
	if err != nil {
		return nil, err
	}
	prob, err := problemOfData(prepared, opts)
	if err != nil {
		return nil, err
	}
	plan, err := test.plan(prob)
	if err != nil {
		return nil, err
	}
	var result significance.Result
	var anova *Anova
	if test.Method == MethodNuclear {
		result, err = significance.Nuclear(ctx, prepared, plan)
	} else {
		result, anova, err = prob.analyseVariance(ctx, plan, test.Terms)
	}
	if err != nil {
		return nil, err
	}
	s := &Significance{
		Statistic: result.Statistic, PValue: result.PValue, Statistics: result.Statistics, PValues: result.PValues,
		Axes: result.Axes, Rank: result.Rank, LambdaMax: result.LambdaMax, Anova: anova, Imputed: imputed.holes,
	}
	if test.Blocks != nil {
		s.Blocks = plan.Permutations.Blocks()
	}
	if s.ResponseShares, err = prob.ResponseShares(ctx); err != nil {
		return nil, err
	}
	return s, nil
}

func (t TestOptions) check(opts Options) error {
	switch {
	case t.Method != MethodNuclear && t.Method != MethodReducedRank:
		return fmt.Errorf("%w: the method is %q, and not nuclear or rrr", ErrArgument, t.Method)
	case t.Permutations < 0 || t.MaxRank < 0:
		return fmt.Errorf("%w: Permutations and MaxRank cannot be negative, and are %d and %d", ErrArgument, t.Permutations, t.MaxRank)
	case !(t.Level > 0 && t.Level < 1):
		return fmt.Errorf("%w: the level is %v; it must lie between 0 and 1", ErrArgument, t.Level)
	case t.Terms && t.Method != MethodReducedRank:
		return fmt.Errorf("%w: a test of each term needs MethodReducedRank", ErrArgument)
	case !opts.Family.isGaussian():
		return opts.Family.checkGaussian("a permutation test")
	case opts.Ridge != 0:
		return fmt.Errorf("%w: a permutation test is of the data, and not of a fit, so it takes no Ridge", ErrArgument)
	case opts.AllowMissing:
		return fmt.Errorf("%w: a permutation test cannot take missing responses; give the incomplete rows weight 0", ErrArgument)
	case opts.CovariateColumns != 0:
		return fmt.Errorf("%w: CovariateColumns is for a RowSummary, which cannot be permuted; use Covariates", ErrArgument)
	}
	return nil
}

func (t TestOptions) plan(prob *Problem) (significance.Plan, error) {
	if t.Blocks != nil && len(t.Blocks) != prob.n {
		return significance.Plan{}, fmt.Errorf("%w: %d block ids for %d rows", ErrShape, len(t.Blocks), prob.n)
	}
	x, _ := prob.prepared.Matrices()
	permutations, err := resample.NewPermutations(x.Weights.Selection, t.Blocks, t.Permutations, t.Seed)
	return significance.Plan{Permutations: permutations, Level: t.Level, AllAxes: t.AllAxes, MaxRank: t.MaxRank, Progress: t.Progress}, err
}

func (prob *Problem) analyseVariance(ctx context.Context, plan significance.Plan, withTerms bool) (_ significance.Result, _ *Anova, err error) {
	var terms []TermTest
	if withTerms {
		if terms, err = prob.terms(); err != nil {
			return significance.Result{}, nil, err
		}
	}
	var columns [][]int
	for _, term := range terms {
		columns = append(columns, term.Columns)
	}
	r, err := significance.ReducedRank(ctx, prob.prepared, plan, columns)
	if err != nil {
		return r.Result, nil, err
	}
	for i, tested := range r.Terms {
		terms[i].DF, terms[i].Variance, terms[i].F, terms[i].PValue = tested.DF, tested.Variance, tested.F, tested.PValue
	}
	v := r.Variance
	rSquared := v.Predictors / (v.Covariates + v.Predictors + v.Residual)
	if !(rSquared >= 0 && rSquared <= 1) {
		return r.Result, nil, fmt.Errorf("%w: a float64 cannot hold Y's variance; rescale Y", ErrNotFinite)
	}
	return r.Result, &Anova{
		DF: r.DF, ResidualDF: r.ResidualDF, FByAxis: r.FByAxis, Variances: r.Variances, Terms: terms,
		CovariateVariance: v.Covariates, PredictorVariance: v.Predictors, ResidualVariance: v.Residual,
		RSquared: rSquared, AdjustedRSquared: r.Adjusted.Predictors,
		AdjustedCovariates: r.Adjusted.Covariates, AdjustedShared: r.Adjusted.Shared, AdjustedResidual: r.Adjusted.Residual,
	}, nil
}

// terms lists the predictors in X's order, with a category's dummies as one.
func (prob *Problem) terms() (terms []TermTest, err error) {
	categoryOf := map[int]TermTest{}
	for _, category := range prob.opts.Categories {
		groups, err := dummyGroups(prob.opts.XNames, []Category{category})
		if err != nil {
			return nil, err
		}
		for _, group := range groups {
			for _, j := range group {
				categoryOf[j] = TermTest{Name: category.Name, Columns: group}
			}
		}
	}
	for j := range prob.p {
		term, isDummy := categoryOf[j]
		if !isDummy {
			if term.Columns = []int{j}; prob.opts.XNames != nil {
				term.Name = prob.opts.XNames[j]
			}
		}
		if term.Columns[0] == j {
			terms = append(terms, term)
		}
	}
	return terms, nil
}
