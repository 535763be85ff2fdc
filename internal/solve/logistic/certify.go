package logistic

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file bounds the gap and the rank. If R is orthogonal to the unpenalised terms, then for t from 0 to 1
//
//	H(Y − tR) − Σ (t·σ_i(T) − λ)₊² / 2α
//
// is under the optimum. With no ridge α the sum must be empty. See "The proof" in docs/logistic-method.md.

// spectrum is T's singular values, as computed and as bounded from above.
type spectrum struct{ values, ceilings []float64 }

// newSpectrum takes T, and a bound on the norm of its error.
func newSpectrum(backend linalg.Backend, t linalg.Matrix, slack float64) (spectrum, error) {
	found, err := leading(backend, t, 0, 0)
	if err != nil || len(found.values) == 0 {
		return spectrum{values: []float64{0}, ceilings: []float64{slack}}, err
	}
	s := spectrum{values: found.values}
	squareError := reduce.UnitError(t.Rows, t.Cols) * dense.Dot(s.values, s.values)
	for _, value := range s.values {
		s.ceilings = append(s.ceilings, math.Sqrt(value*value+squareError)+slack)
	}
	return s, nil
}

// residualNorm bounds ‖R‖, whose square is at most twice the loss in either family.
func (s *Solver) residualNorm(l loss) float64 {
	return math.Sqrt(2 * (max(l.value, 0) + s.sumError*l.magnitude))
}

// conjugate is the sum above, for a positive ridge or a t that leaves it empty.
func (s *search) conjugate(values []float64, t float64) (sum float64) {
	for i := 0; i < len(values) && s.ridge > 0; i++ {
		over := max(t*values[i]-s.lambda, 0)
		sum += over * over / (2 * s.ridge)
	}
	return sum
}

// penalty bounds that of the point from above, even if its vectors are not quite orthonormal.
func (s *search) penalty(at point) (sum float64) {
	for k, squares := range columnSquares(at.left) {
		sum += s.lambda * at.values[k] * math.Sqrt(squares) * floats.Norm(at.right.Row(k), 2)
	}
	if s.ridge > 0 && at.rank() > 0 {
		right := at.right.Clone()
		right.ScaleRows(at.values)
		sum += s.ridge / 2 * dense.Dot(gramOf(s.backend, at.left, linalg.Trans).Data, gramOf(s.backend, right, linalg.NoTrans).Data)
	}
	return sum
}

// shrinkage chooses t, and estimates the gap there without a sweep. Aligned is ⟨T, B⟩.
func (s *search) shrinkage(values []float64, penalty, aligned, loss float64) (t, gap float64) {
	// The last term stands for the divergence of Y − tR from M.
	gapAt := func(t float64) float64 { return penalty - t*aligned + s.conjugate(values, t) + (1-t)*(1-t)*loss }
	if t = 1; values[0] > s.lambda {
		t = s.lambda / values[0] * (1 - dense.Epsilon)
	}
	if s.ridge > 0 {
		const bisections = 60
		for hi, i := 1.0, 0; i < bisections; i++ {
			middle := (t + hi) / 2
			slope := -aligned - 2*(1-middle)*loss
			for _, value := range values {
				slope += value * max(middle*value-s.lambda, 0) / s.ridge
			}
			if slope < 0 {
				t = middle
			} else {
				hi = middle
			}
		}
	}
	return t, gapAt(t)
}

// certificate is what is proved of a point, on the solver's scale.
type certificate struct {
	loss, objective float64
	// gap is absolute, and rounding is the part of it that no further step would remove.
	gap, rounding float64
	shrinkage     float64
	spectrum
}

func (c certificate) relativeGap() float64 {
	if c.objective <= 0 {
		return 0 // Every cell is blank.
	}
	return min(c.gap/c.objective, 1)
}

// certify takes a point whose unpenalised terms are refitted, with its η and its T, and ⟨T, B⟩.
func (s *search) certify(ctx context.Context, at point, eta predictor, fit refitted, aligned float64) (c certificate, err error) {
	t := s.t
	if s.x.cols() < s.x.operator.Cols { // The basis might have missed a direction.
		t = linalg.NewMatrix(s.x.operator.Cols, s.labels.responses)
		if err := s.cross(ctx, s.x.inOwnColumns(), eta, t, &s.panel); err != nil {
			return c, err
		}
	}
	residual := s.residualNorm(fit.loss)
	// Twice, for a product with X and one with its basis.
	if c.spectrum, err = newSpectrum(s.backend, t, 2*s.x.productError*residual); err != nil {
		return c, err
	}
	penalty := s.penalty(at)
	c.loss = max(fit.loss.value, 0)
	c.objective = c.loss + penalty
	c.shrinkage, _ = s.shrinkage(c.ceilings, penalty, aligned, c.loss)
	entropy, err := s.entropy(ctx, eta, c.shrinkage)
	conjugate := s.conjugate(c.ceilings, c.shrinkage)

	// Near 1 a probability is rounded by ε, and the entropy's slope there reaches |log ε|.
	const steepest = 40
	unpenalised := 0.0
	for i := range at.unpenalised.Rows {
		unpenalised += s.termSquares(i) * dense.Dot(at.unpenalised.Row(i), at.unpenalised.Row(i))
	}
	unpenalised = math.Sqrt(unpenalised)
	ofSums := s.sumError*(fit.loss.magnitude+penalty+entropy+conjugate) + steepest*dense.Epsilon*s.labels.onesWeight
	ofEta := residual * (2*s.x.productError*floats.Norm(at.values, 2) + s.sumError*s.terms.Condition*unpenalised)
	// What is left of R along the unpenalised terms meets their optimal size, for which twice the present one stands.
	ofInfeasibility := fit.infeasibility * (2*unpenalised + math.Sqrt(s.totalWeight))
	rounding := ofSums + ofEta + ofInfeasibility + s.blankLoss()
	c.gap = max(c.objective-entropy+conjugate, 0) + rounding
	c.rounding = rounding + (c.ceilings[0]-c.values[0])*floats.Sum(at.values)
	if !fit.feasible || !(c.gap < c.objective+rounding) {
		c.shrinkage, c.gap = 0, c.objective+rounding // The dual point 0 is always feasible.
	}
	return c, err
}

// distance bounds ‖tT − T*‖₂ for a dual point within that gap of the optimum, by the entropy's strong concavity.
func (s *Solver) distance(gap float64) float64 {
	return s.x.norm * math.Sqrt(2*gap/s.family.Modulus())
}

// rankUpper counts the singular values of T* that could reach λ. Every optimal B lies among their vectors.
func (s *search) rankUpper(c certificate, gap float64) (count int) {
	for count < min(len(c.ceilings), s.maxRank) && c.shrinkage*c.ceilings[count]+s.distance(gap) >= s.lambda {
		count++
	}
	return count
}

// gapToProve returns the gap under which rankUpper would be that rank.
func (s *search) gapToProve(c certificate, rank int) float64 {
	if rank >= min(len(c.ceilings), s.maxRank) {
		return math.Inf(1)
	}
	room := max(s.lambda-c.ceilings[rank], 0) / s.distance(1)
	return room * room
}
