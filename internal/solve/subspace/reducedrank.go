package subspace

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/newton"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file is reduced-rank regression with a ridge α > 0, by the same rounds. B is a sum of terms a·vᵀ, in the order
// in which they lower the loss, and each a is the ridge fit (XᵀX + α)a = XᵀYv. The restricted problem has a closed
// form. See "Reduced-rank regression" in docs/subspace.md.

// termSearch is one such solve. Its block has no theta, and its Ritz values are the norms of the terms' fitted values.
type termSearch struct {
	*search
	rank  int
	ridge float64
	// terms has a row for each a, in the coordinates of the block's left vectors. It is lower triangular.
	terms linalg.Matrix
}

// ReducedRank takes the caller's ridge. With `roughly` it stops as Estimate does.
func (r *Route) ReducedRank(ctx context.Context, rank int, ridge float64, warm *Solution, goal Goal, roughly bool) (*Solution, error) {
	// B's error is about the square root of the objective's, so the search goes on this far past the tolerance while it can.
	const closer = 1e-6
	s := &termSearch{search: r.newSearch(0, goal), rank: min(rank, r.prepared.MaxRank()), ridge: math.Ldexp(ridge, -2*r.xExponent)}
	defer s.basis.release()
	if err := s.start(ctx, warm); err != nil {
		return nil, err
	}
	best, bestAt, grew, watch := math.Inf(1), 0, true, newSettling(goal, ridge, warm)
	for s.rounds = 1; ; s.rounds++ {
		before := s.block
		if err := s.advance(); err != nil {
			return nil, err
		}
		objective, width := max(r.squaresY/2-s.block.gain, r.unit*r.squaresY), len(s.block.ritz)
		roomy := width > s.rank || (s.rounds > 1 && width <= len(before.ritz))
		if roughly {
			sol, err := s.solution(true)
			if err == nil {
				sol.errors, err = goal.heldOut(sol)
			}
			if err != nil {
				return nil, err
			}
			if watch.isSettled(objective, sol.errors, s.byNewton) && roomy {
				sol.pace = watch.pace
				return sol, nil
			}
		}
		lacking, err := s.formResiduals(ctx)
		if err == nil {
			err = s.report(min(s.rank, width), min(lacking/objective, 1))
		}
		if err != nil {
			return nil, err
		}
		if lacking < best/2 || !roomy {
			best, bestAt = lacking, s.rounds
		}
		converged := (roomy || !grew) && lacking <= goal.Tol*objective
		s.isClose = !roughly
		const patience = 2
		if (converged && (lacking <= closer*goal.Tol*objective || s.rounds-bestAt >= patience)) || !grew || s.rounds >= goal.MaxRounds || s.rounds-bestAt > stallLimit {
			return s.solution(converged)
		}
		if grew, err = s.expand(ctx, s.systems(), linalg.Matrix{}); err != nil {
			return nil, err
		}
	}
}

// advance solves the restricted problem, and turns the basis to it.
func (s *termSearch) advance() error {
	const resolved = 1e-7 // Terms under this share of the first are rounding.
	small, err := s.basis.restrict(s.ridge, math.Inf(1))
	if err != nil {
		return err
	}
	terms, err := small.Core.Terms()
	if err != nil {
		return err
	}
	b := block{wanted: max(blockWidth(s.rank), firstWidth), skewed: small.factor.Rows > 0}
	if count := min(terms.Left.Rows, b.wanted); count > 0 {
		b.ritz = terms.Fitted[:dense.CountAbove(terms.Fitted[:count], resolved*terms.Fitted[0])]
	}
	kept := b.ritz[:min(s.rank, len(b.ritz))]
	b.gain = floats.Dot(kept, kept) / 2
	backend, left := small.Core.Backend, terms.Left.Top(len(b.ritz))
	orthonormal := orthonormalRows(backend, left.Clone())
	s.terms = dense.Product(backend, left, linalg.NoTrans, orthonormal, linalg.Trans)
	if b.left, b.right = small.lift(orthonormal, terms.Right.Top(len(b.ritz))); b.skewed {
		s.route.polish(b.right)
	}
	return s.turnTo(b)
}

// formResiduals puts each term's XᵀYv − (XᵀX + α)a in the spare columns. It returns
// what exact ridge fits along the same right vectors could still gain, beyond rounding.
func (s *termSearch) formResiduals(ctx context.Context) (lacking float64, err error) {
	r, b, width := s.route, s.basis, len(s.block.ritz)
	if width == 0 {
		return 0, nil
	}
	if err := b.reserve(2 * width); err != nil {
		return 0, err
	}
	residuals, a := b.spare(width), columns(b.p, b.size+width, width)
	r.combine(a, b.p, s.terms)
	if r.keepsSamples {
		r.combine(columns(b.z, b.size+width, width), b.z, s.terms)
	}
	if err := b.crossResidual(ctx, residuals, s.block.right, b.size+width, slices.Repeat([]float64{1}, width)); err != nil {
		return 0, err
	}
	r.subtractMultiples(residuals, a, slices.Repeat([]float64{s.ridge}, width))
	for j, norm := range r.columnNorms(columns(residuals, 0, min(s.rank, width))) {
		rounding := r.unit * (r.normX*r.normY + (r.normX*r.normX+s.ridge)*floats.Norm(s.terms.Row(j), 2))
		lacking += math.Pow(max(norm-rounding, 0), 2) / (2 * s.ridge)
	}
	return lacking, nil
}

// systems returns Newton's equations. Moving a term's a by d turns its v by YᵀXd over its squared Ritz value.
func (s *termSearch) systems() newton.Systems {
	width := len(s.block.ritz)
	coupling := dense.Reciprocals(floats.MulTo(make([]float64, width), s.block.ritz, s.block.ritz))
	return s.newSystems(slices.Repeat([]float64{1}, width), slices.Repeat([]float64{s.ridge}, width), coupling)
}

// solution turns the leading terms to B's singular vectors.
func (s *termSearch) solution(converged bool) (*Solution, error) {
	r, rank := s.route, min(s.rank, len(s.block.ritz))
	toTerms, theta, leftMix, err := dense.ThinSVD(r.backend.ForWork(0), s.terms.View(0, 0, rank, rank).Clone())
	if err != nil {
		return nil, err
	}
	s.block.theta = theta
	objective := max(r.squaresY/2-s.block.gain, 0)
	sol := s.keepVectors(s.newSolution(objective, gradient{squaresR: 2*objective - s.ridge*floats.Dot(theta, theta), fitted: s.basis.gram}))
	s.block.theta = nil
	r.combine(sol.left, sol.left, leftMix)
	sol.leftGram = sandwich(r.backend.ForWork(0), leftMix, sol.leftGram)
	r.combine(sol.right, sol.right, toTerms.Transposed())
	sol.toTerms, sol.Converged, sol.RankUpper, sol.FailureProbability = toTerms, converged, rank, 0
	sol.Route, sol.Proof = solve.OnSubspace, solve.NoProof
	return sol, nil
}
