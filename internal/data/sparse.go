package data

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/sparse"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file reads and prepares a sparse matrix in time proportional to its
// nonzeros. See "Sparse data" in docs/subspace.md.

// compressedRows is a matrix in compressed sparse row form, such as an engine.CSR.
type compressedRows interface {
	RawCSR() (rowStarts []int, columns []int32, values []float64)
}

// asSparse returns the matrix by compressed rows, or nil if it is not a sparse kind.
func asSparse(m mat.Matrix) (*sparse.CSR, error) {
	rows, cols := m.Dims()
	switch m := m.(type) {
	case *sparse.CSR:
		return m, nil
	case compressedRows:
		starts, columns, values := m.RawCSR()
		return &sparse.CSR{Rows: rows, Cols: cols, Starts: starts, Columns: columns, Values: values}, nil
	case blockReader, mat.RawMatrixer:
		return nil, nil
	case mat.NonZeroDoer:
		if max(rows, cols) > math.MaxInt32 {
			return nil, fmt.Errorf("its size of %d×%d is beyond the limit of %d on a side", rows, cols, math.MaxInt32)
		}
		return sparse.FromEntries(rows, cols, m.DoNonZero)
	}
	return nil, nil
}

// Sparse returns the matrix by compressed rows, or nil if it is dense.
func (s Source) Sparse() *sparse.CSR {
	m, _ := s.stored.(*sparse.CSR)
	return m
}

// Entries counts the entries that a pass over the matrix reads: only the stored ones, if it is sparse.
func (s Source) Entries() float64 {
	if m := s.Sparse(); m != nil {
		return float64(len(m.Values))
	}
	return float64(s.Rows) * float64(s.Cols)
}

func readSparse(m *sparse.CSR, t Tile, buffer *linalg.Matrix) linalg.Matrix {
	buffer.Resize(t.Rows, t.Cols)
	clear(buffer.Data)
	for i := range t.Rows {
		columns, values := m.Row(t.Row + i)
		first, _ := slices.BinarySearch(columns, int32(t.Col))
		for k := first; k < len(columns) && int(columns[k]) < t.Col+t.Cols; k++ {
			buffer.Row(i)[int(columns[k])-t.Col] = values[k]
		}
	}
	return *buffer
}

// eachSparseRow calls fn on the stored entries of each row of positive weight.
func (m *Matrix) eachSparseRow(ctx context.Context, fn func(columns []int32, values []float64, weight float64)) error {
	const rowsPerCheck = 1 << 10
	stored := m.Sparse()
	for i := range m.Weights.Count {
		if i%rowsPerCheck == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		columns, values := stored.Row(m.Weights.At(i))
		root := m.Weights.Root(i)
		fn(columns, values, root*root)
	}
	return nil
}

// kahanSum is a compensated sum.
type kahanSum struct{ sum, carry float64 }

func (k *kahanSum) add(term float64) {
	term += k.carry
	total := k.sum + term
	k.sum, k.carry = total, term-(total-k.sum)
}

// columnFill says how much of each column is stored.
type columnFill struct {
	// counts has the stored entries of each column, over the weighted rows.
	counts []int
	// unstored is the total weight of the rows in which the column has no stored entry.
	unstored []float64
	// tallies is nil unless the entries are counts and the weights are 0 or 1.
	tallies []tally
}

func (m *Matrix) findFill(ctx context.Context, threads int) (columnFill, error) {
	fill := columnFill{counts: make([]int, m.Cols), unstored: make([]float64, m.Cols), tallies: m.tallyColumns(ctx, threads)}
	if fill.tallies != nil {
		for j, t := range fill.tallies {
			fill.counts[j], fill.unstored[j] = int(t.stored), float64(m.Weights.Count-int(t.stored))
		}
		return fill, nil
	}
	var stored []kahanSum
	if m.Weights.roots != nil {
		stored = make([]kahanSum, m.Cols)
	}
	err := m.eachSparseRow(ctx, func(columns []int32, _ []float64, weight float64) {
		for _, j := range columns {
			fill.counts[j]++
			if stored != nil {
				stored[j].add(weight)
			}
		}
	})
	var mostlyStored []int32
	for j, count := range fill.counts {
		fill.unstored[j] = float64(m.Weights.Count - count)
		if stored != nil && count < m.Weights.Count {
			fill.unstored[j] = m.Weights.Total - stored[j].sum
			if fill.unstored[j] < m.Weights.Total/2 {
				mostlyStored = append(mostlyStored, int32(j))
			}
		}
	}
	if err != nil || mostlyStored == nil {
		return fill, err
	}
	// For these the difference has cancelled, so the missing rows' weights are added up themselves.
	missing := make([]kahanSum, len(mostlyStored))
	err = m.eachSparseRow(ctx, func(columns []int32, _ []float64, weight float64) {
		for k, j := range mostlyStored {
			if _, isStored := slices.BinarySearch(columns, j); !isStored {
				missing[k].add(weight)
			}
		}
	})
	for k, j := range mostlyStored {
		fill.unstored[j] = missing[k].sum
	}
	return fill, err
}

// sumSparse returns each column's weighted sums of x − shift and of its magnitude.
// It first clears the shift of a column that is mostly zeros, so that they add nothing.
func (m *Matrix) sumSparse(ctx context.Context, threads int) (sums, sizes []float64, err error) {
	if m.fill, err = m.findFill(ctx, threads); err != nil {
		return nil, nil, err
	}
	for j := range m.Shift {
		if !m.isMostlyStored(j) {
			m.Shift[j] = 0
		}
	}
	if m.fill.tallies != nil && !slices.ContainsFunc(m.Shift, func(shift float64) bool { return shift != 0 }) {
		sums = make([]float64, m.Cols)
		for j, t := range m.fill.tallies {
			sums[j] = float64(t.sum)
		}
		return sums, slices.Clone(sums), nil
	}
	type column struct {
		kahanSum
		size, shift float64
	}
	all := make([]column, m.Cols)
	for j := range all {
		all[j].shift = m.Shift[j]
	}
	err = m.eachSparseRow(ctx, func(columns []int32, values []float64, weight float64) {
		for k, j := range columns {
			term := (values[k] - all[j].shift) * weight
			all[j].add(term)
			all[j].size += math.Abs(term)
		}
	})
	sums, sizes = make([]float64, m.Cols), make([]float64, m.Cols)
	for j, c := range all {
		zeros := c.shift * m.fill.unstored[j]
		sums[j], sizes[j] = c.sum-zeros, c.size+math.Abs(zeros)
	}
	return sums, sizes, err
}

// isMostlyStored reports whether a column's mean could dwarf its spread. That of any other is at most √3 deviations.
func (m *Matrix) isMostlyStored(j int) bool { return m.fill.unstored[j] < m.Weights.Total/4 }

// sparseSquares is columnSquares from the stored entries alone.
func (m *Matrix) sparseSquares(ctx context.Context, threads int) (_ []float64, err error) {
	if m.fill.counts == nil { // Held-out rows have not been counted. The copy leaves m safe for concurrent use.
		m = new(*m)
		if m.fill, err = m.findFill(ctx, threads); err != nil {
			return nil, err
		}
	}
	squares, err := m.storedSquares(ctx)
	for j, unstored := range m.fill.unstored {
		if zero := (m.Shift[j] + m.Mean[j]) * m.scale[j]; unstored > 0 {
			squares[j] += unstored * zero * zero
		}
	}
	return squares, err
}

// storedSquares is the part of columnSquares that is in the stored entries.
func (m *Matrix) storedSquares(ctx context.Context) ([]float64, error) {
	squares := make([]float64, m.Cols)
	if m.fill.tallies != nil {
		for j, t := range m.fill.tallies {
			squares[j] = t.squaresAbout(m.Shift[j], m.Mean[j], m.scale[j])
		}
		return squares, ctx.Err()
	}
	type column struct {
		kahanSum
		shift, mean, scale float64
	}
	all := make([]column, m.Cols)
	for j := range all {
		all[j] = column{shift: m.Shift[j], mean: m.Mean[j], scale: m.scale[j]}
	}
	err := m.eachSparseRow(ctx, func(columns []int32, values []float64, weight float64) {
		for k, j := range columns {
			c := &all[j]
			mapped := (values[k] - c.shift - c.mean) * c.scale
			c.add(weight * mapped * mapped)
		}
	})
	for j, c := range all {
		squares[j] = c.sum
	}
	return squares, err
}

// sparseParts is a sparse Matrix as diag(√weight)·(A − 1·centresᵀ)·diag(scale).
type sparseParts struct {
	// a has the rows of positive weight. A column that is mostly stored is
	// centred in it, and has centre 0, since its mean could dwarf its spread.
	a       *sparse.CSR
	centres []float64
}

// splitSparse shares the caller's storage, unless rows are left out or columns centred.
func (m *Matrix) splitSparse(ctx context.Context, threads int) (parts sparseParts, err error) {
	if m.fill.counts == nil {
		if m.fill, err = m.findFill(ctx, threads); err != nil {
			return parts, err
		}
	}
	parts = sparseParts{a: m.Sparse(), centres: make([]float64, m.Cols)}
	var full []int32
	count := 0
	for j := range m.Cols {
		if centre := m.Shift[j] + m.Mean[j]; m.isMostlyStored(j) && centre != 0 {
			full = append(full, int32(j))
			count += m.Weights.Count
		} else {
			parts.centres[j] = centre
			count += m.fill.counts[j]
		}
	}
	if full == nil && m.Weights.Count == m.Rows {
		return parts, nil
	}
	a := &sparse.CSR{Rows: m.Weights.Count, Cols: m.Cols, Starts: make([]int, 1, m.Weights.Count+1), Columns: make([]int32, 0, count), Values: make([]float64, 0, count)}
	parts.a = a
	return parts, m.eachSparseRow(ctx, func(columns []int32, values []float64, _ float64) {
		for _, j := range full {
			before, stored := slices.BinarySearch(columns, j)
			a.Columns, a.Values = append(a.Columns, columns[:before]...), append(a.Values, values[:before]...)
			value := 0.0
			if stored {
				value = values[before]
				before++
			}
			a.Columns, a.Values = append(a.Columns, j), append(a.Values, value-m.Shift[j]-m.Mean[j])
			columns, values = columns[before:], values[before:]
		}
		a.Columns, a.Values = append(a.Columns, columns...), append(a.Values, values...)
		a.Starts = append(a.Starts, len(a.Values))
	})
}

// CentredProduct returns (X − 1·centresᵀ)·a for a sparse source, which must be finite.
func CentredProduct(source Source, centres []float64, a linalg.Matrix) (linalg.Matrix, error) {
	stored := source.Sparse()
	if k := slices.IndexFunc(stored.Values, func(x float64) bool { return !dense.IsFinite(x) }); k >= 0 {
		after, _ := slices.BinarySearch(stored.Starts, k+1)
		return linalg.Matrix{}, EntryError{Matrix: source.Name, Value: stored.Values[k], Row: after - 1, Column: int(stored.Columns[k])}
	}
	weights, _ := NewWeights(nil, source.Rows) // It cannot fail with no weights.
	m := &Matrix{Source: source, Weights: weights, Shift: centres, Mean: make([]float64, source.Cols)}
	parts, err := m.splitSparse(context.Background(), 1)
	if err != nil {
		return linalg.Matrix{}, err
	}
	// Products copy the nonzeros, so these come a band at a time. Each has enough to repay packing the block again.
	const leastEntries, entriesPerColumn = 1 << 22, 16
	product := linalg.NewMatrix(source.Rows, a.Cols)
	for first, band := range parts.a.Bands(max(leastEntries, entriesPerColumn*float64(source.Cols))) {
		term := sparse.Term{A: sparse.NewOperator(band), Centres: parts.centres}
		if err := term.Product(product.View(first, 0, band.Rows, a.Cols), linalg.NoTrans, a).Run(context.Background(), 1); err != nil {
			return product, err
		}
	}
	return product, nil
}
