package significance

import (
	"context"
	"math"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file runs the permutations of one test. A batch of them lies side by side, and shares one product with X's factor.

// tie makes a statistic that differs from the data's only by rounding count as equal to it.
const tie = 1 - 1e-8

// hypothesis is one test.
type hypothesis struct {
	name   string
	factor factor
	// residuals is Y less all that the null hypothesis allows.
	residuals linalg.Matrix
	// nuisance has the orthonormal rows that each permuted Y is cleared of again.
	nuisance linalg.Matrix
	// isExtreme reports whether a permuted Y has a statistic as large as the data's. It is given FᵀY, which it may
	// overwrite, and the squares of the cleared Y.
	isExtreme func(w *worker, cross linalg.Matrix, squares float64) bool
}

// worker is one goroutine's storage.
type worker struct {
	backend                              linalg.Backend
	order                                []int
	permuted, cross, onNuisance, scratch linalg.Matrix
}

// batchSize depends on the sizes alone, so that each permutation is rounded alike on any number of threads.
func (h hypothesis) batchSize() int {
	columns, entries := 256, 1<<21
	if h.factor.streamed {
		columns, entries = 4096, 1<<23 // Each batch is a pass over the file.
	}
	return max(min(columns, entries/max(h.residuals.Rows, h.factor.width))/h.residuals.Cols, 1)
}

// pValue returns (1 + the permutations that are as extreme as the data)/(1 + their number).
func (s *study) pValue(ctx context.Context, h hypothesis) (float64, error) {
	total, columns := s.Permutations.Count, h.residuals.Cols
	size := min(h.batchSize(), total)
	// The products' own work space is about as large again as their operands.
	bytes := 8 * 2 * float64(size*columns) * float64(s.rows()+h.factor.width+h.nuisance.Rows+columns)
	if err := s.memory.Check(bytes, "a batch of permutations", "test fewer responses or fewer rows"); err != nil {
		return 0, err
	}
	backend := s.backend.ForWork(0)
	_, workers := backend.Split(backend.Threads())
	for workers > 1 && !s.memory.Holds(float64(workers)*bytes) {
		workers--
	}
	backend, _ = backend.Split(math.MaxInt)

	var next atomic.Int64
	var mutex sync.Mutex
	done, extreme, squares := 0, 0, h.residuals.SumSquares()
	record := func(count, found int) {
		mutex.Lock()
		defer mutex.Unlock()
		if done, extreme = done+count, extreme+found; s.Progress != nil {
			s.Progress(h.name, done, total)
		}
	}
	group, ctx := errgroup.WithContext(ctx)
	work := func() error {
		w := &worker{backend: backend, order: make([]int, s.rows())}
		for ctx.Err() == nil {
			first := int(next.Add(int64(size))) - size
			if first >= total {
				return nil
			}
			count := min(size, total-first)
			if err := s.multiplyBatch(ctx, w, h, first, count); err != nil {
				return err
			}
			record(count, w.countExtreme(h, count, squares))
		}
		return ctx.Err()
	}
	for range workers {
		group.Go(func() error { return dense.Guarded(work) })
	}
	err := group.Wait()
	return (1 + float64(extreme)) / (1 + float64(total)), err
}

// multiplyBatch sets the worker's products for some consecutive permutations.
func (s *study) multiplyBatch(ctx context.Context, w *worker, h hypothesis, first, count int) error {
	columns := h.residuals.Cols
	w.permuted.Resize(s.rows(), count*columns)
	for k := range count {
		s.Permutations.Fill(w.order, first+k)
		for i, row := range w.order {
			copy(w.permuted.Row(i)[k*columns:], h.residuals.Row(row))
		}
	}
	w.onNuisance.Resize(h.nuisance.Rows, count*columns)
	w.backend.Mul(w.onNuisance, 1, h.nuisance, linalg.NoTrans, w.permuted, linalg.NoTrans, 0)
	w.cross.Resize(h.factor.width, count*columns)
	return h.factor.cross(ctx, w.backend, w.cross, w.permuted)
}

// countExtreme judges the batch that was just multiplied. Squares are those of the residuals.
func (w *worker) countExtreme(h hypothesis, count int, squares float64) (extreme int) {
	// The subtractions from squares can cancel, and the doubt goes to the null hypothesis.
	const rounding = 64 * dense.Epsilon
	columns := h.residuals.Cols
	for k := range count {
		cleared := squares*(1-rounding) - w.onNuisance.View(0, k*columns, w.onNuisance.Rows, columns).SumSquares()
		if h.isExtreme(w, w.cross.View(0, k*columns, w.cross.Rows, columns), cleared) {
			extreme++
		}
	}
	return extreme
}

// reaches reports whether σ₁(m)² ≥ bound. That is so unless bound·I − mᵀm has a Cholesky factor, which costs far less than σ₁.
func (w *worker) reaches(m linalg.Matrix, bound float64) bool {
	order, op := m.Rows, linalg.NoTrans
	if m.Cols < m.Rows {
		order, op = m.Cols, linalg.Trans
	}
	w.scratch.Resize(order, order)
	w.backend.Gram(w.scratch, -1, m, op, 0)
	// ‖mᵀm‖_F is at least σ₁², and settles most permutations where the signal is clear.
	squares := 0.0
	for i := range order {
		row := w.scratch.Row(i)[i:]
		squares += 2*dense.Dot(row, row) - row[0]*row[0]
		row[0] += bound
	}
	return math.Sqrt(squares) >= bound && !w.backend.Cholesky(w.scratch)
}
