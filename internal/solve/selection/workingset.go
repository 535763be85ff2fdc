package selection

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// workingSet is the problem on a few predictors. It is not changed once it is made.
//
// In Gram form it has G = XᵀX and C = XᵀY for their columns, and no step depends on n. Where those would be
// too large it is in block form: it has only blocks on G's diagonal, and multiplies by the data.
type workingSet struct {
	// ids ascend. Predictor g has the rows of A from starts[g] up to starts[g+1].
	ids, starts []int
	// weights multiply the penalties. Each curvature is the largest eigenvalue of a predictor's own block of G.
	weights, curvatures []float64
	// totals has each row's ‖C_j‖².
	totals []float64
	x, y   *operand
	// The whole of C is cross·basis. The basis has orthonormal rows, or none if it would be no smaller than the identity.
	gram, cross, basis linalg.Matrix
	blocks             []block
}

// block is the predictors from lo up to hi, in block form.
type block struct {
	lo, hi int
	x      *operand
	gram   linalg.Matrix
}

const (
	// mostGramColumns and mostCrossEntries limit the Gram form.
	mostGramColumns, mostCrossEntries = 1200, 1 << 23
	// Each block costs a few passes over the n fitted values, which for sparse X outweigh the products themselves.
	denseBlockColumns, sparseBlockColumns = 256, 1024
	adviseFewer                           = "take a larger sparsity, or select fewer predictors"
)

func (w *workingSet) size() int { return w.starts[len(w.ids)] }

func (w *workingSet) inGramForm() bool { return w.blocks == nil }

// responses is the number of rows of V.
func (w *workingSet) responses() int {
	if w.inGramForm() {
		return w.cross.Cols
	}
	return w.y.cols
}

// workingSetFor reuses the last one that was made, if that has the same predictors.
func (s *Solver) workingSetFor(ctx context.Context, ids []int, rank int) (*workingSet, error) {
	m, k := float64(len(s.predictors.columns(ids))), float64(s.y.cols)
	gramForm := m <= float64(s.mostGram) && m*k <= mostCrossEntries && s.memory.Holds(s.footprint(ids, rank, true))
	if last := s.lastSet.Load(); last != nil && slices.Equal(last.ids, ids) && last.inGramForm() == gramForm {
		return last, s.checkRoom(ids, rank, gramForm)
	}
	s.lastSet.Store(nil)
	w, err := s.newWorkingSet(ctx, ids, rank, gramForm)
	if err == nil {
		s.lastSet.Store(w)
	}
	return w, err
}

func (s *Solver) blockColumns() int {
	if s.x.IsSparse() {
		return min(sparseBlockColumns, s.mostGram)
	}
	return min(denseBlockColumns, s.mostGram)
}

// footprint is the bytes that a solve on those predictors takes.
func (s *Solver) footprint(ids []int, rank int, gramForm bool) float64 {
	const copiesOfColumns, copiesOfGram, copiesOfCross, copiesOfA, copiesOfTall, perNonzero = 3, 7, 4, 20, 6, 4
	x := s.x.Matrix()
	n, k, m, diagonal := float64(x.Rows), float64(s.y.cols), 0.0, 0.0
	for _, id := range ids {
		size := float64(s.predictors.size(id))
		m, diagonal = m+size, diagonal+size*(size+float64(s.blockColumns()))
	}
	columns, width := n*m, min(float64(rank), m, k)
	if x.Sparse() != nil {
		columns = min(perNonzero*min(columns, x.Entries()), columns+n)
	}
	products := 2 * diagonal
	if gramForm {
		products = copiesOfGram*m*m + copiesOfCross*m*k
	}
	return 8 * (copiesOfColumns*columns + products + width*(copiesOfA*m+copiesOfTall*(n+k)))
}

func (s *Solver) checkRoom(ids []int, rank int, gramForm bool) error {
	return s.memory.Check(s.footprint(ids, rank, gramForm), fmt.Sprintf("working on %d predictors at once", len(ids)), adviseFewer)
}

func (s *Solver) newWorkingSet(ctx context.Context, ids []int, rank int, gramForm bool) (*workingSet, error) {
	if err := s.checkRoom(ids, rank, gramForm); err != nil {
		return nil, err
	}
	w := &workingSet{ids: ids, starts: []int{0}, y: s.y}
	for g, id := range ids {
		w.starts, w.weights = append(w.starts, w.starts[g]+s.predictors.size(id)), append(w.weights, s.predictors.weight(id))
	}
	columns := s.predictors.columns(ids)
	for _, j := range columns {
		w.totals = append(w.totals, s.totals[j])
	}
	picked, err := s.x.Matrix().PickColumns(ctx, columns)
	if err != nil {
		return nil, err
	}
	if w.x, err = newOperand(ctx, picked, s.backend, s.memory); err != nil {
		return nil, err
	}
	if !gramForm {
		return w, w.formBlocks(ctx, picked, s.memory, s.blockColumns())
	}
	if w.gram, err = w.x.gram(ctx); err != nil {
		return nil, err
	}
	if w.cross, err = w.x.crossWith(ctx, w.y); err != nil {
		return nil, err
	}
	if 2*w.cross.Rows <= w.cross.Cols { // B's rows lie in the span of C's.
		w.cross, w.basis = orthonormalRows(s.backend, w.cross)
	}
	return w, w.addCurvatures(w.gram, 0, len(ids))
}

func (w *workingSet) formBlocks(ctx context.Context, picked *data.Matrix, memory data.Memory, width int) error {
	for lo := 0; lo < len(w.ids); {
		b := block{lo: lo, hi: w.endOfRun(lo, len(w.ids), width)}
		var columns []int
		for j := w.starts[b.lo]; j < w.starts[b.hi]; j++ {
			columns = append(columns, j)
		}
		part, err := picked.PickColumns(ctx, columns)
		if err != nil {
			return err
		}
		if b.x, err = newOperand(ctx, part, w.x.backend, memory); err != nil {
			return err
		}
		if b.gram, err = b.x.gram(ctx); err != nil {
			return err
		}
		if err := w.addCurvatures(b.gram, b.lo, b.hi); err != nil {
			return err
		}
		w.blocks, lo = append(w.blocks, b), b.hi
	}
	return nil
}

// endOfRun returns the end of the predictors from lo that have about `width` columns in all. It is at most limit.
func (w *workingSet) endOfRun(lo, limit, width int) int {
	hi := lo + 1
	for hi < limit && w.starts[hi+1]-w.starts[lo] <= width {
		hi++
	}
	return hi
}

// addCurvatures takes the block of G for the predictors from lo up to hi.
func (w *workingSet) addCurvatures(gram linalg.Matrix, lo, hi int) error {
	for g := lo; g < hi; g++ {
		first, size := w.starts[g]-w.starts[lo], w.starts[g+1]-w.starts[g]
		largest := gram.Row(first)[first]
		if size > 1 {
			values := make([]float64, size)
			if _, err := w.x.backend.Eigen(gram.View(first, first, size, size).Clone(), values, linalg.Wanted{Above: math.Inf(1)}); err != nil {
				return err
			}
			largest = values[0]
		}
		w.curvatures = append(w.curvatures, largest)
	}
	return nil
}

// crossTimes returns op(C)·in.
func (w *workingSet) crossTimes(ctx context.Context, op linalg.Op, in linalg.Matrix) (linalg.Matrix, error) {
	switch {
	case w.inGramForm():
		return dense.Product(w.x.backend, w.cross, op, in, linalg.NoTrans), nil
	case op == linalg.Trans:
		return throughSamples(ctx, w.y, w.x, in)
	}
	return throughSamples(ctx, w.x, w.y, in)
}

// gramTimes returns G·in.
func (w *workingSet) gramTimes(ctx context.Context, in linalg.Matrix) (linalg.Matrix, error) {
	if w.inGramForm() {
		return dense.Product(w.x.backend, w.gram, linalg.NoTrans, in, linalg.NoTrans), nil
	}
	return throughSamples(ctx, w.x, w.x, in)
}

// throughSamples returns leftᵀ·right·in.
func throughSamples(ctx context.Context, left, right *operand, in linalg.Matrix) (linalg.Matrix, error) {
	samples, err := right.times(ctx, linalg.NoTrans, in)
	if err != nil {
		return samples, err
	}
	return left.times(ctx, linalg.Trans, samples)
}
