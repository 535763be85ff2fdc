// Package hdf5 reads the part of HDF5 that h5py and Cell Ranger use for vectors and matrices, and refuses the rest by name.
// It follows the HDF5 File Format Specification, version 3. Package h5ad gives the contents their meaning, and its tests hold both to h5py.
//
// A file is a tree of objects, each a header of messages (object.go). A group's messages link to its members, through
// the indexes of btree.go. A dataset's give its shape, the type of its elements (element.go), and where they are
// (dataset.go): in one run, or in chunks that an index finds (chunks.go) and filters have packed (filters.go).
//
// Parsing is deeply nested, so a fault unwinds as a panic, which each exported function returns as an error.
package hdf5

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"math/bits"
)

// Magic starts every file that is read.
const Magic = "\x89HDF\r\n\x1a\n"

const (
	// nowhere is the address of what has not been written.
	nowhere = math.MaxUint64
	// A dataset may be mostExpansion times the size of its file, a little more than gzip can reach, or else freeBytes.
	mostExpansion = 1100
	freeBytes     = 16 << 20
)

type file struct {
	contents io.ReaderAt
	size     uint64
	// collection has the strings of the global heap at collectionAt, which was the last to be read.
	collection   map[uint64]string
	collectionAt uint64
}

// UnsupportedError names a part of HDF5 that is valid, but is not read.
type UnsupportedError string

func (e UnsupportedError) Error() string { return "it uses " + string(e) + ", which is not read" }

type fault struct{ error }

func damaged(format string, args ...any) {
	panic(fault{fmt.Errorf("the file is damaged: "+format, args...)})
}

func unsupported(format string, args ...any) {
	panic(fault{UnsupportedError(fmt.Sprintf(format, args...))})
}

// catch, when deferred, turns a panic into an error about the object at a path.
func catch(path string, err *error) {
	switch cause := recover().(type) {
	case nil:
		return
	case fault:
		*err = cause.error
	default:
		*err = fmt.Errorf("the file is damaged: %v", cause)
	}
	if path != "" {
		*err = fmt.Errorf("%.80q: %w", path, *err)
	}
}

// Open returns the root group.
func Open(contents io.ReaderAt, size int64) (root *Object, err error) {
	defer catch("", &err)
	f := &file{contents: contents, size: uint64(size)}
	c := f.at(0, min(f.size, 100))
	c.expect(Magic)
	version := c.uint(1)
	if version > 3 {
		unsupported("version %d of HDF5's superblock", version)
	}
	if version < 2 {
		c.take(4)
	}
	if addressSize, lengthSize := c.uint(1), c.uint(1); addressSize != 8 || lengthSize != 8 {
		unsupported("HDF5 addresses that are not of 8 bytes")
	}
	c.take([]uint64{9, 13, 1, 1}[version])
	if c.uint(8) != 0 {
		unsupported("an HDF5 base address")
	}
	c.take(8)
	if end := c.uint(8); end > f.size {
		return nil, fmt.Errorf("it is cut short: it should have %d bytes, and has %d", end, size)
	}
	if version < 2 {
		c.take(16)
	} else {
		f.checked(0, 44, Magic)
	}
	return f.object("", c.uint(8)), nil
}

func (f *file) checkRange(address, length uint64) {
	if address > f.size || length > f.size-address || length > math.MaxInt {
		damaged("it refers to %d bytes at %d, and has only %d", length, address, f.size)
	}
}

func (f *file) fill(dst []byte, address uint64) {
	f.checkRange(address, uint64(len(dst)))
	if n, err := f.contents.ReadAt(dst, int64(address)); n < len(dst) {
		panic(fault{err})
	}
}

func (f *file) at(address, length uint64) *cursor {
	f.checkRange(address, length)
	c := &cursor{make([]byte, length)}
	f.fill(c.rest, address)
	return c
}

// checked returns what follows the signature, in a structure that has a checksum after its length.
func (f *file) checked(address, length uint64, signature string) *cursor {
	c := f.at(address, length)
	if uint64(lookup3(c.rest)) != f.at(address+length, 4).uint(4) {
		damaged("the checksum of the structure at byte %d is wrong", address)
	}
	c.expect(signature)
	return c
}

// plausibleBytes returns the size of an array, if the file could hold it.
func (f *file) plausibleBytes(elementSize uint64, shape []uint64) uint64 {
	total := float64(elementSize)
	for _, side := range shape {
		total *= float64(max(side, 1))
	}
	if total > max(freeBytes, mostExpansion*float64(f.size)) {
		damaged("it claims an array of shape %v, which its %d bytes cannot hold", shape, f.size)
	}
	for _, side := range shape {
		elementSize *= side
	}
	return elementSize
}

// cursor takes fields from the front of a structure.
type cursor struct{ rest []byte }

func (c *cursor) take(n uint64) []byte {
	if n > uint64(len(c.rest)) {
		damaged("one of its structures is cut short")
	}
	field := c.rest[:n]
	c.rest = c.rest[n:]
	return field
}

func (c *cursor) part(n uint64) *cursor { return &cursor{c.take(n)} }

func (c *cursor) uint(size uint64) uint64 {
	var field [8]byte
	copy(field[:], c.take(size))
	return binary.LittleEndian.Uint64(field[:])
}

func (c *cursor) uints(count, size uint64) (values []uint64) {
	for range count {
		values = append(values, c.uint(size))
	}
	return values
}

// skipIf passes over a field that is there only if one of some flags is set.
func (c *cursor) skipIf(flags, size uint64) {
	if flags != 0 {
		c.take(size)
	}
}

func (c *cursor) expect(signature string) {
	if string(c.take(uint64(len(signature)))) != signature {
		damaged("a structure lacks its signature %q", signature)
	}
}

// visited stops a walk that comes to the same place twice, and so might never end.
type visited map[uint64]bool

func (v visited) add(address uint64) {
	if v[address] {
		damaged("it refers twice to the structure at byte %d", address)
	}
	v[address] = true
}

func divideUp(a, b uint64) uint64 { return (a + b - 1) / b }

func padded(length uint64) uint64 { return (length + 7) &^ 7 }

// lookup3 is Bob Jenkins's hash, the checksum of HDF5's newer structures.
func lookup3(data []byte) uint32 {
	seed := 0xdeadbeef + uint32(len(data))
	s := [3]uint32{seed, seed, seed}
	for len(data) > 0 {
		var block [12]byte
		data = data[copy(block[:], data):]
		for i := range s {
			s[i] += binary.LittleEndian.Uint32(block[4*i:])
		}
		if len(data) == 0 {
			for i, turn := range [...]int{14, 11, 25, 16, 4, 14, 24} {
				to, from := (i+2)%3, s[(i+1)%3]
				s[to] = (s[to] ^ from) - bits.RotateLeft32(from, turn)
			}
			break
		}
		for i, turn := range [...]int{4, 6, 8, 16, 19, 4} {
			a, b, c := i%3, (i+1)%3, (i+2)%3
			s[a] = (s[a] - s[c]) ^ bits.RotateLeft32(s[c], turn)
			s[c] += s[b]
		}
	}
	return s[2]
}
