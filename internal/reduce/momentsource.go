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
	heldOut(ctx context.Context, backend linalg.Backend, fold int) (*data.Moments, heldGram, error)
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

func (s sharedMoments) heldOut(_ context.Context, backend linalg.Backend, fold int) (*data.Moments, heldGram, error) {
	return s.ofFold[fold], storedGram{backend, s.ofFold[fold].Gram}, nil
}

// spentMoments holds one p×p matrix for each fold in place of two. The Gram matrix of a fold's own rows
// is overwritten with that of its training rows, and then with their eigenvectors. It is scored on the rows themselves.
type spentMoments struct {
	whole  *Reduction
	splits data.Splits
	// ofFold has no Gram matrices. They leave their columns' norms, and for each fold the sum of the others', until it is taken.
	ofFold []*data.Moments
	norms  [][]float64
	others []atomic.Pointer[linalg.Matrix]
}

// scoresByRows reports whether the folds' Gram matrices are large, and a product with a fold's rows is about as quick as one with them.
func (r *Reduction) scoresByRows(folds int) bool {
	const largeOrder = 512
	p, flops := float64(r.x.Cols), 2*r.x.Entries()
	if r.x.Sparse() != nil {
		flops = data.SparseProductCost * r.x.Entries()
	}
	return p >= largeOrder && !r.x.ReadsBlocks() && flops/float64(folds) <= 2*p*p
}

// newSpentMoments takes the Gram matrices out of the moments.
func newSpentMoments(whole *Reduction, ofFold []*data.Moments, splits data.Splits) *spentMoments {
	s := &spentMoments{whole: whole, splits: splits, ofFold: ofFold, others: make([]atomic.Pointer[linalg.Matrix], len(ofFold))}
	grams := make([]linalg.Matrix, len(ofFold))
	for i, m := range ofFold {
		grams[i], m.Gram = m.Gram, linalg.Matrix{}
		s.norms = append(s.norms, storedGram{upper: grams[i]}.columnNorms())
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

func (s *spentMoments) heldOut(ctx context.Context, backend linalg.Backend, fold int) (*data.Moments, heldGram, error) {
	_, held := s.splits.WeightsOf(fold)
	weights, err := data.NewWeights(held, s.splits.Rows)
	if err != nil {
		return nil, nil, err
	}
	x, _ := s.whole.HeldOut(weights)
	g := impliedGram{backend: backend, exponent: weights.Exponent - s.whole.x.Weights.Exponent, norms: s.norms[fold]}
	for i := range weights.Count {
		g.ones = append(g.ones, weights.Root(i)/math.Sqrt(weights.Total))
	}
	g.x, err = x.NewOperator(ctx, backend)
	return s.ofFold[fold], g, err
}
