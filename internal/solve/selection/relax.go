package selection

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// relax refits a solution's predictors with no sparsity penalty. That is reduced-rank regression with a ridge, in closed form.
func (s *Solver) relax(ctx context.Context, sol *Solution) (*Solution, error) {
	from := sol.selected
	if len(from.ids) == 0 {
		return sol, nil
	}
	w, err := s.newWorkingSet(ctx, from.ids, from.rank, true)
	if err != nil {
		return nil, err
	}
	root, null, err := inverseRoot(s.backend, w.gram, from.ridge)
	if err != nil {
		return nil, err
	}
	u, values, vt, err := dense.ThinSVD(s.backend, dense.Product(s.backend, root, linalg.NoTrans, w.cross, linalg.NoTrans))
	if err != nil {
		return nil, err
	}
	rank := min(from.rank, numericalRank(values))
	dense.ScaleColumns(u, values)
	f := fit{ids: from.ids, a: dense.Product(s.backend, root, linalg.Trans, leftColumns(u, rank), linalg.NoTrans), v: vt.Top(rank).Transposed()}
	// Where the columns are collinear, as a category's dummies are, the B of least norm is the one to report.
	s.backend.Mul(f.a, -1, null, linalg.Trans, dense.Product(s.backend, null, linalg.NoTrans, f.a, linalg.NoTrans), linalg.NoTrans, 1)
	if w.basis.Rows > 0 {
		f.v = dense.Product(s.backend, w.basis, linalg.Trans, f.v, linalg.NoTrans)
	}
	along, errY := s.y.times(ctx, linalg.NoTrans, f.v)
	residual, errX := w.x.times(ctx, linalg.NoTrans, f.a)
	floats.Sub(residual.Data, along.Data)
	const nearlyAll = 1 - 1e-4
	outside, err := s.outsideSquares(ctx, nil, f.v, along, along.SumSquares() > nearlyAll*s.squaresY)
	if err := cmp.Or(errY, errX, err); err != nil {
		return nil, err
	}
	v := from.verdict
	v.squaresR = outside + residual.SumSquares()
	v.objective = (v.squaresR + from.ridge*f.a.SumSquares()) / 2
	relaxed, err := s.newSolution(from, f, v)
	if err == nil {
		relaxed.selection.Sparsity = sol.selection.Sparsity
	}
	return relaxed, err
}

// inverseRoot returns W such that WᵀW inverts G + αI on its range, and orthonormal rows that span the rest. It scales G
// to a unit diagonal first, so that a column in small units does not pass for rounding.
func inverseRoot(backend linalg.Backend, gram linalg.Matrix, ridge float64) (root, null linalg.Matrix, err error) {
	scaled, scales, values := gram.Clone(), make([]float64, gram.Rows), make([]float64, gram.Rows)
	for j := range scales {
		scaled.Row(j)[j] += ridge
		if scales[j] = 1; scaled.Row(j)[j] > 0 {
			scales[j] = 1 / math.Sqrt(scaled.Row(j)[j])
		}
	}
	scaled.ScaleRows(scales)
	dense.ScaleColumns(scaled, scales)
	vectors, err := backend.Eigen(scaled, values, linalg.Wanted{Above: math.Inf(1), Extra: gram.Rows})
	if err != nil {
		return root, null, err
	}
	const rounding = 1e-13
	kept := dense.CountAbove(values, rounding*values[0])
	dense.ScaleColumns(vectors, scales)
	for i, value := range values[:kept] {
		floats.Scale(1/math.Sqrt(value), vectors.Row(i))
	}
	if null = linalg.NewMatrix(0, gram.Rows); kept < gram.Rows {
		_, null = orthonormalRows(backend, rowRange(vectors, kept, gram.Rows))
	}
	return vectors.Top(kept), null, nil
}
