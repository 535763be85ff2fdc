// Command gen writes the amd64 kernels of package blas, with avo. It is a module
// of its own so that nmlr's users do not depend on avo.
//
// Each kernel is written once, over an instruction set; kernel_plain.go in
// package blas says what each must compute.
package main

import (
	"flag"

	. "github.com/mmcloughlin/avo/build"
)

func main() {
	forLogit := flag.Bool("logit", false, "write the kernels of package internal/logit instead")
	flag.Parse()
	ConstraintExpr("!noasm")
	if *forLogit {
		logitKernels()
	} else {
		blasKernels()
	}
	Generate()
}

func blasKernels() {
	for _, set := range []isa{avx512(), avx2()} {
		set.tile()
		set.dot()
		set.axpy()
		set.rotate()
		set.fourRows("dot4", true, false)
		set.fourRows("axpy4", false, true)
		set.fourRows("dotAxpy4", true, true)
		set.copyBlock()
		set.shiftScale()
		set.addShifted()
		set.sumPoles()
		set.scale()
		set.addRows()
		set.addPoles()
		set.residues()
		set.divideByGaps()
	}
	avx512().symmetric8()
	transpose4()
}
