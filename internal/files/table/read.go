package table

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/nmlr-go/nmlr/internal/base/npy"
	"github.com/nmlr-go/nmlr/internal/files/pattern"
)

// This file opens a file, and decides its format from its first bytes. See docs/input.md.

// Limits, far above real use, that make a damaged or hostile file fail quickly.
const (
	maxLineBytes = 1 << 28
	maxColumns   = 10_000_000
	maxNameBytes = 1000
	// Past bombAllowance bytes, compressed data may not have expanded more than
	// bombRatio times. Numbers compress about 3 times, and sparse genotypes up to 100.
	bombAllowance, bombRatio = 32 << 20, 400
)

const (
	// readBufferBytes makes system calls rare, and stays in cache.
	readBufferBytes = 1 << 16
	// longestRead keeps progress reports and cancellation prompt.
	longestRead = 1 << 24
)

// ErrNoRows matches the error for a file that is empty, or only a header.
var ErrNoRows = errors.New("no rows")

type noRows string

func (e noRows) Error() string { return string(e) }

func (noRows) Unwrap() error { return ErrNoRows }

// Read reads delimited text, .npy, .xlsx, Matrix Market or SciPy's .npz, gzipped or not, and tells
// them apart by their contents. A folder is read as 10x's. Close the table when it is no longer needed.
func Read(ctx context.Context, path string, opts Options) (*Table, error) {
	return ReadExpecting(ctx, path, opts, nil)
}

// ReadExpecting is Read for a file whose variables should have those names.
// A first row that spells them is the header, even if they are numbers.
func ReadExpecting(ctx context.Context, path string, opts Options, names []string) (*Table, error) {
	in := &input{ctx: ctx, opts: opts, expected: names, reader: opts.Contents, table: &Table{Name: path, opts: opts}}
	err := opts.Check()
	if in.reader == nil && err == nil {
		err = in.open(path)
	}
	switch {
	case err != nil:
	case in.isFolder:
		err = in.readFolder(path)
	default:
		err = in.readFile()
	}
	in.close()
	if pathError, ok := errors.AsType[*fs.PathError](err); ok && pathError.Path == path {
		err = pathError.Err
	}
	if err != nil {
		in.table.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if in.table.Streamed() {
		in.table.describe("streamed")
	}
	return in.table, nil
}

// input is a file being read into a table.
type input struct {
	ctx    context.Context
	opts   Options
	table  *Table
	reader io.Reader
	file   *os.File
	// opened describes a regular file as it was before any of it was read.
	opened fs.FileInfo
	// size is that of a regular file, and otherwise 0.
	size, done int64
	// packing is the innermost compression or archive, such as "gzip", or "" if there is none.
	packing  string
	isFolder bool
	// inArchive says that the contents are those of a zip or tar archive's one file.
	inArchive bool
	// names are those beside a single-cell matrix, or nil.
	names *cellNames
	// expected are the names that the variables should have, if they are known.
	expected []string
	// sep is a text file's separator, and 0 for a sheet.
	sep separator
}

func (in *input) open(path string) (err error) {
	if in.file, err = os.Open(path); err != nil {
		return err
	}
	in.reader = in.file
	stat, err := in.file.Stat()
	if err == nil && stat.Mode().IsRegular() {
		in.opened, in.size = stat, stat.Size()
	}
	in.isFolder = err == nil && stat.IsDir()
	return nil
}

// close closes the file, unless the table has taken it over.
func (in *input) close() {
	if in.file != nil {
		_ = in.file.Close()
	}
}

// Read passes the file's own bytes on, reporting progress and honouring the context.
func (in *input) Read(p []byte) (int, error) {
	if err := in.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := in.reader.Read(p[:min(len(p), longestRead)])
	in.advance(n)
	return n, err
}

func (in *input) advance(bytesRead int) {
	in.done += int64(bytesRead)
	if in.size > 0 {
		in.done = min(in.done, in.size) // Parts of an archive are read twice.
	}
	if in.opts.Progress != nil {
		in.opts.Progress(in.done, in.size)
	}
}

func (in *input) isSheet() bool { return in.sep == 0 }

// direct reports whether the contents can be read again, at any place.
func (in *input) direct() bool { return in.size > 0 && in.packing == "" }

// otherFormats are recognised only to give a useful error.
var otherFormats = map[string]string{
	"\xd0\xcf\x11\xe0":  "an old .xls workbook, or one with a password; save it as .xlsx or CSV",
	"\x1f\x8b":          "compressed twice; unpack it",
	"\x80\x04\x95":      "a Python pickle; save the table with to_csv, or the matrix with numpy.save",
	"\x80\x05\x95":      "a Python pickle; save the table with to_csv, or the matrix with numpy.save",
	"ARROW1\x00":        "a Feather or Arrow file; save the table as CSV",
	"\xfd7zXZ":          "compressed with xz; unpack it, or use gzip",
	"\x28\xb5\x2f\xfd":  "compressed with zstd; unpack it, or use gzip",
	"\x89HDF":           "an HDF5 file; save the matrix as .npy or CSV",
	"PAR1\x15":          "a Parquet file; save the table as CSV",
	"MATLAB 5.0 MAT":    "a MATLAB file; save the matrix as CSV",
	"X\n\x00\x00\x00":   "an R data file; save the table with write.csv",
	"RDX3\nX\n\x00\x00": "an R data file; save the table with write.csv",
}

func startsWith(contents *bufio.Reader, magic string) bool {
	start, _ := contents.Peek(len(magic)) // A read error comes back on the next read.
	return bytes.Equal(start, []byte(magic))
}

// unzipped returns the contents, from inside any gzip or bzip2.
func (in *input) unzipped() (*bufio.Reader, error) {
	contents := bufio.NewReaderSize(in, readBufferBytes)
	if start, _ := contents.Peek(len("BZh91AY&SY")); bzip2Magic.Match(start) {
		return in.expand("bzip2", bzip2.NewReader(contents)), nil
	}
	if !startsWith(contents, "\x1f\x8b") {
		return contents, nil
	}
	unzipped, err := gzip.NewReader(contents)
	if err != nil {
		return nil, fmt.Errorf("its gzip header is damaged: %w", err)
	}
	return in.expand("gzip", unzipped), nil
}

var bzip2Magic = pattern.New(`^BZh[1-9]1AY&SY`)

// expand guards and buffers what comes out of that kind of compression or archive.
func (in *input) expand(kind string, contents io.Reader) *bufio.Reader {
	in.packing = kind
	return bufio.NewReaderSize(&expansion{Reader: contents, from: in}, readBufferBytes)
}

func (in *input) readTable() error {
	contents, err := in.unzipped()
	if err != nil {
		return err
	}
	if err := in.readContents(contents); err != nil || !in.opts.Transpose {
		return err
	}
	return in.table.Transpose()
}

func (in *input) readContents(contents *bufio.Reader) error {
	if in.packing != "" {
		in.table.describe(in.packing)
	}
	for magic, what := range otherFormats {
		if startsWith(contents, magic) {
			return errors.New("it is " + what)
		}
	}
	switch {
	case startsWith(contents, npy.Magic):
		return in.readNPY(contents)
	case startsWith(contents, "PK\x03\x04"):
		return in.readZip(contents)
	case isTar(contents):
		return in.readLoneTarred(contents)
	}
	return in.readText(contents)
}

// expansion guards the output of a decompressor.
type expansion struct {
	io.Reader
	from *input
	size int64
}

var errBomb = fmt.Errorf("it expands more than %d times, as a decompression bomb does; if it is real data, unpack it first", bombRatio)

func (e *expansion) Read(p []byte) (int, error) {
	n, err := e.Reader.Read(p[:min(len(p), longestRead)])
	e.size += int64(n)
	switch {
	case e.size > bombAllowance && e.size > bombRatio*e.from.done:
		return 0, errBomb
	case errors.Is(err, io.ErrUnexpectedEOF):
		return n, errors.New("the compressed data is cut short")
	}
	return n, err
}
