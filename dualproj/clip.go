package dualproj

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// clipper splits M into its projection on the spectral ball of radius λ and
// the excess, P·diag(μ − λ)·Vᵀ over the singular values μ above λ.
//
// At low rank it finds only those triplets, from the vectors of the last clip. Such a
// partial clip is good enough to step from, but proves nothing until confirm
// has shown that it missed none. See "The iteration" in docs/method.md.
type clipper struct {
	backend linalg.Backend
	lambda  float64
	unit    float64 // the relative error of one product or factorisation

	rank   int
	values []float64     // μ, descending; after a partial clip, only the leading ones
	left   linalg.Matrix // rank rows: (MV)ᵀ, that is (P·diag(μ))ᵀ
	right  linalg.Matrix // Vᵀ: rank rows and a few more, from which a later clip or solve starts
	excess linalg.Matrix
	// slack bounds how far this projection is from an exact one, in the spectral norm and relative to λ.
	slack float64
	// unconfirmed marks a partial clip. Once it is confirmed, ceiling bounds the singular values under λ; otherwise it is 0.
	unconfirmed bool
	ceiling     float64

	// When the partial SVD gives up, full clips take over for `resting` iterations. Each such pause is about twice the last.
	partial        linalg.PartialSVD
	partialAllowed bool
	resting, pause int

	work, svdLeft, svdRight, fullLeft, scaled linalg.Matrix
	valueStore                                []float64
}

// restart readies a used clipper for another solve, with full clips only.
func (p *clipper) restart(c *Core, lambda float64) {
	p.backend, p.lambda, p.unit, p.valueStore = c.numbers.Backend, lambda, c.coreUnitError(), dense.Resized(p.valueStore, c.numbers.L.Cols)
	p.rank, p.partialAllowed, p.resting, p.pause = 0, false, 0, 0
}

// allowPartial turns partial clips on, with orthonormal rows as the first guess of the right vectors.
func (p *clipper) allowPartial(block linalg.Matrix) {
	p.partialAllowed = true
	p.partial.Start(p.backend, block)
}

// clip splits m. It uses the partial SVD, to the given residual, wherever that is the faster. With precise set it costs
// more, and has an error of order ε·μ₁ in place of ε·μ₁²/λ.
func (p *clipper) clip(m linalg.Matrix, tolerance float64, precise bool) error {
	p.resting--
	if !p.partialAllowed || p.resting >= 0 {
		return p.full(m, precise)
	}
	ok, err := p.partial.Update(m, p.lambda, tolerance, precise)
	if err != nil {
		return err
	}
	if !ok {
		p.resting, p.pause = p.pause, 2*p.pause+1
		return p.full(m, precise)
	}
	p.rank, p.values, p.right, p.left = p.partial.Rank, p.partial.Values, p.partial.Right, p.partial.Left.Top(p.partial.Rank)
	p.unconfirmed, p.ceiling = true, 0
	p.formExcess(precise)
	return nil
}

// confirm makes a partial clip exact, by moving m a little, or else replaces it
// with a full one. It overwrites scratch.
func (p *clipper) confirm(m, scratch linalg.Matrix, precise bool) (confirmed bool, err error) {
	// The largest singular value under λ is known only from below, so try to prove an upper bound a
	// little above the estimate. The tighter that bound, the sooner the rank is proved.
	const firstRoom, secondRoom = 0.25, 0.8 // shares of the way to λ: a tight try, then a nearly sure one
	next := p.values[p.rank]
	ceiling, ok := p.partial.Deflate(m, scratch, next+(p.lambda-next)*firstRoom, next+(p.lambda-next)*secondRoom)
	if !ok {
		return false, p.full(m, precise)
	}
	p.unconfirmed, p.ceiling = false, ceiling
	return true, nil
}

func (p *clipper) full(m linalg.Matrix, precise bool) (err error) {
	p.values = p.valueStore[:min(m.Rows, m.Cols)]
	if precise {
		err = p.bySVD(m)
	} else {
		err = p.byGram(m)
	}
	if err != nil {
		return err
	}
	p.rank, p.unconfirmed, p.ceiling = dense.CountAbove(p.values, p.lambda), false, 0
	p.right = p.right.Top(min(linalg.BlockWidth(p.rank), p.right.Rows))
	if p.partialAllowed {
		p.partial.Start(p.backend, p.right)
	}
	if cap(p.fullLeft.Data) < p.rank*m.Rows {
		p.fullLeft.Resize(min(2*p.rank, len(p.values)), m.Rows) // The rank grows all along a path.
	}
	p.fullLeft.Resize(p.rank, m.Rows)
	p.left = p.fullLeft
	p.backend.Mul(p.left, 1, p.right.Top(p.rank), linalg.NoTrans, m, linalg.Trans, 0)
	p.formExcess(precise)
	return nil
}

func (p *clipper) byGram(m linalg.Matrix) (err error) {
	p.work.Resize(m.Cols, m.Cols)
	p.backend.Gram(p.work, 1, m, linalg.Trans, 0)
	const rounding = 7 // BlockWidth rounds up to a multiple of 8, and the new rank may be the one that it rounds most.
	spare := linalg.BlockWidth(p.rank) - p.rank + rounding
	p.right, err = p.backend.Eigen(p.work, p.valueStore, linalg.Wanted{Above: p.lambda * p.lambda, Extra: spare})
	for i, square := range p.values {
		p.values[i] = math.Sqrt(max(square, 0))
	}
	return err
}

func (p *clipper) bySVD(m linalg.Matrix) error {
	p.work.Resize(m.Rows, m.Cols)
	p.work.Copy(m)
	p.svdLeft.Resize(m.Rows, len(p.values))
	p.svdRight.Resize(len(p.values), m.Cols)
	p.right = p.svdRight
	return p.backend.SVD(p.work, p.values, p.svdLeft, p.svdRight)
}

// formExcess sets the excess and the slack. It multiplies M from the right only: row i of M is of order s_i, and this
// keeps its relative accuracy however small s_i is.
func (p *clipper) formExcess(precise bool) {
	spread := max(p.values[0]/p.lambda, 1)
	const steps = 3 // the factorisation, MV, and the product below
	p.slack = steps * p.unit * spread
	if !precise {
		p.slack *= spread
	}
	p.scaled.Resize(p.rank, p.right.Cols)
	for j, value := range p.values[:p.rank] {
		floats.ScaleTo(p.scaled.Row(j), (value-p.lambda)/value, p.right.Row(j))
	}
	p.backend.Mul(p.excess, 1, p.left, linalg.Trans, p.scaled, linalg.NoTrans, 0)
}

// valueBound returns an upper bound on singular value j of the clipped matrix.
func (p *clipper) valueBound(j int) float64 {
	value := p.ceiling
	if j < p.rank || p.ceiling == 0 {
		value = p.values[j]
	}
	return min(p.lambda, math.Sqrt(value*value+p.slack*p.lambda*p.lambda))
}
