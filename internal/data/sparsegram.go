package data

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/sparse"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file forms a Gram matrix of sparse data from its nonzeros, and centres it
// afterwards. The error is then relative to the uncentred matrix, and the sums are not
// cut into tiles, so both are reported. See "Sparse data" in docs/subspace.md.

// GramRounding is what a Gram matrix may have beyond the error of a dense product.
type GramRounding struct {
	// Uncentred is how much larger than ‖M‖₂² the terms that were added up can be.
	Uncentred float64
	// Additions is the most terms in a sum that may round.
	Additions float64
	// OfMatrix bounds the error that M already had, from taking out covariates.
	OfMatrix float64
}

// sparseCost is the time of one multiplication in a sparse Gram product, in flops of a dense one.
const sparseCost = 150

// GramFlops estimates the time of op(M)·op(M)ᵀ, in dense flops, and says whether the sparse product is the faster.
func (m *Matrix) GramFlops(op linalg.Op) (flops float64, bySparse bool) {
	order, depth := float64(m.Weights.Count), float64(m.Cols)
	if op == linalg.Trans {
		order, depth = depth, order
	}
	flops = order * order * depth
	if m.Sparse() == nil || m.projection != nil {
		return flops, false
	}
	products := 0.0
	for _, count := range m.sharedCounts(op) {
		products += float64(count) * float64(count) / 2
	}
	return min(flops, sparseCost*products), sparseCost*products < flops
}

// sharedCounts returns the number of stored entries in each column of op(M).
func (m *Matrix) sharedCounts(op linalg.Op) []int {
	if op == linalg.NoTrans {
		return m.fill.counts
	}
	counts := make([]int, m.Weights.Count)
	for i := range counts {
		columns, _ := m.Sparse().Row(m.Weights.At(i))
		counts[i] = len(columns)
	}
	return counts
}

// Gram returns the upper triangle of op(M)·op(M)ᵀ, over all columns, for a sparse M.
func (o *Operator) Gram(ctx context.Context, op linalg.Op) (gram linalg.Matrix, rounding GramRounding, err error) {
	m := o.matrix
	roots := make([]float64, o.Rows)
	for i := range roots {
		roots[i] = m.Weights.Root(i)
	}
	// op(M) = diag(outer)·op(A − 1·centresᵀ)·diag(inner).
	outer, inner := roots, m.scale
	if op == linalg.Trans {
		outer, inner = inner, outer
	}
	if gram, err = o.sparse.Gram(ctx, o.backend.Threads(), op, floats.MulTo(make([]float64, len(inner)), inner, inner)); err != nil {
		return gram, rounding, err
	}
	centres := floats.MulTo(make([]float64, o.Cols), o.parts.centres, m.scale)
	rounding.Uncentred = m.Weights.Total * dense.Dot(centres, centres)
	if !o.isExact() {
		rounding.Additions = float64(slices.Max(m.sharedCounts(!op)))
	}
	// The uncentred matrix is M + roots·centresᵀ. So its Gram matrix is M's plus uvᵀ + vuᵀ + size·uuᵀ.
	u, other, multiply := roots, centres, o.Mul
	if op == linalg.Trans {
		u, other, multiply = centres, roots, o.MulT
	}
	v := linalg.NewMatrix(len(u), 1)
	if err := multiply(ctx, v, linalg.Matrix{Rows: len(other), Cols: 1, Stride: 1, Data: other}); err != nil {
		return gram, rounding, err
	}
	dense.Axpy(dense.Dot(other, other)/2, u, v.Data)
	dense.Split(o.backend.Threads(), gram.Rows, gram.Cols, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			row := gram.Row(i)[i:]
			for k := range row {
				row[k] = row[k]*outer[i]*outer[i+k] - u[i]*v.Data[i+k] - v.Data[i]*u[i+k]
			}
		}
	})
	return gram, rounding, nil
}

// isExact reports whether the sums of a Gram product are of small whole numbers, as counts are, times a power of two.
func (o *Operator) isExact() bool {
	const largest = 1 << 10
	m := o.matrix
	return m.Weights.roots == nil && m.InverseDeviations == nil &&
		!slices.ContainsFunc(o.parts.a.Values, func(x float64) bool { return x != math.Trunc(x) || math.Abs(x) > largest })
}

// sparseGramSuits reports whether op(M)·op(M)ᵀ is best formed from the nonzeros.
// That multiplies the entries before they are scaled, so their squares must be in range.
func (m *Matrix) sparseGramSuits(op linalg.Op) bool {
	const mostScale = 1e100
	_, bySparse := m.GramFlops(op)
	return bySparse && !slices.ContainsFunc(m.scale, func(s float64) bool { return s > mostScale || (s != 0 && s < 1/mostScale) })
}

// withoutDeadColumns returns a sparse matrix with no covariates as one that has only its live columns.
func (m *Matrix) withoutDeadColumns() *Matrix {
	if m.Live.Count == m.Cols {
		return m
	}
	whole := m.Sparse()
	live := &sparse.CSR{
		Rows: m.Rows, Cols: m.Live.Count, Starts: make([]int, 1, m.Rows+1),
		Columns: make([]int32, 0, len(whole.Values)), Values: make([]float64, 0, len(whole.Values)),
	}
	for i := range m.Rows {
		columns, values := whole.Row(i)
		for k, j := range columns {
			if place, isLive := m.Live.place(int(j)); isLive {
				live.Columns, live.Values = append(live.Columns, int32(place)), append(live.Values, values[k])
			}
		}
		live.Starts = append(live.Starts, len(live.Values))
	}
	narrow := m.onRows(Source{Name: m.Name, Rows: live.Rows, Cols: live.Cols, stored: live}, m.Weights)
	narrow.Shift, narrow.Mean, narrow.scale = m.Live.of(m.Shift), m.Live.of(m.Mean), m.Live.of(m.scale)
	if m.InverseDeviations != nil {
		narrow.InverseDeviations = narrow.scale
	}
	narrow.KeepAllColumns()
	return narrow
}

// sparseNormalEquations forms the normal equations from the stored entries of a sparse X.
func sparseNormalEquations(ctx context.Context, backend linalg.Backend, x, y *Matrix, withGram bool) (normal NormalEquations, err error) {
	const mostPanel = 64 // columns of Y that are dense at once
	panel := min(max(BandEntries/y.Weights.Count, 1), mostPanel)
	x = x.withoutDeadColumns()
	o, err := x.NewOperator(ctx, backend)
	if err == nil && withGram {
		normal.Gram, normal.Rounding, err = o.Gram(ctx, linalg.Trans)
	}
	if err != nil {
		return normal, err
	}
	normal.Cross = linalg.NewMatrix(x.Cols, y.Live.Count)
	var buffer TileBuffer
	for _, tile := range y.ColumnTiles(panel) {
		b, err := y.Load(tile, &buffer, backend.Threads())
		if err == nil {
			err = o.MulT(ctx, normal.Cross.View(0, b.FirstCol, x.Cols, b.Cols), b.Matrix)
		}
		if err != nil {
			return normal, err
		}
		normal.SquaresY += b.SumSquares()
	}
	return normal, nil
}

// sparseLoadings is Loadings for sparse X.
func (m *Matrix) sparseLoadings(ctx context.Context, backend linalg.Backend, out, a linalg.Matrix) error {
	o, err := m.NewOperator(ctx, backend)
	if err == nil {
		err = o.MulT(ctx, out, a)
	}
	if m.InverseDeviations != nil {
		out.ScaleRows(m.InverseDeviations)
	}
	return err
}
