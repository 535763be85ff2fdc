package scan

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
)

// This file cuts text into lines, and decides how many of them make the preview.
// See "text" and "Limits" in docs/input.md.

// Limits, far above real use, that make a damaged or hostile file fail quickly.
const (
	maxLineBytes = 1 << 28
	MaxColumns   = 10_000_000
	MaxNameBytes = 1000
)

// ReadBufferBytes makes system calls rare, and stays in cache.
const ReadBufferBytes = 1 << 16

// LineReader yields lines that end in LF, CRLF or CR, and can be wound back over those it has kept.
type LineReader struct {
	scanner *bufio.Scanner
	// Number is that of the last line returned, from 1.
	Number int
	// replay holds lines to return again.
	replay [][]byte
	// Unterminated says that the last line has been scanned, and has no line end.
	Unterminated bool
}

const (
	// longestLineEnd is that of CR CR LF.
	longestLineEnd = 3
	dosEndOfFile   = "\x1a"
)

// NewLineReader returns a reader of the lines of r.
func NewLineReader(r io.Reader) *LineReader {
	scanner := bufio.NewScanner(r)
	reader := &LineReader{scanner: scanner}
	scanner.Buffer(make([]byte, ReadBufferBytes), maxLineBytes)
	// searched remembers how much of an unfinished line has no end, so that a long one is searched once.
	searched := 0
	scanner.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		end := lineEnd(data, searched)
		// A CR may be only the start of a line end, so it waits for what follows.
		complete := end >= 0 && (data[end] == '\n' || end+longestLineEnd <= len(data) || atEOF)
		switch {
		case complete:
			searched = 0
			return end + endLength(data[end:]), data[:end], nil
		case atEOF && len(data) > 0:
			searched, reader.Unterminated = 0, !bytes.HasSuffix(data, []byte(dosEndOfFile))
			return len(data), bytes.TrimSuffix(data, []byte(dosEndOfFile)), nil
		}
		searched = max(len(data)-longestLineEnd, 0)
		return 0, nil, nil
	})
	return reader
}

// lineEnd returns the place of the first CR or LF, or -1. It searches in pieces, so that a file with only one of them is not searched whole for the other.
func lineEnd(data []byte, from int) int {
	const piece = 4096
	for ; from < len(data); from += piece {
		part := data[from:min(from+piece, len(data))]
		end := bytes.IndexByte(part, '\n')
		if end >= 0 {
			part = part[:end]
		}
		if cr := bytes.IndexByte(part, '\r'); cr >= 0 {
			end = cr
		}
		if end >= 0 {
			return from + end
		}
	}
	return -1
}

// endLength returns the length of the line end that data starts with. Python's csv module may write CR CR LF on Windows.
func endLength(data []byte) int {
	if data[0] == '\n' {
		return 1
	}
	for _, end := range []string{"\r\n", "\r\r\n"} {
		if bytes.HasPrefix(data, []byte(end)) {
			return len(end)
		}
	}
	return 1
}

// Next returns a line that is valid until the next call, or io.EOF.
func (r *LineReader) Next() ([]byte, error) {
	r.Number++
	if len(r.replay) > 0 {
		line := r.replay[0]
		r.replay[0], r.replay = nil, r.replay[1:]
		return line, nil
	}
	if r.scanner.Scan() && r.scanner.Err() == nil {
		return r.scanner.Bytes(), nil
	}
	if errors.Is(r.scanner.Err(), bufio.ErrTooLong) {
		return nil, fmt.Errorf("line %d is longer than the limit of %d MB", r.Number, maxLineBytes>>20)
	}
	return nil, cmp.Or(r.scanner.Err(), io.EOF)
}

const (
	// PreviewLines reach well past the longest title.
	PreviewLines = 300
	// A wide file's preview stops at previewBytes, and then linesPastBytes more, so that
	// it has a header and a few rows however long they are.
	previewBytes, linesPastBytes = 1 << 20, 4
	// mostPeekedLines counts blank lines and comments too, so that a file of nothing else is not held whole.
	mostPeekedLines = 100_000
)

// PreviewSize says when enough of a file has been seen to judge its form.
type PreviewSize struct{ lines, bytes, linesPast int }

// Add counts a line of that length.
func (s *PreviewSize) Add(lineBytes int) {
	s.lines++
	s.bytes += lineBytes
	if s.bytes > previewBytes {
		s.linesPast++
	}
}

// Enough reports whether the preview is complete.
func (s *PreviewSize) Enough() bool { return s.lines >= PreviewLines || s.linesPast >= linesPastBytes }

// Peek returns a preview of the next lines without using them up.
func (r *LineReader) Peek() ([][]byte, error) {
	var lines [][]byte
	number := r.Number
	var size PreviewSize
	for !size.Enough() && len(lines) < mostPeekedLines {
		line, err := r.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		lines = append(lines, bytes.Clone(line))
		// ARFF and Matrix Market may have any amount of comment above their signatures.
		bare := SkipBlanks(line)
		leading := size.lines == 0 && (len(bare) == 0 || bare[0] == '%')
		if len(line) > 0 && line[0] != '#' && !leading {
			size.Add(len(line))
		}
	}
	r.Number = number
	r.replay = append(slices.Clone(lines), r.replay...)
	return lines, nil
}

// EndsUnterminated reports whether the line just returned is the last, and has no line end.
func (r *LineReader) EndsUnterminated() bool { return r.Unterminated && len(r.replay) == 0 }

// Unread puts back the line just returned.
func (r *LineReader) Unread(line []byte) {
	r.Number--
	r.replay = slices.Insert(r.replay, 0, bytes.Clone(line))
}

// NextFilled returns the next line that is not blank. At the end of the file it says what was wanted.
func (r *LineReader) NextFilled(wanted string) ([]byte, error) {
	for {
		line, err := r.Next()
		if errors.Is(err, io.EOF) {
			return nil, fmt.Errorf("it ends before %s", wanted)
		}
		if err != nil || len(bytes.Trim(line, " \t,;")) > 0 {
			return line, err
		}
	}
}

// Replace puts another line in place of line i of those that Peek has just returned.
func (r *LineReader) Replace(i int, line []byte) { r.replay[i] = line }
