package dualproj

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file is ADMM where responses are missing. The values at Y's holes join M in
// the state. Each iteration takes L from the filled Y, makes the usual step, and moves
// those values towards the fitted ones. That is ADMM with a proximal term, so it converges,
// and Anderson's method speeds both parts together. See docs/other-methods.md.

// maskedSolver holds its matrices with a row for each response.
type maskedSolver struct {
	core          *MaskedCore
	lambda, sigma float64
	// state is M and then the filled values over √σ, the scale on which a step never lengthens.
	state, step []float64
	m, excess   linalg.Matrix
	// y is filled. coordinates are its own on the basis, and then those of the fit. See maskedstep.go.
	y, fitted, coordinates linalg.Matrix
	// t is ADMM's other copy of W, the one that minimises the loss.
	t     linalg.Matrix
	gains []float64 // 1/(1 + σs²)

	// The clip wants no more columns than rows. If M has, it works on turned.
	clip   clipper
	turned linalg.Matrix
	normM  float64

	anderson          anderson
	age, period       int
	markM, markExcess []float64
	iterations        int
	// stepNorm is that of the state. infeasibility estimates how far the dual point is outside its ball, relative to λ.
	stepNorm, infeasibility float64
}

// MaskedGoal limits a solve. ProofBudget says how many more iterations may go on the rank, once so many have converged.
type MaskedGoal struct {
	MaxIter     int
	ProofBudget func(iterations int) int
}

// Solve is for λ > 0, or any λ if λmax is 0.
func (c *MaskedCore) Solve(ctx context.Context, lambda float64, warm *reduce.MaskedSolution, goal MaskedGoal) (*reduce.MaskedSolution, error) {
	inCore := c.numbers.Core.LambdaIn(lambda)
	switch {
	case inCore >= c.lambdaMax():
		k, q := len(c.stacked), c.numbers.Y.Rows
		zero := &reduce.MaskedSolution{Solution: reduce.Solution{
			Lambda: min(inCore, c.lambdaMax()), Left: linalg.NewMatrix(0, k), Right: linalg.NewMatrix(0, q), Dual: linalg.NewMatrix(q, k),
		}}
		return zero, c.certify(zero)
	case inCore < reduce.LeastRatio*c.lambdaMax():
		return nil, fmt.Errorf("%w: with missing responses λ must be at least %g λmax, and it is %g", ErrArgument, reduce.LeastRatio, lambda)
	}
	s := c.newSolver(inCore, warm)
	defer func() {
		s.core = nil
		spareMaskedSolvers.Put(s)
	}()
	return s.run(ctx, goal)
}

// spareMaskedSolvers keeps their storage, since fresh pages cost as much as several iterations.
var spareMaskedSolvers = sync.Pool{New: func() any { return new(maskedSolver) }}

// newSolver starts as a complete problem would, on Y as the warm start filled it.
func (c *MaskedCore) newSolver(lambda float64, warm *reduce.MaskedSolution) *maskedSolver {
	backend, k, q := c.numbers.Core.Backend, len(c.stacked), c.numbers.Y.Rows
	s := spareMaskedSolvers.Get().(*maskedSolver)
	s.core, s.lambda, s.iterations, s.age, s.period, s.stepNorm = c, lambda, 0, 0, firstPeriod, 0
	s.state, s.step = dense.Resized(s.state, q*k+len(c.numbers.Holes)), dense.Resized(s.step, q*k+len(c.numbers.Holes))
	s.y.Resize(q, c.numbers.Y.Cols)
	s.y.Copy(c.numbers.Y)
	if !c.hasFewHoles() {
		s.fitted.Resize(q, c.numbers.Y.Cols)
		s.coordinates.Resize(q, c.numbers.Basis.Rows)
	}
	s.t.Resize(q, k)
	s.excess.Resize(q, k)
	s.m = linalg.Matrix{Rows: q, Cols: k, Stride: k, Data: s.state[:q*k]}
	guess := c.top.vectors.Top(min(dense.CountAbove(c.top.values, lambda), c.top.vectors.Rows))
	if warm != nil && warm.Rank() > 0 {
		guess = warm.Right
		for i, hole := range c.numbers.Holes {
			s.y.Data[hole] = warm.Filled[i]
		}
	}
	l := dense.Product(backend, c.numbers.Ut(), linalg.NoTrans, s.y, linalg.Trans)
	l.ScaleRows(floats.DivTo(make([]float64, k), c.numbers.Core.S, c.stacked))
	complete := &Core{numbers: &reduce.Core{S: c.stacked, L: l, Backend: backend}}
	st, m := complete.startFrom(guess, lambda), linalg.NewMatrix(k, q)
	s.sigma = st.sigma
	s.normM = st.point(complete, m, m, lambda, s.sigma)
	s.m.CopyTransposed(m)
	for i, hole := range c.numbers.Holes {
		s.state[q*k+i] = s.y.Data[hole] / math.Sqrt(s.sigma)
	}

	s.clip.backend, s.clip.lambda, s.clip.unit, s.clip.valueStore = backend, lambda, c.gramUnit(), dense.Resized(s.clip.valueStore, min(k, q))
	s.clip.rank, s.clip.partialAllowed, s.clip.resting, s.clip.pause = guess.Rows, true, 1, 0
	s.turned, s.clip.excess = linalg.Matrix{}, s.excess
	if k > q {
		s.turned, s.clip.excess = m, linalg.NewMatrix(k, q)
	}
	s.anderson.restart(len(s.state), backend.Threads())
	return s
}

const (
	// A certificate costs about three iterations, so one is made only when the gap seems small enough.
	// This is a first guess of the gap over the infeasibility, which each certificate then corrects.
	firstGapShare = 0.02
	// In case that guess is far too high, one is also made after so many iterations, and at each doubling.
	firstCheck = 64
	// Each try at a proof aims at a gap this many times smaller.
	proofTightening = 100
	// Once rounding is this much of the distance, iterating cannot improve it.
	nearlyAllRounding = 0.8
)

// run converges, and then goes on within the goal's budget until the upper bound meets the rank.
func (s *maskedSolver) run(ctx context.Context, goal MaskedGoal) (best *reduce.MaskedSolution, err error) {
	tol, limit, check, gapShare := s.core.numbers.Core.Tol, max(goal.MaxIter, 1), firstCheck, firstGapShare
	convergedAt, rankUpper := 0, math.MaxInt
	leastStep, leastAt := math.Inf(1), 0
	for {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if err := s.evaluate(tol); err != nil {
			return nil, err
		}
		if s.infeasibility < leastStep {
			leastStep, leastAt = s.infeasibility, s.iterations
		}
		last := s.iterations >= limit || s.iterations-leastAt > stallLimit || s.stepNorm == 0
		if last || s.iterations >= check || gapShare*s.infeasibility <= tol {
			sol, err := s.solution()
			if err != nil {
				return nil, err
			}
			// Every certificate is about the same exact solutions.
			rankUpper = min(rankUpper, sol.RankUpper)
			if best == nil || sol.Gap <= best.Gap {
				best = sol
			}
			if convergedAt == 0 && sol.Gap <= tol {
				convergedAt, limit = s.iterations, min(limit, s.iterations+goal.ProofBudget(s.iterations))
			}
			if last || s.iterations >= limit || sol.RoundingShare >= nearlyAllRounding || (convergedAt > 0 && rankUpper <= best.Rank()) {
				break
			}
			if sol.Gap <= tol {
				tol = sol.Gap / proofTightening
			}
			// A partial clip may have missed a direction, which a full one finds.
			check, gapShare, s.clip.resting = max(check, 2*s.iterations), 2*sol.Gap/s.infeasibility, 1
		}
		s.advance()
	}
	best.Iterations, best.RankUpper = s.iterations, rankUpper
	if convergedAt > 0 {
		best.ProofIterations = s.iterations - convergedAt
	}
	return best, nil
}

func (s *maskedSolver) clipM(tol float64) error {
	const shareOfStep, margin = 0.03, 10 // The clip's error must stay well under the step, and under the gap aimed for.
	spread := s.normM / s.lambda
	precise := margin*dense.Epsilon*spread*spread > max(tol, reduce.GramErrorLimit(s.core.numbers.Core.Tol))
	m := s.m
	if s.turned.Rows > 0 {
		m = s.turned
		m.CopyTransposed(s.m)
	}
	if err := s.clip.clip(m, max(shareOfStep*s.stepNorm, s.clip.unit*s.normM), precise); err != nil {
		return err
	}
	if s.turned.Rows > 0 {
		s.excess.CopyTransposed(s.clip.excess)
	}
	s.normM = s.clip.values[0]
	return nil
}

// advance takes the step, or at the end of a period rebalances σ as `accelerated` does.
func (s *maskedSolver) advance() {
	switch s.age++; s.age {
	case s.period / 2:
		s.markM, s.markExcess = append(s.markM[:0], s.m.Data...), append(s.markExcess[:0], s.excess.Data...)
	case s.period:
		s.age, s.period = 0, 2*s.period
		if factor := imbalance(s.m.Data, s.excess.Data, s.markM, s.markExcess); factor > leastRebalance || factor < 1/leastRebalance {
			factor = min(max(factor, 1.0/mostRebalance), mostRebalance)
			dense.Axpy(1/factor-1, s.excess.Data, s.m.Data)
			floats.Scale(1/math.Sqrt(factor), s.state[len(s.m.Data):])
			s.sigma, s.normM = s.sigma*factor, s.lambda+max(s.normM-s.lambda, 0)/factor
			s.anderson.reset()
			return
		}
	}
	s.anderson.advance(s.state, s.step)
}

// solution certifies the present iterate. It factors W afresh, since the clip's vectors are only nearly orthogonal.
func (s *maskedSolver) solution() (*reduce.MaskedSolution, error) {
	backend, rank := s.core.numbers.Core.Backend, s.clip.rank
	rows := s.clip.left.Clone()
	for j, value := range s.clip.values[:rank] {
		floats.Scale(s.sigma*(value-s.lambda)/value, rows.Row(j))
	}
	u, theta, long, err := dense.ThinSVD(backend, rows)
	if err != nil {
		return nil, err
	}
	sol := &reduce.MaskedSolution{Iterations: s.iterations, Solution: reduce.Solution{
		Lambda: s.lambda, Theta: theta, Dual: s.t.Clone(), Left: dense.Product(backend, u, linalg.Trans, s.clip.right.Top(rank), linalg.NoTrans), Right: long,
	}}
	if s.turned.Rows > 0 {
		sol.Left, sol.Right = sol.Right, sol.Left
	}
	sol.Filled = slices.Clone(s.state[len(s.m.Data):])
	floats.Scale(math.Sqrt(s.sigma), sol.Filled)
	return sol, s.core.certify(sol)
}
