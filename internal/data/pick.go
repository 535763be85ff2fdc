package data

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/sparse"
	"github.com/nmlr-go/nmlr/linalg"
)

// PickColumns copies some of the caller's columns, at least one and in any order, into a matrix of their own. They
// are centred, scaled, weighted and cleared of covariates as they are here, and sparse ones stay sparse.
func (m *Matrix) PickColumns(ctx context.Context, columns []int) (_ *Matrix, err error) {
	var copied mat.Matrix
	if stored := m.Sparse(); stored != nil {
		copied = pickSparse(stored, columns)
	} else if copied, err = m.pickDense(ctx, columns); err != nil {
		return nil, err
	}
	source, err := NewSource(m.Name, copied)
	if err != nil {
		return nil, err
	}
	picked, picks := m.onRows(source, m.Weights), Selection{Count: len(columns), picks: columns}
	picked.Shift, picked.Mean, picked.scale = picks.of(m.Shift), picks.of(m.Mean), picks.of(m.scale)
	picked.KeepAllColumns()
	if m.InverseDeviations != nil {
		picked.InverseDeviations = picks.of(m.InverseDeviations)
	}
	if m.projection != nil {
		columnsOf := func(whole linalg.Matrix) linalg.Matrix {
			part := linalg.NewMatrix(whole.Rows, len(columns))
			for k, j := range columns {
				place, kept := m.projection.columns.place(j)
				for i := 0; i < part.Rows && kept; i++ {
					part.Row(i)[k] = whole.Row(i)[place]
				}
			}
			return part
		}
		picked.projection = new(*m.projection)
		picked.projection.columns = picked.Live
		picked.projection.coefficients, picked.projection.means = columnsOf(m.projection.coefficients), columnsOf(m.projection.means)
	}
	return picked, ctx.Err()
}

func (m *Matrix) pickDense(ctx context.Context, columns []int) (*mat.Dense, error) {
	// Neighbours are read in one tile, unless the columns between them would have to be copied one entry at a time.
	span := 1
	if _, inMemory := m.stored.(mat.RawMatrixer); !m.transposed && (inMemory || m.ReadsBlocks()) {
		span = summingWidth
	}
	places := make([]int, len(columns))
	for k := range places {
		places[k] = k
	}
	slices.SortFunc(places, func(a, b int) int { return columns[a] - columns[b] })
	picked := mat.NewDense(m.Rows, len(columns), nil)
	var buffer ReadBuffer
	for len(places) > 0 {
		first, count := columns[places[0]], 1
		for count < len(places) && columns[places[count]] < first+span {
			count++
		}
		width := columns[places[count-1]] - first + 1
		for _, band := range m.RowTiles(max(leastReadEntries/width, 1)) {
			raw, err := m.Read(Tile{Row: band.Row, Col: first, Rows: band.Rows, Cols: width}, &buffer)
			if err := cmp.Or(err, ctx.Err()); err != nil {
				return nil, err
			}
			for i := range raw.Rows {
				from, to := raw.Row(i), picked.RawRowView(band.Row+i)
				for _, k := range places[:count] {
					to[k] = from[columns[k]-first]
				}
			}
		}
		places = places[count:]
	}
	return picked, nil
}

func pickSparse(stored *sparse.CSR, columns []int) *sparse.CSR {
	placeFromOne := make([]int32, stored.Cols)
	for k, j := range columns {
		placeFromOne[j] = int32(k + 1)
	}
	picked := &sparse.CSR{Rows: stored.Rows, Cols: len(columns), Starts: make([]int, stored.Rows+1)}
	byPlace := make([]float64, len(columns))
	for i := range stored.Rows {
		indices, values := stored.Row(i)
		for k, j := range indices {
			if place := placeFromOne[j] - 1; place >= 0 {
				picked.Columns, byPlace[place] = append(picked.Columns, place), values[k]
			}
		}
		row := picked.Columns[picked.Starts[i]:]
		slices.Sort(row)
		for _, place := range row {
			picked.Values = append(picked.Values, byPlace[place])
		}
		picked.Starts[i+1] = len(picked.Columns)
	}
	return picked
}
