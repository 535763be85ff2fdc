package table

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/nmlr-go/nmlr/internal/base/words"
)

// This file turns one record into a row of numbers, once the layout is known. It decides
// what a blank row, a comment or a bad cell among the data means. See "A missing value" in docs/input.md.

func (b *tableBuilder) add(r record) error {
	if r.comment {
		return b.skipComment(r)
	}
	// A lone "" is how pandas writes a missing value in a single column.
	quotedEmpty := len(r.cells) == 1 && r.cells[0].quoted
	if r.width() == 0 && !quotedEmpty {
		b.noteBlank(r)
		return nil
	}
	if b.isSheet() {
		r.cells = padded(r.cells, b.width)
	}
	if !b.fits(r) {
		return fmt.Errorf("line %d has %s, but the table has %d: %s", r.line, words.Count(len(r.cells), "column"), b.width, quoteCells(r.cells))
	}
	if err := b.addBlanks(); err != nil {
		return err
	}
	cells := b.valueCells(r)
	b.noteSpellings(cells)
	err := b.skipWords(cells)
	if b.rowNames && !b.namedByWords {
		err = b.addName(b.id(r))
	}
	if err != nil {
		return fmt.Errorf("line %d: %w", r.line, err)
	}
	b.noteLevelSpellings(cells)
	b.parseRow(cells)
	return b.store(r.line)
}

// fits reports whether a record has every cell of the layout, and nothing to either side.
func (b *tableBuilder) fits(r record) bool {
	if len(r.cells) < b.width || r.width() > b.width {
		return false
	}
	return !slices.ContainsFunc(r.cells[:b.margin], cell.isFilled)
}

// noteBlank remembers a row of separators, or a blank line in a single column, which might
// be missing values. Where samples have names or words, it would have had those.
func (b *tableBuilder) noteBlank(r record) {
	onlyNumbers := !b.rowNames && (b.wordColumns == nil || b.opts.WordsAreLevels)
	if onlyNumbers && len(r.cells) >= b.width && len(b.blanks) < longestBlankRun {
		b.blanks = append(b.blanks, r.line)
	}
}

// parseRow fills b.row.
func (b *tableBuilder) parseRow(cells []cell) {
	for j, c := range cells {
		if c.typed {
			b.row[j] = b.typedValue(c.text)
			continue
		}
		value, ok := parseDecimal(c.text, b.numbers.mark)
		if !ok {
			value = b.slowValue(c.text)
		}
		b.row[j] = value
	}
	for _, w := range b.wordColumns {
		b.row[w.index] = w.value
		b.table.mayBeNonFinite = true
	}
}

// valueCells returns the cells of a full row that hold its numbers. They are valid until the next call.
func (b *tableBuilder) valueCells(r record) []cell {
	columns := b.table.source.columns
	if columns == nil {
		return r.cells[b.firstValue():b.width]
	}
	if first, last := columns[0], columns[len(columns)-1]; last-first+1 == len(columns) {
		return r.cells[first : last+1]
	}
	b.picked = b.picked[:0]
	for _, j := range columns {
		b.picked = append(b.picked, r.cells[j])
	}
	return b.picked
}

// id joins the cells that name a row.
func (b *tableBuilder) id(r record) []byte {
	id := r.cells[b.table.idColumns[0]].text
	for _, j := range b.table.idColumns[1:] {
		id = slices.Concat(id, []byte(idJoint), r.cells[j].text)
	}
	return id
}

func (b *tableBuilder) addName(raw []byte) error {
	name, err := b.table.cleanName(raw)
	b.table.Rows = append(b.table.Rows, name)
	return err
}

// slowValue leaves a bad cell for Check to report, since its column may not be used.
func (b *tableBuilder) slowValue(text []byte) float64 {
	value, err := b.numbers.parse(text)
	if err != nil || isNone(text) {
		value = b.table.markText(text, err)
	}
	b.table.mayBeNonFinite = b.table.mayBeNonFinite || math.IsNaN(value)
	return value
}

// typedValue reads a number whose spelling leaves nothing to guess.
func (b *tableBuilder) typedValue(text []byte) float64 {
	value, err := strconv.ParseFloat(viewString(text), 64)
	if err != nil || !isFinite(value) {
		b.table.mayBeNonFinite = true
		return b.table.markText(text, errNotNumber)
	}
	return value
}

func (b *tableBuilder) store(line int) error {
	b.table.source.note(b.entries.rows(), line)
	return b.entries.add(b.row)
}

// addBlanks stores the waiting blank rows as missing values. The view leaves them out, unless RestoreBlankRows is called.
func (b *tableBuilder) addBlanks() error {
	for _, line := range b.blanks {
		for j := range b.row {
			b.row[j] = math.NaN()
		}
		b.table.blankRows = append(b.table.blankRows, b.entries.rows())
		if err := b.store(line); err != nil {
			return err
		}
	}
	b.blanks = b.blanks[:0]
	return nil
}

// skipComment refuses a comment that could as well be a row whose name starts with '#'.
func (b *tableBuilder) skipComment(r record) error {
	b.comments++
	if !b.rowNames || r.width() != b.width {
		return nil
	}
	isProse := bytes.HasPrefix(r.cells[0].text, []byte("# ")) || countKinds(b.valueCells(r))[textCell] > 0
	if !isProse {
		return fmt.Errorf("line %d could be a comment or a row named %.30q; say which with %s '#' or %[3]s none", r.line, r.cells[0].text, b.opts.flag("comment"))
	}
	return nil
}
