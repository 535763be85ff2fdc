package blas

import "gonum.org/v1/gonum/blas"

// These routines are tuned for contiguous vectors, and leave other increments to gonum.

func contiguous(x []float64, inc, n int) bool { return n > 0 && inc == 1 && len(x) >= n }

// Ddot returns the dot product of x and y.
func (impl Implementation) Ddot(n int, x []float64, incX int, y []float64, incY int) float64 {
	if !contiguous(x, incX, n) || !contiguous(y, incY, n) {
		return impl.fallback.Ddot(n, x, incX, y, incY)
	}
	return impl.loops().dot(x[:n], y)
}

// Daxpy adds alpha·x to y.
func (impl Implementation) Daxpy(n int, alpha float64, x []float64, incX int, y []float64, incY int) {
	if !contiguous(x, incX, n) || !contiguous(y, incY, n) || alpha == 0 {
		impl.fallback.Daxpy(n, alpha, x, incX, y, incY)
		return
	}
	impl.loops().axpy(alpha, x[:n], y)
}

// Dscal multiplies x by alpha.
func (impl Implementation) Dscal(n int, alpha float64, x []float64, incX int) {
	if !contiguous(x, incX, n) || alpha == 0 {
		impl.fallback.Dscal(n, alpha, x, incX)
		return
	}
	impl.loops().scale(alpha, x[:n])
}

// Drot sets x, y = c·x + s·y, c·y − s·x.
func (impl Implementation) Drot(n int, x []float64, incX int, y []float64, incY int, c, s float64) {
	if !contiguous(x, incX, n) || !contiguous(y, incY, n) {
		impl.fallback.Drot(n, x, incX, y, incY, c, s)
		return
	}
	impl.loops().rotate(x[:n], y, c, s)
}

// Dgemv sets y = alpha·op(A)·x + beta·y, for an m×n matrix A.
func (impl Implementation) Dgemv(tA blas.Transpose, m, n int, alpha float64, a []float64, lda int, x []float64, incX int, beta float64, y []float64, incY int) {
	lenX, lenY := m, n
	if tA == blas.NoTrans {
		lenX, lenY = n, m
	}
	if _, ok := newOperand(tA, a, lda, lenY, lenX); !ok || !contiguous(x, incX, lenX) || !contiguous(y, incY, lenY) {
		impl.fallback.Dgemv(tA, m, n, alpha, a, lda, x, incX, beta, y, incY)
		return
	}
	k, i := impl.loops(), 0
	x, y = x[:lenX], y[:lenY]
	scale(y, beta)
	switch {
	case alpha == 0:
	case tA == blas.NoTrans:
		for ; i+4 <= m; i += 4 {
			d0, d1, d2, d3 := k.dot4(a[i*lda:], lda, x)
			y[i], y[i+1], y[i+2], y[i+3] = y[i]+alpha*d0, y[i+1]+alpha*d1, y[i+2]+alpha*d2, y[i+3]+alpha*d3
		}
		for ; i < m; i++ {
			y[i] += alpha * k.dot(x, a[i*lda:])
		}
	case m*n <= inL1:
		k.addRows(alpha, a, lda, x, y)
	default:
		for ; i+4 <= m; i += 4 {
			k.axpy4(a[i*lda:], lda, alpha*x[i], alpha*x[i+1], alpha*x[i+2], alpha*x[i+3], y)
		}
		for ; i < m; i++ {
			k.axpy(alpha*x[i], a[i*lda:][:n], y)
		}
	}
}

// Dsymv sets y = alpha·A·x + beta·y, for a symmetric A held in one triangle. It is tuned for the upper one.
func (impl Implementation) Dsymv(ul blas.Uplo, n int, alpha float64, a []float64, lda int, x []float64, incX int, beta float64, y []float64, incY int) {
	if ul != blas.Upper || !holds(a, lda, n, n) || !contiguous(x, incX, n) || !contiguous(y, incY, n) {
		impl.fallback.Dsymv(ul, n, alpha, a, lda, x, incX, beta, y, incY)
		return
	}
	if scale(y[:n], beta); alpha != 0 {
		impl.loops().symmetricRows(n, alpha, a, lda, x[:n], y[:n])
	}
}

// AddSymmetricRows is a part of Dsymv, so that threads can share one product. A is symmetric, of order
// len(x), and held as its upper triangle. It adds to y what the first rows of that triangle, and their
// mirror image below the diagonal, contribute to A·x. It runs on one thread, and panics if a slice is too short.
func (impl Implementation) AddSymmetricRows(rows int, a []float64, lda int, x, y []float64) {
	if rows > len(x) || len(y) < len(x) || !holds(a, lda, rows, len(x)) {
		panic("blas: bad shape for a symmetric product")
	}
	impl.loops().symmetricRows(rows, 1, a, lda, x, y)
}

// symmetricRows adds to y what the first rows of the upper triangle contribute to alpha·A·x.
func (k *kernel) symmetricRows(rows int, alpha float64, a []float64, lda int, x, y []float64) {
	n, i := len(x), 0
	for ; k.symmetric8 != nil && i+8 <= rows; i += 8 {
		k.symmetric8(alpha, a[i*lda+i:], lda, x[i:], y[i:])
	}
	for ; i+4 <= rows; i += 4 {
		block := a[i*lda+i:]
		a0, a1, a2, a3 := fourRows(block, lda, 4)
		x0, x1, x2, x3 := x[i], x[i+1], x[i+2], x[i+3]
		d0, d1, d2, d3 := k.dotAxpy4(block[4:], lda, x[i+4:], alpha*x0, alpha*x1, alpha*x2, alpha*x3, y[i+4:])
		y[i] += alpha * (d0 + a0[0]*x0 + a0[1]*x1 + a0[2]*x2 + a0[3]*x3)
		y[i+1] += alpha * (d1 + a0[1]*x0 + a1[1]*x1 + a1[2]*x2 + a1[3]*x3)
		y[i+2] += alpha * (d2 + a0[2]*x0 + a1[2]*x1 + a2[2]*x2 + a2[3]*x3)
		y[i+3] += alpha * (d3 + a0[3]*x0 + a1[3]*x1 + a2[3]*x2 + a3[3]*x3)
	}
	for ; i < rows; i++ {
		row := a[i*lda:][:n]
		sum := row[i] * x[i]
		for j := i + 1; j < n; j++ {
			sum += row[j] * x[j]
			y[j] += alpha * x[i] * row[j]
		}
		y[i] += alpha * sum
	}
}
