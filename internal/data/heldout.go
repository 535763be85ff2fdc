package data

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/linalg"
)

// This file has the sums behind each response's held-out R². They are on the matrix's scale, and skip entries that are NaN.

// AddMisses adds each column's weighted squared errors, in some of the caller's rows of positive weight.
func (m *Matrix) AddMisses(misses []float64, rows []int, observed, predicted linalg.Matrix) {
	for i, row := range rows {
		k, _ := m.Weights.Within(row, 1)
		root, guesses := m.Weights.Root(k), predicted.Row(i)
		for j, entry := range observed.Row(i) {
			if !math.IsNaN(entry) {
				miss := (entry - guesses[j]) * root * m.scale[j]
				misses[j] += miss * miss
			}
		}
	}
}

// WeightedSquares returns each column's squares about its centre, and the weight of its observed
// entries, under other weights for the caller's rows. It reads `given`, which still has any holes that
// the matrix has filled. If that is sparse, it visits only the nonzeros.
func (m *Matrix) WeightedSquares(ctx context.Context, given Source, weights []float64) (squares, observed []float64, err error) {
	squares, observed = make([]float64, m.Cols), make([]float64, m.Cols)
	visitedWeight, visited := make([]float64, m.Cols), make([]int, m.Cols)
	centred := func(j int, entry float64) float64 { return (entry - m.Shift[j] - m.Mean[j]) * m.scale[j] }
	err = given.EachNonzero(ctx, func(i, j int, entry float64) {
		if weights[i] == 0 {
			return
		}
		visitedWeight[j] += weights[i]
		if visited[j]++; !math.IsNaN(entry) {
			squares[j] += weights[i] * centred(j, entry) * centred(j, entry)
			observed[j] += weights[i]
		}
	})
	total, rows := floats.Sum(weights), floats.Count(func(weight float64) bool { return weight > 0 }, weights)
	for j := range squares {
		// The count tells a column with no zeros from the rounding of the two weights.
		if ofZeros := max(total-visitedWeight[j], 0); visited[j] < rows {
			squares[j] += ofZeros * centred(j, 0) * centred(j, 0)
			observed[j] += ofZeros
		}
	}
	return squares, observed, err
}

// Unscaled takes a difference in column j back to the caller's units. In a column that is constant, it is 0.
func (m *Matrix) Unscaled(j int, difference float64) float64 {
	if m.scale[j] == 0 {
		return 0
	}
	return difference / m.scale[j]
}
