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

// scipyFile is such an archive being read.
type scipyFile struct {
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
	f := &scipyFile{Input: in, archive: archive}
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

func (f *scipyFile) readFormat() (string, error) {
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

func (f *scipyFile) readShape() error {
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
func (f *scipyFile) openIndices(name string, count int64) (*member, error) {
	m, err := f.openMember(name, "iu")
	if err == nil && m.count != count {
		err = m.errorf("it has %d elements, where a %d × %d matrix of %d entries needs %d", m.count, f.rows, f.columns, f.values.count, count)
	}
	return m, err
}

func (f *scipyFile) readVectorCoordinates() error {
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

func (f *scipyFile) readCoordinates() error {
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

// openCoordinates also knows SciPy's other way, of one array with the rows above the columns.
func (f *scipyFile) openCoordinates() (rows, columns *member, err error) {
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

func (f *scipyFile) readCompressed(byColumns bool) error {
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

// eachCompressed gives the places of so many entries, in compressed rows or columns. Either is a line here.
func (f *scipyFile) eachCompressed(lines, length, count int64, use func(line, place int32) error) error {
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
