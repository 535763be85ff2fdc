// Package delimited reads text with a row to a line, such as CSV. It finds the separator and the
// comments, and knows some kinds of table by their headers. See docs/input.md.
package delimited

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/nmlr-go/nmlr/internal/files/formats/market"
	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// Reader splits the lines of a delimited file.
type Reader struct {
	Lines   *scan.LineReader
	sep     scan.Separator
	comment string
	cells   []scan.Cell
	// Width is the number of cells that the last record had, or that the file declares.
	Width int
}

// NewReader returns a reader of the input's lines, with the separator and the comment mark of its options.
func NewReader(in *table.Input) (*Reader, error) {
	lines, err := in.Lines()
	sep, _ := scan.SeparatorNamed(in.Options.Separator) // The options have been checked.
	return &Reader{Lines: lines, sep: sep, comment: in.Options.Comment}, err
}

// Open reads a file that does not declare its form.
func Open(in *table.Input) error {
	text, err := NewReader(in)
	if err != nil {
		return err
	}
	next, err := market.RefuseBannerless(in, text.Next)
	if err != nil {
		return err
	}
	if err := guessForm(in, text); err != nil {
		return err
	}
	return in.ReadRecords(next, text.sep)
}

// guessForm finds the separator of a file that declares nothing, and any header of a known kind.
func guessForm(in *table.Input, text *Reader) (err error) {
	for i := 0; i < in.Options.Skip && err == nil; i++ {
		_, err = text.Lines.Next()
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	preview, err := text.Lines.Peek()
	if err != nil {
		return err
	}
	if len(preview) > 0 {
		if declared := excelSeparatorLine().FindSubmatch(preview[0]); declared != nil {
			text.sep = cmp.Or(text.sep, scan.Separator(declared[1][0]))
			preview[0] = nil
			text.Lines.Replace(0, nil)
		}
	}
	if text.sep == 0 {
		if text.sep, err = chooseSeparator(in, text.contentLines(preview)); err != nil {
			return err
		}
	}
	recogniseHeader(in, text, preview)
	return nil
}

// excelSeparatorLine is how a file tells Excel its separator.
var excelSeparatorLine = pattern.New(`^"?sep=([^"0-9])"?$`)

// spreadsheetError matches the values, such as #N/A, that start with '#' and are no comment.
var spreadsheetError = pattern.New(`^#(N/?A\b|[A-Z/0]+[!?])`)

// isComment reports whether a line is declared a comment, or looks like one.
func (t *Reader) isComment(line []byte) (declared, seeming bool) {
	line = bytes.TrimLeft(line, " ")
	if t.comment != "" {
		return t.comment != "none" && bytes.HasPrefix(line, []byte(t.comment)), false
	}
	return false, len(line) > 0 && line[0] == '#' && !spreadsheetError.Match(line)
}

func (t *Reader) contentLines(preview [][]byte) (lines [][]byte) {
	for _, line := range preview {
		if declared, seeming := t.isComment(line); !declared && !seeming && len(bytes.TrimSpace(line)) > 0 {
			lines = append(lines, line)
		}
	}
	return lines
}

// hasLooseQuote reports whether a quote has swallowed cells of a line that has just the right number of tabs.
// Programs that write tabs seldom quote, so a description may start with a quote and never close it.
func (t *Reader) hasLooseQuote(line []byte) bool {
	return t.sep == '\t' && len(t.cells) < t.Width && bytes.Count(line, []byte{'\t'})+1 == t.Width
}

// Next returns a record that is valid until the next call.
func (t *Reader) Next() (scan.Record, error) {
	line, err := t.Lines.Next()
	declared, seeming := t.isComment(line)
	for ; declared; declared, seeming = t.isComment(line) {
		line, err = t.Lines.Next()
	}
	r := scan.Record{Line: t.Lines.Number, Comment: seeming}
	// A quoted name may hold line breaks, though no more than it has bytes.
	for joined := 0; err == nil; joined++ {
		var outcome scan.SplitOutcome
		t.cells, outcome = t.sep.Split(t.cells[:0], line)
		if joined == 0 && t.hasLooseQuote(line) {
			t.cells, outcome = t.sep.SplitLiterally(t.cells[:0], line), scan.SplitClean
		}
		r.Cells = t.cells
		switch {
		case outcome == scan.SplitTooWide:
			return r, fmt.Errorf("line %d has more than the limit of %d columns", r.Line, scan.MaxColumns)
		case r.Comment || len(line) == 0:
			return r, nil
		case outcome != scan.SplitOpen:
			t.Width = len(r.Cells)
			return r, nil
		}
		open := append(bytes.Clone(line), ' ')
		line, err = t.Lines.Next()
		line = append(open, line...)
		tooLong := joined > scan.MaxNameBytes || len(t.cells[len(t.cells)-1].Text) > scan.MaxNameBytes
		if tooLong || errors.Is(err, io.EOF) {
			return r, fmt.Errorf("line %d, column %d: a quote opens and never closes", r.Line, len(t.cells))
		}
	}
	return r, err
}

// ReadExpression reads a table that has a row for each gene, with its id and so many annotations, and a column for each
// sample. header is its first line, which next must yield again. With Options.Skip, the table is left as it is laid out.
func (t *Reader) ReadExpression(in *table.Input, kind string, header []byte, annotations int, next scan.Records) error {
	t.Lines.Unread(header)
	in.Options.Transpose = in.Options.Transpose || in.Options.Skip == 0
	t.comment, t.sep = "none", cmp.Or(t.sep, firstSeparator(header))
	names, _ := t.sep.Split(nil, header)
	in.DefaultColumns(names, []int{0}, table.Indices(1, min(1+annotations, max(len(names), 1))))
	if err := in.DeclareHeader(kind, t.Lines.Number+1); err != nil {
		return err
	}
	return in.ReadRecords(next, t.sep)
}

// firstSeparator returns the header's separator: a tab, unless a spreadsheet has saved the file with another.
func firstSeparator(header []byte) scan.Separator {
	for _, s := range []scan.Separator{'\t', ';', ','} {
		if bytes.IndexByte(header, byte(s)) >= 0 {
			return s
		}
	}
	return ' '
}
