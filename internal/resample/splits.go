// Package resample splits a problem's rows, and has the one loop that fits and scores any solver on any splits.
package resample

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/nmlr-go/nmlr/internal/data"
)

// ErrTooFewFolds reports splits that leave nothing to train on, or nothing to compare.
var ErrTooFewFolds = fmt.Errorf("%w: cross-validation needs rows of positive weight in at least 2 folds", data.ErrArgument)

// Deal gives each row of positive weight one of so many ids, at random and in equal numbers.
func Deal(rows data.Splits, count int, source rand.Source) ([]int, error) {
	dealt, err := rowsToDeal(rows, count)
	if err != nil {
		return nil, err
	}
	shuffle(dealt, source)
	ids := make([]int, rows.Rows)
	for i, row := range dealt {
		ids[row] = i % count
	}
	return ids, nil
}

// rowsToDeal lists those of positive weight, if there are enough for so many folds.
func rowsToDeal(rows data.Splits, count int) (dealt []int, err error) {
	for row := range rows.Rows {
		if rows.Weight(row) > 0 {
			dealt = append(dealt, row)
		}
	}
	if count < 2 || count > len(dealt) {
		return nil, fmt.Errorf("%w: cannot make %d folds of %d rows; it takes at least 2, and a row for each", data.ErrArgument, count, len(dealt))
	}
	return dealt, nil
}

// shuffle is written out so that a seed gives the same folds in every Go release.
func shuffle(list []int, source rand.Source) {
	for i := range list {
		j := i + int(source.Uint64()%uint64(len(list)-i))
		list[i], list[j] = list[j], list[i]
	}
}

// ByID adds a split for each id that has a row
// of positive weight, in order. That split holds out the id's rows, and trains on the rest.
func ByID(rows data.Splits, ids []int) data.Splits {
	ids = slices.Clone(ids)
	var present []int
	for row, id := range ids {
		if rows.Weight(row) > 0 {
			present = append(present, id)
		}
	}
	slices.Sort(present)
	for _, id := range slices.Compact(present) {
		rows.List = append(rows.List, data.Split{
			Training: func(row int) bool { return ids[row] != id },
			HeldOut:  func(row int) bool { return ids[row] == id },
		})
	}
	return rows
}
