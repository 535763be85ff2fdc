package subspace

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file proves ‖MV⊥‖₂ ≤ e for certain, where M = XᵀY, by a Cholesky factorisation of
// e²I less the Gram matrix of MV⊥. That is formed on whichever of q, p and n is least, from
// a Gram matrix of M, which serves every λ. See "The proof" in docs/subspace.md.

// side is the dimension that the Gram matrix is formed on.
type side int

const (
	// onResponses has MᵀM, or (RY)ᵀ(RY) if that is the cheaper. onPredictors has MMᵀ.
	onResponses side = iota
	onPredictors
	// onSamples has (RY)(RY)ᵀ, where RᵀR ≽ XXᵀ, so that RY is at least as large as M in every direction.
	onSamples
)

// crossGram is a full symmetric Gram matrix of M.
type crossGram struct {
	side         side
	gram, factor linalg.Matrix
	// squareError bounds the spectral norm of gram's error.
	squareError float64
}

func chooseSide(n, p, q int) side {
	switch min(n, p, q) {
	case q:
		return onResponses
	case p:
		return onPredictors
	}
	return onSamples
}

func (s *search) proveByCholesky(ctx context.Context, b *bound) (bool, error) {
	r := s.route
	c, err := r.crossGram.Get(ctx, func() (*crossGram, error) { return r.newCrossGram(ctx) })
	if err != nil {
		return false, err
	}
	order, v := c.gram.Rows, b.right
	backend := r.backend.ForWork(math.Pow(float64(order), 3))
	// The Gram matrix of MV⊥ is G − left·rightᵀ.
	var left, right linalg.Matrix
	if c.side == onResponses {
		// (I − VVᵀ)G(I − VVᵀ) = G − VWᵀ − WVᵀ, with W = GV − ½V(VᵀGV).
		w := dense.Product(backend, c.gram, linalg.NoTrans, v, linalg.NoTrans)
		backend.Mul(w, -0.5, v, linalg.NoTrans, r.inner(v, w), linalg.NoTrans, 1)
		left, right = sideBySide(v, w), sideBySide(w, v)
	} else {
		if left, err = r.alongSide(ctx, c, v); err != nil {
			return false, err
		}
		right = left
	}
	largest := r.lambdaMaxNear(s)
	slack := c.squareError + 2*largest*s.gradientError() + reduce.UnitError(order, order)*largest*largest
	return isUnder(backend, c.gram, left, right, b.ceiling*b.ceiling-slack), ctx.Err()
}

func sideBySide(a, b linalg.Matrix) linalg.Matrix {
	both := linalg.NewMatrix(a.Rows, a.Cols+b.Cols)
	columns(both, 0, a.Cols).Copy(a)
	columns(both, a.Cols, b.Cols).Copy(b)
	return both
}

// isUnder reports whether every eigenvalue of the symmetric gram − left·rightᵀ is under the limit. It forms only the
// upper triangle, and factors it only if its Frobenius norm does not already say so.
func isUnder(backend linalg.Backend, gram, left, right linalg.Matrix, limit float64) bool {
	const band = 32 // It is still in the cache for each step.
	order := gram.Rows
	rest, rightRows := linalg.NewMatrix(order, order), right.Transposed()
	bands := (order + band - 1) / band
	shares := make([]float64, order) // of each row in the squared norm, over limit²
	each, workers := backend.Split(bands)
	dense.Split(workers, bands, band*order, func(_, lo, hi int) {
		for turn := lo; turn < hi; turn++ {
			first := turn / 2 * band // Long and short bands alternate, so that the workers' shares are even.
			if turn%2 == 1 {
				first = (bands-1)*band - first
			}
			rows, cols := min(band, order-first), order-first
			part := rest.View(first, first, rows, cols)
			part.Copy(gram.View(first, first, rows, cols))
			each.Mul(part, 1, left.View(first, 0, rows, left.Cols), linalg.NoTrans, columns(rightRows, first, cols), linalg.NoTrans, -1)
			for i := range rows {
				row := part.Row(i)[i:]
				shares[first+i] = (2*dense.Dot(row, row) - row[0]*row[0]) / limit / limit
				row[0] += limit
			}
		}
	})
	// The margin is far more than the rounding of the sum. Under leastLimit, squares that matter could underflow.
	const margin, leastLimit = 0.999, 1e-100
	return (limit > leastLimit && floats.Sum(shares) < margin) || backend.Cholesky(rest)
}

// lambdaMaxNear returns ‖M‖₂, as the scale of rounding errors. In the search for it, the
// Ritz value will do: if that were far too small, no ceiling under it could be proved.
func (r *Route) lambdaMaxNear(s *search) float64 {
	switch {
	case r.top != nil:
		return r.lambdaIn(r.top.Lambda)
	case len(s.block.ritz) > 0:
		return s.block.ritz[0]
	}
	return 0
}

// alongSide returns MV, or RYV.
func (r *Route) alongSide(ctx context.Context, c *crossGram, v linalg.Matrix) (linalg.Matrix, error) {
	samples := linalg.NewMatrix(r.y.Rows, v.Cols)
	if c.side == onPredictors {
		along := linalg.NewMatrix(r.x.Cols, v.Cols)
		return along, r.cross(ctx, along, v)
	}
	err := r.y.Mul(ctx, samples, v)
	return dense.Product(r.backend, c.factor, linalg.NoTrans, samples, linalg.NoTrans), err
}

func (r *Route) newCrossGram(ctx context.Context) (c *crossGram, err error) {
	c = &crossGram{side: chooseSide(r.x.Rows, r.x.Cols, r.y.Cols)}
	switch x, y := r.prepared.Matrices(); {
	case c.side == onResponses && factorFlops(x, y) < panelFlops(x, y):
		err = r.gramByFactor(ctx, c)
	case c.side == onResponses:
		c.gram, err = r.gramByPanels(ctx, r.x, r.y)
	case c.side == onPredictors:
		c.gram, err = r.gramByPanels(ctx, r.y, r.x)
	default:
		err = r.gramOnSamples(ctx, c)
	}
	if err != nil {
		return nil, err
	}
	dense.Symmetrise(c.gram)
	return c, nil
}

// heldEntries is the largest aᵀb, 128 MB, that is held whole. That halves the products.
const heldEntries = 1 << 24

// gramByPanels returns the upper triangle of (aᵀb)ᵀ(aᵀb), making only a panel of b's columns dense at a time.
func (r *Route) gramByPanels(ctx context.Context, a, b *data.Operator) (linalg.Matrix, error) {
	const panelEntries, leastPanel, mostPanel = 1 << 21, 16, 1008
	width := min(max(panelEntries/a.Rows, leastPanel), mostPanel) &^ 7
	gram := linalg.NewMatrix(b.Cols, b.Cols)
	held := float64(a.Cols)*float64(b.Cols) <= heldEntries
	var cross linalg.Matrix
	if held {
		cross = linalg.NewMatrix(a.Cols, b.Cols)
	} else {
		width = min(width, max(panelEntries/a.Cols, leastPanel)&^7)
		cross = linalg.NewMatrix(a.Cols, width)
	}
	var buffer data.TileBuffer
	for first := 0; first < b.Cols; first += width {
		count := min(width, b.Cols-first)
		panel, err := b.Columns(first, count, &buffer)
		if err == nil && held {
			err = a.MulT(ctx, columns(cross, first, count), panel)
		} else if err == nil {
			part := columns(cross, 0, count)
			err = cmp.Or(a.MulT(ctx, part, panel), a.Mul(ctx, panel, part), b.MulT(ctx, columns(gram, first, count), panel))
		}
		if err != nil {
			return gram, err
		}
	}
	if held {
		r.backend.Gram(gram, 1, cross, linalg.Trans, 0)
	}
	return gram, nil
}

// raisedRowGram raises the Gram matrix by its error, so that what follows from it errs only upwards.
func (r *Route) raisedRowGram(ctx context.Context, o *data.Operator, norm float64) (linalg.Matrix, error) {
	gram, rounding, err := o.RowGram(ctx, r.backend)
	// Twice the error also lets a singular matrix be factored.
	raise := 2 * (reduce.UnitError(o.Rows, o.Cols) + r.unit + dense.Epsilon*rounding.Additions) * norm * norm
	for i := 0; i < o.Rows && err == nil; i++ {
		gram.Row(i)[i] += raise
	}
	return gram, err
}

// sampleFactor returns the upper triangular R, and the error of a Gram matrix of RY.
func (r *Route) sampleFactor(ctx context.Context) (factor linalg.Matrix, squareError float64, err error) {
	if factor, err = r.raisedRowGram(ctx, r.x, r.normX); err != nil {
		return factor, 0, err
	}
	n := factor.Rows
	if !r.backend.Cholesky(factor) {
		return factor, 0, fmt.Errorf("%w: XXᵀ of order %d has no Cholesky factor", linalg.ErrNumerical, n)
	}
	for i := range n {
		clear(factor.Row(i)[:i])
	}
	return factor, reduce.UnitError(n, n) * r.normX * r.normX * r.normY * r.normY, nil
}

// triangleBand is how many rows of a triangle are multiplied at once. Only a band's own corner of zeros is wasted.
const triangleBand = 240

// timesUpper overwrites m with upper·m.
func (r *Route) timesUpper(upper, m linalg.Matrix) {
	var product linalg.Matrix
	for first := 0; first < m.Rows; first += triangleBand {
		count, rest := min(triangleBand, m.Rows-first), m.Rows-first
		product.Resize(count, m.Cols)
		r.backend.Mul(product, 1, upper.View(first, first, count, rest), linalg.NoTrans, m.View(first, 0, rest, m.Cols), linalg.NoTrans, 0)
		m.View(first, 0, count, m.Cols).Copy(product)
	}
}

// gramByFactor forms (RY)ᵀ(RY).
func (r *Route) gramByFactor(ctx context.Context, c *crossGram) (err error) {
	var factor linalg.Matrix
	if factor, c.squareError, err = r.sampleFactor(ctx); err != nil {
		return err
	}
	product, err := r.y.Columns(0, r.y.Cols, new(data.TileBuffer))
	if err != nil {
		return err
	}
	r.timesUpper(factor, product)
	c.gram = factor // It has the room, and is not needed again.
	c.gram.Resize(product.Cols, product.Cols)
	r.backend.Gram(c.gram, 1, product, linalg.Trans, 0)
	return nil
}

// gramOnSamples forms the upper triangle of R(YYᵀ)Rᵀ.
func (r *Route) gramOnSamples(ctx context.Context, c *crossGram) (err error) {
	if c.factor, c.squareError, err = r.sampleFactor(ctx); err != nil {
		return err
	}
	responses, err := r.raisedRowGram(ctx, r.y, r.normY)
	if err != nil {
		return err
	}
	dense.Symmetrise(responses)
	r.timesUpper(c.factor, responses)
	n := responses.Rows
	c.gram = linalg.NewMatrix(n, n)
	for first := 0; first < n; first += triangleBand {
		count, rest := min(triangleBand, n-first), n-first
		r.backend.Mul(c.gram.View(0, first, first+count, count), 1,
			responses.View(0, first, first+count, rest), linalg.NoTrans, c.factor.View(first, first, count, rest), linalg.Trans, 0)
	}
	return nil
}
