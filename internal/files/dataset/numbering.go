package dataset

import (
	"context"
	"slices"

	"github.com/nmlr-go/nmlr/internal/files/table"
)

// This file takes a first column with a name like "No." for ids. That comes after findColumns,
// so a column that is asked for stays data, and positions count it. See "Row names" in docs/input.md.

// takeNumberings takes such columns for ids, even two in one file, such as a serial number and then an animal's.
func (s *Set) takeNumberings(context.Context) error {
	for i, t := range s.parts {
		for t.FirstColumnMayBeIDs() && !s.isAskedFor(i, 0) && t.NumberingOf(0) != table.NotNumbering && !slices.Contains(s.modelNames, t.Columns[0]) {
			c, err := newCandidate(t, t.NumRows())
			if err != nil {
				return err
			}
			if c == nil || !c.isNumbering(t.NumberingOf(0)) {
				break
			}
			if _, asData := t.FirstColumnFlags(); t.NumberingOf(0) != table.SureNumbering {
				s.warn("taking %s of %s as ids, by its name; to fit it as data, use %s", t.VariableName(0), t.Name, asData)
			}
			if s.pairsByIndex(t) {
				c.names = t.Rows
			}
			if t.TakeFirstColumnAsIDs(c.names); i == 0 {
				s.shiftColumns()
			}
		}
	}
	return nil
}

// isNumbering reports whether the values could number the samples. If the name could also be a count's, they must ascend.
func (c *candidate) isNumbering(byName table.Numbering) bool {
	if c.fractional || (c.numbers != nil && slices.Min(c.numbers) < 0) {
		return false
	}
	if byName == table.MaybeNumbering {
		return len(c.numbers) >= leastSuspicious && slices.IsSorted(c.numbers)
	}
	return c.numbers != nil
}

// pairsByIndex reports whether another part has a table's index in another order, so that the pairing needs it.
func (s *Set) pairsByIndex(t *table.Table) bool {
	return t.Rows != nil && slices.ContainsFunc(s.parts, func(other *table.Table) bool {
		m := matchExactly(t.Rows, other.Rows)
		return m.shared == len(t.Rows) && !m.inOrder()
	})
}

// warnOfNumberings names the columns that are called like ids, hold whole numbers, and are left as data.
func (s *Set) warnOfNumberings(context.Context) error {
	for i, t := range s.parts {
		for _, j := range t.ColumnsThatMayLabel() {
			byName := t.NumberingOf(j)
			if byName == table.NotNumbering || (byName == table.MaybeNumbering && j > 0) || s.isAskedFor(i, j) || t.IsCategory(j) || t.NumColumns() == 1 {
				continue
			}
			labels, err := t.Labels([]int{j}, t.NumRows())
			if err != nil {
				return err
			}
			names := filled(labels[0])
			whole := 10*len(names) >= 9*t.NumRows() && candidateOf(t, names).numbers != nil
			if whole && len(names) >= leastSuspicious && (byName == table.SureNumbering || distinct(names)) {
				s.warn("%s: the column %s looks like labels, but is read as data; leave it out with %s %s; if it is data, keep it with %s %[4]s",
					t.Name, t.VariableName(j), t.Flag("ignore"), t.ColumnArgument(j), t.Flag("keep"))
			}
		}
	}
	return nil
}
