package engine

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/score"
)

// EvaluationRows are the samples that Model.Evaluate predicts, with their columns in the model's order.
type EvaluationRows struct {
	// Y may have NaN for missing values, which do not count.
	X, Y mat.Matrix
	// Covariates are needed if the model has any.
	Covariates mat.Matrix
	// Weights multiply the rows' squared errors, and count in the means; nil means 1.
	Weights []float64
}

// Evaluation is how well a model predicts some rows. It is of the whole model, covariates included, and
// in the caller's units, even if the responses were standardised.
//
// R² is 1 − Σ(y − ŷ)²/Σ(y − ȳ)², where ȳ is the response's mean on these rows. As in scikit-learn's r2_score,
// it is NaN for fewer than two entries, and if they are all the same it is 0, or 1 if they are predicted exactly.
type Evaluation struct {
	// MSE is the mean over all observed entries. RSquared takes both of its sums over all of them.
	MSE, RSquared float64
	// A response that is never observed has NaN in both.
	RMSEByResponse, RSquaredByResponse []float64
	// ObservedByResponse counts the entries that are not missing, in the rows of positive weight.
	ObservedByResponse []int
}

// Evaluate compares the model's predictions with Y. It reads the matrices once, a band of rows at a time.
// A sparse Y takes time in proportion to its stored entries, and not to n×q.
func (m *Model) Evaluate(ctx context.Context, rows EvaluationRows) (*Evaluation, error) {
	if err := m.Family.checkGaussian("squared error"); err != nil {
		return nil, fmt.Errorf("%w; use EvaluateClasses", err)
	}
	given, err := m.rowsToScore(rows)
	if err != nil {
		return nil, err
	}
	sums, err := score.SquaredErrors(ctx, &m.fitted, given)
	if err != nil {
		return nil, err
	}
	var e Evaluation
	var pooled score.Squares
	for _, s := range sums {
		e.RMSEByResponse = append(e.RMSEByResponse, math.Sqrt(s.Errors/s.Weight))
		e.RSquaredByResponse = append(e.RSquaredByResponse, rSquaredOf(s))
		e.ObservedByResponse = append(e.ObservedByResponse, s.Count)
		pooled.Errors, pooled.Spread, pooled.Weight = pooled.Errors+s.Errors, pooled.Spread+s.Spread, pooled.Weight+s.Weight
		pooled.Count = max(pooled.Count, s.Count)
	}
	if pooled.Count == 0 {
		return nil, errNothingObserved
	}
	e.MSE, e.RSquared = pooled.Errors/pooled.Weight, rSquaredOf(pooled)
	return &e, nil
}

var errNothingObserved = fmt.Errorf("%w: every response is missing, in every row that has weight", ErrNotFinite)

func rSquaredOf(s score.Squares) float64 {
	switch {
	case s.Count < 2:
		return math.NaN()
	case s.Errors == 0:
		return 1
	case s.Spread == 0:
		return 0
	}
	return 1 - s.Errors/s.Spread
}

func (m *Model) rowsToScore(rows EvaluationRows) (given score.Rows, err error) {
	if given.X, err = data.NewSource("X", rows.X); err != nil {
		return given, err
	}
	if given.Y, err = data.NewSource("Y", rows.Y); err != nil {
		return given, err
	}
	x, y := given.X, given.Y
	switch p, q := m.Dims(); {
	case x.Cols != p:
		return given, fmt.Errorf("%w: X is %d×%d, but the model has %d predictors", ErrShape, x.Rows, x.Cols, p)
	case y.Rows != x.Rows || y.Cols != q:
		return given, fmt.Errorf("%w: Y is %d×%d, but X has %d rows and the model %d responses", ErrShape, y.Rows, y.Cols, x.Rows, q)
	case m.fitted.Gamma.Rows > 0 && data.IsEmpty(rows.Covariates):
		return given, fmt.Errorf("%w: the model was fitted with covariates, but Covariates is empty", ErrShape)
	}
	if err := m.checkCovariates(x.Rows, rows.Covariates); err != nil {
		return given, err
	}
	if m.fitted.Gamma.Rows > 0 {
		if given.Z, err = data.NewSource("the covariates", rows.Covariates); err != nil {
			return given, err
		}
	}
	given.Weights, err = data.NewWeights(rows.Weights, x.Rows)
	return given, err
}
