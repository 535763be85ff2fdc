package blas

import "gonum.org/v1/gonum/blas"

// holds reports whether data holds a rows×cols matrix with that stride.
func holds(data []float64, stride, rows, cols int) bool {
	return rows >= 0 && cols >= 0 && stride >= max(cols, 1) &&
		(rows == 0 || cols == 0 || (len(data) >= cols && (rows == 1 || (len(data)-cols)/stride >= rows-1)))
}

// newOperand returns op(data), which must be rows×cols.
func newOperand(op blas.Transpose, data []float64, stride, rows, cols int) (o operand, ok bool) {
	if op == blas.NoTrans {
		return operand{data, stride, 1}, holds(data, stride, rows, cols)
	}
	return operand{data, 1, stride}, (op == blas.Trans || op == blas.ConjTrans) && holds(data, stride, cols, rows)
}

func triangle(ul blas.Uplo) (r region, ok bool) {
	if ul == blas.Upper {
		return region{0, unbounded}, true
	}
	return region{-unbounded, 0}, ul == blas.Lower
}

// Dgemm sets the m×n matrix C = alpha·op(A)·op(B) + beta·C.
func (impl Implementation) Dgemm(tA, tB blas.Transpose, m, n, k int, alpha float64, a []float64, lda int, b []float64, ldb int, beta float64, c []float64, ldc int) {
	left, okA := newOperand(tA, a, lda, m, k)
	right, okB := newOperand(tB, b, ldb, k, n)
	if !okA || !okB || !holds(c, ldc, m, n) || m == 0 || n == 0 {
		impl.fallback.Dgemm(tA, tB, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc)
		return
	}
	impl.multiply(product{m, n, k, alpha, beta, left, right, c, ldc, everywhere})
}

// Dsyrk sets one triangle of the n×n matrix C to that of alpha·op(A)·op(A)ᵀ + beta·C.
func (impl Implementation) Dsyrk(ul blas.Uplo, tA blas.Transpose, n, k int, alpha float64, a []float64, lda int, beta float64, c []float64, ldc int) {
	left, okA := newOperand(tA, a, lda, n, k)
	part, okC := triangle(ul)
	if !okA || !okC || !holds(c, ldc, n, n) || n == 0 {
		impl.fallback.Dsyrk(ul, tA, n, k, alpha, a, lda, beta, c, ldc)
		return
	}
	impl.multiply(product{n, n, k, alpha, beta, left, left.transposed(), c, ldc, part})
}

// Dsyr2k sets one triangle of the n×n matrix C to that of alpha·(op(A)·op(B)ᵀ + op(B)·op(A)ᵀ) + beta·C.
func (impl Implementation) Dsyr2k(ul blas.Uplo, tA blas.Transpose, n, k int, alpha float64, a []float64, lda int, b []float64, ldb int, beta float64, c []float64, ldc int) {
	left, okA := newOperand(tA, a, lda, n, k)
	right, okB := newOperand(tA, b, ldb, n, k)
	part, okC := triangle(ul)
	if !okA || !okB || !okC || !holds(c, ldc, n, n) || n == 0 {
		impl.fallback.Dsyr2k(ul, tA, n, k, alpha, a, lda, b, ldb, beta, c, ldc)
		return
	}
	impl.multiply(product{n, n, k, alpha, beta, left, right.transposed(), c, ldc, part})
	impl.multiply(product{n, n, k, alpha, 1, right, left.transposed(), c, ldc, part})
}

// Transpose sets the cols×rows matrix dst to the transpose of src, which it must not overlap.
func (impl Implementation) Transpose(rows, cols int, src []float64, lds int, dst []float64, ldd int) {
	if !holds(src, lds, rows, cols) || !holds(dst, ldd, cols, rows) {
		panic("blas: bad shape for a transpose")
	}
	const side = 32 // Square blocks use whole cache lines on both sides.
	for i := 0; i < rows; i += side {
		for j := 0; j < cols; j += side {
			impl.loops().transpose(dst[j*ldd+i:], ldd, src[i*lds+j:], lds, min(side, rows-i), min(side, cols-j))
		}
	}
}
