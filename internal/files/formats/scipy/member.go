package scipy

import (
	"archive/zip"
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/internal/base/npy"
)

// member is one array of a .npz archive, read an element at a time. After an error it gives zeros.
type member struct {
	npy.Header
	ctx      context.Context
	name     string
	contents io.Reader
	// count is how many elements there are, and done how many have been given.
	count, done int64
	// waiting is the part of piece that has not been given.
	piece, waiting []float64
	err            error
}

var errNoMember = errors.New("it is missing, so this is not a matrix that scipy.sparse.save_npz wrote")

// openMember opens an array whose type must be of one of the kinds, which are NumPy's letters.
func (f *reader) openMember(name, kinds string) (*member, error) {
	m := &member{ctx: f.Context, name: name}
	i := slices.IndexFunc(f.archive.File, func(file *zip.File) bool { return file.Name == name+".npy" })
	if i < 0 {
		return nil, m.errorf("%w", errNoMember)
	}
	file := f.archive.File[i]
	contents, err := file.Open() // It holds nothing but memory, so it needs no closing.
	if err != nil {
		return nil, m.errorf("%w", err)
	}
	m.contents = bufio.NewReader(contents)
	m.Header, err = npy.ReadHeader(m.contents)
	switch {
	case err != nil:
		return nil, m.errorf("%w", err)
	case strings.IndexByte(kinds, m.Type.Kind) < 0 || m.Type.Size == 0:
		return nil, m.errorf("it cannot be of %s", m.Type.Name())
	case uint64(m.Offset+m.Size) != file.UncompressedSize64:
		return nil, m.errorf("its shape %v needs %d bytes, and the archive has %d for it", m.Shape, m.Offset+m.Size, file.UncompressedSize64)
	}
	m.count = m.Size / int64(m.Type.Size)
	const pieceLength = 1 << 14 // 128 kB stay in cache.
	m.piece = make([]float64, min(m.count, pieceLength))
	return m, nil
}

func (m *member) errorf(format string, args ...any) error {
	return fmt.Errorf("array %q: %w", m.name, fmt.Errorf(format, args...))
}

// next returns the next element. It must not be called more than count times.
func (m *member) next() float64 {
	if len(m.waiting) == 0 {
		m.refill()
	}
	value := m.waiting[0]
	m.waiting = m.waiting[1:]
	m.done++
	return value
}

func (m *member) refill() {
	left := m.count - m.done
	m.waiting = m.piece[:min(left, int64(len(m.piece)))]
	err := m.Type.ReadNumbers(m.contents, m.waiting)
	if err == nil && left == int64(len(m.waiting)) {
		_, err = io.Copy(io.Discard, m.contents) // The checksum is tested at the end.
	}
	if err != nil {
		err = m.errorf("it is damaged or cut short: %w", err)
	}
	if m.err = cmp.Or(m.err, m.ctx.Err(), err); m.err != nil {
		clear(m.waiting)
	}
}

// nextIndex returns an element that must be from 0 to limit − 1.
func (m *member) nextIndex(limit int64) int64 {
	value := m.next()
	if value >= 0 && value < float64(limit) {
		return int64(value)
	}
	m.err = cmp.Or(m.err, m.errorf("element %d (counting from 0) is %.0f, and must be from 0 to %d", m.done-1, value, limit-1))
	return 0
}
