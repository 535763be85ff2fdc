//go:build !noasm

package newton

// runnableKernels follows the choice of package blas, which is named. It returns the fastest first.
func runnableKernels(best string) []kernel {
	all := []kernel{{
		gather: gatherAVX512, scatter: scatterAVX512, settle: settleAVX512, turn: turnAVX512, moments: momentsAVX512,
		addAlong: addAlongAVX512, removeAlong: removeAlongAVX512, largest: largestAVX512, narrow: narrowAVX512, widen: widenAVX512,
	}, {
		gather: gatherAVX2, scatter: scatterAVX2, settle: settleAVX2, turn: turnAVX2, moments: momentsAVX2,
		addAlong: addAlongAVX2, removeAlong: removeAlongAVX2, largest: largestAVX2, narrow: narrowAVX2, widen: widenAVX2,
	}, plainKernel()}
	switch best {
	case "avx512":
		return all
	case "avx2":
		return all[1:]
	}
	return all[2:]
}
