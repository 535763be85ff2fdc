//go:build unix

package blas

import (
	"syscall"
	"testing"
	"unsafe"
)

// guarded returns n entries that end where an unreadable page begins, so that
// a kernel that strays past them crashes. The memory lasts until the test ends.
func guarded(t *testing.T, n int) []float64 {
	t.Helper()
	page := syscall.Getpagesize()
	size := (8*n/page + 1) * page
	memory, err := syscall.Mmap(-1, 0, size+page, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err == nil {
		err = syscall.Mprotect(memory[size:], syscall.PROT_NONE)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = syscall.Munmap(memory) })
	return unsafe.Slice((*float64)(unsafe.Pointer(&memory[size-8*n])), n)
}
