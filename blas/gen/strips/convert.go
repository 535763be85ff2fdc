package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const wideBytes = 8

// eachWideRow gives body each row of a block in float64, which takes twice the registers of a strip's, and its scale.
func (s *isa) eachWideRow(body func(row reg.Register, scale reg.VecVirtual)) {
	row, stride, scales, ahead := base("block"), word("stride"), base("scales"), GP64()
	SHLQ(Imm(3), stride)
	IMUL3Q(Imm(rowsAhead), stride, ahead)
	s.countDown(length("scales"), func() {
		for _, offset := range []int{0, lineBytes, 2*lineBytes - wideBytes} {
			PREFETCHT0(Mem{Base: row, Index: ahead, Scale: 1, Disp: offset})
		}
		scale := s.vec()
		VBROADCASTSD(Mem{Base: scales}, scale)
		body(row, scale)
		ADDQ(stride, row)
		advance(wideBytes, scales)
	})
}

// nextPlace returns the address of the strip's row at the next place.
func nextPlace(strip, places reg.Register) reg.Register {
	const placeBytes = 4
	PREFETCHT0(Mem{Base: strip, Index: lineOf(Mem{Base: places, Disp: rowsAhead * placeBytes}), Scale: 1})
	line := lineOf(Mem{Base: places})
	ADDQ(strip, line)
	advance(placeBytes, places)
	return line
}

// halfAt is the part of a strip's row that matches one vector of float64.
func (s *isa) halfAt(strip reg.Register, part int) Mem {
	return Mem{Base: strip, Disp: part * lineBytes / (2 * s.parts)}
}

func (s *isa) largest() {
	s.function("largest", "block []float64, stride int, scales []float64, sizes *"+wideLanes, func() {
		sizes, bits, unsigned := s.loadAll(word("sizes"), 2*s.parts), GP64(), s.vec()
		MOVQ(U64(1<<63-1), bits)
		VMOVQ(bits, unsigned.AsX())
		VBROADCASTSD(unsigned.AsX(), unsigned)
		s.eachWideRow(func(row reg.Register, scale reg.VecVirtual) {
			for part, size := range sizes {
				x := s.vec()
				VMULPD(s.at(row, part), scale, x)
				VANDPD(unsigned, x, x)
				VMAXPD(size, x, size)
			}
		})
		s.storeAll(sizes, word("sizes"))
	})
}

func (s *isa) narrow() {
	s.function("narrow", "strip []"+lanes+", places []int32, block []float64, stride int, scales []float64, gain *"+wideLanes, func() {
		strip, places, gains := base("strip"), base("places"), s.loadAll(word("gain"), 2*s.parts)
		s.eachWideRow(func(row reg.Register, scale reg.VecVirtual) {
			line := nextPlace(strip, places)
			for part, gain := range gains {
				x := s.vec()
				VMULPD(s.at(row, part), scale, x)
				VMULPD(gain, x, x)
				if s.parts == 1 {
					VCVTPD2PS(x, x.AsY())
					VMOVUPS(x.AsY(), s.halfAt(line, part))
				} else {
					VCVTPD2PSY(x, x.AsX())
					VMOVUPS(x.AsX(), s.halfAt(line, part))
				}
			}
		})
	})
}

func (s *isa) widen() {
	s.function("widen", "block []float64, stride int, strip []"+lanes+", places []int32, scales []float64", func() {
		strip, places := base("strip"), base("places")
		s.eachWideRow(func(row reg.Register, scale reg.VecVirtual) {
			line := nextPlace(strip, places)
			for part := range 2 * s.parts {
				x := s.vec()
				VCVTPS2PD(s.halfAt(line, part), x)
				VMULPD(scale, x, x)
				VMOVUPD(x, s.at(row, part))
			}
		})
	})
}
