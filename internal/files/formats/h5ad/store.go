package h5ad

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/pages"
	"github.com/nmlr-go/nmlr/internal/sparse"
)

// This file moves a matrix's numbers into a table, with some further columns joined after its own.

// pieceLength numbers stay in cache.
const pieceLength = 1 << 12

func (m *matrix) read(in *table.Input, joined [][]float64) error {
	width := m.columns + len(joined)
	switch {
	case m.rows == 0:
		return table.NoRowsError("it has no cells")
	case width == 0:
		return table.NoRowsError("it has no columns")
	case m.starts != nil:
		in.Table.Describe("sparse")
		return m.readSparse(in, joined)
	case len(joined) == 0:
		if h, ok := m.values.AsNpy(); ok {
			if used, err := in.UseInPlace(h, m.rows, m.columns); used {
				return err
			}
		}
	}
	if !in.FitsMemory(m.rows, width) {
		return m.spill(in, joined)
	}
	values := pages.Make[float64](m.rows * width)
	err := m.inParts(m.rows, func(from, to int) error {
		numbers := m.values.Reader(from)
		for i := from; i < to; i++ {
			row := values[i*width:]
			for j, column := range joined {
				row[m.columns+j] = column[i]
			}
			if err := cmp.Or(in.Context.Err(), numbers.Read(row[:m.columns])); err != nil {
				return err
			}
		}
		return nil
	})
	in.UseDense(m.rows, width, values)
	return err
}

// inParts shares some rows or columns among the processors, and returns the error of the earliest.
func (m *matrix) inParts(lines int, read func(from, to int) error) error {
	const mostParts = 8
	if m.values == nil || m.values.IsFiltered() || (m.indices != nil && m.indices.IsFiltered()) {
		return read(0, lines)
	}
	errs := make([]error, min(runtime.GOMAXPROCS(0), mostParts))
	each := lines/len(errs) + 1
	var group errgroup.Group
	for k := range errs {
		group.Go(func() error {
			errs[k] = read(min(k*each, lines), min((k+1)*each, lines))
			return nil
		})
	}
	_ = group.Wait()
	return cmp.Or(errs...)
}

func (m *matrix) spill(in *table.Input, joined [][]float64) error {
	buffer := in.NewRowBuffer(m.columns+len(joined), int64(m.rows))
	numbers, row := m.values.Reader(0), make([]float64, m.columns+len(joined))
	for i := range m.rows {
		for j, column := range joined {
			row[m.columns+j] = column[i]
		}
		if err := cmp.Or(in.Context.Err(), numbers.Read(row[:m.columns]), buffer.Add(row)); err != nil {
			return err
		}
	}
	return buffer.Finish()
}

// layOut returns the matrix as the file has it, so transposed if that is by columns, with only the joined entries filled in.
func (m *matrix) layOut(joined [][]float64) *sparse.CSR {
	count := int(m.values.Rows) + m.rows*len(joined)
	out := &sparse.CSR{Rows: m.rows, Cols: m.columns + len(joined), Columns: pages.Make[int32](count), Values: pages.Make[float64](count)}
	for line, start := range m.starts {
		if out.Starts = append(out.Starts, int(start)); !m.byColumns {
			out.Starts[line] += line * len(joined)
		}
	}
	if m.byColumns {
		out.Rows, out.Cols = out.Cols, out.Rows
	}
	for j, column := range joined {
		if m.byColumns {
			out.Starts = append(out.Starts, out.Starts[m.columns+j]+m.rows)
		}
		for i, value := range column {
			var place, index int
			if m.byColumns {
				place, index = out.Starts[m.columns+j]+i, i
			} else {
				place, index = out.Starts[i+1]-len(joined)+j, m.columns+j
			}
			out.Columns[place], out.Values[place] = int32(index), value
		}
	}
	return out
}

func (m *matrix) readSparse(in *table.Input, joined [][]float64) error {
	out, across := m.layOut(joined), m.columns
	if m.byColumns {
		across = m.rows
	}
	var isUntidy atomic.Bool
	err := m.inParts(len(m.starts)-1, func(from, to int) error {
		values, indices, piece := m.values.Reader(int(m.starts[from])), m.indices.Reader(int(m.starts[from])), make([]float64, pieceLength)
		for line := from; line < to; line++ {
			start, length, last := out.Starts[line], int(m.starts[line+1]-m.starts[line]), -1.0
			if err := cmp.Or(in.Context.Err(), values.Read(out.Values[start:start+length])); err != nil {
				return err
			}
			for some := range slices.Chunk(out.Columns[start:start+length], pieceLength) {
				if err := indices.Read(piece[:len(some)]); err != nil {
					return err
				}
				for k, index := range piece[:len(some)] {
					if !isIndex(index, across) {
						return fmt.Errorf("%.60q is damaged: it has the index %v on a side of %d", m.path, index, across)
					}
					if index <= last && !isUntidy.Load() {
						isUntidy.Store(true)
					}
					some[k], last = int32(index), index
				}
			}
		}
		return nil
	})
	if err == nil && isUntidy.Load() {
		out.Tidy()
	}
	if err == nil && m.byColumns {
		out, err = out.TransposedOn(in.Context, runtime.GOMAXPROCS(0))
	}
	if err == nil {
		in.UseSparse(out)
	}
	return err
}
