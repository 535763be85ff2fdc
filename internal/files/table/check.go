package table

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file finds the missing values and bad cells of a table, and says where in the file
// they are. See "A missing value" in docs/input.md.

// sourceMap maps a stored entry back to its line and column in a text file or a sheet.
type sourceMap struct {
	// jumps has an entry wherever a row's line is not one more than the last row's.
	jumps       []lineOfRow
	firstColumn int
	// columns has the file's column for each stored one. If it is nil, they run on from firstColumn.
	columns []int
	// byColumns says that each stored row is a column of the file's matrix, as in Fortran order.
	byColumns bool
	// sampleLines has the line of each row of a sparse file that has a sample to a line.
	sampleLines []int
}

type lineOfRow struct{ row, line int }

func (p *sourceMap) note(row, line int) {
	if len(p.jumps) == 0 || p.line(row) != line {
		p.jumps = append(p.jumps, lineOfRow{row, line})
	}
}

func (p *sourceMap) line(row int) int {
	jump := p.jumps[sort.Search(len(p.jumps), func(i int) bool { return p.jumps[i].row > row })-1]
	return jump.line + row - jump.row
}

func (p *sourceMap) column(stored int) int {
	if p.columns != nil {
		return p.columns[stored]
	}
	return p.firstColumn + stored
}

// fileColumn returns the column of the file that holds variable k or, with the samples in columns, sample k.
func (t *Table) fileColumn(k int) int {
	var row, column int
	if t.opts.Transpose {
		row, column = t.stored(k, 0)
	} else {
		row, column = t.stored(0, k)
	}
	if t.source.byColumns {
		return row
	}
	return t.source.column(column)
}

// Place says where entry (i, j) is in the file.
func (t *Table) Place(i, j int) string {
	cell := t.cellAt(i, j)
	if t.source.sampleLines != nil && !t.transposed {
		return fmt.Sprintf("%s: line %d, %s", t.Name, t.source.sampleLines[cell.Row-1], t.VariableName(j))
	}
	if t.OtherColumns != "" && t.Columns != nil { // Some of its columns have no position in the file.
		return fmt.Sprintf("%s: row %d, column %.40q", t.Name, cell.Row, t.Columns[j])
	}
	if t.IsArray() && t.source.columns != nil && t.Columns != nil {
		return fmt.Sprintf("%s: row %d, column %d (%.40q)", t.Name, cell.Row, cell.Column, t.Columns[j])
	}
	if t.IsArray() {
		return fmt.Sprintf("%s: row %d, column %d (counting from 1)", t.Name, cell.Row, cell.Column)
	}
	place := fmt.Sprintf("%s: line %d, column %d", t.Name, cell.Line, cell.Column)
	if t.Columns != nil {
		place += fmt.Sprintf(" (%.40q)", t.Columns[j])
	}
	return place
}

// Missing counts a table's missing values.
type Missing struct {
	Count int
	// Rows are those that have any, ascending. First is the place of the first.
	Rows  []int
	First string
	// EmptyRows are those of the Rows that have no value at all.
	EmptyRows []int
	// EmptyColumns are the variables that have no value at all, ascending.
	EmptyColumns []int
	firstCell    CellError
}

// Check returns the missing values, or an error for the first cell that is neither a number nor missing.
func (t *Table) Check(ctx context.Context) (missing Missing, err error) {
	if !t.mayBeNonFinite {
		return missing, nil
	}
	var missingInRow, missingInColumn []int
	note := func(i, j int, value float64) {
		if err == nil && !isFinite(value) && !t.isLevel(value, j) {
			if err = t.count(&missing, value, i, j); err != nil {
				err = t.ErrorAt(i, j, err)
			}
			if missingInRow == nil {
				missingInRow, missingInColumn = make([]int, t.NumRows()), make([]int, t.NumColumns())
			}
			missingInRow[i]++
			missingInColumn[j]++
		}
	}
	if t.IsSparse() {
		t.EachEntry(note)
	} else {
		err = t.inFileOrder().eachBand(ctx, func(from int, band linalg.Matrix) error {
			if surelyFinite(band.Data) {
				return nil
			}
			for k := nextNonFinite(band.Data, 0); k < len(band.Data); k = nextNonFinite(band.Data, k+1) {
				i, j := from+k/band.Cols, k%band.Cols
				if t.transposed {
					i, j = j, i
				}
				note(i, j, band.Data[k])
			}
			return err
		})
	}
	for row, count := range missingInRow {
		if count > 0 {
			missing.Rows = append(missing.Rows, row)
		}
		if count == t.NumColumns() {
			missing.EmptyRows = append(missing.EmptyRows, row)
		}
	}
	for column, count := range missingInColumn {
		if count == t.NumRows() {
			missing.EmptyColumns = append(missing.EmptyColumns, column)
		}
	}
	return missing, err
}

// nextNonFinite returns the first place from k on whose value is not finite, or else the length.
func nextNonFinite(values []float64, k int) int {
	// A sum of four passes over most of the values at a quarter of the tests.
	for ; k+4 <= len(values); k += 4 {
		if v := values[k : k+4]; !isFinite((v[0]+v[1])+(v[2]+v[3])) && slices.ContainsFunc(v, isNotFinite) {
			break
		}
	}
	for k < len(values) && isFinite(values[k]) {
		k++
	}
	return k
}

func isNotFinite(x float64) bool { return !isFinite(x) }

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// surelyFinite is as fast as memory, since a NaN or an infinity carries through a sum of
// squares. It is also false for finite values so large that the sum overflows.
func surelyFinite(values []float64) bool { return isFinite(dense.Dot(values, values)) }

// count adds an entry that is not finite to the missing ones, unless it is something worse.
func (t *Table) count(missing *Missing, value float64, i, j int) error {
	switch cell, isText := t.texts.find(value); {
	case !isText || cell.cause == nil:
	case cell.text != "":
		return fmt.Errorf("%s: %.40q %w%s", t.Place(i, j), cell.text, cell.cause, t.hint(cell.cause, i, j)+t.adviseCode(cell, j))
	case t.IsCategory(j):
		return fmt.Errorf("%s: the word is too long for a level, or there are more than %d of them; leave the column out with %s", t.Place(i, j), mostLevels, t.Flag("ignore"))
	default:
		return fmt.Errorf("%s: the cell %w%s", t.Place(i, j), cell.cause, t.hint(cell.cause, i, j))
	}
	if math.IsInf(value, 0) {
		return fmt.Errorf("%s: the value is %v", t.Place(i, j), value)
	}
	missing.Count++
	if missing.Count == 1 {
		missing.First, missing.firstCell = t.Place(i, j), t.cellAt(i, j)
	}
	return nil
}

func (t *Table) hint(cause error, i, j int) string {
	rows, columns := t.Dims()
	// The cell under this one in the file is the next sample's or, in a transposed file, the next variable's.
	var argument string
	var wordsBelow bool
	if t.opts.Transpose {
		argument, wordsBelow = t.ColumnArgument(i), j+1 < columns && !isFinite(t.At(i, j+1))
	} else {
		argument, wordsBelow = t.ColumnArgument(j), i+1 < rows && !isFinite(t.At(i+1, j))
	}
	switch row, column := t.stored(i, j); {
	case errors.Is(cause, scan.ErrAmbiguousMark):
		return fmt.Sprintf("; say which is the decimal mark with %s . or %[1]s ,", t.Flag("decimal"))
	case !errors.Is(cause, scan.ErrNotNumber):
	case t.source.column(column) == 0 && row > 0:
		return fmt.Sprintf("; if this column holds row names, use %s yes", t.Flag("row-names"))
	case wordsBelow && t.chosenAsResponses:
		return "; a response must hold plain numbers"
	case wordsBelow:
		return fmt.Sprintf("; the column must hold plain numbers, or be left out with %s %s%s", t.Flag("ignore"), argument, t.ifCategorical(", or be named in --categorical"))
	case row == 0 && t.Columns != nil:
		return fmt.Sprintf("; if the header has more than one line, pass over all but the last with %s", t.Flag("skip"))
	case row == 0:
		return fmt.Sprintf("; if this line is a header, use %s yes", t.Flag("header"))
	}
	return ""
}
