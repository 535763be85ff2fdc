package dualproj

import (
	"math"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// A warm start holds the right vectors V of the last solution fixed, so it errs by
// how far they turn in one step of λ. Along a path they turn much the same way from
// step to step. So each solve notes how far it ended from its start, and the next
// one starts that much further on. See "The iteration" in docs/method.md.

// trend is what a warm solve passes on to the next.
type trend struct {
	// drift is the solution's W less its start's, over a step of logStep in log λ. It is empty after a cold start.
	drift   linalg.Matrix
	logStep float64
	// sigmaFactor is the σ that the solve settled on, over the σ that startFrom proposed.
	sigmaFactor float64
}

const (
	// mostStretch is the largest ratio of this step in log λ to the last at which the drift still predicts it.
	mostStretch = 2
	// mostSigmaFactor keeps a long path from wandering far from the formula.
	mostSigmaFactor = 10
)

// follow moves a start's M on by the drift of the last step. W moves by the drift,
// and E = S(L − SW) with it; E's share of M shrinks with λ.
func (s *Solver) follow(last trend) {
	stretch := s.logStep / last.logStep
	if last.drift.Rows == 0 || !(stretch > 0 && stretch <= mostStretch) {
		return
	}
	shrinkage := math.Exp(s.logStep)
	for i, si := range s.core.numbers.S {
		dense.Axpy(stretch*(1/s.sigma-shrinkage*si*si), last.drift.Row(i), s.m.Row(i))
	}
}

// trend returns what a warm start from the present iterate needs to know of this solve.
func (s *Solver) trend() trend {
	if s.formulaSigma == 0 {
		return trend{} // The paper's iteration has no start.
	}
	factor := s.sigma / s.formulaSigma * math.Sqrt(s.accelerated.pendingFactor(s))
	t := trend{logStep: s.logStep, sigmaFactor: min(max(factor, 1.0/mostSigmaFactor), mostSigmaFactor)}
	if s.logStep != 0 {
		t.drift = linalg.NewMatrix(s.m.Rows, s.m.Cols)
		for i, start := range s.startW.Data {
			t.drift.Data[i] = s.sigma*s.clip.excess.Data[i] - start
		}
	}
	return t
}
