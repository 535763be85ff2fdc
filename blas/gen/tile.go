package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// tile is the gemm micro-kernel. It has a variant for each number of vectors in
// a row, at full and at half height, so that an edge wastes little.
func (s isa) tile() {
	s.function("tile", "func(rows, cols, depth int, alpha float64, a []float64, aRow, aCol int, b []float64, ldb int, beta float64, c []float64, ldc int)")
	for _, height := range []int{s.rows / 2, s.rows} {
		taller := newLabel("taller")
		if height < s.rows {
			CMPQ(integer("rows"), Imm(uint64(height)))
			JG(LabelRef(taller))
		}
		for vectors := 1; vectors <= s.vectors; vectors++ {
			wider := newLabel("wider")
			CMPQ(integer("cols"), Imm(uint64(min(vectors*s.lanes, s.vectors*s.lanes-1))))
			JG(LabelRef(wider))
			s.tileVariant(height, vectors, true)
			Label(wider)
		}
		s.tileVariant(height, s.vectors, false)
		if height < s.rows {
			Label(taller)
		}
	}
}

func (s isa) tileVariant(height, vectors int, ragged bool) {
	masks := make([]reg.Register, vectors)
	if ragged {
		last := integer("cols")
		SUBQ(Imm(uint64((vectors-1)*s.lanes)), last)
		masks[vectors-1] = s.mask(last)
	}
	s.prefetchC(height, vectors)
	sums := s.zeros(height * vectors)
	offsets := rowOffsets(height)
	a, aCol, b, ldb, depth := base("a"), stride("aCol"), base("b"), stride("ldb"), integer("depth")
	step := func() {
		row := make([]reg.VecVirtual, vectors)
		for j := range row {
			row[j] = s.load(s.at(b, j), masks[j])
		}
		for i := range height {
			entry := s.vec()
			if i == 0 {
				VBROADCASTSD(Mem{Base: a}, entry)
			} else {
				VBROADCASTSD(Mem{Base: a, Index: offsets[i], Scale: 1}, entry)
			}
			for j := range row {
				VFMADD231PD(row[j], entry, sums[i*vectors+j])
			}
		}
		ADDQ(aCol, a)
		ADDQ(ldb, b)
	}
	if !ragged && height == s.rows {
		repeat(depth, 2, func() { step(); step() })
	}
	repeat(depth, 1, step)
	s.storeTile(sums, masks)
}

// rowOffsets returns the byte offsets of A's rows. Those past the last row
// repeat it, so that a short tile reads nothing that it should not.
func rowOffsets(height int) []reg.Register {
	offsets := make([]reg.Register, height)
	aRow, last := stride("aRow"), integer("rows")
	DECQ(last)
	IMULQ(aRow, last)
	for i := 1; i < height; i++ {
		offsets[i] = GP64()
		IMUL3Q(Imm(uint64(i)), aRow, offsets[i])
		CMPQ(offsets[i], last)
		CMOVQGT(last, offsets[i])
	}
	return offsets
}

func (s isa) prefetchC(height, vectors int) {
	c, ldc := base("c"), stride("ldc")
	for range height {
		for offset := 0; offset < vectors*s.bytes(); offset += 64 {
			PREFETCHT0(Mem{Base: c, Disp: offset})
		}
		PREFETCHT0(Mem{Base: c, Disp: vectors*s.bytes() - 8})
		ADDQ(ldc, c)
	}
}

// storeTile sets C = α·sums + β·C, and does not read C if β is 0.
func (s isa) storeTile(sums []reg.VecVirtual, masks []reg.Register) {
	c, ldc, rows, alpha := base("c"), stride("ldc"), integer("rows"), s.broadcast("alpha")
	done, overwrite := newLabel("stored"), newLabel("overwrite")
	eachRow := func(update func(sum reg.VecVirtual, at Mem, mask reg.Register)) {
		for i, sum := range sums {
			j := i % len(masks)
			VMULPD(alpha, sum, sum)
			update(sum, s.at(c, j), masks[j])
			s.store(sum, s.at(c, j), masks[j])
			if j == len(masks)-1 && i < len(sums)-1 {
				DECQ(rows)
				JZ(LabelRef(done))
				ADDQ(ldc, c)
			}
		}
	}
	param, err := Param("beta").Resolve()
	if err != nil {
		panic(err)
	}
	bits := GP64()
	MOVQ(param.Addr, bits)
	ADDQ(bits, bits) // Drops the sign.
	JZ(LabelRef(overwrite))
	beta := s.broadcast("beta")
	eachRow(func(sum reg.VecVirtual, at Mem, mask reg.Register) { VFMADD231PD(s.load(at, mask), beta, sum) })
	JMP(LabelRef(done))
	Label(overwrite)
	eachRow(func(reg.VecVirtual, Mem, reg.Register) {})
	Label(done)
	finish()
}
