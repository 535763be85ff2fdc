package dataset

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/internal/files/table"
)

// settleLengths lets the files' lengths decide what one file alone leaves in doubt.
func (s *Set) settleLengths(context.Context) error {
	s.settleCells()
	s.settleBlankRows()
	return s.settleHeaders()
}

// settleBlankRows takes blank rows as missing values where that lines the files up, and skipping them would not.
func (s *Set) settleBlankRows() {
	if s.request.PairBy == ByName {
		return
	}
	least, most, aligned := 0, math.MaxInt, true
	firstInside, _ := s.parts[0].BlankRows()
	for _, t := range s.parts {
		inside, after := t.BlankRows()
		least, most = max(least, t.NumRows()+len(inside)), min(most, t.NumRows()+len(inside)+after)
		aligned = aligned && t.NumRows() == s.parts[0].NumRows() && slices.Equal(inside, firstInside)
	}
	// A header in doubt explains one row too many better than a blank line at the end does.
	explained := slices.ContainsFunc(s.parts, func(t *table.Table) bool { return t.AmbiguousHeader() != nil && t.NumRows() == least })
	if !aligned && least <= most && !explained {
		for _, t := range s.parts {
			t.RestoreBlankRows(least)
		}
	}
}

// settleHeaders lets the numbers of rows say whether a first row is a header.
func (s *Set) settleHeaders() error {
	samples := slices.MinFunc(s.parts, func(a, b *table.Table) int { return a.NumRows() - b.NumRows() }).NumRows()
	settled := slices.ContainsFunc(s.parts, func(t *table.Table) bool { return t.NumRows() > samples || t.CandidateHeader() == nil })
	// Files that pair by name need not be of one length, so their lengths say nothing.
	settled = settled && s.request.PairBy != ByName
	for _, t := range s.parts {
		if err := t.AmbiguousHeader(); err != nil && !settled {
			return fmt.Errorf("%s: %w", t.Name, err)
		}
		t.SettleHeader(settled && t.NumRows() == samples+1)
	}
	return nil
}

// badCell finds the stray line, such as a footnote, that is the likeliest cause of a row too many.
func badCell(ctx context.Context, t *table.Table) error {
	t, _ = t.WithoutWords()
	_, err := t.Check(ctx)
	return err
}

func explainMismatch(a, b *table.Table) error {
	aRows, aColumns := a.Dims()
	bRows, bColumns := b.Dims()
	message := fmt.Sprintf("%s has %d rows, but %s has %d", a.Name, aRows, b.Name, bRows)
	longer, shorter := a, b
	if bRows > aRows {
		longer, shorter = b, a
	}
	switch {
	case columnsAreRowsOf(a, b) || (aColumns == bRows && !columnsAreRowsOf(b, a)):
		message += adviseTurning(a)
	case columnsAreRowsOf(b, a) || bColumns == aRows:
		message += adviseTurning(b)
	case longer.NumRows() == shorter.NumRows()+1 && longer.Columns == nil && !longer.IsSparse() && longer.SamplesInColumns():
		message += fmt.Sprintf("; if the first column of %s holds names, use %s yes", longer.Name, longer.Flag("row-names"))
	case longer.NumRows() == shorter.NumRows()+1 && longer.Columns == nil && !longer.IsSparse():
		message += fmt.Sprintf("; if the first line of %s is a header, use %s yes", longer.Name, longer.Flag("header"))
	case aColumns == bColumns && aColumns > 1 && !a.SamplesInColumns() && !b.SamplesInColumns():
		message += "; if both have their samples in columns, use --transpose"
	case longer.NumRows() == shorter.NumRows()+1 && shorter.Columns != nil && !shorter.IsSingleCell():
		message += fmt.Sprintf("; look for a total at the end of %s, or use %s no if %s has no header", longer.Name, shorter.Flag("header"), shorter.Name)
	}
	if a.Rows != nil && b.Rows != nil {
		if m := matchRows(a, b); m.shared > 0 && m.repeated == "" {
			message += fmt.Sprintf("; if the row names are ids, and not just a count, keep the %d in both files with --pair-by name", m.shared)
		}
	}
	return errors.New(message)
}

// columnsAreRowsOf reports whether a table's columns are named as the other's samples.
func columnsAreRowsOf(t, other *table.Table) bool {
	return t.Columns != nil && other.Rows != nil && !table.IsIndex(other.Rows) && matchNames(t.Columns, other.Rows).sharesMost(len(other.Rows))
}

func adviseTurning(t *table.Table) string {
	if t.IsSingleCell() {
		return fmt.Sprintf("; the samples of %s are its cells, and not its features", t.Name)
	}
	return fmt.Sprintf("; %s seems to have its samples %s", t.Name, t.AdviseTurning())
}

// settleCells lets the other files' lengths say whether a matrix's samples are its cells.
func (s *Set) settleCells() {
	other := slices.IndexFunc(s.parts, func(t *table.Table) bool { return !t.IsSingleCell() })
	if other < 0 || s.request.PairBy == ByName {
		return
	}
	for _, t := range s.parts {
		// Rows that are named as the cells are some of them, however many they are.
		if partner := s.parts[other]; t.IsSingleCell() && matchNames(t.Rows, partner.Rows).shared == 0 {
			t.SettleCells(partner.NumRows())
		}
	}
}
