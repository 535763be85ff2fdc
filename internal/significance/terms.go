package significance

import (
	"context"
	"slices"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// Term is the test of some predictors, given all the others.
type Term struct {
	DF                  int
	Variance, F, PValue float64
}

// testTerm permutes the residuals of the regression on the other columns.
func (l leastSquares) testTerm(ctx context.Context, name string, columns []int) (Term, error) {
	others := l.coordinates.Clone()
	for j := range others.Cols {
		if slices.Contains(columns, l.x.Live.At(j)) {
			for i := range others.Rows {
				others.Row(i)[j] = 0
			}
		}
	}
	// There are at least as many columns as coordinates, so u is square, and its last columns span what only the term reaches.
	u, values, _, err := dense.ThinSVD(l.backend, others)
	if err != nil {
		return Term{}, err
	}
	rank, directions := dense.CountAbove(values, collinear), u.Transposed()
	if rank == directions.Rows {
		return Term{PValue: 1}, ctx.Err()
	}
	own := directions.View(rank, 0, directions.Rows-rank, directions.Cols)

	byOthers, byTerm, residuals := l.fitted.Clone(), linalg.Matrix{}, l.responses.Clone()
	removeSpan(l.backend, byOthers, own, &byTerm)
	l.backend.Mul(residuals, -1, l.basis, linalg.Trans, byOthers, linalg.NoTrans, 1)
	squares := byTerm.SumSquares()
	pValue, err := l.test(ctx, name, residuals, squares, func(w *worker, cross linalg.Matrix, bound float64) bool {
		w.scratch.Resize(own.Rows, cross.Cols)
		w.backend.Mul(w.scratch, 1, own, linalg.NoTrans, cross, linalg.NoTrans, 0)
		return w.scratch.SumSquares() >= bound
	})
	return Term{DF: own.Rows, Variance: l.variance(squares), F: l.f(squares, own.Rows), PValue: pValue}, err
}
