// Package pages allocates numbers on huge pages, where the system gives those only on request.
//
// A first fit in a process mostly waits for fresh memory. On a virtual machine a
// fault takes some microseconds, and a 2 MB page needs one where 4 kB pages need 512.
package pages

import (
	"sync"
	"unsafe"
)

const (
	hugePage = 2 << 20
	// worthAdvising is the fewest bytes for which a system call is cheap next to the faults that it may save.
	worthAdvising = 32 << 10
)

// Make returns n zeros.
func Make[T float64 | float32 | int | int32 | uint32](n int) []T {
	size := uintptr(n) * unsafe.Sizeof(T(0))
	if size < worthAdvising || !offered {
		return make([]T, n)
	}
	if memory := fromFirstBlock(size); memory != nil {
		return unsafe.Slice((*T)(memory), n)
	}
	values := make([]T, n)
	adviseHuge(unsafe.Pointer(&values[0]), size)
	return values
}

// Touched returns n zeros whose pages are already in memory.
func Touched(n int) []float64 {
	const entriesPerPage = 512
	values := Make[float64](n)
	for i := 0; i < n; i += entriesPerPage {
		values[i] = 0
	}
	return values
}

// firstBlock serves a process's first allocations of under half a huge page. The
// runtime would put them beside small objects, whose 4 kB pages rule a huge one out.
// By the time that it is used up, the collector has memory to recycle.
var firstBlock struct {
	sync.Mutex
	rest []byte
	made bool
}

func fromFirstBlock(size uintptr) unsafe.Pointer {
	const blockPages, cacheLine = 3, 64
	if size > hugePage/2 {
		return nil
	}
	b := &firstBlock
	b.Lock()
	defer b.Unlock()
	if !b.made {
		block := make([]byte, (blockPages+1)*hugePage)
		skip := -uintptr(unsafe.Pointer(&block[0])) % hugePage
		b.rest, b.made = block[skip:][:blockPages*hugePage], true
		adviseHuge(unsafe.Pointer(&b.rest[0]), blockPages*hugePage)
	}
	size = (size + cacheLine - 1) &^ (cacheLine - 1)
	if size >= uintptr(len(b.rest)) {
		b.rest = nil // The block can now be collected with its last user.
		return nil
	}
	memory := unsafe.Pointer(&b.rest[0])
	b.rest = b.rest[size:]
	return memory
}
