package resample

import (
	"fmt"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/data"
)

// Sequence is the rows in their order, as steps of time or place. A step is one row, or one group.
type Sequence struct {
	rows   data.Splits
	stepOf []int
	steps  int
	noun   string
}

// InOrder takes the rows as they come, whatever their weights. Groups, if there are any, come in order of their first rows.
func InOrder(rows data.Splits, groups []int) Sequence {
	s := Sequence{rows: rows, stepOf: make([]int, rows.Rows), steps: rows.Rows, noun: "row"}
	stepOfGroup := map[int]int{}
	for row := range s.stepOf {
		if groups == nil {
			s.stepOf[row] = row
			continue
		}
		if _, seen := stepOfGroup[groups[row]]; !seen {
			stepOfGroup[groups[row]] = len(stepOfGroup)
		}
		s.stepOf[row], s.steps, s.noun = stepOfGroup[groups[row]], len(stepOfGroup), "group"
	}
	return s
}

// Blocks holds out each of so many runs of steps, as scikit-learn's KFold does, and trains on all that are more than gap steps from it.
func (s Sequence) Blocks(count, gap int) (data.Splits, error) {
	if count < 2 || count > s.steps {
		return data.Splits{}, fmt.Errorf("%w: cannot make %d blocks of %s; it takes at least 2, and a %s for each", data.ErrArgument, count, words.Count(s.steps, s.noun), s.noun)
	}
	splits := s.rows
	start := func(block int) int { return block*(s.steps/count) + min(block, s.steps%count) }
	for block := range count {
		from, to := start(block), start(block+1)
		if from <= gap && s.steps-to <= gap {
			return data.Splits{}, s.gapTooWide(gap, block)
		}
		splits.List = append(splits.List, data.Split{
			Training: func(row int) bool { return s.stepOf[row] < from-gap || s.stepOf[row] >= to+gap },
			HeldOut:  s.within(from, to),
		})
	}
	return splits, nil
}

// Rolling holds out each of the last so many runs of steps, as scikit-learn's TimeSeriesSplit does, and trains on all that are more than gap steps before it.
func (s Sequence) Rolling(count, gap int) (data.Splits, error) {
	if count < 2 || count >= s.steps {
		return data.Splits{}, fmt.Errorf("%w: cannot make %d rolling folds of %s; it takes at least 2, a %s for each, and one more to start from", data.ErrArgument, count, words.Count(s.steps, s.noun), s.noun)
	}
	splits, length := s.rows, s.steps/(count+1)
	for from := s.steps - count*length; from < s.steps; from += length {
		if from <= gap {
			return data.Splits{}, s.gapTooWide(gap, 0)
		}
		splits.List = append(splits.List, data.Split{Training: s.within(0, from-gap), HeldOut: s.within(from, from+length)})
	}
	return splits, nil
}

func (s Sequence) within(from, to int) func(row int) bool {
	return func(row int) bool { return from <= s.stepOf[row] && s.stepOf[row] < to }
}

func (s Sequence) gapTooWide(gap, fold int) error {
	return fmt.Errorf("%w: a gap of %s leaves fold %d nothing to train on, since there are %d in all; use a smaller gap", data.ErrArgument, words.Count(gap, s.noun), fold+1, s.steps)
}
