package linalg

import "gonum.org/v1/gonum/blas"

// products gives a backend its Mul and Gram from any BLAS.
type products struct{ blas blas.Float64Level3 }

func (products) sealed() {}

func (op Op) blas() blas.Transpose {
	if op == Trans {
		return blas.Trans
	}
	return blas.NoTrans
}

// dims returns the shape of op(m).
func (op Op) dims(m Matrix) (rows, cols int) {
	if op == Trans {
		return m.Cols, m.Rows
	}
	return m.Rows, m.Cols
}

func (p products) Mul(c Matrix, alpha float64, a Matrix, opA Op, b Matrix, opB Op, beta float64) {
	m, k := opA.dims(a)
	inner, n := opB.dims(b)
	if inner != k || c.Rows != m || c.Cols != n {
		panic("linalg: shapes of a product do not fit")
	}
	if a.isEmpty() || b.isEmpty() {
		c.scale(beta)
		return
	}
	p.blas.Dgemm(opA.blas(), opB.blas(), m, n, k, alpha, a.Data, a.Stride, b.Data, b.Stride, beta, c.Data, c.Stride)
}

func (p products) Gram(c Matrix, alpha float64, a Matrix, op Op, beta float64) {
	n, k := op.dims(a)
	if c.Rows != n || c.Cols != n {
		panic("linalg: shapes of a Gram product do not fit")
	}
	if a.isEmpty() {
		for i := range n {
			c.View(i, i, 1, n-i).scale(beta)
		}
		return
	}
	p.blas.Dsyrk(blas.Upper, op.blas(), n, k, alpha, a.Data, a.Stride, beta, c.Data, c.Stride)
}
