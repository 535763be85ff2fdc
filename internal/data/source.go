package data

import (
	"context"
	"fmt"
	"reflect"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/sparse"
	"github.com/nmlr-go/nmlr/linalg"
)

// Tile is the place and size of a block of a caller's matrix.
type Tile struct{ Row, Col, Rows, Cols int }

func (t Tile) transposed() Tile { return Tile{Row: t.Col, Col: t.Row, Rows: t.Cols, Cols: t.Rows} }

// blockReader is a matrix that is read a block at a time, such as one on disk. Package engine exports it as BlockReader.
type blockReader interface {
	ReadBlock(dst *mat.Dense, row, column int) error
}

// overwriter marks a block reader that sets every entry of dst, which then need not be cleared first.
type overwriter interface{ OverwritesBlocks() }

// Source reads tiles of a caller's matrix, which it never changes or copies whole.
type Source struct {
	// Name is what error messages call the matrix, such as "X".
	Name       string
	Rows, Cols int
	// stored is the matrix under any gonum wrappers that transpose it.
	stored     mat.Matrix
	transposed bool
}

// untranspose takes off gonum's transposing wrappers. It returns nil for a nil matrix of any type.
func untranspose(m mat.Matrix) (stored mat.Matrix, transposed bool) {
	for {
		if value := reflect.ValueOf(m); m == nil || (value.Kind() == reflect.Pointer && value.IsNil()) {
			return nil, false
		}
		wrapper, wraps := m.(mat.Untransposer)
		if _, readsBlocks := m.(blockReader); readsBlocks || !wraps {
			return m, transposed
		}
		m, transposed = wrapper.Untranspose(), !transposed
	}
}

// IsEmpty reports whether m has no entries. That includes nil, since gonum has no matrix of 0 rows.
func IsEmpty(m mat.Matrix) bool {
	if stored, _ := untranspose(m); stored == nil {
		return true
	}
	rows, cols := m.Dims()
	return rows <= 0 || cols <= 0
}

// NewSource returns an error for a matrix that is nil or empty. It copies a sparse
// one that is not already held by compressed rows.
func NewSource(name string, m mat.Matrix) (Source, error) {
	stored, transposed := untranspose(m)
	if stored == nil {
		return Source{}, fmt.Errorf("%w: %s is nil", ErrShape, name)
	}
	rows, cols := m.Dims()
	if rows <= 0 || cols <= 0 {
		return Source{}, fmt.Errorf("%w: %s is empty (%d×%d)", ErrShape, name, rows, cols)
	}
	compressed, err := asSparse(stored)
	if err != nil {
		return Source{}, fmt.Errorf("%w: %s: %w", ErrShape, name, err)
	}
	if compressed != nil {
		if transposed {
			compressed = compressed.Transposed()
		}
		stored, transposed = compressed, false
	}
	return Source{Name: name, Rows: rows, Cols: cols, stored: stored, transposed: transposed}, nil
}

// Matrix returns the caller's matrix.
func (s Source) Matrix() mat.Matrix {
	if s.transposed {
		return mat.Transpose{Matrix: s.stored}
	}
	return s.stored
}

// ReadsBlocks reports whether the matrix is an engine.BlockReader, whose reads are slow to start.
func (s Source) ReadsBlocks() bool {
	_, ok := s.stored.(blockReader)
	return ok
}

// ReadBuffer is the storage that reads reuse.
type ReadBuffer struct{ stored, transposed linalg.Matrix }

// Read returns a tile, which must not be written to. It is a view of the caller's
// memory where that is row-major, and otherwise valid until the buffer is used again.
func (s Source) Read(t Tile, buffer *ReadBuffer) (linalg.Matrix, error) {
	if !s.transposed {
		return s.readStored(t, &buffer.stored)
	}
	stored, err := s.readStored(t.transposed(), &buffer.stored)
	if err != nil {
		return linalg.Matrix{}, err
	}
	buffer.transposed.Resize(t.Rows, t.Cols)
	buffer.transposed.CopyTransposed(stored)
	return buffer.transposed, nil
}

// readStored has a case for each kind of matrix that can be read faster than by At.
func (s Source) readStored(t Tile, buffer *linalg.Matrix) (linalg.Matrix, error) {
	switch m := s.stored.(type) {
	case blockReader:
		return s.readBlock(m, t, buffer)
	case *sparse.CSR:
		return readSparse(m, t, buffer), nil
	case mat.RawMatrixer:
		return linalg.Matrix(m.RawMatrix()).View(t.Row, t.Col, t.Rows, t.Cols), nil
	}
	buffer.Resize(t.Rows, t.Cols)
	for i := range t.Rows {
		row := buffer.Row(i)
		for j := range row {
			row[j] = s.stored.At(t.Row+i, t.Col+j)
		}
	}
	return *buffer, nil
}

// readBlock reads a tile into the buffer. It allows for a reader that sets only the entries that are not 0, and for one
// that gives dst other storage, as mat.Dense.CloneFrom does.
func (s Source) readBlock(reader blockReader, t Tile, buffer *linalg.Matrix) (linalg.Matrix, error) {
	buffer.Resize(t.Rows, t.Cols)
	if _, setsAll := reader.(overwriter); !setsAll {
		clear(buffer.Data)
	}
	dst := mat.NewDense(t.Rows, t.Cols, buffer.Data)
	if err := reader.ReadBlock(dst, t.Row, t.Col); err != nil {
		return linalg.Matrix{}, err
	}
	filled := linalg.Matrix(dst.RawMatrix())
	if filled.Rows != t.Rows || filled.Cols != t.Cols {
		return linalg.Matrix{}, fmt.Errorf("%w: the ReadBlock of %s was asked for the %d×%d block at (%d, %d), and made it %d×%d",
			ErrShape, s.Name, t.Rows, t.Cols, t.Row, t.Col, filled.Rows, filled.Cols)
	}
	if &filled.Data[0] != &buffer.Data[0] || filled.Stride != buffer.Stride {
		// The reader may reuse that storage for its next block.
		*buffer = filled.Clone()
	}
	return *buffer, nil
}

// eachBand reads the matrix on one thread, in bands of rows that fit in the cache, and passes each with the index of its first row.
func (s Source) eachBand(ctx context.Context, visit func(firstRow int, band linalg.Matrix)) error {
	var buffer ReadBuffer
	for _, tile := range s.RowTiles(max(cachedTileEntries/s.Cols, 1)) {
		band, err := s.Read(tile, &buffer)
		if err != nil {
			return err
		}
		if visit(tile.Row, band); ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return nil
}

// RowTiles cuts the matrix into bands of whole rows.
func (s Source) RowTiles(height int) []Tile {
	var tiles []Tile
	for row := 0; row < s.Rows; row += height {
		tiles = append(tiles, Tile{Row: row, Rows: min(height, s.Rows-row), Cols: s.Cols})
	}
	return tiles
}

// ColumnTiles cuts the matrix into bands of whole columns.
func (s Source) ColumnTiles(width int) []Tile {
	var tiles []Tile
	for col := 0; col < s.Cols; col += width {
		tiles = append(tiles, Tile{Col: col, Rows: s.Rows, Cols: min(width, s.Cols-col)})
	}
	return tiles
}
