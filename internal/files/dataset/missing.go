package dataset

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// This file refuses, drops or keeps the samples that lack a value. See "A missing value" in docs/input.md.

func (s *Set) handleMissing(ctx context.Context) error {
	var incomplete []int
	var refusal error // It waits, since a bad cell in any table comes first.
	for i, t := range s.parts {
		missing, err := s.checkPart(ctx, i)
		// The rows to predict for have no Y, and their parts have no roles.
		isY := s.request.OffersAllowMissing && s.roles[i] == roleY
		switch {
		case err != nil:
			return err
		case isY && s.request.AllowMissing:
			s.MissingResponses = missing
		case s.roles != nil && missing.EmptyColumns != nil && t.NumRows() > 1 && refusal == nil:
			refusal = s.refuseEmptyColumns(t, missing, s.adviseImputing(i))
		case s.request.DropMissing:
			incomplete = append(incomplete, missing.Rows...)
		case missing.Count > 0 && refusal == nil:
			refusal = refuseMissing(missing, isY, s.adviseImputing(i))
		}
	}
	if refusal != nil {
		return refusal
	}
	if err := s.dropRows(ctx, incomplete); err != nil {
		return err
	}
	s.warnOfImputing()
	return s.warnOfEmptyRows()
}

func refuseMissing(missing table.Missing, mayBeAllowed bool, moreAdvice string) error {
	advice := "fill them in, or leave those rows out with --drop-missing"
	if mayBeAllowed {
		advice += ", or fit the observed responses with --allow-missing"
	}
	return missing.ErrorAtFirst(fmt.Errorf("%s: %w. The file has %s, in %s; %s",
		missing.First, table.ErrMissing, words.Count(missing.Count, "missing value"), words.Count(len(missing.Rows), "row"), advice+moreAdvice))
}

// refuseEmptyColumns does not advise --drop-missing, which would leave no row.
func (s *Set) refuseEmptyColumns(t *table.Table, missing table.Missing, moreAdvice string) error {
	const mostListed = 20
	empty, advice := missing.EmptyColumns, "fill in or leave out each such column"
	// A column that a flag lists cannot also be ignored.
	isListed := len(s.request.Responses)+len(s.request.Predictors)+len(s.request.CovariateColumns) > 0
	if !isListed && !t.SamplesInColumns() && len(empty) <= min(mostListed, t.NumColumns()-1) {
		advice += ", as with " + t.ColumnsFlag("ignore", empty)
	}
	return missing.ErrorAtFirst(fmt.Errorf("%s: %w. The file has %s with no value at all, starting with %s; %s",
		missing.First, table.ErrMissing, words.Count(len(empty), "column"), t.VariableName(empty[0]), advice+moreAdvice))
}

// dropRows leaves rows out of every part.
func (s *Set) dropRows(ctx context.Context, incomplete []int) (err error) {
	if incomplete == nil {
		return nil
	}
	rows := s.parts[0].NumRows()
	kept := table.Complement(incomplete, rows)
	if len(kept) == 0 {
		return fmt.Errorf("all %s have a missing value", words.Count(rows, "row"))
	}
	s.Dropped, s.kept = rows-len(kept), kept
	s.warn("dropped %d of %s, for missing values", s.Dropped, words.Count(rows, "row"))
	for i, t := range s.parts {
		s.parts[i] = t.SelectRows(kept)
	}
	if s.MissingResponses.Count > 0 {
		s.MissingResponses, err = s.parts[1].Check(ctx)
	}
	if err == nil && s.MissingPredictors.Count > 0 {
		err = s.findMissingPredictors(ctx)
	}
	return err
}

func (s *Set) warnOfEmptyRows() error {
	empty := s.MissingResponses.EmptyRows
	if empty == nil {
		return nil
	}
	y := s.parts[1]
	if len(empty) == y.NumRows() {
		return fmt.Errorf("%s: every response is missing", y.Name)
	}
	names := make([]string, len(empty))
	for k, row := range empty {
		names[k] = y.SampleName(row)
	}
	const mostNamed = 5
	if len(names) > mostNamed {
		names = append(names[:mostNamed], "…")
	}
	s.warn("%s: the fit ignores %s with no response (%s)", y.Name, words.Count(len(empty), "sample"), strings.Join(names, ", "))
	return nil
}

// isFitted reports whether a row has some weight, and some response.
func (s *Set) isFitted(row int) bool {
	_, isEmpty := slices.BinarySearch(s.MissingResponses.EmptyRows, row)
	return !isEmpty && (s.Weights == nil || s.Weights[row] > 0)
}

// HasHoles reports whether a row that is fitted lacks a response. If none does, the problem is an ordinary one.
func (s *Set) HasHoles() bool { return slices.ContainsFunc(s.MissingResponses.Rows, s.isFitted) }
