package solve

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// Rows is a problem's data as the caller gave it. Z has no columns where there are no covariates.
type Rows struct{ X, Y, Z data.Source }

// Predict predicts some of the rows, which must ascend.
func (r Rows) Predict(m *Map, rows []int) (linalg.Matrix, error) {
	scores, err := m.Scores(data.PickRows(r.X, rows))
	if err != nil {
		return linalg.Matrix{}, err
	}
	var z mat.Matrix
	if r.Z.Cols > 0 {
		z = data.PickRows(r.Z, rows)
	}
	return m.Predict(scores, z)
}

// Scores returns (x − XCentre)·Left.
func (m *Map) Scores(x mat.Matrix) (linalg.Matrix, error) {
	x, err := m.Filled(x)
	if err != nil {
		return linalg.Matrix{}, err
	}
	return centredProduct("X", x, m.XCentre, m.Left)
}

// Filled returns x with the map's Fills, if it has any, in place of NaN.
func (m *Map) Filled(x mat.Matrix) (mat.Matrix, error) {
	if m.Fills == nil {
		return x, nil
	}
	source, err := data.NewSource("X", x)
	if err != nil {
		return nil, err
	}
	return source.Filled(m.Fills), nil
}

// Predict takes some rows' Scores, which it overwrites, and their covariates if the map has any.
func (m *Map) Predict(scores linalg.Matrix, z mat.Matrix) (linalg.Matrix, error) {
	predicted := m.Expand(scores)
	if m.Gamma.Rows > 0 {
		terms, err := centredProduct("the covariates", z, m.ZCentre, m.Gamma)
		if err != nil {
			return linalg.Matrix{}, err
		}
		floats.Add(predicted.Data, terms.Data)
	}
	for i := range predicted.Rows {
		floats.Add(predicted.Row(i), m.YCentre)
		if slices.ContainsFunc(predicted.Row(i), notFinite) {
			return linalg.Matrix{}, fmt.Errorf("%w: the prediction for row %d (counting from 0) overflows", data.ErrNotFinite, i)
		}
	}
	return predicted, nil
}

func notFinite(x float64) bool { return !dense.IsFinite(x) }

// X is centred one tile at a time. The width is fixed, so a row's sums, and its
// bits, do not depend on which other rows are predicted with it.
const predictWidth, predictEntries = 2048, 1 << 19

// centredProduct returns (x − centres)·a.
func centredProduct(name string, x mat.Matrix, centres []float64, a linalg.Matrix) (linalg.Matrix, error) {
	source, err := data.NewSource(name, x)
	if err != nil {
		return linalg.Matrix{}, err
	}
	if source.Sparse() != nil {
		return data.CentredProduct(source, centres, a)
	}
	n, p := source.Rows, source.Cols
	scores, height := linalg.NewMatrix(n, a.Cols), predictEntries/min(p, predictWidth)
	var tile linalg.Matrix
	var buffer data.ReadBuffer
	for row := 0; row < n; row += height {
		for column := 0; column < p; column += predictWidth {
			tile.Resize(min(height, n-row), min(predictWidth, p-column))
			raw, err := source.Read(data.Tile{Row: row, Col: column, Rows: tile.Rows, Cols: tile.Cols}, &buffer)
			if err != nil {
				return linalg.Matrix{}, err
			}
			if err := centre(name, tile, raw, centres, row, column); err != nil {
				return linalg.Matrix{}, err
			}
			mapBackend.Mul(scores.View(row, 0, tile.Rows, scores.Cols), 1, tile, linalg.NoTrans, a.View(column, 0, tile.Cols, scores.Cols), linalg.NoTrans, 1)
		}
	}
	return scores, nil
}

// centre sets tile to raw, which starts at (row, column), less the centres of its columns.
func centre(name string, tile, raw linalg.Matrix, centres []float64, row, column int) error {
	for i := range tile.Rows {
		entries := raw.Row(i)
		if j := slices.IndexFunc(entries, notFinite); j >= 0 {
			return fmt.Errorf("%w: %s has %v at row %d, column %d (counting from 0)", data.ErrNotFinite, name, entries[j], row+i, column+j)
		}
		floats.SubTo(tile.Row(i), entries, centres[column:][:tile.Cols])
	}
	return nil
}
