package reduce

import (
	"math"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// A Gram matrix loses X's smallest directions, so for singular or ill-conditioned
// X it cannot serve every λ. But at an ordinary λ those directions hardly enter B.
// So such X first gets a provisional core: the Gram matrix's eigenpairs above its
// rounding level. Its error is put on the Gram matrix, and not on X, where it would
// turn into a square root. A solve whose certificate that error spoils asks for the
// accurate core, from QR and an SVD. See "Two cores" in docs/method.md.

// GramErrors bounds the errors of a provisional core.
type GramErrors struct {
	// Wide says that the Gram matrix is XXᵀ, and not XᵀX.
	Wide bool
	// Gram bounds the spectral norm of its error, and Cross the Frobenius norm of that of XᵀY.
	Gram, Cross float64
	// DroppedCross bounds the Frobenius norm of XᵀY along the directions that were dropped.
	DroppedCross float64
	// CheapToReplace says that the accurate core would take only a millisecond or so.
	CheapToReplace bool
}

// gramFactor is the singular values and vectors (as rows) that a Gram matrix implies.
type gramFactor struct {
	// s has the singular values that are kept. vectors has their vectors, and then those of the directions that were dropped.
	s       []float64
	vectors linalg.Matrix
	// largestDropped is the singular value after those, or 0.
	largestDropped float64
	provisional    bool
	// unit is the relative error of the Gram matrix.
	unit float64
}

// keptUnits is how many times its error an eigenvalue must be, to be kept.
// The norms that it gives are then right to a few per cent at worst.
const keptUnits = 8

// factorGram diagonalises gram, which it overwrites. Its relative error is unit, plus what `further` describes. The
// factor is provisional unless ε·cond(X)² is under the limit.
func factorGram(backend linalg.Backend, gram linalg.Matrix, unit float64, further data.GramRounding, limit float64) (f *gramFactor, err error) {
	f = &gramFactor{unit: unit}
	squares := make([]float64, gram.Rows)
	f.vectors, err = backend.Eigen(gram, squares, linalg.Wanted{Extra: gram.Rows})
	if err != nil || len(squares) == 0 {
		return f, err
	}
	kept := len(squares)
	if squares[0] > 0 {
		f.unit = (unit + dense.Epsilon*further.Additions/leaningSum) * (1 + further.Uncentred/squares[0])
		f.unit += 2 * further.OfMatrix / math.Sqrt(squares[0])
	}
	f.provisional = !(f.unit/unit*dense.Epsilon*squares[0] < limit*squares[kept-1])
	if f.provisional {
		kept = dense.CountAbove(squares, keptUnits*f.unit*squares[0])
	}
	for i, square := range squares {
		squares[i] = math.Sqrt(max(square, 0))
	}
	if kept < len(squares) {
		f.largestDropped = squares[kept]
	}
	f.s = squares[:kept]
	return f, nil
}

// provisionalErrors returns the error bounds of a provisional core made from this factor.
func (f *gramFactor) provisionalErrors(normY, droppedCross float64, wide bool) Errors {
	unit, normX := f.unit, 0.0
	if len(f.s) > 0 {
		normX = f.s[0]
	}
	return Errors{
		Unit: unit, X: unit * normX, Y: unit * normY, Truncated: len(f.s) < f.vectors.Rows,
		Provisional: &GramErrors{Wide: wide, Gram: unit * normX * normX, Cross: unit * normX * normY, DroppedCross: droppedCross},
	}
}
