package engine

import (
	"fmt"
	"slices"

	"github.com/nmlr-go/nmlr/internal/resample"
)

// Choice says at which model of a cross-validation to refit.
type Choice string

// The choices. The empty one is ChooseMin.
const (
	// ChooseMin takes the least error.
	ChooseMin Choice = "min"
	// Choose1SE takes the simplest model within one standard error of that. That error mostly measures how the folds differ.
	Choose1SE Choice = "1se"
	// ChoosePaired takes the simplest model whose excess over the best, fold by fold, is within one standard error of that excess.
	ChoosePaired Choice = "paired"
)

func (c Choice) check() error {
	if !slices.Contains([]Choice{"", ChooseMin, Choose1SE, ChoosePaired}, c) {
		return fmt.Errorf("%w: Choose must be %q, %q or %q, not %q", ErrArgument, ChooseMin, Choose1SE, ChoosePaired, c)
	}
	return nil
}

// RankRange is the ranks from Low to High.
type RankRange struct{ Low, High int }

// errorCurve is the models of one cross-validation, whatever its method. M is a model's place in the method's table of errors.
type errorCurve[M comparable] struct {
	// models has the simplest first, and best is the one of least error.
	models []M
	best   M
	shares resample.Shares
	ofFold func(fold int, model M) float64
}

func (c errorCurve[M]) pooled(model M) (mean, se float64) {
	return c.shares.Pool(func(fold int) float64 { return c.ofFold(fold, model) })
}

// excess compares a model with the best on the same rows, which cancels how much harder some folds are than others.
func (c errorCurve[M]) excess(model M) (mean, se float64) {
	return c.shares.Pool(func(fold int) float64 { return c.ofFold(fold, model) - c.ofFold(fold, c.best) })
}

func (c errorCurve[M]) chosen(choice Choice) M {
	least, se := c.pooled(c.best)
	for _, model := range c.models {
		switch choice {
		case Choose1SE:
			if mean, _ := c.pooled(model); mean <= least+se {
				return model
			}
		case ChoosePaired:
			if mean, se := c.excess(model); mean <= se {
				return model
			}
		}
	}
	return c.best
}

// flatRanks returns the ranks of the models that are as good as the best, if they range widely.
func (c errorCurve[M]) flatRanks(rankOf func(M) int) RankRange {
	// A model is as good if its excess is within a standard error, or is too small a share of the error to matter.
	// The range is wide if it ends at twice its start or more, and is not just a few neighbours.
	const smallShare, leastWidth = 0.005, 3
	least, _ := c.pooled(c.best)
	ranks := RankRange{rankOf(c.best), rankOf(c.best)}
	for _, model := range c.models {
		if mean, se := c.excess(model); mean <= max(se, smallShare*least) {
			ranks = RankRange{min(ranks.Low, rankOf(model)), max(ranks.High, rankOf(model))}
		}
	}
	if ranks.High < max(2*ranks.Low, ranks.Low+leastWidth) {
		return RankRange{}
	}
	return ranks
}
