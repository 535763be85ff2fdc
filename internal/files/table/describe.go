package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// This file has the parts of messages: where a cell, sample or variable is in the file, and which flags to advise.

// IsArray reports whether the table came from an array or a sparse file, whose rows are not lines.
func (t *Table) IsArray() bool { return t.source.jumps == nil }

// IsKept reports whether Options.Keep lists the file's column that holds a sample of a transposed table.
func (t *Table) IsKept(sample int) bool { return slices.Contains(t.kept, t.fileColumn(sample)) }

// ColumnArgument returns what to type, after a flag such as --ignore, for the
// file's column that holds variable k or, with the samples in columns, sample k.
func (t *Table) ColumnArgument(k int) string {
	if t.opts.Transpose {
		return columnArgument(t.Rows, k, t.fileColumn(k))
	}
	return columnArgument(t.Columns, k, t.fileColumn(k))
}

// ColumnsFlag returns one of this file's flags, followed by the ColumnArgument of each place.
func (t *Table) ColumnsFlag(flag string, places []int) string {
	var arguments []string
	for _, k := range places {
		arguments = append(arguments, t.ColumnArgument(k))
	}
	return t.Flag(flag) + " " + strings.Join(arguments, ",")
}

// HeaderFlags returns the flags that make a header of some samples, if they are the first lines of data. Otherwise it returns "".
func (t *Table) HeaderFlags(samples []int) string {
	if t.IsArray() || t.opts.Transpose {
		return ""
	}
	for _, i := range samples {
		if row, _ := t.stored(i, 0); row >= len(samples) {
			return ""
		}
	}
	flags := t.Flag("header") + " yes"
	if above := t.source.line(len(samples)-1) - 1; above > 0 {
		flags = fmt.Sprintf("%s %d %s", t.Flag("skip"), above, flags)
	}
	return flags
}

// SampleName returns a sample's name for a message, or else where it is in the file.
func (t *Table) SampleName(i int) string {
	row, column := t.stored(i, 0)
	switch {
	case t.Rows != nil:
		return fmt.Sprintf("%.40q", t.Rows[i])
	case t.opts.Transpose:
		return fmt.Sprintf("column %d", t.fileColumn(i)+1)
	case !t.IsArray():
		return fmt.Sprintf("line %d", t.source.line(row))
	case t.source.byColumns:
		row = column
	}
	return fmt.Sprintf("row %d", row+1)
}

// VariableName returns a variable's name for a message, or else where it is in the file.
func (t *Table) VariableName(j int) string {
	switch {
	case t.Columns != nil:
		return fmt.Sprintf("%.40q", t.Columns[j])
	case t.opts.Transpose:
		return fmt.Sprintf("row %d", j+1)
	}
	return fmt.Sprintf("column %d", t.fileColumn(j)+1)
}

// ErrMissing reports a missing value where none can be taken.
var ErrMissing = errors.New("the value is missing")

// CellError is an error about one cell of a file.
type CellError struct {
	File string
	// Line is set for text or a sheet, and Row for an array. They count from 1, as Column does.
	Line, Row, Column int
	// Err's text includes the place.
	Err error
}

func (e CellError) Error() string { return e.Err.Error() }

func (e CellError) Unwrap() error { return e.Err }

func (e CellError) with(err error) error {
	e.Err = err
	return e
}

// ErrorAt marks err as being about entry (i, j).
func (t *Table) ErrorAt(i, j int, err error) error { return t.cellAt(i, j).with(err) }

// ErrorAtFirst marks err as being about the first missing value.
func (m Missing) ErrorAtFirst(err error) error { return m.firstCell.with(err) }

// cellAt finds entry (i, j) in the file.
func (t *Table) cellAt(i, j int) CellError {
	row, column := t.stored(i, j)
	if !t.IsArray() {
		return CellError{File: t.Name, Line: t.source.line(row), Column: t.source.column(column) + 1}
	}
	if t.source.byColumns {
		row, column = column, row
	}
	return CellError{File: t.Name, Row: row + 1, Column: t.source.column(column) + 1}
}

// AsResponses marks the table's columns as chosen to be responses, so that no message advises leaving one out or making it a category.
func (t *Table) AsResponses() *Table {
	t.chosenAsResponses = true
	return t
}

// ifCategorical returns advice to make a column a category, unless none of the file's can be one.
func (t *Table) ifCategorical(advice string) string {
	if t.opts.NumbersOnly {
		return ""
	}
	return advice
}

// adviseFirstColumnAsCategory covers a column that has no name, which positions pass over while it names the rows.
func (t *Table) adviseFirstColumnAsCategory() string {
	flags := t.Flag("row-names") + " no"
	if !t.opts.WordsAreLevels {
		flags += " --categorical 1"
	}
	return t.ifCategorical("; if it is a category, name it in --categorical, or if it has no name, use " + flags)
}

// AdviseTurning says which way the samples seem to lie, given that it is not the way they were read.
func (t *Table) AdviseTurning() string {
	if t.SamplesInColumns() {
		return "in rows: use " + t.Flag("transpose") + "=false"
	}
	return "in columns: use " + t.Flag("transpose")
}
