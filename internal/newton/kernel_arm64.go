//go:build !noasm

package newton

// runnableKernels needs no test of the CPU: Go requires NEON on arm64.
func runnableKernels(string) []kernel {
	return []kernel{{
		gather: gatherNEON, scatter: scatterNEON, settle: settleNEON, turn: turnNEON, moments: momentsNEON,
		addAlong: addAlongNEON, removeAlong: removeAlongNEON, largest: largestNEON, narrow: narrowNEON, widen: widenNEON,
	}, plainKernel()}
}

//go:noescape
func gatherNEON(samples []lanes, rows []row, entries []entry, in []lanes, offset, gain, keep, squares *lanes)

//go:noescape
func scatterNEON(out []lanes, rows []row, entries []entry, samples []lanes, gain *lanes)

//go:noescape
func settleNEON(residual, direction []lanes, ridge []float32, curvature, shift, length, squares *lanes)

//go:noescape
func turnNEON(solution, direction, residual []lanes, ridge, centres []float32, curvature, shift, length, kept, squares, offset *lanes)

//go:noescape
func momentsNEON(strip []lanes, centres []float32, squares, offset *lanes)

//go:noescape
func addAlongNEON(along, strip []lanes, panels []float32)

//go:noescape
func removeAlongNEON(strip, along []lanes, panels []float32)

//go:noescape
func largestNEON(block []float64, stride int, scales []float64, sizes *wideLanes)

//go:noescape
func narrowNEON(strip []lanes, places []int32, block []float64, stride int, scales []float64, gain *wideLanes)

//go:noescape
func widenNEON(block []float64, stride int, strip []lanes, places []int32, scales []float64)
