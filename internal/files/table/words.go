package table

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file keeps the cells that are not numbers. Each is stored, in memory or on disk, as a NaN that carries the index of
// its text, so an error can quote it and a column of words can become a category. It also finds the columns that
// hold only words, which are left out or name the rows. See "Other columns of words" in docs/input.md.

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

// findWordColumns lists the columns that hold only words. It finds none without a header, where words more likely show a misreading.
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

const (
	textTag, textIndex = 0x7ffb_ad00_0000_0000, 0x3ffff
	// forgottenText is the index of a cell whose text was not kept. It also bounds the texts of a file.
	forgottenText = textIndex
)

// storedText is what a cell held in place of a number.
type storedText struct {
	text string
	// cause says why it is no number. It is nil for "none", which is a level among words and otherwise a missing value.
	cause error
}

// textCells are the distinct texts of a file.
type textCells struct {
	cells []storedText
	// indexOf has each text as the file spells it, and as it is cleaned.
	indexOf map[string]int
}

func isNone(text []byte) bool { return bytes.EqualFold(bytes.TrimSpace(text), []byte("none")) }

func textValue(index int) float64 { return math.Float64frombits(textTag | uint64(index)) }

// markText returns the value to store for a cell that is no number. Equal texts get the same bits.
func (t *Table) markText(raw []byte, cause error) float64 {
	texts := &t.texts
	if index, known := texts.indexOf[string(raw)]; known {
		return textValue(index)
	}
	if texts.indexOf == nil {
		texts.indexOf = map[string]int{}
	}
	if len(texts.indexOf) >= forgottenText {
		return textValue(forgottenText)
	}
	text, err := t.CleanName(raw)
	if err != nil {
		return textValue(forgottenText)
	}
	index, known := texts.indexOf[text]
	if !known {
		index = len(texts.cells)
		texts.cells = append(texts.cells, storedText{text, cause})
	}
	texts.indexOf[text], texts.indexOf[string(raw)] = index, index
	return textValue(index)
}

// find returns the cell that a value stands for, if it stands for one. A text that was not kept is empty.
func (c textCells) find(value float64) (cell storedText, isText bool) {
	bits := math.Float64bits(value)
	if bits&^textIndex != textTag {
		return storedText{}, false
	}
	if index := int(bits & textIndex); index < len(c.cells) {
		return c.cells[index], true
	}
	return storedText{cause: scan.ErrNotNumber}, true
}
