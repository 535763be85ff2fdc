package reduce

import (
	"context"
	"math"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// momentSource turns the moments of classes of rows into what training and scoring need. It is safe for concurrent use.
type momentSource interface {
	// training returns the moments of the fold's training rows, for the caller to overwrite.
	training(backend linalg.Backend, fold int) *data.Moments
	// own returns the moments of the fold's held-out rows.
	own(backend linalg.Backend, fold int) *data.Moments
	// merges bounds the additions that merging puts an entry through.
	merges() float64
	// complete readies held for scoring, given all the training rows' eigenvectors, as rows, which it may overwrite.
	complete(ctx context.Context, held *heldMoments, fold int, vectors linalg.Matrix) error
}

// sharedMoments keeps them as they are, so a fold can be made any number of times.
type sharedMoments struct {
	whole *Reduction
	// classes are those of the folds from first on.
	classes data.Classes
	first   int
	ofClass []*data.Moments
}

func (s sharedMoments) with(role data.Role, fold int) (parts []*data.Moments) {
	for _, class := range s.classes.With(role, fold-s.first) {
		parts = append(parts, s.ofClass[class])
	}
	return parts
}

func (s sharedMoments) merged(backend linalg.Backend, gram linalg.Matrix, parts []*data.Moments) *data.Moments {
	total := data.NewMomentsWith(s.whole.x, s.whole.y, gram)
	total.Merge(backend, parts...)
	return total
}

func (s sharedMoments) newGram() linalg.Matrix {
	return linalg.NewMatrix(s.whole.x.Cols, s.whole.x.Cols)
}

func (s sharedMoments) training(backend linalg.Backend, fold int) *data.Moments {
	return s.merged(backend, s.newGram(), s.with(data.Trains, fold))
}

func (s sharedMoments) own(backend linalg.Backend, fold int) *data.Moments {
	parts := s.with(data.HoldsOut, fold)
	if len(parts) == 1 && !parts[0].IsThin() {
		return parts[0]
	}
	return s.merged(backend, s.newGram(), parts)
}

// merges counts two for each class: its own products, and those for the difference of the means.
func (s sharedMoments) merges() float64 { return 2 * float64(len(s.ofClass)) }

func (s sharedMoments) complete(_ context.Context, held *heldMoments, _ int, vectors linalg.Matrix) error {
	held.gram = storedGram{held.backend, held.moments.Gram}
	held.training.readyForManyLifts(vectors)
	return nil
}

func (s sharedMoments) folds() int { return len(s.classes.Roles[0]) }

// scoresByRows reports whether the folds' Gram matrices are large, and larger than their held-out rows, which are quick to read
// again. There must also be a Gram matrix for each fold to take over.
func (s sharedMoments) scoresByRows() bool {
	const largeOrder = 512
	x, heldRows, grams := s.whole.x, 0, 0
	for fold := range s.folds() {
		for _, class := range s.classes.With(data.HoldsOut, fold) {
			heldRows += s.classes.Sizes[class]
		}
	}
	for _, m := range s.ofClass {
		if !m.IsThin() {
			grams++
		}
	}
	return x.Cols >= largeOrder && heldRows/s.folds() <= x.Cols && grams >= s.folds() && !x.ReadsBlocks()
}

// spentMoments holds at most one p×p matrix for each fold in place of two. The Gram matrix of a class is overwritten with
// that of a fold's training rows, and then with their eigenvectors. Those give way to the held-out rows in the core's
// coordinates. So each fold can be made only once.
type spentMoments struct {
	// sharedMoments has no Gram matrices. In their place sums has, for each fold, the sum of its training classes', until it is taken.
	sharedMoments
	sums   []linalg.Matrix
	splits data.Splits
}

// newSpentMoments takes the Gram matrices out of the moments.
func newSpentMoments(shared sharedMoments, splits data.Splits) *spentMoments {
	s := &spentMoments{sharedMoments: shared, splits: splits}
	terms := make([][]linalg.Matrix, s.folds())
	for i := range terms {
		for _, m := range s.with(data.Trains, s.first+i) {
			if !m.IsThin() {
				terms[i] = append(terms[i], m.Gram)
			}
		}
	}
	for _, m := range s.ofClass {
		if !m.IsThin() && len(s.sums) < len(terms) {
			s.sums = append(s.sums, m.Gram)
		}
		m.Gram = linalg.Matrix{}
	}
	sumTriangles(s.sums, terms)
	return s
}

// sumTriangles sets the upper triangle of each sum to that of its terms, which may be among the sums.
// It subtracts nothing, since one term may dwarf the rest.
func sumTriangles(sums []linalg.Matrix, terms [][]linalg.Matrix) {
	order := sums[0].Rows
	rows := linalg.NewMatrix(len(sums), order)
	for i := range order {
		for k := range sums {
			clear(rows.Row(k)[i:])
			for _, term := range terms[k] {
				dense.Axpy(1, term.Row(i)[i:], rows.Row(k)[i:])
			}
		}
		for k, sum := range sums {
			copy(sum.Row(i)[i:], rows.Row(k)[i:])
		}
	}
}

// training adds to the Gram matrix only the thin classes, and the terms for the differences of the means.
func (s *spentMoments) training(backend linalg.Backend, fold int) *data.Moments {
	gram := s.sums[fold-s.first]
	s.sums[fold-s.first] = linalg.Matrix{}
	return s.merged(backend, gram, s.with(data.Trains, fold))
}

func (s *spentMoments) own(backend linalg.Backend, fold int) *data.Moments {
	return s.merged(backend, linalg.Matrix{}, s.with(data.HoldsOut, fold))
}

func (s *spentMoments) complete(ctx context.Context, held *heldMoments, fold int, vectors linalg.Matrix) error {
	vectors = vectors.Top(len(held.training.Core.S))
	rows, err := s.centredRows(ctx, held.backend, fold, held.moments, vectors)
	if err != nil {
		return err
	}
	xApart := make([]float64, vectors.Rows)
	dense.MulVec(xApart, vectors, linalg.NoTrans, held.xApart)
	held.gram, held.xApart, held.inCore = impliedGram{held.backend, rows}, xApart, true
	held.cross = dense.Product(held.backend, vectors, linalg.NoTrans, held.cross, linalg.NoTrans)
	held.training.vectors, held.moments.Cross = linalg.Matrix{}, linalg.Matrix{}
	return nil
}

// centredRows returns the products of a fold's rows of X, about their own means, with the vectors.
func (s *spentMoments) centredRows(ctx context.Context, backend linalg.Backend, fold int, own *data.Moments, vectors linalg.Matrix) (linalg.Matrix, error) {
	_, held := s.splits.WeightsOf(fold)
	weights, err := data.NewWeights(held, s.splits.Rows)
	if err != nil {
		return linalg.Matrix{}, err
	}
	x, _ := s.whole.HeldOut(weights)
	x.KeepAllColumns()
	if !s.whole.spec.NoIntercept {
		// The means of all the rows may be so far from these that subtracting them would round the differences away.
		x.Shift, x.Mean = own.Shift[:x.Cols], make([]float64, x.Cols)
		for j, scale := range own.Scales()[:x.Cols] {
			if scale > 0 {
				x.Mean[j] = own.Mean[j] / scale
			}
		}
	}
	rows, err := timesVectors(ctx, backend, x, vectors)
	// Without an intercept the rows are not yet centred. They are on the scale of their own weights.
	ones := linalg.NewMatrix(rows.Rows, 1)
	for i := range ones.Data {
		ones.Data[i] = weights.Root(i) / math.Sqrt(weights.Total)
	}
	scale := math.Ldexp(1, weights.Exponent-s.whole.x.Weights.Exponent)
	backend.Mul(rows, -scale, ones, linalg.NoTrans, dense.Product(backend, ones, linalg.Trans, rows, linalg.NoTrans), linalg.NoTrans, scale)
	return rows, err
}

// timesVectors returns x·vectorsᵀ.
func timesVectors(ctx context.Context, backend linalg.Backend, x *data.Matrix, vectors linalg.Matrix) (linalg.Matrix, error) {
	out := linalg.NewMatrix(x.Weights.Count, vectors.Rows)
	if x.Sparse() == nil {
		var tiles []data.Tile
		for first := 0; first < out.Rows; first += data.TileDepth {
			tiles = append(tiles, x.WeightedRows(first, min(data.TileDepth, out.Rows-first)))
		}
		return out, data.InOrder(backend).Each(ctx, x, tiles, func(w data.Worker, b data.Block) {
			w.Backend.Mul(out.View(b.FirstRow, 0, b.Rows, out.Cols), 1, b.Matrix, linalg.NoTrans, vectors, linalg.Trans, 0)
		})
	}
	const panelWidth = 64
	var panel linalg.Matrix
	operator, err := x.NewOperator(ctx, backend)
	for first := 0; first < vectors.Rows && err == nil; first += panelWidth {
		panel.Resize(vectors.Cols, min(panelWidth, vectors.Rows-first))
		panel.CopyTransposed(vectors.View(first, 0, panel.Cols, panel.Rows))
		err = operator.Mul(ctx, out.View(0, first, out.Rows, panel.Cols), panel)
	}
	return out, err
}
