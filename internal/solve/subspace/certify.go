package subspace

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
	"github.com/nmlr-go/nmlr/rules"
)

// This file bounds the gap and the rank. For any B, with R = Y − XB, a dual point RS, T = XᵀR and
// t = min(1, λ/‖TS‖₂), the point tRS is feasible, and the gap is
//
//	½‖R − tRS‖² + λ‖B‖_* − t⟨TS, B⟩.
//
// See "The proof" in docs/subspace.md.

// judge returns what follows if T's singular values are under the roots of the eigenvalues of `over`, and
// any others under the ceiling. An optimism over 1 makes it a cautious estimate, not a bound.
func (s *search) judge(g gradient, over linalg.Matrix, ceiling, optimism float64) (best *Solution, err error) {
	points, err := s.dualPoints(g, over)
	if err != nil {
		return nil, err
	}
	for _, point := range points {
		if sol := s.judgeAt(g, point, ceiling, optimism); best == nil || sol.evidence.Distance < best.evidence.Distance {
			best = sol
		}
	}
	if s.isTop() {
		return best, nil
	}
	best.evidence.Fitted, err = s.fittedValues(g)
	best.RankLower, best.RankUpper = best.bounds(1)
	return best, err
}

// judgeAt leaves out the rank.
func (s *search) judgeAt(g gradient, point dualPoint, ceiling, optimism float64) *Solution {
	r, theta, stretch := s.route, s.block.theta, 1+point.bend
	slack := stretch * s.gradientError()
	values := make([]float64, max(r.prepared.MaxRank(), 1))
	for i := range values {
		values[i] = ceiling + slack
		if i < len(point.squares) {
			values[i] = math.Sqrt(max(point.squares[i]+r.unit*point.squares[0], ceiling*ceiling)) + slack
		}
	}
	if s.isTop() {
		return s.judgeTop(values, optimism)
	}
	misfit := math.Sqrt(g.squaresR + g.ridgeSquares)
	// gapAt is that of a dual point within `moved` of RS, whose T has that norm, and is known to `slack` along V.
	gapAt := func(norm, slack, moved float64) (gap, t float64) {
		t = 1 / max(norm/s.lambda, 1)
		apart := (1-t+t*point.bend)*misfit + moved
		return apart*apart/2 + max(s.lambda*g.nuclear-t*point.aligned, 0) + (slack+r.unit*s.lambda)*g.nuclear, t
	}
	// seen is the part of the gap that is not rounding, which an estimate understates.
	seen, _ := gapAt(values[0]-slack-r.unit*values[0], -r.unit*s.lambda, 0)
	gap, t := gapAt(values[0], slack, 0)
	// Most of the slack is the rounding of RV itself. For the rank, the rounded RV can be the
	// dual point, which costs only the square of that error, and leaves that of the product by Xᵀ.
	lastProduct := stretch * r.unit * r.stackedNormX() * misfit
	sharpGap, sharpT := gapAt(max(values[0]-slack+lastProduct, ceiling+slack), lastProduct, slack/r.stackedNormX()*math.Sqrt(float64(len(theta))))
	gap, sharpGap = gap+(optimism-1)*seen, sharpGap+(optimism-1)*seen
	objective := misfit*misfit/2 + s.lambda*g.nuclear
	objectiveError := r.unit * math.Sqrt(r.squaresY) * (max(math.Sqrt(r.squaresY), r.normY) + r.normX*floats.Norm(theta, 2))
	sol := s.newSolution(objective, g)
	sol.excess, sol.shrinkage, sol.shape = max(values[0]/s.lambda-1-slack/s.lambda, 0), t, point.shape
	sol.seenGap, sol.Gap = seen/objective, min((gap+objectiveError)/objective, 1)
	sol.roundingShare = math.Sqrt(min(2*(lastProduct+r.unit*s.lambda)*g.nuclear/sharpGap, 1))
	sol.Converged = sol.Gap <= s.goal.Tol
	floats.Scale(sharpT/s.lambda, values)
	sol.evidence = rules.Fit{Lambda: s.lambda, Distance: math.Sqrt(2 * sharpGap), NormX: r.stackedNormX(), Dual: values}
	return sol
}

// fittedValues bounds the singular values of XB from below.
func (s *search) fittedValues(g gradient) ([]float64, error) {
	r, theta := s.route, s.block.theta
	scaled := g.fitted.Clone()
	addToDiagonal(scaled, r.ridge)
	scaled.ScaleRows(theta)
	dense.ScaleColumns(scaled, theta)
	fitted, err := eigenvalues(r.backend, scaled)
	for i := len(fitted) - 1; i >= 0; i-- {
		fitted[i] = math.Sqrt(max(fitted[i]-r.unit*r.stackedNormX()*theta[0]*math.Sqrt(fitted[0]), 0))
	}
	return fitted, err
}

// judgeTop takes λmax as found once its upper bound meets its Ritz value.
func (s *search) judgeTop(values []float64, optimism float64) *Solution {
	const shareOfTol, loosestTol = 0.01, 1e-8 // Users' ratios are only as good as λmax.
	const nearEnough = 0.02                   // for the values that only bracket a rank
	r, ritz := s.route, s.block.ritz
	sol := s.newSolution(r.squaresY/2, gradient{squaresR: r.squaresY})
	sol.Lambda, sol.shrinkage = r.lambdaOut(values[0]), 1
	sol.Converged = true
	if len(ritz) > 0 {
		sol.excess = max(values[0]-2*s.gradientError()-ritz[0]*(1+r.unit), 0) / ritz[0]
		sol.seenGap, sol.Gap = sol.excess, sol.excess*optimism
		sol.Converged = sol.Gap <= shareOfTol*min(s.goal.Tol, loosestTol)
	}
	if last := min(s.goal.leading, len(values)) - 1; last >= 0 {
		sol.Converged = last < len(ritz) && len(ritz) >= min(s.block.wanted, len(values)) && values[last] <= (1+nearEnough)*ritz[last]
		sol.Gap = 1 / float64(1+len(ritz))
	}
	if values[0] > 0 {
		floats.Scale(1/values[0], values)
	}
	sol.evidence = rules.Fit{NormX: r.stackedNormX(), Dual: values}
	return sol
}

// mostMisses bounds the proofs that one solve tries, and with that their chance of being wrong.
const mostMisses = 20

// tryToEnd returns the solution if the search is over, as it must be if this round is the
// last. Otherwise it may return right vectors, as columns, that the block has missed.
func (s *search) tryToEnd(ctx context.Context, g gradient, estimate *Solution, last bool) (_ *Solution, missed linalg.Matrix, err error) {
	if estimate.Converged && s.convergedAt == 0 {
		s.convergedAt = s.rounds
	}
	if s.goal.leading > 0 {
		if estimate.Converged || last {
			return s.keepVectors(estimate), missed, nil
		}
		return nil, missed, nil
	}
	last = last || s.misses >= mostMisses
	// Once rounding is most of the distance, more rounds prove nothing more.
	const mostlyRounding = 0.7
	satisfies := func(sol *Solution) bool {
		spent := s.rounds >= s.convergedAt+s.goal.ProofRounds || sol.roundingShare > mostlyRounding
		proved := s.route.ofFold || (sol.RankLower == len(sol.theta) && sol.RankUpper == len(sol.theta))
		return sol.Converged && (spent || (proved && (s.goal.Aim == 0 || sol.Gap <= s.goal.Aim)))
	}
	if !last && !satisfies(estimate) {
		return nil, missed, nil
	}
	bound, err := s.newBound(ctx, g)
	if err != nil {
		return nil, missed, err
	}
	sol, err := bound.judge()
	if err != nil {
		return nil, missed, err
	}
	if !last && !satisfies(sol) {
		s.optimism = min(max(s.optimism, 2*sol.seenGap/max(estimate.seenGap, math.SmallestNonzeroFloat64)), mostOptimism)
		return nil, missed, nil
	}
	holds, missed, err := s.proveCeiling(ctx, bound)
	// A stall is no reason to end if the proof has shown what the block lacks.
	last = last && (missed.Cols == 0 || s.rounds >= s.goal.MaxRounds || s.misses >= mostMisses)
	if err == nil && !holds && last {
		// This always holds, since TV⊥ is part of XᵀY.
		bound.ceiling = s.route.normX * s.route.normY
		if top := s.route.top; top != nil {
			bound.ceiling = s.route.lambdaIn(top.Lambda)
		}
		sol, err = bound.judge()
	}
	if err != nil || (!holds && !last) {
		s.misses++
		return nil, missed, err
	}
	return s.keepVectors(sol), missed, nil
}

// mostOptimism keeps one poor proof from putting the next off for ever.
const mostOptimism = 1000
