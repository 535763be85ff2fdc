package data

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/linalg"
)

// Observed counts the entries of a matrix that are not NaN, over its rows of positive weight.
type Observed struct{ ByRow, ByColumn []int }

// CountObserved takes one pass.
func (s Source) CountObserved(ctx context.Context, weights Weights) (Observed, error) {
	o := Observed{ByRow: make([]int, s.Rows), ByColumn: make([]int, s.Cols)}
	var buffer ReadBuffer
	for _, tile := range s.RowTiles(max(cachedTileEntries/s.Cols, 1)) {
		band, err := s.Read(tile, &buffer)
		if err != nil {
			return o, err
		}
		first, count := weights.Within(tile.Row, tile.Rows)
		for k := first; k < first+count; k++ {
			row := weights.At(k)
			for j, entry := range band.Row(row - tile.Row) {
				if !math.IsNaN(entry) {
					o.ByRow[row]++
					o.ByColumn[j]++
				}
			}
		}
		if ctx.Err() != nil {
			break
		}
	}
	return o, ctx.Err()
}

// FillHoles returns a copy with each NaN replaced by its column's weighted mean, or by 0
// if there is no centring. For each column it lists their places among the weighted rows.
func (s Source) FillHoles(weights Weights, centre bool) (filled *mat.Dense, holes [][]int, err error) {
	raw, err := s.Read(Tile{Rows: s.Rows, Cols: s.Cols}, new(ReadBuffer))
	if err != nil {
		return nil, nil, err
	}
	whole := raw.Clone()
	holes = make([][]int, s.Cols)
	// A running mean is exact for a constant column, which must stay constant.
	means, totals := make([]float64, s.Cols), make([]float64, s.Cols)
	for k := range weights.Count {
		weight := weights.Root(k) * weights.Root(k)
		for j, entry := range whole.Row(weights.At(k)) {
			switch {
			case math.IsNaN(entry):
				holes[j] = append(holes[j], k)
			case centre && !math.IsInf(entry, 0): // Prepare reports an infinity, in its own place.
				totals[j] += weight
				means[j] += (entry - means[j]) * (weight / totals[j])
			}
		}
	}
	for j, rows := range holes {
		for _, k := range rows {
			whole.Row(weights.At(k))[j] = means[j]
		}
	}
	return mat.NewDense(s.Rows, s.Cols, whole.Data), holes, nil
}

// Unpenalised returns, as orthonormal rows, what was taken out of the columns: any groups' dummies, or
// else the root weights if they were centred, and then the other covariates. Condition is that of the covariates, or 0.
func (m *Matrix) Unpenalised(centred bool) (rows linalg.Matrix, condition float64) {
	rows = linalg.NewMatrix(0, m.Weights.Count)
	if g := m.groups(); g != nil {
		rows = g.orthonormalRows(m.Weights)
	} else if centred {
		rows = linalg.NewMatrix(1, m.Weights.Count)
		for i := range rows.Data {
			rows.Data[i] = m.Weights.Root(i) / math.Sqrt(m.Weights.Total)
		}
	}
	if m.projection == nil {
		return rows, 0
	}
	rows.Rows += m.projection.basis.Cols
	rows.Data = append(rows.Data, m.projection.basis.Transposed().Data...)
	return rows, m.projection.covariates.condition
}

// groups returns those of the covariates that were taken out, or nil.
func (m *Matrix) groups() *groups {
	if m.projection == nil {
		return nil
	}
	return m.projection.covariates.groups
}

// WithOffsets returns the matrix with more taken out: row k of offsets has the further
// coefficients of live column k on Unpenalised. Centres and OnCovariates then count them.
func (m *Matrix) WithOffsets(centred bool, offsets linalg.Matrix) *Matrix {
	other := *m
	other.Mean = slices.Clone(m.Mean)
	if m.projection != nil {
		other.projection = new(*m.projection)
		other.projection.coefficients = m.projection.coefficients.Clone()
	}
	if g := m.groups(); g != nil {
		other.addGroupOffsets(centred, offsets)
		centred, offsets = false, offsets.View(0, g.present, offsets.Rows, offsets.Cols-g.present)
	}
	for k := range offsets.Rows {
		j, row := m.Live.At(k), offsets.Row(k)
		if centred {
			other.Mean[j] += row[0] / math.Sqrt(m.Weights.Total) / m.scale[j]
			row = row[1:]
		}
		for i, offset := range row {
			other.projection.coefficients.Row(i)[j] += offset
		}
	}
	return &other
}

// addGroupOffsets takes the first columns of offsets, which are on the groups' dummies, into a copy of the means.
func (m *Matrix) addGroupOffsets(centred bool, offsets linalg.Matrix) {
	g, means, column := m.groups(), m.projection.means.Clone(), 0
	m.projection.means = means
	for level, weight := range g.weights {
		if weight == 0 {
			continue
		}
		for k := range offsets.Rows {
			means.Row(level)[m.Live.At(k)] += offsets.Row(k)[column] / math.Sqrt(weight)
		}
		column++
	}
	if !centred {
		return
	}
	// What the groups have in common belongs to the intercept.
	common := g.recentre(means)
	for k := range offsets.Rows {
		j := m.Live.At(k)
		m.Mean[j] += common[j] / m.scale[j]
	}
	for level, weight := range g.weights {
		if weight == 0 {
			clear(means.Row(level))
		}
	}
}
