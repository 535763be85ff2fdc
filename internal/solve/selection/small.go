package selection

import (
	"math"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file has helpers on small matrices. Those that read Data whole need contiguous rows.

// negligible is the share of the largest singular value under which the others are rounding.
const negligible = 1e-11

func identity(order int) linalg.Matrix {
	m := linalg.NewMatrix(order, order)
	for i := range order {
		m.Row(i)[i] = 1
	}
	return m
}

// rowRange returns the rows from lo up to hi, sharing m's storage.
func rowRange(m linalg.Matrix, lo, hi int) linalg.Matrix { return m.View(lo, 0, hi-lo, m.Cols) }

// entries returns the same rows of a matrix with contiguous rows, as one slice.
func entries(m linalg.Matrix, lo, hi int) []float64 { return m.Data[lo*m.Cols : hi*m.Cols] }

func leftColumns(m linalg.Matrix, count int) linalg.Matrix { return m.View(0, 0, m.Rows, count) }

func pickRows(m linalg.Matrix, rows []int) linalg.Matrix {
	picked := linalg.NewMatrix(len(rows), m.Cols)
	for i, row := range rows {
		copy(picked.Row(i), m.Row(row))
	}
	return picked
}

// squares returns ‖x‖². A call of the vector kernel does not repay itself on a few entries.
func squares(x []float64) (sum float64) {
	const few = 16
	if len(x) > few {
		return dense.Dot(x, x)
	}
	for _, entry := range x {
		sum += entry * entry
	}
	return sum
}

func norm(x []float64) float64 { return math.Sqrt(squares(x)) }

// numericalRank counts the descending singular values that are not rounding.
func numericalRank(values []float64) int {
	if len(values) == 0 {
		return 0
	}
	return dense.CountAbove(values, negligible*values[0])
}

// orthonormalRows factorises m, which is no taller than it is wide and is overwritten, as L·Q.
func orthonormalRows(backend linalg.Backend, m linalg.Matrix) (l, q linalg.Matrix) {
	tau := make([]float64, m.Rows)
	backend.LQ(m, tau)
	l, q = linalg.NewMatrix(m.Rows, m.Rows), linalg.NewMatrix(m.Rows, m.Cols)
	for i := range m.Rows {
		copy(l.Row(i), m.Row(i)[:i+1])
		q.Row(i)[i] = 1
	}
	backend.MulQ(q, m, tau, linalg.NoTrans)
	return l, q
}

// invertUpper overwrites an upper triangle with its inverse, by halves, and clears the lower.
func invertUpper(backend linalg.Backend, r linalg.Matrix) {
	const smallest = 16
	if r.Rows <= smallest {
		for i := r.Rows - 1; i >= 0; i-- {
			var sums [smallest]float64
			row := r.Row(i)
			for k := i + 1; k < len(row); k++ {
				for j, entry := range r.Row(k)[k:] {
					sums[k+j] -= row[k] * entry
				}
			}
			sums[i] = 1
			pivot := 1 / row[i]
			for j := range row {
				row[j] = sums[j] * pivot
			}
		}
		return
	}
	half, rest := r.Rows/2, r.Rows-r.Rows/2
	top, corner, bottom := r.View(0, 0, half, half), r.View(0, half, half, rest), r.View(half, half, rest, rest)
	invertUpper(backend, top)
	invertUpper(backend, bottom)
	backend.Mul(corner, -1, dense.Product(backend, top, linalg.NoTrans, corner, linalg.NoTrans), linalg.NoTrans, bottom, linalg.NoTrans, 0)
	for i := half; i < r.Rows; i++ {
		clear(r.Row(i)[:half])
	}
}

// solveCholesky overwrites x with (RᵀR)⁻¹x.
func solveCholesky(r linalg.Matrix, x []float64) {
	for i := range x {
		x[i] /= r.Row(i)[i]
		dense.Axpy(-x[i], r.Row(i)[i+1:], x[i+1:])
	}
	for i := len(x) - 1; i >= 0; i-- {
		x[i] = (x[i] - dense.Dot(r.Row(i)[i+1:], x[i+1:])) / r.Row(i)[i]
	}
}
