package table

import (
	"fmt"
	"slices"

	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file knows the several levels of names that pandas writes for a MultiIndex, of columns or of rows.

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
