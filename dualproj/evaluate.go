package dualproj

import (
	"fmt"
	"math"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file is one iteration's work: clip M, and read the objective, the gap and
// the next step off the result. The clip makes W and c exactly complementary, so the
// gap is half the squared residual L − SW − c. See "The iteration" in docs/method.md.

// evaluate clips M and measures the pair that results.
func (s *Solver) evaluate() error {
	// Past the core's tolerance the solver is proving a rank, which is limited
	// by the square of the clip's error and not by the error itself.
	const margin = 100 // between the clip's error and the residual that is aimed for
	limit := min(reduce.GramErrorLimit(s.core.numbers.Tol), reduce.GramErrorLimit(math.Sqrt(s.tol)/margin))
	spread := s.normM / s.lambda
	s.precise = dense.Epsilon*spread*spread > limit
	if err := s.clip.clip(s.m, s.clipTolerance(), s.precise); err != nil {
		return err
	}
	s.normM = s.clip.values[0]
	s.computeResiduals()
	if !dense.IsFinite(s.current.residual) {
		return errOverflow(s.iterations)
	}
	return nil
}

func errOverflow(iteration int) error {
	return fmt.Errorf("%w: ADMM overflowed at iteration %d", linalg.ErrNumerical, iteration)
}

// clipTolerance is the residual that a partial clip may leave: one that moves both c = S⁻¹E
// and SW = σS(M − E) by little next to the last residual, or to the one aimed for.
// Both matter: with low noise σ is large, and an error that is small in c can be large enough in W to make ADMM diverge.
func (s *Solver) clipTolerance() float64 {
	if s.current.number == 0 || 2*s.clip.rank > s.core.maxRank() { // The second is too many for a partial clip.
		return math.Inf(1)
	}
	magnification := 1 / (s.core.numbers.S[0] * s.core.numbers.S[0]) // the largest ‖S⁻¹p_j‖² or ‖σSp_j‖²
	for j := range s.clip.rank {
		magnification = max(magnification, s.inverseLength(j), s.sigma*s.sigma*s.fittedLength(j))
	}
	const shareOfLast, shareOfGoal = 0.03, 0.1 // An iteration seldom shrinks the residual by more than this.
	allowed := max(shareOfLast*s.current.residual, shareOfGoal*math.Sqrt(2*s.tol*s.current.objective))
	return max(allowed/math.Sqrt(magnification), s.clip.unit*s.normM)
}

// inverseLength returns ‖S⁻¹p_j‖², for the clip's j-th left vector.
func (s *Solver) inverseLength(j int) float64 {
	squares, inverseSquares := 0.0, s.core.inverseSquares
	for i, entry := range s.clip.left.Row(j) {
		squares += entry * entry * inverseSquares[i]
	}
	return squares / (s.clip.values[j] * s.clip.values[j])
}

// fittedLength returns ‖Sp_j‖².
func (s *Solver) fittedLength(j int) float64 {
	squares, values := 0.0, s.core.numbers.S
	for i, entry := range s.clip.left.Row(j) {
		squares += entry * entry * values[i] * values[i]
	}
	return squares / (s.clip.values[j] * s.clip.values[j])
}

// relaxation lengthens ADMM's step; anything under 2 converges.
const relaxation = 1.6

// computeResiduals makes one pass that gives the gap, the objective and the next step.
// ADMM's step is Sĉ − E with ĉ = (L + S(σE − W))/(1 + σS²), which is the
// residual L − SW − c times S/(1 + σS²).
func (s *Solver) computeResiduals() {
	var residuals, losses, duals, overS float64
	for i, si := range s.core.numbers.S {
		m := s.m.Row(i)
		l, excess, step := s.core.numbers.L.Row(i)[:len(m)], s.clip.excess.Row(i)[:len(m)], s.step.Row(i)[:len(m)]
		inverse, fit, gain := 1/si, si*s.sigma, relaxation*si/(1+s.sigma*si*si)
		inRow := 0.0
		for j, mj := range m {
			dual := (mj - excess[j]) * inverse
			loss := l[j] - fit*excess[j]
			residual := loss - dual
			step[j] = gain * residual
			inRow += residual * residual
			losses += loss * loss
			duals += dual * dual
		}
		residuals += inRow
		overS += inRow * inverse * inverse
	}
	p := pair{lambda: s.lambda, residual: math.Sqrt(residuals), misfit: math.Sqrt(losses), dualNorm: math.Sqrt(duals), slack: s.clip.slack, sigma: s.sigma}
	if residuals > 0 {
		p.residualGain = math.Sqrt(overS / residuals)
	}
	gram := s.core.numbers.Errors.Provisional
	for j, value := range s.clip.values[:s.clip.rank] {
		theta := s.sigma * (value - s.lambda)
		p.nuclear += theta
		p.frobenius = math.Hypot(p.frobenius, theta)
		if gram != nil && gram.Wide {
			length := s.inverseLength(j)
			p.sampleNuclear += theta * length
			p.sampleNorm = math.Hypot(p.sampleNorm, theta*math.Sqrt(length))
		}
	}
	s.current = iterate{pair: p, objective: losses/2 + s.lambda*p.nuclear, number: s.iterations}
}
