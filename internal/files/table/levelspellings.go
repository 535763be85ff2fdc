package table

import (
	"slices"

	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file keeps the text of the cells that may turn out to be levels, since 1.1 and 1.10,
// or the wells 1D2 and 1E2, are one number but two levels. See "Categories" in docs/input.md.

// speltVariable is the text of one variable's cells.
type speltVariable struct {
	texts   []string
	placeOf map[string]int32
	// bySample has one more than the place of each sample's text, or 0.
	bySample []int32
}

// findSpeltColumns returns the columns that Options.Categories lists.
func (b *tableBuilder) findSpeltColumns(count int) (places []int) {
	names := b.Table.Columns
	if b.Options.Transpose || b.Options.Categories == nil {
		return nil
	}
	if names == nil {
		names = b.Table.candidateHeader
	}
	list := columnList{names: RespellAs(names, b.Options.Categories), count: count}
	for _, item := range b.Options.Categories {
		found, _, _ := list.find([]string{item}) // An item that is not found may be meant for another file.
		places = append(places, found...)
	}
	slices.Sort(places)
	return slices.DeleteFunc(slices.Compact(places), func(j int) bool { return j >= count })
}

// noteLevelSpellings takes the cells of a row that has its name, and is yet to be stored.
func (b *tableBuilder) noteLevelSpellings(cells []scan.Cell) {
	t, row := b.Table, b.entries.rows()
	if !b.Options.Transpose {
		for _, j := range b.speltColumns {
			t.noteLevelSpelling(j, row, cells[j].Text)
		}
		return
	}
	// Positions and ranges cannot be worked out until every variable has been read.
	isNamed := t.Rows != nil && slices.Contains(b.Options.Categories, t.Rows[len(t.Rows)-1])
	if isNamed || (b.Options.Categories != nil && spellsOneNumberTwice(cells)) {
		for sample, c := range cells {
			t.noteLevelSpelling(row, sample, c.Text)
		}
	}
}

// spellsOneNumberTwice reports whether two different cells are the same number.
func spellsOneNumberTwice(cells []scan.Cell) bool {
	texts, values := map[string]bool{}, map[float64]bool{}
	for _, c := range cells {
		if !texts[scan.ViewString(c.Text)] {
			texts[scan.ViewString(c.Text)] = true
			value, _, what := scan.ParseCell(c.Text, scan.UnknownMark)
			if what != scan.NumberCell {
				continue
			}
			if values[value] {
				return true
			}
			values[value] = true
		}
	}
	return false
}

func (t *Table) noteLevelSpelling(variable, sample int, raw []byte) {
	v, started := t.levelSpellings[variable]
	if !started {
		if t.levelSpellings == nil {
			t.levelSpellings = map[int]*speltVariable{}
		}
		v = &speltVariable{placeOf: map[string]int32{}}
		t.levelSpellings[variable] = v
	}
	if v == nil {
		return
	}
	place, known := v.placeOf[string(raw)]
	if !known {
		// Missing values and padding add a few spellings to the levels.
		if len(v.texts) > 2*mostLevels {
			t.levelSpellings[variable] = nil
			return
		}
		text, _ := t.CleanName(raw) // What is too long for a name is no number.
		v.texts = append(v.texts, text)
		place = int32(len(v.texts))
		v.placeOf[string(raw)] = place
	}
	v.bySample = append(append(v.bySample, make([]int32, sample-len(v.bySample))...), place)
}

// spellingAt returns the text of entry (i, j), or "" if it was not kept.
func (t *Table) spellingAt(i, j int) string {
	sample, variable := t.stored(i, j)
	if t.opts.Transpose {
		sample, variable = variable, sample
	}
	v := t.levelSpellings[variable]
	if v == nil || sample >= len(v.bySample) || v.bySample[sample] == 0 {
		return ""
	}
	return v.texts[v.bySample[sample]-1]
}
