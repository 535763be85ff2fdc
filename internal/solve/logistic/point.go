package logistic

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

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

// newPoint takes the SVD of B = UVᵀ, up to that rank. The coefficients are Vᵀ and then the unpenalised terms.
func (s *Solver) newPoint(u, coefficients linalg.Matrix, mostRank int) (point, error) {
	const leastShare = 1e-14
	q := coefficients.Cols
	at := point{left: linalg.NewMatrix(u.Rows, 0), right: linalg.NewMatrix(0, q), unpenalised: asMatrix(coefficients.Data[u.Cols*q:], q).Clone()}
	if u.Cols == 0 {
		return at, nil
	}
	// With the eigenvectors E and eigenvalues D² of UᵀU, B = (U·E·D⁻¹)·(D·Eᵀ·Vᵀ).
	squares := make([]float64, u.Cols)
	vectors, err := s.backend.Eigen(gramOf(s.backend, u, linalg.Trans), squares, linalg.Wanted{Extra: u.Cols})
	if err != nil || squares[0] <= 0 {
		return at, err
	}
	norms := squares[:dense.CountAbove(squares, leastShare*squares[0])]
	for i := range norms {
		norms[i] = math.Sqrt(norms[i])
	}
	vectors = vectors.Top(len(norms))
	rest := dense.Product(s.backend, vectors, linalg.NoTrans, coefficients.Top(u.Cols), linalg.NoTrans)
	rest.ScaleRows(norms)
	s.labels.centre(rest)
	mix, values, right, err := dense.ThinSVD(s.backend, rest)
	if err != nil {
		return at, err
	}
	rank := min(dense.CountAbove(values, leastShare*values[0]), mostRank)
	vectors.ScaleRows(dense.Reciprocals(norms))
	mix = dense.Product(s.backend, vectors, linalg.Trans, mix.View(0, 0, mix.Rows, rank), linalg.NoTrans)
	at.left, at.values, at.right = dense.Product(s.backend, u, linalg.NoTrans, mix, linalg.NoTrans), values[:rank], right.Top(rank)
	s.labels.centre(at.right)
	return at, nil
}

// extrapolated returns last + reach·(last − before), cut to the rank of last.
func (s *Solver) extrapolated(last, before point, reach float64) (point, error) {
	rank, q := last.rank()+before.rank(), s.labels.responses
	u, coefficients := linalg.NewMatrix(last.left.Rows, rank), linalg.NewMatrix(rank+last.unpenalised.Rows, q)
	add := func(at point, first int, weight float64) {
		u.View(0, first, u.Rows, at.rank()).Copy(at.left)
		for k, value := range at.values {
			floats.ScaleTo(coefficients.Row(first+k), weight*value, at.right.Row(k))
		}
		dense.Axpy(weight, at.unpenalised.Data, coefficients.Data[rank*q:])
	}
	add(last, 0, 1+reach)
	add(before, last.rank(), -reach)
	at, err := s.newPoint(u, coefficients, last.rank())
	if err == nil { // The two sets of vectors are nearly the same, which costs digits.
		at.left = polished(s.backend, at.left)
	}
	return at, err
}
