package engine

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/score"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file has what a model of classes or labels predicts, and how well.

// toResponses turns rows on the link's scale into probabilities, unless the family is gaussian. A row of NaN stays so.
func (f Family) toResponses(link linalg.Matrix) linalg.Matrix {
	family := f.logit()
	if family == nil {
		return link
	}
	logPartitions := make([]float64, link.Rows)
	for from := 0; from < link.Rows; {
		to := from
		for to < link.Rows && !math.IsNaN(link.Row(to)[0]) {
			to++
		}
		if to > from {
			family.Probabilities(link.View(from, 0, to-from, link.Cols), logPartitions[from:to])
		}
		from = to + 1
	}
	return link
}

// PredictTop returns the k likeliest of Y's columns for each row, likeliest first. For the
// multinomial family, the first is the predicted class. z is nil if the model has no covariates.
func (m *Model) PredictTop(x, z mat.Matrix, k int) ([][]int, error) {
	if err := m.checkLogistic("the likeliest labels"); err != nil {
		return nil, err
	}
	if _, q := m.Dims(); k < 1 || k > q {
		return nil, fmt.Errorf("%w: cannot take the %d likeliest of %d", ErrArgument, k, q)
	}
	// Probabilities would tie where they round to 0 or 1.
	link, err := m.link(x, z)
	if err != nil {
		return nil, err
	}
	top := make([][]int, link.Rows)
	for i := range top {
		top[i] = score.Likeliest(make([]int, k), link.Row(i))
	}
	return top, nil
}

func (m *Model) checkLogistic(what string) error {
	if m.Family.logit() == nil {
		return fmt.Errorf("%w: %s need a binomial or a multinomial model", ErrArgument, what)
	}
	return nil
}

// ClassEvaluation is how well a binomial or multinomial model predicts some rows. Its cases are the
// observed entries of a binomial Y, and the observed rows of a multinomial one. Each counts by its row's weight.
type ClassEvaluation struct {
	// Deviance is −2 times the log-likelihood, as a fit's is, and MeanDeviance is that for each case: twice the log-loss.
	Deviance, MeanDeviance float64
	// Accuracy is the share of cases predicted rightly: by the likeliest class, or by whether a label's probability is over ½.
	Accuracy float64
	// PrecisionAt[k−1] is the share of each row's k likeliest observed labels that are on, for k up to 5.
	PrecisionAt []float64
	// Confusion has the cases by what was observed, in rows, and what was predicted. For
	// the binomial family those are 0 and 1. It is nil for more than 1,000 classes.
	Confusion *mat.Dense
}

// EvaluateClasses is Evaluate for a binomial or multinomial model. Y has a column for each of the model's, as it had in the fit.
func (m *Model) EvaluateClasses(ctx context.Context, rows EvaluationRows) (*ClassEvaluation, error) {
	const mostProposed = 5
	if err := m.checkLogistic("deviance and accuracy"); err != nil {
		return nil, err
	}
	given, err := m.rowsToScore(rows)
	if err != nil {
		return nil, err
	}
	sums, err := score.ClassErrors(ctx, &m.fitted, m.Family.logit(), given, mostProposed)
	if err != nil {
		return nil, err
	}
	if sums.Cases == 0 {
		return nil, errNothingObserved
	}
	unit := math.Ldexp(1, 2*given.Weights.Exponent)
	floats.Scale(unit, sums.Confusion.Data)
	floats.Div(sums.Hits, sums.Proposed)
	return &ClassEvaluation{
		Deviance: unit * sums.Deviance, MeanDeviance: sums.Deviance / sums.Cases, Accuracy: sums.Correct / sums.Cases,
		PrecisionAt: sums.Hits, Confusion: asDense(sums.Confusion),
	}, nil
}
