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

// CountObserved counts the entries that are not NaN, by row and by column, in one pass.
func (s Source) CountObserved(ctx context.Context, weights Weights) (Observed, error) {
	o := Observed{ByRow: make([]int, s.Rows), ByColumn: make([]int, s.Cols)}
	return o, s.eachBand(ctx, func(firstRow int, band linalg.Matrix) {
		first, count := weights.Within(firstRow, band.Rows)
		for k := first; k < first+count; k++ {
			row := weights.At(k)
			for j, entry := range band.Row(row - firstRow) {
				if !math.IsNaN(entry) {
					o.ByRow[row]++
					o.ByColumn[j]++
				}
			}
		}
	})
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
			case centre && !math.IsInf(entry, 0): // An infinity must not spread to the holes, or Prepare would report the wrong row.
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

// Unpenalised returns an orthonormal basis, as rows, of the intercept and the covariates that were taken out of the
// columns. First come the groups' dummies, which span the intercept, or else the intercept alone if there is one; then
// the other covariates. It also returns the covariates' condition number, or 0 if there are none.
func (m *Matrix) Unpenalised() (rows linalg.Matrix, condition float64) {
	rows = linalg.NewMatrix(0, m.Weights.Count)
	if g := m.groups(); g != nil {
		rows = g.orthonormalRows(m.Weights)
	} else if m.centred {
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

// groups returns the groups of the covariates that were taken out, or nil.
func (m *Matrix) groups() *groups {
	if m.projection == nil {
		return nil
	}
	return m.projection.covariates.groups
}

// WithOffsets returns a copy whose Centres and OnCovariates count further coefficients on the intercept and the
// covariates. Row k of offsets has those of live column k, on the basis that Unpenalised returns.
func (m *Matrix) WithOffsets(offsets linalg.Matrix) *Matrix {
	other, hasIntercept := *m, m.centred
	other.Mean = slices.Clone(m.Mean)
	if m.projection != nil {
		other.projection = new(*m.projection)
		other.projection.coefficients = m.projection.coefficients.Clone()
	}
	if g := m.groups(); g != nil {
		other.addGroupOffsets(offsets)
		hasIntercept, offsets = false, offsets.View(0, g.present, offsets.Rows, offsets.Cols-g.present)
	}
	for k := range offsets.Rows {
		j, row := m.Live.At(k), offsets.Row(k)
		if hasIntercept {
			other.Mean[j] += row[0] / math.Sqrt(m.Weights.Total) / m.scale[j]
			row = row[1:]
		}
		for i, offset := range row {
			other.projection.coefficients.Row(i)[m.clearedPlace(k)] += offset
		}
	}
	return &other
}

// clearedPlace returns the place of live column k among the projection's columns.
func (m *Matrix) clearedPlace(k int) int {
	place, _ := m.projection.columns.place(m.Live.At(k))
	return place
}

// addGroupOffsets adds the first columns of offsets, which are coefficients on the dummies, to a copy of the groups' means.
func (m *Matrix) addGroupOffsets(offsets linalg.Matrix) {
	g, means, column := m.groups(), m.projection.means.Clone(), 0
	m.projection.means = means
	for level, weight := range g.weights {
		if weight == 0 {
			continue
		}
		for k := range offsets.Rows {
			means.Row(level)[m.clearedPlace(k)] += offsets.Row(k)[column] / math.Sqrt(weight)
		}
		column++
	}
	if !m.centred {
		return
	}
	// What the groups have in common belongs to the intercept.
	common := g.recentre(means)
	for k := range offsets.Rows {
		j := m.Live.At(k)
		m.Mean[j] += common[m.clearedPlace(k)] / m.scale[j]
	}
	for level, weight := range g.weights {
		if weight == 0 {
			clear(means.Row(level))
		}
	}
}
