package linalg

import "math"

// Cholesky factors a band of rows, whole, and then takes it off the rest.
func (g goBackend) Cholesky(a Matrix) bool {
	if a.Rows == 0 {
		return true
	}
	a.mustHold(a.Rows, a.Rows, a.Row(0))
	w := borrowWorkspace()
	defer w.release()
	return g.factorBand(a, sized(&w.floats, choleskyLeaf))
}

const (
	// choleskyLeaf is the most rows that are factored one by one.
	choleskyLeaf = 16
	// choleskyDepth is deep enough for a product to run at full speed on a matrix that is out of the cache.
	choleskyDepth = 192
)

// factorBand factors the leading rows of an upper triangle. It halves them until few are left, so that nearly all
// its work is in products.
func (g goBackend) factorBand(a Matrix, column []float64) bool {
	for a.Rows > choleskyLeaf {
		count := min(wholeLines(a.Rows/2), choleskyDepth)
		if !g.factorBand(a.Top(count), column) {
			return false
		}
		rows, beyond := a.Rows-count, a.Cols-a.Rows
		above := a.View(0, count, count, rows)
		g.Gram(a.View(count, count, rows, rows), -1, above, Trans, 1)
		g.Mul(a.View(count, a.Rows, rows, beyond), -1, above, Trans, a.View(0, a.Rows, count, beyond), NoTrans, 1)
		a = a.View(count, count, rows, a.Cols-count)
	}
	for i := range a.Rows {
		for k := range i {
			column[k] = a.Row(k)[i]
		}
		row := a.Row(i)[i:]
		mulVec(row, -1, a.View(0, i, i, a.Cols-i), Trans, column, 1)
		if !isPivot(row[0]) {
			return false
		}
		scale(1/math.Sqrt(row[0]), row)
	}
	return true
}
