package dualproj

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// selection picks some of the indices 0, 1, …, keeping their order.
type selection struct {
	count int
	picks []int // nil when every index is picked
}

func selectWhere(n int, keep func(i int) bool) selection {
	count := 0
	for i := range n {
		if keep(i) {
			count++
		}
	}
	if count == n {
		return selection{count: n}
	}
	picks := make([]int, 0, count)
	for i := range n {
		if keep(i) {
			picks = append(picks, i)
		}
	}
	return selection{count: count, picks: picks}
}

// at returns the i-th picked index.
func (s selection) at(i int) int {
	if s.picks == nil {
		return i
	}
	return s.picks[i]
}

// within returns the place of the first pick in [start, start+length), and how many there are.
func (s selection) within(start, length int) (first, count int) {
	if s.picks == nil {
		return start, length
	}
	first, _ = slices.BinarySearch(s.picks, start)
	end, _ := slices.BinarySearch(s.picks, start+length)
	return first, end - first
}

// weighting holds the rows of positive weight. Weights are divided by
// 4^exponent, so that the largest is near 1.
type weighting struct {
	selection
	roots    []float64 // √weight of each picked row; nil without weights
	total    float64
	exponent int
	heaviest int // the caller's index of a row of greatest weight
}

// leastWeightShare keeps weighted sums, and the scale chosen from them, well inside the range of a float64.
const leastWeightShare = 1e-100

func newWeighting(weights []float64, rows int) (weighting, error) {
	if weights == nil {
		return weighting{selection: selection{count: rows}, total: float64(rows)}, nil
	}
	if len(weights) != rows {
		return weighting{}, fmt.Errorf("%w: %d weights for %d rows", ErrShape, len(weights), rows)
	}
	var w weighting
	for i, weight := range weights {
		switch {
		case !isFinite(weight):
			return weighting{}, fmt.Errorf("%w: the weight of row %d (counting from 0) is %v", ErrNotFinite, i, weight)
		case weight < 0:
			return weighting{}, fmt.Errorf("%w: the weight of row %d (counting from 0) is negative: %v", ErrArgument, i, weight)
		case weight > weights[w.heaviest]:
			w.heaviest = i
		}
	}
	if weights[w.heaviest] == 0 {
		return weighting{}, fmt.Errorf("%w: every weight is 0", ErrArgument)
	}
	w.selection = selectWhere(rows, func(i int) bool { return weights[i] > 0 })
	w.exponent = math.Ilogb(math.Sqrt(weights[w.heaviest]))
	w.roots = make([]float64, w.count)
	squares := make([]float64, w.count)
	for i := range w.roots {
		w.roots[i] = math.Ldexp(math.Sqrt(weights[w.at(i)]), -w.exponent)
		if squares[i] = w.roots[i] * w.roots[i]; squares[i] < leastWeightShare {
			return weighting{}, fmt.Errorf("%w: the weight of row %d (counting from 0) is under %g of the largest; make it 0", ErrArgument, w.at(i), leastWeightShare)
		}
	}
	w.total = floats.SumCompensated(squares)
	return w, nil
}

// root returns √weight of the i-th picked row.
func (w weighting) root(i int) float64 {
	if w.roots == nil {
		return 1
	}
	return w.roots[i]
}

func isFinite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
