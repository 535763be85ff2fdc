package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file drives the reading of text and sheets: it takes a preview, has the layout
// found, passes every record to rows.go, and reports what was found. See docs/input.md.

// tableBuilder turns the records of a text file or a sheet into a table.
type tableBuilder struct {
	*Input
	next scan.Records
	// mostRows bounds the rows, or is 0 if no bound is known.
	mostRows int64

	layout
	numbers scan.NumberParser
	entries *RowBuffer
	// row is room for a row's numbers, and picked for its cells where some are left out.
	row    []float64
	picked []scan.Cell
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

// ReadRecords fills the table from rows of cells, among which it finds the header, the row names
// and the numbers. sep is what separates the cells in the input's lines, or 0 for a spreadsheet.
func (in *Input) ReadRecords(next scan.Records, sep scan.Separator) (err error) {
	in.sep, in.Table.opts, in.views.preview = sep, in.Options, nil
	b := tableBuilder{Input: in, next: next}
	if lines := in.views.lines; lines != nil {
		b.next = in.Table.watchingForCut(next, lines)
		if in.IsPlainFile() && !in.views.isDecoded {
			if b.mostRows, err = countLines(io.NewSectionReader(in.file, 0, in.Size)); err != nil {
				return err
			}
		}
	}
	return b.read()
}

func (in *Input) isSheet() bool { return in.sep == 0 }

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
		preview[i] = scan.Record{} // A wide record is large, so let it be freed.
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
func (b *tableBuilder) takePreview() (preview []scan.Record, err error) {
	// A number at full precision takes about this much text.
	const bytesPerCell = 16

	var size scan.PreviewSize
	for !size.Enough() {
		r, err := b.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		filled := !r.Comment && r.Width() > 0
		if filled {
			size.Add(bytesPerCell * len(r.Cells))
		}
		if filled || len(preview) < longestBlankRun {
			preview = append(preview, r.Clone())
		}
	}
	if b.isSheet() {
		padToWidest(preview)
	}
	return preview, nil
}

// padToWidest restores the empty cells that a sheet leaves out at the end of a row.
func padToWidest(rows []scan.Record) {
	widest := 0
	for _, r := range rows {
		widest = max(widest, len(r.Cells))
	}
	blank := make([]scan.Cell, widest) // There may be thousands of blank rows, so they share their cells.
	for i, r := range rows {
		if rows[i].Cells = blank; r.Width() > 0 {
			rows[i].Cells = scan.Padded(r.Cells, widest)
		}
	}
}

// begin settles what the preview's rows of data can show, and makes room for the numbers.
func (b *tableBuilder) begin(preview []scan.Record) (err error) {
	t := b.Table
	t.source.firstColumn = b.firstValue()
	columns := b.width - b.firstValue()
	if t.source.columns != nil {
		columns = len(t.source.columns)
	} else if b.rowNames {
		t.idColumns = []int{b.margin}
	}
	if b.Options.Decimal != "" {
		b.numbers.Mark = b.Options.Decimal[0]
	} else {
		b.numbers.Mark = scan.VoteOnMark(b.votingCells(preview, columns), b.sep)
	}
	t.Columns, err = t.cleanNames(b.header)
	if err != nil {
		return fmt.Errorf("in the header, %w", err)
	}
	t.candidateHeader, _ = t.cleanNames(b.candidateHeader) // It holds numbers, which are never too long for names.
	t.firstRow = b.firstRow
	b.findWordColumns(preview)
	b.speltColumns = b.findSpeltColumns(columns)
	b.row = make([]float64, columns)
	if b.Size > 0 {
		// Each cell takes at least a byte, however many blank lines there are.
		b.mostRows = min(b.mostRows, b.Size/int64(columns)+1)
	}
	b.entries = b.NewRowBuffer(columns, b.mostRows)
	return nil
}

// votingCells yields the cells of data that choose the decimal mark.
func (b *tableBuilder) votingCells(preview []scan.Record, columns int) iter.Seq[scan.Cell] {
	// More would only slow the start of a wide file. A later number with the other mark is an error.
	const votingColumns = 500

	return func(yield func(scan.Cell) bool) {
		for _, r := range preview {
			if r.Comment {
				continue
			}
			for j := range min(columns, votingColumns) {
				column := b.Table.source.column(j)
				if column < len(r.Cells) && !yield(r.Cells[column]) {
					return
				}
			}
		}
	}
}

// end gives the table its numbers, after the last record.
func (b *tableBuilder) end() error {
	t := b.Table
	t.filledRows = b.entries.rows()
	if t.filledRows > 0 {
		if err := b.addBlanks(); err != nil {
			return err
		}
	}
	if err := b.entries.Finish(); err != nil {
		return err
	}
	b.describeForm()
	b.warnOfGuesses()
	t.wordColumns = b.wordColumns
	if len(t.blankRows) > 0 {
		t.rowPicks = Complement(t.blankRows, t.NumRows())
	}
	return nil
}

func (b *tableBuilder) describeForm() {
	t := b.Table
	for _, feature := range []struct {
		present bool
		phrase  string
	}{
		{!b.isSheet() && b.width > 1, b.sep.String() + "-separated"},
		{b.numbers.Mark == ',', "decimal commas"},
		{t.Columns != nil, "header"},
		{t.Rows != nil, "row names"},
		{b.trailing && t.Columns == nil, "empty last column ignored"},
		{b.comments > 0, words.Count(b.comments, "comment") + " in the data"},
	} {
		if feature.present {
			t.Describe(feature.phrase)
		}
	}
}

var summaryRow = pattern.New(`(?i)^((grand )?totals?|sum|mean|average)$`)

func (b *tableBuilder) warnOfGuesses() {
	t := b.Table
	if b.numbers.Grouped != "" {
		t.Warn("%q is read with a thousands separator, since other numbers have the decimal mark %q", b.numbers.Grouped, b.numbers.Mark)
	}
	namesGuessed := b.Options.RowNames == Auto && !t.idsGiven
	// A category with more levels than the preview has lines may repeat only after it.
	if namesGuessed && (looksLikeCategory(t.Rows) || (b.Options.WordsAreLevels && scan.CountDistinct(t.Rows) < len(t.Rows))) {
		t.warnOfFirstColumn("the first column is taken as row names, and not used, although its values repeat%s", t.adviseFirstColumnAsCategory())
	}
	if last := len(t.Rows) - 1; last > 0 && summaryRow.MatchString(t.Rows[last]) {
		t.Warn("the last row, %q, is read as a sample; delete it if it sums up the others", t.Rows[last])
	}
}

// looksLikeCategory reports whether the first names occur twice each, on average.
func looksLikeCategory(names []string) bool {
	// Two levels, twice each, are the least that a category could be.
	const fewestNames = 4

	names = names[:min(len(names), scan.PreviewLines)]
	return len(names) >= fewestNames && 2*scan.CountDistinct(names) <= len(names)
}

// countLines bounds the number of rows, so that the matrix can be allocated once.
func countLines(r io.Reader) (int64, error) {
	var feeds, returns int64
	for buffer := make([]byte, scan.ReadBufferBytes); ; {
		n, err := r.Read(buffer)
		feeds += int64(bytes.Count(buffer[:n], []byte{'\n'}))
		returns += int64(bytes.Count(buffer[:n], []byte{'\r'}))
		if errors.Is(err, io.EOF) {
			return max(feeds, returns) + 1, nil
		}
		if err != nil {
			return 0, err
		}
	}
}
