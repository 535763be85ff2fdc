package linalg

import (
	"math"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"
)

// merge joins the solved halves of a tridiagonal problem: it solves D + ρzzᵀ.
//
// When it is done, the first `roots` rows of vectors and entries of values are
// from the secular equation, ascending, and the rest were deflated.
type merge struct {
	tridiagonal
	half int
	rho  float64
	z    []float64
	// reach says, for each row of vectors, in which halves it has entries.
	reach []int

	roots int
	// poles and weights are the d_i, ascending, and z_i of the secular equation.
	poles, weights, squares []float64
	// slots gives each pole's row in gathered, where rows are grouped by their reach.
	slots                []int
	upperOnly, lowerOnly int
}

const upperHalf, lowerHalf = 1, 2

func newMerge(t tridiagonal, half int, link float64) merge {
	n := len(t.values)
	m := merge{
		tridiagonal: t, half: half, rho: 2 * math.Abs(link), reach: t.ints[n : 2*n], slots: t.ints[2*n : 2*n : 3*n],
		z: t.floats[:n], poles: t.floats[n : n : 2*n], weights: t.floats[2*n : 2*n : 3*n], squares: t.floats[3*n : 3*n : 4*n],
	}
	for i := range n {
		if i < half {
			m.z[i], m.reach[i] = t.vectors.Row(i)[half-1]/math.Sqrt2, upperHalf
		} else {
			m.z[i], m.reach[i] = t.vectors.Row(i)[half]/math.Copysign(math.Sqrt2, link), lowerHalf
		}
	}
	return m
}

// deflate sets aside the pairs that are eigenpairs already: those with a
// negligible z_i, and one of any two whose d_i are so close that a rotation can
// make its z_i zero. That leaves distinct poles, and often far fewer.
func (m *merge) deflate() {
	n, d, z := len(m.values), m.values, m.z
	order := m.ascending()
	tolerance := 2 * epsilon * max(-d[order[0]], d[order[n-1]], m.rho, epsilon)
	kept, deflated := order[:0], m.ints[3*n:3*n:4*n]
	for _, i := range order {
		if m.rho*math.Abs(z[i]) <= tolerance {
			deflated = append(deflated, i)
			continue
		}
		if last := len(kept) - 1; last >= 0 {
			j := kept[last]
			cos, sin, length := givens(z[i], z[j])
			if gap := d[i] - d[j]; math.Abs(gap*cos*sin) <= tolerance {
				rotate(m.vectors.Row(i), m.vectors.Row(j), cos, sin)
				d[i], d[j], z[i] = d[i]-sin*sin*gap, d[j]+sin*sin*gap, length
				m.reach[i] |= m.reach[j]
				kept, deflated = kept[:last], append(deflated, j)
			}
		}
		kept = append(kept, i)
	}
	m.gather(kept, deflated)
}

// gather moves the kept rows to gathered, and the deflated pairs to the end.
func (m *merge) gather(kept, deflated []int) {
	m.roots = len(kept)
	var counts [4]int
	for _, i := range kept {
		counts[m.reach[i]]++
	}
	m.upperOnly, m.lowerOnly = counts[upperHalf], counts[lowerHalf]
	next := [4]int{upperHalf: 0, upperHalf | lowerHalf: m.upperOnly, lowerHalf: m.roots - m.lowerOnly}
	for _, i := range kept {
		m.poles, m.weights, m.squares = append(m.poles, m.values[i]), append(m.weights, m.z[i]), append(m.squares, m.rho*m.z[i]*m.z[i])
		m.slots = append(m.slots, next[m.reach[i]])
		copy(m.gathered.Row(next[m.reach[i]]), m.vectors.Row(i))
		next[m.reach[i]]++
	}
	// Deflated pairs that are past the roots stay. The others take the places that kept ones left there.
	for _, i := range deflated {
		if i < m.roots {
			for kept[0] < m.roots {
				kept = kept[1:]
			}
			copy(m.vectors.Row(kept[0]), m.vectors.Row(i))
			m.values[kept[0]], kept = m.values[i], kept[1:]
		}
	}
}

// findRoots leaves d_i − λ_j in row j of mixing.
func (m *merge) findRoots(g goBackend) bool {
	if m.roots < threadedOrder {
		return m.solveRoots(0, m.roots)
	}
	var failed atomic.Bool
	shared := *m // A copy, so that only large merges move to the heap.
	g.share(m.roots, func(_ goBackend, from, to int) {
		if !shared.solveRoots(from, to) {
			failed.Store(true)
		}
	})
	return !failed.Load()
}

func (m *merge) solveRoots(from, to int) (ok bool) {
	for j := from; j < to; j++ {
		if m.values[j], ok = secularRoot(m.poles, m.squares, j, m.mixing.Row(j)[:m.roots]); !ok {
			return false
		}
	}
	return true
}

// formVectors forms those of the roots from `first` on.
//
// The vector of λ_j is z_i/(d_i − λ_j). With the given z these lose
// orthogonality when roots are close, so it uses the z for which the computed
// roots are exact (Gu and Eisenstat): z_i² ∝ Π_j (d_i − λ_j) / Π_{j≠i} (d_i − d_j).
func (m *merge) formVectors(g goBackend, first int) {
	k, n := m.roots, len(m.values)
	if first >= k {
		return
	}
	z, poles := m.squares[:k], m.poles[:k]
	for i := range z {
		z[i] = m.mixing.Row(i)[i]
	}
	for j, pole := range poles {
		differences := m.mixing.Row(j)[:k]
		for i := range z {
			if i != j {
				z[i] *= differences[i] / (poles[i] - pole)
			}
		}
	}
	for i := range z {
		z[i] = math.Copysign(math.Sqrt(math.Abs(z[i])), m.weights[i])
	}
	mixing, vector := m.mixing.View(first, 0, k-first, k), m.z[:k]
	for j := range mixing.Rows {
		row := mixing.Row(j)
		floats.DivTo(vector, z, row)
		scale := 1 / math.Sqrt(dot(vector, vector))
		for i, slot := range m.slots {
			row[slot] = scale * vector[i]
		}
	}
	// Each half of the new vectors mixes only the rows that reach it.
	rows, upper, lower := mixing.Rows, k-m.lowerOnly, k-m.upperOnly
	g.Mul(m.vectors.View(first, 0, rows, m.half), 1, mixing.View(0, 0, rows, upper), NoTrans, m.gathered.View(0, 0, upper, m.half), NoTrans, 0)
	g.Mul(m.vectors.View(first, m.half, rows, n-m.half), 1, mixing.View(0, m.upperOnly, rows, lower), NoTrans,
		m.gathered.View(m.upperOnly, m.half, lower, n-m.half), NoTrans, 0)
}
