package table

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file is what a file format plugs into. Package formats lists the formats.

// Format is a kind of file that can be read as a table.
type Format struct {
	// Sniff reports whether the file is of this kind, by the input's Path, StartsWith, ZipHas, FirstLine or Preview.
	Sniff func(*Input) bool
	// Open reads the input's Contents, Lines, RandomAccess or Zip, and gives the numbers to NewRowBuffer, NewEntryBuffer
	// or ReadRecords. It sets any names and calls Describe on the table, as the file lays it out; the caller transposes.
	Open func(*Input) error
	// Companions, if set, returns the other files that Open would read along with the one at a path.
	Companions func(path string) []string
}

// Input is a file being read into a table.
type Input struct {
	Context context.Context
	// Options are the user's, and whatever the file has declared so far.
	Options Options
	Table   *Table
	// Contents are the file's bytes, from inside any compression or archive.
	Contents *bufio.Reader
	// Packing is the innermost compression or archive, such as "gzip", or "" if there is none.
	Packing string
	// Size is that of a regular file, and otherwise 0. done counts the bytes read from it.
	Size     int64
	done     atomic.Int64
	IsFolder bool
	// OnSize, if set, is called by a format that declares its rows and columns, before it stores any number.
	OnSize func(in *Input, rows, columns int)

	formats []Format
	reader  io.Reader
	file    *os.File
	ahead   *readAhead
	// opened describes a regular file as it was before any of it was read.
	opened fs.FileInfo
	views  sharedViews
	// expected are the names that the variables should have, if they are known.
	expected []string
	// sep is a text file's separator, and 0 for a sheet.
	sep scan.Separator
	// oriented says that the table has been turned to have its samples in rows, if it needed to be.
	oriented bool
}

// ErrNoRows matches the error for a file that is empty, or only a header.
var ErrNoRows = errors.New("no rows")

// NoRowsError is a message that matches ErrNoRows.
type NoRowsError string

func (e NoRowsError) Error() string { return string(e) }

func (NoRowsError) Unwrap() error { return ErrNoRows }

// Open reads a file as the first of the formats that recognises it. If expected has
// the names of its variables, a first row that spells them is the header, even if they are numbers.
func Open(ctx context.Context, path string, opts Options, expected []string, formats []Format) (*Table, error) {
	in := &Input{Context: ctx, Options: opts, expected: expected, formats: formats, reader: opts.Contents, Table: &Table{Name: path, opts: opts}}
	err := opts.Check()
	if err == nil {
		err = in.use(path[:len(path)-len(opts.Part)], (*Input).ReadTable)
	}
	if pathError, ok := errors.AsType[*fs.PathError](err); ok && pathError.Path == path {
		err = pathError.Err
	}
	if err != nil {
		in.Table.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if in.Table.Streamed() {
		in.Table.Describe("streamed")
	}
	return in.Table, nil
}

// use opens the file, unless its bytes were supplied, and closes it after read, unless the table has taken it over.
func (in *Input) use(path string, read func(*Input) error) (err error) {
	if in.reader == nil {
		if in.file, err = os.Open(path); err != nil {
			return err
		}
		defer func() { _ = in.file.Close() }() // A nil file only returns an error.
		in.reader = in.file
		stat, err := in.file.Stat()
		if err == nil && stat.Mode().IsRegular() {
			in.opened, in.Size = stat, stat.Size()
		}
		in.IsFolder = err == nil && stat.IsDir()
	}
	in.Contents = bufio.NewReaderSize(watchedFile{in}, scan.ReadBufferBytes)
	defer func() {
		if in.ahead != nil {
			in.ahead.stop()
		}
	}()
	return read(in)
}

// ReadPart reads another file into the same table, for a format that is spread over several.
func (in *Input) ReadPart(folder, name string, read func(*Input) error) error {
	part := &Input{Context: in.Context, Options: in.Options, Table: in.Table, OnSize: in.OnSize, formats: in.formats}
	if err := part.use(filepath.Join(folder, name), read); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	in.oriented = in.oriented || part.oriented
	return nil
}

// ReadTable reads the contents, and then turns the table if its samples are in columns.
func (in *Input) ReadTable() error {
	if err := in.ReadContents(); err != nil || in.oriented {
		return err
	}
	if in.oriented = true; in.Options.Transpose {
		return in.Table.Transpose()
	}
	return nil
}

// ReadContents hands the contents to the first format that recognises them.
func (in *Input) ReadContents() error {
	if in.Packing != "" {
		in.Table.Describe(in.Packing)
	}
	for _, format := range in.formats {
		if format.Sniff(in) {
			return format.Open(in)
		}
	}
	return errors.New("it is of no format that can be read")
}

// SetSamplesInColumns overrides the options, for a format that knows which way its samples lie.
func (in *Input) SetSamplesInColumns(inColumns bool) {
	in.Options.Transpose, in.Table.opts.Transpose = inColumns, inColumns
}

// StoreByColumns says that the numbers come a column at a time, so each row that is stored is one of the file's columns.
func (in *Input) StoreByColumns() { in.Table.transposed, in.Table.source.byColumns = true, true }
