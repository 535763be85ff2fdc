package data

import (
	"context"
	"math"
)

// Labels is where a matrix of 0 and 1 has its 1s and its holes: for each column, those rows of positive weight, ascending.
type Labels struct {
	On, Holes [][]int
	// Stray, if set, is the first entry that is neither 0, 1 nor NaN.
	Stray *EntryError
}

// ReadLabels takes one pass, over only the nonzeros of a sparse matrix. Weights is nil where every row has weight 1.
func (s Source) ReadLabels(ctx context.Context, weights []float64) (Labels, error) {
	l := Labels{On: make([][]int, s.Cols), Holes: make([][]int, s.Cols)}
	err := s.EachNonzero(ctx, func(i, j int, value float64) {
		switch {
		case weights != nil && weights[i] == 0, value == 0, l.Stray != nil:
		case value == 1:
			l.On[j] = append(l.On[j], i)
		case math.IsNaN(value):
			l.Holes[j] = append(l.Holes[j], i)
		default:
			l.Stray = &EntryError{Matrix: s.Name, Value: value, Row: i, Column: j}
		}
	})
	return l, err
}

// CountByRow counts how often each of so many rows is in the lists.
func CountByRow(lists [][]int, rows int) []int {
	counts := make([]int, rows)
	for _, list := range lists {
		for _, row := range list {
			counts[row]++
		}
	}
	return counts
}
