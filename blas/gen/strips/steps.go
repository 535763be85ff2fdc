package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

const floatBytes = 4

func (s *isa) settle() {
	s.function("settle", "residual, direction []"+lanes+", ridge []float32, curvature, shift, length, squares *"+lanes, func() {
		residual, direction, ridge, squares := base("residual"), base("direction"), base("ridge"), s.zeros()
		curvature, shift, step := s.loadAll(word("curvature"), s.parts), s.loadAll(word("shift"), s.parts), s.loadAll(word("length"), s.parts)
		s.countDown(length("ridge"), func() {
			h := s.broadcast(Mem{Base: ridge})
			for part := range s.parts {
				r, own, image := s.load(s.at(residual, part)), s.vec(), s.vec()
				VMULPS(shift[part], h, own)
				VMULPS(s.at(direction, part), own, image)
				VFNMADD231PS(step[part], image, r)
				VMOVUPS(r, s.at(residual, part))
				VADDPS(curvature[part], own, own)
				VDIVPS(own, r, own)
				VFMADD231PS(own, r, squares[part])
			}
			advance(lineBytes, residual, direction)
			advance(floatBytes, ridge)
		})
		s.storeAll(squares, word("squares"))
	})
}

func (s *isa) turn() {
	parameters := "solution, direction, residual []" + lanes + ", ridge, centres []float32, curvature, shift, length, kept, squares, offset *" + lanes
	s.function("turn", parameters, func() {
		solution, direction, residual, ridge, centres := base("solution"), base("direction"), base("residual"), base("ridge"), base("centres")
		curvature, shift, step, kept := word("curvature"), word("shift"), word("length"), word("kept")
		squares, offset := s.zeros(), s.zeros()
		s.countDown(length("ridge"), func() {
			h, centre := s.broadcast(Mem{Base: ridge}), s.broadcast(Mem{Base: centres})
			for part := range s.parts {
				d, p, next := s.load(s.at(solution, part)), s.load(s.at(direction, part)), s.load(s.at(residual, part))
				own, diagonal := s.vec(), s.vec()
				VFMADD231PS(s.at(step, part), p, d)
				VMOVUPS(d, s.at(solution, part))
				VMULPS(s.at(shift, part), h, own)
				VADDPS(s.at(curvature, part), own, diagonal)
				VDIVPS(diagonal, next, next)
				VFMADD231PS(s.at(kept, part), p, next)
				VMOVUPS(next, s.at(direction, part))
				VMULPS(next, own, own)
				VFMADD231PS(next, own, squares[part])
				VFMADD231PS(next, centre, offset[part])
			}
			advance(lineBytes, solution, direction, residual)
			advance(floatBytes, ridge, centres)
		})
		s.storeAll(squares, word("squares"))
		s.storeAll(offset, word("offset"))
	})
}

func (s *isa) moments() {
	s.function("moments", "strip []"+lanes+", centres []float32, squares, offset *"+lanes, func() {
		strip, centres, squares, offset := base("strip"), base("centres"), s.zeros(), s.zeros()
		s.countDown(length("centres"), func() {
			centre := s.broadcast(Mem{Base: centres})
			for part, x := range s.loadAll(strip, s.parts) {
				VFMADD231PS(x, x, squares[part])
				VFMADD231PS(x, centre, offset[part])
			}
			advance(lineBytes, strip)
			advance(floatBytes, centres)
		})
		s.storeAll(squares, word("squares"))
		s.storeAll(offset, word("offset"))
	})
}
