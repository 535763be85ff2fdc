package linalg

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"
)

// mixingBand is how many vectors a merge forms at once: enough to repay packing the other factor for each band.
const mixingBand = 384

// Eigen reduces a to a tridiagonal matrix, solves that by divide and conquer,
// and takes only the wanted vectors back through the reflectors.
func (g goBackend) Eigen(a Matrix, values []float64, want Wanted) (Matrix, error) {
	n := a.Rows
	if n == 0 {
		return a, nil
	}
	a.mustHold(n, n, values)
	if !a.isFiniteUpper() {
		return Matrix{}, errNotFinite
	}
	w := borrowWorkspaceFor(n * n)
	defer w.release()
	store := sized(&w.floats, (3+mergeVectors)*n)
	diagonal, off, tau := store[:n], store[n:2*n-1], store[2*n:3*n]
	g.tridiagonalise(w, a, diagonal, off, tau)
	unit := normalise(diagonal, off)
	failure := func() (Matrix, error) { return Matrix{}, fmt.Errorf("%w: eigenproblem of order %d", ErrNumerical, n) }
	if math.IsNaN(unit) {
		return failure()
	}
	if want.none() {
		// This one routine of gonum's calls no BLAS.
		if !(gonum.Implementation{}).Dsterf(n, diagonal, off) {
			return failure()
		}
		slices.Reverse(diagonal)
		floats.ScaleTo(values[:n], unit, diagonal)
		return a.Top(0), checkOverflow(values[:n])
	}
	t := banded{
		values: diagonal, off: off, right: basis{paddedSquare(&w.matrix, n), paddedSquare(&w.second, n)},
		mixing: paddedBand(&w.third, min(n, mixingBand), n), floats: store[3*n:], ints: sized(&w.indices, mergeIndices*n),
	}
	rows, ok := t.solveWanted(g, values[:n], unit, want)
	if !ok {
		return failure()
	}
	vectors := t.right.pick(rows)
	g.MulQ(vectors.View(0, 1, vectors.Rows, n-1), a.View(0, 1, n-1, n-1), tau, NoTrans)
	a.Top(vectors.Rows).Copy(vectors)
	return a.Top(vectors.Rows), checkOverflow(values[:n])
}
