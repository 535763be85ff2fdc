package dataset

import (
	"context"
	"slices"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// This file lets X's missing values through, for the engine to fill. See "A missing value" in docs/input.md.

// checkPart is table.Check, less the missing values that will be filled. A category has no mean, so its own still count.
func (s *Set) checkPart(ctx context.Context, part int) (missing table.Missing, err error) {
	t := s.parts[part]
	if part > 0 || !s.request.Impute {
		return t.Check(ctx)
	}
	if err := s.findMissingPredictors(ctx); err != nil || t.CategoryColumns() == nil {
		return missing, err
	}
	missing, err = t.SelectColumns(t.CategoryColumns()).Check(ctx)
	for k, j := range missing.EmptyColumns {
		missing.EmptyColumns[k] = t.CategoryColumns()[j]
	}
	return missing, err
}

func (s *Set) findMissingPredictors(ctx context.Context) (err error) {
	if x := s.parts[0].Measurements(); x != nil {
		s.MissingPredictors, err = x.Check(ctx)
	}
	return err
}

// adviseImputing is a clause for the refusal of a part's missing values, or "" if they could not be filled.
func (s *Set) adviseImputing(part int) string {
	switch {
	case part > 0:
		return ""
	case s.request.Impute:
		return "; a category has no mean to fill them with"
	case s.request.OffersImpute:
		return "; to fill in each predictor's mean, use --impute mean"
	}
	return ""
}

// warnOfImputing names the samples and the predictors that are filled throughout. A model's filling was not asked for, so it is told too.
func (s *Set) warnOfImputing() {
	missing, x := s.MissingPredictors, s.parts[0].Measurements()
	if missing.Count == 0 {
		return
	}
	effect := "is constant and so has no effect"
	if !s.request.OffersImpute {
		s.warn("%s: filled %s with the model's means", x.Name, words.Count(missing.Count, "missing value"))
		effect = "takes the model's mean throughout"
	}
	if empty := missing.EmptyColumns; empty != nil && x.NumRows() > 1 {
		s.warn("%s: a predictor with no value at all %s (%s, starting with %s)", x.Name, effect, words.Count(len(empty), "column"), x.VariableName(empty[0]))
	}
	if empty := missing.EmptyRows; empty != nil && x.NumColumns() > 1 {
		s.warn("%s: a sample that lacks every measured predictor is taken to be average (%s, starting with %s)", x.Name, words.Count(len(empty), "row"), x.SampleName(empty[0]))
	}
}

// rowsToSieve returns the rows on which a leak is first looked for: those with no hole in X or Y. Where X's holes
// leave too few to tell columns apart, a large X is sieved holes and all, so a leak that has some is missed.
func (s *Set) rowsToSieve() []int {
	const enoughRows = 16

	rows, predictors := s.parts[0].Dims()
	complete := s.spreadRows(slices.Concat(s.MissingResponses.Rows, s.MissingPredictors.Rows))
	if len(complete) >= enoughRows || int64(predictors)*int64(max(rows, s.parts[1].NumColumns())) <= largeEntries {
		return complete
	}
	return s.spreadRows(s.MissingResponses.Rows)
}

// spreadRows returns the rows but those. Of tall dense tables it returns an even sample, so that memory does not grow with their height.
func (s *Set) spreadRows(but []int) []int {
	const sampleRows = 1 << 17

	rows, stride := s.parts[0].NumRows(), 1
	if !s.parts[0].IsSparse() && !s.parts[1].IsSparse() {
		stride = max((rows-len(but))/sampleRows, 1)
	}
	but = slices.Sorted(slices.Values(but))
	spread, wait := make([]int, 0, rows/stride+1), 0
	for i := range rows {
		if _, isLeftOut := slices.BinarySearch(but, i); isLeftOut {
			continue
		}
		if wait--; wait < 0 {
			spread, wait = append(spread, i), stride-1
		}
	}
	return spread
}
