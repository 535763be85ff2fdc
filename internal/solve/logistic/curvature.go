package logistic

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// curvature is the Hessian of each response's own coefficients, on the levels and on the last features. For the
// binomial family there is nothing between responses, so that it gives Newton's step.
type curvature struct {
	// features counts those that it covers, and scores how many of them are scores.
	features, scores, levels int
	// sums has a column for each response. Its rows are the pairs of features, in the order of an upper triangle, and
	// then for each level its products with the features and with itself.
	sums linalg.Matrix
	// mean is each response's weighted mean of M(1 − M).
	mean []float64
	// factors has a row for each response: the Cholesky factor of its block once the levels are eliminated.
	factors linalg.Matrix
}

func (c *curvature) pairs() int { return c.features * (c.features + 1) / 2 }

// curvatureEntries is the size of the sums for so many features.
func (s *Solver) curvatureEntries(features int) float64 {
	return float64(s.labels.responses) * float64(features+1) * (float64(features)/2 + float64(s.levels()))
}

// measureCurvature covers the covariates, and the scores too if asked.
func (s *sweeper) measureCurvature(ctx context.Context, c *curvature, eta predictor, withScores bool) error {
	c.scores, c.levels = 0, s.levels()
	if withScores {
		c.scores = eta.scores.Cols
	}
	c.features = c.scores + s.terms.Basis.Cols
	q, pairs, skipped := s.labels.responses, c.pairs(), eta.scores.Cols-c.scores
	parts := s.parts(pairs * q)
	// Row 0 is for the mean.
	sums := s.zeroSums(parts, 1+pairs, c.features+1)
	err := s.sweep(ctx, eta, parts, func(p int, t *tile) {
		s.family.Probabilities(t.values, t.byRow)
		for i, row := range t.rows {
			values, weight := t.values.Row(i), row.root*row.root
			for j, m := range values {
				values[j] = weight * m * (1 - m)
			}
		}
		// As rows, the features multiply in long runs. The last is all ones.
		t.weighted.Resize(c.features+1, len(t.rows))
		t.weighted.Top(c.features).CopyTransposed(t.features.View(0, skipped, len(t.rows), c.features))
		for i := range t.rows {
			t.weighted.Row(c.features)[i] = 1
		}
		addPairs(t, sums[p], c.features)
		for first := 0; first < len(t.rows) && c.levels > 0; {
			count, at := runOfLevel(t.rows[first:]), 1+pairs+(t.rows[first].level-parts[p].firstLevel)*(c.features+1)
			t.backend.Mul(sums[p].View(at, 0, c.features+1, q), 1,
				t.weighted.View(0, first, c.features+1, count), linalg.NoTrans, t.values.View(first, 0, count, q), linalg.NoTrans, 1)
			first += count
		}
	})
	c.sums.Resize(1+pairs+c.levels*(c.features+1), q)
	addUp(c.sums, parts, sums, 1+pairs, c.features+1)
	c.mean = floats.ScaleTo(dense.Resized(c.mean, q), 1/s.totalWeight, c.sums.Row(0))
	return err
}

// addPairs adds to the first rows of sums the products of t.values with ones, and with each pair of rows of t.weighted.
func addPairs(t *tile, sums linalg.Matrix, features int) {
	const batch = 192
	t.scratch.Resize(batch, len(t.rows))
	copy(t.scratch.Row(0), t.weighted.Row(features))
	done, held := 0, 1
	flush := func() {
		t.backend.Mul(sums.View(done, 0, held, sums.Cols), 1, t.scratch.Top(held), linalg.NoTrans, t.values, linalg.NoTrans, 1)
		done, held = done+held, 0
	}
	for a := range features {
		for b := a; b < features; b++ {
			if held == batch {
				flush()
			}
			floats.MulTo(t.scratch.Row(held), t.weighted.Row(a), t.weighted.Row(b))
			held++
		}
	}
	flush()
}

// ofLevel returns the sums of a level with each feature and, in the last row, with itself.
func (c *curvature) ofLevel(level int) linalg.Matrix {
	return c.sums.View(1+c.pairs()+level*(c.features+1), 0, c.features+1, c.sums.Cols)
}

// factorise adds the penalty's Hessian on the scores, and to each response's unpenalised terms its damping times their
// squared norms. It overwrites each level's sums with the regression of the features on it, and its inverse curvature.
func (c *curvature) factorise(backend linalg.Backend, penalty linalg.Matrix, damping, levelWeights []float64) {
	m, q := c.features, c.sums.Cols
	c.factors.Resize(q, m*m)
	serial, workers := backend.Split(q)
	dense.Split(workers, q, m*m*(m+c.levels), func(_, lo, hi int) {
		whole, cross := linalg.NewMatrix(m, m), make([]float64, m)
		for j := lo; j < hi; j++ {
			for a, at := 0, q+j; a < m; a++ {
				for b := a; b < m; b, at = b+1, at+q {
					whole.Row(a)[b] = c.sums.Data[at]
				}
				if a < c.scores {
					floats.Add(whole.Row(a)[a:c.scores], penalty.Row(a)[a:])
				} else {
					whole.Row(a)[a] += damping[j]
				}
			}
			for level, weight := range levelWeights {
				sums, inverse := c.ofLevel(level), 0.0
				if own := sums.Row(m)[j]; own > 0 || weight > 0 {
					inverse = 1 / (own + damping[j]*weight)
				}
				for a := range cross {
					cross[a] = sums.Row(a)[j]
					sums.Row(a)[j] *= inverse
				}
				for a := range cross {
					dense.Axpy(-cross[a]*inverse, cross[a:], whole.Row(a)[a:])
				}
				sums.Row(m)[j] = inverse
			}
			choleskyOrDiagonal(serial, linalg.Matrix{Rows: m, Cols: m, Stride: max(m, 1), Data: c.factors.Row(j)}, whole)
		}
	})
}

// choleskyOrDiagonal raises the diagonal of a block that rounding has left indefinite, and at worst keeps only that.
func choleskyOrDiagonal(backend linalg.Backend, factor, block linalg.Matrix) {
	largest := math.SmallestNonzeroFloat64
	for a := range block.Rows {
		largest = max(largest, math.Abs(block.Row(a)[a]))
	}
	for _, raise := range []float64{0, 1e-14, 1e-10, 1e-5} {
		factor.Copy(block)
		for a := range block.Rows {
			factor.Row(a)[a] += raise * largest
		}
		if backend.Cholesky(factor) {
			return
		}
	}
	clear(factor.Data)
	for a := range block.Rows {
		factor.Row(a)[a] = math.Sqrt(max(largest, leastCurvature))
	}
}

// solve multiplies by the inverse, in place. Its argument has a row for each feature and each level.
func (c *curvature) solve(threads int, rows linalg.Matrix) {
	m := c.features
	for level := range c.levels {
		sums, own := c.ofLevel(level), rows.Row(m+level)
		for a := range m {
			subtractProducts(rows.Row(a), sums.Row(a), own)
		}
	}
	dense.Split(threads, rows.Cols, m*m, func(_, lo, hi int) {
		column := make([]float64, m)
		for j := lo; j < hi && m > 0; j++ {
			factor := c.factors.Row(j)
			for a := range column {
				column[a] = rows.Row(a)[j]
			}
			for a := range column {
				column[a] /= factor[a*m+a]
				floats.AddScaled(column[a+1:], -column[a], factor[a*m+a+1:(a+1)*m])
			}
			for a := m - 1; a >= 0; a-- {
				column[a] = (column[a] - floats.Dot(column[a+1:], factor[a*m+a+1:(a+1)*m])) / factor[a*m+a]
				rows.Row(a)[j] = column[a]
			}
		}
	})
	for level := range c.levels {
		sums, own := c.ofLevel(level), rows.Row(m+level)
		floats.Mul(own, sums.Row(m))
		for a := range m {
			subtractProducts(own, sums.Row(a), rows.Row(a))
		}
	}
}

func subtractProducts(from, a, b []float64) {
	for j := range from {
		from[j] -= a[j] * b[j]
	}
}

// leastCurvature keeps inverses finite, even on a level of the least weight.
const leastCurvature = 1e-100

// damping returns what to add to each response's curvature: at least that share of its mean, and enough that Newton's
// step for this gradient of the unpenalised terms cannot move η far. It also returns the gradient's norm, on an
// orthonormal basis of those terms.
func (s *Solver) damping(gradient linalg.Matrix, mean []float64, share float64) (damping []float64, norm float64) {
	const longestStep = 10 // as a root mean square
	damping = make([]float64, gradient.Cols)
	for i := range gradient.Rows {
		weight := s.termSquares(i)
		for j := 0; j < gradient.Cols && weight > 0; j++ {
			damping[j] += gradient.Row(i)[j] * gradient.Row(i)[j] / weight
		}
	}
	norm = math.Sqrt(floats.Sum(damping))
	for j := range mean {
		damping[j] = math.Sqrt(damping[j]/s.totalWeight)/longestStep + share*mean[j] + leastCurvature
	}
	return damping, norm
}

// termSquares returns the weighted squared norm of unpenalised term i: a covariate, or after those a level.
func (s *Solver) termSquares(i int) float64 {
	if i < s.terms.Basis.Cols {
		return 1
	}
	return s.terms.LevelWeights[i-s.terms.Basis.Cols]
}
