package linalg

import (
	"math"
	"slices"
)

const epsilon = 0x1p-52

// banded is a symmetric tridiagonal eigenproblem, or the SVD of an upper
// bidiagonal matrix, with entries of order 1 at most. Both are solved by divide
// and conquer: Cuppen's, and Gu and Eisenstat's.
//
// Cutting a tridiagonal matrix at an off-diagonal entry leaves two halves and a
// term of rank one. In the eigenvectors of the halves it is D + ρzzᵀ, whose
// eigenvalues are the roots of a secular equation. Taking a row out of a bidiagonal
// B leaves two halves as well, and in their right vectors BᵀB is D² + zzᵀ.
//
// Every field is a view of storage that the two halves share out, so they can
// be solved at once and nothing is allocated.
type banded struct {
	// values starts as the diagonal and ends as the eigenvalues or singular values, in no order.
	values []float64
	// off is as long as values if a bidiagonal matrix has one more column than
	// rows. Its last right vector then spans its null space.
	off []float64
	// left is empty in an eigenproblem.
	left, right basis
	// mixing has room for a band of the vectors of a secular equation.
	mixing Matrix
	floats []float64
	ints   []int
}

// basis is a square matrix with vectors as rows, and scratch of the same size.
type basis struct{ vectors, gathered Matrix }

func (b *basis) part(from, to int) basis {
	if b.vectors.Rows == 0 {
		return basis{}
	}
	return basis{b.vectors.View(from, from, to-from, to-from), b.gathered.View(from, from, to-from, to-from)}
}

// pick returns the vectors in the given order, in the scratch.
func (b *basis) pick(order []int) Matrix {
	for i, at := range order {
		copy(b.gathered.Row(i), b.vectors.Row(at))
	}
	return b.gathered.Top(len(order))
}

// The scratch vectors that a merge needs.
const mergeVectors, mergeIndices = 6 + searchVectors, 4

func (t *banded) isSVD() bool { return t.left.vectors.Rows > 0 }

// part returns the block on the diagonal that starts at `from`, and ends before row `to` and column `end`.
func (t *banded) part(from, to, end int) banded {
	return banded{
		t.values[from:to], t.off[from : end-1], t.left.part(from, to), t.right.part(from, end),
		t.mixing.View(0, from, min(t.mixing.Rows, to-from), to-from),
		t.floats[mergeVectors*from : mergeVectors*to], t.ints[mergeIndices*from : mergeIndices*to],
	}
}

const (
	// leafOrder is the size from which dividing beats the QL iteration.
	leafOrder = 14
	// threadedOrder is the size from which a second goroutine pays.
	threadedOrder = 192
)

// solve finds all values and vectors.
func (t *banded) solve(g goBackend) bool {
	switch {
	case len(t.values) > leafOrder:
		var m merge
		if !t.divide(g, &m) {
			return false
		}
		m.formVectors(g, 0)
		return true
	case t.isSVD():
		return bidiagonal{t.values, t.off, t.left.vectors, t.right.vectors}.solve()
	default:
		return t.solveLeaf()
	}
}

// solveWanted puts all values, times unit, in descending order, and returns the rows that hold the wanted vectors.
func (t *banded) solveWanted(g goBackend, descending []float64, unit float64, want Wanted) (rows []int, ok bool) {
	var m merge
	if len(t.values) <= leafOrder {
		ok = t.solve(g)
	} else {
		ok = t.divide(g, &m)
	}
	if !ok {
		return nil, false
	}
	order := t.ascending()
	slices.Reverse(order)
	for i, at := range order {
		descending[i] = unit * t.values[at]
	}
	if order = order[:want.count(descending)]; len(order) > 0 {
		// The roots rise with their rows, so the wanted ones are the last.
		m.formVectors(g, slices.Min(order))
	}
	return order, true
}

// ascending returns the order of the values, in the first scratch vector of indices.
// They come in a few long runs, which suits a merge sort.
func (t *banded) ascending() []int {
	n, d := len(t.values), t.values
	order, spare := t.ints[:n], t.ints[3*n:4*n]
	for i := range order {
		order[i] = i
	}
	runEnd := func(from int) int {
		for from++; from < n && !(d[order[from]] < d[order[from-1]]); {
			from++
		}
		return min(from, n)
	}
	for runEnd(0) < n {
		for from := 0; from < n; {
			middle := runEnd(from)
			first, second := spare[:copy(spare, order[from:middle])], order[middle:runEnd(middle)]
			end := middle + len(second)
			for ; len(first) > 0; from++ {
				if len(second) > 0 && d[second[0]] < d[first[0]] {
					order[from], second = second[0], second[1:]
				} else {
					order[from], first = first[0], first[1:]
				}
			}
			from = end
		}
	}
	return order
}

// solveLeaf is the implicit QL iteration with Wilkinson's shift.
func (t *banded) solveLeaf() bool {
	n, d := len(t.values), t.values
	e := append(append(t.floats[:0], t.off...), 0)
	vectors := t.right.vectors
	vectors.setIdentity()
	for top, sweeps := 0, 0; top < n; {
		end := top
		for end < n-1 && math.Abs(e[end]) > epsilon/2*(math.Abs(d[end])+math.Abs(d[end+1]))+epsilon*epsilon {
			end++
		}
		if end == top {
			top++
			continue
		}
		if sweeps++; sweeps > 30*n {
			return false
		}
		half := (d[top+1] - d[top]) / 2
		shift := d[top] - e[top]*e[top]/(half+math.Copysign(math.Sqrt(half*half+e[top]*e[top]), half))
		// Each rotation of rows i and i+1 clears the bulge that the last one made.
		pivot, bulge := d[end]-shift, e[end-1]
		for i := end - 1; i >= top; i-- {
			cos, sin, length := givens(pivot, bulge)
			if i < end-1 {
				e[i+1] = length
			}
			moved := sin * (sin*(d[i+1]-d[i]) - 2*cos*e[i])
			e[i] = cos*sin*(d[i]-d[i+1]) + (cos-sin)*(cos+sin)*e[i]
			d[i], d[i+1] = d[i]+moved, d[i+1]-moved
			rotate(vectors.Row(i+1), vectors.Row(i), cos, sin)
			if i > top {
				pivot, bulge = e[i], sin*e[i-1]
				e[i-1] *= cos
			}
		}
	}
	return true
}

// givens returns the rotation that takes (x, y), of order 1 at most, to (length, 0).
func givens(x, y float64) (cos, sin, length float64) {
	if length = math.Sqrt(x*x + y*y); length > 0x1p-400 {
		return x / length, y / length, length
	}
	if x == 0 && y == 0 {
		return 1, 0, 0
	}
	cos, sin, length = givens(x*0x1p400, y*0x1p400)
	return cos, sin, length * 0x1p-400
}

// divide solves the two halves, and finds the values of the whole. It leaves their vectors to m.
func (t *banded) divide(g goBackend, m *merge) bool {
	n := len(t.values)
	half := (n + 1) / 2
	upperRows := half - 1
	if !t.isSVD() {
		upperRows = half
		t.values[half-1] -= math.Abs(t.off[half-1])
		t.values[half] -= math.Abs(t.off[half-1])
	}
	upper, lower := t.part(0, upperRows, half), t.part(half, n, len(t.off)+1)
	var ok bool
	if n >= threadedOrder && g.Threads() > 1 {
		ok = solveBoth(g, upper, lower)
	} else {
		ok = upper.solve(g) && lower.solve(g)
	}
	if !ok {
		return false
	}
	m.start(t, half)
	m.deflate()
	return m.findRoots(g)
}

func solveBoth(g goBackend, upper, lower banded) bool {
	halves, solved := [2]banded{upper, lower}, [2]bool{}
	g.share(2, func(g goBackend, from, _ int) { solved[from] = halves[from].solve(g) })
	return solved[0] && solved[1]
}
