package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	sparseRows = "rows []struct{place, count int32; root float32}, entries []struct{bytes uint32; value float32}"

	rowBytes, countOffset, rootOffset = 12, 4, 8
	entryBytes, valueOffset           = 8, 4
	// These may not exceed the package's constants of the same names.
	rowsAhead, entriesAhead = 16, 64
	// streamAhead is how many bytes ahead an array that is read in order is prefetched.
	streamAhead = 2048
)

// lineOf loads the index of a row of a strip, and returns its offset in bytes.
func lineOf(index Mem) reg.Register {
	offset := GP64()
	MOVL(index, offset.As32())
	SHLQ(Imm(lineShift), offset)
	return offset
}

// eachRow gives body the row's record, and the offset of its sample.
func (s *isa) eachRow(samples reg.Register, body func(row, place reg.Register)) {
	row := base("rows")
	s.countDown(length("rows"), func() {
		PREFETCHT0(s.indexed(samples, lineOf(Mem{Base: row, Disp: rowsAhead * rowBytes}), 0))
		body(row, lineOf(Mem{Base: row}))
		advance(rowBytes, row)
	})
}

// eachEntry gives body the value of each of a row's entries, and the offset of its column's line in the strip.
// It takes them four at a time, and then two and one, and says which of those each is.
func (s *isa) eachEntry(row, entry, strip reg.Register, body func(k int, value reg.VecVirtual, line reg.Register)) {
	const unroll = 4
	take := func(entries int) {
		for k := range entries {
			line, ahead := GP64(), GP64()
			MOVL(Mem{Base: entry, Disp: (k + entriesAhead) * entryBytes}, ahead.As32())
			PREFETCHT0(s.indexed(strip, ahead, 0))
			MOVL(Mem{Base: entry, Disp: k * entryBytes}, line.As32())
			body(k, s.broadcast(Mem{Base: entry, Disp: k*entryBytes + valueOffset}), line)
		}
		advance(entries*entryBytes, entry)
	}
	count, groups, rest := GP64(), GP64(), s.label("rest")
	MOVL(Mem{Base: row, Disp: countOffset}, count.As32())
	MOVQ(count, groups)
	SHRQ(Imm(2), groups)
	JZ(LabelRef(rest))
	s.countDown(groups, func() {
		PREFETCHT0(Mem{Base: entry, Disp: streamAhead})
		take(unroll)
	})
	Label(rest)
	for entries := unroll / 2; entries > 0; entries /= 2 {
		skip := s.label("skip")
		TESTQ(U32(entries), count)
		JZ(LabelRef(skip))
		take(entries)
		Label(skip)
	}
}

func (s *isa) gather() {
	s.function("gather", "samples []"+lanes+", "+sparseRows+", in []"+lanes+", offset, gain, keep, squares *"+lanes, func() {
		samples, entry, in, keep := base("samples"), base("entries"), base("in"), word("keep")
		offset, gain, squares := s.loadAll(word("offset"), s.parts), s.loadAll(word("gain"), s.parts), s.zeros()
		s.eachRow(samples, func(row, place reg.Register) {
			sums, odd, root := s.zeros(), s.zeros(), s.broadcast(Mem{Base: row, Disp: rootOffset})
			for part, sum := range sums {
				VFNMADD231PS(offset[part], root, sum)
			}
			s.eachEntry(row, entry, in, func(k int, value reg.VecVirtual, line reg.Register) {
				for part, sum := range [][]reg.VecVirtual{sums, odd}[k%2] {
					VFMADD231PS(s.indexed(in, line, part), value, sum)
				}
			})
			for part, sum := range sums {
				VADDPS(odd[part], sum, sum)
				VMULPS(gain[part], sum, sum)
			}
			overwrite := s.label("overwrite")
			TESTQ(keep, keep)
			JZ(LabelRef(overwrite))
			for part, sum := range sums {
				VFMADD231PS(s.indexed(samples, place, part), s.load(s.at(keep, part)), sum)
			}
			Label(overwrite)
			for part, sum := range sums {
				VMOVUPS(sum, s.indexed(samples, place, part))
				VFMADD231PS(sum, sum, squares[part])
			}
		})
		s.storeAll(squares, word("squares"))
	})
}

func (s *isa) scatter() {
	s.function("scatter", "out []"+lanes+", "+sparseRows+", samples []"+lanes+", gain *"+lanes, func() {
		out, entry, samples, gain := base("out"), base("entries"), base("samples"), s.loadAll(word("gain"), s.parts)
		s.eachRow(samples, func(row, place reg.Register) {
			sample := make([]reg.VecVirtual, s.parts)
			for part := range sample {
				sample[part] = s.vec()
				VMULPS(s.indexed(samples, place, part), gain[part], sample[part])
			}
			s.eachEntry(row, entry, out, func(_ int, value reg.VecVirtual, line reg.Register) {
				for part := range sample {
					sum := s.load(s.indexed(out, line, part))
					VFMADD231PS(sample[part], value, sum)
					VMOVUPS(sum, s.indexed(out, line, part))
				}
			})
		})
	})
}
