package data

import (
	"cmp"
	"context"
	"sync"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// Pass is a plan for sharing one pass over the data among threads.
//
// Where the backend can be split, each worker takes a run of the tiles, small
// enough to stay in its cache, and sums into storage of its own. Otherwise one
// worker takes larger tiles, and the threads meet on each.
type Pass struct {
	Workers int
	// Backend and Threads are each worker's.
	Backend linalg.Backend
	Threads int
	// whole is the backend before it was split.
	whole linalg.Backend
}

// TileDepth is the fewest rows or columns that keep a Gram update efficient.
const TileDepth = 384

const (
	// cachedTileEntries, 512 kB, leaves room in one core's L2 cache for a product's own buffers.
	cachedTileEntries = 1 << 16
	// sharedTileEntries is enough work to repay several threads for meeting on a tile.
	sharedTileEntries = 1 << 20
	// A block reader is slow to start a read, but its users are short of memory. All workers'
	// tiles share readEntries, unless that leaves each under leastReadEntries.
	readEntries, leastReadEntries = 1 << 21, 1 << 18
	// dataPerPrivateEntry keeps the workers' own sums a small part of the memory that the data takes.
	dataPerPrivateEntry = 16
	// mostWorkers only keeps the count within an int.
	mostWorkers = 1024
)

// NewPass plans a pass over data of the given number of entries, in which each worker sums into `private` entries of its own.
func NewPass(backend linalg.Backend, entries, private float64) Pass {
	byWork := entries / (2 * dense.EntriesPerThread)
	byMemory := 1 + entries/dataPerPrivateEntry/max(private, 1)
	each, workers := backend.Split(int(min(byWork, byMemory, mostWorkers)))
	return Pass{Workers: workers, Backend: each, Threads: each.Threads(), whole: backend}
}

// InOrder plans a pass whose tiles must come one after another.
func InOrder(backend linalg.Backend) Pass { return NewPass(backend, 0, 0) }

// Band returns how many rows or columns of the given length go in one tile.
func (p Pass) Band(from Source, length, atLeast int) int {
	entries := cachedTileEntries
	switch {
	case from.ReadsBlocks():
		entries = max(readEntries/p.Workers, leastReadEntries)
	case p.Threads > 1:
		entries = sharedTileEntries
	}
	return max(entries/length, atLeast, 1)
}

// ColumnBands cuts a matrix into tiles of whole columns, deep enough for a Gram update.
func (p Pass) ColumnBands(m *Matrix) []Tile {
	return m.ColumnTiles(p.Band(m.Source, m.Rows, TileDepth))
}

// Worker is one goroutine's part in a pass.
type Worker struct {
	Pass
	Index int
	*Buffers
}

// Buffers is the storage that a worker reuses from tile to tile.
type Buffers struct {
	First, Second TileBuffer
	Product       linalg.Matrix
}

// bufferPool spares small problems the page faults of fresh memory, which would be a quarter of their time.
var bufferPool = sync.Pool{New: func() any { return new(Buffers) }}

// BorrowBuffers returns buffers from a pool, with unspecified contents. Release them afterwards.
func BorrowBuffers() *Buffers { return bufferPool.Get().(*Buffers) }

// Release hands the buffers on to later passes.
func (b *Buffers) Release() { bufferPool.Put(b) }

// Run calls fn for each task number. A worker's tasks are consecutive and fixed, so sums repeat exactly.
func (p Pass) Run(ctx context.Context, tasks int, fn func(w Worker, task int) error) error {
	errs := make([]error, p.Workers)
	dense.Split(p.Workers, tasks, dense.EntriesPerThread, func(index, lo, hi int) {
		w := Worker{Pass: p, Index: index, Buffers: BorrowBuffers()}
		defer w.Release()
		for task := lo; task < hi && errs[index] == nil; task++ {
			errs[index] = ctx.Err()
			if errs[index] == nil {
				errs[index] = fn(w, task)
			}
		}
	})
	return cmp.Or(errs...)
}

// Each loads the tiles, and calls fn on those that have a weighted row and a live column.
func (p Pass) Each(ctx context.Context, m *Matrix, tiles []Tile, fn func(Worker, Block)) error {
	return p.Run(ctx, len(tiles), func(w Worker, i int) error {
		b, err := m.Load(tiles[i], &w.First, w.Threads)
		if err == nil && b.Rows > 0 && b.Cols > 0 {
			fn(w, b)
		}
		return err
	})
}

// eachPair calls fn on matching tiles of two matrices.
func (p Pass) eachPair(ctx context.Context, x *Matrix, xTiles []Tile, y *Matrix, yTiles []Tile, fn func(w Worker, x, y Block)) error {
	return p.Run(ctx, len(xTiles), func(w Worker, i int) error {
		xBlock, xErr := x.Load(xTiles[i], &w.First, w.Threads)
		yBlock, yErr := y.Load(yTiles[i], &w.Second, w.Threads)
		if xErr == nil && yErr == nil && xBlock.Rows > 0 {
			fn(w, xBlock, yBlock)
		}
		return cmp.Or(xErr, yErr)
	})
}

// EachRowBand calls fn on the same bands of rows, at least `height` high, of x and y.
func (p Pass) EachRowBand(ctx context.Context, x, y *Matrix, height int, fn func(w Worker, x, y Block)) error {
	height = p.Band(x.Source, x.Cols+y.Cols, height)
	return p.eachPair(ctx, x, x.RowTiles(height), y, y.RowTiles(height), fn)
}

// Sums holds a matrix for each worker to add to.
type Sums []linalg.Matrix

// NewSums returns zeros of that size for each worker.
func (p Pass) NewSums(rows, cols int) Sums {
	s := make(Sums, p.Workers)
	for i := range s {
		s[i] = linalg.NewMatrix(rows, cols)
	}
	return s
}

// Total adds the others to the first, and returns it.
func (s Sums) Total() linalg.Matrix {
	for _, part := range s[1:] {
		dense.Axpy(1, part.Data, s[0].Data)
	}
	return s[0]
}
