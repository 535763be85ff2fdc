package data

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
)

// Weights holds the rows of positive weight. Weights are divided by
// 4^Exponent, so that the largest is near 1.
type Weights struct {
	Selection
	roots    []float64 // √weight of each picked row; nil without weights
	Total    float64   // of the scaled weights
	Exponent int
	Heaviest int // the caller's index of a row of greatest weight
}

// leastWeightShare keeps weighted sums, and the scale chosen from them, well inside the range of a float64.
const leastWeightShare = 1e-100

// NewWeights checks and scales the rows' weights. Nil gives each row weight 1.
func NewWeights(weights []float64, rows int) (Weights, error) {
	if weights == nil {
		return Weights{Selection: Selection{Count: rows}, Total: float64(rows)}, nil
	}
	if len(weights) != rows {
		return Weights{}, fmt.Errorf("%w: %d weights for %d rows", ErrShape, len(weights), rows)
	}
	var w Weights
	for i, weight := range weights {
		switch {
		case !dense.IsFinite(weight):
			return Weights{}, fmt.Errorf("%w: the weight of row %d (counting from 0) is %v", ErrNotFinite, i, weight)
		case weight < 0:
			return Weights{}, fmt.Errorf("%w: the weight of row %d (counting from 0) is negative: %v", ErrArgument, i, weight)
		case weight > weights[w.Heaviest]:
			w.Heaviest = i
		}
	}
	if weights[w.Heaviest] == 0 {
		return Weights{}, fmt.Errorf("%w: every weight is 0", ErrArgument)
	}
	w.Selection = selectWhere(rows, func(i int) bool { return weights[i] > 0 })
	w.Exponent = math.Ilogb(math.Sqrt(weights[w.Heaviest]))
	w.roots = make([]float64, w.Count)
	squares := make([]float64, w.Count)
	for i := range w.roots {
		w.roots[i] = math.Ldexp(math.Sqrt(weights[w.At(i)]), -w.Exponent)
		if squares[i] = w.roots[i] * w.roots[i]; squares[i] < leastWeightShare {
			return Weights{}, fmt.Errorf("%w: the weight of row %d (counting from 0) is under %g of the largest; make it 0", ErrArgument, w.At(i), leastWeightShare)
		}
	}
	w.Total = floats.SumCompensated(squares)
	return w, nil
}

// Root returns √weight of the i-th picked row.
func (w Weights) Root(i int) float64 {
	if w.roots == nil {
		return 1
	}
	return w.roots[i]
}
