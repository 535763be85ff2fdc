package table

import (
	"bufio"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/npy"
	"github.com/nmlr-go/nmlr/linalg"
)

// Layout is the shape and the names (or nil) of a matrix to write.
type Layout struct {
	NumRows, NumColumns int
	Rows, Columns       []string
	// Words, if set, are written in place of the numbers, which are places among them. A .npy cannot hold them.
	Words []string
}

// RowSource yields rows from ≤ i < to of a matrix.
type RowSource func(from, to int) (*mat.Dense, error)

// CheckName refuses a name that promises a format that Write does not write.
func CheckName(name string) error {
	if extension := strings.ToLower(filepath.Ext(name)); slices.Contains([]string{".xlsx", ".xls", ".ods", ".gz", ".zip", ".npz", ".json", ".h5", ".rds", ".mat"}, extension) {
		return fmt.Errorf("a matrix is written as .csv, .tsv, .npy or .parquet, not %s", extension)
	}
	return nil
}

// entriesPerBlock bounds what Write holds at once.
const entriesPerBlock = 1 << 18

// Write writes a matrix that `rows` yields in bands, so that it need not exist
// whole. The name chooses the format: .npy, .parquet, .tsv, or else CSV. Numbers read back
// to the same bits.
func Write(w io.Writer, name string, layout Layout, rows RowSource) error {
	out := bufio.NewWriterSize(w, 1<<16)
	text := &textWriter{out, layout, ','}
	writeHeader, writeRow := text.header, text.row
	switch strings.ToLower(filepath.Ext(name)) {
	case ".npy":
		writeHeader = func() error { return npy.WriteHeader(out, npy.Float64, layout.NumRows, layout.NumColumns) }
		writeRow = func(_ int, values []float64) error { return npy.WriteNumbers(out, values) }
	case ".parquet":
		if err := writeParquet(out, layout, rows); err != nil {
			return err
		}
		return out.Flush()
	case ".tsv":
		text.separator = '\t'
	}
	if err := writeHeader(); err != nil {
		return err
	}
	height := max(entriesPerBlock/max(layout.NumColumns, 1), 1)
	for from := 0; from < layout.NumRows; from += height {
		to := min(from+height, layout.NumRows)
		var block linalg.Matrix // A factor of rank 0 has rows, but no columns.
		if layout.NumColumns > 0 {
			dense, err := rows(from, to)
			if err != nil {
				return err
			}
			block = linalg.Matrix(dense.RawMatrix())
		}
		for i := from; i < to; i++ {
			if err := writeRow(i, block.Row(i-from)); err != nil {
				return err
			}
		}
	}
	return out.Flush()
}

// textWriter follows R's write.csv: quoted names, and an empty corner above the row names.
type textWriter struct {
	out       *bufio.Writer
	layout    Layout
	separator byte
}

func (w *textWriter) header() error {
	if w.layout.Columns == nil {
		return nil
	}
	var line []byte
	if w.layout.Rows != nil {
		line = append(appendName(line, ""), w.separator)
	}
	for _, name := range w.layout.Columns {
		line = append(appendName(line, name), w.separator)
	}
	return w.endLine(line)
}

func (w *textWriter) row(i int, values []float64) error {
	line := w.out.AvailableBuffer()
	if w.layout.Rows != nil {
		line = append(appendName(line, w.layout.Rows[i]), w.separator)
	}
	for _, value := range values {
		if w.layout.Words != nil {
			line = append(appendName(line, w.layout.Words[int(value)]), w.separator)
			continue
		}
		line = append(strconv.AppendFloat(line, value, 'g', -1, 64), w.separator)
	}
	return w.endLine(line)
}

// endLine writes a line whose last byte is a spare separator.
func (w *textWriter) endLine(line []byte) error {
	_, err := w.out.Write(append(line[:max(len(line)-1, 0)], '\n'))
	return err
}

func appendName(line []byte, name string) []byte {
	return append(append(append(line, '"'), strings.ReplaceAll(guardName(name), `"`, `""`)...), '"')
}
