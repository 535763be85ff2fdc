package table

import (
	"fmt"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file decides which columns hold only words, so that they can be left out with a
// warning, and whether one of them names the rows. See "Other columns of words" in docs/input.md.

// wordColumn is a column, after the first, that has held words and no number so
// far: remarks, groups or labels.
type wordColumn struct {
	index int
	// namesRows says that its header calls it the row names.
	namesRows bool
	// value stands for its word in the row being read, and newWords counts the words that were first seen in it.
	value    float64
	newWords int
}

// findWordColumns needs a header, without which words may as well be a misread.
func (b *tableBuilder) findWordColumns(preview []scan.Record) {
	if b.Options.Transpose {
		return
	}
	for j, name := range b.header {
		b.warnOfNumericLabels(preview, j)
		if !holdsOnlyWords(preview, b.Table.source.column(j)) {
			continue
		}
		calledIndex := !name.IsFilled() || IndexNames.Match(name.Text)
		isData := b.Options.isVariable(name.Text) || (name.IsFilled() && b.Options.isCategory(cellsAt(preview, b.Table.source.column(j))))
		isData = isData || (b.Options.HoldsGroups && len(b.header) == 1)
		namesRows := calledIndex && !isData && b.wantsRowNames(preview)
		b.namedByWords = b.namedByWords || namesRows
		b.wordColumns = append(b.wordColumns, wordColumn{index: j, namesRows: namesRows})
	}
}

// holdsOnlyWords reports whether a column has a word, and no number, not even a decorated one.
func holdsOnlyWords(preview []scan.Record, column int) (hasWord bool) {
	for _, r := range preview {
		if r.Comment || column >= len(r.Cells) {
			continue
		}
		c := r.Cells[column]
		switch what := c.Kind(); {
		case what == scan.NumberCell, what == scan.TextCell && c.IsDecorated():
			return false
		case what == scan.TextCell:
			hasWord = true
		}
	}
	return hasWord
}

// wantsRowNames reports whether the rows have no names yet, or only the count that R and pandas write by default.
func (b *tableBuilder) wantsRowNames(preview []scan.Record) bool {
	if b.namedByWords || b.Options.RowNames != Auto || b.Table.idsGiven {
		return false
	}
	return !b.rowNames || countsUp(numbersIn(cellsAt(preview, b.Table.idColumns[0])))
}

// warnOfNumericLabels speaks up if variable j has a name like "id", and values to match.
func (b *tableBuilder) warnOfNumericLabels(preview []scan.Record, j int) {
	name, column := b.header[j].Text, b.Table.source.column(j)
	if !IndexNames.Match(name) || slices.Contains(b.Table.kept, column) {
		return
	}
	if len(preview) < shortestPattern || !distinctWholeNumbers(cellsAt(preview, column)) {
		return
	}
	warn := b.Table.Warn
	if j == 0 {
		warn = b.Table.warnOfFirstColumn
	}
	warn("the column %.30q looks like labels, but is read as data; leave it out with %s %s",
		name, b.Options.Flag("ignore"), columnArgument(b.Table.Columns, j, column))
}

// cellsAt returns cell j of the records that are rows of data.
func cellsAt(preview []scan.Record, j int) (cells []scan.Cell) {
	for _, r := range preview {
		if !r.Comment && j < r.Width() {
			cells = append(cells, r.Cells[j])
		}
	}
	return cells
}

// skipWords notes a row's cells in the word columns, and blanks them so that they are not
// parsed. A column that turns out to hold a number is one of words no longer.
func (b *tableBuilder) skipWords(cells []scan.Cell) error {
	for _, w := range b.wordColumns {
		if w.namesRows {
			if err := b.addName(cells[w.index].Text); err != nil {
				return err
			}
		}
	}
	b.wordColumns = slices.DeleteFunc(b.wordColumns, func(w wordColumn) bool {
		return !w.namesRows && cells[w.index].Kind() == scan.NumberCell
	})
	for k, w := range b.wordColumns {
		b.noteWord(&b.wordColumns[k], cells[w.index])
		cells[w.index].Text = zero
	}
	return nil
}

// noteWord keeps a cell's word, until the column has too many to be a category.
func (b *tableBuilder) noteWord(w *wordColumn, c scan.Cell) {
	known := len(b.Table.texts.cells)
	switch {
	case w.namesRows || w.newWords > mostLevels:
		w.value = textValue(forgottenText)
	case isNone(c.Text):
		w.value = b.Table.markText(c.Text, nil)
	case c.Kind() == scan.MissingCell:
		w.value = math.NaN()
	default:
		w.value = b.Table.markText(c.Text, scan.ErrNotNumber)
	}
	w.newWords += len(b.Table.texts.cells) - known
}

var zero = []byte("0")

// WithoutWords returns the table less its columns of words that are not categories, and a
// warning that names them, if there are any but the row names.
func (t *Table) WithoutWords() (rest *Table, warning string) {
	if t.wordColumns == nil {
		return t, ""
	}
	_, columns := t.Dims()
	var dropped []int
	var names []string
	for j := range columns {
		_, stored := t.stored(0, j)
		i := slices.IndexFunc(t.wordColumns, func(w wordColumn) bool { return w.index == stored })
		if i < 0 || t.IsCategory(j) {
			continue
		}
		dropped = append(dropped, j)
		if !t.wordColumns[i].namesRows {
			names = append(names, t.Columns[j])
		}
	}
	if len(dropped) == columns {
		return t, "" // Check will say what is wrong with them.
	}
	if names != nil {
		warning = fmt.Sprintf("%s: leaving out %s of words (%s)%s",
			t.Name, words.Count(len(names), "column"), words.Some(names), t.ifCategorical("; to use one as a predictor, name it in --categorical"))
	}
	return t.SelectColumns(Complement(dropped, columns)), warning
}
