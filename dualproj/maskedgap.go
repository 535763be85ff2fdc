package dualproj

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file measures the gap where responses are missing. It trusts nothing of the
// iteration. A dual point C must be 0 at the holes and orthogonal to the unpenalised
// columns, so it is the projected residual of some T, shrunk by t until ‖XᵀC − αT‖₂ ≤ λ.
// For any W, with residual R, the duality gap is then
//
//	½‖R − tC‖² + (α/2)‖W − tT‖² + λ‖W‖_* − t⟨XᵀC − αT, W⟩.
//
// The dual is still a projection, so tC is within √(2·gap) of the exact one. See docs/other-methods.md.

// MaskedCore is a problem with missing responses, ready to solve. It is safe for concurrent use.
type MaskedCore struct {
	numbers *reduce.Masked
	// stacked has the singular values of X with any ridge stacked under it.
	stacked []float64
	normX   float64
	// unit is the relative error of a product with U.
	unit float64
	// top is the spectrum of XᵀY, with its vectors over the responses, and topError bounds its error.
	top      crossSVD
	topError float64
	// observed has Y's coordinates on the basis, with 0 at the holes. bySample is the basis transposed, where holes are few.
	observed, bySample linalg.Matrix
}

// MaskedCoreOf is CoreOf for a problem with missing responses.
func MaskedCoreOf(m *reduce.Masked) (*MaskedCore, error) {
	c := &MaskedCore{numbers: m, normX: math.Hypot(m.Core.NormX(), math.Sqrt(m.Ridge)) + m.Core.Errors.X}
	c.unit = reduce.UnitError(m.Basis.Cols, len(m.Core.S))
	for _, s := range m.Core.S {
		c.stacked = append(c.stacked, math.Hypot(s, math.Sqrt(m.Ridge)))
	}
	c.observed = dense.Product(m.Core.Backend, m.Y, linalg.NoTrans, m.Basis, linalg.Trans)
	if c.hasFewHoles() {
		c.bySample = m.Basis.Transposed()
	}
	cross := c.observed.View(0, m.Unpenalised, m.Y.Rows, len(m.Core.S)).Clone()
	dense.ScaleColumns(cross, m.Core.S)
	var err error
	if c.top, err = c.spectrum(cross, true); err != nil || len(c.top.values) == 0 {
		return c, err
	}
	c.topError = c.crossError(dense.Norm(m.Y), c.top.values[0]) + m.Core.NormX()*m.YError
	return c, (&Core{numbers: m.Core, lambdaMax: c.lambdaMax()}).checkRange()
}

func (c *MaskedCore) lambdaMax() float64 {
	if len(c.top.values) == 0 {
		return 0
	}
	return c.top.values[0] + c.topError
}

// LambdaMax is rounded up, so that B is certainly 0 there.
func (c *MaskedCore) LambdaMax() float64 { return c.numbers.Core.LambdaOut(c.lambdaMax()) }

// RankLower is all that is proved from below: B is not 0 under λmax.
func (c *MaskedCore) RankLower(lambda float64) int {
	if c.numbers.Core.LambdaIn(lambda) < c.lambdaMax()-2*c.topError {
		return 1
	}
	return 0
}

// cross returns (XᵀR)ᵀ for the transposed residual r.
func (c *MaskedCore) cross(r linalg.Matrix) linalg.Matrix {
	cross := dense.Product(c.numbers.Core.Backend, r, linalg.NoTrans, c.numbers.Ut(), linalg.Trans)
	dense.ScaleColumns(cross, c.numbers.Core.S)
	return cross
}

// crossError bounds the spectral error of cross, and of its spectrum near the largest value.
func (c *MaskedCore) crossError(normR, largest float64) float64 {
	return (c.numbers.Core.Errors.X+c.numbers.Core.NormX()*(c.unit+c.numbers.ProjectionUnit))*normR + c.gramUnit()*largest
}

func (c *MaskedCore) gramUnit() float64 { return reduce.UnitError(c.numbers.Y.Rows, len(c.stacked)) }

// spectrum goes by way of the smaller Gram matrix. Only the vectors that it resolves are returned.
func (c *MaskedCore) spectrum(cross linalg.Matrix, withVectors bool) (s crossSVD, err error) {
	order, op := cross.Rows, linalg.NoTrans
	if cross.Cols < order {
		order, op = cross.Cols, linalg.Trans
	}
	gram, want := linalg.NewMatrix(order, order), linalg.Wanted{Above: math.Inf(1)}
	if withVectors {
		want.Above = gramSpectrumFloor * gramSpectrumFloor * cross.SumSquares()
	}
	c.numbers.Core.Backend.Gram(gram, 1, cross, op, 0)
	s.values = make([]float64, order)
	if s.vectors, err = c.numbers.Core.Backend.Eigen(gram, s.values, want); err != nil {
		return s, err
	}
	for i, square := range s.values {
		s.values[i] = math.Sqrt(max(square, 0))
	}
	if withVectors && op == linalg.Trans {
		s.vectors = dense.Product(c.numbers.Core.Backend, s.vectors, linalg.NoTrans, cross, linalg.Trans)
		s.vectors.ScaleRows(dense.Reciprocals(s.values[:s.vectors.Rows]))
	}
	return s, nil
}

// certify fills in what can be proved of a solution's two points.
func (c *MaskedCore) certify(sol *reduce.MaskedSolution) error {
	backend, lambda := c.numbers.Core.Backend, sol.Lambda
	residual, _ := c.numbers.Residual(&sol.Solution)
	dual := c.numbers.ResidualOf(sol.Dual)
	cross := c.cross(dual)
	dense.Axpy(-c.numbers.Ridge, sol.Dual.Data, cross.Data)
	spectrum, err := c.spectrum(cross, false)
	if err != nil {
		return err
	}
	largest, normDual := floats.Max(append(spectrum.values, 0)), dense.Norm(dual)
	crossError := c.crossError(normDual, largest) + dense.Epsilon*c.numbers.Ridge*dense.Norm(sol.Dual)
	t := 1.0
	if lambda < c.lambdaMax() {
		t = min(1, lambda/(largest+crossError))
	}

	scaled := sol.Left.Clone()
	scaled.ScaleRows(sol.Theta)
	w := dense.Product(backend, sol.Right.Top(sol.Rank()), linalg.Trans, scaled, linalg.NoTrans)
	nuclear, normW := floats.Sum(sol.Theta), floats.Norm(sol.Theta, 2)
	sol.Misfit, sol.DualScale = residual.SumSquares(), t
	sol.Objective = sol.Misfit/2 + lambda*nuclear + c.numbers.Ridge*normW*normW/2

	// The residual's error counts in the distance from the dual point, and again in the objective itself.
	byW := (c.numbers.Core.Errors.X + c.numbers.Core.NormX()*(c.unit+c.numbers.ProjectionUnit)) * normW
	residualError := c.numbers.YError + byW + c.numbers.ProjectionUnit*(dense.Norm(c.numbers.Y)+normDual)
	rounding := residualError*(math.Sqrt(sol.Misfit)+residualError) + (crossError+2*c.gramUnit()*lambda)*nuclear + c.gramUnit()*sol.Objective
	slackness := max(lambda*nuclear-t*dense.Dot(cross.Data, w.Data), 0)
	dense.Axpy(-t, dual.Data, residual.Data)
	dense.Axpy(-t, sol.Dual.Data, w.Data)
	apart := math.Sqrt(residual.SumSquares()+c.numbers.Ridge*w.SumSquares()) + residualError
	gap := apart*apart/2 + slackness + rounding
	if !dense.IsFinite(gap) {
		return errOverflow(sol.Iterations)
	}
	if sol.Gap = 0; gap > 0 {
		// The optimum is not negative, so the gap is never more than the objective.
		sol.Gap, sol.RoundingShare = min(gap/sol.Objective, 1), math.Sqrt((rounding+crossError*nuclear)/gap)
	}
	if lambda < c.lambdaMax() {
		sol.RankLower = c.RankLower(c.numbers.Core.LambdaOut(lambda))
		sol.RankUpper = c.rankUpper(spectrum.values, lambda/t-crossError, c.normX*math.Sqrt(2*gap)/t)
	}
	c.estimateEntries(sol, spectrum.values)
	return nil
}

// rankUpper counts the values that could reach the level, if together they may move so far. Every solution's
// rank is at most the number that do, and by Mirsky's theorem they move no further than the matrix does.
func (c *MaskedCore) rankUpper(values []float64, level, reach float64) int {
	moved := 0.0
	for j := range c.numbers.MaxRank() {
		value := 0.0 // A direction that was dropped from X is within the error of that.
		if j < len(values) {
			value = math.Sqrt(values[j]*values[j] + c.gramUnit()*values[0]*values[0])
		}
		if moved = math.Hypot(moved, max(level-value, 0)); moved > reach {
			return j
		}
	}
	return c.numbers.MaxRank()
}

// estimateEntries takes each value of W to shrink at the rate that it would have alone.
func (c *MaskedCore) estimateEntries(sol *reduce.MaskedSolution, dualValues []float64) {
	observed := 1 - float64(len(c.numbers.Holes))/float64(len(c.numbers.Y.Data))
	for j, value := range dualValues {
		if j < sol.Rank() {
			value = sol.Lambda
			for i, entry := range sol.Left.Row(j) {
				value += observed * sol.Theta[j] * entry * entry * c.stacked[i] * c.stacked[i]
			}
		}
		sol.EntryLambdas = append(sol.EntryLambdas, c.numbers.Core.LambdaOut(value))
	}
}
