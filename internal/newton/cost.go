package newton

import (
	"math"

	"github.com/nmlr-go/nmlr/internal/data"
)

// mostEntriesCopied holds the copy of a matrix in float32 to 270 MB. Beyond it memory is what limits a fit.
const mostEntriesCopied = 1 << 25

// inFloat32 reports whether the steps run on strips.
func (s *Solver) inFloat32(coupled bool) bool {
	// The kernels hold places, and offsets in bytes, in 32 bits.
	fits := func(o *data.Operator) bool { return o.Rows <= math.MaxInt32 && o.Cols <= math.MaxUint32/lineBytes }
	return s.pair.X.IsSparse() && fits(s.pair.X) && (!coupled || (s.CanCouple() && fits(s.pair.Y)))
}

// entries counts those that a product reads.
func entries(o *data.Operator) float64 {
	if a := o.Stored().A; a != nil {
		return float64(len(a.Values))
	}
	return float64(o.Rows) * float64(o.Cols)
}

// CanCouple reports whether Systems may have a Coupling at a fair price. With sparse X it is dear if Y is dense and
// much larger, or if there are covariates: float32 ignores those, which the other terms bear and that one does not.
func (s *Solver) CanCouple() bool {
	const mostDenseForEachSparse = 4
	x, y := s.pair.X, s.pair.Y
	if !x.IsSparse() {
		return true
	}
	return !x.LessCovariates() && !y.LessCovariates() && (y.IsSparse() || entries(y) <= min(mostDenseForEachSparse*entries(x), mostEntriesCopied))
}

// StepFlops estimates the time of one step on a block of that width, in the units of [data.Matrix.ProductFlops].
// It takes V to be as wide as the block. So that no choice made from it depends on the threads, it takes them all to be busy.
func (s *Solver) StepFlops(width int, coupled bool) float64 {
	// Each is for one column: of an entry in a product in float32, and of a row in the loops over vectors.
	const entryCost, uncopiedEntryCost, rowCost32, rowCost64 = 5, 12, 25, 400
	x, y := s.pair.X, s.pair.Y
	if !s.inFloat32(coupled) {
		flops := 2*x.Matrix().ProductFlops(width) + rowCost64*float64(width)*float64(x.Cols)
		if coupled {
			flops += x.Matrix().ProductFlops(width) + 2*y.Matrix().ProductFlops(width) + 4*float64(y.Cols)*float64(width)*float64(width)
		}
		return flops
	}
	products := func(o *data.Operator) float64 {
		if entries(o) > float64(s.entriesCopied) {
			return 2 * uncopiedEntryCost * (entries(o) + float64(o.Rows))
		}
		return 2 * entryCost * (entries(o) + float64(o.Rows))
	}
	column := products(x) + rowCost32*float64(x.Cols)
	if coupled {
		column += products(y) + (rowCost32+3*float64(width))*float64(y.Cols)
	}
	return column * float64(stripWidth*stripsOf(width))
}
