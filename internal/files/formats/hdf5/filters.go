package hdf5

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/klauspost/compress/zlib"
)

// filter is the registered number of a step in packing a chunk.
type filter uint64

const (
	deflate    filter = 1
	shuffle    filter = 2
	fletcher32 filter = 3
	lzf        filter = 32000
)

func parseFilters(c *cursor, elementSize uint64) (filters []filter) {
	if c == nil {
		return nil
	}
	version, count := c.uint(1), c.uint(1)
	if version == 1 {
		c.take(6)
	}
	for range count {
		id, nameSize := filter(c.uint(2)), uint64(0)
		if version == 1 || id >= 256 {
			nameSize = c.uint(2)
		}
		_, valueCount, name := c.uint(2), c.uint(2), untilZero(c.take(nameSize))
		values := c.uints(valueCount, 4)
		if version == 1 {
			c.skipIf(valueCount&1, 4)
		}
		if !slices.Contains([]filter{deflate, shuffle, fletcher32, lzf}, id) {
			known := map[filter]string{4: "szip", 5: "nbit", 6: "scaleoffset"}
			unsupported("the HDF5 filter %.30q (number %d)", cmp.Or(known[id], name), id)
		}
		// For strings of variable length, the size may be absent, and then the filter is marked as skipped.
		if id == shuffle && len(values) > 0 && values[0] != elementSize {
			unsupported("a shuffle of %d bytes on elements of %d", values[0], elementSize)
		}
		filters = append(filters, id)
	}
	return filters
}

// unpacker keeps its buffers from one chunk to the next.
type unpacker struct {
	current, spare []byte
	inflater       io.Reader
}

func resized(buffer []byte, length int) []byte { return slices.Grow(buffer[:0], length)[:length] }

// unpack returns a chunk's elements, which are valid until the next call.
func (u *unpacker) unpack(d *Dataset, c chunk) []byte {
	const checksumRoom = 8
	s := d.chunks
	d.file.checkRange(c.address, c.size)
	u.current = resized(u.current, int(c.size))
	d.file.fill(u.current, c.address)
	for k, step := range slices.Backward(s.filters) {
		if c.skipped>>k&1 != 0 {
			continue
		}
		switch step {
		case fletcher32:
			u.current = withoutChecksum(u.current)
			continue
		case shuffle:
			u.spare = resized(u.spare, len(u.current))
			unshuffle(u.spare, u.current, int(d.element.size))
		case deflate:
			u.spare = u.inflate(resized(u.spare, int(s.bytes)+checksumRoom), u.current)
		case lzf:
			u.spare = expandLZF(u.spare[:0], u.current, int(s.bytes)+checksumRoom)
		}
		u.current, u.spare = u.spare, u.current
	}
	if uint64(len(u.current)) != s.bytes {
		damaged("a chunk has %d bytes, and should have %d", len(u.current), s.bytes)
	}
	return u.current
}

func (u *unpacker) inflate(dst, packed []byte) []byte {
	var err error
	if used, ok := u.inflater.(zlib.Resetter); ok {
		err = used.Reset(bytes.NewReader(packed), nil)
	} else {
		u.inflater, err = zlib.NewReader(bytes.NewReader(packed))
	}
	length := 0
	for err == nil && length < len(dst) {
		var n int
		n, err = u.inflater.Read(dst[length:])
		length += n
	}
	if !errors.Is(err, io.EOF) { // Only at the end has zlib tested its checksum.
		damaged("a chunk cannot be decompressed")
	}
	return dst[:length]
}

// unshuffle undoes a filter that puts the first bytes of all the elements first, then their second bytes, and so on.
func unshuffle(dst, src []byte, size int) {
	count := len(src) / size
	for k := range size {
		for i, b := range src[k*count : (k+1)*count] {
			dst[i*size+k] = b
		}
	}
	copy(dst[count*size:], src[count*size:])
}

// withoutChecksum tests and removes Fletcher's checksum of big-endian pairs of bytes.
func withoutChecksum(data []byte) []byte {
	const modulus = 65535
	c := &cursor{data}
	body := c.take(uint64(len(data)) - 4)
	var sum, sumOfSums uint64
	for piece := range slices.Chunk(body, 1<<16) {
		for ; len(piece) >= 2; piece = piece[2:] {
			sum += uint64(binary.BigEndian.Uint16(piece))
			sumOfSums += sum
		}
		if len(piece) == 1 {
			sum += uint64(piece[0]) << 8
			sumOfSums += sum
		}
		sum, sumOfSums = sum%modulus, sumOfSums%modulus
	}
	if c.uint(2)%modulus != sum || c.uint(2)%modulus != sumOfSums {
		damaged("the checksum of a chunk is wrong")
	}
	return body
}

// expandLZF appends runs of literal bytes and copies of earlier ones, and stops once it has passed most.
func expandLZF(dst, packed []byte, most int) []byte {
	for c := (&cursor{packed}); len(c.rest) > 0 && len(dst) <= most; {
		control := c.take(1)[0]
		length := int(control >> 5)
		if length == 0 {
			dst = append(dst, c.take(uint64(control)+1)...)
			continue
		}
		if length == 7 {
			length += int(c.take(1)[0])
		}
		back := int(control&31)<<8 + int(c.take(1)[0]) + 1
		if back > len(dst) {
			damaged("a chunk cannot be decompressed")
		}
		for range length + 2 { // The copy may overlap itself.
			dst = append(dst, dst[len(dst)-back])
		}
	}
	return dst
}
