package dataset

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/nmlr-go/nmlr/internal/files/table"
)

// A column called "plot" or "eid" looks like any other, until another file turns
// out to have the same values. This file finds such columns. The danger is two
// measured columns that happen to agree, as any two rankings do.

const (
	// glanceRows are enough to show that most columns of measurements are not ids.
	glanceRows = 32
	// Fewer than leastShared common values prove nothing, and fewer than leastSuspicious are not worth a question.
	leastShared, leastSuspicious = 3, 5
	// Two measured columns are not believed to agree by a chance under unlikely.
	unlikely = 1e-4
)

// candidate is a first column of distinct values.
type candidate struct {
	table *table.Table
	names []string
	// numbers are the values, or nil if some are words. fractional says that some are not whole.
	numbers    []float64
	fractional bool
}

// idLikelihood says how likely it is that a candidate holds ids.
type idLikelihood int

const (
	notIDs idLikelihood = iota
	maybeIDs
	surelyIDs
)

// findIDs takes a first column for ids where another file has the same values, as its ids or as its first column.
func (s *Set) findIDs(context.Context) error {
	candidates, err := s.findCandidates()
	if err != nil {
		return err
	}
	likelihoods := make([]idLikelihood, len(candidates))
	witnesses := make([]string, len(candidates))
	for i, c := range candidates {
		for k := 0; c != nil && k < len(s.parts); k++ {
			if k == i {
				continue
			}
			if v := max(s.judgeByRows(c, s.parts[k]), s.judgeByFirstColumn(c, candidates[k])); v > likelihoods[i] {
				likelihoods[i], witnesses[i] = v, s.parts[k].Name
			}
		}
	}
	if slices.Contains(likelihoods, maybeIDs) {
		return s.askAboutIDs(likelihoods, witnesses)
	}
	var taken, asData []string
	for i, t := range s.parts {
		if likelihoods[i] == surelyIDs {
			_, flag := t.FirstColumnFlags()
			taken, asData = append(taken, t.VariableName(0)+" of "+t.Name), append(asData, flag)
			t.TakeFirstColumnAsIDs(candidates[i].names)
		}
	}
	if likelihoods[0] == surelyIDs {
		s.shiftColumns()
	}
	if taken != nil {
		s.warn("taking %s as ids, since the files share those values; to fit them as data, use %s", strings.Join(taken, " and "), strings.Join(asData, " "))
	}
	return nil
}

func (s *Set) askAboutIDs(likelihoods []idLikelihood, witnesses []string) error {
	var asIDs, asData []string
	for i, t := range s.parts {
		if likelihoods[i] == maybeIDs {
			ids, data := t.FirstColumnFlags()
			asIDs, asData = append(asIDs, ids), append(asData, data)
		}
	}
	i := slices.Index(likelihoods, maybeIDs)
	return fmt.Errorf("%s: %s has much the same values as the first column of %s, in other rows; if they are ids, use %s; if they are data, use %s",
		s.parts[i].Name, s.parts[i].VariableName(0), witnesses[i], strings.Join(asIDs, " "), strings.Join(asData, " "))
}

// findCandidates returns a candidate, or nil, for each part. It reads a whole column only if its start leaves a chance.
func (s *Set) findCandidates() (candidates []*candidate, err error) {
	glanced := make([]*candidate, len(s.parts))
	for i, t := range s.parts {
		if len(s.parts) > 1 && !s.isAskedFor(i, 0) && t.FirstColumnMayBeIDs() {
			if glanced[i], err = newCandidate(t, min(t.NumRows(), glanceRows)); err != nil {
				return nil, err
			}
		}
	}
	candidates = make([]*candidate, len(s.parts))
	for i, c := range glanced {
		for k := 0; c != nil && candidates[i] == nil && k < len(s.parts); k++ {
			if k != i && c.mayMatch(s.parts[k], glanced[k]) {
				if c, err = newCandidate(c.table, c.table.NumRows()); err != nil {
					return nil, err
				}
				candidates[i] = c
			}
		}
	}
	return candidates, nil
}

// newCandidate returns nil unless the first column starts with that many distinct values.
func newCandidate(t *table.Table, rows int) (*candidate, error) {
	names, err := t.FirstColumnAsNames(rows)
	if names == nil || !distinct(names) {
		return nil, err
	}
	return candidateOf(t, names), nil
}

func candidateOf(t *table.Table, names []string) *candidate {
	c := &candidate{table: t, names: names}
	for _, name := range names {
		value, err := strconv.ParseFloat(name, 64)
		if err != nil {
			c.numbers, c.fractional = nil, false
			break
		}
		c.numbers, c.fractional = append(c.numbers, value), c.fractional || value != math.Trunc(value)
	}
	return c
}

// mayMatch asks more of fractions, such as depths, than of whole numbers, since nearly every measured column has them.
func (c *candidate) mayMatch(other *table.Table, its *candidate) bool {
	if c.fractional {
		return (its != nil && sameTitle(c.table, other)) || (other.Rows != nil && matchExactly(c.names, other.Rows).shared > 0)
	}
	return other.Rows != nil || (its != nil && !its.fractional)
}

// sameTitle reports whether the first columns have one name, in files that do not simply have the same variables.
func sameTitle(a, b *table.Table) bool {
	return a.Columns != nil && b.Columns != nil && strings.EqualFold(a.Columns[0], b.Columns[0]) && a.Columns[1] != b.Columns[1]
}

// judgeByRows compares a candidate with another table's row names.
func (s *Set) judgeByRows(c *candidate, other *table.Table) idLikelihood {
	index := table.IsIndex(other.Rows)
	if other.Rows == nil || (index && c.table.Rows != nil) {
		return notIDs // Two indexes pair with each other.
	}
	names := other.LastIDs()
	m := matchNames(c.names, names)
	enough := m.shared >= leastSuspicious || (m.shared >= leastShared && m.shared == len(names))
	if !index && m.shared == len(c.names) && enough {
		return surelyIDs
	}
	return s.judge(c, m, names)
}

// judgeByFirstColumn compares two candidates.
func (s *Set) judgeByFirstColumn(c, other *candidate) idLikelihood {
	if other == nil {
		return notIDs
	}
	m := matchNames(c.names, other.names)
	switch {
	case m.inOrder() && (sameSecondColumn(c.table, other.table) || (c.fractional && !isOrdered(c.numbers))):
		return notIDs // It is a variable that both files have, which gets a warning of its own.
	case sameTitle(c.table, other.table) && (m.sharesMost(len(other.names)) || (s.request.PairBy == ByName && m.shared > 0)):
		return surelyIDs
	}
	return s.judge(c, m, other.names)
}

// judge says how likely a candidate is to hold ids, from its match with another file's values, whatever their titles.
func (s *Set) judge(c *candidate, m match, others []string) idLikelihood {
	sameSet := m.shared == len(c.names) && m.shared == len(others)
	switch {
	case !m.sharesMost(len(others)) || m.shared < leastShared:
		return notIDs
	case s.request.PairBy == ByName:
		return surelyIDs
	case !sameSet && (table.IsIndex(c.names) || table.IsIndex(others)):
		return notIDs // Any small whole numbers are mostly in an index.
	case c.chanceOfSharing(m.shared, len(others)) < unlikely:
		return surelyIDs
	case m.shared < leastSuspicious:
		return notIDs
	case sameSet && m.inOrder():
		return surelyIDs
	}
	return maybeIDs
}

// chanceOfSharing bounds the chance that so many of the other values, drawn from the candidate's range, are in it.
func (c *candidate) chanceOfSharing(shared, others int) float64 {
	if c.numbers == nil || c.fractional {
		return 0
	}
	density := float64(len(c.numbers)) / (floats.Max(c.numbers) - floats.Min(c.numbers) + 1)
	if density > 1 {
		return 0 // They are too long for a float64 to tell apart, so nobody measured them.
	}
	return math.Exp(combin.LogGeneralizedBinomial(float64(others), float64(shared)) + float64(shared)*math.Log(density))
}

func isOrdered(numbers []float64) bool {
	backward := slices.Clone(numbers)
	slices.Reverse(backward)
	return slices.IsSorted(numbers) || slices.IsSorted(backward)
}

// sameSecondColumn recognises one table given as both X and Y.
func sameSecondColumn(a, b *table.Table) bool {
	rows := min(a.NumRows(), b.NumRows(), glanceRows)
	first, firstErr := a.SelectColumns([]int{1}).Band(0, rows)
	second, secondErr := b.SelectColumns([]int{1}).Band(0, rows)
	// A file that cannot be read fails again when it is checked.
	return firstErr == nil && secondErr == nil && mat.Equal(first, second) && mat.Min(first) < mat.Max(first)
}
