package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const panelRows = 6

// eachPanel holds a panel's rows of the strip in registers, while body takes each of V's columns and its row of `along`.
func (s *isa) eachPanel(changesStrip bool, body func(rows []reg.VecVirtual, column, along reg.Register)) {
	strip, left, column, loop := base("strip"), length("strip"), base("panels"), s.label("panel")
	Label(loop)
	rows, along := s.loadAll(strip, panelRows*s.parts), base("along")
	s.countDown(length("along"), func() {
		PREFETCHT0(Mem{Base: column, Disp: streamAhead})
		body(rows, column, along)
		advance(panelRows*floatBytes, column)
		advance(lineBytes, along)
	})
	if changesStrip {
		s.storeAll(rows, strip)
	}
	advance(panelRows*lineBytes, strip)
	SUBQ(Imm(panelRows), left)
	JG(LabelRef(loop))
}

func (s *isa) addAlong() {
	s.function("addAlong", "along, strip []"+lanes+", panels []float32", func() {
		s.eachPanel(false, func(rows []reg.VecVirtual, column, along reg.Register) {
			sums := s.loadAll(along, s.parts)
			for i := range panelRows {
				v := s.broadcast(Mem{Base: column, Disp: i * floatBytes})
				for part, sum := range sums {
					VFMADD231PS(rows[i*s.parts+part], v, sum)
				}
			}
			s.storeAll(sums, along)
		})
	})
}

func (s *isa) removeAlong() {
	s.function("removeAlong", "strip, along []"+lanes+", panels []float32", func() {
		s.eachPanel(true, func(rows []reg.VecVirtual, column, along reg.Register) {
			amounts := s.loadAll(along, s.parts)
			for i := range panelRows {
				v := s.broadcast(Mem{Base: column, Disp: i * floatBytes})
				for part, amount := range amounts {
					VFNMADD231PS(amount, v, rows[i*s.parts+part])
				}
			}
		})
	})
}
