package significance

import (
	"context"
	"fmt"
	"math"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file has the tests of redundancy analysis, which is reduced-rank regression, as in vegan's anova.cca
// (Legendre, Oksanen and ter Braak 2011). X's factor is an orthonormal basis, so ‖FᵀY‖² is what least squares explains.

// Redundancy is an analysis of variance, and its tests.
type Redundancy struct {
	Result
	DF, ResidualDF int
	// FByAxis and Variances have an entry for every axis, tested or not.
	FByAxis, Variances []float64
	// Variance divides Y's, and Adjusted divides 1.
	Variance, Adjusted Partition
	Terms              []Term
}

// Partition divides a total. The Covariates' part includes what they share with the predictors, unless Shared is set.
type Partition struct{ Predictors, Shared, Covariates, Residual float64 }

const useNuclear = "use the method nuclear, which works at any number of predictors"

// collinear is the singular value, for columns of norm 1, under which a direction is dropped. It is the tolerance of R's qr.
const collinear = 1e-7

// leastSquares is the regression of the responses on all of X.
type leastSquares struct {
	*study
	// basis spans the cleared X, as rows. Column j of coordinates is live column j of X on that basis, up to its scale.
	basis, coordinates linalg.Matrix
	// fitted is basis·responses.
	fitted     linalg.Matrix
	residual   float64
	residualDF int
}

// ReducedRank tests with the F statistic. Each term is a list of X's columns, and is tested given all the others.
func ReducedRank(ctx context.Context, prepared *reduce.Prepared, plan Plan, terms [][]int) (Redundancy, error) {
	s, err := newStudy(ctx, prepared, plan)
	if err != nil {
		return Redundancy{}, err
	}
	l, err := s.regress(ctx)
	if err != nil {
		return Redundancy{}, err
	}
	r := Redundancy{DF: l.basis.Rows, ResidualDF: l.residualDF}
	if r.Variance, r.Adjusted, err = l.partition(ctx, prepared); err != nil {
		return r, err
	}
	if r.LambdaMax, err = l.findLambdaMax(ctx); err != nil {
		return r, err
	}
	explained := l.fitted.SumSquares()
	r.Statistic = l.f(explained, r.DF)
	r.PValue, err = l.test(ctx, "the model", s.responses, explained, func(_ *worker, cross linalg.Matrix, bound float64) bool {
		return cross.SumSquares() >= bound
	})
	if err != nil {
		return r, err
	}
	if err := l.testEachAxis(ctx, &r); err != nil {
		return r, err
	}
	r.Terms = make([]Term, len(terms))
	for i := 0; i < len(terms) && err == nil; i++ {
		r.Terms[i], err = l.testTerm(ctx, fmt.Sprintf("term %d of %d", i+1, len(terms)), terms[i])
	}
	return r, err
}

func (s *study) regress(ctx context.Context) (l leastSquares, err error) {
	// X is held, transposed and factorised, and with covariates that is done again for the partition.
	const copies = 6
	l.study = s
	if err := s.claim(copies*float64(s.rows())*float64(s.x.Live.Count), "the F test, which holds X dense,", useNuclear); err != nil {
		return l, err
	}
	if l.basis, l.coordinates, err = s.orthonormalBasis(ctx, s.x); err != nil {
		return l, err
	}
	switch l.residualDF = s.rows() - s.nuisanceRank - l.basis.Rows; {
	case l.basis.Rows == 0:
		return l, errNothingInX
	case l.residualDF < 1:
		return l, fmt.Errorf("%w: %d predictors fit any Y of %d rows exactly, which leaves the F test no residual; %s", data.ErrShape, s.x.Cols, s.rows(), useNuclear)
	}
	residuals := s.responses.Clone()
	removeSpan(s.backend, residuals, l.basis, &l.fitted)
	if l.residual = residuals.SumSquares(); l.residual <= collinear*collinear*s.responses.SumSquares() {
		return l, fmt.Errorf("%w: X fits Y exactly, which leaves the F test no residual; check that Y is not among the predictors", data.ErrArgument)
	}
	return l, nil
}

// orthonormalBasis scales each column by its norm before the covariates were taken out, so that the rank does not
// depend on the units, and a column that they explain is dropped.
func (s *study) orthonormalBasis(ctx context.Context, x *data.Matrix) (basis, coordinates linalg.Matrix, err error) {
	squares, err := x.ColumnSquares(ctx, s.backend.Threads())
	if err != nil {
		return basis, coordinates, err
	}
	whole, err := x.Copy(ctx, data.NewPass(s.backend, x.Entries(), 0))
	if err != nil {
		return basis, coordinates, err
	}
	scales := make([]float64, whole.Cols)
	for j := range scales {
		if scales[j] = 1 / math.Sqrt(squares[x.Live.At(j)]); !dense.IsFinite(scales[j]) {
			return basis, coordinates, fmt.Errorf("%w: column %d of X (counting from 0) is too small beside the others; rescale it", data.ErrNotFinite, x.Live.At(j))
		}
	}
	dense.ScaleColumns(whole, scales)
	u, values, vt, err := dense.ThinSVD(s.backend, whole)
	if err != nil {
		return basis, coordinates, err
	}
	rank := dense.CountAbove(values, collinear)
	coordinates = vt.Top(rank)
	coordinates.ScaleRows(values[:rank])
	return u.Transposed().Top(rank), coordinates, ctx.Err()
}

func (l leastSquares) findLambdaMax(ctx context.Context) (float64, error) {
	cross, err := l.x.Premultiply(ctx, data.NewPass(l.backend, l.x.Entries(), 0), l.responses.Transposed())
	if err != nil {
		return 0, err
	}
	values := make([]float64, min(cross.Rows, cross.Cols))
	err = l.backend.SVD(cross, values, linalg.Matrix{}, linalg.Matrix{})
	return l.lambdaMax(values[0]), err
}

func (l leastSquares) f(squares float64, df int) float64 {
	return squares / float64(df) / (l.residual / float64(l.residualDF))
}

// variance turns a sum of squares into a variance in the problem's units, with any weights scaled to a mean of 1.
func (l leastSquares) variance(squares float64) float64 {
	n, weights := float64(l.rows()), l.y.Weights
	return math.Ldexp(squares*n/weights.Total/(n-1), 2*(l.y.Exponent-weights.Exponent))
}

// test returns the p-value of some squares that X explains, over the residual ones. Reaches says whether
// those of a permutation are at least a bound.
func (l leastSquares) test(ctx context.Context, name string, residuals linalg.Matrix, squares float64, reaches func(w *worker, cross linalg.Matrix, bound float64) bool) (float64, error) {
	ratio := tie * squares / l.residual
	return l.pValue(ctx, hypothesis{
		name: name, factor: denseFactor(l.basis), residuals: residuals, nuisance: l.nuisance,
		isExtreme: func(w *worker, cross linalg.Matrix, cleared float64) bool {
			return reaches(w, cross, ratio*(cleared-cross.SumSquares()))
		},
	})
}

// testEachAxis tests an axis with the scores of those before it as further covariates.
func (l leastSquares) testEachAxis(ctx context.Context, r *Redundancy) error {
	found, err := l.findAxes(l.fitted.Clone(), dense.Norm(l.responses))
	if err != nil {
		return err
	}
	r.Axes = len(found.values)
	for _, value := range found.values {
		r.FByAxis, r.Variances = append(r.FByAxis, l.f(value*value, 1)), append(r.Variances, l.variance(value*value))
	}
	residuals := l.responses.Clone()
	return l.testAxes(&r.Result, func(axis int) (statistic, pValue float64, err error) {
		if axis > 0 {
			score := dense.Product(l.backend, asRow(found.left.Row(axis-1)), linalg.NoTrans, l.basis, linalg.NoTrans)
			removeSpan(l.backend, residuals, score, new(linalg.Matrix))
		}
		value := found.values[axis]
		pValue, err = l.test(ctx, axisName(axis), residuals, value*value, func(w *worker, cross linalg.Matrix, bound float64) bool {
			removeSpan(w.backend, cross, found.left.Top(axis), &w.scratch)
			return w.reaches(cross, bound)
		})
		return r.FByAxis[axis], pValue, err
	})
}

// partition divides Y's variance as vegan's rda does, and its adjusted R² as varpart does (Peres-Neto et al. 2006).
func (l leastSquares) partition(ctx context.Context, prepared *reduce.Prepared) (variance, adjusted Partition, err error) {
	cleared, totalDF := l.responses.SumSquares(), l.rows()
	if !prepared.Spec().NoIntercept {
		totalDF--
	}
	// By Ezekiel's formula, 1 − adjusted R² is the ratio of the mean squares.
	unexplained := func(squares float64, df int) float64 { return squares / float64(df) / (l.total / float64(totalDF)) }
	variance = Partition{Predictors: l.variance(l.fitted.SumSquares()), Residual: l.variance(l.residual)}
	adjusted.Residual = unexplained(l.residual, l.residualDF)
	adjusted.Predictors = unexplained(cleared, l.rows()-l.nuisanceRank) - adjusted.Residual
	if prepared.Covariates() == nil {
		return variance, adjusted, nil
	}
	variance.Covariates = l.variance(max(l.total-cleared, 0))

	// What the covariates alone add is found from the regression without them.
	treatment := data.Treatment{Centre: !prepared.Spec().NoIntercept}
	x, err := data.Prepare(ctx, l.x.Source, l.x.Weights, treatment, l.backend.Threads())
	if err != nil {
		return variance, adjusted, err
	}
	basis, _, err := l.orthonormalBasis(ctx, x)
	if err != nil {
		return variance, adjusted, err
	}
	treatment.Standardize, treatment.KeepConstants = prepared.Spec().StandardizeResponses, !treatment.Centre
	y, err := data.Prepare(ctx, l.y.Source, l.y.Weights, treatment, l.backend.Threads())
	if err != nil {
		return variance, adjusted, err
	}
	responses, err := l.narrowed(ctx, y)
	if err != nil {
		return variance, adjusted, err
	}
	removeSpan(l.backend, responses, basis, new(linalg.Matrix))
	adjusted.Covariates = unexplained(responses.SumSquares(), totalDF-basis.Rows) - adjusted.Residual
	adjusted.Shared = 1 - adjusted.Predictors - adjusted.Covariates - adjusted.Residual
	return variance, adjusted, nil
}
