// Command strips writes the amd64 kernels of package internal/newton, with avo. They work on strips of 16 columns
// in float32. That package's kernel.go says what each must compute.
package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	ConstraintExpr("!noasm")
	for _, set := range []*isa{{suffix: "AVX512", parts: 1, vec: ZMM}, {suffix: "AVX2", parts: 2, vec: YMM}} {
		set.gather()
		set.scatter()
		set.settle()
		set.turn()
		set.moments()
		set.addAlong()
		set.removeAlong()
		set.largest()
		set.narrow()
		set.widen()
	}
	Generate()
}

const (
	// A row of a strip is a cache line.
	lineBytes, lineShift = 64, 6

	// Avo cannot see the package's names for its types.
	lanes     = "[16]float32"
	wideLanes = "[16]float64"
)

// isa is a vector instruction set, in which a row of a strip takes `parts` registers.
type isa struct {
	suffix string
	parts  int
	vec    func() reg.VecVirtual
	labels int
}

// function writes a kernel that flushes subnormal numbers to 0. Go never preempts assembly, so no other code sees that mode.
func (s *isa) function(name, parameters string, body func()) {
	const flushToZero, subnormalsAreZero = 1 << 15, 1 << 6
	TEXT(name+s.suffix, NOSPLIT, "func("+parameters+")")
	Pragma("noescape")
	saved, flushing, mode := AllocLocal(4), AllocLocal(4), GP32()
	VSTMXCSR(saved)
	MOVL(saved, mode)
	ORL(U32(flushToZero|subnormalsAreZero), mode)
	MOVL(mode, flushing)
	VLDMXCSR(flushing)
	body()
	VLDMXCSR(saved)
	VZEROUPPER()
	RET()
}

func (s *isa) label(purpose string) string {
	s.labels++
	return fmt.Sprint(purpose, s.labels)
}

// countDown runs body count times, which is at least once.
func (s *isa) countDown(count reg.Register, body func()) {
	loop := s.label("loop")
	Label(loop)
	body()
	DECQ(count)
	JNZ(LabelRef(loop))
}

func word(name string) reg.Register   { return Load(Param(name), GP64()) }
func base(name string) reg.Register   { return Load(Param(name).Base(), GP64()) }
func length(name string) reg.Register { return Load(Param(name).Len(), GP64()) }

func advance(bytes int, pointers ...reg.Register) {
	for _, pointer := range pointers {
		ADDQ(I32(bytes), pointer)
	}
}

// at is the vector that lies so many vectors past a pointer.
func (s *isa) at(pointer reg.Register, part int) Mem {
	return Mem{Base: pointer, Disp: part * lineBytes / s.parts}
}

func (s *isa) indexed(pointer, offset reg.Register, part int) Mem {
	return s.at(pointer, part).Idx(offset, 1)
}

func (s *isa) load(from Mem) reg.VecVirtual {
	v := s.vec()
	VMOVUPS(from, v)
	return v
}

func (s *isa) loadAll(pointer reg.Register, count int) []reg.VecVirtual {
	vectors := make([]reg.VecVirtual, count)
	for part := range vectors {
		vectors[part] = s.load(s.at(pointer, part))
	}
	return vectors
}

func (s *isa) storeAll(vectors []reg.VecVirtual, pointer reg.Register) {
	for part, v := range vectors {
		VMOVUPS(v, s.at(pointer, part))
	}
}

func (s *isa) broadcast(from Mem) reg.VecVirtual {
	v := s.vec()
	VBROADCASTSS(from, v)
	return v
}

// zeros returns a row of a strip.
func (s *isa) zeros() []reg.VecVirtual {
	vectors := make([]reg.VecVirtual, s.parts)
	for part := range vectors {
		vectors[part] = s.vec()
		VXORPS(vectors[part], vectors[part], vectors[part])
	}
	return vectors
}
