package dualproj

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file reports a solver's iterate, and has the three cases that need no
// iteration: λ ≥ λmax, XᵀY = 0 to rounding, and λ = 0. See docs/method.md.

// Solution is a solved core. Its methods are safe for concurrent use.
type Solution struct {
	Lambda float64
	// Objective is ½‖Y − XB‖² + λ‖B‖_*, on the centred, weighted and scaled data.
	Objective float64
	// Gap bounds |Objective − the optimum| / Objective. It counts the errors of the reduction and of Objective itself.
	Gap float64
	// Converged says that Gap is within the core's tolerance.
	Converged  bool
	Iterations int
	// Explained is 1 − ‖Y − XB‖²/‖Y‖², or 0 if Y is 0.
	Explained float64
	// Values are the positive singular values of B, descending.
	Values []float64

	// The rest is in the core's units.
	core    *Core
	trend   trend
	numbers reduce.Solution
	// dualValues bound the singular values of Sc from above. Estimates has those of M that the clip found, which past the
	// rank estimate the same values more closely.
	dualValues, estimates []float64
	slack                 float64
	certificate           certificate
}

// InCore returns the solution in the coordinates and units of a core from CoreOf. The caller must not change it.
func (sol *Solution) InCore() *reduce.Solution { return &sol.numbers }

func (s *Solver) solution() *Solution {
	c, clip := s.core, s.clip
	sol := &Solution{
		Lambda: c.numbers.LambdaOut(s.lambda), Iterations: s.iterations, Converged: s.reached(c.numbers.Tol),
		core: c, trend: s.trend(), slack: clip.slack, certificate: c.certify(s.current.pair),
		numbers:    reduce.Solution{Lambda: s.lambda, Left: clip.left.Clone(), Right: clip.right.Clone()},
		dualValues: make([]float64, c.maxRank()), estimates: slices.Clone(clip.values),
	}
	for j := range sol.dualValues {
		sol.dualValues[j] = clip.valueBound(j)
	}
	for j, value := range clip.values[:clip.rank] {
		sol.numbers.Theta = append(sol.numbers.Theta, s.sigma*(value-s.lambda))
		floats.Scale(1/value, sol.numbers.Left.Row(j))
	}
	if !c.numbers.PrimalOnly {
		sol.numbers.Dual = s.m.Clone()
		dense.Axpy(-1, clip.excess.Data, sol.numbers.Dual.Data)
		sol.numbers.Dual.ScaleRows(dense.Reciprocals(c.numbers.S))
	}
	sol.numbers.RoundingShare = c.certify(s.current.converged()).distance / sol.certificate.distance
	return sol.report(s.current.objective)
}

// report fills in the exported numbers, given the core's objective.
func (sol *Solution) report(objective float64) *Solution {
	c := sol.core
	sol.numbers.Objective = objective + sol.certificate.outside/2
	sol.Objective = math.Ldexp(sol.numbers.Objective, 2*c.numbers.YExponent)
	if gap := sol.certificate.gap + sol.unavoidableLiftError(); gap > 0 {
		// The optimum is not negative, so the gap is never more than the objective.
		sol.Gap = min(gap/sol.numbers.Objective, 1)
	}
	sol.Converged = sol.Converged && sol.Gap <= c.numbers.Tol
	if len(sol.numbers.Theta) > 0 {
		loss := objective - sol.numbers.Lambda*floats.Sum(sol.numbers.Theta)
		loss -= c.numbers.Ridge * floats.Dot(sol.numbers.Theta, sol.numbers.Theta) / 2
		sol.Explained = 1 - (2*loss+sol.certificate.outside)/(c.normY()*c.normY())
	}
	sol.Values = make([]float64, len(sol.numbers.Theta))
	for j, theta := range sol.numbers.Theta {
		sol.Values[j] = math.Ldexp(theta, c.numbers.YExponent-c.numbers.XExponent)
	}
	return sol
}

// zeroSolution is the exact answer for λ ≥ λmax.
func (c *Core) zeroSolution(lambda float64) *Solution {
	sol := &Solution{
		Lambda: lambda, Converged: true, core: c,
		numbers: reduce.Solution{
			Lambda: c.numbers.LambdaIn(lambda), Dual: c.numbers.L, Left: linalg.NewMatrix(0, c.numbers.L.Rows), Right: linalg.NewMatrix(0, c.numbers.L.Cols), RoundingShare: 1,
		},
	}
	sol.certificate.outside, sol.certificate.gap = c.objectiveError(pair{misfit: c.normL})
	return sol.report(c.normL * c.normL / 2)
}

// negligibleSolution is B = 0 for a λ under λmax, where XᵀY is 0 to rounding. Its rank cannot be proved.
func (c *Core) negligibleSolution(lambda float64) *Solution {
	sol := c.zeroSolution(lambda)
	// No B can gain more than the part of Y in the range of X.
	reach := c.normL + c.numbers.Errors.Y + c.numbers.Errors.X*c.normY()/c.leastValue()
	if c.numbers.Errors.Truncated && lambda > 0 {
		// Y may lie along a direction that was dropped. All that is known is that Y·λ/λmax is feasible.
		reach = (1 - sol.numbers.Lambda/c.lambdaMax) * c.normY()
	}
	sol.certificate.gap += reach * reach / 2
	sol.certificate.distance = 2*reach + c.normL
	return sol.report(c.normL * c.normL / 2)
}

// leastSquares is the minimum-norm answer for λ = 0, W = S⁻¹L. As in any
// pseudo-inverse, directions of X under the rounding level count as null.
func (c *Core) leastSquares() (*Solution, error) {
	numbers, _, err := c.numbers.ReducedRank(c.maxRank())
	if err != nil {
		return nil, err
	}
	numbers.Dual, numbers.RoundingShare = linalg.NewMatrix(c.numbers.L.Rows, c.numbers.L.Cols), 1
	sol, theta := &Solution{Converged: true, core: c, numbers: *numbers}, numbers.Theta
	// With λ = 0 the fitted values are a projection of Y, and only rounding moves them.
	miss := c.numbers.Errors.X*floats.Norm(theta, 2) + c.numbers.Errors.Y + c.coreUnitError()*c.normY()
	turned := c.numbers.Errors.X * math.Sqrt(c.numbers.Outside) / c.leastValue()
	sol.certificate.distance = miss + turned
	outside, objectiveError := c.objectiveError(pair{frobenius: floats.Norm(theta, 2)})
	sol.certificate.outside = outside
	sol.report(0)
	// The objective may be 0 here, so the gap is relative to that of B = 0.
	sol.Gap = min(((miss+turned)*(miss+turned)+2*(objectiveError+sol.unavoidableLiftError()))/(c.normY()*c.normY()), 1)
	sol.Converged = sol.Gap <= c.numbers.Tol
	return sol, nil
}

// unavoidableLiftError is what forming B will add to the gap, where there is no stable way to do it.
func (sol *Solution) unavoidableLiftError() float64 {
	if !sol.core.numbers.Errors.OnlyProductLift {
		return 0
	}
	return sol.core.numbers.ProductLiftError(&sol.numbers)
}
