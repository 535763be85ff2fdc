package reduce

import (
	"fmt"
	"math"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// MaxOrder keeps the workspace of LAPACK's SVD, 4k² + 7k entries, countable in 32 bits.
const MaxOrder = 23_000

func checkSize(n, p, q int) error {
	if min(n, p) > MaxOrder || max(n, p, q) > math.MaxInt32 || Footprint(n, p, q) > math.MaxInt {
		return fmt.Errorf("%w: X is %d×%d and Y has %d columns; the core's limits are %d for the shorter side of X, and %d for any side",
			data.ErrTooLarge, n, p, q, MaxOrder, math.MaxInt32)
	}
	return nil
}

// mostEntries is 4 TB of dense data, over which one pass would take hours.
const mostEntries = 1 << 39

// checkSources refuses data that no route could take, or whose means and scales alone would not fit in memory.
func checkSources(x, y data.Source, memory data.Memory) error {
	if max(x.Rows, x.Cols, y.Cols) > math.MaxInt32 || (min(x.Rows, x.Cols) > MaxOrder && x.Entries() > mostEntries) {
		return fmt.Errorf("%w: X is %d×%d and Y has %d columns; the limits are %d for any side, and %.0e dense entries unless a side of X is at most %d",
			data.ErrTooLarge, x.Rows, x.Cols, y.Cols, math.MaxInt32, float64(mostEntries), MaxOrder)
	}
	const whileSumming = 4 // Finding the means and scales takes several times the room of keeping them.
	return memory.Check(whileSumming*linearFootprint(x, y), "centring and scaling a problem of "+shape(x, y), "leave out rows and columns, the empty ones first")
}

// CoreFlops estimates the time of reducing the data and solving once at low rank. Its unit is the time of one flop in a
// large product.
func (p *Prepared) CoreFlops() float64 {
	n, q := float64(p.x.Weights.Count), float64(p.y.Live.Count)
	k := min(n, float64(p.x.Live.Count))
	m := min(k, q)
	gram, bySparse := p.x.GramFlops(linalg.Op(!p.isWide()))
	if live := float64(p.x.Live.Count); !bySparse { // The core's dense product leaves out the dead columns.
		gram = n * live * live
		if p.isWide() {
			gram = n * n * live
		}
	}
	// Turning Y to X's vectors, and compressing it, run at about half the speed of a product.
	responses := 2*k*k*m + 4*k*m*(q-m)
	switch {
	case p.isWide():
	case bySparse:
		responses += data.SparseProductCost * p.x.Entries() * q
	default:
		responses += 2 * n * k * q
	}
	// The spectrum of XᵀY and the proof of the clip each take a Gram product and a factorisation.
	return gram + eigenFlops*k*k*k + responses + 4*k*m*m + eigenFlops/2*m*m*m
}
