package table

import (
	"fmt"
	"slices"

	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file takes what a format declares of its header and columns, in place of the guesses. See docs/file-kinds.md.

// DeclareHeader notes a kind of file whose first record is its header, and which is on the given line.
func (in *Input) DeclareHeader(kind string, line int) error {
	if in.Options.Skip >= line {
		return fmt.Errorf("it is a %s file, whose table starts on line %d; leave out %s", kind, line, in.Options.Flag("skip"))
	}
	in.Options.Header = Yes
	in.Table.Describe(kind)
	return nil
}

// DefaultColumns adds a kind's id and annotation columns, from 0, to those that the user has chosen, who has the last word.
func (in *Input) DefaultColumns(header []scan.Cell, ids, annotations []int) {
	// A name that is too long, or not there, is reported when the options are applied.
	names, _ := in.Table.cleanNames(header)
	for _, j := range slices.Concat(ids, annotations) {
		// A model that was fitted with such a column needs it again.
		needed := j < len(names) && (slices.Contains(in.expected, names[j]) || slices.Contains(in.Options.Needed, names[j]))
		if needed && !in.Options.Transpose {
			in.Options.Keep = append(slices.Clip(in.Options.Keep), fmt.Sprint(positionMark, j+1))
		}
	}
	file := columnList{names: names, count: len(header)}
	var chosen []int
	// One at a time, since an item may be meant for another file.
	for _, item := range withoutHashes(slices.Concat(in.Options.ID, in.Options.Ignore, in.Options.Keep), names) {
		places, _, _ := file.find([]string{item})
		chosen = append(chosen, places...)
	}
	positions := func(columns []int) (items []string) {
		for _, j := range columns {
			if !slices.Contains(chosen, j) {
				items = append(items, fmt.Sprint(positionMark, j+1))
			}
		}
		return items
	}
	if len(in.Options.ID) > 0 {
		annotations = slices.Concat(ids, annotations)
	} else if in.Options.RowNames != No {
		in.Options.ID = positions(ids)
	}
	in.Options.Ignore = slices.Concat(in.Options.Ignore, positions(annotations))
}

// CategoriesIn returns the columns of a header that Options.Variables lists. startsWithWords says that the first may be row names.
func (in *Input) CategoriesIn(header []scan.Cell, startsWithWords bool) map[int]bool {
	file := columnList{names: scan.CellTexts(header), count: len(header)}
	leftOut, _, _ := file.find(slices.Concat(in.Options.ID, in.Options.Ignore)) // A bad item is reported when it is applied.
	kept := Complement(leftOut, len(header))
	// Positions do not count the row names.
	if startsWithWords && in.Options.RowNames != No && len(in.Options.ID) == 0 && len(kept) > 0 && kept[0] == 0 {
		kept = kept[1:]
	}
	variables, isCategory := columnList{names: pick(file.names, kept), count: len(kept)}, map[int]bool{}
	for _, item := range in.Options.Variables {
		places, _, _ := variables.find([]string{item})
		for _, j := range places {
			isCategory[kept[j]] = true
		}
	}
	return isCategory
}
