package dualproj

import "sync"

// entriesPerThread is the least elementwise work that repays a goroutine.
const entriesPerThread = 1 << 15

// split divides [0, n) into consecutive parts, at most one for each thread,
// and runs fn on them at once. Each index stands for `entries` entries of work.
func split(threads, n, entries int, fn func(part, lo, hi int)) {
	parts := max(1, min(threads, n, int(int64(n)*int64(entries)/entriesPerThread)))
	edge := func(part int) int { return int(int64(n) * int64(part) / int64(parts)) }
	var group sync.WaitGroup
	for part := 1; part < parts; part++ {
		group.Go(func() { fn(part, edge(part), edge(part+1)) })
	}
	fn(0, 0, edge(1))
	group.Wait()
}
