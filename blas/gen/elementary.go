package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// arithmetic writes expressions on vectors. Each operation returns a new register, and its last operand may be in memory.
type arithmetic struct {
	isa
	constants map[uint64]Mem
}

// Predicates of VCMPPD. A NaN satisfies those that are negations.
const (
	isEqual    = 0
	isNotEqual = 4
	isNotLess  = 5
)

const mantissaBits, exponentBias = 52, 1023

// word is a vector in memory with those bits in every lane. AVX2 has too few registers to hold a polynomial.
func (s arithmetic) word(bits uint64) Mem {
	if _, known := s.constants[bits]; !known {
		s.constants[bits] = GLOBL(fmt.Sprintf("all%016x", bits), RODATA|NOPTR)
		for lane := range 8 {
			DATA(8*lane, U64(bits))
		}
	}
	return s.constants[bits]
}

func (s arithmetic) number(x float64) Mem { return s.word(math.Float64bits(x)) }

func (s arithmetic) apply(instruction func(...Op), a, b Op) reg.VecVirtual {
	v := s.vec()
	instruction(b, a, v)
	return v
}

func (s arithmetic) add(a, b Op) reg.VecVirtual { return s.apply(VADDPD, a, b) }
func (s arithmetic) sub(a, b Op) reg.VecVirtual { return s.apply(VSUBPD, a, b) }
func (s arithmetic) mul(a, b Op) reg.VecVirtual { return s.apply(VMULPD, a, b) }
func (s arithmetic) div(a, b Op) reg.VecVirtual { return s.apply(VDIVPD, a, b) }

// larger is b if either is NaN.
func (s arithmetic) larger(a, b Op) reg.VecVirtual { return s.apply(VMAXPD, a, b) }

func (s arithmetic) copyOf(a Op) reg.VecVirtual {
	v := s.vec()
	VMOVUPD(a, v)
	return v
}

func (s arithmetic) filled(x float64) reg.VecVirtual { return s.copyOf(s.number(x)) }

// mulAdd is a·b + c, rounded once.
func (s arithmetic) mulAdd(a, b, c Op) reg.VecVirtual {
	v := s.copyOf(c)
	VFMADD231PD(b, a, v)
	return v
}

// where is x in the lanes where a and b satisfy the predicate, and 0 elsewhere.
func (s arithmetic) where(a Op, predicate uint64, b, x Op) reg.VecVirtual {
	v := s.vec()
	if s.lanes == 8 {
		k := K()
		VCMPPD(Imm(predicate), b, a, k)
		VMOVUPD_Z(x, k, v)
	} else {
		VCMPPD(Imm(predicate), b, a, v)
		VANDPD(x, v, v)
	}
	return v
}

// loadOr reads a vector, with fill in the lanes that a mask (if not nil) leaves out.
func (s arithmetic) loadOr(fill float64, from Mem, mask reg.Register) reg.VecVirtual {
	if mask == nil {
		return s.copyOf(from)
	}
	v := s.filled(fill)
	if s.lanes == 8 {
		VMOVUPD(from, mask, v)
	} else {
		VBLENDVPD(mask, s.load(from, mask), v, v)
	}
	return v
}

// fold combines all of v's lanes, and leaves the result in each.
func (s arithmetic) fold(v reg.VecVirtual, combine func(a, b Op) reg.VecVirtual) reg.VecVirtual {
	for distance := s.lanes / 2; distance > 0; distance /= 2 {
		swapped := s.vec()
		switch {
		case distance == 1:
			VPERMILPD(Imm(0x55), v, swapped)
		case s.lanes == 4:
			VPERM2F128(Imm(1), v, v, swapped)
		case distance == 2:
			VSHUFF64X2(Imm(0xb1), v, v, swapped)
		default:
			VSHUFF64X2(Imm(0x4e), v, v, swapped)
		}
		v = combine(v, swapped)
	}
	return v
}

// polynomial has the constant term first. Estrin's scheme has a third of the latency of Horner's.
func (s arithmetic) polynomial(x reg.VecVirtual, coefficients []float64) reg.VecVirtual {
	powers := []reg.VecVirtual{x}
	for 1<<len(powers) < len(coefficients) {
		last := powers[len(powers)-1]
		powers = append(powers, s.mul(last, last))
	}
	var evaluate func(c []float64, level int) Op
	evaluate = func(c []float64, level int) Op {
		if len(c) == 1 {
			return s.number(c[0])
		}
		for 1<<level >= len(c) {
			level--
		}
		high, low := evaluate(c[1<<level:], level), evaluate(c[:1<<level], level)
		sum, inRegister := low.(reg.VecVirtual)
		if !inRegister {
			sum = s.copyOf(low)
		}
		VFMADD231PD(high, powers[level], sum)
		return sum
	}
	return evaluate(coefficients, len(powers)-1).(reg.VecVirtual)
}

// exp is e^(x + correction) for x ≤ 0, and 0 below package logit's lowestExponent. The correction is tiny, or nil.
func (s arithmetic) exp(x, correction reg.VecVirtual) reg.VecVirtual {
	const (
		lowestExponent = -700
		// Adding this rounds to a whole number, and leaves that in the low bits as a biased exponent.
		rounder = 3<<(mantissaBits-1) + exponentBias
		ln2High = 0x1.62e42fefa39efp-1
	)
	rounded := s.mulAdd(x, s.number(math.Log2E), s.number(rounder))
	twos := s.sub(rounded, s.number(rounder))
	reduced := s.mulAdd(twos, s.number(-ln2High), x)
	VFMADD231PD(s.number(ln2High-math.Ln2), twos, reduced)
	if correction != nil {
		reduced = s.add(reduced, correction)
	}
	taylor := []float64{1}
	for k := 1; k <= 12; k++ {
		taylor = append(taylor, taylor[k-1]/float64(k))
	}
	power := s.mul(s.polynomial(reduced, taylor), s.apply(VPSLLQ, rounded, Imm(mantissaBits)))
	return s.where(x, isNotLess, s.number(lowestExponent), power)
}

// logarithm is log x, or log(1 + x). It is finite where its argument is 0, so that 0·log 0 = 0.
func (s arithmetic) logarithm(x reg.VecVirtual, plusOne bool) reg.VecVirtual {
	argument, minusOne := x, s.number(-1)
	if plusOne {
		argument = s.sub(x, minusOne)
	}
	// The argument is 2^twos·(1 + f), with 1 + f between √½ and √2. Taking f from x avoids the rounding of 1 + x.
	carry := s.word(math.Float64bits(1) - math.Float64bits(math.Sqrt2/2))
	biased := s.apply(VPSRLQ, s.apply(VPADDQ, argument, carry), Imm(mantissaBits))
	twos := s.sub(s.apply(VORPD, biased, s.number(1<<mantissaBits)), s.number(1<<mantissaBits+exponentBias))
	scale := s.apply(VPSLLQ, s.apply(VPSUBQ, s.copyOf(s.word(2*exponentBias)), biased), Imm(mantissaBits))
	var offset Op = minusOne
	if plusOne {
		offset = s.add(scale, minusOne)
	}
	f := s.mulAdd(x, scale, offset)
	// log(1 + f) = 2·atanh(t).
	t := s.div(f, s.add(f, s.number(2)))
	series := make([]float64, 10)
	for k := range series {
		series[k] = 2 / float64(2*k+1)
	}
	return s.mulAdd(twos, s.number(math.Ln2), s.mul(t, s.polynomial(s.mul(t, t), series)))
}
