package dualproj

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/linalg"
)

// clipper splits M into its projection on the spectral ball of radius λ and
// the excess, P·diag(σ − λ)·Vᵀ over the singular values σ above λ.
type clipper struct {
	backend linalg.Backend
	lambda  float64
	unit    float64

	rank   int
	values []float64     // σ(M), descending
	left   linalg.Matrix // rank rows: (MV)ᵀ, that is (PΣ)ᵀ
	right  linalg.Matrix // Vᵀ: rank rows and a few more, which warm later starts
	excess linalg.Matrix
	// slack is the pair's: how far from an exact projection this one may be, relative to λ.
	slack float64

	work, svdLeft, svdRight, scaled linalg.Matrix
	valueStore                      []float64
}

// spareVectors is how many right vectors are kept below λ.
const spareVectors = 8

func newClipper(c *Core, lambda float64) *clipper {
	return &clipper{
		backend: c.backend, lambda: lambda, unit: c.coreUnitError(),
		excess: linalg.NewMatrix(c.l.Rows, c.l.Cols), valueStore: make([]float64, c.l.Cols),
	}
}

// byGram finds the triplets from MᵀM, with an error of order ε·σ₁²/λ.
func (p *clipper) byGram(m linalg.Matrix) (err error) {
	p.work.Resize(m.Cols, m.Cols)
	p.backend.Gram(p.work, 1, m, linalg.Trans, 0)
	p.right, err = p.backend.Eigen(p.work, p.valueStore, linalg.Wanted{Above: p.lambda * p.lambda, Extra: spareVectors})
	if err != nil {
		return err
	}
	p.values = p.valueStore[:min(m.Rows, m.Cols)]
	for i, square := range p.values {
		p.values[i] = math.Sqrt(max(square, 0))
	}
	spread := p.values[0] / p.lambda
	p.slack = 3 * p.unit * spread * spread
	p.formExcess(m)
	return nil
}

// bySVD finds the triplets with an error of order ε·σ₁.
func (p *clipper) bySVD(m linalg.Matrix) error {
	size := min(m.Rows, m.Cols)
	p.work.Resize(m.Rows, m.Cols)
	p.work.Copy(m)
	p.svdLeft.Resize(m.Rows, size)
	p.svdRight.Resize(size, m.Cols)
	p.values = p.valueStore[:size]
	if err := p.backend.SVD(p.work, p.values, p.svdLeft, p.svdRight); err != nil {
		return err
	}
	p.right = p.svdRight.Top(min(countAbove(p.values, p.lambda)+spareVectors, size))
	p.slack = 3 * p.unit * p.values[0] / p.lambda
	p.formExcess(m)
	return nil
}

// formExcess multiplies M from the right only. Row i of M is of order s_i, and
// this keeps its relative accuracy however small s_i is.
func (p *clipper) formExcess(m linalg.Matrix) {
	p.rank = countAbove(p.values, p.lambda)
	active := p.right.Top(p.rank)
	p.left.Resize(p.rank, m.Rows)
	p.backend.Mul(p.left, 1, active, linalg.NoTrans, m, linalg.Trans, 0)
	p.scaled.Resize(p.rank, m.Cols)
	for j, value := range p.values[:p.rank] {
		floats.ScaleTo(p.scaled.Row(j), (value-p.lambda)/value, active.Row(j))
	}
	p.backend.Mul(p.excess, 1, p.left, linalg.Trans, p.scaled, linalg.NoTrans, 0)
}
