package table

import (
	"fmt"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/internal/pages"
	"github.com/nmlr-go/nmlr/internal/sparse"
)

// This file collects the entries of a sparse file into compressed rows. See "Sparse files" in docs/file-kinds.md.

const (
	// mostEmpty is how far a side may exceed the number of entries. An empty row or column takes memory
	// but no room in the file, so this bounds what a header alone can cost. Hashed features need that many.
	mostEmpty = 1 << 24
	// Room is made for at most entryGrowth times the entries read so far, in case the header's count
	// is false. The last step is to that count exactly, so growing wastes an eighth at most.
	entryGrowth = 8
	// firstEntries get room before any has been read.
	firstEntries = 1 << 16
)

// EntryBuffer collects entries with a sample to a row, whichever way the file has them. Those
// that come sample by sample are already in place. Others take as much memory again to sort.
type EntryBuffer struct {
	table *Table
	// turned says that the file's columns are the samples.
	turned bool
	// IsBoolean says that an entry which is true twice is still 1.
	IsBoolean bool
	// most is how many entries the header leads us to expect.
	most   int
	matrix sparse.CSR
	// runs gives the entries' rows while they ascend, and rows does after that.
	runs []rowRun
	rows []int32
}

// rowRun is some consecutive entries of one row.
type rowRun struct {
	row    int32
	length int
}

// NewEntryBuffer checks the size that a header claims, and allocates nothing for it.
func (in *Input) NewEntryBuffer(rows, columns, entries int64) (*EntryBuffer, error) {
	const entryBytes = 8
	switch side := max(rows, columns); {
	case rows == 0:
		return nil, NoRowsError("it is a matrix of no rows")
	case columns == 0:
		return nil, NoRowsError("it is a matrix of no columns")
	case side > math.MaxInt32:
		return nil, fmt.Errorf("its size of %d × %d is beyond the limit of %d on a side", rows, columns, math.MaxInt32)
	case entries > math.MaxInt/entryBytes:
		return nil, fmt.Errorf("it claims %d entries, which is more than memory can hold", entries)
	case side-entries > mostEmpty:
		return nil, fmt.Errorf("it claims a size of %d × %d for only %d entries; a side may exceed the entries by %d at most", rows, columns, entries, mostEmpty)
	}
	if in.Options.Transpose {
		rows, columns = columns, rows
	}
	return &EntryBuffer{table: in.Table, turned: in.Options.Transpose, most: int(entries), matrix: sparse.CSR{Rows: int(rows), Cols: int(columns)}}, nil
}

// Add takes an entry of the file, counting from 0. The caller has checked its place, and the count.
func (b *EntryBuffer) Add(row, column int32, value float64) {
	if value == 0 {
		return
	}
	if b.turned {
		row, column = column, row
	}
	m := &b.matrix
	if len(m.Values) == cap(m.Values) {
		b.grow()
	}
	m.Columns, m.Values = append(m.Columns, column), append(m.Values, value)
	switch last := len(b.runs) - 1; {
	case b.rows != nil:
		b.rows = append(b.rows, row)
	case last >= 0 && row == b.runs[last].row:
		b.runs[last].length++
	case last < 0 || row > b.runs[last].row:
		b.runs = append(b.runs, rowRun{row, 1})
	default:
		b.spellOutRuns()
		b.rows = append(b.rows, row)
	}
}

func (b *EntryBuffer) grow() {
	m, room := &b.matrix, b.most
	for room > firstEntries && room/entryGrowth > len(m.Values) {
		room /= entryGrowth
	}
	m.Columns, m.Values = withRoom(m.Columns, room), withRoom(m.Values, room)
	if b.rows != nil {
		b.rows = withRoom(b.rows, room)
	}
}

func withRoom[T int32 | float64](items []T, room int) []T {
	return append(pages.Make[T](room)[:0], items...)
}

func (b *EntryBuffer) spellOutRuns() {
	b.rows = withRoom[int32](nil, cap(b.matrix.Values))
	for _, run := range b.runs {
		for range run.length {
			b.rows = append(b.rows, run.row)
		}
	}
	b.runs = nil
}

// Finish gives the table its storage.
func (b *EntryBuffer) Finish() {
	m := b.matrix
	m.Starts = make([]int, m.Rows+1)
	for _, run := range b.runs {
		m.Starts[run.row+1] = run.length
	}
	for _, row := range b.rows {
		m.Starts[row+1]++
	}
	for i := range m.Rows {
		m.Starts[i+1] += m.Starts[i]
	}
	if b.rows != nil {
		sortByRow(&m, b.rows)
	}
	m.Tidy()
	for k := 0; b.IsBoolean && k < len(m.Values); k++ {
		m.Values[k] = 1
	}
	t := b.table
	t.base, t.mayBeNonFinite = compressedRows{&m}, !surelyFinite(m.Values)
	t.transposed, t.source.byColumns = b.turned, b.turned
}

// sortByRow moves each entry to its row, and keeps their order within it.
func sortByRow(m *sparse.CSR, rows []int32) {
	spare, next := m.Values, slices.Clone(m.Starts)
	m.Values = pages.Make[float64](len(spare))
	for k, row := range rows {
		// Each column index is parked in its value's old place, which spares a second array of indices.
		m.Values[next[row]], spare[k] = spare[k], float64(m.Columns[k])
		next[row]++
	}
	copy(next, m.Starts)
	for k, row := range rows {
		m.Columns[next[row]] = int32(spare[k])
		next[row]++
	}
}
