package reduce

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// momentSource turns the moments of each fold's rows into what training and scoring need. It is safe for concurrent use.
type momentSource interface {
	// training returns the moments of all the other folds, for the caller to overwrite, or nil if it no longer can.
	training(backend linalg.Backend, fold int) *data.Moments
	// own returns the moments of the fold's own rows.
	own(fold int) *data.Moments
	// complete readies held for scoring, given all the training rows' eigenvectors, as rows, which it may overwrite.
	complete(ctx context.Context, held *heldMoments, fold int, vectors linalg.Matrix) error
}

// sharedMoments keeps them as they are, so a fold can be made any number of times.
type sharedMoments struct {
	whole  *Reduction
	ofFold []*data.Moments
}

func (s sharedMoments) training(backend linalg.Backend, fold int) *data.Moments {
	training := data.NewMoments(s.whole.x, s.whole.y)
	for i, m := range s.ofFold {
		if i != fold {
			training.Merge(backend, m)
		}
	}
	return training
}

func (s sharedMoments) own(fold int) *data.Moments { return s.ofFold[fold] }

func (s sharedMoments) complete(_ context.Context, held *heldMoments, fold int, vectors linalg.Matrix) error {
	held.gram = storedGram{held.backend, s.ofFold[fold].Gram}
	held.training.readyForManyLifts(vectors)
	return nil
}

// spentMoments holds at most one p×p matrix for each fold in place of two. The Gram matrix of a fold's own rows is
// overwritten with that of its training rows, and then with their eigenvectors. Those give way to the held-out rows
// in the core's coordinates.
type spentMoments struct {
	whole  *Reduction
	splits data.Splits
	// ofFold has no Gram matrices. In their place others has, for each fold, the sum of the others', until it is taken.
	ofFold []*data.Moments
	others []atomic.Pointer[linalg.Matrix]
	// completed counts the folds that are made. After the last, ofFold goes too.
	completed atomic.Int64
}

// scoresByRows reports whether the folds' Gram matrices are large, and larger than their rows, which are quick to read again.
func (r *Reduction) scoresByRows(folds int) bool {
	const largeOrder = 512
	return r.x.Cols >= largeOrder && r.x.Weights.Count/folds <= r.x.Cols && !r.x.ReadsBlocks()
}

// newSpentMoments takes the Gram matrices out of the moments.
func newSpentMoments(whole *Reduction, ofFold []*data.Moments, splits data.Splits) *spentMoments {
	s := &spentMoments{whole: whole, splits: splits, ofFold: ofFold, others: make([]atomic.Pointer[linalg.Matrix], len(ofFold))}
	grams := make([]linalg.Matrix, len(ofFold))
	for i, m := range ofFold {
		grams[i], m.Gram = m.Gram, linalg.Matrix{}
		s.others[i].Store(new(grams[i]))
	}
	sumOthers(grams)
	return s
}

// sumOthers replaces each upper triangle with the sum of the others. It subtracts nothing, since one may dwarf the rest.
func sumOthers(grams []linalg.Matrix) {
	order := grams[0].Rows
	// Row k of later is the sum over the matrices after k.
	later, earlier := linalg.NewMatrix(len(grams), order), make([]float64, order)
	for i := range order {
		for k := len(grams) - 2; k >= 0; k-- {
			copy(later.Row(k)[i:], later.Row(k + 1)[i:])
			dense.Axpy(1, grams[k+1].Row(i)[i:], later.Row(k)[i:])
		}
		clear(earlier)
		for k, gram := range grams {
			dense.Axpy(1, earlier[i:], later.Row(k)[i:])
			dense.Axpy(1, gram.Row(i)[i:], earlier[i:])
			copy(gram.Row(i)[i:], later.Row(k)[i:])
		}
		clear(later.Row(len(grams) - 1))
	}
}

func (s *spentMoments) training(backend linalg.Backend, fold int) *data.Moments {
	gram := s.others[fold].Swap(nil)
	if gram == nil {
		return nil
	}
	others := slices.Delete(slices.Clone(s.ofFold), fold, fold+1)
	training := *others[0]
	training.Shift, training.Mean, training.SquaresY = slices.Clone(training.Shift), slices.Clone(training.Mean), slices.Clone(training.SquaresY)
	training.Gram, training.Cross = *gram, training.Cross.Clone()
	for _, m := range others[1:] {
		training.Merge(backend, m) // To the Gram matrix, that adds only the term for the difference of the means.
	}
	return &training
}

func (s *spentMoments) own(fold int) *data.Moments { return new(*s.ofFold[fold]) }

func (s *spentMoments) complete(ctx context.Context, held *heldMoments, fold int, vectors linalg.Matrix) error {
	vectors = vectors.Top(len(held.training.Core.S))
	rows, err := s.centredRows(ctx, held.backend, fold, vectors)
	if err != nil {
		return err
	}
	xApart := make([]float64, vectors.Rows)
	dense.MulVec(xApart, vectors, linalg.NoTrans, held.xApart)
	held.gram, held.xApart, held.inCore = impliedGram{held.backend, rows}, xApart, true
	held.cross = dense.Product(held.backend, vectors, linalg.NoTrans, held.cross, linalg.NoTrans)
	held.training.vectors, held.moments.Cross = linalg.Matrix{}, linalg.Matrix{}
	if int(s.completed.Add(1)) == len(s.others) {
		s.ofFold = nil
	}
	return nil
}

// centredRows returns the products of a fold's rows of X, about their own means, with the vectors.
func (s *spentMoments) centredRows(ctx context.Context, backend linalg.Backend, fold int, vectors linalg.Matrix) (linalg.Matrix, error) {
	_, held := s.splits.WeightsOf(fold)
	weights, err := data.NewWeights(held, s.splits.Rows)
	if err != nil {
		return linalg.Matrix{}, err
	}
	x, _ := s.whole.HeldOut(weights)
	x.KeepAllColumns()
	rows, err := timesVectors(ctx, backend, x, vectors)
	// The rows were centred on the means of all rows, and are on the scale of their own weights.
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
