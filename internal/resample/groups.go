package resample

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/data"
)

// DealGroups gives each row one of so many fold ids, the same for all of a group. Each group in turn goes to the fold that has
// the fewest rows so far. With a nil source the largest go first, as in scikit-learn's GroupKFold, and otherwise the order is random.
func DealGroups(rows data.Splits, groups []int, count int, source rand.Source) ([]int, error) {
	sizes, hasWeight := map[int]int{}, map[int]bool{}
	for row, group := range groups {
		sizes[group]++
		if rows.Weight(row) > 0 {
			hasWeight[group] = true
		}
	}
	order := slices.Sorted(maps.Keys(hasWeight))
	if count < 2 || count > len(order) {
		return nil, fmt.Errorf("%w: cannot make %d folds of %s; it takes at least 2, and a group for each", data.ErrArgument, count, words.Count(len(order), "group"))
	}
	if source == nil {
		slices.SortFunc(order, func(a, b int) int { return cmp.Or(sizes[b]-sizes[a], cmp.Compare(b, a)) })
	} else {
		shuffle(order, source)
	}
	foldOf, filled := map[int]int{}, make([]int, count)
	for _, group := range order {
		lightest := slices.Index(filled, slices.Min(filled))
		foldOf[group] = lightest
		filled[lightest] += sizes[group]
	}
	ids := make([]int, len(groups))
	for row, group := range groups {
		ids[row] = foldOf[group]
	}
	return ids, nil
}
