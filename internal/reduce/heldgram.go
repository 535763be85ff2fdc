package reduce

import (
	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// heldGram is G = XᵀX, for a fold's held-out rows about their own means.
type heldGram interface {
	// quadraticForms returns aᵀGa for each row a.
	quadraticForms(rows linalg.Matrix) []float64
	// between returns aᵀGb for each two rows a and b.
	between(rows linalg.Matrix) linalg.Matrix
	diagonal() []float64
}

// storedGram holds the upper triangle of G.
type storedGram struct {
	backend linalg.Backend
	upper   linalg.Matrix
}

// timesHalf passes rows·H to use, a band of columns at a time and with the same band of rows. H is upper triangular, and G = H + Hᵀ.
func (g storedGram) timesHalf(rows linalg.Matrix, use func(product, own linalg.Matrix)) {
	backend, upper := g.backend, g.upper
	const band = 128
	var product, diagonal linalg.Matrix
	for from := 0; from < upper.Rows; from += band {
		width := min(band, upper.Rows-from)
		// Each entry above the diagonal stands for its mirror image too.
		diagonal.Resize(width, width)
		diagonal.Copy(upper.View(from, from, width, width))
		for i := range width {
			clear(diagonal.Row(i)[:i])
			diagonal.Row(i)[i] /= 2
		}
		own := rows.View(0, from, rows.Rows, width)
		product.Resize(rows.Rows, width)
		backend.Mul(product, 1, own, linalg.NoTrans, diagonal, linalg.NoTrans, 0)
		backend.Mul(product, 1, rows.View(0, 0, rows.Rows, from), linalg.NoTrans, upper.View(0, from, from, width), linalg.NoTrans, 1)
		use(product, own)
	}
}

func (g storedGram) quadraticForms(rows linalg.Matrix) []float64 {
	sums := make([]float64, rows.Rows)
	g.timesHalf(rows, func(product, own linalg.Matrix) {
		for i := range sums {
			sums[i] += 2 * dense.Dot(product.Row(i), own.Row(i))
		}
	})
	return sums
}

func (g storedGram) between(rows linalg.Matrix) linalg.Matrix {
	half := linalg.NewMatrix(rows.Rows, rows.Rows)
	g.timesHalf(rows, func(product, own linalg.Matrix) {
		g.backend.Mul(half, 1, product, linalg.NoTrans, own, linalg.Trans, 1)
	})
	dense.Axpy(1, half.Transposed().Data, half.Data)
	return half
}

func (g storedGram) diagonal() []float64 {
	squares := make([]float64, g.upper.Rows)
	for j := range squares {
		squares[j] = g.upper.Row(j)[j]
	}
	return squares
}

// impliedGram holds the rows themselves, centred.
type impliedGram struct {
	backend linalg.Backend
	x       linalg.Matrix
}

func (g impliedGram) quadraticForms(rows linalg.Matrix) []float64 {
	return columnSquares(dense.Product(g.backend, g.x, linalg.NoTrans, rows, linalg.Trans))
}

func (g impliedGram) between(rows linalg.Matrix) linalg.Matrix {
	scores := dense.Product(g.backend, g.x, linalg.NoTrans, rows, linalg.Trans)
	return dense.Product(g.backend, scores, linalg.Trans, scores, linalg.NoTrans)
}

func (g impliedGram) diagonal() []float64 { return columnSquares(g.x) }

func columnSquares(m linalg.Matrix) []float64 {
	sums := make([]float64, m.Cols)
	for i := range m.Rows {
		for j, entry := range m.Row(i) {
			sums[j] += entry * entry
		}
	}
	return sums
}
