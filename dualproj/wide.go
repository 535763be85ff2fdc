package dualproj

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/linalg"
)

// wideBasis holds the left singular vectors of X as rows. The right ones,
// V = XᵀUS⁻¹, would be as large as X and stay implicit.
type wideBasis struct {
	ut linalg.Matrix
	// dropped is Y's part along the rows of ut past the k-th, where X is numerically null.
	dropped linalg.Matrix
	// factorVt holds the right singular vectors of X's triangular factor, on that route.
	factorVt linalg.Matrix
}

func (r *reducer) reduceWide(ctx context.Context) (diagonalised, error) {
	n := r.x.weights.count
	gram := linalg.NewMatrix(n, n)
	err := r.x.each(ctx, r.x.columnBands(), func(x block) { r.backend.Gram(gram, 1, x.Matrix, linalg.NoTrans, 1) })
	if err != nil {
		return diagonalised{}, err
	}
	space := r.rowSpace()
	s, vectors, ok, err := r.factorGram(space.restrictGram(gram))
	if err != nil {
		return diagonalised{}, err
	}
	if ok {
		basis := wideBasis{ut: space.extend(vectors)}
		z, err := r.rotateY(ctx, basis.ut)
		return diagonalised{s: s, z: z, basis: basis, errors: wideGramError(r.unitError(), s, math.Sqrt(z.SumSquares()))}, err
	}
	factor := newTriangle(r.backend, n)
	if err := r.x.each(ctx, r.triangleBands(), func(x block) { factor.absorb(x.Matrix, linalg.NoTrans) }); err != nil {
		return diagonalised{}, err
	}
	return r.wideByFactor(ctx, factor.lower)
}

func (r *reducer) triangleBands() []tile {
	return r.x.columnTiles(bandLength(r.x.rows, triangleDepth(r.x.weights.count)))
}

// wideByFactor finishes from any square matrix F with FFᵀ = XXᵀ.
func (r *reducer) wideByFactor(ctx context.Context, factor linalg.Matrix) (diagonalised, error) {
	space := r.rowSpace()
	v, s, vectors, err := thinSVD(r.backend, space.restrict(factor.Transposed()))
	if err != nil {
		return diagonalised{}, err
	}
	ut := space.extend(vectors)
	z, err := r.rotateY(ctx, ut)
	if err != nil {
		return diagonalised{}, err
	}
	k, errors := truncate(r.unitError(), s, math.Sqrt(z.SumSquares()))
	basis := wideBasis{ut: ut, dropped: z.View(k, 0, z.Rows-k, z.Cols).Clone(), factorVt: v.Transposed().Top(k)}
	return diagonalised{s: s[:k], z: z.Top(k), outside: basis.dropped.SumSquares(), basis: basis, errors: errors}, nil
}

// rotateY returns UᵀY.
func (r *reducer) rotateY(ctx context.Context, ut linalg.Matrix) (linalg.Matrix, error) {
	z := linalg.NewMatrix(ut.Rows, r.y.live.count)
	return z, r.y.each(ctx, r.y.columnBands(), func(y block) {
		r.backend.Mul(z.View(0, y.col, z.Rows, y.Cols), 1, ut, linalg.NoTrans, y.Matrix, linalg.NoTrans, 0)
	})
}

// rowSpace is the space that centred columns live in: those orthogonal to the
// vector u of root weights. A reflection takes u to the first axis, which is
// then dropped, so that centring never makes X look singular.
type rowSpace struct {
	mirror []float64 // the reflection is I − mirror·mirrorᵀ; nil without an intercept
}

func (r *reducer) rowSpace() rowSpace {
	if !r.centre {
		return rowSpace{}
	}
	weights := r.x.weights
	mirror := make([]float64, weights.count)
	for i := range mirror {
		mirror[i] = weights.root(i) / math.Sqrt(weights.total)
	}
	mirror[0]++
	floats.Scale(1/math.Sqrt(mirror[0]), mirror)
	return rowSpace{mirror}
}

func (s rowSpace) reflect(m linalg.Matrix) {
	for i := range m.Rows {
		floats.AddScaled(m.Row(i), -floats.Dot(m.Row(i), s.mirror), s.mirror)
	}
}

// restrict rewrites the rows of m, in place, in the coordinates of the space.
func (s rowSpace) restrict(m linalg.Matrix) linalg.Matrix {
	if s.mirror == nil {
		return m
	}
	s.reflect(m)
	return m.View(0, 1, m.Rows, m.Cols-1)
}

// restrictGram restricts both sides of a symmetric matrix held as its upper triangle.
func (s rowSpace) restrictGram(gram linalg.Matrix) linalg.Matrix {
	if s.mirror == nil {
		return gram
	}
	for i := range gram.Rows {
		for j := range i {
			gram.Row(i)[j] = gram.Row(j)[i]
		}
	}
	return s.restrict(s.restrict(gram).Transposed())
}

// extend undoes restrict.
func (s rowSpace) extend(m linalg.Matrix) linalg.Matrix {
	if s.mirror == nil {
		return m
	}
	full := linalg.NewMatrix(m.Rows, m.Cols+1)
	full.View(0, 1, m.Rows, m.Cols).Copy(m)
	s.reflect(full)
	return full
}

// sampleWeights returns (US⁻¹P)ᵀ, which Xᵀ turns into the left factor of B.
func (b wideBasis) sampleWeights(sol *Solution) linalg.Matrix {
	c := sol.core
	scaled := sol.left.Clone()
	for j := range scaled.Rows {
		floats.Div(scaled.Row(j), c.s)
	}
	return product(c.backend, scaled, linalg.NoTrans, b.ut.Top(len(c.s)), linalg.NoTrans)
}

func (b wideBasis) liftLeft(ctx context.Context, sol *Solution, emit func(block)) error {
	c := sol.core
	if b.factorVt.Rows > 0 && sol.productLiftError() > gramErrorLimit(c.tol)*sol.objective {
		return b.liftLeftByReflectors(ctx, sol, emit)
	}
	weights := b.sampleWeights(sol)
	buffer := borrowTileBuffer()
	defer buffer.release()
	return c.x.each(ctx, c.x.columnBands(), func(x block) {
		buffer.product.Resize(x.Cols, weights.Rows)
		rows := buffer.product
		c.backend.Mul(rows, 1, x.Matrix, linalg.Trans, weights, linalg.Trans, 0)
		emit(block{Matrix: rows, row: x.col})
	})
}

// liftLeftByReflectors is the stable lift, for a solution that leans on tiny
// singular values of X. It repeats the triangular factorisation, keeping its
// reflectors this time (about 1.5 times the size of X), and runs them backwards.
func (b wideBasis) liftLeftByReflectors(ctx context.Context, sol *Solution, emit func(block)) error {
	c := sol.core
	type step struct {
		rotation
		col int
	}
	var steps []step
	n := c.x.weights.count
	factor := newTriangle(c.backend, n)
	err := c.x.each(ctx, c.triangleBands(), func(x block) {
		steps = append(steps, step{factor.absorb(x.Matrix, linalg.NoTrans), x.col})
		factor.work = linalg.Matrix{}
	})
	if err != nil {
		return err
	}
	carried := product(c.backend, sol.left, linalg.NoTrans, b.factorVt, linalg.NoTrans)
	for _, s := range slices.Backward(steps) {
		work := linalg.NewMatrix(carried.Rows, s.reflectors.Cols)
		work.View(0, 0, carried.Rows, n).Copy(carried)
		s.apply(c.backend, work, linalg.NoTrans)
		carried = work.View(0, 0, carried.Rows, n)
		emit(block{Matrix: work.View(0, n, work.Rows, work.Cols-n).Transposed(), row: s.col})
	}
	return nil
}

func (b wideBasis) liftDual(_ context.Context, sol *Solution, emit func(block)) error {
	c := sol.core
	k := len(c.s)
	dual := product(c.backend, b.ut.Top(k), linalg.Trans, c.toResponses(sol.dual), linalg.NoTrans)
	if b.dropped.Rows > 0 {
		c.backend.Mul(dual, 1, b.ut.View(k, 0, b.dropped.Rows, b.ut.Cols), linalg.Trans, b.dropped, linalg.NoTrans, 1)
	}
	emit(block{Matrix: dual})
	return nil
}

// project uses xV = (xXᵀ)US⁻¹.
func (b wideBasis) project(ctx context.Context, c *Core, x *frame, emit func(block) error) error {
	inner := linalg.NewMatrix(c.x.weights.count, x.weights.count)
	bands := x.columnBands()
	err := eachPair(ctx, c.x, bands, x, bands, func(training, held block) {
		c.backend.Mul(inner, 1, training.Matrix, linalg.NoTrans, held.Matrix, linalg.Trans, 1)
	})
	if err != nil {
		return err
	}
	projected := product(c.backend, b.ut.Top(len(c.s)), linalg.NoTrans, inner, linalg.NoTrans)
	projected.ScaleRows(reciprocals(c.s))
	return emit(block{Matrix: projected.Transposed()})
}
