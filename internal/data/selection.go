package data

import (
	"slices"

	"github.com/nmlr-go/nmlr/linalg"
)

// Selection picks some of the indices 0, 1, …, keeping their order.
type Selection struct {
	Count int
	picks []int // nil when every index is picked
}

func selectWhere(n int, keep func(i int) bool) Selection {
	count := 0
	for i := range n {
		if keep(i) {
			count++
		}
	}
	if count == n {
		return Selection{Count: n}
	}
	picks := make([]int, 0, count)
	for i := range n {
		if keep(i) {
			picks = append(picks, i)
		}
	}
	return Selection{Count: count, picks: picks}
}

// At returns the i-th picked index.
func (s Selection) At(i int) int {
	if s.picks == nil {
		return i
	}
	return s.picks[i]
}

// place returns the i for which At(i) is index, and whether there is one.
func (s Selection) place(index int) (i int, picked bool) {
	if s.picks == nil {
		return index, true
	}
	return slices.BinarySearch(s.picks, index)
}

// of returns the picked values, in new storage.
func (s Selection) of(values []float64) []float64 {
	picked := make([]float64, s.Count)
	for i := range picked {
		picked[i] = values[s.At(i)]
	}
	return picked
}

// RowsOf returns the picked rows: the matrix itself if that is all of them, and otherwise a copy.
func (s Selection) RowsOf(m linalg.Matrix) linalg.Matrix {
	if s.picks == nil {
		return m
	}
	picked := linalg.NewMatrix(s.Count, m.Cols)
	for k, i := range s.picks {
		copy(picked.Row(k), m.Row(i))
	}
	return picked
}

// Within returns the place of the first pick in [start, start+length), and how many there are.
func (s Selection) Within(start, length int) (first, count int) {
	if s.picks == nil {
		return start, length
	}
	first, _ = slices.BinarySearch(s.picks, start)
	end, _ := slices.BinarySearch(s.picks, start+length)
	return first, end - first
}
