package dataset

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// Pairing says how the samples of one file are found in another. It is a pflag.Value.
type Pairing int

const (
	// ByEvidence pairs by name if the files have the same ids, by position if they have few in common, and otherwise stops.
	ByEvidence Pairing = iota
	// ByName keeps the samples that every file has.
	ByName
	// ByPosition pays no heed to names.
	ByPosition
)

var pairingNames = []string{"auto", "name", "position"}

func (p Pairing) String() string { return pairingNames[p] }

// Set implements pflag.Value.
func (p *Pairing) Set(word string) error {
	i := slices.Index(pairingNames, word)
	if i < 0 {
		return errors.New("it must be auto, name or position")
	}
	*p = Pairing(i)
	return nil
}

// Type implements pflag.Value.
func (*Pairing) Type() string { return strings.Join(pairingNames, "|") }

// pairRows gives every part the same samples in the same order.
func (s *Set) pairRows(ctx context.Context) error {
	if s.request.PairBy == ByName && len(s.parts) > 1 {
		return s.keepShared()
	}
	if s.request.PairBy == ByEvidence {
		if err := s.refuseHiddenIDs(); err != nil {
			return err
		}
	}
	// The first part with names sets the order.
	named := max(slices.IndexFunc(s.parts, func(t *table.Table) bool { return t.Rows != nil }), 0)
	lead, warned := s.parts[named], false
	for i, t := range s.parts {
		if t.NumRows() != s.parts[0].NumRows() {
			return cmp.Or(badCell(ctx, s.parts[0]), badCell(ctx, t), s.refuseOverlap(s.parts[0], t), explainMismatch(s.parts[0], t))
		}
		if t.Rows == nil || s.request.PairBy == ByPosition || slices.Equal(t.Rows, lead.Rows) {
			continue
		}
		switch m := matchRows(lead, t); {
		case m.inOrder():
		case m.shared == t.NumRows() && m.repeated == "":
			s.parts[i] = t.SelectRows(m.places)
			s.warn("%s has the rows of %s in another order%s, so they are matched by name; if either was renumbered, use --pair-by position", t.Name, lead.Name, m.describeAffix())
		default:
			if err := s.refuseOverlap(lead, t); err != nil {
				return err
			}
			if !warned {
				warned = true
				s.warn("%s", describeDifference(lead, t, m))
			}
		}
	}
	return nil
}

func describeDifference(a, b *table.Table, m match) string {
	i := 0
	for a.Rows[i] == b.Rows[i] {
		i++
	}
	advice := ""
	if m.sharesMost(b.NumRows()) && m.repeated == "" {
		advice = fmt.Sprintf("; if that is right, use --pair-by position; if the %d names that both have are the same samples, use --pair-by name", m.shared)
	}
	return fmt.Sprintf("the row names of %s and %s differ (row %d is %.30q and %.30q), so rows are paired by position%s", a.Name, b.Name, i+1, a.Rows[i], b.Rows[i], advice)
}

// isCounted reports whether a table's row names are a mere count, which nobody has called ids.
func isCounted(t *table.Table) bool { return table.IsIndex(t.Rows) && !t.IDsGiven() }

// refuseOverlap returns an error if two tables that do not pair one to one have most of their ids in common.
func (s *Set) refuseOverlap(a, b *table.Table) error {
	if a.Rows == nil || b.Rows == nil || s.request.PairBy == ByPosition {
		return nil
	}
	m := matchRows(a, b)
	// A count says nothing against other names, unless these are what is left of it.
	counted := (isCounted(a) && a.NumRows() <= b.NumRows()) || (isCounted(b) && b.NumRows() <= a.NumRows())
	if counted {
		return nil
	}
	if !m.sharesMost(b.NumRows()) {
		return refuseOtherFamilies(a, b)
	}
	message := fmt.Sprintf("%s has %s and %s has %d, and %d ids are in both%s",
		a.Name, words.Count(a.NumRows(), "sample"), b.Name, b.NumRows(), m.shared, m.describeAffix()+describeUnshared(a, b, m))
	if m.repeated == "" {
		message += fmt.Sprintf("; to keep those %d, use --pair-by name", m.shared)
	} else {
		message += "; " + describeRepeat(m, a, b)
	}
	if a.NumRows() == b.NumRows() {
		message += "; if the rows are in the same order whatever their names, use --pair-by position"
	}
	return errors.New(message)
}

// refuseOtherFamilies is for ids of several parts that agree only in the last, as where one file has 0 for every FID.
// Such rows must not be paired by position, unless they are in the same order.
func refuseOtherFamilies(a, b *table.Table) error {
	if a.IDParts() == 1 || b.IDParts() == 1 {
		return nil
	}
	m := matchSpellings(a.LastIDs(), b.LastIDs())
	if m.repeated != "" || !m.sharesMost(b.NumRows()) || (m.inOrder() && a.NumRows() == b.NumRows()) {
		return nil
	}
	row := slices.IndexFunc(m.places, func(place int) bool { return place != absent })
	advice := "make them agree"
	if a.HasDeclaredIDs() {
		advice = "to pair the rows by the last alone, use " + a.Flag("id") + " IID"
	}
	return fmt.Errorf("the ids of %s and %s agree only in their last part, as %s and %s do; %s", a.Name, b.Name, a.SampleName(row), b.SampleName(m.places[row]), advice)
}

func describeRepeat(m match, a, b *table.Table) string {
	return fmt.Sprintf("the id %.40s repeats, so it cannot pair rows (%s and %s take several columns, which then make one id)", m.repeated, a.Flag("id"), b.Flag("id"))
}

// describeUnshared names a sample of each table that the other lacks.
func describeUnshared(a, b *table.Table, m match) string {
	var examples []string
	if i := slices.Index(m.places, absent); i >= 0 {
		examples = append(examples, fmt.Sprintf("only %s has %s", a.Name, a.SampleName(i)))
	}
	found := slices.DeleteFunc(slices.Clone(m.places), func(place int) bool { return place == absent })
	if rest := table.Complement(found, b.NumRows()); len(rest) > 0 {
		examples = append(examples, fmt.Sprintf("only %s has %s", b.Name, b.SampleName(rest[0])))
	}
	if examples == nil {
		return ""
	}
	return " (" + strings.Join(examples, ", ") + ")"
}

// keepShared keeps the samples that every part has, in the order of X.
func (s *Set) keepShared() error {
	x := s.parts[0]
	places := make([][]int, len(s.parts))
	var lacking []int
	for i := range s.parts {
		var err error
		if places[i], err = s.findSamplesOfX(i); err != nil {
			return err
		}
		for row, place := range places[i] {
			if place == absent {
				lacking = append(lacking, row)
			}
		}
	}
	kept := table.Complement(lacking, x.NumRows())
	if len(kept) == 0 {
		return errors.New("no sample is in every file")
	}
	var losses []string
	anyLost := false
	for i, t := range s.parts {
		rows := make([]int, len(kept))
		for k, row := range kept {
			rows[k] = places[i][row]
		}
		s.parts[i] = t.SelectRows(rows)
		losses = append(losses, fmt.Sprintf("%d of %s", t.NumRows()-len(kept), t.Name))
		anyLost = anyLost || t.NumRows() > len(kept)
	}
	if anyLost {
		s.warn("keeping the %s that every file has; left out %s", words.Count(len(kept), "sample"), strings.Join(losses, ", "))
	}
	return nil
}

// findSamplesOfX returns the row of a part for each of X's. Weights and fold ids with no ids of their own follow X.
func (s *Set) findSamplesOfX(part int) ([]int, error) {
	x, t := s.parts[0], s.parts[part]
	inOrder := table.Indices(0, x.NumRows())
	mayFollowX := isVector(s.roles[part]) && t.NumRows() == x.NumRows()
	switch {
	case t.Rows == nil && !mayFollowX:
		asIDs, _ := t.FirstColumnFlags()
		return nil, fmt.Errorf("%s has no ids to pair by; if %s holds them, use %s", t.Name, t.VariableName(0), asIDs)
	case t.Rows == nil || slices.Equal(t.Rows, x.Rows):
		return inOrder, nil
	}
	m := matchRows(x, t)
	switch {
	case m.inOrder() && t.NumRows() == x.NumRows(), mayFollowX && isCounted(t) && m.shared < x.NumRows():
		return inOrder, nil
	case m.shared == 0:
		return nil, cmp.Or(refuseOtherFamilies(x, t), fmt.Errorf("%s and %s have no id in common%s", x.Name, t.Name, describeUnshared(x, t, m)))
	case m.repeated != "":
		return nil, fmt.Errorf("%s and %s: %s", x.Name, t.Name, describeRepeat(m, x, t)+m.describeAffix())
	case m.affix != "":
		s.warn("%s and %s are matched by ids that are the same%s", x.Name, t.Name, m.describeAffix())
	}
	for i, name := range x.Rows {
		if name == "" || name == "NA" {
			m.places[i] = absent // Two samples that have lost their ids are not thereby one.
		}
	}
	return m.places, nil
}
