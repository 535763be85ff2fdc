package parquet

import (
	"encoding/binary"
	"iter"
)

// This file reads and writes Thrift's compact protocol, in which the footer and the page headers are stored.

// The types of a Thrift field.
const (
	thriftTrue = iota + 1
	thriftFalse
	thriftByte
	thriftI16
	thriftI32
	thriftI64
	thriftDouble
	thriftBinary
	thriftList
	thriftSet
	thriftMap
	thriftStruct
)

// deepestNesting bounds recursion, in Thrift and in a schema.
const deepestNesting = 64

// byteReader takes bytes from the front of a slice. Once it has failed it gives zeros, so one check at the end will do.
type byteReader struct {
	rest   []byte
	failed bool
}

func (r *byteReader) fail() { r.rest, r.failed = nil, true }

// take returns n bytes, or nil.
func (r *byteReader) take(n uint64) []byte {
	if n > uint64(len(r.rest)) {
		r.fail()
		return nil
	}
	taken := r.rest[:n]
	r.rest = r.rest[n:]
	return taken
}

func (r *byteReader) byte() byte {
	if b := r.take(1); b != nil {
		return b[0]
	}
	return 0
}

func (r *byteReader) unsigned() uint64 {
	value, n := binary.Uvarint(r.rest)
	if n <= 0 {
		r.fail()
		return 0
	}
	r.rest = r.rest[n:]
	return value
}

func (r *byteReader) signed() int64 {
	zigzag := r.unsigned()
	return int64(zigzag>>1) ^ -int64(zigzag&1)
}

// prefixed returns the bytes that follow a length of four bytes.
func (r *byteReader) prefixed() []byte {
	if length := r.take(4); length != nil {
		return r.take(uint64(binary.LittleEndian.Uint32(length)))
	}
	return nil
}

type thriftReader struct {
	byteReader
	// pending is the type of the value that comes next, or 0 once it has been read.
	pending byte
	depth   int
}

// expect uses up the pending value, which must have a type from first to last.
func (r *thriftReader) expect(first, last byte) {
	if r.pending < first || r.pending > last {
		r.fail()
	}
	r.pending = 0
}

func (r *thriftReader) integer() int64 {
	r.expect(thriftI16, thriftI64)
	return r.signed()
}

// count reads an integer that cannot be negative.
func (r *thriftReader) count() int64 {
	n := r.integer()
	if n < 0 {
		r.fail()
	}
	return max(n, 0)
}

func (r *thriftReader) isTrue() bool { return r.pending == thriftTrue }

func (r *thriftReader) binary() []byte {
	r.expect(thriftBinary, thriftBinary)
	return r.take(r.unsigned())
}

// fields yields the id of each field of a struct, and skips the values that the loop leaves unread.
func (r *thriftReader) fields() iter.Seq[int64] {
	return func(yield func(int64) bool) {
		r.expect(thriftStruct, thriftStruct)
		for id := int64(0); ; r.skip() {
			head := r.byte()
			if head == 0 {
				return
			}
			if id += int64(head >> 4); head>>4 == 0 {
				id = r.signed()
			}
			if r.pending = head & 15; !yield(id) {
				return
			}
		}
	}
}

// each calls read for each item of a list.
func (r *thriftReader) each(read func()) {
	r.expect(thriftList, thriftSet)
	head := r.byte()
	length := uint64(head >> 4)
	if length == 15 {
		length = r.unsigned()
	}
	for ; length > 0 && !r.failed; length-- {
		r.startItem(head & 15)
		read()
	}
}

// startItem prepares for an item of a list or map, where every value takes at least a byte.
func (r *thriftReader) startItem(kind byte) {
	if r.pending = max(kind, thriftByte); kind == 0 {
		r.fail()
	}
}

func (r *thriftReader) skip() {
	if r.depth++; r.depth > deepestNesting {
		r.fail()
	}
	switch r.pending {
	case 0, thriftTrue, thriftFalse:
	case thriftByte:
		r.take(1)
	case thriftI16, thriftI32, thriftI64:
		r.unsigned()
	case thriftDouble:
		r.take(8)
	case thriftBinary:
		r.binary()
	case thriftList, thriftSet:
		r.each(r.skip)
	case thriftStruct:
		r.fields()(func(int64) bool { return true })
	default: // Parquet has no map.
		r.fail()
	}
	r.pending = 0
	r.depth--
}

// thriftWriter appends the fields of a struct. Each is given its id in full, so their order is free.
type thriftWriter struct{ out []byte }

func (w *thriftWriter) field(id int64, kind byte) {
	w.out = binary.AppendVarint(append(w.out, kind), id)
}

func (w *thriftWriter) integer(id int64, kind byte, value int64) {
	w.field(id, kind)
	w.out = binary.AppendVarint(w.out, value)
}

func (w *thriftWriter) text(id int64, text string) {
	w.field(id, thriftBinary)
	w.textItem(text)
}

func (w *thriftWriter) textItem(text string) {
	w.out = append(binary.AppendUvarint(w.out, uint64(len(text))), text...)
}

func (w *thriftWriter) list(id int64, kind byte, length int) {
	w.field(id, thriftList)
	if w.out = append(w.out, byte(min(length, 15))<<4|kind); length >= 15 {
		w.out = binary.AppendUvarint(w.out, uint64(length))
	}
}

// end closes a struct.
func (w *thriftWriter) end() { w.out = append(w.out, 0) }
