package table

import (
	"slices"

	"github.com/nmlr-go/nmlr/internal/pages"
	"github.com/nmlr-go/nmlr/internal/sparse"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file stores a sparse table, and selects from it in time that follows its entries.

type compressedRows struct{ *sparse.CSR }

func (m compressedRows) read(dst linalg.Matrix, row, column int) error {
	for i := range dst.Rows {
		out := dst.Row(i)
		clear(out)
		columns, values := m.Row(row + i)
		k, _ := slices.BinarySearch(columns, int32(column))
		for ; k < len(columns) && int(columns[k]) < column+dst.Cols; k++ {
			out[int(columns[k])-column] = values[k]
		}
	}
	return nil
}

// lookUp fills dst entry by entry, since the span of a few scattered columns may be very wide.
func (v view) lookUp(dst linalg.Matrix, row, column int) {
	m := v.base.(compressedRows)
	for i := range dst.Rows {
		out := dst.Row(i)
		for j := range out {
			out[j] = m.At(v.stored(row+i, column+j))
		}
	}
}

// IsSparse reports whether only the nonzeros are stored.
func (v view) IsSparse() bool {
	_, ok := v.base.(compressedRows)
	return ok
}

// compressed returns a sparse view as a matrix. It copies no entry if the view is a run of whole rows.
func (v view) compressed() *sparse.CSR {
	stored := v.inFileOrder()
	m := v.base.(compressedRows).CSR
	switch rows, columns := stored.Dims(); {
	case columns < m.Cols || !isRun(stored.columnPicks) || !isRun(stored.rowPicks):
		m = stored.gather()
	case rows < m.Rows:
		first := 0
		if rows > 0 {
			first = stored.rowPicks[0]
		}
		m = sliceRows(m, first, first+rows)
	}
	if v.transposed {
		return m.Transposed()
	}
	return m
}

// sliceRows returns rows from ≤ i < to, which share their entries with m.
func sliceRows(m *sparse.CSR, from, to int) *sparse.CSR {
	starts, first, end := slices.Clone(m.Starts[from:to+1]), m.Starts[from], m.Starts[to]
	for i := range starts {
		starts[i] -= first
	}
	return &sparse.CSR{Rows: to - from, Cols: m.Cols, Starts: starts, Columns: m.Columns[first:end], Values: m.Values[first:end]}
}

// gather copies the entries of a view that is not transposed.
func (v view) gather() *sparse.CSR {
	rows, columns := v.Dims()
	m := &sparse.CSR{Rows: rows, Cols: columns, Starts: make([]int, rows+1)}
	v.EachEntry(func(i, _ int, _ float64) { m.Starts[i+1]++ })
	for i := range rows {
		m.Starts[i+1] += m.Starts[i]
	}
	m.Columns, m.Values = pages.Make[int32](m.Starts[rows])[:0], pages.Make[float64](m.Starts[rows])[:0]
	v.EachEntry(func(_, j int, value float64) {
		m.Columns, m.Values = append(m.Columns, int32(j)), append(m.Values, value)
	})
	if !slices.IsSorted(v.columnPicks) {
		m.Tidy()
	}
	return m
}

// EachEntry lists the stored entries of a sparse table, with no copy of them. Some may be zero.
// They come row by row, or column by column if the table is the transpose of what is stored.
func (v view) EachEntry(entry func(i, j int, value float64)) {
	if v.transposed {
		v.inFileOrder().EachEntry(func(i, j int, value float64) { entry(j, i, value) })
		return
	}
	m := v.base.(compressedRows)
	first, next := invertPicks(v.columnPicks, m.Cols)
	for i := range v.NumRows() {
		row := i
		if v.rowPicks != nil {
			row = v.rowPicks[i]
		}
		columns, values := m.Row(row)
		for k, column := range columns {
			if first == nil {
				entry(i, int(column), values[k])
				continue
			}
			for j := first[column]; j != unpicked; j = next[j] {
				entry(i, int(j), values[k])
			}
		}
	}
}

const unpicked = -1

// invertPicks returns the first place at which each of n items is picked, and for each place the next that has its item.
func invertPicks(picks []int, n int) (first, next []int32) {
	if picks == nil {
		return nil, nil
	}
	first, next = slices.Repeat([]int32{unpicked}, n), make([]int32, len(picks))
	for place, item := range slices.Backward(picks) {
		first[item], next[place] = int32(place), first[item]
	}
	return first, next
}
