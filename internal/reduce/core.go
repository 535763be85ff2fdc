package reduce

import (
	"math"

	"github.com/nmlr-go/nmlr/linalg"
)

// Core is a reduced problem, as numbers only. It is never changed once it is made.
//
// X and Y are scaled by powers of two, so that nothing overflows and no tolerance is absolute.
type Core struct {
	// S holds the k singular values of X that are kept, descending. L has k rows.
	S []float64
	L linalg.Matrix
	// Outside is ‖Y‖² − ‖L‖², the part of the squared loss that no B changes.
	Outside float64
	Errors  Errors
	// The caller's X and Y are 2^XExponent and 2^YExponent times the core's.
	XExponent, YExponent int
	// FullRankX and FullRankY are the largest ranks that the shapes of X and of Y allow.
	FullRankX, FullRankY int
	// Backend suits the core's size. Tol is the relative gap to solve it to.
	Backend linalg.Backend
	Tol     float64
	// KnownLambdaMax, if not 0, is an upper bound on λmax to report in place of the core's own.
	KnownLambdaMax float64
	// WithRidge sets these. Ridge is in the core's units, RidgeLoss is what it moved
	// from ‖L‖² to Outside, and WithoutRidge is the core that it was added to.
	Ridge, RidgeLoss float64
	WithoutRidge     *Core
	// Uncertified says that another method will judge the solution, so that a tolerance applies to ADMM's residual alone.
	Uncertified bool
	// PrimalOnly says that solutions may leave out their Dual.
	PrimalOnly bool
}

// IsProvisional reports whether the core may be too coarse for a small λ.
func (c *Core) IsProvisional() bool { return c.Errors.Provisional != nil }

// LambdaIn takes the caller's λ to the core's units.
func (c *Core) LambdaIn(lambda float64) float64 { return math.Ldexp(lambda, -c.XExponent-c.YExponent) }

// LambdaOut undoes LambdaIn.
func (c *Core) LambdaOut(lambda float64) float64 { return math.Ldexp(lambda, c.XExponent+c.YExponent) }

// NormX returns ‖X‖₂ in the core's units.
func (c *Core) NormX() float64 {
	if len(c.S) == 0 {
		return 0
	}
	return c.S[0]
}

// NormY returns the Frobenius norm of Y in the core's units.
func (c *Core) NormY() float64 { return math.Sqrt(c.L.SumSquares() + c.Outside) }

// CallersNormX bounds ‖X‖₂ from above, in the caller's units.
func (c *Core) CallersNormX() float64 { return math.Ldexp(c.NormX()+c.Errors.X, c.XExponent) }

// DroppedDirections counts the directions of X that were taken as null, being under the rounding level.
func (c *Core) DroppedDirections() int {
	// A ridge that dwarfs them would leave them out of B anyway.
	if !c.Errors.Truncated || c.Errors.X*c.Errors.X < c.Tol*c.Ridge {
		return 0
	}
	return c.FullRankX - len(c.S)
}

// Solution is a primal and a dual point of a core, in the core's units.
type Solution struct {
	Lambda float64
	// Objective includes the part that no B changes.
	Objective float64
	// W = Leftᵀ·diag(Theta)·Right, with Theta descending and orthonormal rows on both sides.
	// Right may have more rows than that: the vectors that are next to enter.
	Theta       []float64
	Left, Right linalg.Matrix
	// Dual is the dual point c, which at the optimum is the residual L − SW.
	Dual linalg.Matrix
	// RoundingShare is the share of the bound on the distance from the exact solution that is due to rounding, which no
	// iteration could remove.
	RoundingShare float64
}

// Rank returns the rank of W.
func (s *Solution) Rank() int { return len(s.Theta) }
