package linalg

import (
	"math"

	"github.com/nmlr-go/nmlr/blas"
)

// goBackend needs no cgo. Its factorisations are written on package blas, and
// not taken from gonum, whose LAPACK reaches BLAS through a process-wide setting.
type goBackend struct {
	products
	// threads is the most goroutines for one call; 0 means GOMAXPROCS.
	threads int
}

// serial serves the vector operations, which never use threads.
var serial = blas.Implementation{Threads: 1}

var (
	threadedGo = goBackend{products: products{blas.Implementation{}}}
	serialGo   = goBackend{products: products{serial}, threads: 1}
)

func (goBackend) Name() string   { return "go" }
func (goBackend) Kernel() string { return serial.Kernel() }

func dot(x, y []float64) float64 { return serial.Ddot(len(x), x, 1, y, 1) }

func axpy(alpha float64, x, y []float64) { serial.Daxpy(len(x), alpha, x, 1, y, 1) }

func scale(alpha float64, x []float64) { serial.Dscal(len(x), alpha, x, 1) }

// rotate sets x, y = cos·x + sin·y, cos·y − sin·x.
func rotate(x, y []float64, cos, sin float64) { serial.Drot(len(x), x, 1, y, 1, cos, sin) }

// mulVec sets y = alpha·op(a)·x + beta·y.
func mulVec(y []float64, alpha float64, a Matrix, op Op, x []float64, beta float64) {
	if !a.isEmpty() {
		serial.Dgemv(op.blas(), a.Rows, a.Cols, alpha, a.Data, a.Stride, x, 1, beta, y, 1)
	}
}

func (m Matrix) setIdentity() {
	m.scale(0)
	for i := range m.Rows {
		m.Row(i)[i] = 1
	}
}

// normalise scales the vectors by the power of two that brings their largest
// entry near 1, and returns the factor that undoes it: 0 if they are zero, and
// NaN if they are not finite.
func normalise(vectors ...[]float64) float64 {
	largest := 0.0
	for _, v := range vectors {
		for _, x := range v {
			largest = max(largest, math.Abs(x))
		}
	}
	if largest == 0 || !(largest <= math.MaxFloat64) {
		return 0 * largest
	}
	exponent := max(math.Ilogb(largest), -1000)
	for _, v := range vectors {
		scale(math.Ldexp(1, -exponent), v)
	}
	return math.Ldexp(1, exponent)
}
