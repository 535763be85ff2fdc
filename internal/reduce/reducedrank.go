package reduce

import (
	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file is reduced-rank regression: the least ½‖L − SW‖² over W of rank at most r.
// S is invertible, so SW is any matrix of that rank, and the best is the truncated SVD
// of L (Eckart and Young). One SVD therefore serves every rank. See docs/other-methods.md.

// Terms are the rank-one terms of the least-squares W, in the order in which they lower the loss.
type Terms struct {
	// Term j is Left[j]ᵀ·Right[j]. The rows of Right are orthonormal.
	Left, Right linalg.Matrix
	// Fitted has the norm of S times each term, and then the singular values of L that are only rounding.
	Fitted []float64
}

// Terms returns the terms that are above the rounding level.
func (c *Core) Terms() (Terms, error) {
	// W has L's rank, and L shows it better: S⁻¹ magnifies rounding errors.
	u, values, vt, err := dense.ThinSVD(c.Backend, c.L.Clone())
	if err != nil {
		return Terms{}, err
	}
	rank := dense.CountAbove(values, c.Errors.Unit*c.NormY())
	left := u.View(0, 0, u.Rows, rank).Transposed()
	left.ScaleRows(values)
	for j := range rank {
		floats.Div(left.Row(j), c.S)
	}
	return Terms{Left: left, Right: vt.Top(rank), Fitted: values}, nil
}

// ReducedRank returns the best W of at most that rank, and the squared loss that a higher rank would remove.
func (c *Core) ReducedRank(rank int) (sol *Solution, leftOver float64, err error) {
	terms, err := c.Terms()
	if err != nil {
		return nil, 0, err
	}
	rank = min(rank, terms.Left.Rows)
	turn, theta, left, err := dense.ThinSVD(c.Backend, terms.Left.Top(rank))
	if err != nil {
		return nil, 0, err
	}
	leftOver = floats.Dot(terms.Fitted[rank:], terms.Fitted[rank:])
	return &Solution{
		Objective: (leftOver + c.Outside) / 2,
		Theta:     theta, Left: left, Right: dense.Product(c.Backend, turn, linalg.Trans, terms.Right.Top(rank), linalg.NoTrans),
	}, leftOver, nil
}
