package subspace

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
	"github.com/nmlr-go/nmlr/rules"
)

// This file bounds the gap and the rank. For any B, with R = Y − XB, T = XᵀR and
// t = min(1, λ/‖T‖₂), the point tR is dual feasible, and the gap is
//
//	½(1 − t)²‖R‖² + λ‖B‖_* − t⟨T, B⟩.
//
// So it takes upper bounds on T's singular values. Split the responses into the
// block's leading right vectors V and the rest, V⊥. With F = TV and e ≥ ‖TV⊥‖₂,
//
//	TᵀT ≼ [FᵀF  Cᵀ; C  e²I],      C = V⊥ᵀTᵀF,
//
// whose eigenvalues are e² and those of a small matrix. V holds all of B's right
// vectors, so TV⊥ = XᵀYV⊥, and ceiling.go proves e. See "The proof" in docs/subspace.md.

// gradient is what one pass shows of T, along the block's right vectors.
type gradient struct {
	// gram is FᵀF.
	gram linalg.Matrix
	// fitted is UᵀXᵀXU, for B's left vectors U.
	fitted linalg.Matrix
	// squaresR is ‖R‖², nuclear bounds ‖B‖_* from above, and aligned is ⟨T, B⟩.
	squaresR, nuclear, aligned float64
	// ridgeSquares is α‖B‖², which the stacked problem adds to ‖R‖².
	ridgeSquares float64
}

// gradient puts F, for the block's first so many vectors, in the columns of p after the basis.
func (s *search) gradient(ctx context.Context, width int) (g gradient, err error) {
	r, b, theta := s.route, s.basis, s.block.theta
	rank := len(theta)
	residual, f := columns(b.z, b.size, width), columns(b.p, b.size, width)
	if err := r.y.Mul(ctx, residual, b.transposed(s.block.right.Top(width))); err != nil {
		return g, err
	}
	// Along B's right vectors R is YV − XUΘ, and along the others it is Y.
	change := sumRows(r.backend.Threads(), residual.Rows, rank, 1, func(i int, sum []float64) {
		row, fitted, total := residual.Row(i)[:rank], b.z.Row(i)[:rank], 0.0
		for j, t := range theta {
			step := t * fitted[j]
			total += step * (step - 2*row[j])
			row[j] -= step
		}
		sum[0] += total
	})
	g.squaresR = max(r.squaresY+change[0], 0)
	if err := r.x.MulT(ctx, f, residual); err != nil {
		return g, err
	}
	sums := sumRows(r.backend.Threads(), f.Rows, rank, 2*rank, func(i int, sums []float64) {
		left, row := b.p.Row(i)[:rank], f.Row(i)[:rank]
		for j, u := range left {
			row[j] -= r.ridge * theta[j] * u
			sums[2*j] += u * u
			sums[2*j+1] += u * row[j]
		}
	})
	for j, t := range theta {
		g.nuclear += t * math.Sqrt(sums[2*j])
		g.aligned += t * sums[2*j+1]
		g.ridgeSquares += r.ridge * t * t * sums[2*j]
	}
	g.gram, g.fitted = r.inner(f, f), b.gram.View(0, 0, rank, rank)
	return g, nil
}

// sumRows adds up what each row gives. Fixed bands keep the sums short, and their bits independent of the threads.
func sumRows(threads, rows, entries, count int, add func(row int, sums []float64)) []float64 {
	const band = 512
	sums := linalg.NewMatrix(rows/band+1, count)
	dense.Split(threads, sums.Rows, band*entries, func(_, lo, hi int) {
		for i := lo * band; i < min(hi*band, rows) && entries > 0; i++ {
			add(i, sums.Row(i/band))
		}
	})
	for i := 1; i < sums.Rows; i++ {
		floats.Add(sums.Row(0), sums.Row(i))
	}
	return sums.Row(0)
}

// gradientError bounds what rounding moves any singular value of T by.
func (s *search) gradientError() float64 {
	r, largest := s.route, 0.0
	if len(s.block.theta) > 0 {
		largest = s.block.theta[0]
	}
	return r.unit * (r.normX*r.normY + (r.normX*r.normX+r.ridge)*largest)
}

// judge returns what follows if T's singular values are under the roots of the squares, and
// any others under the ceiling. An optimism over 1 makes it a cautious estimate, not a bound.
func (s *search) judge(g gradient, squares []float64, ceiling, optimism float64) (*Solution, error) {
	r, theta, slack := s.route, s.block.theta, s.gradientError()
	values := make([]float64, max(r.prepared.MaxRank(), 1))
	for i := range values {
		values[i] = ceiling + slack
		if i < len(squares) {
			values[i] = math.Sqrt(max(squares[i]+r.unit*squares[0], ceiling*ceiling)) + slack
		}
	}
	if s.isTop() {
		return s.judgeTop(values, optimism), nil
	}
	excess := max(values[0]/s.lambda-1, 0)
	seen := max(excess-slack/s.lambda, 0)
	misfit := math.Sqrt(g.squaresR + g.ridgeSquares)
	// gapAt is that of a dual point within `moved` of R, whose T is known to `slack` along V.
	gapAt := func(norm, slack, moved float64) (gap, t float64) {
		t = 1 / (max(norm/s.lambda, 1) + (optimism-1)*seen)
		apart := (1-t)*misfit + moved
		return apart*apart/2 + max(s.lambda*g.nuclear-t*g.aligned, 0) + (slack+r.unit*s.lambda)*g.nuclear, t
	}
	gap, t := gapAt(values[0], slack, 0)
	// Most of the slack is the rounding of RV itself. For the rank, the rounded RV can be the
	// dual point, which costs only the square of that error, and leaves that of the product by Xᵀ.
	lastProduct := r.unit * r.stackedNormX() * misfit
	sharpGap, sharpT := gapAt(max(values[0]-slack+lastProduct, ceiling+slack), lastProduct, slack/r.stackedNormX()*math.Sqrt(float64(len(theta))))
	objective := misfit*misfit/2 + s.lambda*g.nuclear
	objectiveError := r.unit * math.Sqrt(r.squaresY) * (max(math.Sqrt(r.squaresY), r.normY) + r.normX*floats.Norm(theta, 2))
	sol := s.newSolution(objective, g)
	sol.excess, sol.shrinkage, sol.Gap = seen, t, min((gap+objectiveError)/objective, 1)
	sol.roundingShare = math.Sqrt(min(2*(lastProduct+r.unit*s.lambda)*g.nuclear/sharpGap, 1))
	sol.Converged = sol.Gap <= s.goal.Tol

	scaled := g.fitted.Clone()
	for j := range theta {
		scaled.Row(j)[j] += r.ridge
	}
	scaled.ScaleRows(theta)
	dense.ScaleColumns(scaled, theta)
	fitted, err := eigenvalues(r.backend, scaled)
	for i := len(fitted) - 1; i >= 0; i-- {
		fitted[i] = math.Sqrt(max(fitted[i]-r.unit*r.stackedNormX()*theta[0]*math.Sqrt(fitted[0]), 0))
	}
	floats.Scale(sharpT/s.lambda, values)
	sol.evidence = rules.Fit{Lambda: s.lambda, Distance: math.Sqrt(2 * sharpGap), NormX: r.stackedNormX(), Fitted: fitted, Dual: values}
	sol.RankLower, sol.RankUpper = sol.bounds(1)
	return sol, err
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
		sol.Gap = sol.excess * optimism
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
func (s *search) tryToEnd(ctx context.Context, estimate *Solution, last bool) (_ *Solution, missed linalg.Matrix, err error) {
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
	bound, err := s.newBound(ctx)
	if err != nil {
		return nil, missed, err
	}
	sol, err := bound.judge()
	if err != nil {
		return nil, missed, err
	}
	if !last && !satisfies(sol) {
		s.optimism = min(max(s.optimism, 2*sol.excess/estimate.excess), mostOptimism)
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

// bound is the small matrix above, and the ceiling e that it rests on.
type bound struct {
	search *search
	gradient
	// right is V, as columns, and coupling is CᵀC.
	right, coupling linalg.Matrix
	// next is the block's estimate of ‖TV⊥‖₂.
	next, ceiling float64
}

const (
	// deflatedShare is the share of λ above which a vector goes into V. What is left is then quick to bound.
	deflatedShare = 0.9
	// So does a lower one whose squared residual is under this share of λ², since it then couples little to the rest.
	settled = 1e-4
	// ceilingShare is how far from the next value to λ the ceiling is. A higher one is quicker to prove, and proves less.
	ceilingShare = 0.6
)

// newBound multiplies by the data afresh, so that nothing rests on the rounding of earlier rounds.
func (s *search) newBound(ctx context.Context) (*bound, error) {
	r, b, ritz, rank := s.route, s.basis, s.block.ritz, len(s.block.theta)
	if rank > 0 {
		fitted := columns(b.z, 0, rank)
		if err := r.x.Mul(ctx, fitted, columns(b.p, 0, rank)); err != nil {
			return nil, err
		}
		b.gram.View(0, 0, rank, rank).Copy(r.inner(fitted, fitted))
	}
	g, err := s.gradient(ctx, len(ritz))
	if err != nil {
		return nil, err
	}
	level, next := s.level(ritz), 0.0
	count := dense.CountAbove(ritz, deflatedShare*level)
	for count < len(ritz)-1 && g.gram.Row(count)[count]-ritz[count]*ritz[count] < settled*level*level {
		count++
	}
	if count == s.block.wanted && count < r.y.Cols {
		count-- // The last must stay outside, to say where the rest begin.
	}
	if count < len(ritz) {
		next = ritz[count]
	}
	if len(ritz) == 0 && s.isTop() {
		level = s.gradientError() // XᵀY seems to be 0.
	}
	bound := &bound{search: s, gradient: g, right: s.block.right.Top(count).Transposed(), next: next}
	bound.gram = g.gram.View(0, 0, count, count)
	if count < r.y.Cols {
		bound.ceiling = next + ceilingShare*(level-next)
	}
	samples, c := columns(b.z, b.size, count), columns(b.h, b.size, count)
	if err := r.x.Mul(ctx, samples, columns(b.p, b.size, count)); err != nil {
		return nil, err
	}
	if err := r.y.MulT(ctx, c, samples); err != nil {
		return nil, err
	}
	r.projectOut(c, bound.right)
	bound.coupling = r.inner(c, c)
	return bound, nil
}

// projectOut takes from m its part along the orthonormal columns of v.
func (r *Route) projectOut(m, v linalg.Matrix) {
	r.backend.ForWork(0).Mul(m, -1, v, linalg.NoTrans, r.inner(v, m), linalg.NoTrans, 1)
}

// judge returns what follows if the ceiling holds.
func (b *bound) judge() (*Solution, error) {
	r, count := b.search.route, b.gram.Rows
	// C matters only through CᵀC, so any square root of that stands in for it.
	squares := make([]float64, count)
	root, err := r.backend.ForWork(0).Eigen(b.coupling.Clone(), squares, linalg.Wanted{Extra: count})
	if err != nil {
		return nil, err
	}
	// For C's error D, (C + D)ᵀ(C + D) ≼ (1 + η)CᵀC + (1 + 1/η)DᵀD.
	const eta = 0.01
	squareError, entryError := 0.0, r.unit*r.normX*r.normY
	for i := range count {
		squareError += b.gram.Row(i)[i] * (entryError * entryError)
	}
	small := linalg.NewMatrix(2*count, 2*count)
	small.View(0, 0, count, count).Copy(b.gram)
	for i, square := range squares {
		floats.Scale(math.Sqrt((1+eta)*max(square, 0)+(1+1/eta)*squareError), root.Row(i))
		small.Row(count + i)[count+i] = b.ceiling * b.ceiling
	}
	small.View(0, count, count, count).CopyTransposed(root)
	if squares, err = eigenvalues(r.backend, small); err != nil {
		return nil, err
	}
	return b.search.judge(b.gradient, squares, b.ceiling, 1)
}
