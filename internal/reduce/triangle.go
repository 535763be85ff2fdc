package reduce

import (
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file has triangular factorisations that take their matrix a band at a time.
// If TTᵀ = AAᵀ, then factoring [T band] gives the triangle of [A band], so only a
// triangle and one band are ever held. See "The reduction" in docs/method.md.

// householderQ is the orthogonal factor of one LQ factorisation, held as its reflectors.
type householderQ struct {
	reflectors linalg.Matrix
	tau        []float64
}

// factorLQ overwrites a, and returns its orthogonal factor.
func factorLQ(backend linalg.Backend, a linalg.Matrix) householderQ {
	q := householderQ{reflectors: a, tau: make([]float64, a.Rows)}
	backend.LQ(a, q.tau)
	return q
}

// copyLower sets the square matrix l to the triangular factor.
func (q householderQ) copyLower(l linalg.Matrix) {
	for i := range l.Rows {
		row := l.Row(i)
		clear(row[copy(row, q.reflectors.Row(i)[:i+1]):])
	}
}

// apply sets c = c·op(Q).
func (q householderQ) apply(backend linalg.Backend, c linalg.Matrix, op linalg.Op) {
	backend.MulQ(c, q.reflectors, q.tau, op)
}

// expand returns [rows 0]·Q.
func (q householderQ) expand(backend linalg.Backend, rows linalg.Matrix) linalg.Matrix {
	wide := linalg.NewMatrix(rows.Rows, q.reflectors.Cols)
	wide.View(0, 0, rows.Rows, rows.Cols).Copy(rows)
	q.apply(backend, wide, linalg.NoTrans)
	return wide
}

// runningLQ accumulates a matrix A, given as bands of columns, as the lower
// triangular T with TTᵀ = AAᵀ. Unlike a Gram matrix it squares nothing.
type runningLQ struct {
	backend linalg.Backend
	lower   linalg.Matrix
	work    linalg.Matrix
}

func newRunningLQ(backend linalg.Backend, order int) *runningLQ {
	return &runningLQ{backend: backend, lower: linalg.NewMatrix(order, order)}
}

// absorb appends the columns of op(band). The Q that it returns takes
// [T_old band] to [T_new 0], and is valid until the next call.
func (t *runningLQ) absorb(band linalg.Matrix, op linalg.Op) householderQ {
	sideBySide(&t.work, t.lower, band, op)
	q := factorLQ(t.backend, t.work)
	q.copyLower(t.lower)
	return q
}

// sideBySide sets dst to [left op(right)].
func sideBySide(dst *linalg.Matrix, left, right linalg.Matrix, op linalg.Op) {
	if op == linalg.Trans {
		dst.Resize(left.Rows, left.Cols+right.Rows)
		dst.View(0, left.Cols, left.Rows, right.Rows).CopyTransposed(right)
	} else {
		dst.Resize(left.Rows, left.Cols+right.Cols)
		dst.View(0, left.Cols, left.Rows, right.Cols).Copy(right)
	}
	dst.View(0, 0, left.Rows, left.Cols).Copy(left)
}

// absorbDepth is how many columns to absorb at once: each step factors the
// old triangle again, so it should be the smaller part.
func absorbDepth(order int) int { return max(2*order, data.TileDepth) }

// depthBeside is absorbDepth, lowered where the same rows of Y, which has that many columns, would take too much memory.
func depthBeside(order, responses int) int {
	return max(2*order, min(data.TileDepth, data.BandEntries/max(responses, 1)))
}

// runningQR stands for any number of rows of [X Y]: for every B,
//
//	‖Y − XB‖² = ‖Z − RB‖² + outside,
//
// with Rᵀ the triangle and Zᵀ in zt.
type runningQR struct {
	*runningLQ
	zt      linalg.Matrix
	outside float64
	yWork   linalg.Matrix
}

func newRunningQR(backend linalg.Backend, p, q int) *runningQR {
	return &runningQR{runningLQ: newRunningLQ(backend, p), zt: linalg.NewMatrix(q, p)}
}

// absorbRows appends the rows of op(x) and op(y).
func (f *runningQR) absorbRows(x, y linalg.Matrix, op linalg.Op) {
	sideBySide(&f.yWork, f.zt, y, !op)
	f.absorb(x, !op).apply(f.backend, f.yWork, linalg.Trans)
	q, p := f.zt.Rows, f.zt.Cols
	f.zt.Copy(f.yWork.View(0, 0, q, p))
	f.outside += f.yWork.View(0, p, q, f.yWork.Cols-p).SumSquares()
}

// merge appends the rows that another factor stands for.
func (f *runningQR) merge(other *runningQR) {
	f.absorbRows(other.lower, other.zt, linalg.Trans)
	f.outside += other.outside
}

// worthCompressing reports whether compressColumns would remove enough columns, a tenth, to repay itself.
func worthCompressing(rows, cols int) bool { return cols > rows+rows/10 }

// compressColumns factors a, which it overwrites, as [L 0]·Q. Where that is not worthwhile, it returns a itself and nil.
func compressColumns(backend linalg.Backend, a linalg.Matrix) (linalg.Matrix, *householderQ) {
	if !worthCompressing(a.Rows, a.Cols) {
		return a, nil
	}
	q, l := factorLQ(backend, a), linalg.NewMatrix(a.Rows, a.Rows)
	q.copyLower(l)
	return l, &q
}
