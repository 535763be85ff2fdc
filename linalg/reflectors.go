package linalg

import "gonum.org/v1/gonum/floats"

// A reflector is H = I − τvvᵀ. Row i of a factored matrix holds v_i to the right
// of its diagonal; the leading 1 is implied. With those rows as V, a run of
// reflectors H₀H₁… is I − VᵀTV for an upper triangular T, and so is applied by
// matrix products.

// reflectorBlock is how many reflectors are applied at once.
const reflectorBlock = 32

// MulQ uses Q = H_{m−1}···H₁H₀. It is not LAPACK's dormlq because that writes
// to a while it works, and concurrent fits share theirs.
func (p products) MulQ(c, a Matrix, tau []float64, op Op) {
	if a.isEmpty() || c.isEmpty() {
		return
	}
	if c.Cols != a.Cols {
		panic("linalg: shapes of a product do not fit")
	}
	w := borrowWorkspace()
	defer w.release()
	size := reflectorBlock
	if min(c.Rows, a.Rows) > 8*reflectorBlock {
		size *= 3 // Deeper products run faster, once T is a small part of the work.
	}
	blocks := (a.Rows + size - 1) / size
	for b := range blocks {
		if op == NoTrans {
			b = blocks - 1 - b
		}
		first := b * size
		count, length := min(size, a.Rows-first), a.Cols-first
		p.reflect(w, c.View(0, first, c.Rows, length), a.View(first, first, count, length), tau[first:], !op)
	}
}

// reflect sets c = c·op(H₀H₁…) for the reflectors in the rows of a.
func (p products) reflect(w *workspace, c, a Matrix, tau []float64, op Op) {
	count := a.Rows
	w.matrix.Resize(count, a.Cols)
	v := w.matrix
	for i := range count {
		row := v.Row(i)
		clear(row[:i])
		row[i] = 1
		copy(row[i+1:], a.Row(i)[i+1:])
	}
	store := Matrix{Rows: 2*count + 2*c.Rows, Cols: count, Stride: count, Data: sized(&w.floats, 2*count*(count+c.Rows))}
	overlaps, t := store.Top(count), store.View(count, 0, count, count)
	cv, cvt := store.View(2*count, 0, c.Rows, count), store.View(2*count+c.Rows, 0, c.Rows, count)

	// T's inverse is diag(1/τ) plus the strict upper triangle of VVᵀ.
	p.Mul(overlaps, 1, v, NoTrans, v, Trans, 0)
	for i := range count {
		row := t.Row(i)
		clear(row[:i])
		row[i] = tau[i]
		for j := i + 1; j < count; j++ {
			row[j] = -tau[j] * floats.Dot(row[i:j], overlaps.Row(j)[i:j])
		}
	}
	p.Mul(cv, 1, c, NoTrans, v, Trans, 0)
	p.Mul(cvt, 1, cv, NoTrans, t, op, 0)
	p.Mul(c, -1, cvt, NoTrans, v, NoTrans, 1)
}
