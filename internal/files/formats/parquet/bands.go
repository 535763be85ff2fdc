package parquet

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"
	"sync"

	pq "github.com/nmlr-go/nmlr/internal/base/parquet"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// This file turns the columns into rows, a band at a time. It holds a page of each column, and never more than a row group.

// variable is a field that is being read as data. Its numbers start at that offset in a row.
type variable struct {
	table.Field
	pq.Column
	place, offset int
	// isList is false for a part in which a list has no type, being all nulls.
	isList bool
}

type bandReader struct {
	*source
	rows      *table.RowBuffer
	variables []variable
	ids       []variable
	idParts   [][]string
	// band has up to height rows of that width, in spare or in their final place. done counts the rows before it.
	band, spare         []float64
	height, width, done int
	// scratch has a tile of columns for each worker.
	scratch [][]float64
}

// tileWidth columns are decoded before any is copied, so that the band is written a cache line at a time.
const tileWidth = 8

func (s *source) readRows(fields []table.Field, ids, data []int) error {
	const bandEntries, fewestRows, mostEntries = 1 << 17, 64, 1 << 22
	// A claim of more cells than this for each byte is not given memory until they arrive.
	const trustedCellsPerByte = 16
	b := &bandReader{source: s, variables: make([]variable, len(data)), ids: make([]variable, len(ids)), idParts: make([][]string, len(ids))}
	for k, j := range data {
		b.variables[k] = variable{Field: fields[j], place: j, offset: b.width}
		if b.width += max(fields[j].Length, 1); fields[j].HoldsWords {
			b.variables[k].Word = s.in.Table.WordValues()
		}
	}
	for k, j := range ids {
		b.ids[k] = variable{Field: fields[j], place: j}
	}
	b.height = min(max(bandEntries/b.width, fewestRows), max(mostEntries/b.width, 1), int(s.rows))
	b.spare = make([]float64, b.height*b.width)
	for range min(runtime.GOMAXPROCS(0), (len(data)+tileWidth-1)/tileWidth) {
		b.scratch = append(b.scratch, make([]float64, tileWidth*b.height))
	}
	expected := s.rows
	if s.rows*int64(b.width) > trustedCellsPerByte*s.size {
		expected = 0
	}
	if len(ids) > 0 {
		s.in.Table.Rows = make([]string, 0, expected)
	}
	b.rows = s.in.NewRowBuffer(b.width, expected)
	if err := s.eachGroup(b.readGroup); err != nil {
		return err
	}
	return b.rows.Finish()
}

func (b *bandReader) eachColumn(do func(*variable) error) error {
	for _, list := range [][]variable{b.ids, b.variables} {
		for k := range list {
			if err := do(&list[k]); err != nil {
				return inColumn(list[k].Name, err)
			}
		}
	}
	return nil
}

func (b *bandReader) readGroup(file io.ReaderAt, p *part, group pq.RowGroup) error {
	err := b.eachColumn(func(v *variable) error {
		v.isList = p.Fields[v.place].IsList
		return v.Start(file, &p.Fields[v.place], group)
	})
	for left := int(group.Rows); left > 0 && err == nil; left -= b.height {
		err = b.readBand(min(left, b.height))
	}
	if err != nil {
		return err
	}
	return b.eachColumn((*variable).Finish)
}

func (b *bandReader) readBand(height int) error {
	b.band = b.rows.Room(height*b.width, b.spare)
	// Words are read by one goroutine, since the table numbers them as they come.
	errs := make([]error, len(b.scratch)+1)
	var workers sync.WaitGroup
	for w, scratch := range b.scratch {
		share := b.variables[w*len(b.variables)/len(b.scratch) : (w+1)*len(b.variables)/len(b.scratch)]
		workers.Go(func() { errs[w] = caught(func() error { return b.readNumbers(share, scratch, height) }) })
	}
	errs[len(b.scratch)] = caught(func() error { return b.readWords(height) })
	workers.Wait()
	if err := cmp.Or(b.in.Context.Err(), cmp.Or(errs...)); err != nil {
		return err
	}
	b.done += height
	return b.rows.Add(b.band)
}

// caught turns a panic, as a decompressor might have on damaged bytes, into an error.
func caught(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("it is damaged, and its decoder failed: %v", cause)
		}
	}()
	return work()
}

func (v *variable) isPlain() bool { return v.Length == 0 && !v.HoldsWords }

func (b *bandReader) readNumbers(share []variable, scratch []float64, height int) error {
	for len(share) > 0 {
		count := 0
		for ; count < min(tileWidth, len(share)) && share[count].isPlain(); count++ {
			if err := share[count].Numbers(scratch[count*height:][:height]); err != nil {
				return inColumn(share[count].Name, err)
			}
		}
		if count > 0 {
			b.place(scratch, share[0].offset, count, height)
		} else if share[0].Length > 0 {
			if err := b.readLists(&share[0], scratch, height); err != nil {
				return inColumn(share[0].Name, err)
			}
		}
		share = share[max(count, 1):]
	}
	return nil
}

// place copies so many columns, which lie end to end, into the band.
func (b *bandReader) place(columns []float64, offset, count, height int) {
	for i := range height {
		row := b.band[i*b.width+offset:][:count]
		for k := range row {
			row[k] = columns[k*height+i]
		}
	}
}

func (b *bandReader) readLists(v *variable, scratch []float64, height int) error {
	if !v.isList {
		nulls := slices.Repeat([]float64{math.NaN()}, v.Length)
		for i := range height {
			copy(b.band[i*b.width+v.offset:], nulls)
		}
		return v.Numbers(scratch[:height])
	}
	for i := range height {
		length, err := v.List(b.band[i*b.width+v.offset:][:v.Length])
		if err != nil {
			return err
		}
		if length >= 0 && length != v.Length {
			return fmt.Errorf("the list in row %d of the table has length %d, and the first has %d; %s", b.done+i+1, length, v.Length, b.adviseIgnoring(v.Name))
		}
	}
	return nil
}

func (b *bandReader) readWords(height int) error {
	var values []float64
	for k := range b.variables {
		if v := &b.variables[k]; v.HoldsWords {
			values = slices.Grow(values[:0], height)[:height]
			if err := v.Numbers(values); err != nil {
				return inColumn(v.Name, err)
			}
			b.place(values, v.offset, 1, height)
		}
	}
	if len(b.ids) == 0 {
		return nil
	}
	for k, texts := range b.idParts {
		b.idParts[k] = slices.Grow(texts[:0], height)[:height]
		if err := b.ids[k].Texts(b.idParts[k]); err != nil {
			return inColumn(b.ids[k].Name, err)
		}
	}
	return b.in.Table.AddRowNames(b.idParts)
}
