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
	team := r.crew(n * n)
	grams := team.newSums(n, n)
	err := team.each(ctx, r.x, team.columnBands(r.x), func(w worker, x block) { w.backend.Gram(grams[w.index], 1, x.Matrix, linalg.NoTrans, 1) })
	if err != nil {
		return diagonalised{}, err
	}
	space := r.rowSpace()
	s, vectors, ok, err := r.factorGram(space.restrictGram(grams.total()))
	if err != nil {
		return diagonalised{}, err
	}
	if ok {
		basis := wideBasis{ut: space.extend(vectors)}
		z, err := r.rotateY(ctx, basis.ut)
		return diagonalised{s: s, z: z, basis: basis, errors: wideGramError(r.unitError(), s, math.Sqrt(z.SumSquares()))}, err
	}
	factor, err := r.triangulate(ctx, func(*triangle, rotation, block) {})
	if err != nil {
		return diagonalised{}, err
	}
	return r.wideByFactor(ctx, factor)
}

// triangulate returns X's triangular factor, and shows each step to a watcher. It repeats exactly.
func (r *reducer) triangulate(ctx context.Context, watch func(*triangle, rotation, block)) (linalg.Matrix, error) {
	n := r.x.weights.count
	factor := newTriangle(r.passes, n)
	tiles := r.x.columnTiles(max(1<<17/r.x.rows, triangleDepth(n)))
	return factor.lower, r.alone().each(ctx, r.x, tiles, func(_ worker, x block) { watch(factor, factor.absorb(x.Matrix, linalg.NoTrans), x) })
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
	team := newCrew(r.passes, float64(r.y.rows)*float64(r.y.cols), 0)
	return z, team.each(ctx, r.y, team.columnBands(r.y), func(w worker, y block) {
		w.backend.Mul(z.View(0, y.col, z.Rows, y.Cols), 1, ut, linalg.NoTrans, y.Matrix, linalg.NoTrans, 0)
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

// sampleWeights returns US⁻¹P, which Xᵀ turns into the left factor of B.
func (b wideBasis) sampleWeights(c *Core, left linalg.Matrix) linalg.Matrix {
	scaled := left.Transposed()
	scaled.ScaleRows(reciprocals(c.s))
	return product(c.backend, b.ut.Top(len(c.s)), linalg.Trans, scaled, linalg.NoTrans)
}

func (b wideBasis) liftLeft(ctx context.Context, sol *Solution, left, out linalg.Matrix) error {
	c := sol.core
	if b.factorVt.Rows > 0 && sol.productLiftError() > gramErrorLimit(c.tol)*sol.objective {
		return b.liftLeftByReflectors(ctx, c, left, out)
	}
	weights, team := b.sampleWeights(c, left), c.crew(0)
	return team.each(ctx, c.x, team.columnBands(c.x), func(w worker, x block) {
		c.x.multiplyInto(out, w.backend, x.Matrix, x.col, weights, linalg.NoTrans, &w.product)
	})
}

// liftLeftByReflectors is the stable lift, for a solution that leans on tiny
// singular values of X. It repeats the triangular factorisation, keeping its
// reflectors this time (about 1.5 times the size of X), and runs them backwards.
func (b wideBasis) liftLeftByReflectors(ctx context.Context, c *Core, left, out linalg.Matrix) error {
	type step struct {
		rotation
		col int
	}
	var steps []step
	if _, err := c.triangulate(ctx, func(factor *triangle, q rotation, x block) {
		steps, factor.work = append(steps, step{q, x.col}), linalg.Matrix{}
	}); err != nil {
		return err
	}
	n := c.x.weights.count
	carried := product(c.backend, left, linalg.NoTrans, b.factorVt, linalg.NoTrans)
	for _, s := range slices.Backward(steps) {
		work := linalg.NewMatrix(carried.Rows, s.reflectors.Cols)
		work.View(0, 0, carried.Rows, n).Copy(carried)
		s.apply(c.passes, work, linalg.NoTrans)
		carried = work.View(0, 0, carried.Rows, n)
		c.x.placeLoadings(out, work.View(0, n, work.Rows, work.Cols-n).Transposed(), s.col)
	}
	return ctx.Err()
}

// project uses xV = (xXᵀ)US⁻¹.
func (b wideBasis) project(ctx context.Context, c *Core, x *frame, use func(worker, block) error) error {
	team := c.crew(c.x.weights.count * x.weights.count)
	inners, bands := team.newSums(c.x.weights.count, x.weights.count), team.columnBands(x)
	err := team.eachPair(ctx, c.x, bands, x, bands, func(w worker, training, held block) {
		w.backend.Mul(inners[w.index], 1, training.Matrix, linalg.NoTrans, held.Matrix, linalg.Trans, 1)
	})
	if err != nil {
		return err
	}
	projected := product(c.backend, b.ut.Top(len(c.s)), linalg.NoTrans, inners.total(), linalg.NoTrans)
	projected.ScaleRows(reciprocals(c.s))
	return c.alone().run(ctx, 1, func(w worker, _ int) error { return use(w, block{Matrix: projected.Transposed()}) })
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
