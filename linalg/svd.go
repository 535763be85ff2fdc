package linalg

import (
	"fmt"
	"math"
	"slices"
)

// SVD reduces a to a square triangle and that to a bidiagonal matrix, solves it
// by divide and conquer, and takes the vectors back through the reflectors.
func (g goBackend) SVD(a Matrix, values []float64, u, vt Matrix) error {
	if a.isEmpty() {
		return nil
	}
	a.mustHoldSVD(values, u, vt)
	if !a.isFinite() {
		return errNotFinite
	}
	w := borrowWorkspaceFor(a.Rows * a.Cols)
	defer w.release()
	values = values[:min(a.Rows, a.Cols)]
	if a.Rows <= a.Cols {
		return g.wideSVD(a, values, u, Trans, vt)
	}
	w.matrix.Resize(a.Cols, a.Rows)
	w.matrix.CopyTransposed(a)
	if u.isEmpty() {
		return g.wideSVD(w.matrix, values, Matrix{}, NoTrans, Matrix{})
	}
	w.second.Resize(a.Cols, a.Rows)
	err := g.wideSVD(w.matrix, values, vt, NoTrans, w.second)
	u.CopyTransposed(w.second)
	return err
}

// wideSVD finds a = op(short)ᵀ·diag(values)·long, or only the values if short is empty.
func (g goBackend) wideSVD(a Matrix, values []float64, short Matrix, op Op, long Matrix) error {
	k := a.Rows
	w := borrowWorkspaceFor(a.Rows * a.Cols)
	defer w.release()
	tau, square := sized(&w.floats, k), a
	if a.Cols > k {
		g.LQ(a, tau)
		square = paddedSquare(&w.matrix, k)
		for i := range k {
			clear(square.Row(i)[copy(square.Row(i), a.Row(i)[:i+1]):])
		}
	}
	if short.isEmpty() {
		return g.squareSVD(square, values, Matrix{}, op, Matrix{})
	}
	if err := g.squareSVD(square, values, short, op, long.View(0, 0, k, k)); err != nil || a.Cols == k {
		return err
	}
	long.View(0, k, k, a.Cols-k).scale(0)
	g.MulQ(long, a, tau, NoTrans)
	return nil
}

// squareSVD finds a = op(left)ᵀ·diag(values)·right, or only the values if left is empty.
func (g goBackend) squareSVD(a Matrix, values []float64, left Matrix, op Op, right Matrix) error {
	k := a.Rows
	failure := func() error { return fmt.Errorf("%w: SVD of order %d", ErrNumerical, k) }
	if !a.isFinite() {
		return errOverflow
	}
	outerUnit := a.normalise()
	w := borrowWorkspaceFor(a.Rows * a.Cols)
	defer w.release()
	store := sized(&w.floats, (4+mergeVectors)*k)
	diagonal, off, leftTau, rightTau := store[:k], store[k:2*k-1], store[2*k:3*k], store[3*k:4*k]
	g.bidiagonalise(w, a, diagonal, off, leftTau, rightTau)
	unit := normalise(diagonal, off)
	if left.isEmpty() {
		if !(bidiagonal{diagonal: diagonal, off: off}).solve() {
			return failure()
		}
		slices.Sort(diagonal)
		slices.Reverse(diagonal)
		scale(unit, diagonal)
		copy(values, diagonal)
	} else {
		t := banded{
			values: diagonal, off: off, left: basis{left, paddedSquare(&w.matrix, k)}, right: basis{right, paddedSquare(&w.second, k)},
			mixing: paddedSquare(&w.third, k), floats: store[4*k:], ints: sized(&w.indices, mergeIndices*k),
		}
		rows, ok := t.solveWanted(g, values, unit, Wanted{Extra: k})
		if !ok {
			return failure()
		}
		right.Copy(t.right.pick(rows))
		g.MulQ(right.View(0, 1, k, k-1), a.View(0, 1, k-1, k-1), rightTau, NoTrans)
		sorted, columns := t.left.pick(rows), t.mixing
		columns.CopyTransposed(a)
		g.MulQ(sorted, columns, leftTau, NoTrans)
		if op == Trans {
			left.CopyTransposed(sorted)
		} else {
			left.Copy(sorted)
		}
	}
	scale(outerUnit, values)
	return checkOverflow(values)
}

// normalise brings a finite matrix to entries of order 1, if it is so far from
// that as to risk its squares, and returns the factor that undoes it.
func (m Matrix) normalise() float64 {
	if squares := m.SumSquares(); squares > 0x1p-200 && squares < 0x1p200 {
		return 1
	}
	largest := 0.0
	for i := range m.Rows {
		largest = max(largest, slices.Max(m.Row(i)), -slices.Min(m.Row(i)))
	}
	exponent := max(math.Ilogb(largest), -1000)
	m.scale(math.Ldexp(1, -exponent))
	return math.Ldexp(1, exponent)
}
