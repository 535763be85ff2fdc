package linalg

import (
	"slices"
	"sync"
)

// workspace is scratch storage that is pooled, so that a factorisation in a
// loop allocates only on its first pass.
type workspace struct {
	floats []float64
	ints   []int32 //nolint:unused // Only the OpenBLAS backend needs it.
	matrix Matrix
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

func borrowWorkspace() *workspace { return workspaces.Get().(*workspace) }

func (w *workspace) release() { workspaces.Put(w) }

// sized returns *s with length n, growing it if need be.
func sized[T float64 | int32](s *[]T, n int) []T {
	if cap(*s) < n {
		*s = make([]T, n)
	}
	return (*s)[:n]
}

// leadingVectors turns LAPACK's eigenvectors, which are ascending columns of a,
// into the wanted descending rows, and reverses values to match.
func (w *workspace) leadingVectors(a Matrix, values []float64, want Wanted) Matrix {
	slices.Reverse(values)
	count := want.count(values)
	w.matrix.Resize(count, a.Cols)
	w.matrix.CopyTransposed(a.View(0, a.Cols-count, a.Rows, count))
	for i := range count {
		copy(a.Row(i), w.matrix.Row(count-1-i))
	}
	return a.Top(count)
}
