package table

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file finds the levels of a category, names them, and matches them to a model's. It keeps the text of cells
// that may be levels, since 1.1 and 1.10 are one number but two levels. See "Categories" in docs/input.md.

// exactIntegers is where a float64 starts to stand for several whole numbers.
const exactIntegers = 1 << 53

// wellName matches a label such as 1E2 or 1D2, which only happens to read as a number.
var wellName = pattern.New(`^\d+[DEde]\d+$`)

var zeroFraction = pattern.New(`^[.,]0+$`)

// level is one of the values of a category.
type level struct {
	// text is that of its cells, or empty for a number whose text is not known, as in an array.
	// spelling is the text less what means nothing, and name the shortest spelling of a number.
	text, spelling, name string
	// value is NaN for a word.
	value    float64
	firstRow int
}

// category is the levels of a column as they first appear, and the place among them of each row's.
type category struct {
	levels  []level
	levelOf []int32
}

// inOrder returns the places of the levels: numbers in their order, and then words in theirs.
func (c category) inOrder() []int {
	rank := func(l level) float64 {
		if math.IsNaN(l.value) {
			return math.Inf(1)
		}
		return l.value
	}
	return slices.SortedFunc(slices.Values(Indices(0, len(c.levels))), func(i, j int) int {
		a, b := c.levels[i], c.levels[j]
		return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a.spelling, b.spelling))
	})
}

// names returns those of the levels, in order. If two are the same number, only their spellings tell them apart.
func (c category) names() []string {
	var names, spellings []string
	for _, k := range c.inOrder() {
		if l := c.levels[k]; len(spellings) == 0 || l.spelling != spellings[len(spellings)-1] {
			names, spellings = append(names, l.name), append(spellings, l.spelling)
		}
	}
	if scan.CountDistinct(names) < len(names) {
		return spellings
	}
	return names
}

// findLevels returns the levels of those columns, which must have passed Check.
func (t *Table) findLevels(ctx context.Context, places []int) ([]category, error) {
	type key struct {
		column int
		bits   uint64
		text   string
	}
	found, seen := make([]category, len(places)), map[key]int32{}
	err := t.eachValue(ctx, places, func(i, k int, value float64) error {
		if value == 0 {
			value = 0 // −0 too
		}
		c, cell := &found[k], key{k, math.Float64bits(value), t.spellingAt(i, places[k])}
		place, known := seen[cell]
		if !known {
			place, c.levels = int32(len(c.levels)), append(c.levels, t.newLevel(value, cell.text, i))
			seen[cell] = place
		}
		c.levelOf = append(c.levelOf, place)
		switch {
		case len(c.levels) > mostLevels:
			return fmt.Errorf("%s: %s has more than %s, which is too many for a category", t.Name, t.VariableName(places[k]), words.Count(mostLevels, "level"))
		case math.Abs(value) >= exactIntegers && cell.text == "":
			return fmt.Errorf("%s: the number has too many digits to tell one level from another; put a letter before each", t.Place(i, places[k]))
		}
		return nil
	})
	return found, err
}

// newLevel returns the level of a cell, given its value and its text, or "" if that was not kept.
func (t *Table) newLevel(value float64, text string, row int) level {
	if word, isWord := t.texts.find(value); isWord {
		return level{word.text, word.text, word.text, value, row}
	}
	l := level{text, text, spellNumbers([]float64{value})[0], value, row}
	fraction, startsAlike := strings.CutPrefix(text, l.name)
	switch {
	case text == "", startsAlike && zeroFraction.MatchString(fraction), strings.EqualFold(text, "true"), strings.EqualFold(text, "false"):
		l.spelling = l.name // Programs write 1 as 1.0 or TRUE, and mean nothing by it.
	case math.Abs(value) >= exactIntegers || wellName.MatchString(text):
		l.name = text
	}
	return l
}

// levelIndex finds a level among a model's.
type levelIndex struct {
	byName map[string]int
	// byValue has those that are numbers, with -1 for a number that two of them spell.
	byValue map[float64]int
}

func indexLevels(names []string) levelIndex {
	index := levelIndex{map[string]int{}, map[float64]int{}}
	for place, name := range names {
		index.byName[name] = place
		value, isNumber := LevelAsNumber(name)
		if !isNumber || wellName.MatchString(name) || math.Abs(value) >= exactIntegers {
			continue
		}
		if _, taken := index.byValue[value]; taken {
			place = -1
		}
		index.byValue[value] = place
	}
	return index
}

// find returns the place of the level with the same spelling or, failing that, of the only one that is the same number.
func (index levelIndex) find(l level) (place int, found bool) {
	for _, spelling := range []string{l.text, l.spelling} {
		if place, found = index.byName[spelling]; found && l.text != "" {
			return place, true
		}
	}
	place, found = index.byValue[l.value]
	return place, found && place >= 0
}

// isAmbiguous reports whether a level could be any of several, for want of its spelling.
func (index levelIndex) isAmbiguous(l level) bool { return l.text == "" && index.byValue[l.value] < 0 }

// LevelAsNumber returns the number that a level's name spells, if it spells one.
func LevelAsNumber(name string) (value float64, isNumber bool) {
	value, _, what := scan.ParseCell([]byte(name), scan.UnknownMark)
	return value, what == scan.NumberCell
}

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

// noteLevelSpellings keeps the text of a row's cells that may be levels. The row must have its name, and not yet be stored.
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
