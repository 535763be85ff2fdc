package linalg

import (
	"runtime"
	"sync"

	"github.com/nmlr-go/nmlr/blas"
)

func (g goBackend) Threads() int {
	if g.threads > 0 {
		return g.threads
	}
	return runtime.GOMAXPROCS(0)
}

func limitedGo(threads int) goBackend {
	if threads <= 1 {
		return serialGo
	}
	return goBackend{products: products{blas.Implementation{Threads: threads}}, threads: threads}
}

// share cuts [0, n) into ranges of at least `least`, at most one for each thread, and
// runs them at once. Each gets a backend with its share of the threads.
func (g goBackend) share(n, least int, work func(g goBackend, from, to int)) {
	parts := max(min(g.Threads(), n/least), 1)
	each := limitedGo(g.Threads() / parts)
	var group sync.WaitGroup
	for part := 1; part < parts; part++ {
		group.Go(func() { work(each, n*part/parts, n*(part+1)/parts) })
	}
	work(each, 0, n/parts)
	group.Wait()
}
