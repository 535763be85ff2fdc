package npy

import (
	"archive/zip"
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

// maxText is the most bytes in an array of text. Every element is as wide as
// the longest, so one huge name among many would otherwise fill the disk.
const maxText = 1 << 31

// ArchiveWriter writes a .npz file, uncompressed as numpy.savez does. It keeps
// its first error for Close.
type ArchiveWriter struct {
	zip *zip.Writer
	err error
}

// NewArchiveWriter starts an archive on w.
func NewArchiveWriter(w io.Writer) *ArchiveWriter { return &ArchiveWriter{zip: zip.NewWriter(w)} }

func (a *ArchiveWriter) add(name string, t Type, shape []int, data func(io.Writer) error) {
	if a.err != nil {
		return
	}
	date := time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC) // A fixed date makes equal contents equal files.
	w, err := a.zip.CreateHeader(&zip.FileHeader{Name: name + ".npy", Method: zip.Store, Modified: date})
	if a.err = err; err == nil {
		a.err = errors.Join(WriteHeader(w, t, shape...), data(w))
	}
}

// Floats adds an array of the given shape, in C order.
func (a *ArchiveWriter) Floats(name string, values []float64, shape ...int) {
	a.add(name, Float64, shape, func(w io.Writer) error { return WriteNumbers(w, values) })
}

// Int adds a scalar.
func (a *ArchiveWriter) Int(name string, value int64) {
	a.add(name, Type{Kind: 'i', Size: 8}, nil, func(w io.Writer) error { return binary.Write(w, binary.LittleEndian, value) })
}

// Strings adds an array of text; with no shape, a single string.
func (a *ArchiveWriter) Strings(name string, values []string, shape ...int) {
	width := 1
	for _, value := range values {
		if !utf8.ValidString(value) || strings.HasSuffix(value, "\x00") {
			a.err = fmt.Errorf("%s: NumPy cannot hold the text %.40q", name, value)
		}
		width = max(width, utf8.RuneCountInString(value))
	}
	if 4*int64(width)*int64(len(values)) > maxText {
		a.err = fmt.Errorf("%s: %d texts of up to %d characters are too large to save", name, len(values), width)
	}
	a.add(name, Type{Kind: 'U', Size: 4 * width}, shape, func(w io.Writer) error {
		out, element := bufio.NewWriter(w), make([]byte, 0, 4*width)
		for _, value := range values {
			element = element[:0]
			for _, r := range value {
				element = binary.LittleEndian.AppendUint32(element, uint32(r))
			}
			clear(element[len(element):cap(element)])
			_, _ = out.Write(element[:cap(element)]) // Flush reports it.
		}
		return out.Flush()
	})
}

// Close finishes the archive.
func (a *ArchiveWriter) Close() error { return errors.Join(a.err, a.zip.Close()) }

// ArchiveReader reads a .npz file. After an error its methods return zero
// values, and Err returns that first error.
type ArchiveReader struct {
	zip *zip.Reader
	// budget is how many more bytes may be unpacked: a guard against a decompression bomb.
	budget int64
	err    error
}

// NewArchiveReader opens an archive of the given size.
func NewArchiveReader(r io.ReaderAt, size int64) *ArchiveReader {
	archive, err := zip.NewReader(r, size)
	if errors.Is(err, zip.ErrFormat) {
		err = errors.New("it is not a .npz archive, or it was cut short")
	}
	return &ArchiveReader{zip: archive, budget: min(1<<24+100*size, math.MaxInt), err: err}
}

// Err returns the first error.
func (a *ArchiveReader) Err() error { return a.err }

// Has reports whether there is an array of that name.
func (a *ArchiveReader) Has(name string) bool {
	return a.err == nil && slices.ContainsFunc(a.zip.File, func(f *zip.File) bool { return f.Name == name+".npy" })
}

func (a *ArchiveReader) read(name string, text bool, shape []int, data func(Header, io.Reader) error) {
	if a.err == nil {
		if err := a.readEntry(name, text, shape, data); err != nil {
			a.err = fmt.Errorf("array %q: %w", name, err)
		}
	}
}

func (a *ArchiveReader) readEntry(name string, text bool, shape []int, data func(Header, io.Reader) error) error {
	i := slices.IndexFunc(a.zip.File, func(f *zip.File) bool { return f.Name == name+".npy" })
	if i < 0 {
		return errors.New("it is missing")
	}
	entry, err := a.zip.File[i].Open()
	if err != nil {
		return err
	}
	defer entry.Close()
	h, err := ReadHeader(entry)
	if err != nil {
		return err
	}
	a.budget -= h.Size
	switch {
	case !slices.Equal(h.Shape, shape):
		return fmt.Errorf("its shape is %v, not %v", h.Shape, shape)
	case h.Type.Kind == 'S' || h.Type.IsText() != text || (text && (h.Type.BigEndian || h.Type.Size == 0)) || (h.Fortran && len(shape) > 1):
		return errors.New("it has the wrong type or order")
	case uint64(h.Offset+h.Size) != a.zip.File[i].UncompressedSize64 || a.budget < 0:
		return fmt.Errorf("it claims %d bytes, which the file cannot hold", h.Size)
	}
	if err := data(h, entry); err != nil {
		return err
	}
	_, err = io.Copy(io.Discard, entry) // The checksum is tested at the end.
	return err
}

// Floats returns an array that must have the given shape and be finite.
func (a *ArchiveReader) Floats(name string, shape ...int) (values []float64) {
	a.read(name, false, shape, func(h Header, r io.Reader) error {
		values = make([]float64, h.Size/int64(h.Type.Size))
		if err := h.Type.ReadNumbers(r, values); err != nil {
			return err
		}
		if slices.ContainsFunc(values, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }) {
			return errors.New("it holds a NaN or an infinity")
		}
		return nil
	})
	return values
}

// Strings returns an array of text that must have the given shape.
func (a *ArchiveReader) Strings(name string, shape ...int) (values []string) {
	a.read(name, true, shape, func(h Header, r io.Reader) error {
		raw := make([]byte, h.Size)
		if _, err := io.ReadFull(r, raw); err != nil {
			return err
		}
		var text []byte
		for element := range slices.Chunk(raw, h.Type.Size) {
			text = text[:0]
			for code := range slices.Chunk(element, 4) {
				text = utf8.AppendRune(text, rune(binary.LittleEndian.Uint32(code)))
			}
			values = append(values, string(bytes.TrimRight(text, "\x00")))
		}
		return nil
	})
	return values
}
