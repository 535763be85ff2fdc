package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// mostRows is package logit's limit on the rows of one call.
const mostRows = 64

// logitKernels writes those of package internal/logit, whose kernel.go says what each must compute. They take
// one step for all rows before the next, so that short rows overlap in the processor, and share their logarithms' vectors.
func logitKernels() {
	constants := map[uint64]Mem{}
	for _, set := range []isa{avx512(), avx2()} {
		s := arithmetic{set, constants}
		s.binomial()
		s.multinomial()
		s.entropy("binomialEntropy", true)
		s.entropy("multinomialEntropy", false)
	}
}

// tileKernel flushes subnormal numbers, which are slow, to 0. Go never preempts assembly, so no other code sees that mode.
func (s arithmetic) tileKernel(name string, body func()) {
	const flushToZero, subnormalsAreZero = 1 << 15, 1 << 6
	s.function(name, "func(tile []float64, stride, cols int, sums []float64)")
	modes, mode := AllocLocal(8), GP32()
	VSTMXCSR(modes)
	MOVL(modes, mode)
	ORL(U32(flushToZero|subnormalsAreZero), mode)
	MOVL(mode, modes.Offset(4))
	VLDMXCSR(modes.Offset(4))
	body()
	VLDMXCSR(modes)
	finish()
}

// tileRow is the row that a loop has reached.
type tileRow struct {
	index reg.Register
	sum   Mem
	// sweep visits the row's vectors. The mask is nil for a whole one.
	sweep func(visit func(at Mem, mask reg.Register))
}

// eachRow takes every eighth row, eight times. Neighbours may share a vector, and a load would wait for the last masked store to it.
func (s arithmetic) eachRow(body func(tileRow)) {
	const leap = 8
	start, step, sums, rows, index := base("tile"), stride("stride"), base("sums"), length("sums"), GP64()
	cols, tail := integer("cols"), integer("cols")
	ANDQ(Imm(uint64(s.lanes-1)), tail)
	mask := s.mask(tail)
	XORQ(index, index)
	loop := newLabel("row")
	Label(loop)
	body(tileRow{index: index, sum: Mem{Base: sums, Index: index, Scale: 8}, sweep: func(visit func(Mem, reg.Register)) {
		pointer, count, done := GP64(), GP64(), newLabel("swept")
		MOVQ(index, pointer)
		IMULQ(step, pointer)
		ADDQ(start, pointer)
		MOVQ(cols, count)
		repeat(count, s.lanes, func() {
			visit(s.at(pointer, 0), nil)
			ADDQ(I32(s.bytes()), pointer)
		})
		TESTQ(count, count)
		JZ(LabelRef(done))
		visit(s.at(pointer, 0), mask)
		Label(done)
	}})
	ADDQ(Imm(leap), index)
	CMPQ(index, rows)
	JL(LabelRef(loop))
	done := newLabel("done")
	INCQ(index)
	ANDQ(Imm(leap-1), index)
	JZ(LabelRef(done))
	CMPQ(index, rows)
	JL(LabelRef(loop))
	Label(done)
}

func (s arithmetic) spread(from Mem) reg.VecVirtual {
	v := s.vec()
	VBROADCASTSD(from, v)
	return v
}

func addFirstLane(v reg.VecVirtual, to Mem) {
	VADDSD(to, v.AsX(), v.AsX())
	VMOVSD(v.AsX(), to)
}

// addLog1p adds log(1 + excess) to each row's sum.
func (s arithmetic) addLog1p(excess Mem) {
	from, sums := GP64(), base("sums")
	LEAQ(excess, from)
	s.sweep(length("sums"), 1, []reg.Register{from, sums}, func(part int, mask reg.Register) {
		logs := s.logarithm(s.load(s.at(from, part), mask), true)
		s.store(s.add(logs, s.load(s.at(sums, part), mask)), s.at(sums, part), mask)
	})
}

func (s arithmetic) binomial() {
	s.tileKernel("binomial", func() {
		excesses := AllocLocal(8 * mostRows)
		s.eachRow(func(row tileRow) {
			positive, excess, zero, one := s.filled(0), s.filled(0), s.filled(0), s.filled(1)
			row.sweep(func(at Mem, mask reg.Register) {
				eta := s.loadOr(-1000, at, mask)
				e := s.exp(s.apply(VORPD, eta, s.word(1<<63)), nil)
				denominator := s.add(one, e)
				s.store(s.div(s.larger(s.where(eta, isNotLess, zero, one), e), denominator), at, mask)
				VADDPD(s.larger(zero, eta), positive, positive)
				VFMADD213PD(e, denominator, excess)
			})
			addFirstLane(s.fold(positive, s.add), row.sum)
			excess = s.fold(excess, func(a, b Op) reg.VecVirtual { return s.mulAdd(a, b, s.add(a, b)) })
			VMOVSD(excess.AsX(), excesses.Idx(row.index, 8))
		})
		s.addLog1p(excesses)
	})
}

func (s arithmetic) multinomial() {
	s.tileKernel("multinomial", func() {
		rests := AllocLocal(8 * mostRows)
		s.eachRow(func(row tileRow) {
			largest := s.filled(math.Inf(-1))
			row.sweep(func(at Mem, mask reg.Register) { VMAXPD(s.loadOr(math.Inf(-1), at, mask), largest, largest) })
			VMOVSD(s.fold(largest, s.larger).AsX(), row.sum)
		})
		s.eachRow(func(row tileRow) {
			largest, rest, ties := s.spread(row.sum), s.filled(0), s.filled(0)
			row.sweep(func(at Mem, mask reg.Register) {
				eta := s.loadOr(math.Inf(-1), at, mask)
				// Knuth's two-sum recovers what the subtraction rounds away.
				below := s.sub(eta, largest)
				back := s.add(below, largest)
				lost := s.add(s.sub(eta, back), s.sub(s.sub(back, below), largest))
				e := s.exp(below, lost)
				s.store(e, at, mask)
				VADDPD(s.where(eta, isNotEqual, largest, e), rest, rest)
				VADDPD(s.where(eta, isEqual, largest, s.number(1)), ties, ties)
			})
			rest = s.add(s.fold(rest, s.add), s.sub(s.fold(ties, s.add), s.number(1)))
			VMOVSD(rest.AsX(), rests.Idx(row.index, 8))
		})
		s.eachRow(func(row tileRow) {
			one := s.filled(1)
			share := s.div(one, s.add(one, s.spread(rests.Idx(row.index, 8))))
			row.sweep(func(at Mem, mask reg.Register) { s.store(s.mul(share, s.load(at, mask)), at, mask) })
		})
		s.addLog1p(rests)
	})
}

func (s arithmetic) entropy(name string, withComplement bool) {
	s.tileKernel(name, func() {
		s.eachRow(func(row tileRow) {
			sum, zero, one := s.filled(0), s.filled(0), s.filled(1)
			row.sweep(func(at Mem, mask reg.Register) {
				m := s.apply(VMINPD, one, s.larger(zero, s.load(at, mask)))
				terms := s.mul(m, s.logarithm(m, false))
				if withComplement {
					VFMADD231PD(s.logarithm(s.sub(zero, m), true), s.sub(one, m), terms)
				}
				VSUBPD(terms, sum, sum)
			})
			VMOVSD(s.fold(sum, s.add).AsX(), row.sum)
		})
	})
}
