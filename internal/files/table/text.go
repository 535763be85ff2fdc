package table

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/nmlr-go/nmlr/internal/files/pattern"
)

// This file turns delimited text into records, and decides which lines are comments. See docs/input.md.

// textRecords splits the lines of a delimited file.
type textRecords struct {
	lines   *lineReader
	sep     separator
	comment string
	cells   []cell
	// width is the number of cells that the last record had, or that the file declares.
	width int
}

func (in *input) readText(contents *bufio.Reader) error {
	decoded, err := in.decode(contents)
	if err != nil {
		return err
	}
	text := &textRecords{lines: newLineReader(decoded), comment: in.opts.Comment}
	if market, err := isMarket(text.lines); err != nil {
		return err
	} else if market {
		return in.readMarket(text.lines)
	}
	text.sep, _ = separatorNamed(in.opts.Separator) // Read has checked it.
	next, err := in.readPreamble(text)
	if next == nil && err == nil {
		next, err = in.plainRecords(text)
	}
	if err != nil {
		return err
	}
	in.table.opts = in.opts
	b := tableBuilder{input: in, next: in.table.watchingForCut(next, text.lines)}
	if in.direct() && decoded == io.Reader(contents) {
		if b.mostRows, err = countLines(io.NewSectionReader(in.file, 0, in.size)); err != nil {
			return err
		}
	}
	return b.read()
}

// plainRecords returns the records of a file that declares nothing, unless it is of a sparse format that only looks like a table.
func (in *input) plainRecords(text *textRecords) (records, error) {
	if in.opts.Header != Auto || in.opts.Skip > 0 || in.opts.Comment != "" {
		return text.next, in.guessForm(text)
	}
	preview, err := text.lines.peek()
	if err := cmp.Or(err, refuseLIBSVM(preview)); err != nil {
		return nil, err
	}
	switch suspect := suspectBannerless(preview); {
	case suspect == nil:
		return text.next, in.guessForm(text)
	case suspect.isRagged:
		return nil, suspect.refusal(in.opts)
	default:
		return suspect.counting(text.next, in.opts), in.guessForm(text)
	}
}

// guessForm finds the separator of a file that declares nothing, and any header of a known kind.
func (in *input) guessForm(text *textRecords) (err error) {
	for i := 0; i < in.opts.Skip && err == nil; i++ {
		_, err = text.lines.next()
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	preview, err := text.lines.peek()
	if err != nil {
		return err
	}
	if len(preview) > 0 {
		if declared := excelSeparatorLine().FindSubmatch(preview[0]); declared != nil {
			text.sep = cmp.Or(text.sep, separator(declared[1][0]))
			preview[0], text.lines.replay[0] = nil, nil
		}
	}
	if text.sep == 0 {
		if text.sep, err = in.chooseSeparator(text.contentLines(preview)); err != nil {
			return err
		}
	}
	in.sep = text.sep
	in.recogniseHeader(text, preview)
	return nil
}

// excelSeparatorLine is how a file tells Excel its separator.
var excelSeparatorLine = pattern.New(`^"?sep=([^"0-9])"?$`)

// countLines lets the matrix be allocated once.
func countLines(r io.Reader) (int64, error) {
	var feeds, returns int64
	for buffer := make([]byte, readBufferBytes); ; {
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

// spreadsheetError matches the values, such as #N/A, that start with '#' and are no comment.
var spreadsheetError = pattern.New(`^#(N/?A\b|[A-Z/0]+[!?])`)

// isComment reports whether a line is declared a comment, or looks like one.
func (t *textRecords) isComment(line []byte) (declared, seeming bool) {
	line = bytes.TrimLeft(line, " ")
	if t.comment != "" {
		return t.comment != "none" && bytes.HasPrefix(line, []byte(t.comment)), false
	}
	return false, len(line) > 0 && line[0] == '#' && !spreadsheetError.Match(line)
}

func (t *textRecords) contentLines(preview [][]byte) (lines [][]byte) {
	for _, line := range preview {
		if declared, seeming := t.isComment(line); !declared && !seeming && len(bytes.TrimSpace(line)) > 0 {
			lines = append(lines, line)
		}
	}
	return lines
}

// hasLooseQuote reports whether a quote has swallowed cells of a line that has just the right number of tabs.
// Programs that write tabs seldom quote, so a description may start with a quote and never close it.
func (t *textRecords) hasLooseQuote(line []byte) bool {
	return t.sep == '\t' && len(t.cells) < t.width && bytes.Count(line, []byte{'\t'})+1 == t.width
}

// next returns a record that is valid until the next call.
func (t *textRecords) next() (record, error) {
	line, err := t.lines.next()
	declared, seeming := t.isComment(line)
	for ; declared; declared, seeming = t.isComment(line) {
		line, err = t.lines.next()
	}
	r := record{line: t.lines.number, comment: seeming}
	// A quoted name may hold line breaks, though no more than it has bytes.
	for joined := 0; err == nil; joined++ {
		var outcome splitOutcome
		t.cells, outcome = t.sep.split(t.cells[:0], line)
		if joined == 0 && t.hasLooseQuote(line) {
			t.cells, outcome = t.sep.splitLiterally(t.cells[:0], line), splitClean
		}
		r.cells = t.cells
		switch {
		case outcome == splitTooWide:
			return r, fmt.Errorf("line %d has more than the limit of %d columns", r.line, maxColumns)
		case r.comment || len(line) == 0:
			return r, nil
		case outcome != splitOpen:
			t.width = len(r.cells)
			return r, nil
		}
		open := append(bytes.Clone(line), ' ')
		line, err = t.lines.next()
		line = append(open, line...)
		tooLong := joined > maxNameBytes || len(t.cells[len(t.cells)-1].text) > maxNameBytes
		if tooLong || errors.Is(err, io.EOF) {
			return r, fmt.Errorf("line %d, column %d: a quote opens and never closes", r.line, len(t.cells))
		}
	}
	return r, err
}
