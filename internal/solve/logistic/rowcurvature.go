package logistic

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// curvatureByColumn sets out, for each column of a sparse X and each right vector, to the loss's mean curvature along
// that vector in the rows where the column is not 0. A telling word is in rows that are surer than most.
func (s *search) curvatureByColumn(ctx context.Context, out linalg.Matrix, eta predictor) error {
	rank := eta.scores.Cols
	right := eta.coefficients.Top(rank).Transposed()
	squares := right.Clone()
	floats.Mul(squares.Data, squares.Data)
	s.panel.Resize(len(s.labels.rows), rank)
	err := s.sweep(ctx, eta, s.parts(0), func(_ int, t *tile) {
		s.family.Probabilities(t.values, t.byRow)
		t.scratch.Resize(len(t.rows), rank)
		if s.labels.multinomial {
			t.backend.Mul(t.scratch, 1, t.values, linalg.NoTrans, right, linalg.NoTrans, 0)
			floats.Mul(t.scratch.Data, t.scratch.Data)
		} else {
			clear(t.scratch.Data)
			for i, m := range t.values.Data {
				t.values.Data[i] = m * (1 - m)
			}
		}
		t.backend.Mul(t.scratch, 1, t.values, linalg.NoTrans, squares, linalg.NoTrans, -1)
		t.scatter(s.panel, t.scratch, 1)
	})
	x, _ := s.prepared.Matrices()
	totals := make([]float64, out.Rows)
	clear(out.Data)
	for i := range x.Weights.Count {
		columns, values := x.Sparse().Row(x.Weights.At(i))
		for k, j := range columns {
			size := math.Abs(values[k]) * x.Weights.Root(i)
			totals[j] += size * x.Weights.Root(i)
			dense.Axpy(size, s.panel.Row(i), out.Row(int(j)))
		}
	}
	for j, total := range totals {
		for k, sum := range out.Row(j) {
			if out.Row(j)[k] = 0; sum > 0 && total > 0 {
				out.Row(j)[k] = sum / total
			}
		}
	}
	return err
}
