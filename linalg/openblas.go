//go:build openblas

package linalg

/*
// netlib's LAPACK wrappers are row-major only, so LAPACKE copies each matrix
// into fresh memory, which on a small core costs as much as the routine. A
// row-major matrix is its own transpose in column-major order, so the routines
// inside ADMM's loop are called that way, in place.
enum { columnMajor = 102 };
int LAPACKE_dsyevd_work(int layout, char job, char uplo, int n, double *a, int lda, double *w,
	double *work, int lwork, int *iwork, int liwork);
int LAPACKE_dpotrf_work(int layout, char uplo, int n, double *a, int lda);
int LAPACKE_dgeqrt_work(int layout, int m, int n, int nb, double *a, int lda, double *t, int ldt, double *work);
char *openblas_get_corename(void);
int openblas_get_num_threads(void);
int openblas_get_parallel(void);
*/
import "C"

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/netlib/blas/netlib"
	"gonum.org/v1/netlib/lapack/lapacke"
)

type openBLAS struct{ products }

// nativeBackends returns OpenBLAS, or else the reason that it cannot be used.
func nativeBackends() ([]Backend, error) {
	if errIntegerWidth != nil {
		return nil, errIntegerWidth
	}
	return []Backend{openBLAS{products{gatedBLAS{}}}}, nil
}

// gate limits the goroutines inside OpenBLAS.
var gate = make(chan struct{}, mostCallers())

// mostCallers is 1 if OpenBLAS has threads of its own at work, since callers
// that compete for them spin and run a hundred times slower, or if it was built
// with no threads, and so perhaps no locks. Otherwise it is well under its fixed
// pool of buffers, which ends the process when it runs out.
func mostCallers() int {
	if C.openblas_get_num_threads() > 1 || C.openblas_get_parallel() == 0 {
		return 1
	}
	return 16
}

func enter() { gate <- struct{}{} }
func leave() { <-gate }

// gatedBLAS gates the two routines that products calls.
type gatedBLAS struct{ netlib.Implementation }

func (g gatedBLAS) Dgemm(tA, tB blas.Transpose, m, n, k int, alpha float64, a []float64, lda int, b []float64, ldb int, beta float64, c []float64, ldc int) {
	enter()
	defer leave()
	g.Implementation.Dgemm(tA, tB, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc)
}

func (g gatedBLAS) Dsyrk(ul blas.Uplo, tA blas.Transpose, n, k int, alpha float64, a []float64, lda int, beta float64, c []float64, ldc int) {
	enter()
	defer leave()
	g.Implementation.Dsyrk(ul, tA, n, k, alpha, a, lda, beta, c, ldc)
}

func (openBLAS) Name() string   { return "openblas" }
func (openBLAS) Kernel() string { return C.GoString(C.openblas_get_corename()) }

func (openBLAS) Threads() int { return int(C.openblas_get_num_threads()) }

func (o openBLAS) Split(int) (Backend, int) { return o, 1 }

// smallWork is about the eigenproblem of order 270. Under it, dsyevd takes twice the Go backend's time.
const smallWork = 2e8

func (o openBLAS) ForWork(flops float64) Backend {
	if flops < smallWork && strings.HasPrefix(serial.Kernel(), "avx") {
		return threadedGo
	}
	return o
}

func doubles(s []float64) *C.double { return (*C.double)(&s[0]) }

// withWork asks a LAPACK routine for its best workspace size, then runs it.
// The caller must have passed checkWorkspace.
func (w *workspace) withWork(routine func(work []float64, size int) bool) bool {
	enter()
	defer leave()
	if !routine(sized(&w.floats, 1), -1) {
		return false
	}
	size := max(int(w.floats[0]), 1)
	return routine(sized(&w.floats, size), size)
}

func (openBLAS) Eigen(a Matrix, values []float64, want Wanted) (Matrix, error) {
	n := a.Rows
	if n == 0 {
		return a, nil
	}
	if err := checkWorkspace(a, eigenWorkspace(n, !want.none())); err != nil {
		return Matrix{}, err
	}
	a.mustHold(n, n, values)
	if !a.isFiniteUpper() {
		return Matrix{}, errNotFinite
	}
	w := borrowWorkspaceFor(a.Rows * a.Cols)
	defer w.release()
	job := C.char('V')
	if want.none() {
		job = 'N'
	}
	ints := sized(&w.ints, 3+5*n)
	if !w.withWork(func(work []float64, size int) bool {
		return C.LAPACKE_dsyevd_work(C.columnMajor, job, 'L', C.int(n), doubles(a.Data), C.int(a.Stride), doubles(values),
			doubles(work), C.int(size), (*C.int)(&ints[0]), C.int(len(ints))) == 0
	}) {
		return Matrix{}, fmt.Errorf("%w: dsyevd of order %d", ErrNumerical, n)
	}
	slices.Reverse(values[:n])
	count, spare := want.count(values[:n]), sized(&w.floats, n)
	for i := range min(count, n/2) {
		copy(spare, a.Row(i))
		copy(a.Row(i), a.Row(n-1-i))
		copy(a.Row(n-1-i), spare)
	}
	return a.Top(count), checkOverflow(values[:n])
}

func (openBLAS) Cholesky(a Matrix) bool {
	if a.Rows == 0 {
		return true
	}
	a.mustHold(a.Rows, a.Rows, a.Row(0))
	enter()
	defer leave()
	if C.LAPACKE_dpotrf_work(C.columnMajor, 'L', C.int(a.Rows), doubles(a.Data), C.int(a.Stride)) != 0 {
		return false
	}
	// OpenBLAS stops only at a pivot ≤ 0. A NaN or an infinity anywhere reaches the pivot of its column.
	for i := range a.Rows {
		if !isPivot(a.Row(i)[i]) {
			return false
		}
	}
	return true
}

func (openBLAS) SVD(a Matrix, values []float64, u, vt Matrix) error {
	if a.isEmpty() {
		return nil
	}
	if err := checkWorkspace(a, svdWorkspace(a.Rows, a.Cols, !u.isEmpty())); err != nil {
		return err
	}
	a.mustHoldSVD(values, u, vt)
	if !a.isFinite() {
		return errNotFinite
	}
	w := borrowWorkspaceFor(a.Rows * a.Cols)
	defer w.release()
	job := byte('S')
	if u.isEmpty() {
		// LAPACKE checks these strides even when it computes no vectors.
		job, u.Stride, vt.Stride = 'N', a.Cols, a.Cols
	}
	w.matrix.Resize(a.Rows, a.Cols)
	w.matrix.Copy(a)
	ints := sized(&w.ints, 8*min(a.Rows, a.Cols))
	divideAndConquer := func(work []float64, size int) bool {
		return lapacke.Dgesdd(job, a.Rows, a.Cols, w.matrix.Data, a.Cols, values, u.Data, u.Stride, vt.Data, vt.Stride, work, size, ints)
	}
	// dgesdd now and then fails on a tight cluster, which ADMM's iterates have at λ.
	iterative := func(work []float64, size int) bool {
		return lapacke.Dgesvd(job, job, a.Rows, a.Cols, a.Data, a.Stride, values, u.Data, u.Stride, vt.Data, vt.Stride, work, size)
	}
	if !w.withWork(divideAndConquer) && !w.withWork(iterative) {
		return fmt.Errorf("%w: SVD of a %d×%d matrix", ErrNumerical, a.Rows, a.Cols)
	}
	return checkOverflow(values[:min(a.Rows, a.Cols)])
}

// LQ uses dgeqrt, whose recursive panels are several times faster than dgeqrf's.
func (openBLAS) LQ(a Matrix, tau []float64) {
	if a.isEmpty() {
		return
	}
	a.mustHold(a.Rows, max(a.Rows, a.Cols), tau)
	w := borrowWorkspace()
	defer w.release()
	panel := min(32, a.Rows)
	work := sized(&w.floats, 2*panel*a.Rows)
	t := work[panel*a.Rows:]
	enter()
	defer leave()
	if C.LAPACKE_dgeqrt_work(C.columnMajor, C.int(a.Cols), C.int(a.Rows), C.int(panel), doubles(a.Data), C.int(a.Stride),
		doubles(t), C.int(panel), doubles(work)) != 0 {
		panic("linalg: dgeqrt rejected its arguments")
	}
	for i := range a.Rows {
		tau[i] = t[i*panel+i%panel] // The diagonals of the panels' triangular factors.
	}
}
