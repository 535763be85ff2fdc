package dataset

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/internal/table"
)

func rowsOf(t *table.Table) int {
	rows, _ := t.Dims()
	return rows
}

// pairRows gives every part the same samples in the same order.
func (s *Set) pairRows(ctx context.Context) error {
	s.settleBlankRows()
	if err := s.settleHeaders(); err != nil {
		return err
	}
	// The first part with names sets the order.
	named, warned := slices.IndexFunc(s.parts, func(t *table.Table) bool { return t.Rows != nil }), false
	for i, t := range s.parts {
		if rowsOf(t) != rowsOf(s.parts[0]) {
			return cmp.Or(badCell(ctx, s.parts[0]), badCell(ctx, t), explainMismatch(s.parts[0], t))
		}
		if t.Rows == nil || slices.Equal(t.Rows, s.parts[named].Rows) {
			continue
		}
		if order := matchNames(s.parts[named].Rows, t.Rows); order != nil {
			s.parts[i] = t.SelectRows(order)
			s.request.Warn(fmt.Sprintf("%s has the rows of %s in another order, so they are matched by name", t.Name, s.parts[named].Name))
		} else if !warned {
			warned = true
			s.request.Warn(describeDifference(s.parts[named], t))
		}
	}
	return nil
}

// settleBlankRows takes blank rows as missing values where that lines the files up, and skipping them would not.
func (s *Set) settleBlankRows() {
	least, most, aligned := 0, math.MaxInt, true
	firstInside, _ := s.parts[0].BlankRows()
	for _, t := range s.parts {
		inside, after := t.BlankRows()
		least, most = max(least, rowsOf(t)+len(inside)), min(most, rowsOf(t)+len(inside)+after)
		aligned = aligned && rowsOf(t) == rowsOf(s.parts[0]) && slices.Equal(inside, firstInside)
	}
	// A header in doubt explains one row too many better than a blank line at the end does.
	explained := slices.ContainsFunc(s.parts, func(t *table.Table) bool { return t.Doubt() != nil && rowsOf(t) == least })
	if !aligned && least <= most && !explained {
		for _, t := range s.parts {
			t.RestoreBlankRows(least)
		}
	}
}

// settleHeaders lets the numbers of rows say whether a first row is a header.
func (s *Set) settleHeaders() error {
	samples := rowsOf(slices.MinFunc(s.parts, func(a, b *table.Table) int { return rowsOf(a) - rowsOf(b) }))
	settled := slices.ContainsFunc(s.parts, func(t *table.Table) bool { return rowsOf(t) > samples || t.DoubtfulHeader() == nil })
	for _, t := range s.parts {
		if err := t.Doubt(); err != nil && !settled {
			return fmt.Errorf("%s: %w", t.Name, err)
		}
		t.SettleHeader(rowsOf(t) == samples+1)
	}
	return nil
}

// matchNames returns where each wanted name is, or nil unless the two lists hold the same distinct names.
func matchNames(wanted, names []string) []int {
	placeOf := make(map[string]int, len(names))
	for i, name := range names {
		placeOf[name] = i
	}
	order := make([]int, len(wanted))
	for i, name := range wanted {
		place, ok := placeOf[name]
		if !ok {
			return nil
		}
		order[i] = place
		delete(placeOf, name)
	}
	return order
}

func describeDifference(a, b *table.Table) string {
	i := 0
	for a.Rows[i] == b.Rows[i] {
		i++
	}
	return fmt.Sprintf("the row names of %s and %s differ (row %d is %.30q and %.30q), so rows are paired by position", a.Name, b.Name, i+1, a.Rows[i], b.Rows[i])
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
	case aColumns == bRows:
		message += fmt.Sprintf("; %s seems to have its samples in columns: use %s", a.Name, a.Flag("transpose"))
	case bColumns == aRows:
		message += fmt.Sprintf("; %s seems to have its samples in columns: use %s", b.Name, b.Flag("transpose"))
	case rowsOf(longer) == rowsOf(shorter)+1 && longer.Columns == nil && longer.SamplesInColumns():
		message += fmt.Sprintf("; if the first column of %s holds names, use %s yes", longer.Name, longer.Flag("row-names"))
	case rowsOf(longer) == rowsOf(shorter)+1 && longer.Columns == nil:
		message += fmt.Sprintf("; if the first line of %s is a header, use %s yes", longer.Name, longer.Flag("header"))
	case aColumns == bColumns && aColumns > 1:
		message += "; if both have their samples in columns, use --transpose"
	case rowsOf(longer) == rowsOf(shorter)+1 && shorter.Columns != nil:
		message += fmt.Sprintf("; look for a total at the end of %s, or use %s no if %s has no header", longer.Name, shorter.Flag("header"), shorter.Name)
	}
	return errors.New(message)
}
