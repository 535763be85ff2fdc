package logistic

import (
	"context"
	"math"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file changes the rank, which descent on the factors cannot do.

// singular is the leading singular values of a matrix, and some of its vectors: left as columns, right as rows.
type singular struct {
	values      []float64
	left, right linalg.Matrix
}

// smallerGram returns the upper triangle of the smaller of mᵀm and mmᵀ.
func smallerGram(backend linalg.Backend, m linalg.Matrix) linalg.Matrix {
	gram := linalg.NewMatrix(min(m.Rows, m.Cols), min(m.Rows, m.Cols))
	backend.Gram(gram, 1, m, linalg.Op(m.Cols <= m.Rows), 0)
	return gram
}

// leading returns all the singular values, and the vectors of at most so many that exceed the floor.
func leading(backend linalg.Backend, m linalg.Matrix, floor float64, most int) (singular, error) {
	gram := smallerGram(backend, m)
	values := make([]float64, gram.Rows)
	vectors, err := backend.Eigen(gram, values, linalg.Wanted{Above: math.Inf(1), Extra: min(most, gram.Rows)})
	if err != nil {
		return singular{}, err
	}
	for i, square := range values {
		values[i] = math.Sqrt(max(square, 0))
	}
	const leastShare = 1e-6 // A smaller value's vectors are lost in the rounding of the squares.
	count := 0
	if len(values) > 0 {
		count = min(dense.CountAbove(values, max(floor, leastShare*values[0])), most)
	}
	found, inverses := singular{values: values}, dense.Reciprocals(values[:count])
	vectors = vectors.Top(count)
	if m.Cols <= m.Rows {
		found.left, found.right = dense.Product(backend, m, linalg.NoTrans, vectors, linalg.Trans), vectors
		dense.ScaleColumns(found.left, inverses)
	} else {
		found.left, found.right = vectors.Transposed(), dense.Product(backend, vectors, linalg.NoTrans, m, linalg.NoTrans)
		found.right.ScaleRows(inverses)
	}
	return found, nil
}

// pulls returns uᵀTv for each of the point's pairs of vectors, and uᵀT.
func (s *search) pulls(at point) (pulls []float64, alongLeft linalg.Matrix) {
	pulls, alongLeft = make([]float64, at.rank()), dense.Product(s.backend, at.left, linalg.Trans, s.t, linalg.NoTrans)
	for i := range pulls {
		pulls[i] = dense.Dot(alongLeft.Row(i), at.right.Row(i))
	}
	return pulls, alongLeft
}

// outsiders are directions of T beyond a point's own, with the squared norms of their scores.
type outsiders struct {
	singular
	squares []float64
}

func (o outsiders) between(first, end int) outsiders {
	count := end - first
	return outsiders{singular{o.values[first:end], o.left.View(0, first, o.left.Rows, count), o.right.View(first, 0, count, o.right.Cols)}, o.squares[first:end]}
}

// mostAdded lets the rank only double in a round, since far more directions pass λ at first than will stay.
func mostAdded(rank int) int { return max(rank, 8) }

// outside returns the outsiders that are to enter B, and those that come next. It overwrites T.
func (s *search) outside(ctx context.Context, at point, alongLeft linalg.Matrix) (entering, next outsiders, err error) {
	const nearShare = 0.6 // of λ; the factors are no slower to turn towards a lower one than towards any other
	s.backend.Mul(s.t, -1, at.left, linalg.NoTrans, alongLeft, linalg.NoTrans, 1)
	s.backend.Mul(s.t, -1, dense.Product(s.backend, s.t, linalg.NoTrans, at.right, linalg.Trans), linalg.NoTrans, at.right, linalg.NoTrans, 1)
	most := min(mostAdded(at.rank()), s.maxRank-at.rank())
	var all outsiders
	if all.singular, err = leading(s.backend, s.t, nearShare*s.lambda, most); err != nil {
		return entering, next, err
	}
	found := all.right.Rows
	s.panel.Resize(len(s.labels.rows), found)
	err = s.x.mul(ctx, s.panel, all.left)
	all.squares = columnSquares(s.panel)
	passing := dense.CountAbove(all.values[:found], s.lambda+s.x.productError*math.Sqrt(s.labels.onesWeight))
	return all.between(0, passing), all.between(passing, found), err
}

// columnSquares returns the squared norm of each column.
func columnSquares(m linalg.Matrix) []float64 {
	squares := make([]float64, m.Cols)
	for i := 0; i < m.Rows && m.Cols > 0; i++ {
		for k, entry := range m.Row(i) {
			squares[k] += entry * entry
		}
	}
	return squares
}

// stiffness estimates the objective's curvature along each pair of vectors, from the squared norms of their scores.
func (s *search) stiffness(scoreSquares []float64, right linalg.Matrix) []float64 {
	stiffness := make([]float64, len(scoreSquares))
	for k, squares := range scoreSquares {
		stiffness[k] = squares*weightedSquares(right.Row(k), s.curvature.mean) + s.ridge + leastCurvature
	}
	return stiffness
}

// staying lists the point's directions that a proximal step would not drop.
func (s *search) staying(at point, pulls, stiffness []float64) (kept []int) {
	for k, value := range at.values {
		if value+(pulls[k]-s.ridge*value-s.lambda)/stiffness[k] > 0 {
			kept = append(kept, k)
		}
	}
	return kept
}

// reshaped returns the point with the kept directions, and the entering ones at the size of a Newton step.
func (s *search) reshaped(at point, kept []int, entering outsiders) point {
	added := entering.right.Rows
	if len(kept) == at.rank() && added == 0 {
		return at
	}
	next := point{left: linalg.NewMatrix(at.left.Rows, len(kept)+added), right: linalg.NewMatrix(len(kept)+added, at.right.Cols), unpenalised: at.unpenalised}
	for i := 0; i < at.left.Rows && len(kept) > 0; i++ {
		from, to := at.left.Row(i), next.left.Row(i)
		for place, k := range kept {
			to[place] = from[k]
		}
	}
	for place, k := range kept {
		next.values = append(next.values, at.values[k])
		copy(next.right.Row(place), at.right.Row(k))
	}
	if added == 0 {
		return next
	}
	next.left.View(0, len(kept), at.left.Rows, added).Copy(entering.left)
	next.right.View(len(kept), 0, added, at.right.Cols).Copy(entering.right)
	const longestStep = 3 // in η, as a root mean square
	for k, stiffness := range s.stiffness(entering.squares, entering.right) {
		longest := longestStep * math.Sqrt(s.totalWeight*float64(len(s.labels.live))/entering.squares[k])
		next.values = append(next.values, min((entering.values[k]-s.lambda)/stiffness, longest))
	}
	return next
}
