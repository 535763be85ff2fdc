package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file turns one record into a row of numbers, once the layout is known. It decides
// what a blank row, a comment or a bad cell among the data means. See "A missing value" in docs/input.md.

func (b *tableBuilder) add(r scan.Record) error {
	if r.Comment {
		return b.skipComment(r)
	}
	// A lone "" is how pandas writes a missing value in a single column.
	quotedEmpty := len(r.Cells) == 1 && r.Cells[0].Quoted
	if r.Width() == 0 && !quotedEmpty {
		b.noteBlank(r)
		return nil
	}
	if b.isSheet() {
		r.Cells = scan.Padded(r.Cells, b.width)
	}
	if !b.fits(r) {
		return fmt.Errorf("line %d has %s, but the table has %d: %s", r.Line, words.Count(len(r.Cells), "column"), b.width, scan.QuoteCells(r.Cells))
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
		return fmt.Errorf("line %d: %w", r.Line, err)
	}
	b.noteLevelSpellings(cells)
	b.parseRow(cells)
	return b.store(r.Line)
}

// fits reports whether a record has every cell of the layout, and nothing to either side.
func (b *tableBuilder) fits(r scan.Record) bool {
	if len(r.Cells) < b.width || r.Width() > b.width {
		return false
	}
	return !slices.ContainsFunc(r.Cells[:b.margin], scan.Cell.IsFilled)
}

// noteBlank remembers a row of separators, or a blank line in a single column, which might
// be missing values. Where samples have names or words, it would have had those.
func (b *tableBuilder) noteBlank(r scan.Record) {
	onlyNumbers := !b.rowNames && (b.wordColumns == nil || b.Options.WordsAreLevels)
	if onlyNumbers && len(r.Cells) >= b.width && len(b.blanks) < longestBlankRun {
		b.blanks = append(b.blanks, r.Line)
	}
}

// parseRow fills b.row.
func (b *tableBuilder) parseRow(cells []scan.Cell) {
	for j, c := range cells {
		if c.Typed {
			b.row[j] = b.typedValue(c.Text)
			continue
		}
		value, ok := scan.ParseDecimal(c.Text, b.numbers.Mark)
		if !ok {
			value = b.slowValue(c.Text)
		}
		b.row[j] = value
	}
	for _, w := range b.wordColumns {
		b.row[w.index] = w.value
		b.Table.mayBeNonFinite = true
	}
}

// valueCells returns the cells of a full row that hold its numbers. They are valid until the next call.
func (b *tableBuilder) valueCells(r scan.Record) []scan.Cell {
	columns := b.Table.source.columns
	if columns == nil {
		return r.Cells[b.firstValue():b.width]
	}
	if first, last := columns[0], columns[len(columns)-1]; last-first+1 == len(columns) {
		return r.Cells[first : last+1]
	}
	b.picked = b.picked[:0]
	for _, j := range columns {
		b.picked = append(b.picked, r.Cells[j])
	}
	return b.picked
}

// id joins the cells that name a row.
func (b *tableBuilder) id(r scan.Record) []byte {
	id := r.Cells[b.Table.idColumns[0]].Text
	for _, j := range b.Table.idColumns[1:] {
		id = slices.Concat(id, []byte(idJoint), r.Cells[j].Text)
	}
	return id
}

func (b *tableBuilder) addName(raw []byte) error {
	name, err := b.Table.CleanName(raw)
	b.Table.Rows = append(b.Table.Rows, name)
	return err
}

// slowValue reads a cell that is no plain decimal. A bad one is left for Check to report, since its column may not be used.
func (b *tableBuilder) slowValue(text []byte) float64 {
	value, err := b.numbers.Parse(text)
	if err != nil || isNone(text) {
		value = b.Table.markText(text, err)
	}
	b.Table.mayBeNonFinite = b.Table.mayBeNonFinite || math.IsNaN(value)
	return value
}

// typedValue reads a cell that a workbook stores as a number.
func (b *tableBuilder) typedValue(text []byte) float64 {
	value, err := strconv.ParseFloat(scan.ViewString(text), 64)
	if err != nil || !isFinite(value) {
		b.Table.mayBeNonFinite = true
		return b.Table.markText(text, scan.ErrNotNumber)
	}
	return value
}

func (b *tableBuilder) store(line int) error {
	b.Table.source.note(b.entries.rows(), line)
	return b.entries.store(b.row)
}

// addBlanks stores the waiting blank rows as missing values. The view leaves them out, unless RestoreBlankRows is called.
func (b *tableBuilder) addBlanks() error {
	for _, line := range b.blanks {
		for j := range b.row {
			b.row[j] = math.NaN()
		}
		b.Table.blankRows = append(b.Table.blankRows, b.entries.rows())
		if err := b.store(line); err != nil {
			return err
		}
	}
	b.blanks = b.blanks[:0]
	return nil
}

// skipComment refuses a comment that could as well be a row whose name starts with '#'.
func (b *tableBuilder) skipComment(r scan.Record) error {
	b.comments++
	if !b.rowNames || r.Width() != b.width {
		return nil
	}
	isProse := bytes.HasPrefix(r.Cells[0].Text, []byte("# ")) || scan.CountKinds(b.valueCells(r))[scan.TextCell] > 0
	if !isProse {
		return fmt.Errorf("line %d could be a comment or a row named %.30q; say which with %s '#' or %[3]s none", r.Line, r.Cells[0].Text, b.Options.Flag("comment"))
	}
	return nil
}

// WarnOfNoNewline warns that the text at the end of the file's last line may be cut short.
func (t *Table) WarnOfNoNewline(line int, last []byte) {
	t.Warn("it ends without a newline, so %.40q on line %d may be cut short; if the file is whole, end it with a newline", last, line)
}

// fractionLength counts what follows a number's whole part: the mark, the fraction and the exponent.
func fractionLength(number []byte) int { return len(bytes.TrimLeft(number, "+-0123456789")) }

// watchingForCut passes the records on, and warns if the file seems cut inside its last number. Many tables are typed
// with no last newline, so it warns only if the last number is also written more shortly than its column leads one to expect.
func (t *Table) watchingForCut(next scan.Records, lines *scan.LineReader) scan.Records {
	const (
		// fewestAbove numbers show how a column is written.
		fewestAbove = 3
		// Where trailing zeros are left off, one number in a thousand is this much shorter than the others.
		lostZeros = 3
		// A few numbers may all have one decimal by chance.
		fewestShort = 20
	)
	var last []byte
	var line, above, longest int
	shortest := math.MaxInt
	return func() (scan.Record, error) {
		r, err := next()
		switch {
		case err == nil && len(r.Cells) > 0 && !r.Comment:
			// The first record may be a header, and a missing value has no digits to go by.
			if above > 0 && len(last) > 0 && scan.IsDigit(last[len(last)-1]) {
				shortest, longest = min(shortest, fractionLength(last)), max(longest, fractionLength(last))
			}
			if line > 0 {
				above++
			}
			last, line = append(last[:0], r.Cells[len(r.Cells)-1].Text...), r.Line
		case errors.Is(err, io.EOF) && lines.Unterminated && line == lines.Number-1 && above >= fewestAbove && longest > 0:
			lost := shortest - fractionLength(last)
			isFixed := shortest == longest && (longest > len(".0") || above >= fewestShort)
			if (scan.Cell{Text: last}).Kind() == scan.NumberCell && (lost >= lostZeros || (lost > 0 && isFixed)) {
				t.WarnOfNoNewline(line, last)
			}
		}
		return r, err
	}
}
