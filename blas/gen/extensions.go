package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"
)

func (s isa) shiftScale() {
	s.function("shiftScale", "func(dst, x, shift, mean, scale []float64, alpha float64, ahead int)")
	dst, x, shift, mean, scale, alpha := base("dst"), base("x"), base("shift"), base("mean"), base("scale"), s.broadcast("alpha")
	ahead := stride("ahead")
	s.sweep(length("dst"), 2, []reg.Register{dst, x, shift, mean, scale}, func(part int, mask reg.Register) {
		s.prefetch(x, ahead, part)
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
	s.function("addShifted", "func(sums, carries, sizes, x, shift []float64, alpha float64, ahead int)")
	sums, carries, sizes, x, shift, alpha := base("sums"), base("carries"), base("sizes"), base("x"), base("shift"), s.broadcast("alpha")
	noSign, ahead := s.constant(1<<63-1), stride("ahead")
	s.sweep(length("x"), 2, []reg.Register{sums, carries, sizes, x, shift}, func(part int, mask reg.Register) {
		s.prefetch(x, ahead, part)
		v, sum, size := s.load(s.at(x, part), mask), s.load(s.at(sums, part), mask), s.load(s.at(sizes, part), mask)
		VSUBPD(s.load(s.at(shift, part), mask), v, v)
		VMULPD(alpha, v, v)
		term, total := s.load(s.at(carries, part), mask), s.vec()
		VADDPD(v, term, term)
		VADDPD(term, sum, total)
		VSUBPD(sum, total, sum)
		VSUBPD(sum, term, term)
		s.store(term, s.at(carries, part), mask)
		VANDPD(noSign, v, v)
		VADDPD(v, size, size)
		s.store(total, s.at(sums, part), mask)
		s.store(size, s.at(sizes, part), mask)
	})
	finish()
}

func (s isa) sumPoles() {
	s.function("sumPoles", "func(poles, weights []float64, origin, offset float64) (sum, slope float64)")
	poles, weights, origin, offset, sums := base("poles"), base("weights"), s.broadcast("origin"), s.broadcast("offset"), s.zeros(2)
	one := s.constant(math.Float64bits(1))
	s.sweep(length("poles"), 1, []reg.Register{poles, weights}, func(part int, mask reg.Register) {
		inverse, term := s.load(s.at(poles, part), mask), s.load(s.at(weights, part), mask)
		VSUBPD(origin, inverse, inverse)
		VSUBPD(offset, inverse, inverse)
		VDIVPD(inverse, one, inverse)
		// A lane past the end may have divided by 0.
		switch {
		case mask != nil && s.lanes == 8:
			VMOVAPD_Z(inverse, mask, inverse)
		case mask != nil:
			VANDPD(mask, inverse, inverse)
		}
		VMULPD(inverse, term, term)
		VADDPD(term, sums[0], sums[0])
		VFMADD231PD(term, inverse, sums[1])
	})
	s.returnSum(sums[0], 0)
	s.returnSum(sums[1], 1)
	finish()
}
