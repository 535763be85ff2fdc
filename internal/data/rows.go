package data

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/sparse"
	"github.com/nmlr-go/nmlr/linalg"
)

// PickRows returns some rows of a source, which must ascend. Sparse ones are copied, and others read when they are needed.
func PickRows(source Source, rows []int) mat.Matrix {
	whole := source.Sparse()
	if whole == nil {
		return pickedRows{source, rows}
	}
	picked := &sparse.CSR{Rows: len(rows), Cols: whole.Cols, Starts: []int{0}}
	for _, row := range rows {
		columns, values := whole.Row(row)
		picked.Columns, picked.Values = append(picked.Columns, columns...), append(picked.Values, values...)
		picked.Starts = append(picked.Starts, len(picked.Values))
	}
	return picked
}

// ReadRows returns some rows, which must ascend, as a dense block. It is valid until the buffer is used again, and must not be written to.
func (s Source) ReadRows(rows []int, buffer *ReadBuffer) (linalg.Matrix, error) {
	picked, err := NewSource(s.Name, PickRows(s, rows))
	if err != nil {
		return linalg.Matrix{}, err
	}
	return picked.Read(Tile{Rows: picked.Rows, Cols: picked.Cols}, buffer)
}

type pickedRows struct {
	source Source
	rows   []int
}

func (p pickedRows) Dims() (rows, cols int) { return len(p.rows), p.source.Cols }
func (p pickedRows) At(i, j int) float64    { return p.source.Matrix().At(p.rows[i], j) }
func (p pickedRows) T() mat.Matrix          { return mat.Transpose{Matrix: p} }
func (pickedRows) OverwritesBlocks()        {}

// ReadBlock reads whole bands of the source and drops the rows that were not picked, since a read can be slow to start.
func (p pickedRows) ReadBlock(dst *mat.Dense, first, column int) error {
	count, cols := dst.Dims()
	rows, height := p.rows[first:first+count], max(cachedTileEntries/cols, 1)
	var buffer ReadBuffer
	for i := 0; i < count; {
		top := rows[i]
		band, err := p.source.Read(Tile{Row: top, Col: column, Rows: min(height, rows[count-1]+1-top), Cols: cols}, &buffer)
		if err != nil {
			return err
		}
		for ; i < count && rows[i] < top+band.Rows; i++ {
			dst.SetRow(i, band.Row(rows[i]-top))
		}
	}
	return nil
}

// ColumnSquares returns each column's weighted squares about its centre, on the matrix's scale. For a sparse matrix it visits only the nonzeros.
func (m *Matrix) ColumnSquares(ctx context.Context, threads int) ([]float64, error) {
	return m.columnSquares(ctx, threads)
}

// WeightedRows returns the smallest band of the caller's rows that holds weighted rows first to first + count − 1.
func (m *Matrix) WeightedRows(first, count int) Tile {
	top := m.Weights.At(first)
	return Tile{Row: top, Rows: m.Weights.At(first+count-1) + 1 - top, Cols: m.Cols}
}
