package logistic

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file changes the rank, which descent on the factors cannot do.

// point is a model on the solver's scale, with B = left·diag(values)·right. It is not changed once a solution has it.
type point struct {
	left, right linalg.Matrix
	values      []float64
	// unpenalised has a row for each covariate, and then for each level.
	unpenalised linalg.Matrix
}

func (p point) rank() int { return len(p.values) }

// predictorAt forms the point's η, with its scores in the given storage.
func (s *Solver) predictorAt(ctx context.Context, at point, scores *linalg.Matrix) (predictor, error) {
	coefficients := linalg.NewMatrix(at.rank()+at.unpenalised.Rows, s.labels.responses)
	for i, value := range at.values {
		floats.ScaleTo(coefficients.Row(i), value, at.right.Row(i))
	}
	copy(coefficients.Data[at.rank()*coefficients.Cols:], at.unpenalised.Data)
	scores.Resize(len(s.labels.rows), at.rank())
	return predictor{*scores, coefficients}, s.x.mul(ctx, *scores, at.left)
}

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
	if vectors = vectors.Top(count); count == 0 {
		return found, nil
	}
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

// outside returns the directions of T, beyond the point's own, that pass λ. It overwrites T.
func (s *search) outside(at point, alongLeft linalg.Matrix) (singular, error) {
	// Far more pass λ at first than will stay, so the rank may only double.
	const leastAdded = 8
	s.backend.Mul(s.t, -1, at.left, linalg.NoTrans, alongLeft, linalg.NoTrans, 1)
	s.backend.Mul(s.t, -1, dense.Product(s.backend, s.t, linalg.NoTrans, at.right, linalg.Trans), linalg.NoTrans, at.right, linalg.NoTrans, 1)
	return leading(s.backend, s.t, s.lambda+s.x.productError*math.Sqrt(s.labels.onesWeight), min(max(at.rank(), leastAdded), s.maxRank-at.rank()))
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
func (s *search) reshaped(ctx context.Context, at point, kept []int, entering singular) (point, error) {
	added := entering.right.Rows
	if len(kept) == at.rank() && added == 0 {
		return at, nil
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
		return next, nil
	}
	next.left.View(0, len(kept), at.left.Rows, added).Copy(entering.left)
	next.right.View(len(kept), 0, added, at.right.Cols).Copy(entering.right)
	s.panel.Resize(len(s.labels.rows), added)
	if err := s.x.mul(ctx, s.panel, entering.left); err != nil {
		return next, err
	}
	const longestStep = 3 // in η, as a root mean square
	squares := columnSquares(s.panel)
	for k, stiffness := range s.stiffness(squares, entering.right) {
		longest := longestStep * math.Sqrt(s.totalWeight*float64(len(s.labels.live))/squares[k])
		next.values = append(next.values, min((entering.values[k]-s.lambda)/stiffness, longest))
	}
	return next, nil
}
