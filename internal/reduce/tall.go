package reduce

import (
	"context"
	"math"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file diagonalises X with more rows than columns. The eigenproblem
// XᵀX = VS²Vᵀ gives S and V, and then UᵀY = S⁻¹VᵀXᵀY. That squares X's condition
// number. Where it would cost too much accuracy, a running QR factorisation of
// [X Y] and an SVD of its triangle give the same. See "The reduction" in docs/method.md.

func (p *Prepared) tallByGram(ctx context.Context) (d diagonalised, err error) {
	predictors, responses := p.x.Live.Count, p.y.Live.Count
	normal, err := data.NewNormalEquations(ctx, p.pass(predictors*(predictors+responses)), p.x, p.y)
	if err != nil {
		return d, err
	}
	factor, err := p.factorGram(p.coreBackend, normal.Gram, normal.Rounding)
	if err != nil {
		return d, err
	}
	d = factor.diagonaliseTall(p.coreBackend, normal)
	if factor.provisional || predictors == 0 {
		return d, nil
	}
	d.errors = tallGramErrors(factor.unit, d.s, math.Sqrt(normal.SquaresY))
	err = p.refineOutside(ctx, &d, factor.vectors, math.Sqrt(normal.SquaresY))
	return d, err
}

// diagonaliseTall finishes from the factor of XᵀX. It sets the errors only if that is provisional.
func (f gramFactor) diagonaliseTall(backend linalg.Backend, normal data.NormalEquations) diagonalised {
	k := len(f.s)
	cross := dense.Product(backend, f.vectors, linalg.NoTrans, normal.Cross, linalg.NoTrans)
	z := cross.Top(k)
	z.ScaleRows(dense.Reciprocals(f.s))
	d := diagonalised{s: f.s, z: z, outside: normal.SquaresY - z.SumSquares(), basis: tallBasis{f.vectors.Top(k)}}
	if f.provisional {
		dropped := dense.Norm(cross.View(k, 0, cross.Rows-k, cross.Cols))
		d.errors = f.provisionalErrors(math.Sqrt(normal.SquaresY), dropped, false)
	}
	return d
}

// refineOutside measures the residual of least squares, where X explains so much of Y that ‖Y‖² − ‖L‖² cancels.
func (p *Prepared) refineOutside(ctx context.Context, d *diagonalised, vt linalg.Matrix, normY float64) error {
	const shareOfTol = 0.1 // leaves the rest to the solver
	leastSquares := d.z.Clone()
	leastSquares.ScaleRows(dense.Reciprocals(d.s))
	loss := &TallGramLoss{Subtracted: d.outside, LeastSquares: dense.Norm(leastSquares)}
	d.errors.TallGram = loss
	size := normY + d.s[0]*loss.LeastSquares
	loss.Measured = d.errors.Unit*size*size > shareOfTol*p.tol*d.outside
	if !loss.Measured {
		return nil
	}
	d.outside = 0
	b := dense.Product(p.coreBackend, vt, linalg.Trans, leastSquares, linalg.NoTrans)
	return p.eachResidual(ctx, b, func(_, residual data.Block) { d.outside += residual.SumSquares() })
}

func (p *Prepared) tallByQR(ctx context.Context) (diagonalised, error) {
	const factorCopies = 4 // A running factor and its work space take this many times p(p + q).
	predictors, responses := p.x.Live.Count, p.y.Live.Count
	pass := p.pass(factorCopies * predictors * (predictors + responses))
	factors := make([]*runningQR, pass.Workers)
	for i := range factors {
		factors[i] = newRunningQR(pass.Backend, predictors, responses)
	}
	err := pass.EachRowBand(ctx, p.x, p.y, depthBeside(predictors, responses), func(w data.Worker, x, y data.Block) {
		factors[w.Index].absorbRows(x.Matrix, y.Matrix, linalg.NoTrans)
	})
	if err != nil {
		return diagonalised{}, err
	}
	factor := factors[0]
	for _, other := range factors[1:] {
		factor.merge(other)
	}
	v, s, ut, err := dense.ThinSVD(p.coreBackend, factor.lower)
	if err != nil {
		return diagonalised{}, err
	}
	z := dense.Product(p.coreBackend, ut, linalg.NoTrans, factor.zt, linalg.Trans)
	k, errors := truncate(p.unitErrorAt(s), s, math.Sqrt(z.SumSquares()+factor.outside))
	outside := factor.outside + z.View(k, 0, z.Rows-k, z.Cols).SumSquares()
	return diagonalised{s: s[:k], z: z.Top(k), outside: outside, basis: tallBasis{v.Transposed().Top(k)}, errors: errors}, nil
}

// eachResidual calls fn on each band of rows of X and of Y − XB, in order.
func (p *Prepared) eachResidual(ctx context.Context, b linalg.Matrix, fn func(x, residual data.Block)) error {
	return data.InOrder(p.passBackend).EachRowBand(ctx, p.x, p.y, 1, func(w data.Worker, x, y data.Block) {
		w.Backend.Mul(y.Matrix, -1, x.Matrix, linalg.NoTrans, b, linalg.NoTrans, 1)
		fn(x, y)
	})
}
