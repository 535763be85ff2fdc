package table

import "slices"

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
	names := b.table.Columns
	if b.opts.Transpose || b.opts.Categories == nil {
		return nil
	}
	if names == nil {
		names = b.table.candidateHeader
	}
	list := columnList{names: RespellAs(names, b.opts.Categories), count: count}
	for _, item := range b.opts.Categories {
		found, _, _ := list.find([]string{item}) // An item that is not found may be meant for another file.
		places = append(places, found...)
	}
	slices.Sort(places)
	return slices.DeleteFunc(slices.Compact(places), func(j int) bool { return j >= count })
}

// noteLevelSpellings takes the cells of a row that has its name, and is yet to be stored.
func (b *tableBuilder) noteLevelSpellings(cells []cell) {
	t, row := b.table, b.entries.rows()
	if !b.opts.Transpose {
		for _, j := range b.speltColumns {
			t.noteLevelSpelling(j, row, cells[j].text)
		}
		return
	}
	// Positions and ranges cannot be worked out until every variable has been read.
	isNamed := t.Rows != nil && slices.Contains(b.opts.Categories, t.Rows[len(t.Rows)-1])
	if isNamed || (b.opts.Categories != nil && spellsOneNumberTwice(cells)) {
		for sample, c := range cells {
			t.noteLevelSpelling(row, sample, c.text)
		}
	}
}

// spellsOneNumberTwice reports whether two different cells are the same number.
func spellsOneNumberTwice(cells []cell) bool {
	texts, values := map[string]bool{}, map[float64]bool{}
	for _, c := range cells {
		if !texts[viewString(c.text)] {
			texts[viewString(c.text)] = true
			value, _, what := parseCell(c.text, unknownMark)
			if what != numberCell {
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
		text, _ := t.cleanName(raw) // What is too long for a name is no number.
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
