package linalg

import (
	"math"
)

// cacheLine is its length in entries. Vector loads that straddle two run at half speed.
const cacheLine = 8

func wholeLines(n int) int { return (n + cacheLine - 1) &^ (cacheLine - 1) }

// paddedSquare resizes store to hold a matrix of order n, and zero to seven more
// rows and columns. Its rows are an odd number of cache lines apart, so that a
// column is spread over all of a cache's sets.
func paddedSquare(store *Matrix, n int) Matrix { return paddedBand(store, n, n) }

// paddedBand is paddedSquare for any shape.
func paddedBand(store *Matrix, rows, cols int) Matrix {
	store.Resize(wholeLines(rows), wholeLines(cols)|cacheLine)
	return store.View(0, 0, rows, cols)
}

// tridiagonaliser reflects both sides of a symmetric matrix, a row at a time.
//
// Each reflector changes the rest of the matrix by −vwᵀ − wvᵀ, with
// w = τAv − ½τ²(vᵀAv)v. A panel's changes are held back as the rows
// v₀, w₀, v₁, w₁, … and then made all at once, by products.
//
// The matrix and the vectors are padded with zeros to whole cache lines.
type tridiagonaliser struct {
	// a is the upper triangle. What lies below it is overwritten, and never used.
	a Matrix
	// held has `count` rows in use. Swapped is the same with each v and w exchanged.
	held, swapped Matrix
	count         int
	// from is the start of the cache line in which the rest of the matrix starts.
	from int
	// shares has a row for each part's share of Av, and mixed one for its scratch.
	shares, mixed Matrix
}

// tridiagonalise leaves reflector i in row i of a, from column i+1 on.
func (g goBackend) tridiagonalise(w *workspace, a Matrix, diagonal, off, tau []float64) {
	n, order := a.Rows, wholeLines(a.Rows)
	crew := g.hire(n * n / 2)
	defer crew.dismiss()
	depth, parts := 16*min(1+n/256, 3), crew.shrink(n*n/2)
	w.second.Resize(2*depth+2*parts, max(order|cacheLine, depth))
	t := &w.tridiagonaliser
	*t = tridiagonaliser{
		a: paddedSquare(&w.matrix, order), held: w.second.View(0, 0, depth, order), swapped: w.second.View(depth, 0, depth, order),
		shares: w.second.View(2*depth, 0, parts, order), mixed: w.second.View(2*depth+parts, 0, parts, depth),
	}
	defer func() { *t = tridiagonaliser{} }()
	for i := range order {
		row := t.a.Row(i)
		clear(row[max(i-widestBand, 0):i])
		clear(row[n:])
		if i < n {
			copy(row[i:], a.Row(i)[i:])
		}
	}
	for i := range n {
		row := t.currentRow(i)[:n]
		if diagonal[i] = row[i]; i == n-1 {
			return
		}
		tau[i] = makeReflector(row[i+1:])
		off[i] = row[i+1]
		copy(a.Row(i)[i+1:], row[i+1:])
		row[i+1] = 1
		t.reflect(crew, i, tau[i])
		if t.count == depth {
			for k := range depth {
				copy(t.swapped.Row(k)[t.from:], t.held.Row(k ^ 1)[t.from:])
			}
			crew.do((*symmetricUpdate)(t))
			t.count = 0
		}
	}
}

// currentRow returns row i with the held changes made, in the place of the next v.
func (t *tridiagonaliser) currentRow(i int) []float64 {
	row, mixed := t.held.Row(t.count), t.mixed.Row(0)[:t.count]
	for k := range mixed {
		mixed[k] = t.held.Data[(k^1)*t.held.Stride+i]
	}
	copy(row[t.from:], t.a.Row(i)[t.from:])
	mulVec(row[t.from:], -1, t.held.View(0, t.from, t.count, len(row)-t.from), Trans, mixed, 1)
	return row
}

// reflect finds w for the v that clears row i, and holds both.
func (t *tridiagonaliser) reflect(crew *crew, i int, tau float64) {
	t.from = (i + 1) &^ (cacheLine - 1)
	v, w, done := t.held.Row(t.count)[t.from:], t.held.Row(t.count + 1)[t.from:], i+1-t.from
	clear(v[:done])
	parts := crew.shrink(len(v) * len(v) / 2)
	crew.do((*symmetricProduct)(t))
	for part := 1; part < parts; part++ {
		axpy(1, t.shares.Row(part)[t.from:], w)
	}
	scale(tau, w)
	axpy(-tau/2*dot(w, v), v, w)
	clear(w[:done])
	t.count += 2
}

// firstRow cuts the rest of the triangle into bands of equal area, and returns where one starts.
func (t *tridiagonaliser) firstRow(part, parts int) int {
	switch part {
	case 0:
		return t.from
	case parts:
		return t.a.Rows
	}
	return t.a.Rows - wholeLines(int(float64(t.a.Rows-t.from)*math.Sqrt(1-float64(part)/float64(parts))))
}

// symmetricProduct is the job of multiplying the rest of the matrix by v. The first part's share goes to w.
type symmetricProduct tridiagonaliser

func (job *symmetricProduct) run(part, parts int) {
	t := (*tridiagonaliser)(job)
	v, share := t.held.Row(t.count), t.shares.Row(part)
	if part == 0 {
		share = t.held.Row(t.count + 1)
	}
	clear(share[t.from:])
	if first, end := t.firstRow(part, parts), t.firstRow(part+1, parts); first < end {
		serial.AddSymmetricRows(end-first, t.a.Data[first*t.a.Stride+first:], t.a.Stride, v[first:], share[first:])
	}
	first, end := 2*(t.count/2*part/parts), 2*(t.count/2*(part+1)/parts)
	held, mixed := t.held.View(first, t.from, end-first, len(v)-t.from), t.mixed.Row(part)[:end-first]
	mulVec(mixed, 1, held, NoTrans, v[t.from:], 0)
	for k := 0; k < len(mixed); k += 2 {
		mixed[k], mixed[k+1] = mixed[k+1], mixed[k]
	}
	mulVec(share[t.from:], -1, held, Trans, mixed, 1)
}

// symmetricUpdate is the job of making the held changes. It takes bands of rows
// whole, which costs less than stopping at the diagonal.
type symmetricUpdate tridiagonaliser

const widestBand = 96

func (job *symmetricUpdate) run(part, parts int) {
	t := (*tridiagonaliser)(job)
	for first, end := t.firstRow(part, parts), t.firstRow(part+1, parts); first < end; {
		cols := t.a.Cols - first
		rows := min(max(wholeLines(cols/12), 2*cacheLine), widestBand, end-first)
		serialGo.Mul(t.a.View(first, first, rows, cols), -1, t.held.View(0, first, t.count, rows), Trans, t.swapped.View(0, first, t.count, cols), NoTrans, 1)
		first += rows
	}
}
