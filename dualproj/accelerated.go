package dualproj

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
)

// accelerated is the default method: the over-relaxed step under Anderson
// acceleration, with σ rebalanced now and then.
//
// ADMM is fastest when its two halves, W/σ and E, move equally far. So it
// watches both over the second half of each period, and moves σ towards
// ‖ΔW‖/‖ΔE‖. The periods lengthen, so σ settles. See "The iteration" in docs/method.md.
type accelerated struct {
	anderson anderson
	// sigma is the σ that the history below, and Anderson's, belong to.
	sigma     float64
	firstStep float64
	// age counts the iterations of this period, at whose end σ may change.
	age, period int
	// markM and markExcess are the iterate half a period ago.
	markM, markExcess []float64
}

const (
	// firstPeriod gives Anderson's memory time to fill before σ first moves.
	firstPeriod = 8
	// A change of σ empties Anderson's memory, so one under this factor is not worth it.
	leastRebalance = 1.7
	// mostRebalance keeps one period in which a half barely moved from throwing σ far off.
	mostRebalance = 100
	// rebalanceGain is the share of the way, in the logarithm, that σ moves. A whole step overshoots.
	rebalanceGain = 0.75
)

func (a *accelerated) restart(size, threads int, st start) *accelerated {
	a.anderson.restart(size, threads)
	a.sigma, a.firstStep, a.age, a.period = st.sigma, st.firstStep, 0, firstPeriod
	return a
}

func (a *accelerated) advance(s *Solver) {
	a.age++
	if a.sigma == s.sigma && a.age == a.period/2 {
		a.markM, a.markExcess = dense.Resized(a.markM, len(s.m.Data)), dense.Resized(a.markExcess, len(s.m.Data))
		copy(a.markM, s.m.Data)
		copy(a.markExcess, s.clip.excess.Data)
	} else if a.sigma == s.sigma && a.age == a.period {
		a.age, a.period = 0, a.period+1
		if factor := a.imbalance(s); factor > leastRebalance || factor < 1/leastRebalance {
			s.rescale(min(max(factor, 1.0/mostRebalance), mostRebalance))
		}
	}
	if a.sigma != s.sigma {
		a.sigma, a.age = s.sigma, 0
		a.anderson.reset()
	}
	a.anderson.advance(s.m.Data, s.step.Data)
	if s.iterations == 1 {
		dense.Axpy(a.firstStep/relaxation-1, s.step.Data, s.m.Data)
	}
}

// pendingFactor returns the factor by which σ would change if the period ended now, or 1 if it is too early to tell.
func (a *accelerated) pendingFactor(s *Solver) float64 {
	if a.sigma != s.sigma || a.age < a.period/2 {
		return 1
	}
	return a.imbalance(s)
}

func (a *accelerated) imbalance(s *Solver) float64 {
	return imbalance(s.m.Data, s.clip.excess.Data, a.markM, a.markExcess)
}

// imbalance returns the factor by which σ should change, from M and its excess now and at an earlier iterate, the mark.
func imbalance(nowM, nowExcess, markM, markExcess []float64) float64 {
	primal, dual := 0.0, 0.0
	for i, m := range nowM {
		excess := nowExcess[i] - markExcess[i]
		clipped := m - markM[i] - excess
		primal += excess * excess
		dual += clipped * clipped
	}
	if primal == 0 {
		return 1 // W = 0 all along says nothing about σ.
	}
	return math.Pow(primal/dual, rebalanceGain/2)
}

// rescale multiplies σ by factor, and keeps W and E as they are.
func (s *Solver) rescale(factor float64) {
	floats.AddScaled(s.m.Data, 1/factor-1, s.clip.excess.Data)
	for i, si := range s.core.numbers.S {
		floats.Scale((1+s.sigma*si*si)/(1+factor*s.sigma*si*si), s.step.Row(i))
	}
	s.sigma *= factor
	s.normM = s.lambda + max(s.normM-s.lambda, 0)/factor
}
