package newton

import (
	"context"
	"sync"
	"sync/atomic"
	"weak"

	"github.com/nmlr-go/nmlr/linalg"
)

// workspace is what a call in float32 needs, besides the copies of the data.
type workspace struct {
	strips []strip
	panels []float32
}

// spareWorkspace keeps a workspace only until the collector next runs, so that idle solvers, such as folds', cost nothing.
type spareWorkspace struct {
	mutex sync.Mutex
	last  weak.Pointer[workspace]
}

func (s *spareWorkspace) borrow() *workspace {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	w := s.last.Value()
	if s.last = (weak.Pointer[workspace]{}); w == nil {
		return new(workspace)
	}
	return w
}

func (s *spareWorkspace) giveBack(w *workspace) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.last = weak.Make(w)
}

func resized[T lanes | float32](old []T, n int) []T {
	if cap(old) < n {
		return onHugePages[T](n)
	}
	return old[:n]
}

// call is what the strips of one block share.
type call struct {
	kernel
	Systems
	block    linalg.Matrix
	diagonal []float64
	x        *predictors32
	// y and panels, which hold V, are set only with Coupling.
	y      *responses32
	panels []float32
	// turns has room for as many strips as may work at once.
	turns chan struct{}
}

// solveInFloat32 cuts the block into strips, and gives each to one thread. The cuts do not depend on the threads.
func (s *Solver) solveInFloat32(ctx context.Context, block linalg.Matrix, systems Systems) (err error) {
	// The kernels cannot check their own bounds.
	if v := systems.V; block.Rows != s.pair.X.Cols || len(s.diagonal) != block.Rows || (systems.Coupling != nil && v.Cols > 0 && v.Rows != s.pair.Y.Cols) {
		panic("newton: shapes of the systems do not fit")
	}
	threads, w := s.backend.Threads(), s.spare.borrow()
	defer s.spare.giveBack(w)
	c := &call{kernel: s.kernel, Systems: systems, block: block, diagonal: s.diagonal, turns: make(chan struct{}, threads)}
	within := limits{threads: threads, entriesCopied: s.entriesCopied}
	c.x, err = s.x.Get(ctx, func() (*predictors32, error) { return newPredictors32(ctx, s.pair.X.Stored(), s.diagonal, within) })
	if err != nil {
		return err
	}
	if systems.Coupling != nil {
		c.y, err = s.y.Get(ctx, func() (*responses32, error) { return newResponses32(ctx, s.pair.Y, c.x.samplePlaces, within) })
		if err != nil {
			return err
		}
		if v := systems.V; v.Cols > 0 {
			w.panels = resized(w.panels, inWholePanels(v.Rows)*v.Cols)
			c.panels = w.panels
			packPanels(c.panels, v, c.y.columnAt, threads)
		}
	}
	strips := stripsOf(block.Cols)
	workers := min(strips, threads)
	if strips%workers != 0 {
		// They then take turns step by step, and no thread waits for a last strip.
		workers++
	}
	for len(w.strips) < workers {
		w.strips = append(w.strips, strip{})
	}
	var group sync.WaitGroup
	var taken atomic.Int64
	for i := range workers {
		group.Go(func() {
			for next := int(taken.Add(1)) - 1; next < strips && ctx.Err() == nil; next = int(taken.Add(1)) - 1 {
				w.strips[i].solve(ctx, c, next*stripWidth)
			}
		})
	}
	group.Wait()
	return ctx.Err()
}

func stripsOf(width int) int { return (width + stripWidth - 1) / stripWidth }

func inWholePanels(rows int) int { return (rows + panelRows - 1) / panelRows * panelRows }
