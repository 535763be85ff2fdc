package linalg

import (
	"sync"

	"github.com/nmlr-go/nmlr/internal/pages"
)

// workspace is scratch storage that is pooled, so that a factorisation in a
// loop allocates only on its first pass.
type workspace struct {
	floats []float64
	ints   []int32 //nolint:unused // Only the OpenBLAS backend needs it.
	matrix Matrix
	// More for the Go backend's factorisations.
	second, third Matrix
	indices       []int
	// These are here so that a crew can point to them with no allocation.
	tridiagonaliser tridiagonaliser
	bidiagonaliser  bidiagonaliser
	// home is the pool to go back to.
	home *sync.Pool
}

// Large workspaces have a pool of their own. Small calls would keep them from the collector for as long as those went on.
var smallWorkspaces, largeWorkspaces sync.Pool

func borrowWorkspace() *workspace { return borrowWorkspaceFor(0) }

// borrowWorkspaceFor serves the factorisation of a matrix with so many entries.
func borrowWorkspaceFor(entries int) *workspace {
	const largeEntries = 1 << 19
	pool := &smallWorkspaces
	if entries >= largeEntries {
		pool = &largeWorkspaces
	}
	if w, ok := pool.Get().(*workspace); ok {
		return w
	}
	return &workspace{home: pool}
}

func (w *workspace) release() { w.home.Put(w) }

// sized returns *s with length n, growing it if need be.
func sized[T float64 | int32 | int](s *[]T, n int) []T {
	if cap(*s) < n {
		*s = pages.Make[T](n)
	}
	return (*s)[:n]
}
