package significance

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// Nuclear tests with the statistic σ₁(XᵀY)/‖Y‖, which serves at any number of predictors.
//
// With XᵀY = UDVᵀ, axis k + 1 is tested on X less its part along U's first k columns, and Y less its part along V's.
// It would not do only to add the scores XU to the covariates. They are not the fitted values, so some of the first
// axis's signal would stay in Y, and pass for a second axis.
func Nuclear(ctx context.Context, prepared *reduce.Prepared, plan Plan) (Result, error) {
	s, err := newStudy(ctx, prepared, plan)
	if err != nil {
		return Result{}, err
	}
	f, err := s.cheapestFactor(ctx)
	if err != nil {
		return Result{}, err
	}
	if err := s.claim(4*float64(f.width)*float64(s.responses.Cols), "the SVD of XᵀY", "test fewer responses or fewer predictors"); err != nil {
		return Result{}, err
	}
	cross := linalg.NewMatrix(f.width, s.responses.Cols)
	if err := f.cross(ctx, s.backend, cross, s.responses); err != nil {
		return Result{}, err
	}
	found, err := s.findAxes(cross, dense.Norm(cross))
	if err != nil {
		return Result{}, err
	}
	result := Result{PValue: 1, Axes: len(found.values)}
	h := hypothesis{factor: f, residuals: s.responses, nuisance: s.nuisance}
	err = s.testAxes(&result, func(axis int) (statistic, pValue float64, err error) {
		if axis > 0 {
			if err := s.removeAxis(ctx, &h, found.left.Row(axis-1), found.right.Row(axis-1)); err != nil {
				return 0, 0, err
			}
		}
		statistic = found.values[axis] / dense.Norm(h.residuals)
		h.name = axisName(axis)
		h.isExtreme = func(w *worker, cross linalg.Matrix, squares float64) bool {
			removeSpan(w.backend, cross, found.left.Top(axis), &w.scratch)
			return w.reaches(cross, tie*statistic*statistic*squares)
		}
		pValue, err = s.pValue(ctx, h)
		return math.Ldexp(statistic, s.x.Exponent), pValue, err
	})
	if err == nil && result.Axes > 0 {
		result.Statistic, result.PValue, result.LambdaMax = result.Statistics[0], result.PValues[0], s.lambdaMax(found.values[0])
	}
	return result, err
}

// removeAxis takes an axis out of the residuals. They are then orthogonal to its score, so that joins the nuisance.
func (s *study) removeAxis(ctx context.Context, h *hypothesis, left, right []float64) error {
	along := dense.Product(s.backend, h.residuals, linalg.NoTrans, asRow(right), linalg.Trans)
	s.backend.Mul(h.residuals, -1, along, linalg.NoTrans, asRow(right), linalg.NoTrans, 1)
	score, err := h.factor.score(ctx, s.rows(), left)
	if err != nil {
		return err
	}
	for range 2 { // The second pass removes the rounding of the first.
		removeSpan(s.backend, score, h.nuisance, &along)
	}
	floats.Scale(1/dense.Norm(score), score.Data)
	grown := linalg.NewMatrix(h.nuisance.Rows+1, s.rows())
	grown.Top(h.nuisance.Rows).Copy(h.nuisance)
	copy(grown.Row(h.nuisance.Rows), score.Data)
	h.nuisance = grown
	return nil
}
