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

// normalEquationsPass plans the pass that sums XᵀX and XᵀY.
func (p *Prepared) normalEquationsPass() data.Pass {
	return p.pass(p.x.Live.Count * (p.x.Live.Count + p.y.Live.Count))
}

// tallByGram forms XᵀX and XᵀY in one pass, and leaves the factor of XᵀX in the design.
func (p *Prepared) tallByGram(ctx context.Context, design *Design) (diagonalised, error) {
	normal, err := data.NewNormalEquations(ctx, p.normalEquationsPass(), p.x, p.y)
	if err != nil {
		return diagonalised{}, err
	}
	if design.gram, err = p.factorGram(p.coreBackend, normal.Gram, normal.Rounding); err != nil {
		return diagonalised{}, err
	}
	return p.tallFromGram(ctx, design.gram, normal)
}

func (p *Prepared) tallFromGram(ctx context.Context, factor *gramFactor, normal data.NormalEquations) (diagonalised, error) {
	d := factor.diagonaliseTall(p.coreBackend, normal)
	if factor.provisional || p.x.Live.Count == 0 {
		return d, nil
	}
	d.errors = tallGramErrors(factor.unit, d.s, math.Sqrt(normal.SquaresY))
	err := p.refineOutside(ctx, &d, factor.vectors, math.Sqrt(normal.SquaresY))
	return d, err
}

// diagonaliseTall forms UᵀY = S⁻¹VᵀXᵀY from the factor of XᵀX. It sets the error bounds only if that factor is provisional.
func (f *gramFactor) diagonaliseTall(backend linalg.Backend, normal data.NormalEquations) diagonalised {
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

// tallByQR factors [X Y] a band of rows at a time, so that U is never held.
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

// factorTallStably takes the SVD of a copy of X.
func (p *Prepared) factorTallStably(ctx context.Context) (*svdFactor, error) {
	x, err := p.x.Copy(ctx, data.InOrder(p.passBackend))
	if err != nil {
		return nil, err
	}
	v, s, ut, err := dense.ThinSVD(p.coreBackend, x.Transposed())
	if err != nil {
		return nil, err
	}
	k, _ := truncate(p.unitErrorAt(s), s, 0)
	return &svdFactor{values: s, rank: k, ut: ut.Top(k), vt: v.Transposed().Top(k)}, nil
}

// tallFromSVD measures ‖Y − UUᵀY‖² directly, since ‖Y‖² − ‖UᵀY‖² could cancel.
func (p *Prepared) tallFromSVD(ctx context.Context, svd *svdFactor) (diagonalised, error) {
	d := diagonalised{s: svd.values[:svd.rank], z: linalg.NewMatrix(svd.rank, p.y.Live.Count), basis: tallBasis{svd.vt}}
	pass := data.InOrder(p.coreBackend)
	err := pass.Each(ctx, p.y, p.y.ColumnTiles(max(data.BandEntries/p.y.Rows, 1)), func(w data.Worker, y data.Block) {
		z := d.z.View(0, y.FirstCol, svd.rank, y.Cols)
		w.Backend.Mul(z, 1, svd.ut, linalg.NoTrans, y.Matrix, linalg.NoTrans, 0)
		w.Backend.Mul(y.Matrix, -1, svd.ut, linalg.Trans, z, linalg.NoTrans, 1)
		d.outside += y.SumSquares()
	})
	_, d.errors = truncate(p.unitErrorAt(svd.values), svd.values, math.Sqrt(d.z.SumSquares()+d.outside))
	return d, err
}

// eachResidual calls fn on each band of rows of X and of Y − XB, in order.
func (p *Prepared) eachResidual(ctx context.Context, b linalg.Matrix, fn func(x, residual data.Block)) error {
	return data.InOrder(p.passBackend).EachRowBand(ctx, p.x, p.y, 1, func(w data.Worker, x, y data.Block) {
		w.Backend.Mul(y.Matrix, -1, x.Matrix, linalg.NoTrans, b, linalg.NoTrans, 1)
		fn(x, y)
	})
}
