package bench

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	vec "github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/sparse"
	"github.com/nmlr-go/nmlr/linalg"
)

// centredMatrix multiplies thin blocks by a dense or sparse matrix less its column means, which it never forms.
type centredMatrix struct {
	backend    linalg.Backend
	rows, cols int
	intercept  bool
	// Either dense is set, or else the others. The means are found by the first product that needs them.
	dense    linalg.Matrix
	sparse   *sparse.CSR
	operator *sparse.Operator
	means    []float64
}

func newCentredMatrix(backend linalg.Backend, m mat.Matrix, intercept bool) *centredMatrix {
	c := &centredMatrix{backend: backend, intercept: intercept}
	c.rows, c.cols = m.Dims()
	switch m := m.(type) {
	case *mat.Dense:
		c.dense = view(m)
	case *sparse.CSR:
		c.sparse, c.operator = m, sparse.NewOperator(m)
	}
	return c
}

// term is the sparse kind, centred, in a chain of products.
func (c *centredMatrix) term(in, out linalg.Matrix) sparse.Term {
	if c.intercept && c.means == nil {
		c.means = make([]float64, c.cols)
		for k, j := range c.sparse.Columns {
			c.means[j] += c.sparse.Values[k]
		}
		floats.Scale(1/float64(c.rows), c.means)
	}
	return sparse.Term{A: c.operator, Centres: c.means, In: in, Out: out}
}

// run leaves a chain unfinished if the context ends.
func (c *centredMatrix) run(ctx context.Context, chain sparse.Chain) {
	_ = chain.Run(ctx, c.backend.Threads()) // Its only error is the context's, which ends the run.
}

// times resizes out, and sets it to the centred matrix times a block.
func (c *centredMatrix) times(ctx context.Context, out *linalg.Matrix, in linalg.Matrix) {
	if out.Resize(c.rows, in.Cols); c.sparse != nil {
		c.run(ctx, sparse.Chain{Terms: []sparse.Term{c.term(in, linalg.Matrix{})}, Width: in.Cols, Z: *out})
		return
	}
	if c.backend.Mul(*out, 1, c.dense, linalg.NoTrans, in, linalg.NoTrans, 0); c.intercept && in.Cols > 0 {
		centreColumns(c.backend.Threads(), *out)
	}
}

// centreColumns takes a contiguous block, in bands of rows: one row is too short for a vector loop.
func centreColumns(threads int, block linalg.Matrix) {
	const bandRows = 64
	band := bandRows * block.Cols
	eachBand := func(visit func(part int, entries []float64)) {
		vec.Split(threads, block.Rows, block.Cols, func(part, lo, hi int) {
			for entries := range slices.Chunk(block.Data[lo*block.Cols:hi*block.Cols], band) {
				visit(part, entries)
			}
		})
	}
	sums, means := make([]float64, threads*band), make([]float64, block.Cols)
	eachBand(func(part int, entries []float64) { vec.Axpy(1, entries, sums[part*band:][:len(entries)]) })
	for sum := range slices.Chunk(sums, block.Cols) {
		vec.Axpy(1/float64(block.Rows), sum, means)
	}
	means = slices.Repeat(means, bandRows)
	eachBand(func(_ int, entries []float64) { vec.Axpy(-1, means[:len(entries)], entries) })
}

// transposeTimes takes a block whose columns are centred, on which the means have no effect.
func (c *centredMatrix) transposeTimes(ctx context.Context, out *linalg.Matrix, in linalg.Matrix) {
	if out.Resize(c.cols, in.Cols); c.sparse != nil {
		c.run(ctx, sparse.Term{A: c.operator}.Product(*out, linalg.Trans, in))
		return
	}
	c.backend.Mul(*out, 1, c.dense, linalg.Trans, in, linalg.NoTrans, 0)
}

// transposeTimesAny takes any block, and may centre it.
func (c *centredMatrix) transposeTimesAny(ctx context.Context, out *linalg.Matrix, in linalg.Matrix) {
	if c.sparse != nil {
		out.Resize(c.cols, in.Cols)
		c.run(ctx, c.term(linalg.Matrix{}, linalg.Matrix{}).Product(*out, linalg.Trans, in))
		return
	}
	if c.intercept {
		centreColumns(c.backend.Threads(), in)
	}
	c.transposeTimes(ctx, out, in)
}

// columnSquares returns the sum of squares of each centred column.
func (c *centredMatrix) columnSquares() []float64 {
	sums, squares := make([]float64, c.cols), make([]float64, c.cols)
	if c.sparse != nil {
		for k, j := range c.sparse.Columns {
			value := c.sparse.Values[k]
			sums[j] += value
			squares[j] += value * value
		}
	}
	for i := range c.dense.Rows {
		first := c.dense.Row(0)
		for j, value := range c.dense.Row(i) {
			if c.intercept {
				value -= first[j] // A large mean would cancel the digits of the spread.
			}
			sums[j] += value
			squares[j] += value * value
		}
	}
	for j := 0; j < c.cols && c.intercept; j++ {
		squares[j] = max(0, squares[j]-sums[j]*sums[j]/float64(c.rows))
	}
	return squares
}
