package dualproj

import (
	"sync"

	"github.com/nmlr-go/nmlr/linalg"
)

// storage is everything of the core's size that a solver needs. It is pooled,
// since a path or a cross-validation runs hundreds of solvers one after another.
type storage struct {
	m, step, bestM linalg.Matrix
	// startW is the W of a warm start.
	startW      linalg.Matrix
	clip        clipper
	accelerated accelerated
}

var storagePool = sync.Pool{New: func() any { return new(storage) }}

// borrowStorage returns storage of the core's size, with unspecified contents.
func borrowStorage(c *Core, lambda float64) *storage {
	st := storagePool.Get().(*storage)
	for _, m := range []*linalg.Matrix{&st.m, &st.step, &st.clip.excess} {
		m.Resize(c.numbers.L.Rows, c.numbers.L.Cols)
	}
	st.clip.restart(c, lambda)
	return st
}

// Release hands the solver's memory on to later ones. It is optional, and the
// solver must not be used afterwards. Its solutions stay valid.
func (s *Solver) Release() {
	if s.storage != nil {
		storagePool.Put(s.storage)
		s.storage = nil
	}
}
