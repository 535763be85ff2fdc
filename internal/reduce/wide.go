package reduce

import (
	"context"
	"math"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file diagonalises X with at least as many columns as rows. The
// eigenproblem XXᵀ = US²Uᵀ gives S and U. That squares X's condition number. Where
// it would cost too much accuracy, a running LQ factorisation of X and an SVD of
// its triangle give the same. See "The reduction" in docs/method.md.

// Between these orders, neither X's eigenproblem nor Y's LQ factorisation can use
// two threads, and each is long enough to repay one. So they run side by side.
const leastSideBySide, mostSideBySide = 64, 640

// wideByGram leaves the factor of XXᵀ in the design.
func (p *Prepared) wideByGram(ctx context.Context, design *Design) (diagonalised, error) {
	n := p.x.Weights.Count
	gram, rounding, err := p.x.RowGram(ctx, p.pass(n*n))
	if err != nil {
		return diagonalised{}, err
	}
	both := data.Pass{Workers: 1, Backend: p.coreBackend, Threads: 1}
	if n >= leastSideBySide && n <= mostSideBySide && worthCompressing(n, p.y.Live.Count) {
		both.Backend, both.Workers = p.coreBackend.Split(2)
	}
	var y compressedResponses
	space := p.centredSpace()
	err = both.Run(ctx, 2, func(w data.Worker, task int) (err error) {
		if task == 0 {
			design.gram, err = p.factorGram(w.Backend, space.restrictGram(gram), rounding)
		} else {
			y, err = p.compressResponses(ctx, w.Backend)
		}
		return err
	})
	if err != nil {
		return diagonalised{}, err
	}
	design.gram.vectors = space.extend(design.gram.vectors)
	return p.wideFromGram(ctx, design.gram, y)
}

func (p *Prepared) wideFromGram(ctx context.Context, factor *gramFactor, y compressedResponses) (diagonalised, error) {
	d, normY, err := p.diagonaliseWide(ctx, factor.s, wideBasis{ut: factor.vectors}, y)
	if factor.provisional {
		d.errors = factor.provisionalErrors(normY, factor.largestDropped*math.Sqrt(d.outside), true)
	} else {
		d.errors = wideGramErrors(factor.unit, d.s, normY)
	}
	return d, err
}

// diagonaliseWide forms UᵀY, from the singular values to keep and a basis with all the left vectors. The caller sets the errors.
func (p *Prepared) diagonaliseWide(ctx context.Context, s []float64, basis wideBasis, y compressedResponses) (d diagonalised, normY float64, err error) {
	var z linalg.Matrix
	if y.q != nil {
		z = dense.Product(p.coreBackend, basis.ut, linalg.NoTrans, y.l, linalg.NoTrans)
	} else if z, err = p.y.Premultiply(ctx, data.InOrder(p.coreBackend), basis.ut); err != nil {
		return d, 0, err
	}
	k := len(s)
	basis.dropped, basis.droppedQ = z.View(k, 0, z.Rows-k, z.Cols).Clone(), y.q
	return diagonalised{s: s, z: z.Top(k), outside: basis.dropped.SumSquares(), basis: basis, compressed: y}, dense.Norm(z), nil
}

// compressedResponses is Y = [l 0]·q, or the zero value where Y has too few columns for that to pay.
type compressedResponses struct {
	l linalg.Matrix
	q *householderQ
}

func (p *Prepared) compressResponses(ctx context.Context, backend linalg.Backend) (y compressedResponses, err error) {
	if !worthCompressing(p.y.Weights.Count, p.y.Live.Count) {
		return y, nil
	}
	// This copy becomes Q, which lifting a solution needs.
	whole, err := p.y.Copy(ctx, data.InOrder(backend))
	if err == nil {
		y.l, y.q = compressColumns(backend, whole)
	}
	return y, err
}

// factorWideStably takes the SVD of X's triangular factor.
func (p *Prepared) factorWideStably(ctx context.Context) (*svdFactor, error) {
	triangle, err := p.triangulate(ctx, nil)
	if err != nil {
		return nil, err
	}
	space := p.centredSpace()
	v, s, vectors, err := dense.ThinSVD(p.coreBackend, space.restrict(triangle.Transposed()))
	if err != nil {
		return nil, err
	}
	k, _ := truncate(p.unitErrorAt(s), s, 0)
	return &svdFactor{values: s, rank: k, ut: space.extend(vectors), vt: v.Transposed().Top(k)}, nil
}

func (p *Prepared) wideFromSVD(ctx context.Context, svd *svdFactor, y compressedResponses) (diagonalised, error) {
	d, normY, err := p.diagonaliseWide(ctx, svd.values[:svd.rank], wideBasis{ut: svd.ut, triangleVt: svd.vt}, y)
	_, d.errors = truncate(p.unitErrorAt(svd.values), svd.values, normY)
	return d, err
}

// lqStep is the orthogonal factor that absorbed the live columns from firstCol on.
type lqStep struct {
	householderQ
	firstCol int
}

// triangulate returns the lower triangular T with TTᵀ = XXᵀ, the same bits every
// time. If steps is not nil it gets the reflectors, which are about 1.5 times the size of X.
func (p *Prepared) triangulate(ctx context.Context, steps *[]lqStep) (linalg.Matrix, error) {
	const leastEntries = 1 << 17 // in a tile, to repay the calls
	n := p.x.Weights.Count
	factor := newRunningLQ(p.passBackend, n)
	tiles := p.x.ColumnTiles(max(leastEntries/p.x.Rows, absorbDepth(n)))
	return factor.lower, data.InOrder(p.passBackend).Each(ctx, p.x, tiles, func(_ data.Worker, x data.Block) {
		q := factor.absorb(x.Matrix, linalg.NoTrans)
		if steps != nil {
			*steps = append(*steps, lqStep{q, x.FirstCol})
			factor.work = linalg.Matrix{} // q lives in that storage, so the next step must not reuse it.
		}
	})
}
