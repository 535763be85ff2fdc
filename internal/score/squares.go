package score

import (
	"context"
	"fmt"
	"math"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/solve"
)

// Squares are the weighted sums of one response, over its observed entries.
type Squares struct {
	Count  int
	Weight float64
	// Errors is the sum of squares about the predictions, and Spread that about the mean.
	Errors, Spread float64
	// The mean is shift + mean. The shift is the first entry, so that a mean far above the spread costs no digits.
	shift, mean float64
	varies      bool
}

// observe takes in `count` entries of one value and that total weight, by West's update.
func (s *Squares) observe(value, weight float64, count int) {
	if s.Count == 0 {
		s.shift = value
	}
	deviation, share := (value-s.shift)-s.mean, weight/(s.Weight+weight)
	s.Spread += s.Weight * share * deviation * deviation
	s.mean += share * deviation
	s.Count, s.Weight, s.varies = s.Count+count, s.Weight+weight, s.varies || deviation != 0
}

// add takes in one entry, unless it is missing. It reports false for an infinite one.
func (s *Squares) add(observed, predicted, weight float64) bool {
	if notFinite(observed) {
		return math.IsNaN(observed)
	}
	s.observe(observed, weight, 1)
	s.Errors += weight * (observed - predicted) * (observed - predicted)
	return true
}

// SquaredErrors returns the sums of each response, in one pass over the rows.
func SquaredErrors(ctx context.Context, m *solve.Map, rows Rows) ([]Squares, error) {
	tally := tallyDense
	if rows.Y.Sparse() != nil && m.Terms() < rows.Y.Cols {
		tally = tallySparse
	}
	sums := make([]Squares, rows.Y.Cols)
	if err := tally(ctx, m, rows, sums); err != nil {
		return nil, err
	}
	// Below this, the terms of a sum lose digits to underflow.
	const leastSpread = 1e-290
	var total float64
	for j, s := range sums {
		if total += s.Errors + s.Spread; notFinite(total) || (s.varies && s.Spread < leastSpread) {
			return nil, fmt.Errorf("%w: a float64 cannot hold the squares of response %d (counting from 0), or of its errors", data.ErrNotFinite, j)
		}
	}
	return sums, nil
}

func tallyDense(ctx context.Context, m *solve.Map, rows Rows, sums []Squares) error {
	var buffer data.ReadBuffer
	return rows.eachBand(ctx, m, rows.Y.Cols, func(b band) error {
		predicted, err := m.Predict(b.scores, b.z)
		if err != nil {
			return err
		}
		observed, err := rows.Y.ReadRows(b.rows, &buffer)
		if err != nil {
			return err
		}
		for i, weight := range b.weights {
			predictions := predicted.Row(i)
			for j, value := range observed.Row(i) {
				if !sums[j].add(value, predictions[j], weight) {
					return data.EntryError{Matrix: rows.Y.Name, Value: value, Row: b.rows[i], Column: j}
				}
			}
		}
		return nil
	})
}
