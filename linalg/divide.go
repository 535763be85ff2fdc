package linalg

import (
	"cmp"
	"math"
	"slices"
)

const epsilon = 0x1p-52

// tridiagonal is a symmetric tridiagonal eigenproblem with entries of order 1
// at most, solved by Cuppen's divide and conquer.
//
// Cutting it at an off-diagonal entry leaves two halves and a term of rank one.
// In the eigenvectors of the halves it is D + ρzzᵀ, whose eigenvalues are the
// roots of a secular equation.
//
// Every field is a view of storage that the two halves share out, so they can
// be solved at once and nothing is allocated.
type tridiagonal struct {
	// values starts as the diagonal and ends as the eigenvalues, in no order, with vectors as rows.
	values, off []float64
	vectors     Matrix
	// gathered and mixing are scratch of the same size as vectors.
	gathered, mixing Matrix
	floats           []float64
	ints             []int
}

// The scratch vectors that a merge needs.
const mergeVectors, mergeIndices = 5, 4

func newTridiagonal(w *workspace, diagonal, off, scratch []float64) tridiagonal {
	n := len(diagonal)
	w.matrix.Resize(n, n)
	w.second.Resize(n, n)
	w.third.Resize(n, n)
	return tridiagonal{diagonal, off, w.matrix, w.second, w.third, scratch, sized(&w.indices, mergeIndices*n)}
}

func (t tridiagonal) part(from, to int) tridiagonal {
	n := to - from
	return tridiagonal{
		t.values[from:to], t.off[from : to-1], t.vectors.View(from, from, n, n), t.gathered.View(from, from, n, n),
		t.mixing.View(from, from, n, n), t.floats[mergeVectors*from : mergeVectors*to], t.ints[mergeIndices*from : mergeIndices*to],
	}
}

const (
	// leafOrder is the size from which dividing beats the QL iteration.
	leafOrder = 14
	// threadedOrder is the size from which a second goroutine pays.
	threadedOrder = 192
)

// solve finds all eigenpairs.
func (t tridiagonal) solve(g goBackend) bool {
	if len(t.values) <= leafOrder {
		return t.solveLeaf()
	}
	m, ok := t.divide(g)
	if ok {
		m.formVectors(g, 0)
	}
	return ok
}

// solveWanted puts all eigenvalues, times unit, in descending order, and returns the wanted vectors.
func (t tridiagonal) solveWanted(g goBackend, descending []float64, unit float64, want Wanted) (Matrix, bool) {
	n := len(t.values)
	var m merge
	var ok bool
	if n <= leafOrder {
		ok = t.solveLeaf()
	} else {
		m, ok = t.divide(g)
	}
	if !ok {
		return Matrix{}, false
	}
	order := t.ascending()
	slices.Reverse(order)
	for i, at := range order {
		descending[i] = unit * t.values[at]
	}
	order = order[:want.count(descending)]
	if n > leafOrder {
		// The roots rise with their rows, so the wanted ones are the last.
		m.formVectors(g, slices.Min(append(order, m.roots)))
	}
	for i, at := range order {
		copy(t.gathered.Row(i), t.vectors.Row(at))
	}
	return t.gathered.Top(len(order)), true
}

// ascending returns the order of the values, in the first scratch vector of indices.
func (t tridiagonal) ascending() []int {
	order := t.ints[:len(t.values)]
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(t.values[a], t.values[b]), a-b) })
	return order
}

// solveLeaf is the implicit QL iteration with Wilkinson's shift.
func (t tridiagonal) solveLeaf() bool {
	n, d := len(t.values), t.values
	e := append(append(t.floats[:0], t.off...), 0)
	t.vectors.setIdentity()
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
			rotate(t.vectors.Row(i+1), t.vectors.Row(i), cos, sin)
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

// divide solves the two halves, and finds the eigenvalues of the whole.
func (t tridiagonal) divide(g goBackend) (merge, bool) {
	n := len(t.values)
	half := n / 2
	link := t.off[half-1]
	t.values[half-1] -= math.Abs(link)
	t.values[half] -= math.Abs(link)
	upper, lower := t.part(0, half), t.part(half, n)
	var ok bool
	if n >= threadedOrder && g.Threads() > 1 {
		ok = solveBoth(g, upper, lower)
	} else {
		ok = upper.solve(g) && lower.solve(g)
	}
	if !ok {
		return merge{}, false
	}
	t.vectors.View(0, half, half, n-half).scale(0)
	t.vectors.View(half, 0, n-half, half).scale(0)
	m := newMerge(t, half, link)
	m.deflate()
	return m, m.findRoots(g)
}

func solveBoth(g goBackend, upper, lower tridiagonal) bool {
	var solved [2]bool
	g.share(2, func(g goBackend, from, _ int) { solved[from] = [2]tridiagonal{upper, lower}[from].solve(g) })
	return solved[0] && solved[1]
}
