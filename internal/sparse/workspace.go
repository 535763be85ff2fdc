package sparse

import (
	"unsafe"

	"github.com/nmlr-go/nmlr/internal/pages"
)

// workspace hands out the storage for one strip. The next strip, which asks in the same order, gets the same.
type workspace struct {
	buffers [][]float64
	taken   int
}

// take returns storage that starts on a cache line, with unspecified contents.
func (w *workspace) take(size int) []float64 {
	if w.taken == len(w.buffers) {
		w.buffers = append(w.buffers, nil)
	}
	buffer := &w.buffers[w.taken]
	w.taken++
	if len(*buffer) < size {
		const lineBytes = unsafe.Sizeof(line{})
		whole := pages.Make[float64](size + lanes)
		*buffer = whole[-uintptr(unsafe.Pointer(&whole[0]))%lineBytes*lanes/lineBytes:]
	}
	return (*buffer)[:size]
}

func (o *Operator) borrow() *workspace {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	last := len(o.idle) - 1
	if last < 0 {
		return new(workspace)
	}
	w := o.idle[last]
	o.idle, w.taken = o.idle[:last], 0
	return w
}

func (o *Operator) giveBack(w *workspace) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.idle = append(o.idle, w)
}
