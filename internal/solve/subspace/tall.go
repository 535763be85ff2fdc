package subspace

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file is dense arithmetic on blocks, which have a row for each predictor or response, and few columns.

func columns(m linalg.Matrix, first, count int) linalg.Matrix { return m.View(0, first, m.Rows, count) }

// sumBands adds up a rows×cols matrix over some bands of a block's rows. The bands are fixed, so the bits do not depend on the threads.
func (r *Route) sumBands(height, rows, cols int, add func(serial linalg.Backend, sum linalg.Matrix, first, count int)) linalg.Matrix {
	const mostBands, leastHeight = 8, 2048
	bands := min(height/leastHeight+1, mostBands)
	each, workers := r.backend.ForWork(0).Split(bands)
	sums := make([]linalg.Matrix, bands)
	dense.Split(workers, bands, height/bands*cols, func(_, lo, hi int) {
		for band := lo; band < hi; band++ {
			first := band * height / bands
			sums[band] = linalg.NewMatrix(rows, cols)
			add(each, sums[band], first, (band+1)*height/bands-first)
		}
	})
	for _, sum := range sums[1:] {
		floats.Add(sums[0].Data, sum.Data)
	}
	return sums[0]
}

// inner returns aᵀb.
func (r *Route) inner(a, b linalg.Matrix) linalg.Matrix {
	return r.sumBands(a.Rows, a.Cols, b.Cols, func(serial linalg.Backend, sum linalg.Matrix, first, count int) {
		serial.Mul(sum, 1, a.View(first, 0, count, a.Cols), linalg.Trans, b.View(first, 0, count, b.Cols), linalg.NoTrans, 0)
	})
}

// gramOf returns aᵀa.
func (r *Route) gramOf(a linalg.Matrix) linalg.Matrix {
	gram := r.sumBands(a.Rows, a.Cols, a.Cols, func(serial linalg.Backend, sum linalg.Matrix, first, count int) {
		serial.Gram(sum, 1, a.View(first, 0, count, a.Cols), linalg.Trans, 0)
	})
	dense.Symmetrise(gram)
	return gram
}

// combine sets out to m's leading columns times the rows of mix. Out may be part of m.
func (r *Route) combine(out, m, mix linalg.Matrix) {
	const band = 256 // rows that stay in the cache
	mixT := mix.Transposed()
	each, workers := r.backend.ForWork(0).Split(m.Rows / band)
	dense.Split(workers, (m.Rows+band-1)/band, band*mix.Cols, func(_, lo, hi int) {
		buffers := data.BorrowBuffers()
		defer buffers.Release()
		for row := lo * band; row < min(hi*band, m.Rows); row += band {
			rows := min(band, m.Rows-row)
			buffers.Product.Resize(rows, mix.Rows)
			each.Mul(buffers.Product, 1, m.View(row, 0, rows, mix.Cols), linalg.NoTrans, mixT, linalg.NoTrans, 0)
			out.View(row, 0, rows, mix.Rows).Copy(buffers.Product)
		}
	})
}

// subtractMultiples takes multiples[j] times column j of a from that of m.
func (r *Route) subtractMultiples(m, a linalg.Matrix, multiples []float64) {
	dense.Split(r.backend.Threads(), m.Rows, len(multiples), func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			row, other := m.Row(i)[:len(multiples)], a.Row(i)[:len(multiples)]
			for j, multiple := range multiples {
				row[j] -= multiple * other[j]
			}
		}
	})
}

// projectOut takes from m its part along the orthonormal columns of v.
func (r *Route) projectOut(m, v linalg.Matrix) {
	r.backend.ForWork(0).Mul(m, -1, v, linalg.NoTrans, r.inner(v, m), linalg.NoTrans, 1)
}

func identity(order int) linalg.Matrix {
	m := linalg.NewMatrix(order, order)
	addToDiagonal(m, 1)
	return m
}

func addToDiagonal(m linalg.Matrix, amount float64) {
	for i := range min(m.Rows, m.Cols) {
		m.Row(i)[i] += amount
	}
}

// sandwich returns a·m·aᵀ.
func sandwich(backend linalg.Backend, a, m linalg.Matrix) linalg.Matrix {
	return dense.Product(backend, dense.Product(backend, a, linalg.NoTrans, m, linalg.NoTrans), linalg.NoTrans, a, linalg.Trans)
}

// stack returns the rows of a, and then those of b.
func stack(a, b linalg.Matrix) linalg.Matrix {
	both := linalg.NewMatrix(a.Rows+b.Rows, a.Cols)
	both.Top(a.Rows).Copy(a)
	both.View(a.Rows, 0, b.Rows, a.Cols).Copy(b)
	return both
}

// orthonormalRows is Gram–Schmidt, by reflections: the rows come out orthonormal even if they were dependent. It overwrites m.
func orthonormalRows(backend linalg.Backend, m linalg.Matrix) linalg.Matrix {
	tau, q := make([]float64, m.Rows), linalg.NewMatrix(m.Rows, m.Cols)
	backend.LQ(m, tau)
	for i := range q.Rows {
		q.Row(i)[i] = math.Copysign(1, m.Row(i)[i])
	}
	backend.MulQ(q, m, tau, linalg.NoTrans)
	return q
}

// eigenvalues overwrites the symmetric matrix.
func eigenvalues(backend linalg.Backend, m linalg.Matrix) ([]float64, error) {
	values := make([]float64, m.Rows)
	_, err := backend.ForWork(0).Eigen(m, values, linalg.Wanted{Above: math.Inf(1)})
	return values, err
}

// divideByUpper overwrites m with R⁻¹m, or with R⁻ᵀm, for the upper triangle R of factor.
func divideByUpper(backend linalg.Backend, m, factor linalg.Matrix, op linalg.Op) {
	n := m.Rows
	if n <= 1 {
		for i := range n {
			floats.Scale(1/factor.Row(i)[i], m.Row(i))
		}
		return
	}
	half := n / 2
	first, second := m.Top(half), m.View(half, 0, n-half, m.Cols)
	firstFactor, secondFactor := factor.View(0, 0, half, half), factor.View(half, half, n-half, n-half)
	if op == linalg.NoTrans {
		first, second, firstFactor, secondFactor = second, first, secondFactor, firstFactor
	}
	divideByUpper(backend, first, firstFactor, op)
	backend.Mul(second, -1, factor.View(0, half, half, n-half), op, first, linalg.NoTrans, 1)
	divideByUpper(backend, second, secondFactor, op)
}

// columnNorms returns the length of each column.
func (r *Route) columnNorms(m linalg.Matrix) []float64 {
	norms := r.sumBands(m.Rows, 1, m.Cols, func(_ linalg.Backend, sum linalg.Matrix, first, count int) {
		const run = 256 // Short sums round less.
		part := make([]float64, m.Cols)
		for i := first; i < first+count; i++ {
			for j, entry := range m.Row(i)[:len(part)] {
				part[j] += entry * entry
			}
			if i%run == 0 || i == first+count-1 {
				floats.Add(sum.Data, part)
				clear(part)
			}
		}
	}).Data
	for j, square := range norms {
		norms[j] = math.Sqrt(square)
	}
	return norms
}
