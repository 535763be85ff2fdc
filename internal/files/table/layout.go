package table

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file decides where in its records a table lies: how wide it is, which record is
// the header, and where the data start. It sees only the preview. titles.go, firstrow.go
// and firstcolumn.go weigh the evidence. See "What is decided, and how" in docs/input.md.

// layout says where in its records a table is.
type layout struct {
	// Each row has `margin` empty cells, then its name if there are row names, and then numbers up to `width`.
	margin, width int
	rowNames      bool
	// trailing says that the rows end in separators.
	trailing bool
	// header names the numbers, or is nil.
	header []scan.Cell
	// candidateHeader is the first row of data, if it may be a header after all. firstRow says how likely that is.
	candidateHeader []scan.Cell
	firstRow        headerLikelihood
	// start is the index in the preview of the first record of data.
	start int
}

// firstValue returns the column at which the numbers start.
func (l layout) firstValue() int {
	if l.rowNames {
		return l.margin + 1
	}
	return l.margin
}

// layoutSearch works a layout out from the first records of a file. Its methods
// count rows among the filled records, and `first` is always the first row of data.
type layoutSearch struct {
	*Input
	layout
	preview []scan.Record
	// filled indexes the records of the preview that are not blank or comments.
	filled []int
	// paddedWidth is the usual number of cells, empty ones at the end included.
	paddedWidth int
}

// noHeader is the row of the header in a file that has none.
const noHeader = -1

func (in *Input) findLayout(preview []scan.Record) (layout, error) {
	s := layoutSearch{Input: in, preview: preview}
	for i, r := range preview {
		if !r.Comment && r.Width() > 0 {
			s.filled = append(s.filled, i)
		}
	}
	if len(s.filled) == 0 {
		return layout{}, NoRowsError("it holds no data")
	}
	s.measureWidth()
	first, headerAt, err := s.findHeader()
	if err != nil {
		return layout{}, err
	}
	titleRows := first
	if headerAt != noHeader {
		titleRows = headerAt
	}
	if titleRows > 0 {
		in.Table.Describe(fmt.Sprintf("title to line %d", s.row(titleRows-1).Line))
	}
	// Blank rows before the data may be missing values, unless they only set off a title.
	s.start = s.filled[first]
	afterTitle := headerAt == noHeader && first > 0
	for !afterTitle && s.start > 0 && preview[s.start-1].Width() == 0 {
		s.start--
	}
	s.trailing = s.paddedWidth > s.width && !s.isSheet()
	s.noteExpectedFirstColumn(first)
	header := s.headerRecord(headerAt, first)
	if levels := s.unnamedLevels(header, first); levels != nil {
		in.Options.ID = levels
	}
	err = s.assignColumns(header, first)
	return s.layout, err
}

// findHeader returns the first row of data, and the row of the header or noHeader.
func (s *layoutSearch) findHeader() (first, headerAt int, err error) {
	first, headerAt = s.skipTitles()
	if headerAt != noHeader && s.startsWithGroup(headerAt) {
		return headerAt, noHeader, nil
	}
	if first == len(s.filled) {
		last := s.row(first - 1)
		message := fmt.Sprintf("it holds no row of numbers; line %d has %s", last.Line, scan.QuoteCells(last.Cells))
		if first == 1 {
			return 0, 0, NoRowsError(message)
		}
		return 0, 0, errors.New(message)
	}
	if headerAt != noHeader {
		return first, headerAt, nil
	}
	// There is no header of words, but the first row of numbers may be one.
	isHeader := s.headsWithExpected(first)
	isOnlyRow := first+1 == len(s.filled)
	if isHeader && isOnlyRow {
		return 0, 0, NoRowsError("it holds only a header")
	}
	if !isHeader && !isOnlyRow && s.Options.Header != No {
		isHeader, err = s.isHeaderOfNumbers(first)
	}
	if isHeader {
		return first + 1, first, err
	}
	return first, noHeader, err
}

// row returns the i-th filled record.
func (s *layoutSearch) row(i int) scan.Record { return s.preview[s.filled[i]] }

// middle returns the row from which the preview is taken for data, since no title reaches that far.
func (s *layoutSearch) middle() int { return len(s.filled) / 2 }

// gapAbove reports whether a blank line or a comment parts row i from the row before it.
func (s *layoutSearch) gapAbove(i int) bool { return s.filled[i] > s.filled[i-1]+1 }

// column returns cell j of the rows from `first` on that have one.
func (s *layoutSearch) column(first, j int) (cells []scan.Cell) {
	for i := first; i < len(s.filled); i++ {
		if r := s.row(i); j < len(r.Cells) {
			cells = append(cells, r.Cells[j])
		}
	}
	return cells
}

// measureWidth sets the commonest width, and then the span of columns that rows of data fill.
func (s *layoutSearch) measureWidth() {
	// A row of data shows a number this early, and to parse the whole of a wide one is slow.
	const leadingCells = 50

	rowsOfWidth := map[int]int{}
	for i := s.middle(); i < len(s.filled); i++ {
		width := len(s.row(i).Cells)
		rowsOfWidth[width]++
		rows, most := rowsOfWidth[width], rowsOfWidth[s.paddedWidth]
		if rows > most || (rows == most && width > s.paddedWidth) {
			s.paddedWidth = width
		}
	}
	s.margin = s.paddedWidth
	for i := range s.filled {
		r := s.row(i)
		if len(r.Cells) != s.paddedWidth {
			continue
		}
		if i >= s.middle() || scan.HasNumber(r.Cells[:min(len(r.Cells), leadingCells)]) {
			s.width = max(s.width, r.Width())
			s.margin = min(s.margin, slices.IndexFunc(r.Cells, scan.Cell.IsFilled))
		}
	}
}

// headerRecord returns the header or nil. It may be the comment just above the data, as NumPy writes it.
func (s *layoutSearch) headerRecord(headerAt, first int) *scan.Record {
	if headerAt != noHeader {
		return &s.preview[s.filled[headerAt]]
	}
	above := s.filled[first] - 1
	if above < 0 || !s.preview[above].Comment {
		return nil
	}
	if s.Options.Header != Auto || s.width <= 1 || s.firstRow >= dataOrHeader {
		return nil
	}
	r := s.preview[above]
	if s.sep == ' ' && string(r.Cells[0].Text) == "#" {
		r.Cells = r.Cells[1:]
	}
	if r.Width() != s.width || scan.CountKinds(r.Cells)[scan.TextCell] != s.width {
		return nil
	}
	s.candidateHeader = nil
	r.Cells[0].Text = bytes.TrimLeft(r.Cells[0].Text, "# ")
	return &r
}

// every reports whether all the items pass a test, as they do if there are none.
func every[T scan.Cell | float64](items []T, test func(T) bool) bool {
	return !slices.ContainsFunc(items, func(item T) bool { return !test(item) })
}

// quotedApart reports whether some cells all have quotes and some others have none, as R writes names and numbers.
func quotedApart(names, numbers []scan.Cell) bool {
	isQuoted := func(c scan.Cell) bool { return c.Quoted }
	return len(names) > 0 && every(names, isQuoted) && !slices.ContainsFunc(numbers, isQuoted)
}

// numbersIn returns the values of those cells that are numbers.
func numbersIn(cells []scan.Cell) (numbers []float64) {
	for _, c := range cells {
		if value, _, what := scan.ParseCell(c.Text, scan.UnknownMark); what == scan.NumberCell {
			numbers = append(numbers, value)
		}
	}
	return numbers
}

func allWhole(numbers []float64) bool {
	return every(numbers, func(x float64) bool { return x == math.Trunc(x) })
}

func distinctWholeNumbers(cells []scan.Cell) bool {
	numbers := numbersIn(cells)
	return allWhole(numbers) && scan.CountDistinct(numbers) == len(cells)
}

// monotone reports whether the numbers strictly rise or strictly fall.
func monotone(numbers []float64) bool {
	for i := 1; i < len(numbers); i++ {
		turns := (numbers[i] > numbers[i-1]) != (numbers[1] > numbers[0])
		if turns || numbers[i] == numbers[i-1] {
			return false
		}
	}
	return true
}

// countsUp reports whether the numbers are 0, 1, 2, … or 1, 2, 3, ….
func countsUp(numbers []float64) bool {
	for i, x := range numbers {
		if x != numbers[0]+float64(i) {
			return false
		}
	}
	return len(numbers) > 0 && (numbers[0] == 0 || numbers[0] == 1)
}
