package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func (s isa) shiftScale() {
	s.function("shiftScale", "func(dst, x, shift, mean, scale []float64, alpha float64)")
	dst, x, shift, mean, scale, alpha := base("dst"), base("x"), base("shift"), base("mean"), base("scale"), s.broadcast("alpha")
	s.sweep(length("dst"), 2, []reg.Register{dst, x, shift, mean, scale}, func(part int, mask reg.Register) {
		v := s.load(s.at(x, part), mask)
		VSUBPD(s.load(s.at(shift, part), mask), v, v)
		VSUBPD(s.load(s.at(mean, part), mask), v, v)
		VMULPD(s.load(s.at(scale, part), mask), v, v)
		VMULPD(alpha, v, v)
		s.store(v, s.at(dst, part), mask)
	})
	finish()
}

func (s isa) addShifted() {
	s.function("addShifted", "func(sums, sizes, x, shift []float64, alpha float64)")
	sums, sizes, x, shift, alpha := base("sums"), base("sizes"), base("x"), base("shift"), s.broadcast("alpha")
	bits, low, noSign := GP64(), XMM(), s.vec()
	MOVQ(U64(1<<63-1), bits)
	VMOVQ(bits, low)
	VBROADCASTSD(low, noSign)
	s.sweep(length("x"), 2, []reg.Register{sums, sizes, x, shift}, func(part int, mask reg.Register) {
		v, sum, size := s.load(s.at(x, part), mask), s.load(s.at(sums, part), mask), s.load(s.at(sizes, part), mask)
		VSUBPD(s.load(s.at(shift, part), mask), v, v)
		VMULPD(alpha, v, v)
		VADDPD(v, sum, sum)
		VANDPD(noSign, v, v)
		VADDPD(v, size, size)
		s.store(sum, s.at(sums, part), mask)
		s.store(size, s.at(sizes, part), mask)
	})
	finish()
}
