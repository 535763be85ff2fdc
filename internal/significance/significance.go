// Package significance asks by permutation whether X explains any of Y, and along how many axes. See docs/other-methods.md.
//
// Every test has one form (Freedman and Lane 1983). Take out of Y what the null hypothesis allows, permute the rows of
// what is left, and count how often a statistic is as large as it was in the data. Each statistic depends only on the
// cross product of the permuted Y with one fixed factor of X, and on the squares that the covariates leave of it.
package significance

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/resample"
	"github.com/nmlr-go/nmlr/linalg"
)

// Plan says what to test.
type Plan struct {
	Permutations resample.Permutations
	// Level is the largest p-value that passes. Testing ends at the first axis that fails, unless AllAxes is set.
	Level   float64
	AllAxes bool
	// MaxRank, if positive, is the most axes to test.
	MaxRank int
	// Progress, if set, is told how many permutations of a test are done, by one goroutine at a time.
	Progress func(test string, done, total int)
}

// Result is what either statistic gives.
type Result struct {
	// Statistic and PValue are the whole model's.
	Statistic, PValue float64
	// Statistics and PValues have an entry for each axis that was tested, out of Axes. The first Rank of them passed.
	Statistics, PValues []float64
	Axes, Rank          int
	LambdaMax           float64
}

// study is what the tests on one data set share. Its numbers are on the solver's scale.
type study struct {
	Plan
	x, y    *data.Matrix
	backend linalg.Backend
	// memory is what has not yet been claimed.
	memory data.Memory
	// nuisance is an orthonormal basis of the intercept and the covariates, as rows, and nuisanceRank their number.
	nuisance     linalg.Matrix
	nuisanceRank int
	// responses stands for the cleared Y, in at most n columns. total is ‖Y‖² before the covariates were taken out.
	responses linalg.Matrix
	total     float64
}

func newStudy(ctx context.Context, prepared *reduce.Prepared, plan Plan) (*study, error) {
	settings := prepared.Settings()
	s := &study{Plan: plan, backend: settings.Backend, memory: settings.Memory}
	s.x, s.y = prepared.Matrices()
	if !prepared.Spec().NoIntercept {
		s.nuisanceRank = 1
	}
	if covariates := prepared.Covariates(); covariates != nil {
		s.nuisanceRank += covariates.Rank()
	}
	n := s.rows()
	switch {
	case n-s.nuisanceRank < 2:
		return nil, fmt.Errorf("%w: a test needs two rows more than the intercept and the covariates take, which is %d, and there are %d", data.ErrShape, s.nuisanceRank, n)
	case s.x.Live.Count == 0:
		return nil, errNothingInX
	case s.y.Live.Count == 0:
		return nil, errNothingInY
	}
	// Y is held as it is and less some axes. The nuisance grows by a score for each axis, and is copied as it does.
	width := min(n, s.y.Live.Count)
	err := s.claim(float64(n)*float64(4*width+2*s.nuisanceRank), "holding Y and the covariates dense for the test", "test fewer responses or fewer rows")
	if err != nil {
		return nil, err
	}
	s.nuisance, _ = s.y.Unpenalised()
	squares, err := s.y.ColumnSquares(ctx, s.backend.Threads())
	if err != nil {
		return nil, err
	}
	if s.responses, err = s.narrowed(ctx, s.y); err != nil {
		return nil, err
	}
	if s.total = floats.Sum(squares); s.responses.SumSquares() <= onlyRounding*onlyRounding*s.total {
		return nil, errNothingInY
	}
	return s, nil
}

// onlyRounding is the share of a norm under which what is left of it counts as nothing.
const onlyRounding = 1e-11

var (
	errNothingInX = fmt.Errorf("%w: X is constant, or the covariates explain all of it, so there is nothing to test", data.ErrArgument)
	errNothingInY = fmt.Errorf("%w: Y is constant, or the covariates explain all of it, so there is nothing to test", data.ErrArgument)
)

func (s *study) rows() int { return s.x.Weights.Count }

// claim sets aside room for so many numbers, before they are made.
func (s *study) claim(entries float64, what, advice string) error {
	err := s.memory.Check(8*entries, what, advice)
	s.memory = s.memory.Less(8 * entries)
	return err
}

// axes is the SVD of the cross product of X's factor and the responses, less the axes that are only rounding.
type axes struct {
	// left and right have the singular vectors as rows.
	left, right linalg.Matrix
	values      []float64
}

// findAxes overwrites cross. Scale bounds its norm.
func (s *study) findAxes(cross linalg.Matrix, scale float64) (axes, error) {
	u, values, vt, err := dense.ThinSVD(s.backend, cross)
	if err != nil {
		return axes{}, err
	}
	count := min(dense.CountAbove(values, onlyRounding*scale), s.rows()-s.nuisanceRank)
	return axes{left: u.Transposed().Top(count), right: vt.Top(count), values: values[:count]}, nil
}

// testAxes calls test for one axis after another, counting from 0.
func (s *study) testAxes(result *Result, test func(axis int) (statistic, pValue float64, err error)) error {
	highest := 0.0
	for axis := 0; axis < result.Axes && (s.MaxRank == 0 || axis < s.MaxRank) && (s.AllAxes || highest <= s.Level); axis++ {
		statistic, pValue, err := test(axis)
		if err != nil {
			return err
		}
		// An axis can be real only if those before it are.
		highest = max(highest, pValue)
		result.Statistics, result.PValues = append(result.Statistics, statistic), append(result.PValues, highest)
		if highest <= s.Level {
			result.Rank++
		}
	}
	return nil
}

func axisName(axis int) string { return fmt.Sprintf("axis %d", axis+1) }

// lambdaMax takes σ₁(XᵀY) from the solver's scale to the problem's.
func (s *study) lambdaMax(value float64) float64 { return math.Ldexp(value, s.x.Exponent+s.y.Exponent) }

// asRow views a vector as a matrix of one row.
func asRow(v []float64) linalg.Matrix {
	return linalg.Matrix{Rows: 1, Cols: len(v), Stride: len(v), Data: v}
}

// removeSpan takes out of m's columns their part along some orthonormal rows.
func removeSpan(backend linalg.Backend, m, rows linalg.Matrix, scratch *linalg.Matrix) {
	if rows.Rows == 0 {
		return
	}
	scratch.Resize(rows.Rows, m.Cols)
	backend.Mul(*scratch, 1, rows, linalg.NoTrans, m, linalg.NoTrans, 0)
	backend.Mul(m, -1, rows, linalg.Trans, *scratch, linalg.NoTrans, 1)
}
