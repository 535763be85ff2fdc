package data

import (
	"context"
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/nmlr-go/nmlr/internal/base/dense"
)

// Most sparse data is counts. Their sums are exact in any order, so one pass, shared
// among threads, gives all that the compensated passes of sparse.go would.

// tally sums a column's stored entries, which are whole numbers under 2¹⁶.
type tally struct{ stored, sum, squares uint64 }

// tallyColumns returns nil if an entry is not such a number, if a weight is not 0 or 1, or if the context ends.
func (m *Matrix) tallyColumns(ctx context.Context, threads int) []tally {
	const rowsPerCheck, entriesPerTally = 1 << 10, 8
	if slices.ContainsFunc(m.Weights.roots, func(root float64) bool { return root != 1 }) {
		return nil
	}
	stored := m.Sparse()
	parts := make([][]tally, max(1, min(threads, len(stored.Values)/entriesPerTally/max(m.Cols, 1))))
	var failed atomic.Bool
	dense.Split(len(parts), m.Weights.Count, len(stored.Values)/m.Rows+1, func(part, lo, hi int) {
		own := make([]tally, m.Cols)
		parts[part] = own
		for i := lo; i < hi && !failed.Load(); i++ {
			if columns, values := stored.Row(m.Weights.At(i)); !addToTallies(own, columns, values) || (i%rowsPerCheck == 0 && ctx.Err() != nil) {
				failed.Store(true)
			}
		}
	})
	if failed.Load() {
		return nil
	}
	all := parts[0]
	for _, part := range parts[1:] {
		for j, t := range part {
			all[j] = tally{all[j].stored + t.stored, all[j].sum + t.sum, all[j].squares + t.squares}
		}
	}
	return all
}

// Inlined, its loop would run out of registers.
//
//go:noinline
func addToTallies(tallies []tally, columns []int32, values []float64) (areCounts bool) {
	for k, value := range values[:len(columns)] {
		count := uint16(int32(value))
		if float64(count) != value {
			return false
		}
		t := &tallies[columns[k]]
		t.stored, t.sum, t.squares = t.stored+1, t.sum+uint64(count), t.squares+uint64(count)*uint64(count)
	}
	return true
}

// squaresAbout returns the sum of ((x − shift − mean)·scale)² over the stored entries: their spread
// about their own mean, whose cancellation is done exactly in 128 bits, and that mean's distance.
func (t tally) squaresAbout(shift, mean, scale float64) float64 {
	if t.stored == 0 {
		return 0
	}
	high, low := bits.Mul64(t.stored, t.squares)
	sumHigh, sumLow := bits.Mul64(t.sum, t.sum)
	low, borrow := bits.Sub64(low, sumLow, 0)
	stored := float64(t.stored)
	spread := (float64(high-sumHigh-borrow)*0x1p64 + float64(low)) / stored
	distance := ((float64(t.sum)-stored*shift)/stored - mean) * scale
	return spread*scale*scale + stored*distance*distance
}
