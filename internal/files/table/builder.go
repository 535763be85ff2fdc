package table

import (
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/pattern"
)

// This file drives the reading of text and sheets: it takes a preview, has the layout
// found, passes every record to rows.go, and reports what was found. See docs/input.md.

// tableBuilder turns the records of a text file or a sheet into a table.
type tableBuilder struct {
	*input
	next records
	// mostRows bounds the rows, or is 0 if no bound is known.
	mostRows int64

	layout
	numbers numberParser
	entries *spillBuffer
	// row is room for a row's numbers, and picked for its cells where some are left out.
	row    []float64
	picked []cell
	// blanks are the lines of the blank rows since the last row of data.
	blanks      []int
	comments    int
	wordColumns []wordColumn
	// speltColumns are those whose text is kept, since they may be categories.
	speltColumns []int
	// namedByWords says that one of the word columns gives the row names.
	namedByWords bool
}

// longestBlankRun bounds the blank rows and comments that are remembered, so that a file of nothing else cannot fill memory.
const longestBlankRun = 10_000

func (b *tableBuilder) read() error {
	preview, err := b.takePreview()
	if err != nil {
		return err
	}
	b.layout, err = b.findLayout(preview)
	if err != nil {
		return err
	}
	preview = preview[b.start:]
	if err := b.begin(preview); err != nil {
		return err
	}
	for i, r := range preview {
		preview[i] = record{} // A wide record is large, so let it be freed.
		if err := b.add(r); err != nil {
			return err
		}
	}
	for {
		r, err := b.next()
		if errors.Is(err, io.EOF) {
			return b.end()
		}
		if err != nil {
			return err
		}
		if err := b.add(r); err != nil {
			return err
		}
	}
}

// takePreview copies the first records, on which every guess is based.
func (b *tableBuilder) takePreview() (preview []record, err error) {
	// A number at full precision takes about this much text.
	const bytesPerCell = 16

	var size previewSize
	for !size.enough() {
		r, err := b.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		filled := !r.comment && r.width() > 0
		if filled {
			size.add(bytesPerCell * len(r.cells))
		}
		if filled || len(preview) < longestBlankRun {
			preview = append(preview, r.clone())
		}
	}
	if b.isSheet() {
		padToWidest(preview)
	}
	return preview, nil
}

// padToWidest restores the empty cells that a sheet leaves out at the end of a row.
func padToWidest(rows []record) {
	widest := 0
	for _, r := range rows {
		widest = max(widest, len(r.cells))
	}
	blank := make([]cell, widest) // There may be thousands of blank rows, so they share their cells.
	for i, r := range rows {
		if rows[i].cells = blank; r.width() > 0 {
			rows[i].cells = padded(r.cells, widest)
		}
	}
}

func padded(cells []cell, width int) []cell {
	return append(cells, make([]cell, max(width-len(cells), 0))...)
}

// begin settles what the preview's rows of data can show, and makes room for the numbers.
func (b *tableBuilder) begin(preview []record) (err error) {
	t := b.table
	t.source.firstColumn = b.firstValue()
	columns := b.width - b.firstValue()
	if t.source.columns != nil {
		columns = len(t.source.columns)
	} else if b.rowNames {
		t.idColumns = []int{b.margin}
	}
	if b.opts.Decimal != "" {
		b.numbers.mark = b.opts.Decimal[0]
	} else {
		b.numbers.mark = voteOnMark(b.votingCells(preview, columns), b.sep)
	}
	t.Columns, err = t.cleanNames(b.header)
	if err != nil {
		return fmt.Errorf("in the header, %w", err)
	}
	t.candidateHeader, _ = t.cleanNames(b.candidateHeader) // Numbers are never too long.
	t.firstRow = b.firstRow
	b.findWordColumns(preview)
	b.speltColumns = b.findSpeltColumns(columns)
	b.row = make([]float64, columns)
	if b.size > 0 {
		// Each cell takes at least a byte, however many blank lines there are.
		b.mostRows = min(b.mostRows, b.size/int64(columns)+1)
	}
	b.entries = b.newSpillBuffer(columns, b.mostRows)
	return nil
}

// votingCells yields the cells of data that choose the decimal mark.
func (b *tableBuilder) votingCells(preview []record, columns int) iter.Seq[cell] {
	// More would only slow the start of a wide file. A later number with the other mark is an error.
	const votingColumns = 500

	return func(yield func(cell) bool) {
		for _, r := range preview {
			if r.comment {
				continue
			}
			for j := range min(columns, votingColumns) {
				column := b.table.source.column(j)
				if column < len(r.cells) && !yield(r.cells[column]) {
					return
				}
			}
		}
	}
}

// end gives the table its numbers, after the last record.
func (b *tableBuilder) end() error {
	t := b.table
	t.filledRows = b.entries.rows()
	if t.filledRows > 0 {
		if err := b.addBlanks(); err != nil {
			return err
		}
	}
	if err := b.entries.finish(); err != nil {
		return err
	}
	b.describeForm()
	b.warnOfGuesses()
	t.wordColumns = b.wordColumns
	t.leaveOutRows(t.blankRows)
	return nil
}

func (b *tableBuilder) describeForm() {
	t := b.table
	for _, feature := range []struct {
		present bool
		phrase  string
	}{
		{!b.isSheet() && b.width > 1, b.sep.String() + "-separated"},
		{b.numbers.mark == ',', "decimal commas"},
		{t.Columns != nil, "header"},
		{t.Rows != nil, "row names"},
		{b.trailing && t.Columns == nil, "empty last column ignored"},
		{b.comments > 0, words.Count(b.comments, "comment") + " in the data"},
	} {
		if feature.present {
			t.describe(feature.phrase)
		}
	}
}

var summaryRow = pattern.New(`(?i)^((grand )?totals?|sum|mean|average)$`)

func (b *tableBuilder) warnOfGuesses() {
	t := b.table
	if b.numbers.grouped != "" {
		t.warn("%q is read with a thousands separator, since other numbers have the decimal mark %q", b.numbers.grouped, b.numbers.mark)
	}
	namesGuessed := b.opts.RowNames == Auto && !t.idsGiven
	// A category with more levels than the preview has lines may repeat only after it.
	if namesGuessed && (looksLikeCategory(t.Rows) || (b.opts.WordsAreLevels && countDistinct(t.Rows) < len(t.Rows))) {
		t.warnOfFirstColumn("the first column is taken as row names, and not used, although its values repeat%s", t.adviseFirstColumnAsCategory())
	}
	if last := len(t.Rows) - 1; last > 0 && summaryRow.MatchString(t.Rows[last]) {
		t.warn("the last row, %q, is read as a sample; delete it if it sums up the others", t.Rows[last])
	}
}

// looksLikeCategory reports whether the first names occur twice each, on average.
func looksLikeCategory(names []string) bool {
	// Two levels, twice each, are the least that a category could be.
	const fewestNames = 4

	names = names[:min(len(names), previewLines)]
	return len(names) >= fewestNames && 2*countDistinct(names) <= len(names)
}
