package engine

import (
	"cmp"
	"fmt"
	"math/rand/v2"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/resample"
)

// SplitKind is a way to split the rows for cross-validation.
type SplitKind string

// The kinds of split. The empty one is SplitRandom.
const (
	// SplitRandom deals the rows into folds of equal size. It flatters a model whenever rows are related.
	SplitRandom SplitKind = "random"
	// SplitBlocks holds out one run of consecutive rows after another, as scikit-learn's KFold does.
	SplitBlocks SplitKind = "blocks"
	// SplitRolling trains on earlier rows alone, and holds out the next ones, as scikit-learn's TimeSeriesSplit does.
	SplitRolling SplitKind = "rolling"
)

// RowSplit lists the rows, from 0, that one fold trains on and those that it is scored on.
type RowSplit struct{ Training, HeldOut []int }

// checkSplit refuses options that would be ignored.
func (opts CVOptions) checkSplit(rows int) error {
	isOrdered := opts.Split == SplitBlocks || opts.Split == SplitRolling
	isShaped := isOrdered || opts.Groups != nil || opts.Repeats > 1
	var fault string
	switch {
	case opts.FoldIDs != nil && len(opts.FoldIDs) != rows:
		return fmt.Errorf("%w: %d fold ids for %d rows", ErrShape, len(opts.FoldIDs), rows)
	case opts.Groups != nil && len(opts.Groups) != rows:
		return fmt.Errorf("%w: %d groups for %d rows", ErrShape, len(opts.Groups), rows)
	case !isOrdered && opts.Split != "" && opts.Split != SplitRandom:
		fault = fmt.Sprintf("Split must be %q, %q or %q, not %q", SplitRandom, SplitBlocks, SplitRolling, opts.Split)
	case opts.Gap < 0 || opts.Repeats < 0:
		fault = "Gap and Repeats cannot be negative"
	case opts.Repeats > mostRepeats:
		fault = fmt.Sprintf("there can be at most %d repeats, not %d", mostRepeats, opts.Repeats)
	case opts.Gap > 0 && !isOrdered:
		fault = "Gap needs SplitBlocks or SplitRolling"
	case opts.Repeats > 1 && isOrdered:
		fault = "only random folds can be repeated"
	case opts.FoldIDs != nil && opts.Splits != nil:
		fault = "give FoldIDs or Splits, and not both"
	case isShaped && (opts.FoldIDs != nil || opts.Splits != nil):
		fault = "folds that are given cannot go with Split, Groups or Repeats"
	default:
		return nil
	}
	return fmt.Errorf("%w: %s", ErrArgument, fault)
}

// mostRepeats is far more than is useful. Each repeat holds a fold id for every row.
const mostRepeats = 1000

// splits is the one place where a kind of split is chosen.
func (prob *Problem) splits(opts CVOptions) (_ data.Splits, err error) {
	rows := prob.rows()
	if err := opts.checkSplit(rows.Rows); err != nil {
		return rows, err
	}
	count := cmp.Or(opts.Folds, DefaultFolds)
	switch {
	case opts.Splits != nil:
		for i := 0; err == nil && i < len(opts.Splits); i++ {
			rows, err = resample.WithListed(rows, opts.Splits[i].Training, opts.Splits[i].HeldOut)
		}
		return rows, err
	case opts.FoldIDs != nil:
		if rows = resample.ByID(rows, opts.FoldIDs); len(rows.List) < 2 {
			return rows, resample.ErrTooFewFolds
		}
		return rows, nil
	case opts.Split == SplitBlocks:
		return resample.InOrder(rows, opts.Groups).Blocks(count, opts.Gap)
	case opts.Split == SplitRolling:
		return resample.InOrder(rows, opts.Groups).Rolling(count, opts.Gap)
	}
	for repeat := range max(opts.Repeats, 1) {
		ids, err := prob.deal(opts, count, repeat)
		if err != nil {
			return rows, err
		}
		rows = resample.ByID(rows, ids)
	}
	return rows, nil
}

// deal returns the fold ids of one repeat. The first does not depend on how many follow.
func (prob *Problem) deal(opts CVOptions, count, repeat int) ([]int, error) {
	rows, source := prob.rows(), rand.NewPCG(opts.Seed, uint64(repeat))
	switch {
	case opts.Groups == nil && prob.labels.On != nil:
		return resample.DealByLabel(rows, prob.labels.On, count, source)
	case opts.Groups == nil:
		return resample.Deal(rows, count, source)
	case opts.Seed == 0 && repeat == 0:
		return resample.DealGroups(rows, opts.Groups, count, nil)
	}
	return resample.DealGroups(rows, opts.Groups, count, source)
}
