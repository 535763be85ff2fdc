package sparse

import (
	"context"
	"iter"
	"sort"
	"sync/atomic"

	"github.com/nmlr-go/nmlr/internal/base/dense"
)

// share runs the tasks from 0 up to count, each on whichever thread is free, until the context ends.
// Between them they do so many entries of work.
func share(ctx context.Context, threads, count int, entries int64, run func(task int)) error {
	return shareWith(ctx, threads, count, entries, func(_ *struct{}, task int) { run(task) })
}

// shareWith is share for tasks that reuse some state of their thread's.
func shareWith[State struct{} | []int | worker](ctx context.Context, threads, count int, entries int64, run func(own *State, task int)) error {
	var next atomic.Int64
	threads = int(max(1, min(int64(threads), int64(count), entries/dense.EntriesPerThread)))
	dense.Split(threads, threads, dense.EntriesPerThread, func(_, _, _ int) {
		var own State
		for task := int(next.Add(1)) - 1; task < count && ctx.Err() == nil; task = int(next.Add(1)) - 1 {
			run(&own, task)
		}
	})
	return ctx.Err()
}

// workBefore counts the entries above row i, and each row as one more.
func (m *CSR) workBefore(i int) int { return m.Starts[i] + i }

func (m *CSR) work() int { return m.workBefore(m.Rows) }

// rowEdges cuts the rows into bands of about so much work: band b is from edges[b] up to edges[b+1].
// Equal numbers of rows would not do, since a common word has thousands of times the entries of a rare one.
func (m *CSR) rowEdges(work int) []int {
	edges := []int{0}
	for lo := 0; lo < m.Rows; {
		first := lo
		lo += 1 + sort.Search(m.Rows-first-1, func(k int) bool { return m.workBefore(first+1+k)-m.workBefore(first) >= work })
		edges = append(edges, lo)
	}
	return edges
}

// Bands cuts m into runs of rows with about so many entries, and yields each with the number of its first row. They share m's entries.
func (m *CSR) Bands(entries float64) iter.Seq2[int, *CSR] {
	return func(yield func(int, *CSR) bool) {
		edges := m.rowEdges(int(min(entries, float64(m.work()))))
		for b, lo := range edges[:len(edges)-1] {
			from, to := m.Starts[lo], m.Starts[edges[b+1]]
			band := &CSR{Rows: edges[b+1] - lo, Cols: m.Cols, Columns: m.Columns[from:to], Values: m.Values[from:to]}
			band.Starts = make([]int, band.Rows+1)
			for i := range band.Starts {
				band.Starts[i] = m.Starts[lo+i] - from
			}
			if !yield(lo, band) {
				return
			}
		}
	}
}
