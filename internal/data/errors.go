package data

import (
	"errors"
	"fmt"
)

// The kinds of error that every layer above wraps. Package engine exports them, and says what each means.
var (
	ErrShape     = errors.New("bad shape")
	ErrNotFinite = errors.New("not finite")
	ErrTooLarge  = errors.New("too large")
	ErrNoData    = errors.New("not in the summary")
	ErrArgument  = errors.New("bad argument")
)

// EntryError names an entry of a matrix that is NaN or infinite. It wraps ErrNotFinite.
type EntryError struct {
	Matrix      string
	Value       float64
	Row, Column int
}

func (e EntryError) Error() string {
	return fmt.Sprintf("%v: %s has %v at row %d, column %d (counting from 0)", ErrNotFinite, e.Matrix, e.Value, e.Row, e.Column)
}

func (EntryError) Unwrap() error { return ErrNotFinite }
