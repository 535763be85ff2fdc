package hdf5

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
)

type elementKind int

const (
	unsigned elementKind = iota
	signed
	float
	fixedText
	heapText
)

// element is the type of an array's entries.
type element struct {
	kind      elementKind
	size      uint64
	bigEndian bool
}

// ieeeFields returns how HDF5 describes the IEEE float of a size: where its exponent and mantissa are, and the bias.
func ieeeFields(size uint64) string {
	return map[uint64]string{2: "\x0a\x05\x00\x0a\x0f\x00\x00\x00", 4: "\x17\x08\x00\x17\x7f\x00\x00\x00", 8: "\x34\x0b\x00\x34\xff\x03\x00\x00"}[size]
}

func parseElement(c *cursor) element {
	const integerClass, floatClass, stringClass, compoundClass, enumClass, variableClass = 0, 1, 3, 6, 8, 9
	class, flags, size := c.uint(1)&15, c.uint(3), c.uint(4)
	e := element{size: size}
	switch {
	case class == integerClass:
		if c.uint(2) != 0 || c.uint(2) != 8*size || !slices.Contains([]uint64{1, 2, 4, 8}, size) {
			unsupported("an integer that is not of 8, 16, 32 or 64 bits")
		}
		if e.bigEndian = flags&1 != 0; flags&8 != 0 {
			e.kind = signed
		}
	case class == floatClass:
		const impliedLeadingBit = 0x20
		if c.uint(2) != 0 || c.uint(2) != 8*size || string(c.take(8)) != ieeeFields(size) || flags&^0xf != (8*size-1)<<8|impliedLeadingBit {
			unsupported("a float that is not IEEE's of 16, 32 or 64 bits")
		}
		e.kind, e.bigEndian = float, flags&1 != 0
	case class == stringClass && size > 0:
		e.kind = fixedText
	case class == variableClass && flags&15 == 1 && size == 16:
		e.kind = heapText
	case class == enumClass:
		// This is how h5py writes a boolean.
		const oldNames, names = "FALSE\x00\x00\x00TRUE\x00\x00\x00\x00\x00\x01", "FALSE\x00TRUE\x00\x00\x01"
		if c.take(12); size != 1 || flags != 2 || (!bytes.HasPrefix(c.rest, []byte(oldNames)) && !bytes.HasPrefix(c.rest, []byte(names))) {
			unsupported("an HDF5 enumeration other than FALSE and TRUE")
		}
	case class == compoundClass:
		unsupported("a compound HDF5 type (complex numbers, or a table from before anndata 0.7)")
	default:
		unsupported("an HDF5 type of class %d", class)
	}
	return e
}

// decode fills dst from the start of raw, which it may overwrite.
func (e element) decode(dst []float64, raw []byte) {
	le, size := binary.LittleEndian, int(e.size)
	if e.bigEndian {
		for entry := range slices.Chunk(raw[:size*len(dst)], size) {
			slices.Reverse(entry)
		}
	}
	switch {
	case e.kind == float && size == 8:
		for i := range dst {
			dst[i] = math.Float64frombits(le.Uint64(raw[8*i : 8*i+8]))
		}
	case e.kind == float && size == 4:
		for i := 0; i < len(dst) && len(raw) >= 4; i, raw = i+1, raw[4:] {
			dst[i] = float64(math.Float32frombits(le.Uint32(raw)))
		}
	case e.kind == float:
		for i := range dst {
			dst[i] = fromHalf(le.Uint16(raw[2*i:]))
		}
	case e.kind == signed && size == 4:
		for i := range dst {
			dst[i] = float64(int32(le.Uint32(raw[4*i : 4*i+4])))
		}
	case e.kind == signed && size == 8:
		for i := range dst {
			dst[i] = float64(int64(le.Uint64(raw[8*i : 8*i+8])))
		}
	default:
		spare := 64 - 8*size
		for i := range dst {
			var value uint64
			for k, b := range raw[size*i : size*(i+1)] {
				value |= uint64(b) << (8 * k)
			}
			if dst[i] = float64(value); e.kind == signed {
				dst[i] = float64(int64(value<<spare) >> spare)
			}
		}
	}
}

func fromHalf(half uint16) float64 {
	sign, exponent, mantissa := 1-2*float64(half>>15), int(half>>10&31), float64(half&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(mantissa, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+mantissa, exponent-25)
	case mantissa == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}
