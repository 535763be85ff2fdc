package engine

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/linalg"
)

// Predict returns intercept + XB for the rows of x, through the factors. The
// columns of x must be in the model's order; see MatchColumns.
func (m *Model) Predict(x mat.Matrix) (*mat.Dense, error) {
	scores, err := m.scores(x)
	if err != nil {
		return nil, err
	}
	predicted := m.expand(scores)
	for i := range predicted.Rows {
		floats.Add(predicted.Row(i), m.yCentre)
		if slices.ContainsFunc(predicted.Row(i), notFinite) {
			return nil, fmt.Errorf("%w: the prediction for row %d (counting from 0) overflows", ErrNotFinite, i)
		}
	}
	return dense(predicted), nil
}

// Scores returns the rows of x in the model's r latent coordinates: the centred
// x times the left factor. It is nil at rank 0.
func (m *Model) Scores(x mat.Matrix) (*mat.Dense, error) {
	scores, err := m.scores(x)
	return dense(scores), err
}

func notFinite(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }

// predictEntries is the size of the band of x that is centred at a time.
const predictEntries = 1 << 18

func (m *Model) scores(x mat.Matrix) (linalg.Matrix, error) {
	if d, ok := x.(*mat.Dense); x == nil || (ok && d == nil) {
		return linalg.Matrix{}, fmt.Errorf("%w: X is nil", ErrShape)
	}
	n, p := x.Dims()
	if n == 0 || p != m.left.Rows {
		return linalg.Matrix{}, fmt.Errorf("%w: X is %d×%d, but the model has %d predictors", ErrShape, n, p, m.left.Rows)
	}
	scores, band := linalg.NewMatrix(n, m.left.Cols), linalg.NewMatrix(min(max(predictEntries/p, 1), n), p)
	for from := 0; from < n; from += band.Rows {
		band = band.Top(min(band.Rows, n-from))
		for i := range band.Rows {
			row := mat.Row(band.Row(i), from+i, x)
			if j := slices.IndexFunc(row, notFinite); j >= 0 {
				return linalg.Matrix{}, fmt.Errorf("%w: X has %v at row %d, column %d (counting from 0)", ErrNotFinite, row[j], from+i, j)
			}
			floats.Sub(row, m.xCentre)
		}
		modelBackend.Mul(scores.View(from, 0, band.Rows, scores.Cols), 1, band, linalg.NoTrans, m.left, linalg.NoTrans, 0)
	}
	return scores, nil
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
		return nil, fmt.Errorf("%w: %d of the model's %d predictors are missing: %s", ErrShape, len(missing), len(places), someOf(missing))
	case ambiguous != nil:
		return nil, fmt.Errorf("%w: columns cannot be matched by names that repeat: %s", ErrShape, someOf(ambiguous))
	}
	return places, nil
}

func someOf(names []string) string {
	const most = 10
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, fmt.Sprintf("%.60q", name))
	}
	if len(names) > most {
		quoted = append(quoted, "…")
	}
	return strings.Join(quoted, ", ")
}
