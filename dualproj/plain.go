package dualproj

import (
	"cmp"
	"fmt"
	"math"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// NewPlainSolver returns the iteration that Shang and Kong print, started from
// zero, with a fixed penalty σ > 0 and a step τ in (0, (1+√5)/2). A σ of 0 is
// chosen as NewSolver chooses it, and a τ of 0 means 1.618.
func (c *Core) NewPlainSolver(lambda, sigma, tau float64) (*Solver, error) {
	if !(sigma >= 0 && dense.IsFinite(sigma) && tau >= 0 && tau < math.Phi) {
		return nil, fmt.Errorf("%w: ADMM needs σ > 0 and 0 < τ < (1+√5)/2, not σ = %v and τ = %v", ErrArgument, sigma, tau)
	}
	s, err := c.newSolver(lambda)
	if err != nil || s.closedForm != nil {
		return s, err
	}
	s.sigma = math.Ldexp(sigma, 2*c.numbers.XExponent)
	if sigma == 0 {
		st, err := c.coldStart(s.lambda)
		if err != nil {
			return nil, err
		}
		s.sigma = st.sigma
	}
	method := &paperMethod{tau: cmp.Or(tau, 1.618), z: linalg.NewMatrix(c.numbers.L.Rows, c.numbers.L.Cols)}
	// From M = 0 with nothing clipped, this is the first C-step.
	clear(s.m.Data)
	clear(s.clip.excess.Data)
	method.advance(s)
	s.method, s.normM = method, math.Sqrt(s.m.SumSquares())
	return s, nil
}

// paperMethod is the paper's iteration; see docs/paper.md. It keeps the multiplier Z, which converges to W. M is Sc + Z/σ.
type paperMethod struct {
	tau float64
	z   linalg.Matrix
}

func (p *paperMethod) advance(s *Solver) {
	for i, si := range s.core.numbers.S {
		l, m, z := s.core.numbers.L.Row(i), s.m.Row(i), p.z.Row(i)
		for j, excess := range s.clip.excess.Row(i) {
			// Z += τσ(Sc − E), where Sc − E = (M − E) − Z/σ.
			z[j] += p.tau * (s.sigma*excess - z[j])
			c := (l[j] + si*(s.sigma*(m[j]-excess)-z[j])) / (1 + s.sigma*si*si)
			m[j] = si*c + z[j]/s.sigma
		}
	}
}
