package table

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/alike"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/sparse"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file puts a dummy for each level in place of a category. A dense table is
// expanded as it is read, so one that is streamed stays so. See "Categories" in docs/input.md.

// Variable is a column of a file: a measurement or, if it has levels, a category.
type Variable struct {
	Name   string
	Levels []string
}

// ColumnNames returns the variable's name, or those of its dummies.
func (v Variable) ColumnNames() []string {
	if v.Levels == nil {
		return []string{v.Name}
	}
	names := make([]string, len(v.Levels))
	for k, level := range v.Levels {
		names[k] = v.Name + "=" + level
	}
	return names
}

// WithDummies returns the numbers of a table that has passed Check, with its categories expanded.
// There is a variable for each column. A category's levels are filled in if they are nil, and otherwise no other is allowed.
func (t *Table) WithDummies(ctx context.Context, variables []Variable) (*Table, error) {
	places := t.CategoryColumns()
	found, err := t.findLevels(ctx, places)
	if err != nil {
		return nil, err
	}
	expanded, out := dummies{source: t.view, starts: []int{0}, levelOf: make([][]int32, len(variables))}, &Table{Name: t.Name, Rows: t.Rows}
	for j := range variables {
		v := &variables[j]
		if k, isCategory := slices.BinarySearch(places, j); isCategory {
			if expanded.levelOf[j], err = t.code(j, v, found[k], out); err != nil {
				return nil, err
			}
		}
		out.Columns = append(out.Columns, v.ColumnNames()...)
		expanded.starts = append(expanded.starts, len(out.Columns))
	}
	switch {
	case len(places) == 0:
		out.view = t.view
	case t.IsSparse():
		out.base, err = expanded.compress()
	default:
		out.base = expanded
	}
	return out, err
}

// code returns the place of each row's level among the variable's. Any warning goes to out.
func (t *Table) code(j int, v *Variable, found category, out *Table) ([]int32, error) {
	if v.Levels == nil {
		v.Levels = found.names()
	}
	known := indexLevels(v.Levels)
	places, takenBy := make([]int32, len(found.levels)), map[int]string{}
	for _, k := range found.inOrder() {
		l := found.levels[k]
		place, seen := known.find(l)
		if known.isAmbiguous(l) {
			return nil, fmt.Errorf("%s: the model has several levels of %.40q that are the number %s; give the column as text, under that name", t.Place(l.firstRow, j), v.Name, l.name)
		}
		if !seen {
			return nil, fmt.Errorf("%s: the model has not seen the level %.40q of %.40q, only %s%s",
				t.Place(l.firstRow, j), l.spelling, v.Name, words.Some(v.Levels), alike.NearMatch(l.spelling, v.Levels))
		}
		if other, taken := takenBy[place]; taken && other != l.spelling && out.Warnings == nil {
			out.Warn("%.40q and %.40q are both taken as the model's level %.40q of %.40q", other, l.spelling, v.Levels[place], v.Name)
		}
		places[k], takenBy[place] = int32(place), l.spelling
	}
	for i, k := range found.levelOf {
		found.levelOf[i] = places[k]
	}
	return found.levelOf, nil
}

// dummies is the storage of an expanded table.
type dummies struct {
	source view
	// Column j of the source becomes those from starts[j] up to starts[j+1].
	starts []int
	// levelOf[j] has each row's level if column j is a category, and is otherwise nil.
	levelOf [][]int32
}

func (d dummies) Dims() (rows, columns int) {
	rows, _ = d.source.Dims()
	return rows, d.starts[len(d.starts)-1]
}

// sourceOf returns the column of the source that an expanded one comes from.
func (d dummies) sourceOf(column int) int {
	after, _ := slices.BinarySearch(d.starts, column+1)
	return after - 1
}

// entry returns where entry (i, j) of the source goes in the expanded row, and its value there.
func (d dummies) entry(i, j int, value float64) (column int, _ float64) {
	if d.levelOf[j] == nil {
		return d.starts[j], value
	}
	return d.starts[j] + int(d.levelOf[j][i]), 1
}

// read expands a band of rows at a time, so that the source's numbers take little memory beside dst.
func (d dummies) read(dst linalg.Matrix, row, column int) error {
	first := d.sourceOf(column)
	span := d.sourceOf(column+dst.Cols-1) - first + 1
	scratch := scratchPool.Get().(*linalg.Matrix)
	defer scratchPool.Put(scratch)
	for top := 0; top < dst.Rows; top += scratch.Rows {
		scratch.Resize(min(max(bandEntries/span, 1), dst.Rows-top), span)
		if err := d.source.ReadBlock(mat.NewDense(scratch.Rows, span, scratch.Data[:scratch.Rows*span]), row+top, first); err != nil {
			return err
		}
		for i := range scratch.Rows {
			out := dst.Row(top + i)
			clear(out)
			for k, value := range scratch.Row(i) {
				if at, value := d.entry(row+top+i, first+k, value); column <= at && at < column+dst.Cols {
					out[at-column] = value
				}
			}
		}
	}
	return nil
}

// compress expands a sparse source into a sparse matrix.
func (d dummies) compress() (storage, error) {
	source := d.source.compressed()
	rows, columns := d.Dims()
	m, err := sparse.FromEntries(rows, columns, func(entry func(i, j int, value float64)) {
		source.DoNonZero(func(i, j int, value float64) {
			if d.levelOf[j] == nil {
				entry(i, d.starts[j], value)
			}
		})
		// 0 is a level too, although it is not stored.
		for j, levels := range d.levelOf {
			for i, level := range levels {
				entry(i, d.starts[j]+int(level), 1)
			}
		}
	})
	return compressedRows{m}, err
}

// EachExpandedEntry is EachNonzero for a table that WithDummies returned. It takes no longer for a category than for any other column.
func (t *Table) EachExpandedEntry(ctx context.Context, visit func(i, j int, value float64)) error {
	d, isExpanded := t.base.(dummies)
	if !isExpanded {
		return t.EachNonzero(ctx, visit)
	}
	source := &Table{view: d.source}
	return source.eachValue(ctx, Indices(0, len(d.levelOf)), func(i, j int, value float64) error {
		if j, value = d.entry(i, j, value); value != 0 {
			visit(i, j, value)
		}
		return nil
	})
}
