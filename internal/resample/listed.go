package resample

import (
	"fmt"

	"github.com/nmlr-go/nmlr/internal/data"
)

// WithListed adds a split whose two sets of rows are listed. It refuses a row that is there twice, in one list or in both.
func WithListed(splits data.Splits, training, heldOut []int) (data.Splits, error) {
	const inNeither, inTraining, inHeldOut = 0, 1, 2
	setOf, place := make([]uint8, splits.Rows), fmt.Sprintf("split %d", len(splits.List)+1)
	for set, rows := range [][]int{inTraining: training, inHeldOut: heldOut} {
		for _, row := range rows {
			switch {
			case row < 0 || row >= splits.Rows:
				return splits, fmt.Errorf("%w: %s has the row %d, but the rows go from 0 to %d", data.ErrArgument, place, row, splits.Rows-1)
			case int(setOf[row]) == set:
				return splits, fmt.Errorf("%w: %s lists row %d (counting from 0) twice", data.ErrArgument, place, row)
			case setOf[row] != inNeither:
				return splits, fmt.Errorf("%w: %s both trains on row %d (counting from 0) and holds it out", data.ErrArgument, place, row)
			}
			setOf[row] = uint8(set)
		}
	}
	splits.List = append(splits.List, data.Split{
		Training: func(row int) bool { return setOf[row] == inTraining },
		HeldOut:  func(row int) bool { return setOf[row] == inHeldOut },
	})
	return splits, nil
}
