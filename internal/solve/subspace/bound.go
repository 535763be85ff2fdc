package subspace

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file bounds T's singular values from above. Split the responses into the
// block's leading right vectors V and the rest, V⊥. With F = TV and e ≥ ‖TV⊥‖₂,
//
//	TᵀT ≼ [FᵀF  Cᵀ; C  e²I],      C = V⊥ᵀTᵀF,
//
// whose eigenvalues are e² and those of a small matrix. V holds all of B's right
// vectors, so TV⊥ = XᵀYV⊥, and ceiling.go proves e. See "The proof" in docs/subspace.md.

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

// newBound takes the round's gradient. The rest it multiplies by the data afresh, so that nothing rests on the rounding of earlier rounds.
func (s *search) newBound(ctx context.Context, g gradient) (*bound, error) {
	r, b, ritz, rank := s.route, s.basis, s.block.ritz, len(s.block.theta)
	if rank > 0 {
		fitted, err := b.products(ctx, rank, 0, rank, linalg.Matrix{})
		if err != nil {
			return nil, err
		}
		if r.keepsSamples { // The round's gradient came from the XP that has just been replaced.
			if err := s.formGradient(ctx); err != nil {
				return nil, err
			}
			g = s.measureGradient()
		}
		dense.Symmetrise(fitted)
		s.setFitted(&g, fitted, r.columnNorms(columns(b.p, 0, rank)))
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
	bound := &bound{search: s, gradient: g, right: columns(s.block.right, 0, count), next: next}
	bound.gram = g.gram.View(0, 0, count, count)
	if count < r.y.Cols {
		bound.ceiling = next + ceilingShare*(level-next)
	}
	c := columns(b.h, b.size, count)
	if err := r.crossT(ctx, c, b.spare(count)); err != nil {
		return nil, err
	}
	r.projectOut(c, bound.right)
	bound.coupling = r.gramOf(c)
	return bound, nil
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
	dense.Symmetrise(small)
	return b.search.judge(b.gradient, small, b.ceiling, 1)
}
