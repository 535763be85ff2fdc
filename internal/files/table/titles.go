package table

import (
	"fmt"
	"slices"

	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file decides which rows at the top are a title, and which are a header of words, of one level or of several
// as pandas writes a MultiIndex. The danger is to pass over a damaged row of data as a title, so any row
// that could be data ends the search, and is reported later if it is bad. See docs/input.md.

// unsplitNumbers matches a row of data that has other separators than the rest.
var unsplitNumbers = pattern.New(`^[-+]?[\d.,]+([eEdD][-+]?\d+)?([ \t;|]+[-+]?[\d.,]+([eEdD][-+]?\d+)?)+$`)

// skipTitles returns the first row that may be data, and the header of words above it, or noHeader.
func (s *layoutSearch) skipTitles() (first, headerAt int) {
	headerAt = noHeader
	headerWords, hasLevels := 0, false
	for i := range s.filled {
		r := s.row(i)
		kinds := scan.CountKinds(r.Cells)
		words, numbers := kinds[scan.TextCell], kinds[scan.NumberCell]
		haveHeader := headerAt != noHeader
		fullWidth := len(r.Cells) >= s.width
		// R's header is one cell short.
		headerWidth := len(r.Cells) >= s.width-1 && r.Width() <= max(s.paddedWidth, s.width)

		switch {
		case s.Options.Header == Yes && headerWidth && s.fillsHalf(words+numbers):
			return i + 1, i
		case s.Options.Header == No && fullWidth:
			return i, noHeader
		case numbers > 0:
			inTitle := !haveHeader && words > 0 && s.headerFollows(i)
			if !inTitle {
				return i, headerAt
			}
		case words == 0, fullWidth && s.isDamagedData(r):
			return i, headerAt
		case !haveHeader && unsplitNumbers.Match(r.Cells[0].Text):
			return i, headerAt
		case headerWidth && s.isHeaderOfWords(r, words) && s.replacesHeader(i, headerAt, words > headerWords):
			headerAt, headerWords = i, words
		case haveHeader && s.isLowerHeader(i, headerAt):
			s.joinHeaders(i, headerAt)
			headerAt, hasLevels = i, true
		case haveHeader && r.Width() == 1 && (IndexNames.Match(r.Cells[0].Text) || (hasLevels && i == headerAt+1)):
			// pandas can put the name of the index on a line of its own.
		case haveHeader:
			return i, headerAt
		case fullWidth && !s.isSheet() && s.firstColumnIsText(i+1) && !s.headerFollows(i):
			s.Table.Warn("line %d is taken as a title, and not as a row of missing values: %s", r.Line, scan.QuoteCells(r.Cells[:r.Width()]))
		}
	}
	return len(s.filled), headerAt
}

// fillsHalf reports whether so many cells would name at least half of the columns.
func (s *layoutSearch) fillsHalf(cells int) bool { return 2*cells >= s.width-s.margin }

// replacesHeader reports whether row i is the header, and any found before it a
// title. A row of words that merely follows a header is data, and so an error.
func (s *layoutSearch) replacesHeader(i, headerAt int, moreWords bool) bool {
	if headerAt == noHeader || s.gapAbove(i) {
		return true
	}
	earlier := s.row(headerAt)
	if !moreWords || earlier.Width() >= s.width {
		return false
	}
	// The earlier row is too narrow to be a header, unless it is R's, which has no corner.
	mayLackCorner := len(earlier.Cells) < s.width && (s.sep != ' ' || s.Options.WordsAreLevels) && s.firstColumnIsLabels(i+1)
	return !mayLackCorner
}

// isHeaderOfWords tells a header from a title, which has a cell or two, however it is padded.
func (s *layoutSearch) isHeaderOfWords(r scan.Record, words int) bool {
	// Where spaces separate, a title of up to this many words splits as a header does.
	const shortTitleWords = 3

	if words == 1 && s.width-s.margin == 2 {
		// One word above two columns names the second, or is R's header that is one cell short.
		namesSecond := !r.Cells[0].IsFilled() || r.Width() == s.width
		return namesSecond || (len(r.Cells) == 1 && s.firstColumnIsLabels(s.middle()))
	}
	oneShort := len(r.Cells) == s.width-1 && s.paddedWidth == s.width
	shortPhrase := s.sep == ' ' && len(r.Cells) <= shortTitleWords
	if oneShort && shortPhrase && !s.firstColumnIsLabels(s.middle()) {
		return false
	}
	return s.fillsHalf(words) && !s.isDamagedData(r)
}

// isDamagedData catches a row of data in which every number is decorated or missing.
func (s *layoutSearch) isDamagedData(r scan.Record) bool {
	afterName := r.Cells[min(s.margin+1, len(r.Cells)-1):]
	isWord := func(c scan.Cell) bool { return c.Kind() == scan.TextCell && !c.IsDecorated() }
	return !slices.ContainsFunc(afterName, isWord) && slices.ContainsFunc(afterName, scan.Cell.IsFilled)
}

// headerFollows reports whether a header of words comes after row i, which is then
// part of a title. A row as wide as the data must have a blank line somewhere under it.
func (s *layoutSearch) headerFollows(i int) bool {
	// Instruments write some dozens of lines of settings. This leaves most of a preview for data.
	const longestTitle = 100

	needsGap := false
	end := min(i+longestTitle, len(s.filled)-1)
	for ; i < end; i++ {
		if r := s.row(i); r.Width() >= s.width && scan.HasNumber(r.Cells) {
			if needsGap || scan.CountKinds(r.Cells)[scan.TextCell] == 0 {
				return false // Two such rows together, or one with no word, are data.
			}
			needsGap = true
		}
		if s.gapAbove(i + 1) {
			needsGap = false
		}
		next := s.row(i + 1)
		if len(next.Cells) < s.width-1 {
			continue
		}
		kinds := scan.CountKinds(next.Cells)
		if kinds[scan.NumberCell] == 0 && s.isHeaderOfWords(next, kinds[scan.TextCell]) {
			return !needsGap
		}
	}
	return false
}

// isLowerHeader reports whether row i is a further level of the header. Both have an empty corner, and then only words.
func (s *layoutSearch) isLowerHeader(i, headerAt int) bool {
	upper, lower := s.row(headerAt), s.row(i)
	if i != headerAt+1 || !s.hasSecondColumn() || upper.Width() != s.width || lower.Width() != s.width {
		return false
	}
	names := lower.Cells[s.margin+1 : s.width]
	return !upper.Cells[s.margin].IsFilled() && !lower.Cells[s.margin].IsFilled() && scan.CountKinds(names)[scan.TextCell] == len(names)
}

// joinHeaders puts each name of the header before the one under it, in row i.
func (s *layoutSearch) joinHeaders(i, headerAt int) {
	upper, lower := s.row(headerAt).Cells, s.row(i).Cells
	for j := s.margin + 1; j < s.width; j++ {
		lower[j].Text = slices.Concat(upper[j].Text, []byte(idJoint), lower[j].Text)
	}
}

// unnamedLevels returns, as items for Options.ID, the leading columns if several have no name and hold only labels.
// The first must repeat, since otherwise it names the rows by itself.
func (s *layoutSearch) unnamedLevels(header *scan.Record, first int) (items []string) {
	if header == nil || s.Options.Transpose || s.Options.RowNames != Auto || len(s.Options.ID)+len(s.Options.Keep) > 0 {
		return nil
	}
	end := slices.IndexFunc(header.Cells, scan.Cell.IsFilled)
	if end < s.margin+2 || end >= s.width || len(header.Cells) < s.width || !every(header.Cells[end:s.width], scan.Cell.IsFilled) {
		return nil
	}
	if outer := scan.CellTexts(s.firstColumn(first)); scan.CountDistinct(outer) == len(outer) {
		return nil
	}
	for j := s.margin; j < end; j++ {
		if !allWhole(numbersIn(s.column(first, j))) {
			return nil
		}
		items = append(items, fmt.Sprint(positionMark, j+1))
	}
	return items
}
