package logistic

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file has the sweeps that give the loss, its gradients and the dual's entropy.

// loss is ℓ, and the sum of the magnitudes of its terms, which its rounding scales with.
type loss struct{ value, magnitude float64 }

// lossAndGradient sets gradient to that of the coefficients. If ofScores has columns, it sets it to that of the scores.
func (s *sweeper) lossAndGradient(ctx context.Context, eta predictor, gradient, ofScores linalg.Matrix) (total loss, err error) {
	features := eta.scores.Cols + s.terms.Basis.Cols
	parts := s.parts(features * gradient.Cols)
	sums, losses := s.zeroSums(parts, features, 1), make([]loss, len(parts))
	right := eta.coefficients.Top(ofScores.Cols).Transposed()
	err = s.sweep(ctx, eta, parts, func(p int, t *tile) {
		own := s.toErrors(t)
		losses[p].value += own.value
		losses[p].magnitude += own.magnitude
		s.addProducts(t, sums[p], parts[p])
		if ofScores.Cols > 0 {
			t.scratch.Resize(len(t.rows), ofScores.Cols)
			t.backend.Mul(t.scratch, 1, t.values, linalg.NoTrans, right, linalg.NoTrans, 0)
			t.scatter(ofScores, t.scratch, 1)
		}
	})
	addUp(gradient, parts, sums, features, 1)
	for _, own := range losses {
		total.value += own.value
		total.magnitude += own.magnitude
	}
	return total, err
}

// addProducts adds to a part's sums the weighted products of the tile's values with each feature and each level.
func (s *Solver) addProducts(t *tile, sums linalg.Matrix, of part) {
	t.backend.Mul(sums.Top(t.features.Cols), 1, t.weightedFeatures(s.weighted), linalg.Trans, t.values, linalg.NoTrans, 1)
	for i := 0; i < len(t.rows) && s.levels() > 1; i++ {
		row := t.rows[i]
		dense.Axpy(row.root*row.root, t.values.Row(i), sums.Row(t.features.Cols+row.level-of.firstLevel))
	}
}

// toErrors overwrites a tile of η with M − Y, and returns its loss.
func (s *Solver) toErrors(t *tile) (total loss) {
	for i, row := range t.rows {
		values, sum, magnitude := t.values.Row(i), 0.0, 0.0
		for _, j := range row.ones.of(s.labels.ones) {
			sum += values[j]
			magnitude += math.Abs(values[j])
		}
		total.value -= row.root * row.root * sum
		total.magnitude += row.root * row.root * magnitude
	}
	s.family.Probabilities(t.values, t.byRow)
	for i, row := range t.rows {
		total.value += row.root * row.root * t.byRow[i]
		total.magnitude += row.root * row.root * math.Abs(t.byRow[i])
		values := t.values.Row(i)
		for _, j := range row.ones.of(s.labels.ones) {
			values[j]--
		}
	}
	return total
}

// scatter puts the tile's rows of m in their places in out, times a factor and the roots of their weights.
func (t *tile) scatter(out, m linalg.Matrix, factor float64) {
	for i, row := range t.rows {
		if scale := factor * row.root; scale == 1 {
			copy(out.Row(row.index), m.Row(i))
		} else {
			floats.ScaleTo(out.Row(row.index), scale, m.Row(i))
		}
	}
}

// panelWidth is how many columns of R are dense at once.
func (s *Solver) panelWidth() int {
	const entries, least = 1 << 21, 64
	return min(max(entries/len(s.labels.rows)&^7, least), s.labels.responses)
}

// cross sets out to T = XᵀR, a panel of R's columns at a time.
func (s *sweeper) cross(ctx context.Context, x *design, eta predictor, out linalg.Matrix, panel *linalg.Matrix) (err error) {
	q, parts := s.labels.responses, s.parts(0)
	var logPartitions []float64
	if s.labels.multinomial && s.panelWidth() < q {
		logPartitions = make([]float64, len(s.labels.rows))
		err = s.sweep(ctx, eta, parts, func(_ int, t *tile) {
			s.family.Probabilities(t.values, t.byRow)
			for i, row := range t.rows {
				logPartitions[row.index] = t.byRow[i]
			}
		})
	}
	eta = s.withBlanks(eta)
	for first := 0; first < q && err == nil; first += s.panelWidth() {
		count := min(s.panelWidth(), q-first)
		panel.Resize(len(s.labels.rows), count)
		err = s.sweepColumns(ctx, eta, span{first, first + count}, parts, func(_ int, t *tile) {
			if logPartitions == nil {
				s.family.Probabilities(t.values, t.byRow)
			}
			for i, row := range t.rows {
				values := t.values.Row(i)
				for k := 0; k < count && logPartitions != nil; k++ {
					values[k] = math.Exp(values[k] - logPartitions[row.index])
				}
				for _, j := range row.ones.of(s.labels.ones) {
					if k := int(j) - first; k >= 0 && k < count {
						values[k]--
					}
				}
			}
			t.scatter(*panel, t.values, -1)
		})
		if err == nil {
			err = x.mulT(ctx, out.View(0, first, out.Rows, count), *panel)
		}
	}
	return err
}

// entropy returns H(Y − shrinkage·R).
func (s *sweeper) entropy(ctx context.Context, eta predictor, shrinkage float64) (float64, error) {
	parts := s.parts(0)
	sums := make([]float64, len(parts))
	err := s.sweep(ctx, eta, parts, func(p int, t *tile) {
		s.family.Probabilities(t.values, t.byRow)
		floats.Scale(shrinkage, t.values.Data)
		for i, row := range t.rows {
			values := t.values.Row(i)
			for _, j := range row.ones.of(s.labels.ones) {
				values[j] = min(values[j]+(1-shrinkage), 1)
			}
		}
		s.family.Entropy(t.values, t.byRow)
		sum := 0.0
		for i, row := range t.rows {
			sum += row.root * row.root * t.byRow[i]
		}
		sums[p] += sum
	})
	return floats.Sum(sums), err
}

// lossByResponse is for the binomial family, whose responses are independent.
func (s *sweeper) lossByResponse(ctx context.Context, eta predictor) ([]float64, error) {
	parts, total := s.parts(s.labels.responses), linalg.NewMatrix(1, s.labels.responses)
	sums := s.zeroSums(parts, 1, 0)
	err := s.sweep(ctx, eta, parts, func(p int, t *tile) {
		for i, row := range t.rows {
			values := t.values.Row(i)
			for _, j := range row.ones.of(s.labels.ones) {
				values[j] = -values[j]
			}
			for j, against := range values {
				sums[p].Data[j] += row.root * row.root * (max(against, 0) + math.Log1p(math.Exp(-math.Abs(against))))
			}
		}
	})
	addUp(total, parts, sums, 1, 0)
	return total.Data, err
}
