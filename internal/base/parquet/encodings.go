package parquet

import (
	"encoding/binary"
	"fmt"
)

// This file undoes the encodings of a page. Each works a few values at a time, since a few bytes may stand for millions.

const (
	encodingPlain           = 0
	encodingPlainDictionary = 2
	encodingRuns            = 3
	encodingDelta           = 5
	encodingDeltaLength     = 6
	encodingDeltaPrefix     = 7
	encodingDictionary      = 8
	encodingSplit           = 9
)

// bitsAt returns up to 56 bits from that bit on, with zeros past the end.
func bitsAt(packed []byte, bit, width uint64) uint64 {
	rest := packed[bit/8:]
	if len(rest) < 8 {
		var padded [8]byte
		copy(padded[:], rest)
		rest = padded[:]
	}
	return binary.LittleEndian.Uint64(rest) >> (bit % 8) & (1<<(width&63) - 1)
}

// runs decodes the hybrid of repeats and packed bits that holds levels, booleans and places in a dictionary.
type runs struct {
	byteReader
	width uint64
	// left counts the rest of the run, which repeats value unless it is packed from that bit on.
	left, bit uint64
	value     uint32
	packed    []byte
}

func newRuns(raw []byte, width int) runs {
	return runs{byteReader: byteReader{rest: raw, failed: width > 32}, width: uint64(width)}
}

func (r *runs) startRun() {
	head := r.unsigned()
	r.left, r.bit, r.value, r.packed = head>>1, 0, 0, nil
	switch {
	case r.left == 0 || head >= 1<<33:
		r.fail()
	case head&1 == 0:
		r.value = uint32(bitsAt(r.take((r.width+7)/8), 0, 32))
	case r.width == 0:
		r.left *= 8
	default: // Some writers leave off the padding of the last run.
		r.packed = r.take(min(r.left*r.width, uint64(len(r.rest))))
		r.left = 8 * uint64(len(r.packed)) / r.width
	}
}

// skipRepeats passes over n values if they are all the one given, as the levels of a column with no nulls are.
func (r *runs) skipRepeats(n int, value uint32) bool {
	if r.left == 0 {
		r.startRun()
	}
	if r.failed || r.packed != nil || r.value != value || r.left < uint64(n) {
		return false
	}
	r.left -= uint64(n)
	return true
}

func (r *runs) read(dst []uint32) {
	for len(dst) > 0 && !r.failed {
		if r.left == 0 {
			r.startRun()
			continue
		}
		part := dst[:min(uint64(len(dst)), r.left)]
		if r.packed == nil {
			for i := range part {
				part[i] = r.value
			}
		} else {
			unpack(part, r.packed, r.bit, r.width)
		}
		dst, r.left, r.bit = dst[len(part):], r.left-uint64(len(part)), r.bit+uint64(len(part))*r.width
	}
}

func unpack(dst []uint32, packed []byte, bit, width uint64) {
	mask := uint32(1<<width - 1)
	for i := range dst {
		if at := bit / 8; at+8 <= uint64(len(packed)) {
			dst[i] = uint32(binary.LittleEndian.Uint64(packed[at:at+8])>>(bit%8)) & mask
		} else {
			dst[i] = uint32(bitsAt(packed, bit, width))
		}
		bit += width
	}
}

// deltas decodes integers that are stored as packed differences, in blocks of miniblocks.
type deltas struct {
	byteReader
	miniblocks, perMiniblock uint64
	// left counts the values to come, of which value is the next; inMiniblock counts the differences left in packed.
	left, inMiniblock uint64
	value, least      int64
	widths, packed    []byte
	width, bit        uint64
}

func newDeltas(raw []byte) *deltas {
	d := &deltas{byteReader: byteReader{rest: raw}}
	perBlock := d.unsigned()
	d.miniblocks, d.left, d.value = d.unsigned(), d.unsigned(), d.signed()
	d.perMiniblock = perBlock / max(d.miniblocks, 1)
	if d.miniblocks == 0 || d.perMiniblock == 0 || d.perMiniblock%8 != 0 || perBlock > 1<<24 {
		d.fail()
	}
	return d
}

func (d *deltas) startMiniblock() {
	if len(d.widths) == 0 {
		d.least, d.widths = d.signed(), d.take(d.miniblocks)
	}
	if d.failed || d.widths[0] > 64 {
		d.fail()
		return
	}
	d.width, d.widths, d.bit, d.inMiniblock = uint64(d.widths[0]), d.widths[1:], 0, d.perMiniblock
	d.packed = d.take(d.perMiniblock * d.width / 8)
}

func (d *deltas) next() int64 {
	if d.left == 0 {
		d.fail()
		return 0
	}
	value := d.value
	if d.left--; d.left > 0 && d.inMiniblock == 0 {
		d.startMiniblock()
	}
	if d.left > 0 && !d.failed {
		low := min(d.width, 32)
		d.value += d.least + int64(bitsAt(d.packed, d.bit, low)|bitsAt(d.packed, d.bit+low, d.width-low)<<32)
		d.bit, d.inMiniblock = d.bit+d.width, d.inMiniblock-1
	}
	return value
}

// after returns the bytes that follow the last value.
func (d *deltas) after() *byteReader {
	rest := *d
	for left := max(rest.left, 1) - 1; left > 0 && !rest.failed; left -= min(left, rest.perMiniblock) {
		rest.startMiniblock()
	}
	return &rest.byteReader
}

// decoder returns the next value as the plain encoding has it, valid until the next call, or false if the page is damaged.
type decoder func() ([]byte, bool)

// newDecoder returns the decoder of any encoding but a dictionary's.
func (e *element) newDecoder(encoding int64, raw []byte) (decoder, error) {
	r, size := &byteReader{rest: raw}, e.size()
	value, read := make([]byte, max(size, 8)), 0
	switch {
	case encoding == encodingPlain && e.physical == typeBoolean:
		return func() ([]byte, bool) {
			if read/8 >= len(raw) {
				return nil, false
			}
			value[0], read = raw[read/8]>>(read%8)&1, read+1
			return value[:1], true
		}, nil
	case encoding == encodingPlain && size == 0:
		return func() ([]byte, bool) { text := r.prefixed(); return text, !r.failed }, nil
	case encoding == encodingPlain:
		return func() ([]byte, bool) { fixed := r.take(uint64(size)); return fixed, !r.failed }, nil
	case encoding == encodingRuns && e.physical == typeBoolean:
		bits, bit := newRuns(r.prefixed(), 1), make([]uint32, 1)
		return func() ([]byte, bool) {
			bits.read(bit)
			value[0] = byte(bit[0])
			return value[:1], !bits.failed && bit[0] <= 1
		}, nil
	case encoding == encodingDelta && (e.physical == typeInt32 || e.physical == typeInt64):
		d := newDeltas(raw)
		return func() ([]byte, bool) {
			binary.LittleEndian.PutUint64(value, uint64(d.next()))
			return value[:size], !d.failed
		}, nil
	case encoding == encodingSplit && size > 1:
		count := len(raw) / size
		return func() ([]byte, bool) {
			for k := 0; k < size && read < count; k++ {
				value[k] = raw[k*count+read]
			}
			read++
			return value[:size], read <= count && count*size == len(raw)
		}, nil
	case encoding == encodingDeltaLength && size == 0:
		return lengthsDecoder(raw), nil
	case encoding == encodingDeltaPrefix && e.physical >= typeBytes:
		return prefixDecoder(raw, size), nil
	}
	return nil, fmt.Errorf("it has Parquet's encoding %d, %s", encoding, notRead)
}

const notRead = "which is not read; save the file again with pandas.read_parquet(old).to_parquet(new)"

// lengthsDecoder reads strings that follow all their lengths.
func lengthsDecoder(raw []byte) decoder {
	lengths := newDeltas(raw)
	texts := lengths.after()
	return func() ([]byte, bool) {
		text := texts.take(uint64(int32(lengths.next())))
		return text, !lengths.failed && !texts.failed
	}
}

// prefixDecoder reads strings that each start with some of the one before.
func prefixDecoder(raw []byte, size int) decoder {
	prefixes := newDeltas(raw)
	suffixes := lengthsDecoder(prefixes.after().rest)
	var text []byte
	return func() ([]byte, bool) {
		shared := int(int32(prefixes.next()))
		suffix, ok := suffixes()
		if !ok || prefixes.failed || shared < 0 || shared > len(text) {
			return nil, false
		}
		text = append(text[:shared], suffix...)
		return text, size == 0 || len(text) == size
	}
}
