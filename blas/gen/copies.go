package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func (s isa) copyBlock() {
	s.function("copyBlock", "func(dst []float64, ldd int, src []float64, lds, rows, cols int)")
	dstRow, ldd, srcRow, lds := base("dst"), stride("ldd"), base("src"), stride("lds")
	repeat(integer("rows"), 1, func() {
		dst, src := GP64(), GP64()
		MOVQ(dstRow, dst)
		MOVQ(srcRow, src)
		s.sweep(integer("cols"), s.vectors, []reg.Register{dst, src}, func(part int, mask reg.Register) {
			s.store(s.load(s.at(src, part), mask), s.at(dst, part), mask)
		})
		ADDQ(ldd, dstRow)
		ADDQ(lds, srcRow)
	})
	finish()
}

// transpose4 serves both instruction sets: it is bound by its stores.
func transpose4() {
	isa{suffix: "AVX2"}.function("transpose4", "func(dst []float64, ldd int, src []float64, lds, cols int)")
	dst, ldd, src, lds, lower := base("dst"), stride("ldd"), base("src"), stride("lds"), GP64()
	LEAQ(Mem{Base: src, Index: lds, Scale: 2}, lower)
	repeat(integer("cols"), 4, func() {
		for _, offset := range []int{0, 16} {
			// Two columns of rows 0 and 2, and the same of rows 1 and 3.
			even, odd, column := YMM(), YMM(), YMM()
			VMOVUPD(Mem{Base: src, Disp: offset}, even.AsX())
			VINSERTF128(Imm(1), Mem{Base: lower, Disp: offset}, even, even)
			VMOVUPD(Mem{Base: src, Index: lds, Scale: 1, Disp: offset}, odd.AsX())
			VINSERTF128(Imm(1), Mem{Base: lower, Index: lds, Scale: 1, Disp: offset}, odd, odd)
			VUNPCKLPD(odd, even, column)
			VMOVUPD(column, Mem{Base: dst})
			VUNPCKHPD(odd, even, column)
			VMOVUPD(column, Mem{Base: dst, Index: ldd, Scale: 1})
			LEAQ(Mem{Base: dst, Index: ldd, Scale: 2}, dst)
		}
		ADDQ(Imm(32), src)
		ADDQ(Imm(32), lower)
	})
	finish()
}
