package data

import (
	"slices"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file maps tiles of a caller's matrix to the solver's. A tile may be nearly all dead
// columns and rows of weight 0, so room is taken only for its live columns and weighted rows.

// BandEntries (128 MB) is the most that a band of the data should take when a thinner one would do.
const BandEntries = 1 << 24

// Block is a tile of a Matrix, and its place among the weighted rows and live columns.
type Block struct {
	linalg.Matrix
	FirstRow, FirstCol int
}

// TileBuffer is the storage that Load reuses.
type TileBuffer struct {
	raw                  ReadBuffer
	mapped, coefficients linalg.Matrix
}

// Load returns a tile centred, scaled, weighted and cleared of covariates. The caller may overwrite it. It is valid
// until buffer is used again.
func (m *Matrix) Load(t Tile, buffer *TileBuffer, threads int) (Block, error) {
	row, rows := m.Weights.Within(t.Row, t.Rows)
	col, cols := m.Live.Within(t.Col, t.Cols)
	buffer.mapped.Resize(rows, cols)
	b := Block{Matrix: buffer.mapped, FirstRow: row, FirstCol: col}
	if rows == 0 || cols == 0 {
		return b, nil
	}
	if m.Sparse() != nil {
		m.mapSparse(b, t, threads)
	} else if err := m.mapDense(b, t, &buffer.raw, threads); err != nil {
		return Block{}, err
	}
	if m.projection != nil {
		m.projection.subtract(b, m.Live, &buffer.coefficients)
	}
	return b, nil
}

// mapDense reads a large tile in pieces, if most of it is left out.
func (m *Matrix) mapDense(out Block, t Tile, buffer *ReadBuffer, threads int) error {
	height := t.Rows
	if 2*float64(len(out.Data)) < float64(t.Rows)*float64(t.Cols) {
		height = max(readEntries/t.Cols, 1)
	}
	for top := t.Row; top < t.Row+t.Rows; top += height {
		piece := Tile{Row: top, Col: t.Col, Rows: min(height, t.Row+t.Rows-top), Cols: t.Cols}
		raw, err := m.Read(piece, buffer)
		if err != nil {
			return err
		}
		first, count := m.Weights.Within(top, piece.Rows)
		dense.Split(threads, count, out.Cols, func(_, lo, hi int) {
			for i := first + lo; i < first+hi; i++ {
				in, to, root := raw.Row(m.Weights.At(i)-top), out.Row(i-out.FirstRow), m.Weights.Root(i)
				if out.Cols == t.Cols {
					dense.Vector.ShiftScale(to, in, m.Shift[t.Col:], m.Mean[t.Col:], m.scale[t.Col:], root, prefetchDistance(raw))
					continue
				}
				for k, j := range m.Live.picks[out.FirstCol:][:out.Cols] {
					to[k] = m.mapEntry(in[j-t.Col], j, root)
				}
			}
		})
	}
	return nil
}

// mapSparse spreads each row's stored entries over the live columns, and maps them in place.
func (m *Matrix) mapSparse(out Block, t Tile, threads int) {
	stored := m.Sparse()
	dense.Split(threads, out.Rows, out.Cols, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			row, root := out.Row(i), m.Weights.Root(out.FirstRow+i)
			clear(row)
			columns, values := stored.Row(m.Weights.At(out.FirstRow + i))
			first, _ := slices.BinarySearch(columns, int32(t.Col))
			for k := first; k < len(columns) && int(columns[k]) < t.Col+t.Cols; k++ {
				if place, live := m.Live.place(int(columns[k])); live {
					row[place-out.FirstCol] = values[k]
				}
			}
			if out.Cols == t.Cols {
				dense.Vector.ShiftScale(row, row, m.Shift[t.Col:], m.Mean[t.Col:], m.scale[t.Col:], root, 0)
				continue
			}
			for k, j := range m.Live.picks[out.FirstCol:][:out.Cols] {
				row[k] = m.mapEntry(row[k], j, root)
			}
		}
	})
}

func (m *Matrix) mapEntry(entry float64, column int, rootWeight float64) float64 {
	return (entry - m.Shift[column] - m.Mean[column]) * m.scale[column] * rootWeight
}

// prefetchDistance is how many entries ahead to fetch in a tile: whole rows, and at least a page.
func prefetchDistance(tile linalg.Matrix) int {
	const pageEntries = 512
	return tile.Stride * (1 + pageEntries/tile.Cols)
}
