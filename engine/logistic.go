package engine

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/solve/logistic"
	"github.com/nmlr-go/nmlr/internal/sparse"
)

// This file poses a problem of classes or labels.

func newLogistic(ctx context.Context, x, y mat.Matrix, opts Options) (*Problem, error) {
	if err := opts.checkLogistic(); err != nil {
		return nil, err
	}
	source, err := data.NewSource("Y", y)
	if err != nil {
		return nil, err
	}
	weighted := opts.Weights != nil
	labels, observedByRow, err := readLabels(ctx, source, opts)
	if err != nil {
		return nil, err
	}
	opts.Weights = withoutEmptyRows(opts.Weights, observedByRow)
	// Only X is centred and scaled, so a Y of zeros stands in.
	zeros := &sparse.CSR{Rows: source.Rows, Cols: source.Cols, Starts: make([]int, source.Rows+1)}
	prepared, err := prepare(ctx, x, zeros, opts)
	if err != nil {
		return nil, err
	}
	prob, err := problemOfData(prepared, opts)
	if err != nil {
		return nil, err
	}
	prob.y, prob.labels, prob.weighted = source, labels, weighted
	if hasHoles(observedByRow, prob.q) {
		prob.observedByRow = observedByRow
	}
	if err := prob.checkLabelsVary(); err != nil {
		return nil, err
	}
	if prob.nuclear, err = logistic.New(ctx, prepared, source, opts.Family.logit(), opts.Ridge, prob.cores.Settings); err != nil {
		return nil, err
	}
	return prob, nil
}

func (o Options) checkLogistic() error {
	switch {
	case o.StandardizeResponses:
		return o.Family.checkGaussian("standardising the responses")
	case o.Plain != nil:
		return o.Family.checkGaussian("the paper's iteration")
	case cmp.Or(o.Route, RouteAuto) != RouteAuto || cmp.Or(o.Proof, ProofAuto) != ProofAuto:
		return o.Family.checkGaussian("a choice of route or proof")
	}
	return o.Family.check()
}

// readLabels checks Y, and counts each row's observed entries.
func readLabels(ctx context.Context, y data.Source, opts Options) (labels data.Labels, observedByRow []int, err error) {
	weights, err := data.NewWeights(opts.Weights, y.Rows)
	if err != nil {
		return labels, nil, err
	}
	if labels, err = y.ReadLabels(ctx, opts.Weights); err != nil {
		return labels, nil, err
	}
	if stray := labels.Stray; stray != nil {
		advice := ""
		if opts.Family == FamilyMultinomial {
			advice = "; make a column for each class with Indicators"
		}
		return labels, nil, fmt.Errorf("%w: Y has %v at row %d, column %d (counting from 0), but the %s family takes only 0 and 1%s", ErrArgument, stray.Value, stray.Row, stray.Column, opts.Family, advice)
	}
	observedByColumn := make([]int, y.Cols)
	for j, holes := range labels.Holes {
		if observedByColumn[j] = weights.Count - len(holes); len(holes) > 0 && !opts.AllowMissing {
			return labels, nil, fmt.Errorf("%w; to fit the observed entries, set AllowMissing", data.EntryError{Matrix: "Y", Value: math.NaN(), Row: holes[0], Column: j})
		}
	}
	on, holes := data.CountByRow(labels.On, y.Rows), data.CountByRow(labels.Holes, y.Rows)
	observedByRow = make([]int, y.Rows)
	for k := range weights.Count {
		row := weights.At(k)
		observedByRow[row] = y.Cols - holes[row]
		if opts.Family == FamilyMultinomial && observedByRow[row] > 0 && (on[row] != 1 || holes[row] > 0) {
			return labels, nil, fmt.Errorf("%w: row %d of Y (counting from 0) has %d ones and %d missing values, but must have one class, or be missing whole; for several labels to a row, use the binomial family",
				ErrArgument, row, on[row], holes[row])
		}
	}
	return labels, observedByRow, checkObserved(observedByColumn, opts.YNames)
}

func (prob *Problem) checkLabelsVary() error {
	switch {
	case len(prob.ConstantLabels()) < prob.q:
		return nil
	case prob.opts.Family == FamilyMultinomial:
		return fmt.Errorf("%w: every fitted row has the same class, and it takes two", ErrArgument)
	}
	return fmt.Errorf("%w: each label is never on or always on, so there is nothing to fit", ErrArgument)
}

// ConstantLabels lists the columns of a binomial or multinomial Y that are never on, or always, in the fitted rows. They
// get no coefficients, and a finite intercept that puts their probability at 0 or 1 to many digits.
func (prob *Problem) ConstantLabels() []int {
	return prob.constantLabelsIn(func(int) bool { return true })
}

// constantLabelsIn looks at some of the rows of positive weight.
func (prob *Problem) constantLabelsIn(isFitted func(row int) bool) (constant []int) {
	rows := prob.rows()
	count := func(among []int) (count int) {
		for _, row := range among {
			if rows.Weight(row) > 0 && isFitted(row) {
				count++
			}
		}
		return count
	}
	fitted := 0
	for row := range prob.n {
		fitted += count([]int{row})
	}
	for j, on := range prob.labels.On {
		if on := count(on); on == 0 || on == fitted-count(prob.labels.Holes[j]) {
			constant = append(constant, j)
		}
	}
	return constant
}

// LabelsUnseenInFolds lists the columns of Y that are not among the ConstantLabels, but would be in some training fold of
// a cross-validation with these options. That fold is sure of a wrong answer for the label's rows, which adds to its deviance at every λ.
func (prob *Problem) LabelsUnseenInFolds(ctx context.Context, opts CVOptions) ([]int, error) {
	if prob.opts.Family.isGaussian() {
		return nil, nil
	}
	splits, err := prob.splits(opts)
	isUnseen := map[int]bool{}
	for i := 0; err == nil && i < len(splits.List); i++ {
		for _, j := range prob.constantLabelsIn(splits.List[i].Training) {
			isUnseen[j] = true
		}
		err = ctx.Err()
	}
	for _, j := range prob.ConstantLabels() {
		delete(isUnseen, j)
	}
	return slices.Sorted(maps.Keys(isUnseen)), err
}
