package dualproj

import (
	"fmt"
	"reflect"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/linalg"
)

// tile is a block of a caller's matrix.
type tile struct{ row, col, rows, cols int }

// blockReader is engine.BlockReader.
type blockReader interface {
	ReadBlock(dst *mat.Dense, row, column int) error
}

// source reads tiles of a caller's matrix, which it never changes or copies whole.
type source struct {
	name       string
	matrix     mat.Matrix
	rows, cols int
}

func newSource(name string, m mat.Matrix) (source, error) {
	if v := reflect.ValueOf(m); m == nil || (v.Kind() == reflect.Pointer && v.IsNil()) {
		return source{}, fmt.Errorf("%w: %s is nil", ErrShape, name)
	}
	rows, cols := m.Dims()
	if rows == 0 || cols == 0 {
		return source{}, fmt.Errorf("%w: %s is empty (%d×%d)", ErrShape, name, rows, cols)
	}
	return source{name: name, matrix: m, rows: rows, cols: cols}, nil
}

func (s source) readsBlocks() bool {
	_, ok := s.matrix.(blockReader)
	return ok
}

// read returns the tile: a view where the matrix is row-major in memory, and
// otherwise a copy in buffer.
func (s source) read(t tile, buffer *linalg.Matrix) (linalg.Matrix, error) {
	if dense, ok := s.matrix.(mat.RawMatrixer); ok {
		return linalg.Matrix(dense.RawMatrix()).View(t.row, t.col, t.rows, t.cols), nil
	}
	buffer.Resize(t.rows, t.cols)
	if blocks, ok := s.matrix.(blockReader); ok {
		return *buffer, blocks.ReadBlock(mat.NewDense(t.rows, t.cols, buffer.Data), t.row, t.col)
	}
	if transpose, ok := s.matrix.(mat.Untransposer); ok {
		if dense, ok := transpose.Untranspose().(mat.RawMatrixer); ok {
			buffer.CopyTransposed(linalg.Matrix(dense.RawMatrix()).View(t.col, t.row, t.cols, t.rows))
			return *buffer, nil
		}
	}
	for i := range t.rows {
		row := buffer.Row(i)
		for j := range row {
			row[j] = s.matrix.At(t.row+i, t.col+j)
		}
	}
	return *buffer, nil
}

// tileDepth is the fewest rows or columns that keep a Gram update efficient.
const tileDepth = 384

// rowTiles cuts the matrix into bands of whole rows.
func (s source) rowTiles(height int) []tile {
	var tiles []tile
	for row := 0; row < s.rows; row += height {
		tiles = append(tiles, tile{row: row, rows: min(height, s.rows-row), cols: s.cols})
	}
	return tiles
}

// columnTiles cuts the matrix into bands of whole columns.
func (s source) columnTiles(width int) []tile {
	var tiles []tile
	for col := 0; col < s.cols; col += width {
		tiles = append(tiles, tile{col: col, rows: s.rows, cols: min(width, s.cols-col)})
	}
	return tiles
}

// rowsAhead is how far to prefetch in a tile: whole rows, and at least a page.
func rowsAhead(m linalg.Matrix) int { return m.Stride * (1 + 512/m.Cols) }
