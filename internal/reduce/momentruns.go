package reduce

import (
	"context"
	"slices"
	"sync"

	"github.com/nmlr-go/nmlr/internal/data"
)

// This file says which splits share a pass over the data. The pass finds the moments of each class of rows that those splits
// treat alike. Random folds, blocks and rolling splits have a few classes for each split, and one pass serves them all. Repeated
// or unrelated splits multiply the classes, so they are cut into runs of consecutive splits, with a pass for each.

// momentRun is the splits from ≤ i < to.
type momentRun struct {
	from, to int
	// entries is the size of its moments while the pass makes them.
	entries float64
	// source is nil unless the moments are held. untaken counts the folds that are yet to ask for them.
	source  momentSource
	untaken int
}

// momentRuns holds the moments of the runs that are in use. It is safe for concurrent use.
type momentRuns struct {
	whole    *Reduction
	splits   data.Splits
	madeOnce bool

	mutex sync.Mutex
	// runOf is nil for a split that is better made from its rows. held is in the order of the passes.
	runOf, held []*momentRun
}

func newMomentRuns(ctx context.Context, whole *Reduction, splits data.Splits, madeOnce bool) (*momentRuns, error) {
	const fewestSplits = 3 // Fewer would save too little to make up for provisional cores.
	count := len(splits.List)
	m := &momentRuns{whole: whole, splits: splits, madeOnce: madeOnce, runOf: make([]*momentRun, count)}
	for from := 0; from < count && ctx.Err() == nil; {
		run := m.longestRun(from)
		// What is left after the other runs may be shorter.
		isRemainder := run.to == count && (from == 0 || m.runOf[from-1] != nil)
		for i := from; i < run.to && (run.to-from >= fewestSplits || isRemainder); i++ {
			m.runOf[i] = run
		}
		from = max(run.to, from+1)
	}
	return m, ctx.Err()
}

// longestRun takes in splits for as long as their classes fit in memory, and cost less to merge than another pass would.
func (m *momentRuns) longestRun(from int) *momentRun {
	const (
		// Merging a class costs about as much as multiplying rowsPerMerge rows.
		rowsPerMerge, fewClasses = 32, 32
		// A block and its two gaps add fewer than ordinaryGrowth classes. More must be large, for their products to be efficient.
		ordinaryGrowth, largeClass = 4, 4 * data.TileDepth
		// The moments of many classes could outgrow the data itself.
		spareEntries = 1 << 22
	)
	r, run, classes := m.whole, &momentRun{from: from, to: from}, m.splits.OneClass()
	rows, mostEntries := r.x.Weights.Count, max(2*float64(r.x.Rows)*float64(r.x.Cols+r.y.Cols), spareEntries)
	for _, split := range m.splits.List[from:] {
		before := len(classes.Sizes)
		classes.Refine(split)
		count, entries := len(classes.Sizes), data.GroupMomentEntries(r.x, r.y, classes.Sizes)
		tooMany := count > max(rows/rowsPerMerge, fewClasses) || (count > before+ordinaryGrowth && count > min(rows/largeClass, fewClasses))
		if tooMany || entries > mostEntries || !m.haveRoom(entries) {
			break
		}
		run.to, run.untaken, run.entries = run.to+1, run.untaken+1, entries
	}
	return run
}

// haveRoom reports whether moments of that size fit beside a fold's core.
func (m *momentRuns) haveRoom(entries float64) bool {
	const mostEntries = 1 << 27 // 1 GB, so that streaming stays light on memory.
	r := m.whole
	return entries <= mostEntries && r.FoldMemory().Holds(2*(8*entries+Footprint(r.x.Cols, r.x.Cols, r.y.Cols)))
}

// take returns the moments that a fold is made from, after a pass if they are not held. It returns nil if the fold needs its rows.
func (m *momentRuns) take(ctx context.Context, fold int) (_ momentSource, err error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	run := m.runOf[fold]
	if run == nil {
		return nil, nil
	}
	if run.source == nil {
		m.makeRoom(run.entries)
		if run.source, err = m.pass(ctx, run); err != nil {
			return nil, err
		}
		m.held = append(m.held, run)
	}
	source, length := run.source, run.to-run.from
	if m.madeOnce {
		m.runOf[fold] = nil
	}
	// The only run stays for the next sweep over the folds, if that will make them again.
	if run.untaken--; run.untaken == 0 && (m.madeOnce || length < len(m.runOf)) {
		run.source, run.untaken = nil, length
		m.held = slices.DeleteFunc(m.held, func(other *momentRun) bool { return other == run })
	}
	return source, nil
}

// makeRoom lets the oldest runs go until there is room for so many more entries.
func (m *momentRuns) makeRoom(entries float64) {
	for _, run := range m.held {
		entries += run.entries
	}
	for len(m.held) > 0 && !m.haveRoom(entries) {
		entries -= m.held[0].entries
		m.held[0].source, m.held = nil, m.held[1:]
	}
}

func (m *momentRuns) pass(ctx context.Context, run *momentRun) (momentSource, error) {
	r, classes := m.whole, m.splits.OneClass()
	for _, split := range m.splits.List[run.from:run.to] {
		classes.Refine(split)
	}
	// If there is room, take as many workers as a partition into so many folds would have.
	pass := r.pass(int(run.entries * min(float64(run.to-run.from)/float64(len(classes.Sizes)), 1)))
	if !m.haveRoom(float64(pass.Workers) * run.entries) {
		pass = r.pass(int(run.entries))
	}
	moments, err := data.GroupMoments(ctx, pass, r.x, r.y, classes.Of, len(classes.Sizes))
	if err != nil {
		return nil, err
	}
	classes.Of = nil
	shared := sharedMoments{whole: r, classes: classes, first: run.from, ofClass: moments}
	if m.madeOnce && shared.scoresByRows() {
		return newSpentMoments(shared, m.splits), nil
	}
	return shared, nil
}
