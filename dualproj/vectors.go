package dualproj

import (
	"github.com/nmlr-go/nmlr/blas"
	"github.com/nmlr-go/nmlr/linalg"
)

// elementwise serves the passes that are bound by memory, on every backend.
var elementwise = blas.Implementation{Threads: 1}

func dot(x, y []float64) float64 { return elementwise.Ddot(len(x), x, 1, y, 1) }

func axpy(alpha float64, x, y []float64) { elementwise.Daxpy(len(x), alpha, x, 1, y, 1) }

// thinSVD returns a = u·diag(values)·vt, and overwrites a.
func thinSVD(backend linalg.Backend, a linalg.Matrix) (u linalg.Matrix, values []float64, vt linalg.Matrix, err error) {
	k := min(a.Rows, a.Cols)
	u, values, vt = linalg.NewMatrix(a.Rows, k), make([]float64, k), linalg.NewMatrix(k, a.Cols)
	return u, values, vt, backend.SVD(a, values, u, vt)
}

// product returns op(a)·op(b) in new storage.
func product(backend linalg.Backend, a linalg.Matrix, opA linalg.Op, b linalg.Matrix, opB linalg.Op) linalg.Matrix {
	rows, cols := a.Rows, b.Cols
	if opA == linalg.Trans {
		rows = a.Cols
	}
	if opB == linalg.Trans {
		cols = b.Rows
	}
	c := linalg.NewMatrix(rows, cols)
	backend.Mul(c, 1, a, opA, b, opB, 0)
	return c
}

func reciprocals(values []float64) []float64 {
	out := make([]float64, len(values))
	for i, v := range values {
		out[i] = 1 / v
	}
	return out
}

// countAbove returns how many of the descending values exceed the floor.
func countAbove(values []float64, floor float64) int {
	count := 0
	for count < len(values) && values[count] > floor {
		count++
	}
	return count
}
