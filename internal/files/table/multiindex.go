package table

import (
	"fmt"
	"slices"
)

// This file knows the several levels of names that pandas writes for a MultiIndex, of columns or of rows.

// isLowerHeader reports whether row i is a further level of the header. Both have an empty corner, and then only words.
func (s *layoutSearch) isLowerHeader(i, headerAt int) bool {
	upper, lower := s.row(headerAt), s.row(i)
	if i != headerAt+1 || !s.hasSecondColumn() || upper.width() != s.width || lower.width() != s.width {
		return false
	}
	names := lower.cells[s.margin+1 : s.width]
	return !upper.cells[s.margin].isFilled() && !lower.cells[s.margin].isFilled() && countKinds(names)[textCell] == len(names)
}

// joinHeaders puts each name of the header before the one under it, in row i.
func (s *layoutSearch) joinHeaders(i, headerAt int) {
	upper, lower := s.row(headerAt).cells, s.row(i).cells
	for j := s.margin + 1; j < s.width; j++ {
		lower[j].text = slices.Concat(upper[j].text, []byte(idJoint), lower[j].text)
	}
}

// unnamedLevels returns, as items for Options.ID, the leading columns if several have no name and hold only labels.
// The first must repeat, since otherwise it names the rows by itself.
func (s *layoutSearch) unnamedLevels(header *record, first int) (items []string) {
	if header == nil || s.opts.Transpose || s.opts.RowNames != Auto || len(s.opts.ID)+len(s.opts.Keep) > 0 {
		return nil
	}
	end := slices.IndexFunc(header.cells, cell.isFilled)
	if end < s.margin+2 || end >= s.width || len(header.cells) < s.width || !every(header.cells[end:s.width], cell.isFilled) {
		return nil
	}
	if outer := cellTexts(s.firstColumn(first)); countDistinct(outer) == len(outer) {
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
