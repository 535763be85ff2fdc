package parquet

import (
	"encoding/binary"
	"io"
	"math"
)

// Heading is a column to write, of float64 or of strings.
type Heading struct {
	Name   string
	IsText bool
}

func (h Heading) physical() int64 {
	if h.IsText {
		return typeBytes
	}
	return typeDouble
}

// Writer writes a file with no nulls and no compression, which gains little on fitted numbers.
// Give it each column of a row group in turn. An error is kept until Close.
type Writer struct {
	out      io.Writer
	headings []Heading
	groups   []RowGroup
	offset   int64
	page     []byte
	err      error
}

// NewWriter starts a file.
func NewWriter(out io.Writer, headings []Heading) *Writer {
	w := &Writer{out: out, headings: headings}
	w.write([]byte(Magic))
	return w
}

func (w *Writer) write(p []byte) {
	if w.offset += int64(len(p)); w.err == nil {
		_, w.err = w.out.Write(p)
	}
}

// StartGroup starts a row group. Each of its columns is one page, so it must have well under 2 GB.
func (w *Writer) StartGroup(rows int) { w.groups = append(w.groups, RowGroup{Rows: int64(rows)}) }

// Numbers writes the next column, given the value in each of the group's rows.
func (w *Writer) Numbers(at func(row int) float64) {
	w.column(func(row int) { w.page = binary.LittleEndian.AppendUint64(w.page, math.Float64bits(at(row))) })
}

// Texts is Numbers for a column of strings.
func (w *Writer) Texts(at func(row int) string) {
	w.column(func(row int) {
		text := at(row)
		w.page = append(binary.LittleEndian.AppendUint32(w.page, uint32(len(text))), text...)
	})
}

func (w *Writer) column(appendValue func(row int)) {
	group := &w.groups[len(w.groups)-1]
	w.page = w.page[:0]
	for row := range int(group.Rows) {
		appendValue(row)
	}
	var t thriftWriter
	t.integer(1, thriftI32, dataPage)
	t.integer(2, thriftI32, int64(len(w.page)))
	t.integer(3, thriftI32, int64(len(w.page)))
	t.field(5, thriftStruct)
	for i, value := range []int64{group.Rows, encodingPlain, encodingRuns, encodingRuns} {
		t.integer(int64(i+1), thriftI32, value)
	}
	t.end()
	t.end()
	group.chunks = append(group.chunks, chunk{start: w.offset, size: int64(len(t.out) + len(w.page)), entries: group.Rows})
	w.write(t.out)
	w.write(w.page)
}

// Close writes the footer, with pandas' description of the frame unless that is empty.
func (w *Writer) Close(pandas string) error {
	var t thriftWriter
	t.integer(1, thriftI32, 1)
	t.schema(w.headings)
	var rows int64
	for _, g := range w.groups {
		rows += g.Rows
	}
	t.integer(3, thriftI64, rows)
	t.list(4, thriftStruct, len(w.groups))
	for _, g := range w.groups {
		t.rowGroup(g, w.headings)
	}
	if pandas != "" {
		t.list(5, thriftStruct, 1)
		t.text(1, "pandas")
		t.text(2, pandas)
		t.end()
	}
	t.text(6, "nmlr")
	t.end()
	w.write(append(binary.LittleEndian.AppendUint32(t.out, uint32(len(t.out))), Magic...))
	return w.err
}

func (w *thriftWriter) schema(headings []Heading) {
	const convertedUTF8 = 0
	w.list(2, thriftStruct, 1+len(headings))
	w.text(4, "schema")
	w.integer(5, thriftI32, int64(len(headings)))
	w.end()
	for _, h := range headings {
		w.integer(1, thriftI32, h.physical())
		w.integer(3, thriftI32, required)
		w.text(4, h.Name)
		if h.IsText {
			w.integer(6, thriftI32, convertedUTF8)
		}
		w.end()
	}
}

func (w *thriftWriter) rowGroup(g RowGroup, headings []Heading) {
	var size int64
	w.list(1, thriftStruct, len(g.chunks))
	for j, c := range g.chunks {
		size += c.size
		w.integer(2, thriftI64, 0)
		w.field(3, thriftStruct)
		w.integer(1, thriftI32, headings[j].physical())
		w.list(2, thriftI32, 1)
		w.out = binary.AppendVarint(w.out, encodingPlain)
		w.list(3, thriftBinary, 1)
		w.textItem(headings[j].Name)
		w.integer(4, thriftI32, codecNone)
		w.integer(5, thriftI64, c.entries)
		w.integer(6, thriftI64, c.size)
		w.integer(7, thriftI64, c.size)
		w.integer(9, thriftI64, c.start)
		w.end()
		w.end()
	}
	w.integer(2, thriftI64, size)
	w.integer(3, thriftI64, g.Rows)
	w.end()
}
