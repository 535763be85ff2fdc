package main

import (
	"fmt"
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// isa is a vector instruction set. Both can mask a load or a store, which is how
// every kernel ends a row without touching the memory past it.
type isa struct {
	suffix string
	lanes  int
	// rows×vectors accumulators make the gemm tile.
	rows, vectors int
	vec           func() reg.VecVirtual
	// maskTable is AVX2's: four lanes on, then four off.
	maskTable Mem
}

func avx512() isa { return isa{suffix: "AVX512", lanes: 8, rows: 8, vectors: 3, vec: ZMM} }

func avx2() isa {
	table := GLOBL("laneMasks", RODATA|NOPTR)
	for i := range 4 {
		DATA(8*i, I64(-1))
	}
	DATA(56, I64(0))
	return isa{suffix: "AVX2", lanes: 4, rows: 6, vectors: 2, vec: YMM, maskTable: table}
}

func (s isa) bytes() int { return 8 * s.lanes }

func (s isa) function(name, signature string) {
	TEXT(name+s.suffix, NOSPLIT, signature)
	Pragma("noescape")
}

func finish() {
	VZEROUPPER()
	RET()
}

var labels int

func newLabel(purpose string) string {
	labels++
	return fmt.Sprint(purpose, labels)
}

func integer(name string) reg.Register { return Load(Param(name), GP64()) }
func base(name string) reg.Register    { return Load(Param(name).Base(), GP64()) }
func length(name string) reg.Register  { return Load(Param(name).Len(), GP64()) }

// stride loads a count of elements as bytes.
func stride(name string) reg.Register {
	r := integer(name)
	SHLQ(Imm(3), r)
	return r
}

func (s isa) broadcast(name string) reg.VecVirtual {
	v := s.vec()
	param, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	VBROADCASTSD(param.Addr, v)
	return v
}

func (s isa) zeros(count int) []reg.VecVirtual {
	vectors := make([]reg.VecVirtual, count)
	for i := range vectors {
		vectors[i] = s.vec()
		VXORPD(vectors[i], vectors[i], vectors[i])
	}
	return vectors
}

// mask selects the first `count` lanes, for count from 0 to all of them.
func (s isa) mask(count reg.Register) reg.Register {
	if s.lanes == 8 {
		bits, k := GP64(), K()
		MOVQ(I32(-1), bits)
		BZHIQ(count, bits, bits)
		KMOVB(bits.As32(), k)
		return k
	}
	table, offset, v := GP64(), GP64(), s.vec()
	LEAQ(s.maskTable.Offset(32), table)
	MOVQ(count, offset)
	NEGQ(offset)
	VMOVDQU(Mem{Base: table, Index: offset, Scale: 8}, v)
	return v
}

// load reads a vector, with zeros in the lanes that a mask (if not nil) leaves out.
func (s isa) load(from Mem, mask reg.Register) reg.VecVirtual {
	v := s.vec()
	switch {
	case mask == nil:
		VMOVUPD(from, v)
	case s.lanes == 8:
		VMOVUPD_Z(from, mask, v)
	default:
		VMASKMOVPD(from, mask, v)
	}
	return v
}

func (s isa) store(v reg.VecVirtual, to Mem, mask reg.Register) {
	switch {
	case mask == nil:
		VMOVUPD(v, to)
	case s.lanes == 8:
		VMOVUPD(v, mask, to)
	default:
		VMASKMOVPD(v, mask, to)
	}
}

// returnSum stores the sum of v's lanes as result i.
func (s isa) returnSum(v reg.VecVirtual, i int) {
	half := YMM()
	if s.lanes == 8 {
		VEXTRACTF64X4(Imm(1), v, half)
		VADDPD(v.AsY(), half, half)
	} else {
		VMOVAPD(v, half)
	}
	quarter := XMM()
	VEXTRACTF128(Imm(1), half, quarter)
	VADDPD(half.AsX(), quarter, quarter)
	VHADDPD(quarter, quarter, quarter)
	result, err := ReturnIndex(i).Resolve()
	if err != nil {
		panic(err)
	}
	VMOVSD(quarter, result.Addr)
}

// repeat runs body while count ≥ step, and takes step off count each time.
func repeat(count reg.Register, step int, body func()) {
	loop, done := newLabel("loop"), newLabel("done")
	CMPQ(count, Imm(uint64(step)))
	JL(LabelRef(done))
	Label(loop)
	body()
	SUBQ(Imm(uint64(step)), count)
	CMPQ(count, Imm(uint64(step)))
	JGE(LabelRef(loop))
	Label(done)
}

// sweep covers count elements: `unroll` vectors at a time, then one at a time,
// then a masked one. Body handles the vector at offset part·bytes from the
// pointers, which sweep advances.
func (s isa) sweep(count reg.Register, unroll int, pointers []reg.Register, body func(part int, mask reg.Register)) {
	for _, parts := range slices.Compact([]int{unroll, 1}) {
		repeat(count, parts*s.lanes, func() {
			for part := range parts {
				body(part, nil)
			}
			for _, pointer := range pointers {
				ADDQ(I32(parts*s.bytes()), pointer)
			}
		})
	}
	done := newLabel("swept")
	TESTQ(count, count)
	JZ(LabelRef(done))
	body(0, s.mask(count))
	Label(done)
}

func (s isa) at(pointer reg.Register, part int) Mem {
	return Mem{Base: pointer, Disp: part * s.bytes()}
}

func (s isa) constant(bits uint64) reg.VecVirtual {
	word, low, v := GP64(), XMM(), s.vec()
	MOVQ(U64(bits), word)
	VMOVQ(word, low)
	VBROADCASTSD(low, v)
	return v
}

// prefetch asks, once for each cache line, for the memory `ahead` bytes past a vector.
func (s isa) prefetch(pointer, ahead reg.Register, part int) {
	if offset := part * s.bytes(); offset%64 == 0 {
		PREFETCHT1(Mem{Base: pointer, Index: ahead, Scale: 1, Disp: offset})
	}
}
