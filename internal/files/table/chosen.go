package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file applies Options.ID, Ignore and Keep, and the defaults that a format declares for them. They count the columns
// of the file as saved, from 0 here, whether or not the samples are in columns. See "Overriding a guess" in docs/input.md.

// chosenColumns are a file's columns by their use.
type chosenColumns struct {
	// ids are in the order given; the rest are neither ids nor ignored, and ascend.
	ids, rest []int
}

// idJoint stands between the parts of an id that is made of several columns.
const idJoint = " "

// findChosen looks the options' columns up among those from ≤ j < to of a file.
func (t *Table) findChosen(opts Options, names []string, from, to int) (chosenColumns, error) {
	file := columnList{names: names, count: to}
	var found [3][]int
	for i, items := range [][]string{opts.ID, opts.Ignore, opts.Keep} {
		flag := opts.Flag([]string{"id", "ignore", "keep"}[i])
		places, ambiguity, err := file.find(t.withoutLacking(withoutHashes(items, names), file))
		if err != nil {
			return chosenColumns{}, fmt.Errorf("%s: %w", flag, err)
		}
		found[i] = places
		if ambiguity != "" {
			t.Warn("%s: %s", flag, ambiguity)
		}
	}
	ids, ignored := found[0], found[1]
	t.kept = found[2]
	if ids == nil && opts.RowNames != No && !opts.Transpose {
		ids = slices.DeleteFunc(plinkIDs(names), func(j int) bool { return slices.Contains(ignored, j) || slices.Contains(t.kept, j) })
	}
	rest := Complement(slices.Concat(Indices(0, from), ids, ignored), to)
	if len(rest) == 0 {
		return chosenColumns{}, errors.New("no column is left, after the ids and those to ignore")
	}
	return chosenColumns{ids, rest}, nil
}

// withoutLacking sets aside the optional items that the file does not have.
func (t *Table) withoutLacking(items []string, file columnList) []string {
	return slices.DeleteFunc(items, func(item string) bool {
		_, _, err := file.find([]string{item})
		lacks := errors.Is(err, errNoColumn) && slices.Contains(t.opts.Optional, item)
		if lacks {
			t.lacking = append(t.lacking, item)
		}
		return lacks
	})
}

// Lacking returns those of Options.Optional that the file does not have.
func (t *Table) Lacking() []string { return t.lacking }

// withoutHashes respells an item such as "#IID", to match a header whose leading '#' was taken off.
func withoutHashes(items, names []string) []string {
	items = slices.Clone(items)
	for i, item := range items {
		if len(names) > 0 && item == "#"+names[0] {
			items[i] = names[0]
		}
	}
	return items
}

// plinkIDs returns the columns by which PLINK's files name their samples, if the header is one of theirs.
func plinkIDs(names []string) []int {
	if len(names) < 2 {
		return nil
	}
	switch first := strings.TrimPrefix(names[0], "#"); {
	case strings.EqualFold(first, "FID") && strings.EqualFold(names[1], "IID"):
		return []int{0, 1}
	case first == "IID":
		return []int{0}
	}
	return nil
}

// assignColumns settles which columns hold names and which numbers, and what the latter are called.
func (s *layoutSearch) assignColumns(header *scan.Record, first int) error {
	plink := false
	if header != nil && len(header.Cells) > 2 {
		plink = plinkIDs([]string{string(header.Cells[0].Text), string(header.Cells[1].Text)}) != nil
	}
	if !plink && !s.Options.choosesColumns() {
		return s.assignByFirstColumn(header, first)
	}
	var headings []scan.Cell
	if header != nil {
		headings = header.Cells
		if s.fitToHeader(header) {
			headings = slices.Insert(slices.Clone(headings), 0, scan.Cell{})
		}
		if len(headings) < s.width {
			return s.tooFewNames(header)
		}
		headings = headings[:s.width]
	}
	names, err := s.Table.cleanNames(headings)
	if err != nil {
		return fmt.Errorf("in the header, %w", err)
	}
	chosen, err := s.Table.findChosen(s.Options, names, s.margin, s.width)
	if err != nil {
		return err
	}
	if s.hasSpareIndex(chosen, names) {
		chosen.rest = chosen.rest[1:]
	}
	s.Table.idsGiven, s.Table.plink = len(chosen.ids) > 0, plink
	if len(chosen.ids) == 0 && !slices.Contains(s.Table.kept, chosen.rest[0]) {
		// The first column that is left may hold names, as the first of any file may.
		narrowed, narrowedHeader := s.narrowTo(chosen.rest, header, headings)
		if err := narrowed.assignByFirstColumn(narrowedHeader, first); err != nil {
			return err
		}
		if narrowed.rowNames {
			chosen = chosenColumns{ids: chosen.rest[:1], rest: chosen.rest[1:]}
		}
	}
	s.rowNames = len(chosen.ids) > 0
	s.header = pick(headings, chosen.rest)
	s.candidateHeader = pick(s.candidateHeader, chosen.rest)
	s.Table.source.columns, s.Table.idColumns = chosen.rest, chosen.ids
	if left := s.width - s.margin - len(chosen.ids) - len(chosen.rest); left > 0 {
		s.Table.noteIgnored(left)
	}
	return nil
}

// hasSpareIndex reports whether the ids are elsewhere, and the first column is the only one with
// no name. That is how pandas and R save their row labels, which are no variable.
func (s *layoutSearch) hasSpareIndex(chosen chosenColumns, names []string) bool {
	first := chosen.rest[0]
	return len(chosen.ids) > 0 && len(chosen.rest) > 1 && names != nil && first == s.margin &&
		names[first] == "" && !slices.Contains(names[first+1:], "") && !slices.Contains(s.Table.kept, first)
}

// narrowTo returns the search in a file that has only those columns, and its header.
func (s *layoutSearch) narrowTo(columns []int, header *scan.Record, headings []scan.Cell) (*layoutSearch, *scan.Record) {
	narrowed := &layoutSearch{Input: s.Input, filled: s.filled, paddedWidth: len(columns)}
	narrowed.width = len(columns)
	narrowed.preview = slices.Clone(s.preview)
	// Blank rows and comments may be thousands, and are not worth a cell for each column.
	for _, i := range s.filled {
		narrowed.preview[i].Cells = pick(scan.Padded(slices.Clip(s.preview[i].Cells), s.width), columns)
	}
	if header == nil {
		return narrowed, nil
	}
	return narrowed, &scan.Record{Line: header.Line, Cells: pick(headings, columns)}
}

// ChooseArrayColumns applies Options.ID, Ignore and Keep to a table that was read
// from an array. Text and sheets have had them applied as they were read.
func (t *Table) ChooseArrayColumns() error {
	if !t.IsArray() || !t.opts.choosesColumns() {
		return nil
	}
	if t.opts.Transpose {
		t.exchangeAxes()
		defer t.exchangeAxes()
	}
	rows, columns := t.Dims()
	chosen, err := t.findChosen(t.opts, t.Columns, 0, columns)
	if err != nil {
		return fmt.Errorf("%s: %w", t.Name, err)
	}
	if len(chosen.ids) > 0 && t.isSingleCell {
		return fmt.Errorf("%s: a single-cell matrix has its own names, so %s does not apply to it", t.Name, t.Flag("id"))
	}
	if len(chosen.ids) > 0 {
		ids, err := t.SelectColumns(chosen.ids).Band(0, rows)
		if err != nil {
			return err
		}
		for i := range rows {
			parts, err := t.spellIDs(i, ids.RawRowView(i))
			if err != nil {
				return err
			}
			t.Rows = append(t.Rows, strings.Join(parts, idJoint))
		}
		t.Describe("row names")
	}
	if left := columns - len(chosen.ids) - len(chosen.rest); left > 0 {
		t.noteIgnored(left)
	}
	t.Columns = pick(t.Columns, chosen.rest)
	t.columnPicks, t.idColumns, t.idsGiven = chosen.rest, chosen.ids, len(chosen.ids) > 0
	t.opts.ID, t.opts.Ignore, t.opts.Keep = nil, nil, nil
	return nil
}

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
