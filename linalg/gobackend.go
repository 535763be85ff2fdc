package linalg

import (
	"fmt"

	"gonum.org/v1/gonum/blas"
	gonumblas "gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/lapack"
	gonumlapack "gonum.org/v1/gonum/lapack/gonum"
)

// goBackend needs no cgo.
type goBackend struct {
	products
	lapack gonumlapack.Implementation
}

func newGoBackend() Backend { return goBackend{products: products{gonumblas.Implementation{}}} }

func (goBackend) Name() string   { return "go" }
func (goBackend) Kernel() string { return "gonum" }

func (g goBackend) Eigen(a Matrix, values []float64, want Wanted) (Matrix, error) {
	if a.isEmpty() {
		return a, nil
	}
	a.mustHold(a.Rows, a.Rows, values)
	w := borrowWorkspace()
	defer w.release()
	job := lapack.EVCompute
	if want.none() {
		job = lapack.EVNone
	}
	work := sized(&w.floats, 66*a.Rows)
	if !g.lapack.Dsyev(job, blas.Upper, a.Rows, a.Data, a.Stride, values, work, len(work)) {
		return Matrix{}, fmt.Errorf("%w: eigenproblem of order %d", ErrNumerical, a.Rows)
	}
	return w.leadingVectors(a, values, want), nil
}

func (g goBackend) Cholesky(a Matrix) bool {
	return a.isEmpty() || g.lapack.Dpotrf(blas.Upper, a.Rows, a.Data, a.Stride)
}

func (g goBackend) SVD(a Matrix, values []float64, u, vt Matrix) error {
	if a.isEmpty() {
		return nil
	}
	a.mustHoldSVD(values, u, vt)
	w := borrowWorkspace()
	defer w.release()
	job := lapack.SVDStore
	if u.isEmpty() {
		job, u.Stride, vt.Stride = lapack.SVDNone, 1, 1
	}
	run := func(work []float64, size int) bool {
		return g.lapack.Dgesvd(job, job, a.Rows, a.Cols, a.Data, a.Stride, values, u.Data, u.Stride, vt.Data, vt.Stride, work, size)
	}
	run(sized(&w.floats, 1), -1)
	size := int(w.floats[0])
	if !run(sized(&w.floats, size), size) {
		return fmt.Errorf("%w: SVD of a %d×%d matrix", ErrNumerical, a.Rows, a.Cols)
	}
	return nil
}

func (g goBackend) LQ(a Matrix, tau []float64) {
	if a.isEmpty() {
		return
	}
	w := borrowWorkspace()
	defer w.release()
	work := sized(&w.floats, 64*a.Rows)
	g.lapack.Dgelqf(a.Rows, a.Cols, a.Data, a.Stride, tau, work, len(work))
}
