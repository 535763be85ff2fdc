package subspace

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file proves ‖XᵀYV⊥‖₂ ≤ e at random; crossgram.go does so for certain.
//
// Let N = V⊥ᵀYᵀXXᵀYV⊥, and let G have standard normal columns. Take the Chebyshev
// polynomial T_k that is within ±1 on [0, a], for some a < e². It rises beyond a, so if
// N has an eigenvalue of at least e², with eigenvector w, then
//
//	‖T_k(N)·G‖_F ≥ T_k(e²)·‖wᵀG‖.
//
// ‖wᵀG‖² is χ² with a degree of freedom for each column, and so is almost never tiny.
// A small left side therefore proves the ceiling, unless that one event has happened,
// however many k are tried. See "The proof" in docs/subspace.md.

const (
	// probes is the number of columns of G: one vector of the sparse kernels.
	probes = 8
	// testChance is the chance of that event. A result rests on at most 2·(mostMisses + 1) tests, which keeps it under 1e-15.
	testChance = 1e-17
	// mostSteps is enough for a ceiling 0.01% above the values outside the block.
	mostSteps = 500
)

// leastOverlap is the ‖wᵀG‖ under which it falls with testChance at most: P(χ²₈ < x) ≤ (x/2)⁴/4!.
var leastOverlap = math.Sqrt(2 * math.Pow(24*testChance, 2.0/probes))

// proveCeiling reports whether the bound's ceiling holds. If not, it may return right vectors that exceed it.
func (s *search) proveCeiling(ctx context.Context, b *bound) (holds bool, missed linalg.Matrix, err error) {
	r := s.route
	if b.right.Cols == r.y.Cols || b.ceiling >= r.normX*r.normY || r.skipProof {
		return true, missed, nil
	}
	if r.ofFold {
		return s.amplify(ctx, b, repeatable(1+s.misses))
	}
	if r.opts.Randomised {
		s.chance += testChance
		// The global source is seeded by the system, so G depends on neither the data nor the solver.
		return s.amplify(ctx, b, rand.NormFloat64)
	}
	if holds, err = s.proveByCholesky(ctx, b); holds || err != nil {
		return holds, missed, err
	}
	_, missed, err = s.amplify(ctx, b, repeatable(1+s.misses))
	return false, missed, err
}

// amplify runs the recurrence of T_k(N)·G until it proves the ceiling, or shows vectors that exceed it.
func (s *search) amplify(ctx context.Context, b *bound, normal func() float64) (holds bool, missed linalg.Matrix, err error) {
	// The interval ends a little past the block's estimate, which is from below, and not so far under the ceiling that rounding matters.
	const pastEstimate, leastEnd = 0.1, 0.2
	r := s.route
	end := max(b.next+pastEstimate*(b.ceiling-b.next), leastEnd*b.ceiling)
	a := end * end
	growth := math.Acosh(2*b.ceiling*b.ceiling/a - 1)
	present := gaussian(linalg.NewMatrix(r.y.Cols, probes), normal)
	previous, image := linalg.NewMatrix(r.y.Cols, probes), linalg.NewMatrix(r.y.Cols, probes)
	// Spare columns of the basis would do, but these are contiguous, and so stay in the cache.
	predictors := linalg.NewMatrix(r.x.Cols, probes)
	for k := 1; k <= mostSteps; k++ {
		r.projectOut(present, b.right)
		if err := cmp.Or(r.cross(ctx, predictors, present), r.crossT(ctx, image, predictors)); err != nil {
			return false, missed, err
		}
		r.projectOut(image, b.right)
		if dense.Dot(image.Data, present.Data) > b.ceiling*b.ceiling*present.SumSquares() {
			return false, image, nil
		}
		// T_k = 2xT_{k−1} − T_{k−2} with x = 2N/a − 1, and T_1 = x.
		twice := float64(min(k, 2))
		floats.Scale(-1, previous.Data)
		dense.Axpy(twice*2/a, image.Data, previous.Data)
		dense.Axpy(-twice, present.Data, previous.Data)
		present, previous = previous, present
		if dense.Norm(present) < leastOverlap*math.Cosh(float64(k)*growth) {
			return true, missed, nil
		}
	}
	return false, present, nil
}
