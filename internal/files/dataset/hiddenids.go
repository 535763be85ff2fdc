package dataset

import (
	"fmt"
	"slices"

	"github.com/nmlr-go/nmlr/internal/files/table"
)

// A file's ids may stand where they are not taken for ids, such as after the index of a
// shuffled data frame. Its rows would then be paired by position, against what it says itself.

// refuseHiddenIDs returns an error if two tables do not pair by name, and a column of one has the other's ids in another order.
func (s *Set) refuseHiddenIDs() error {
	return s.eachPair(func(i, k int) error {
		if !mayHideIDsOf(s.parts[i], s.parts[k]) {
			return nil
		}
		return s.refuseColumnOfIDs(s.parts[i], s.parts[k])
	})
}

func mayHideIDsOf(t, other *table.Table) bool {
	if other.Rows == nil {
		return false
	}
	if t.Rows == nil || table.IsIndex(t.Rows) {
		return !table.IsIndex(other.Rows) && (t.Rows == nil || matchRows(t, other).shared < t.NumRows())
	}
	return !slices.Equal(t.Rows, other.Rows) && matchRows(t, other).shared < t.NumRows()
}

func (s *Set) refuseColumnOfIDs(t, other *table.Table) error {
	places, ids := t.ColumnsThatMayLabel(), other.LastIDs()
	if places == nil {
		return nil
	}
	glanced, err := t.Labels(places, min(t.NumRows(), glanceRows))
	if err != nil {
		return err
	}
	for k, j := range places {
		if start := filled(glanced[k]); 2*len(start) <= len(glanced[k]) || !distinct(start) || matchNames(start, ids).shared == 0 {
			continue
		}
		whole, err := t.Labels([]int{j}, t.NumRows())
		if err != nil {
			return err
		}
		if s.areMovedIDs(t, whole[0], ids) {
			return fmt.Errorf("%s: %s holds the row names of %s, in other rows; to pair the rows by it, use %s; if they are in the same order already, use --pair-by position",
				t.Name, t.VariableName(j), other.Name, t.FlagsForIDs(j))
		}
	}
	return nil
}

// areMovedIDs reports whether labels are probably those ids, and pairing by position would go against them.
func (s *Set) areMovedIDs(t *table.Table, labels, ids []string) bool {
	moved := false
	for i, place := range matchNames(labels, ids).places {
		moved = moved || (labels[i] != "" && place != absent && place != i)
	}
	names := filled(labels)
	return moved && s.judge(candidateOf(t, names), matchNames(names, ids), ids) != notIDs
}

func filled(labels []string) []string {
	return slices.DeleteFunc(slices.Clone(labels), func(label string) bool { return label == "" })
}
