package parquet

import (
	"math"
	"slices"
)

// This file gathers a column's entries into lists. A repetition level of 0 starts a row, which may run over several pages.

// listBuffer has the entries that have been decoded, of which those from next on are still to be used.
type listBuffer struct {
	values              []float64
	repetitions, levels []uint32
	hasNulls            bool
	next                int
}

func (c *Column) refill() error {
	n, err := c.available()
	if err != nil {
		return err
	}
	b := &c.list
	b.values, b.repetitions, b.next = resized(b.values, n), resized(b.repetitions, n), 0
	if c.repetitions.read(b.repetitions); c.repetitions.failed {
		return errPage
	}
	levels, err := readEntries(c, b.values, math.NaN(), c.readNumbers)
	b.hasNulls = levels != nil
	return err
}

// List reads the next row's list into dst, as far as it fits, and returns its length. A null list has length −1, and fills dst with NaN.
func (c *Column) List(dst []float64) (length int, err error) {
	b := &c.list
	if b.next == len(b.values) {
		if err := c.refill(); err != nil {
			return 0, err
		}
	}
	if b.repetitions[b.next] != 0 {
		return 0, errPage
	}
	if b.hasNulls && b.levels[b.next] <= c.field.listed {
		if b.next++; b.levels[b.next-1] == c.field.listed {
			return 0, nil
		}
		for i := range dst {
			dst[i] = math.NaN()
		}
		return -1, nil
	}
	for from := b.next + 1; ; from = 0 {
		end := len(b.values)
		if k := slices.Index(b.repetitions[from:], 0); k >= 0 {
			end = from + k
		}
		copy(dst[min(length, len(dst)):], b.values[b.next:end])
		length, b.next = length+end-b.next, end
		if end < len(b.values) || (c.inPage == 0 && c.pages.entries == 0) {
			return length, nil
		}
		if err := c.refill(); err != nil {
			return 0, err
		}
	}
}
