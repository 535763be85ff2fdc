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

func (g goBackend) ForWork(float64) Backend { return g }

func (g goBackend) Split(callers int) (Backend, int) {
	callers = max(min(callers, g.Threads()), 1)
	return limitedGo(g.Threads() / callers), callers
}

func limitedGo(threads int) goBackend {
	if threads <= 1 {
		return serialGo
	}
	return goBackend{products: products{blas.Implementation{Threads: threads}}, threads: threads}
}

// share cuts [0, n) into ranges, at most one for each thread, and runs them at
// once. Each gets a backend with its share of the threads.
func (g goBackend) share(n int, work func(g goBackend, from, to int)) {
	parts := min(g.Threads(), n)
	each := limitedGo(g.Threads() / parts)
	var group sync.WaitGroup
	for part := 1; part < parts; part++ {
		group.Go(func() { work(each, n*part/parts, n*(part+1)/parts) })
	}
	work(each, 0, n/parts)
	group.Wait()
}
