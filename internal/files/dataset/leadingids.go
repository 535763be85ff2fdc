package dataset

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// PLINK's phenotypes and covariates often have no header, and start with a family and an individual, neither
// of which is distinct alone. This file finds ids of several columns by their match with another file's.

// leadingIDs are the first columns of a part, which hold only words and whole numbers, and tell its rows apart.
type leadingIDs struct {
	table.LeadingColumns
	parts [][]string
	names []string
}

// findLeadingIDs takes such columns for ids where another file's ids show that they are, and asks where it cannot tell.
func (s *Set) findLeadingIDs(context.Context) error {
	if err := s.eachPair(s.takeLeadingIDs); err != nil {
		return err
	}
	return s.eachPair(s.askAboutLeadingIDs)
}

// eachPair visits every ordered pair of different parts, until an error.
func (s *Set) eachPair(visit func(i, k int) error) (err error) {
	for i := range s.parts {
		for k := 0; err == nil && k < len(s.parts); k++ {
			if i != k {
				err = visit(i, k)
			}
		}
	}
	return err
}

// leadingIDsOf returns nil unless so many first columns of a part could be its ids.
func (s *Set) leadingIDsOf(i, count int) (*leadingIDs, error) {
	t := s.parts[i]
	columns, ok := t.Leading(count)
	if !ok || slices.ContainsFunc(table.Indices(0, columns.Variables()), func(j int) bool { return s.isAskedFor(i, j) }) {
		return nil, nil
	}
	l := &leadingIDs{LeadingColumns: columns}
	for _, rows := range []int{min(t.NumRows(), glanceRows), t.NumRows()} {
		var err error
		if l.parts, err = columns.Parts(rows); l.parts == nil {
			return nil, err
		}
		// A few repeats are a fault of the ids, which the pairing will name.
		if l.names = table.JoinIDs(l.parts); 10*scan.CountDistinct(l.names) < 9*rows {
			return nil, nil
		}
	}
	return l, nil
}

// isAskedFor reports whether a flag has chosen column j of a part as a variable.
func (s *Set) isAskedFor(part, j int) bool {
	if s.roles[part] == roleCovariates {
		places, _, _ := s.parts[part].FindColumns(s.request.CategoricalCovariates)
		return s.parts[part].IsCategory(j) && slices.Contains(places, j)
	}
	return part == 0 && slices.Contains(slices.Concat(s.responses, s.predictors, s.covariates, s.categorical, s.labels), j)
}

// takeLeadingIDs compares the first columns of part i with the row names of part k.
func (s *Set) takeLeadingIDs(i, k int) error {
	t, other := s.parts[i], s.parts[k]
	if other.Rows == nil || isCounted(other) {
		return nil
	}
	l, err := s.leadingIDsOf(i, max(other.IDParts(), 2))
	if l == nil {
		return err
	}
	if !s.areSameSamples(l.names, other.Rows) {
		if take, err := s.judgeByIndividuals(t, l, other); !take {
			return err
		}
	}
	s.warn("taking columns %s of %s as ids, since %s has those; to fit them as data, use %s", l.Positions(), t.Name, other.Name, l.AsData())
	l.TakeAsIDs(l.names)
	for n := 0; i == 0 && n < l.Variables(); n++ {
		s.shiftColumns()
	}
	return nil
}

// areSameSamples reports whether two lists of ids share enough to be of one study.
func (s *Set) areSameSamples(a, b []string) bool {
	m := matchSpellings(a, b)
	return m.shared >= leastShared && (m.sharesMost(len(b)) || s.request.PairBy == ByName)
}

// judgeByIndividuals is for another file that has only the last part of the ids. It reports
// whether to take them all, and asks where the part before could be a variable.
func (s *Set) judgeByIndividuals(t *table.Table, l *leadingIDs, other *table.Table) (take bool, err error) {
	families, individuals, ids := l.parts[0], l.parts[len(l.parts)-1], other.LastIDs()
	if !distinct(individuals) || !s.areSameSamples(individuals, ids) {
		return false, nil
	}
	c, twice := candidateOf(t, individuals), slices.Equal(families, individuals)
	verdict := s.judge(c, matchSpellings(individuals, ids), ids)
	familiesAreIDs := distinct(families) && slices.ContainsFunc(s.parts, func(part *table.Table) bool {
		return part != t && s.areSameSamples(families, part.Rows)
	})
	// Under a header, refuseHiddenIDs sees to a column of words, and to one that follows other row names.
	hidden := t.Columns != nil && (c.numbers == nil || l.Variables() == 1)
	familiesAreNoData := t.Columns == nil && (l.Variables() == 1 || scan.CountDistinct(families) == 1)
	name, last := t.VariableName(l.Variables()-1), t.ColumnArgument(l.Variables()-1)
	switch first, _, _ := strings.Cut(l.Positions(), ","); {
	case !twice && (verdict == notIDs || familiesAreIDs || hidden):
		return false, nil
	case other.IDParts() > 1:
		return false, fmt.Errorf("%s: %s holds the last part of the ids of %s, but the part before it differs; to pair the rows by the last alone, use %s %s %s %s",
			t.Name, name, other.Name, t.Flag("id"), last, t.Flag("ignore"), first)
	case twice || (verdict == surelyIDs && familiesAreNoData):
		return true, nil
	}
	return false, fmt.Errorf("%s: %s holds the row names of %s; if the columns up to it are ids, as PLINK's FID and IID are, use %s %s; if it alone is, use %[4]s %[6]s; if they are data, use %s",
		t.Name, name, other.Name, t.Flag("id"), l.Positions(), last, l.AsData())
}

// askAboutLeadingIDs stops at two parts, neither with known ids, whose first two columns hold the same pairs.
func (s *Set) askAboutLeadingIDs(i, k int) error {
	a, b := s.parts[i], s.parts[k]
	if k < i || a.IsArray() || b.IsArray() {
		return nil
	}
	ofA, err := s.leadingIDsOf(i, 2)
	if ofA == nil {
		return err
	}
	ofB, err := s.leadingIDsOf(k, 2)
	if ofB == nil {
		return err
	}
	m := matchSpellings(ofA.names, ofB.names)
	// Under headers, these could as well be an id and a variable that both files have, or two such variables.
	if a.Columns != nil && b.Columns != nil && (m.inOrder() || distinct(ofA.parts[0])) {
		return nil
	}
	if m.shared < leastSuspicious || 4*m.shared < 3*min(a.NumRows(), b.NumRows()) {
		return nil
	}
	return fmt.Errorf("%s and %s start with the same pairs of values; if those are ids, as PLINK's FID and IID are, use %s %s %s %s; if they are data, use %s %s",
		a.Name, b.Name, a.Flag("id"), ofA.Positions(), b.Flag("id"), ofB.Positions(), ofA.AsData(), ofB.AsData())
}
