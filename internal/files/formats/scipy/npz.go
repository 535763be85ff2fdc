// Package scipy reads a sparse matrix as scipy.sparse.save_npz writes it. Its arrays are
// read side by side, so that none is held whole. See "Sparse files" in docs/file-kinds.md.
package scipy

import (
	"archive/zip"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// reader holds an archive that is being read.
type reader struct {
	*table.Input
	archive       *zip.Reader
	rows, columns int64
	// isVector says that the array has one side. It is read as a column.
	isVector bool
	values   *member
	buffer   *table.EntryBuffer
}

// Sniff recognises a zip archive with the array in which SciPy names the sparse form.
func Sniff(in *table.Input) bool {
	return in.ZipHas(func(f *zip.File) bool { return f.Name == "format.npy" })
}

// Open reads any of the five forms that SciPy saves.
func Open(in *table.Input) error {
	archive, _ := in.Zip() // Sniff has opened it.
	if _, err := in.UnzippedBytes(table.BombRatio); err != nil {
		return err
	}
	f := &reader{Input: in, archive: archive}
	format, err := f.readFormat()
	if err != nil {
		return err
	}
	if err := f.readShape(); err != nil {
		return err
	}
	if f.values, err = f.openMember("data", "fiub"); err != nil {
		return err
	}
	if sides := cmp.Or(map[string]int{"dia": 2, "bsr": 3}[format], 1); len(f.values.Shape) != sides {
		return f.values.errorf("its shape is %v, and should have %s", f.values.Shape, words.Count(sides, "side"))
	}
	if f.buffer, err = in.NewEntryBuffer(f.rows, f.columns, f.values.count); err != nil {
		return err
	}
	f.buffer.IsBoolean = f.values.Type.Kind == 'b'
	switch format {
	case "coo":
		err = f.readCoordinates()
	case "bsr":
		err = f.readBlocks()
	case "dia":
		err = f.readDiagonals()
	default:
		err = f.readCompressed(format == "csc" || f.isVector)
	}
	if err != nil {
		return err
	}
	f.buffer.Finish()
	in.Table.Describe(fmt.Sprintf("sparse .npz (%s) of %s", strings.ToUpper(format), f.values.Type.Name()))
	return nil
}

func (f *reader) readFormat() (string, error) {
	const longestFormat = 256
	m, err := f.openMember("format", "SU")
	if err != nil {
		return "", err
	}
	raw, err := io.ReadAll(io.LimitReader(m.contents, longestFormat))
	if err != nil {
		return "", m.errorf("%w", err)
	}
	// Without its zeros, ASCII is the same in either of NumPy's kinds of text.
	switch format := string(bytes.ReplaceAll(raw, []byte{0}, nil)); format {
	case "csr", "csc", "coo", "bsr", "dia":
		return format, nil
	default:
		return "", fmt.Errorf("it is a .npz archive of the format %.40q, and not a matrix that scipy.sparse.save_npz wrote", format)
	}
}

func (f *reader) readShape() error {
	m, err := f.openMember("shape", "iu")
	if err != nil {
		return err
	}
	if m.count == 1 {
		f.rows, f.columns, f.isVector = m.nextIndex(math.MaxInt32+1), 1, true
		return m.err
	}
	if m.count != 2 {
		return m.errorf("it has %d sides, and a matrix has 2; reshape it before saving", m.count)
	}
	f.rows, f.columns = m.nextIndex(math.MaxInt32+1), m.nextIndex(math.MaxInt32+1)
	return m.err
}

// openIndices opens an array of whole numbers, of which there must be that many.
func (f *reader) openIndices(name string, count int64) (*member, error) {
	m, err := f.openMember(name, "iu")
	if err == nil && m.count != count {
		err = m.errorf("it has %d elements, where a %d × %d matrix of %d entries needs %d", m.count, f.rows, f.columns, f.values.count, count)
	}
	return m, err
}

func (f *reader) readVectorCoordinates() error {
	rows, err := f.openIndices("coords", f.values.count)
	if errors.Is(err, errNoMember) {
		rows, err = f.openIndices("col", f.values.count)
	}
	if err != nil {
		return err
	}
	err = f.eachValue(func(_ []int, value float64) { f.buffer.Add(int32(rows.nextIndex(f.rows)), 0, value) })
	return cmp.Or(rows.err, err)
}

func (f *reader) readCoordinates() error {
	if f.isVector {
		return f.readVectorCoordinates()
	}
	rows, columns, err := f.openCoordinates()
	if err != nil {
		return err
	}
	for range f.values.count {
		row, column, value := rows.nextIndex(f.rows), columns.nextIndex(f.columns), f.values.next()
		if rows.err != nil || columns.err != nil || f.values.err != nil {
			break
		}
		f.buffer.Add(int32(row), int32(column), value)
	}
	return cmp.Or(rows.err, columns.err, f.values.err)
}

// openCoordinates opens the row and column of each entry, which SciPy saves as two arrays or as the two rows of one.
func (f *reader) openCoordinates() (rows, columns *member, err error) {
	count := f.values.count
	rows, err = f.openIndices("coords", 2*count)
	if errors.Is(err, errNoMember) {
		rows, rowsErr := f.openIndices("row", count)
		columns, columnsErr := f.openIndices("col", count)
		return rows, columns, cmp.Or(rowsErr, columnsErr)
	}
	if err != nil {
		return nil, nil, err
	}
	if rows.Fortran || len(rows.Shape) != 2 || rows.Shape[0] != 2 {
		return nil, nil, rows.errorf("it should have two rows, in C order")
	}
	columns, err = f.openIndices("coords", 2*count)
	for err == nil && columns.done < count {
		columns.next()
		err = columns.err
	}
	return rows, columns, err
}

func (f *reader) readCompressed(byColumns bool) error {
	lines, length := f.rows, f.columns
	if byColumns {
		lines, length = length, lines
	}
	return f.eachCompressed(lines, length, f.values.count, func(line, place int32) error {
		if byColumns {
			line, place = place, line
		}
		f.buffer.Add(line, place, f.values.next())
		return f.values.err
	})
}

// eachCompressed calls use with the place of each of count entries. A line is a row in CSR, and a column in CSC.
func (f *reader) eachCompressed(lines, length, count int64, use func(line, place int32) error) error {
	starts, startsErr := f.openIndices("indptr", lines+1)
	places, placesErr := f.openIndices("indices", count)
	if err := cmp.Or(startsErr, placesErr); err != nil {
		return err
	}
	if first := starts.nextIndex(count + 1); first != 0 {
		return starts.errorf("it starts at %d, and not at 0", first)
	}
	for line := range int32(lines) {
		end := starts.nextIndex(count + 1)
		if starts.err != nil {
			return starts.err
		}
		if end < places.done {
			return starts.errorf("it falls from %d to %d at element %d (counting from 0)", places.done, end, line+1)
		}
		for places.done < end {
			place := int32(places.nextIndex(length))
			if places.err != nil {
				return places.err
			}
			if err := use(line, place); err != nil {
				return err
			}
		}
	}
	if places.done != count {
		return starts.errorf("it ends at %d, but there are %d entries", places.done, count)
	}
	return nil
}

// readBlocks reads compressed rows of blocks, which all have one shape.
func (f *reader) readBlocks() error {
	count, height, width := int64(f.values.Shape[0]), int64(f.values.Shape[1]), int64(f.values.Shape[2])
	if height == 0 || width == 0 || f.rows%height != 0 || f.columns%width != 0 {
		return f.values.errorf("blocks of %d × %d do not tile a matrix of %d × %d", height, width, f.rows, f.columns)
	}
	var corners [][2]int32
	err := f.eachCompressed(f.rows/height, f.columns/width, count, func(row, column int32) error {
		corners = append(corners, [2]int32{row * int32(height), column * int32(width)})
		return nil
	})
	if err != nil {
		return err
	}
	return f.eachValue(func(index []int, value float64) {
		corner := corners[index[0]]
		f.buffer.Add(corner[0]+int32(index[1]), corner[1]+int32(index[2]), value)
	})
}

// readDiagonals reads a row of values for each diagonal. Value j is in column j, and those outside the matrix are padding.
func (f *reader) readDiagonals() error {
	m, err := f.openIndices("offsets", int64(f.values.Shape[0]))
	if err != nil {
		return err
	}
	var offsets []float64
	for m.done < m.count && m.err == nil {
		offsets = append(offsets, m.next())
	}
	if m.err != nil {
		return m.err
	}
	return f.eachValue(func(index []int, value float64) {
		column := index[1]
		if row := float64(column) - offsets[index[0]]; row >= 0 && row < float64(f.rows) && int64(column) < f.columns {
			f.buffer.Add(int32(row), int32(column), value)
		}
	})
}

// eachValue gives each value with its index in its array, in whichever order that is stored.
func (f *reader) eachValue(use func(index []int, value float64)) error {
	m := f.values
	index := make([]int, len(m.Shape))
	for m.done < m.count && m.err == nil {
		use(index, m.next())
		for k := range index {
			axis := len(index) - 1 - k
			if m.Fortran {
				axis = k
			}
			if index[axis]++; index[axis] < m.Shape[axis] {
				break
			}
			index[axis] = 0
		}
	}
	return m.err
}
