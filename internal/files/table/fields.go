package table

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file serves a format whose columns have names and types, and can be read apart, as Parquet's can.
// It applies the options before any number is read, to the same effect as on text. See "Parquet" in docs/file-kinds.md.

// Field is a column of such a file.
type Field struct {
	Name                   string
	HoldsWords, IsCategory bool
	// Length is that of a list in each row, which makes as many variables, and otherwise 0. It is needed only by NameFields.
	Length int
}

// fieldNotes are what a file of fields has declared.
type fieldNotes struct {
	// categories has the stored variables that the file calls so.
	categories map[int]bool
	// ranges has, for the name of a list, the range of its variables.
	ranges map[string]string
	// isCounted says that the rows are named 0, 1, 2, …, which Rows is spared.
	isCounted bool
}

// ChooseFields cleans the fields' names, and returns those that name the rows and those to read as data. index has the file's
// own choice of the former, and isCounted says that it names them by their count. repeats tells if a field's first values repeat.
func (in *Input) ChooseFields(fields []Field, index []int, isCounted bool, repeats func(field int) bool) (ids, data []int, err error) {
	t, names := in.Table, make([]string, len(fields))
	for j := range fields {
		if names[j], err = t.CleanName([]byte(fields[j].Name)); err != nil {
			return nil, nil, err
		}
		fields[j].Name = names[j]
	}
	chosen, err := t.findChosen(in.Options, names, 0, len(fields))
	if err != nil {
		return nil, nil, err
	}
	ids, data = chosen.ids, chosen.rest
	if left := len(fields) - len(ids) - len(data); left > 0 {
		t.noteIgnored(left)
	}
	t.opts.ID, t.opts.Ignore, t.opts.Keep = nil, nil, nil
	t.idsGiven, t.plink = len(ids) > 0, plinkIDs(names) != nil
	isAskedFor := func(j int) bool {
		return slices.Contains(t.kept, j) || in.Options.isVariable([]byte(names[j])) || slices.Contains(in.Options.Needed, names[j]) || slices.Contains(in.expected, names[j])
	}
	wantsNames := len(ids) == 0 && in.Options.RowNames != No
	if wantsNames {
		ids = slices.DeleteFunc(slices.Clone(index), func(j int) bool { return !slices.Contains(data, j) || slices.Contains(t.kept, j) })
		t.idsGiven = len(ids) > 0
	}
	data = slices.DeleteFunc(data, func(j int) bool { return slices.Contains(index, j) && !isAskedFor(j) })
	if wantsNames && len(ids) == 0 && len(data) > 1 {
		k := slices.IndexFunc(data, func(j int) bool {
			f, isFirst := fields[j], j == data[0]
			if isFirst && in.Options.RowNames == Yes {
				return true
			}
			mayName := f.HoldsWords && !isAskedFor(j) && (isFirst || IndexNames.MatchString(f.Name))
			return mayName && (!(f.IsCategory || in.Options.WordsAreLevels) || !repeats(j))
		})
		if k >= 0 {
			ids = []int{data[k]}
			data = slices.Delete(data, k, k+1)
		}
	}
	if len(data) == 0 {
		return nil, nil, fmt.Errorf("no column is left, after the index; to read that as data, name it in %s", t.Flag("keep"))
	}
	t.idColumns, t.fields.isCounted = ids, isCounted && wantsNames && len(ids) == 0 && !in.Options.Transpose
	return ids, in.onlyNeeded(names, data), nil
}

// onlyNeeded narrows the data to Options.Needed, if that has all that will be used, and by name.
func (in *Input) onlyNeeded(names []string, data []int) []int {
	list := columnList{names: pick(names, data), count: len(data)}
	isPosition := func(item string) bool { return list.isPosition(strings.TrimSpace(item)) }
	if !in.Options.NeedsNoOthers || in.Options.Transpose || slices.ContainsFunc(in.Options.Needed, isPosition) {
		return data
	}
	places, ambiguity, err := list.find(in.Options.Needed)
	if err != nil || ambiguity != "" || places == nil {
		return data // The caller will report it, or find the name among a list's.
	}
	slices.Sort(places)
	return pick(data, slices.Compact(places))
}

// NameFields names the variables that those fields make. A list called v makes v.1, v.2, ….
func (t *Table) NameFields(fields []Field, data []int) {
	t.fields.categories, t.fields.ranges = map[int]bool{}, map[string]string{}
	for _, j := range data {
		f, stored := fields[j], len(t.Columns)
		if f.HoldsWords && !t.opts.Transpose {
			t.wordColumns = append(t.wordColumns, wordColumn{index: stored})
		}
		if f.IsCategory && !t.opts.Transpose {
			t.fields.categories[stored] = true
		}
		if f.Length == 0 {
			t.Columns = append(t.Columns, f.Name)
		} else {
			for k := range f.Length {
				t.Columns = append(t.Columns, f.Name+"."+strconv.Itoa(k+1))
			}
			t.fields.ranges[f.Name] = t.Columns[stored] + ":" + t.Columns[len(t.Columns)-1]
		}
		t.source.columns = append(t.source.columns, slices.Repeat([]int{j}, len(t.Columns)-stored)...)
	}
}

// withListRanges replaces the name of a list by the range of its variables.
func (t *Table) withListRanges(items []string) []string {
	items = slices.Clone(items)
	for i, item := range items {
		if span, isList := t.fields.ranges[item]; isList && !slices.Contains(t.Columns, item) {
			items[i] = span
		}
	}
	return items
}

// WordValues returns a function that gives the value to store for each word of one column. It is not safe for concurrent use.
func (t *Table) WordValues() func(word string) float64 {
	newWords := 0
	return func(word string) float64 {
		switch {
		case strings.TrimSpace(word) == "":
			return math.NaN()
		case newWords > mostLevels:
			return textValue(forgottenText)
		}
		known := len(t.texts.cells)
		value := t.markText([]byte(word), scan.ErrNotNumber)
		newWords += len(t.texts.cells) - known
		return value
	}
}

// AddRowNames names the next rows, given each part of their ids.
func (t *Table) AddRowNames(parts [][]string) error {
	for i, id := range parts[0] {
		for _, part := range parts[1:] {
			id += idJoint + part[i]
		}
		name, err := t.CleanName([]byte(id))
		if err != nil {
			return fmt.Errorf("row %d: %w", len(t.Rows)+1, err)
		}
		t.Rows = append(t.Rows, name)
	}
	return nil
}

// EndRowNames describes the row names, once all have been added.
func (t *Table) EndRowNames() {
	if t.Rows == nil {
		return
	}
	t.Describe("row names")
	if !t.idsGiven && t.opts.RowNames == Auto && looksLikeCategory(t.Rows) {
		t.warnOfFirstColumn("the first column is taken as row names, and not used, although its values repeat%s", t.adviseFirstColumnAsCategory())
	}
}

// DeclaredCategories returns the columns that the file itself calls categories.
func (t *Table) DeclaredCategories() []int {
	if len(t.fields.categories) == 0 {
		return nil
	}
	return slices.DeleteFunc(Indices(0, t.NumColumns()), func(j int) bool { return !t.fields.categories[t.storedVariable(j)] })
}

// SpellCounts names the rows 0, 1, 2, … in the tables whose files do so, if another has names to pair with them.
// Otherwise the names would only take memory.
func SpellCounts(tables []*Table) {
	if !slices.ContainsFunc(tables, func(t *Table) bool { return t.Rows != nil }) {
		return
	}
	for _, t := range tables {
		if t.fields.isCounted && t.Rows == nil && !t.transposed {
			for i := range t.NumRows() {
				t.Rows = append(t.Rows, strconv.Itoa(i))
			}
		}
	}
}
