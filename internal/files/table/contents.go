package table

import (
	"archive/zip"
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file gives a format the bytes of its file: as a stream, by path, at any offset, as a zip archive or as lines.

const (
	// BombRatio is how many times compressed data may expand, once it is past bombAllowance
	// bytes. Numbers compress about 3 times, and sparse genotypes up to 100.
	BombRatio     = 400
	bombAllowance = 32 << 20
	// mostHeldBytes bounds a stream that must be held in memory to be read out of order.
	mostHeldBytes = 1<<31 - 1
	// longestRead keeps progress reports and cancellation prompt.
	longestRead = 1 << 24
)

// sharedViews are readings of the contents that several formats sniff. Each is made once, since making it uses them up.
type sharedViews struct {
	zip      *zip.Reader
	zipBytes int64
	lines    *scan.LineReader
	preview  [][]byte
	// isDecoded says that the lines were converted from another encoding.
	isDecoded bool
	err       error
}

// StartsWith reports whether the contents start with those bytes.
func (in *Input) StartsWith(magic string) bool {
	start, _ := in.Contents.Peek(len(magic)) // A read error comes back on the next read.
	return string(start) == magic
}

// Path returns the file's path, or "" if the contents were supplied by the caller or have been unpacked.
func (in *Input) Path() string {
	if in.file == nil || in.Packing != "" {
		return ""
	}
	return in.file.Name()
}

// IsPlainFile reports whether the contents are those of a regular file, so that Size is their length.
func (in *Input) IsPlainFile() bool { return in.Size > 0 && in.Packing == "" }

// RandomAccess returns the contents for reading at any offset. Those that come as a stream are
// held in memory. kind names the format, as in "a zip archive", in the error for too long a stream.
func (in *Input) RandomAccess(kind string) (*io.SectionReader, error) {
	if in.IsPlainFile() {
		return io.NewSectionReader(watchedFile{in}, 0, in.Size), nil
	}
	held, err := io.ReadAll(io.LimitReader(in.Contents, mostHeldBytes))
	if err == nil && len(held) == mostHeldBytes {
		err = fmt.Errorf("%s that is piped or gzipped must be under 2 GB; give it as a plain file", kind)
	}
	in.Contents = bufio.NewReader(bytes.NewReader(held)) // Later formats may still sniff them.
	return io.NewSectionReader(bytes.NewReader(held), 0, int64(len(held))), err
}

// IsZip reports whether the contents start as a zip archive does.
func (in *Input) IsZip() bool { return in.StartsWith("PK\x03\x04") }

// Zip returns the contents as a zip archive.
func (in *Input) Zip() (*zip.Reader, error) {
	v := &in.views
	if v.zip == nil && v.err == nil {
		var packed *io.SectionReader
		if packed, v.err = in.RandomAccess("a zip archive"); v.err != nil {
			return nil, v.err
		}
		v.zipBytes = packed.Size()
		if v.zip, v.err = zip.NewReader(packed, v.zipBytes); v.err != nil {
			v.err = fmt.Errorf("the workbook or .npz archive is damaged or cut short: %w", v.err)
		}
	}
	return v.zip, v.err
}

// ZipHas reports whether the contents are a sound zip archive with a member that passes the test.
func (in *Input) ZipHas(test func(*zip.File) bool) bool {
	if !in.IsZip() {
		return false
	}
	archive, err := in.Zip()
	return err == nil && slices.ContainsFunc(archive.File, test)
}

// UnzippedBytes returns the size of all that Zip's archive holds, or an error if that is over ratio times its own.
func (in *Input) UnzippedBytes(ratio float64) (total float64, err error) {
	for _, file := range in.views.zip.File {
		total += float64(file.UncompressedSize64) // archive/zip holds each member to this.
	}
	if total > bombAllowance && total > ratio*float64(in.views.zipBytes) {
		return 0, errBomb
	}
	return total, nil
}

// Lines returns the contents as lines of text, or the error that Preview met.
func (in *Input) Lines() (*scan.LineReader, error) {
	v := &in.views
	if v.lines == nil && v.err == nil {
		text, encodingName, err := scan.Decode(in.Contents, in.Options.Encoding)
		if v.isDecoded = encodingName != ""; v.isDecoded {
			in.Table.Describe(encodingName)
		}
		v.lines, v.err = scan.NewLineReader(text), err
	}
	return v.lines, v.err
}

// Preview returns the first lines, for a format of text to sniff. It returns none if they cannot be read.
func (in *Input) Preview() [][]byte {
	if lines, err := in.Lines(); err == nil && in.views.preview == nil {
		in.views.preview, in.views.err = lines.Peek()
	}
	return in.views.preview
}

// FirstLine returns the first line of the preview that is not blank or a comment after '%', trimmed.
func (in *Input) FirstLine() []byte {
	for _, line := range in.Preview() {
		if line = bytes.TrimSpace(line); len(line) > 0 && line[0] != '%' {
			return line
		}
	}
	return nil
}

// Unpack replaces the contents by what comes out of that kind of compression or archive.
func (in *Input) Unpack(kind string, unpacked io.Reader) {
	in.Packing, in.views = kind, sharedViews{}
	in.Contents = bufio.NewReaderSize(&expansion{Reader: unpacked, from: in}, scan.ReadBufferBytes)
}

// UnpackStream is Unpack for a decompressor of the whole contents. It runs beside the parsing, unless it might wait on a pipe.
func (in *Input) UnpackStream(kind string, unpacked io.Reader) {
	if in.IsPlainFile() {
		in.ahead = newReadAhead(unpacked)
		unpacked = in.ahead
	}
	in.Unpack(kind, unpacked)
}

// expansion guards the output of a decompressor.
type expansion struct {
	io.Reader
	from *Input
	size int64
}

var errBomb = fmt.Errorf("it expands more than %d times, as a decompression bomb does; if it is real data, unpack it first", BombRatio)

func (e *expansion) Read(p []byte) (int, error) {
	n, err := e.Reader.Read(p[:min(len(p), longestRead)])
	e.size += int64(n)
	switch {
	case e.size > bombAllowance && e.size > BombRatio*e.from.done.Load():
		return 0, errBomb
	case errors.Is(err, io.ErrUnexpectedEOF):
		return n, errors.New("the compressed data is cut short")
	}
	return n, err
}

// watchedFile reads an input's own bytes, and reports progress.
type watchedFile struct{ *Input }

func (f watchedFile) Read(p []byte) (int, error) {
	if err := f.Context.Err(); err != nil {
		return 0, err
	}
	return f.advance(f.reader.Read(p[:min(len(p), longestRead)]))
}

func (f watchedFile) ReadAt(p []byte, offset int64) (int, error) {
	return f.advance(f.file.ReadAt(p, offset))
}

func (f watchedFile) advance(bytesRead int, err error) (int, error) {
	done := f.done.Load() + int64(bytesRead)
	if f.Size > 0 {
		done = min(done, f.Size) // Parts of an archive are read twice.
	}
	f.done.Store(done)
	if f.Options.Progress != nil {
		f.Options.Progress(done, f.Size)
	}
	return bytesRead, err
}
