package engine

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// Predict returns intercept + XB for the rows of x or, for a binomial or multinomial model, the probabilities. The
// columns of x must be in the model's order; see MatchColumns. For one row
// at a time, a RowPredictor is much faster.
func (m *Model) Predict(x mat.Matrix) (*mat.Dense, error) { return m.PredictWith(x, nil) }

// PredictWith is Predict for a model with covariates, whose rows are z.
func (m *Model) PredictWith(x, z mat.Matrix) (*mat.Dense, error) {
	link, err := m.link(x, z)
	return asDense(m.Family.toResponses(link)), err
}

// PredictLink returns intercept + XB + ZΓ, whatever the family. z is nil if the model has no covariates.
func (m *Model) PredictLink(x, z mat.Matrix) (*mat.Dense, error) {
	link, err := m.link(x, z)
	return asDense(link), err
}

func (m *Model) link(x, z mat.Matrix) (linalg.Matrix, error) {
	scores, err := m.scores(x)
	if err == nil {
		err = m.checkCovariates(scores.Rows, z)
	}
	if err != nil {
		return linalg.Matrix{}, err
	}
	return m.fitted.Predict(scores, z)
}

// Scores returns the rows of x in the model's r latent coordinates: the centred
// x times the left factor. It is nil at rank 0.
func (m *Model) Scores(x mat.Matrix) (*mat.Dense, error) {
	scores, err := m.scores(x)
	return asDense(scores), err
}

func (m *Model) scores(x mat.Matrix) (linalg.Matrix, error) {
	if !data.IsEmpty(x) {
		if n, p := x.Dims(); p != m.fitted.Left.Rows {
			return linalg.Matrix{}, fmt.Errorf("%w: X is %d×%d, but the model has %d predictors", ErrShape, n, p, m.fitted.Left.Rows)
		}
	}
	return m.fitted.Scores(x)
}

// MatchColumns returns, for each of the model's predictors, its place among the
// given column names. Other names are ignored. The error names the predictors
// that are missing, or that a repeated name makes ambiguous.
func (m *Model) MatchColumns(names []string) ([]int, error) {
	if m.XNames == nil {
		return nil, fmt.Errorf("%w: the model's predictors have no names", ErrArgument)
	}
	places := make([]int, len(m.XNames))
	if slices.Equal(names, m.XNames) {
		for i := range places {
			places[i] = i
		}
		return places, nil
	}
	const repeated = -1
	placeOf := make(map[string]int, len(names))
	for j, name := range names {
		if _, seen := placeOf[name]; seen {
			j = repeated
		}
		placeOf[name] = j
	}
	var missing, ambiguous []string
	for i, name := range m.XNames {
		j, found := placeOf[name]
		switch {
		case !found:
			missing = append(missing, name)
		case j == repeated:
			ambiguous = append(ambiguous, name)
		default:
			places[i], placeOf[name] = j, repeated
		}
	}
	switch {
	case missing != nil:
		return nil, fmt.Errorf("%w: %d of the model's %d predictors are missing: %s", ErrShape, len(missing), len(places), words.Some(missing))
	case ambiguous != nil:
		return nil, fmt.Errorf("%w: columns cannot be matched by names that repeat: %s", ErrShape, words.Some(ambiguous))
	}
	return places, nil
}
