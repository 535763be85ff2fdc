package dualproj

import (
	"cmp"
	"fmt"
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file readies a core for solving. It finds the singular values and right
// vectors of SL, which are those of XᵀY. The largest is λmax, the rest bound the rank
// with no solve, and the vectors are a cold start's guess. See docs/method.md.

// Core is a reduced problem. It is safe for concurrent use.
type Core struct {
	// numbers is all that the solver knows of the problem.
	numbers        *reduce.Core
	normL          float64
	inverseSquares []float64 // 1/s²
	fullClip       bool

	lambdaMax float64
	// cross is the spectrum of SL by way of a Gram matrix; preciseCross is by an SVD.
	cross        crossSVD
	preciseCross func() (crossSVD, error)
	// wholeCross is cross with every vector, where that has only the leading ones.
	wholeCross func() (crossSVD, error)

	// wayBack serves only the released methods of forward.go and deprecated.go.
	wayBack *reduce.Reduction
}

// crossSVD is the singular values and right vectors (as rows) of SL, which are those of XᵀY.
type crossSVD struct {
	values  []float64
	vectors linalg.Matrix
	// squareError is what a Gram matrix may have added to each squared value.
	squareError float64
}

// CoreOf readies the numbers of a reduced problem for solving. It is for this module's own solvers,
// which keep the way back to the data themselves; other programs call NewCore.
func CoreOf(numbers *reduce.Core) (*Core, error) {
	c := &Core{numbers: numbers, inverseSquares: dense.Reciprocals(numbers.S)}
	floats.Mul(c.inverseSquares, c.inverseSquares)
	c.normL = math.Sqrt(c.numbers.L.SumSquares())
	if err := c.findSpectrum(); err != nil {
		return nil, err
	}
	return c, c.checkRange()
}

// crossProduct returns SL.
func (c *Core) crossProduct() linalg.Matrix {
	sl := c.numbers.L.Clone()
	sl.ScaleRows(c.numbers.S)
	return sl
}

func (c *Core) findSpectrum() (err error) {
	// Most fits to a large core are of low rank, and need few of its vectors.
	const smallCore, leadingVectors = 128, 64
	vectors := c.maxRank()
	if vectors > smallCore {
		vectors = leadingVectors
	}
	if c.cross, err = c.gramSpectrum(vectors); err != nil {
		return err
	}
	c.wholeCross = sync.OnceValues(func() (crossSVD, error) { return c.gramSpectrum(c.maxRank()) })
	c.preciseCross = sync.OnceValues(func() (crossSVD, error) {
		_, values, vt, err := dense.ThinSVD(c.numbers.Backend, c.crossProduct())
		return crossSVD{values: values, vectors: vt}, err
	})
	if values := c.cross.values; len(values) > 0 {
		c.lambdaMax = cmp.Or(c.numbers.KnownLambdaMax, values[0]+c.crossError(values[0]))
	}
	return nil
}

func (c *Core) gramSpectrum(vectors int) (s crossSVD, err error) {
	m := c.numbers.L.Cols
	gram, squares := linalg.NewMatrix(m, m), make([]float64, m)
	c.numbers.Backend.Gram(gram, 1, c.crossProduct(), linalg.Trans, 0)
	if s.vectors, err = c.numbers.Backend.Eigen(gram, squares, linalg.Wanted{Above: math.Inf(1), Extra: vectors}); err != nil {
		return s, err
	}
	if 2*vectors < m {
		s.vectors = s.vectors.Clone() // Lets the rest go.
	}
	for _, square := range squares[:c.maxRank()] {
		s.values, s.squareError = append(s.values, math.Sqrt(max(square, 0))), c.coreUnitError()*squares[0]
	}
	return s, nil
}

// checkRange refuses data whose objective, λ or B would overflow or vanish in the caller's units.
func (c *Core) checkRange() error {
	const limit = data.MaxExponent - 60 // leaves room for the sizes and the condition number
	x, y := c.numbers.XExponent, c.numbers.YExponent
	for _, exponent := range []int{2 * y, x + y, y - x} {
		if c.lambdaMax > 0 && (exponent < -limit || exponent > limit) {
			return fmt.Errorf("%w: X is of order %.0e and Y of order %.0e, so the results would not fit in a float64; rescale them",
				ErrNotFinite, math.Ldexp(1, x), math.Ldexp(1, y))
		}
	}
	return nil
}

func (c *Core) maxRank() int { return min(c.numbers.L.Rows, c.numbers.L.Cols) }

func (c *Core) normY() float64 { return math.Sqrt(c.normL*c.normL + c.numbers.Outside) }

// LambdaMax returns ‖XᵀY‖₂, the least λ at which B = 0. It is rounded up by
// its rounding error, so that B is certainly 0 there.
func (c *Core) LambdaMax() float64 { return c.numbers.LambdaOut(c.lambdaMax) }
