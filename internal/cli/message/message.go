// Package message describes a warning or an error to a program, such as the Python and R packages,
// which must say it again in its own terms. See "Messages" in docs/command.md.
package message

import (
	"errors"
	"slices"
	"syscall"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// Kind says what a message is about.
type Kind string

// The kinds that only the command can tell. KindOf gives the others.
const (
	Warning      Kind = "warning"
	Usage        Kind = "usage"
	NotConverged Kind = "not_converged"
	Interrupted  Kind = "interrupted"
)

// KindOf returns the kind of an error from reading, solving or writing.
func KindOf(err error) Kind {
	for _, known := range []struct {
		err  error
		kind Kind
	}{
		{table.ErrMissing, "missing_value"},
		{engine.ErrNotFinite, "not_finite"},
		{engine.ErrTooLarge, "too_large"},
		{engine.ErrShape, "shape"},
		{engine.ErrArgument, "argument"},
		{engine.ErrNumerical, "numerical"},
		{engine.ErrNewerFile, "newer_file"},
		{engine.ErrFile, "bad_file"},
	} {
		if errors.Is(err, known.err) {
			return known.kind
		}
	}
	if errors.As(err, new(syscall.Errno)) {
		return "io"
	}
	return "input"
}

// Message is one warning or error.
type Message struct {
	Kind Kind `json:"kind"`
	// Text is what a person would have been told.
	Text string `json:"text"`
	// Flag is the first that the cause names, without its dashes. Advice does not count.
	Flag string `json:"flag,omitempty"`
	// File is the path of the file at fault, and FileFlag the flag that gave it.
	File     string `json:"file,omitempty"`
	FileFlag string `json:"file_flag,omitempty"`
	Place    *Place `json:"place,omitempty"`
	// Clauses are the text in pieces. The first is the cause.
	Clauses []Clause `json:"clauses"`
}

// Place is a cell of a file, counting from 1. A text file or a sheet has lines, and an array has rows.
type Place struct {
	Line   int `json:"line,omitempty"`
	Row    int `json:"row,omitempty"`
	Column int `json:"column"`
}

// Files has the paths that a command was given, by flag.
type Files map[string]string

// New describes a text.
func New(kind Kind, text string, files Files) Message {
	m := Message{Kind: kind, Text: text, Clauses: split(text, files)}
	cause := m.Clauses[0].Parts
	if i := slices.IndexFunc(cause, func(p Part) bool { return p.Flag != "" }); i >= 0 {
		m.Flag = cause[i].Flag
	}
	if i := slices.IndexFunc(cause, func(p Part) bool { return p.File != "" }); i >= 0 {
		m.FileFlag, m.File = cause[i].File, files[cause[i].File]
	}
	return m
}

// Locate adds the cell that err is about, if there is one.
func (m *Message) Locate(err error, files Files) {
	if cell, ok := errors.AsType[table.CellError](err); ok {
		m.File, m.FileFlag = cell.File, files.flagOf(cell.File)
		m.Place = &Place{Line: cell.Line, Row: cell.Row, Column: cell.Column}
	} else if entry, ok := errors.AsType[data.EntryError](err); ok {
		m.FileFlag = map[string]string{"X": "x", "Y": "y"}[entry.Matrix]
		m.File, m.Place = files[m.FileFlag], &Place{Row: entry.Row + 1, Column: entry.Column + 1}
	}
}

// flagOf returns the flag that gave a path: the first by name, if several did.
func (files Files) flagOf(path string) (first string) {
	for flag, given := range files {
		if given == path && (first == "" || flag < first) {
			first = flag
		}
	}
	return first
}
