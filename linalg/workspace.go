package linalg

import (
	"sync"
	"weak"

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
	isLarge         bool
}

// Small calls would keep a large workspace from the collector for as long as they went on.
// So those have a pool of their own, of weak pointers, and last only until the next collection.
var (
	workspaces      = sync.Pool{New: func() any { return new(workspace) }}
	largeWorkspaces sync.Pool
)

func borrowWorkspace() *workspace { return workspaces.Get().(*workspace) }

// borrowWorkspaceFor serves the factorisation of a matrix with so many entries.
func borrowWorkspaceFor(entries int) *workspace {
	const largeEntries = 1 << 20
	if entries < largeEntries {
		return borrowWorkspace()
	}
	kept, _ := largeWorkspaces.Get().(weak.Pointer[workspace])
	if w := kept.Value(); w != nil {
		return w
	}
	return &workspace{isLarge: true}
}

func (w *workspace) release() {
	if w.isLarge {
		largeWorkspaces.Put(weak.Make(w)) //nolint:staticcheck // Any allocation is nothing beside a large factorisation.
		return
	}
	workspaces.Put(w)
}

// sized returns *s with length n, growing it if need be.
func sized[T float64 | int32 | int](s *[]T, n int) []T {
	if cap(*s) < n {
		*s = pages.Make[T](n)
	}
	return (*s)[:n]
}
