package table

import "errors"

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

// ErrorAt marks err as being about entry (i, j).
func (t *Table) ErrorAt(i, j int, err error) error {
	cell := t.cellAt(i, j)
	cell.Err = err
	return cell
}

// cellAt finds entry (i, j) in the file.
func (t *Table) cellAt(i, j int) CellError {
	row, column := t.stored(i, j)
	if !t.IsArray() {
		return CellError{File: t.Name, Line: t.source.line(row), Column: t.source.column(column) + 1}
	}
	if t.source.fortran {
		row, column = column, row
	}
	return CellError{File: t.Name, Row: row + 1, Column: column + 1}
}

// ErrorAtFirst marks err as being about the first missing value.
func (m Missing) ErrorAtFirst(err error) error {
	cell := m.firstCell
	cell.Err = err
	return cell
}
