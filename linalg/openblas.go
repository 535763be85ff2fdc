//go:build openblas

package linalg

// char *openblas_get_corename(void);
import "C"

import (
	"fmt"
	"math"

	"gonum.org/v1/netlib/blas/netlib"
	"gonum.org/v1/netlib/lapack/lapacke"
)

// openBLAS calls OpenBLAS through netlib. LAPACKE transposes each row-major
// argument into a copy, so it never writes to one that it only reads.
type openBLAS struct{ products }

func nativeBackends() []Backend { return []Backend{openBLAS{products{netlib.Implementation{}}}} }

func (openBLAS) Name() string   { return "openblas" }
func (openBLAS) Kernel() string { return C.GoString(C.openblas_get_corename()) }

// withWork asks a LAPACK routine for its best workspace size, then runs it.
func (w *workspace) withWork(routine func(work []float64, size int) bool) bool {
	if !routine(sized(&w.floats, 1), -1) || w.floats[0] > math.MaxInt32 {
		return false
	}
	size := max(int(w.floats[0]), 1)
	return routine(sized(&w.floats, size), size)
}

func (openBLAS) Eigen(a Matrix, values []float64, want Wanted) (Matrix, error) {
	if a.isEmpty() {
		return a, nil
	}
	w := borrowWorkspace()
	defer w.release()
	job := byte('V')
	if want.none() {
		job = 'N'
	}
	ints := sized(&w.ints, 3+5*a.Rows)
	if !w.withWork(func(work []float64, size int) bool {
		return lapacke.Dsyevd(job, 'U', a.Rows, a.Data, a.Stride, values, work, size, ints, len(ints))
	}) {
		return Matrix{}, fmt.Errorf("%w: dsyevd of order %d", ErrNumerical, a.Rows)
	}
	return w.leadingVectors(a, values, want), nil
}

func (openBLAS) Cholesky(a Matrix) bool {
	return a.isEmpty() || lapacke.Dpotrf('U', a.Rows, a.Data, a.Stride)
}

func (openBLAS) SVD(a Matrix, values []float64, u, vt Matrix) error {
	if a.isEmpty() {
		return nil
	}
	w := borrowWorkspace()
	defer w.release()
	job := byte('S')
	if u.isEmpty() {
		// LAPACKE checks these strides even when it computes no vectors.
		job, u.Stride, vt.Stride = 'N', a.Cols, a.Cols
	}
	ints := sized(&w.ints, 8*min(a.Rows, a.Cols))
	if !w.withWork(func(work []float64, size int) bool {
		return lapacke.Dgesdd(job, a.Rows, a.Cols, a.Data, a.Stride, values, u.Data, u.Stride, vt.Data, vt.Stride, work, size, ints)
	}) {
		return fmt.Errorf("%w: dgesdd of a %d×%d matrix", ErrNumerical, a.Rows, a.Cols)
	}
	return nil
}

func (openBLAS) LQ(a Matrix, tau []float64) {
	if a.isEmpty() {
		return
	}
	w := borrowWorkspace()
	defer w.release()
	if !w.withWork(func(work []float64, size int) bool {
		return lapacke.Dgelqf(a.Rows, a.Cols, a.Data, a.Stride, tau, work, size)
	}) {
		panic("linalg: dgelqf rejected its arguments")
	}
}

func (openBLAS) MulQ(c, a Matrix, tau []float64, op Op) {
	if a.isEmpty() || c.isEmpty() {
		return
	}
	w := borrowWorkspace()
	defer w.release()
	if !w.withWork(func(work []float64, size int) bool {
		return lapacke.Dormlq('R', byte(op.blas()), c.Rows, c.Cols, a.Rows, a.Data, a.Stride, tau, c.Data, c.Stride, work, size)
	}) {
		panic("linalg: dormlq rejected its arguments")
	}
}
