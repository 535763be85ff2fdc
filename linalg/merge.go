package linalg

import (
	"math"
	"slices"
	"sync/atomic"
)

// merge joins the solved halves of a banded problem. For eigenvalues it solves
// D + ρzzᵀ. For an SVD it solves the matrix D with z in place of the row that
// was taken out, the joint, whose own entry of D is 0.
//
// When it is done, the first `roots` vectors and values are from the secular
// equation, ascending, and the rest were deflated.
type merge struct {
	banded
	// half is the first column of the lower half.
	half int
	rho  float64
	z    []float64
	// reach says, for each vector, in which halves it has entries.
	reach []int

	roots    int
	equation secular
	// slots gives each pole's row in gathered, where rows are grouped by their reach.
	slots                []int
	upperOnly, lowerOnly int
}

const upperHalf, lowerHalf = 1, 2

// scratch returns one of the mergeVectors.
func (m *merge) scratch(i int) []float64 { return m.floats[i*len(m.values):][:len(m.values)] }

func (m *merge) joint() int { return m.half - 1 }

func (m *merge) start(t *banded, half int) {
	n, link := len(t.values), t.off[half-1]
	m.banded, m.half, m.reach = *t, half, t.ints[n:2*n]
	m.z = m.scratch(0)
	right := t.right.vectors
	right.clearCorners(half)
	upper, lower := math.Sqrt2/2, math.Copysign(math.Sqrt2/2, link)
	if m.rho = 2 * math.Abs(link); t.isSVD() {
		upper, lower = t.values[m.joint()], link
	}
	for i := range n {
		if i < half {
			m.z[i], m.reach[i] = upper*right.Row(i)[half-1], upperHalf
		} else {
			m.z[i], m.reach[i] = lower*right.Row(i)[half], lowerHalf
		}
	}
	if !t.isSVD() {
		return
	}
	joint, left := m.joint(), t.left.vectors
	m.rho, m.values[joint] = 1, 0
	left.clearCorners(half)
	left.View(0, joint, joint, 1).scale(0)
	clear(left.Row(joint))
	left.Row(joint)[joint] = 1
	if right.Rows > n {
		m.foldIntoJoint(n, lower*right.Row(n)[half])
	}
}

// clearCorners zeroes all but the two blocks on the diagonal that meet at (half, half).
func (m Matrix) clearCorners(half int) {
	m.View(0, half, half, m.Cols-half).scale(0)
	m.View(half, 0, m.Rows-half, half).scale(0)
}

// foldIntoJoint turns right vector i, whose singular value is 0, so that its entry z moves to the joint.
func (m *merge) foldIntoJoint(i int, z float64) {
	joint := m.joint()
	cos, sin, length := givens(m.z[joint], z)
	rotateRows(m.right.vectors, joint, i, cos, sin)
	m.z[joint], m.reach[joint] = length, upperHalf|lowerHalf
}

// deflate sets aside the vectors that are final already: those with a
// negligible z_i, and one of any two whose d_i are so close that a rotation can
// make its z_i zero. That leaves distinct poles, and often far fewer.
func (m *merge) deflate() {
	n, d, z := len(m.values), m.values, m.z
	order := m.ascending()
	size, fixed := m.rho, 0
	if m.isSVD() {
		// The joint is never deflated, and goes before any other value of 0.
		at := slices.Index(order, m.joint())
		order[0], order[at] = order[at], order[0]
		size, fixed = math.Sqrt(dot(z, z))/2, 1
	}
	tolerance := 2 * epsilon * max(-d[order[0]], d[order[n-1]], size, epsilon)
	kept, deflated := order[:fixed], m.ints[3*n:3*n:4*n]
	for _, i := range order[fixed:] {
		if m.rho*math.Abs(z[i]) <= tolerance {
			deflated = append(deflated, i)
			continue
		}
		if m.isSVD() && d[i] <= tolerance {
			m.foldIntoJoint(i, z[i])
			d[i], deflated = 0, append(deflated, i)
			continue
		}
		if last := len(kept) - 1; last >= fixed {
			j := kept[last]
			if gap := d[i] - d[j]; math.Abs(gap*z[i]*z[j]) <= tolerance*(z[i]*z[i]+z[j]*z[j]) {
				cos, sin, length := givens(z[i], z[j])
				rotateRows(m.right.vectors, i, j, cos, sin)
				rotateRows(m.left.vectors, i, j, cos, sin)
				d[i], d[j], z[i] = d[i]-sin*sin*gap, d[j]+sin*sin*gap, length
				m.reach[i] |= m.reach[j]
				kept, deflated = kept[:last], append(deflated, j)
			}
		}
		kept = append(kept, i)
	}
	// The pole at 0 needs some weight. A little is enough, and any more would be an error in the matrix.
	if least := tolerance / 16; m.isSVD() && math.Abs(z[m.joint()]) < least {
		z[m.joint()] = least
	}
	m.gather(kept, deflated)
}

// gather moves the kept vectors to gathered, and the deflated ones to the end.
func (m *merge) gather(kept, deflated []int) {
	n, k := len(m.values), len(kept)
	m.roots, m.slots = k, m.ints[2*n:2*n+k]
	m.equation = secular{m.scratch(1)[:k], m.scratch(2)[:k], m.scratch(3)[:k], m.scratch(4)[:k], m.isSVD()}
	var counts [4]int
	for _, i := range kept {
		counts[m.reach[i]]++
	}
	m.upperOnly, m.lowerOnly = counts[upperHalf], counts[lowerHalf]
	next := [4]int{upperHalf: 0, upperHalf | lowerHalf: m.upperOnly, lowerHalf: k - m.lowerOnly}
	slotted := m.scratch(5)
	for j, i := range kept {
		slot := next[m.reach[i]]
		next[m.reach[i]]++
		m.equation.poles[j], m.equation.weights[j] = m.values[i], m.rho*m.z[i]*m.z[i]
		m.slots[j], slotted[slot] = slot, m.z[i]
		copy(m.right.gathered.Row(slot), m.right.vectors.Row(i))
		copy(m.left.gathered.Row(slot), m.left.vectors.Row(i))
	}
	m.z = slotted[:k]
	// Deflated vectors that are past the roots stay. The others take the places that kept ones left there.
	for _, i := range deflated {
		if i < k {
			for kept[0] < k {
				kept = kept[1:]
			}
			copy(m.right.vectors.Row(kept[0]), m.right.vectors.Row(i))
			copy(m.left.vectors.Row(kept[0]), m.left.vectors.Row(i))
			m.values[kept[0]], kept = m.values[i], kept[1:]
		}
	}
}

func (m *merge) findRoots(g goBackend) bool {
	if m.roots < threadedOrder || g.Threads() == 1 {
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

func (m *merge) solveRoots(from, to int) bool {
	search := m.floats[(mergeVectors-searchVectors)*len(m.values):]
	if !m.equation.solve(from, search[searchVectors*from:searchVectors*to], m.ints[from:to]) {
		return false
	}
	for j := from; j < to; j++ {
		m.values[j] = m.equation.root(j)
	}
	return true
}

// formVectors forms those of the roots from `first` on.
//
// The vector of λ_j is z_i/(d_i − λ_j). With the given z these lose
// orthogonality when roots are close, so it uses the z for which the computed
// roots are exact (Gu and Eisenstat): z_i² ∝ Π_j (d_i − λ_j) / Π_{j≠i} (d_i − d_j).
// In an SVD those are the right vectors, with squares for d and λ. A left one is
// d_i times that, and −1 at the joint.
func (m *merge) formVectors(g goBackend, first int) {
	if first >= m.roots {
		return
	}
	e := &m.equation
	poles, z := m.scratch(0)[:m.roots], e.weights
	for j, slot := range m.slots {
		poles[slot] = e.poles[j]
	}
	serial.SecularWeights(z, poles, e.poles, e.origins, e.offsets, e.squared)
	for i := range z {
		z[i] = math.Copysign(math.Sqrt(math.Abs(z[i])), m.z[i])
	}
	form := func(b *basis, isLeft bool) {
		for from := first; from < m.roots; from += m.mixing.Rows {
			mixing := m.mixing.View(0, 0, min(m.mixing.Rows, m.roots-from), m.roots)
			for j := range mixing.Rows {
				row := mixing.Row(j)
				serial.SecularVector(row, z, poles, e.origins[from+j], e.offsets[from+j], e.squared)
				if isLeft {
					row[m.slots[0]] = -1
				}
			}
			for j := range mixing.Rows {
				row := mixing.Row(j)
				scale(1/math.Sqrt(dot(row, row)), row)
			}
			m.mix(g, b, mixing, from)
		}
	}
	form(&m.right, false)
	if m.isSVD() {
		for i, pole := range poles {
			z[i] *= pole
		}
		form(&m.left, true)
	}
}

// mix sets the vectors from `first` on to mixing·gathered. Each half of them mixes only the rows that reach it.
func (m *merge) mix(g goBackend, b *basis, mixing Matrix, first int) {
	rows, upper, lower, rest := mixing.Rows, m.roots-m.lowerOnly, m.roots-m.upperOnly, b.vectors.Cols-m.half
	g.Mul(b.vectors.View(first, 0, rows, m.half), 1, mixing.View(0, 0, rows, upper), NoTrans, b.gathered.View(0, 0, upper, m.half), NoTrans, 0)
	g.Mul(b.vectors.View(first, m.half, rows, rest), 1, mixing.View(0, m.upperOnly, rows, lower), NoTrans,
		b.gathered.View(m.upperOnly, m.half, lower, rest), NoTrans, 0)
}
