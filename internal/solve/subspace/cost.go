package subspace

import (
	"math"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
)

// These estimate times as so many flops of a large dense product, to set against
// reduce.Prepared.CoreFlops. See "Choosing the route" in docs/subspace.md.

// roundFlops estimates the time of one round with a block of that width.
func roundFlops(prepared *reduce.Prepared, width int) float64 {
	// Turning, orthonormalising and the Gram products come to about 25b² flops for each
	// row of the basis, at a quarter of full speed. The restricted problem takes some 30 eigenproblems.
	const perRow, perRestricted, leastRestricted = 100, 300, 2e8
	x, y := prepared.Matrices()
	b := float64(min(width, y.Cols))
	products := 2 * (x.ProductFlops(int(b)) + y.ProductFlops(int(b)))
	order := float64(min(3*width, y.Cols))
	return products + perRow*b*b*float64(x.Rows+x.Cols+y.Cols) + perRestricted*3*b*order*order + leastRestricted
}

// roundsPerSolve is about how many a solve takes, with its proof.
const roundsPerSolve = 10

// fitFlops estimates the time of finding λmax and solving once at low rank.
func fitFlops(prepared *reduce.Prepared, opts Options) float64 {
	flops := 2 * roundsPerSolve * roundFlops(prepared, firstWidth)
	if opts.Randomised {
		return flops
	}
	x, y := prepared.Matrices()
	order := float64(min(x.Weights.Count, x.Cols, y.Cols))
	switch chooseSide(x.Weights.Count, x.Cols, y.Cols) {
	case onResponses:
		flops += min(panelFlops(x, y), factorFlops(x, y))
	case onPredictors:
		flops += panelFlops(y, x)
	default:
		xFlops, _ := x.GramFlops(false)
		yFlops, _ := y.GramFlops(false)
		flops += xFlops + yFlops + 2*order*order*order
	}
	return flops + order*order*order
}

// panelFlops estimates the time of gramByPanels.
func panelFlops(a, b *data.Matrix) float64 {
	order := float64(b.Cols)
	cross := a.ProductFlops(b.Cols)
	if a.Sparse() == nil && !a.ReadsBlocks() {
		cross = min(cross, a.ProductFlops(0)+2*a.Entries()*order) // A panel is wide enough for full speed.
	}
	return cross + float64(a.Cols)*order*order
}

// factorFlops estimates the time of gramByFactor, which is for dense X with few enough rows to hold its matrices.
func factorFlops(x, y *data.Matrix) float64 {
	n, q := float64(x.Weights.Count), float64(y.Cols)
	if x.Sparse() != nil || n*n > heldEntries {
		return math.Inf(1)
	}
	gram, _ := x.GramFlops(false)
	return gram + n*n*n/3 + n*n*q + n*q*q
}
