package resample

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/nmlr-go/nmlr/internal/data"
)

// DealByLabel is Deal that keeps each label's share in every fold. rowsOf lists each label's rows of positive weight.
//
// The rarest label goes first, as it has the least room for error (after Sechidis, Tsoumakas and Vlahavas 2011). Each of its rows that is
// not yet dealt joins the fold with the fewest of that label. Where a row has one label, the folds' counts of it differ by 1 at most.
func DealByLabel(rows data.Splits, rowsOf [][]int, count int, source rand.Source) ([]int, error) {
	dealt, err := rowsToDeal(rows, count)
	if err != nil {
		return nil, err
	}
	rowsOf = slices.Clone(rowsOf)
	slices.SortStableFunc(rowsOf, func(a, b []int) int { return len(a) - len(b) })
	ids, isDealt, sizes, having := make([]int, rows.Rows), make([]bool, rows.Rows), make([]int, count), make([]int, count)
	// The rows with no label come last, as if all rows had one more.
	for _, labelled := range append(rowsOf, dealt) {
		clear(having)
		var waiting []int
		for _, row := range labelled {
			if isDealt[row] {
				having[ids[row]]++
			} else {
				waiting = append(waiting, row)
			}
		}
		shuffle(waiting, source)
		for _, row := range waiting {
			neediest := 0
			for fold := range count {
				if cmp.Or(having[fold]-having[neediest], sizes[fold]-sizes[neediest]) < 0 {
					neediest = fold
				}
			}
			ids[row], isDealt[row] = neediest, true
			having[neediest]++
			sizes[neediest]++
		}
	}
	return ids, nil
}
