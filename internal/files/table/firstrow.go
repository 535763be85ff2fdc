package table

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file decides whether a first row that holds numbers is a header, as wavelengths
// or pandas's 0, 1, 2, … are. Its form is the best evidence: quotes, or an empty or absent
// corner. Failing that, it must be unlike the rows under it. See "A header of numbers" in docs/input.md.

// headerLikelihood says how much a row of numbers looks like a header.
type headerLikelihood int

const (
	surelyData headerLikelihood = iota
	// probablyData stays data unless another file has one row fewer.
	probablyData
	// dataOrHeader must be settled, by another file or by the user.
	dataOrHeader
	surelyHeader
)

// How many numbers a pattern needs before it is evidence. k random numbers are in order with chance 2/k!.
const (
	// Any two numbers are in order, and two whole ones are no surprise.
	shortestPattern = 3
	// Four are in order once in 12: enough beside words, or if they count up.
	likelyPattern = 4
	// Five are in order once in 60: enough beside a second sign.
	strongPattern = 5
	// Seven are in order once in 2,520: enough alone to ask the user.
	lonePattern = 7
)

// inOrder reports whether there are at least so many numbers, and they are monotone.
func inOrder(numbers []float64, fewest int) bool { return len(numbers) >= fewest && monotone(numbers) }

// isHeaderOfNumbers judges row `first`. Where it cannot tell, it leaves the row as data
// and sets s.candidateHeader, for the numbers of rows of other files to settle.
func (s *layoutSearch) isHeaderOfNumbers(first int) (bool, error) {
	r := s.row(first)
	if len(r.Cells) < s.width-1 || r.Width() > s.width {
		return false, nil
	}
	namesBelow, labelsBelow := s.firstColumnIsNames(first+1), s.firstColumnIsLabels(first+1)
	noCorner := len(r.Cells) == s.width-1
	emptyCorner := !noCorner && !r.Cells[s.margin].IsFilled() && labelsBelow
	from := s.margin
	if !noCorner && (namesBelow || emptyCorner || s.Options.RowNames == Yes) {
		from++
	}
	cells := s.cellsFrom(r, from)
	kinds, numbers := scan.CountKinds(cells), numbersIn(cells)
	quoted := quotedApart(cells, s.column(first+1, s.width-1))
	switch {
	case kinds[scan.NumberCell] == 0:
		return false, nil
	case quoted && (labelsBelow || !noCorner):
		return true, nil
	case kinds[scan.TextCell] > 0:
		return s.isMixedHeader(r, cells, numbers)
	case kinds[scan.MissingCell] > 0:
		return false, nil
	case noCorner:
		return namesBelow || (labelsBelow && inOrder(numbers, shortestPattern)), nil
	case emptyCorner:
		return namesBelow || countsUp(numbers) || inOrder(numbers, shortestPattern), nil
	case namesBelow && IndexNames.Match(r.Cells[s.margin].Text):
		return true, nil
	}
	s.firstRow = s.summariseRows(first+1, from).likelihoodOfHeader(numbers)
	if s.Options.HoldsGroups && len(numbers) == 1 && numbers[0] == 0 {
		s.firstRow = max(s.firstRow, probablyData) // pandas's name for a column, even above words
	}
	if s.firstRow == probablyData || s.firstRow == dataOrHeader {
		s.candidateHeader = r.Cells
	}
	return s.firstRow == surelyHeader, nil
}

// startsWithGroup reports whether a row of words is no header, in a file of groups: its label comes again below, or in the row if that is all there is.
func (s *layoutSearch) startsWithGroup(i int) bool {
	if !s.Options.HoldsGroups || s.Options.Header != Auto || s.row(i).Width() != s.width {
		return false
	}
	labels := scan.CellTexts(s.row(i).Cells[s.margin:s.width])
	if len(s.filled) == 1 && scan.CountDistinct(labels) < len(labels) {
		s.Options.RowNames = cmp.Or(s.Options.RowNames, No)
		return true
	}
	return slices.Contains(scan.CellTexts(s.column(i+1, s.width-1)), labels[len(labels)-1])
}

// cellsFrom returns those that a record has between a column and the table's right edge.
func (s *layoutSearch) cellsFrom(r scan.Record, column int) []scan.Cell {
	return r.Cells[min(column, len(r.Cells)):min(s.width, len(r.Cells))]
}

// isMixedHeader tells names such as "fat, 1100, 1102" from data with a typing error.
func (s *layoutSearch) isMixedHeader(r scan.Record, cells []scan.Cell, numbers []float64) (bool, error) {
	mostlyNumbers := 2*len(numbers) >= len(cells)
	if mostlyNumbers && slices.ContainsFunc(cells, isMistypedNumber) {
		return false, nil // It will be reported as a bad number.
	}
	// Words above a column of words say nothing, so count the others.
	last := s.row(len(s.filled) - 1).Cells
	names := 0
	for j, c := range s.cellsFrom(r, 0) {
		wordBelow := j < len(last) && last[j].Kind() == scan.TextCell
		if c.Kind() == scan.TextCell && !wordBelow {
			names++
		}
	}
	if names == 0 {
		return false, nil
	}
	// One word beside a fraction is as likely to be a slip in a row of data.
	mostlyNames := names >= len(numbers) && (names > 1 || allWhole(numbers))
	if mostlyNames || inOrder(numbers, likelyPattern) {
		return true, nil
	}
	return false, fmt.Errorf("line %d mixes words and numbers (%s); if it is a header, use %s yes", r.Line, scan.QuoteCells(r.Cells), s.Options.Flag("header"))
}

func isMistypedNumber(c scan.Cell) bool {
	return c.Kind() == scan.TextCell && (c.IsDecorated() || bytes.ContainsAny(c.Text[:1], "0123456789.+-"))
}

// rowSummary describes the rows of data that a possible header is compared with.
type rowSummary struct {
	// rows counts those with a number; the others, those that are monotone and those of whole numbers.
	rows, monotoneRows, wholeRows int
	least, greatest               float64
}

func (s *layoutSearch) summariseRows(first, fromColumn int) rowSummary {
	data := rowSummary{least: math.Inf(1), greatest: math.Inf(-1)}
	for i := first; i < len(s.filled); i++ {
		row := numbersIn(s.cellsFrom(s.row(i), fromColumn))
		if len(row) == 0 {
			continue
		}
		data.rows++
		data.least = min(data.least, floats.Min(row))
		data.greatest = max(data.greatest, floats.Max(row))
		if monotone(row) {
			data.monotoneRows++
		}
		if allWhole(row) {
			data.wholeRows++
		}
	}
	return data
}

// likelihoodOfHeader weighs the ways in which a row of numbers is unlike the data.
func (data rowSummary) likelihoodOfHeader(numbers []float64) headerLikelihood {
	const (
		// If more of the data's rows than this are in order, as cumulative values are, order says nothing.
		mostMonotoneShare = 0.25
		// Fewer rows than this do not show the data's range.
		fewestRowsForRange = 3
	)
	if data.rows == 0 {
		return surelyData
	}
	length := len(numbers)
	distinct := scan.CountDistinct(numbers) == length
	counting := countsUp(numbers)
	fractionsBelow := data.wholeRows == 0
	aloneWhole := distinct && allWhole(numbers) && fractionsBelow
	aloneInOrder := monotone(numbers) && float64(data.monotoneRows) <= mostMonotoneShare*float64(data.rows)
	span := data.greatest - data.least
	beyondRange := floats.Min(numbers) > data.greatest+span || floats.Max(numbers) < data.least-span
	farOff := distinct && beyondRange && data.rows >= fewestRowsForRange

	switch {
	case counting && fractionsBelow && length >= shortestPattern,
		aloneInOrder && length >= strongPattern && (farOff || aloneWhole || counting):
		return surelyHeader
	case counting && (fractionsBelow || length >= likelyPattern),
		aloneInOrder && length >= lonePattern,
		aloneWhole && length >= shortestPattern,
		farOff:
		return dataOrHeader
	case counting && numbers[0] == 0:
		return probablyData // pandas's 0, 1, 2 above small whole numbers
	}
	return surelyData
}
