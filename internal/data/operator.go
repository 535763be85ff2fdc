package data

import (
	"cmp"
	"context"
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/sparse"
	"github.com/nmlr-go/nmlr/linalg"
)

// Operator multiplies a Matrix, dense or sparse, by blocks of vectors. It has the
// rows of positive weight, and all columns: a dead one is 0. It is safe for concurrent use.
//
// For sparse data, centring is a correction of rank one to each product, so
// nothing is made dense. See "Sparse data" in docs/subspace.md.
type Operator struct {
	matrix  *Matrix
	backend linalg.Backend
	// Rows and Cols are its size.
	Rows, Cols int
	// Sparse data sets parts and sparse. Dense data sets only parts.centres, and only after MultiplyInPlace.
	parts   sparseParts
	sparse  *sparse.Operator
	scratch scratchList
}

// SparseProductCost is the time of one nonzero of X for each response, in flops of a large dense product, when the core forms XᵀY.
const SparseProductCost = 40

// NewOperator readies a matrix for many products.
func (m *Matrix) NewOperator(ctx context.Context, backend linalg.Backend) (o *Operator, err error) {
	whole := *m
	whole.KeepAllColumns()
	// A block is too narrow for OpenBLAS's threads.
	o = &Operator{matrix: &whole, backend: backend.ForWork(0), Rows: m.Weights.Count, Cols: m.Cols}
	if m.Sparse() == nil {
		return o, nil
	}
	if o.parts, err = whole.splitSparse(ctx, backend.Threads()); err != nil {
		return nil, err
	}
	o.sparse = sparse.NewOperator(o.parts.a)
	return o, ctx.Err()
}

// scratchList keeps large work space between products. A sync.Pool would hold one for each thread.
type scratchList struct {
	mutex sync.Mutex
	free  []linalg.Matrix
}

func (s *scratchList) borrow(rows, cols int) (m linalg.Matrix) {
	s.mutex.Lock()
	if last := len(s.free) - 1; last >= 0 {
		m, s.free = s.free[last], s.free[:last]
	}
	s.mutex.Unlock()
	m.Resize(rows, cols)
	return m
}

func (s *scratchList) giveBack(m linalg.Matrix) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.free = append(s.free, m)
}

// Mul sets out = M·in.
func (o *Operator) Mul(ctx context.Context, out, in linalg.Matrix) error {
	return o.multiply(ctx, out, linalg.NoTrans, in)
}

// MulT sets out = Mᵀ·in.
func (o *Operator) MulT(ctx context.Context, out, in linalg.Matrix) error {
	return o.multiply(ctx, out, linalg.Trans, in)
}

func (o *Operator) multiply(ctx context.Context, out linalg.Matrix, op linalg.Op, in linalg.Matrix) error {
	// A wide block repays the copy of each dense tile, which is then a small part of the work.
	const wideBlock = 64
	var err error
	switch {
	case in.Cols == 0:
		return ctx.Err()
	case o.sparse != nil:
		chain := o.term().Product(out, op, in)
		chain.Roots = o.matrix.Weights.roots
		err = chain.Run(ctx, o.backend.Threads())
	case !o.centresAfter() || in.Cols > wideBlock:
		return o.mulDense(ctx, out, op, in)
	case op == linalg.Trans:
		err = o.mulTThenCentre(ctx, out, in)
	default:
		err = o.mulThenCentre(ctx, out, in)
	}
	if p := o.matrix.projection; p != nil {
		p.correct(o.backend, out, op, in)
	}
	return err
}

// term is a sparse matrix before its weights and its projection.
func (o *Operator) term() sparse.Term {
	return sparse.Term{A: o.sparse, Centres: o.parts.centres, Scales: o.matrix.scale}
}

func (o *Operator) mulThenCentre(ctx context.Context, out, in linalg.Matrix) error {
	m := o.matrix
	scaled := o.scratch.borrow(in.Rows, in.Cols)
	defer o.scratch.giveBack(scaled)
	offset := o.scaleAndSum(scaled, in, func(j int) (scale, weight float64) { return m.scale[j], o.parts.centres[j] })
	return o.mulStored(ctx, out, linalg.NoTrans, scaled, correction{offset: offset, scales: m.Weights.roots})
}

func (o *Operator) mulTThenCentre(ctx context.Context, out, in linalg.Matrix) error {
	m, weighted := o.matrix, in
	if m.Weights.roots != nil {
		weighted = o.scratch.borrow(in.Rows, in.Cols)
		defer o.scratch.giveBack(weighted)
	}
	sums := o.scaleAndSum(weighted, in, func(i int) (scale, weight float64) { return m.Weights.Root(i), 1 })
	return o.mulStored(ctx, out, linalg.Trans, weighted, correction{offset: sums, multiples: o.parts.centres, scales: m.scale})
}

// centresAfter reports whether products are with the stored entries, and are then corrected for their centres.
func (o *Operator) centresAfter() bool { return o.parts.centres != nil }

// MultiplyInPlace lets dense data in memory be multiplied as it is stored, and centred afterwards, which saves a copy of
// each tile. It does nothing if any mean is larger than its column's spread, since the centring could then cancel. Its
// argument is the result of ColumnSquares. Call it before NormBound and any product.
func (o *Operator) MultiplyInPlace(columnSquares []float64) {
	m := o.matrix
	if _, inMemory := m.stored.(mat.RawMatrixer); !inMemory || m.ReadsBlocks() || m.transposed || m.Weights.Count < m.Rows {
		return
	}
	centres := m.Centres().Rounded
	for j, centre := range centres {
		if scaled := centre * m.scale[j]; m.Weights.Total*scaled*scaled > columnSquares[j] {
			return
		}
	}
	o.parts.centres = centres
}

// correction turns a product with a dense matrix's stored entries into one with the centred and scaled
// matrix: row i becomes scales[i]·(row − multiples[i]·offset). Nil scales or multiples are ones.
type correction struct {
	offset, multiples, scales []float64
}

// apply corrects the rows from lo up to hi.
func (c correction) apply(block linalg.Matrix, lo, hi int) {
	for i := lo; i < hi; i++ {
		multiple, scale := 1.0, 1.0
		if c.multiples != nil {
			multiple = c.multiples[i]
		}
		if c.scales != nil {
			scale = c.scales[i]
		}
		row := block.Row(i)[:len(c.offset)]
		for j, amount := range c.offset {
			row[j] = (row[j] - multiple*amount) * scale
		}
	}
}

// mulStored sets out = op(A)·in, for dense stored entries A, and then applies c, which centres and scales the product.
func (o *Operator) mulStored(ctx context.Context, out linalg.Matrix, op linalg.Op, in linalg.Matrix, c correction) error {
	// Each task is a band of rows of the result, and reads long runs of the data's rows.
	const entriesPerTask, leastBand = 1 << 20, 512
	a := linalg.Matrix(o.matrix.stored.(mat.RawMatrixer).RawMatrix())
	pass := NewPass(o.backend, o.matrix.Entries(), 0)
	// A product on other goroutines could not turn a fault in mapped data into an error.
	serial, _ := o.backend.Split(math.MaxInt)
	band := max(entriesPerTask/in.Rows, min(leastBand, out.Rows/pass.Workers), 1)
	return pass.Run(ctx, (out.Rows+band-1)/band, func(w Worker, task int) error {
		first, count := task*band, min(band, out.Rows-task*band)
		defer c.apply(out, first, first+count)
		if op == linalg.NoTrans {
			serial.Mul(out.View(first, 0, count, out.Cols), 1, a.View(first, 0, count, a.Cols), op, in, linalg.NoTrans, 0)
			return nil
		}
		// A few rows at a time are few enough streams for the processor to prefetch.
		const rowsAtOnce = 24
		w.Product.Resize(in.Cols, count)
		clear(w.Product.Data)
		for row := 0; row < a.Rows; row += rowsAtOnce {
			rows := min(rowsAtOnce, a.Rows-row)
			serial.Mul(w.Product, 1, in.View(row, 0, rows, in.Cols), linalg.Trans, a.View(row, first, rows, count), linalg.NoTrans, 1)
		}
		out.View(first, 0, count, out.Cols).CopyTransposed(w.Product)
		return nil
	})
}

// scaleAndSum sets each row of out to a multiple of in's, and returns a weighted sum of them. Out may be in, if every scale is 1.
func (o *Operator) scaleAndSum(out, in linalg.Matrix, of func(row int) (scale, weight float64)) []float64 {
	// Fixed bands keep the sum short, and its bits independent of the threads.
	const band = 1 << 10
	sums, same := linalg.NewMatrix((in.Rows+band-1)/band, in.Cols), &out.Data[0] == &in.Data[0]
	dense.Split(o.backend.Threads(), sums.Rows, band*in.Cols, func(_, lo, hi int) {
		var weights [band]float64
		for b := lo; b < hi; b++ {
			first, count := b*band, min(band, in.Rows-b*band)
			for k := range count {
				scale, weight := of(first + k)
				weights[k] = weight
				if !same {
					floats.ScaleTo(out.Row(first+k), scale, in.Row(first+k))
				}
			}
			dense.MulVec(sums.Row(b), out.View(first, 0, count, in.Cols), linalg.Trans, weights[:count])
		}
	})
	for b := 1; b < sums.Rows; b++ {
		dense.Axpy(1, sums.Row(b), sums.Row(0))
	}
	return sums.Row(0)
}

// mulDense gives each worker whole rows of the result, so that nothing is summed between them.
func (o *Operator) mulDense(ctx context.Context, out linalg.Matrix, op linalg.Op, in linalg.Matrix) error {
	const width = 488 // Not a power of two, whose rows would compete for the same lines of the cache.
	m := o.matrix
	pass := NewPass(o.backend, m.Entries(), 0)
	columns, rows := m.ColumnTiles(width), m.RowTiles(cachedTileEntries/min(m.Cols, width))
	if in.Cols > TileDepth {
		rows = m.RowTiles(TileDepth)
	}
	if m.ReadsBlocks() {
		pass = InOrder(o.backend)
		columns, rows = m.summingTiles(pass)
	}
	outer, inner := rows, columns
	if op == linalg.Trans {
		outer, inner = columns, rows
	}
	for i := range out.Rows {
		clear(out.Row(i))
	}
	return pass.Run(ctx, len(outer), func(w Worker, task int) error {
		for _, other := range inner {
			row, column := outer[task], other
			if op == linalg.Trans {
				row, column = column, row
			}
			b, err := m.Load(Tile{Row: row.Row, Col: column.Col, Rows: row.Rows, Cols: column.Cols}, &w.First, w.Threads)
			if err != nil || ctx.Err() != nil {
				return cmp.Or(err, ctx.Err())
			}
			byRows := func(a linalg.Matrix) linalg.Matrix { return a.View(b.FirstRow, 0, b.Rows, a.Cols) }
			byCols := func(a linalg.Matrix) linalg.Matrix { return a.View(b.FirstCol, 0, b.Cols, a.Cols) }
			if op == linalg.Trans {
				w.Backend.Mul(byCols(out), 1, b.Matrix, op, byRows(in), linalg.NoTrans, 1)
			} else {
				w.Backend.Mul(byRows(out), 1, b.Matrix, op, byCols(in), linalg.NoTrans, 1)
			}
		}
		return nil
	})
}

// Columns returns some of the matrix's columns. They are valid until the buffer is used again.
func (o *Operator) Columns(first, count int, buffer *TileBuffer) (linalg.Matrix, error) {
	b, err := o.matrix.Load(Tile{Col: first, Rows: o.matrix.Rows, Cols: count}, buffer, o.backend.Threads())
	return b.Matrix, err
}

// RowGram returns the upper triangle of MMᵀ.
func (o *Operator) RowGram(ctx context.Context, backend linalg.Backend) (linalg.Matrix, GramRounding, error) {
	return o.matrix.RowGram(ctx, NewPass(backend, o.matrix.Entries(), float64(o.Rows)*float64(o.Rows)))
}

// IsSparse reports whether the matrix is held by compressed rows.
func (o *Operator) IsSparse() bool { return o.sparse != nil }

// SumSquares returns ‖M‖², with any covariates taken out, given the result of ColumnSquares.
func (o *Operator) SumSquares(ctx context.Context, columnSquares []float64) (_ float64, err error) {
	total, p := floats.SumCompensated(columnSquares), o.matrix.projection
	if p == nil {
		return total, nil
	}
	if removed := p.removedSquares(); !p.heldOut && removed < total/2 {
		return total - removed, nil
	}
	columnSquares, err = o.matrix.SquaresAfterProjection(ctx, o.backend)
	return floats.SumCompensated(columnSquares), err
}

// ColumnSquares returns the diagonal of MᵀM, before any covariates are taken out.
func (o *Operator) ColumnSquares(ctx context.Context) ([]float64, error) {
	return o.matrix.columnSquares(ctx, o.backend.Threads())
}

// NormBound bounds the spectral norm of M, and of the magnitudes of the parts that
// a product adds up, which is what its rounding scales with. It takes the result of ColumnSquares.
func (o *Operator) NormBound(ctx context.Context, columnSquares []float64) (float64, error) {
	frobenius := math.Sqrt(floats.Sum(columnSquares))
	if o.sparse == nil {
		means := floats.MulTo(make([]float64, len(o.parts.centres)), o.parts.centres, o.matrix.scale[:len(o.parts.centres)])
		return math.Hypot(frobenius, math.Sqrt(o.matrix.Weights.Total)*floats.Norm(means, 2)), nil
	}
	// For a nonnegative matrix N and any positive v, ‖N‖₂² ≤ max_j (NᵀNv)_j / v_j
	// (Collatz and Wielandt). Steps of the power method bring that down.
	const steps, leastShare = 2, 1e-3
	m := o.matrix
	v, next, bound := make([]float64, m.Cols), make([]float64, m.Cols), math.Inf(1)
	for j, squares := range columnSquares {
		v[j] = math.Sqrt(squares)
	}
	for range steps {
		floats.AddConst(leastShare*floats.Max(v)+math.SmallestNonzeroFloat64, v)
		scaled := floats.MulTo(make([]float64, m.Cols), v, m.scale)
		if err := o.timesMagnitudes(ctx, next, scaled); err != nil {
			return 0, err
		}
		floats.Mul(next, m.scale)
		bound = min(bound, floats.Max(floats.DivTo(scaled, next, v)))
		v, next = next, v
	}
	// Centring on the means is a projection, and adds nothing to the norm. The margin covers the sums above.
	const margin = 1 + 1e-6
	return margin * math.Sqrt(bound), nil
}

// timesMagnitudes sets out = |A|ᵀ·diag(weights)·|A|·in, for the stored entries A.
func (o *Operator) timesMagnitudes(ctx context.Context, out, in []float64) error {
	a, weights, threads := o.parts.a, o.matrix.Weights, o.backend.Threads()
	signed, err := o.sparse.HasNegatives(ctx, threads)
	if err != nil {
		return err
	}
	if !signed {
		column := func(v []float64) linalg.Matrix { return linalg.Matrix{Rows: len(v), Cols: 1, Stride: 1, Data: v} }
		return sparse.Chain{Terms: []sparse.Term{{A: o.sparse, In: column(in), Out: column(out)}}, Roots: weights.roots, Width: 1}.Run(ctx, threads)
	}
	clear(out)
	for i := range a.Rows {
		columns, values := a.Row(i)
		sum := 0.0
		for k, j := range columns {
			sum += math.Abs(values[k]) * in[j]
		}
		sum *= weights.Root(i) * weights.Root(i)
		for k, j := range columns {
			out[j] += math.Abs(values[k]) * sum
		}
		if i%(1<<10) == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return nil
}

// ProductFlops estimates the time of a product with a block of that width, in flops of a large dense product.
func (m *Matrix) ProductFlops(width int) float64 {
	// A dense entry is loaded and centred once for the whole block, and a block reader's is read too.
	const loadCost, readCost, narrowProduct = 50, 200, 3
	switch {
	case m.Sparse() != nil:
		return m.Sparse().ProductFlops(width)
	case m.ReadsBlocks():
		return m.Entries() * (readCost + narrowProduct*float64(width))
	}
	return m.Entries() * (loadCost + narrowProduct*float64(width))
}
