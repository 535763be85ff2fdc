// Package scan cuts text into lines and cells, and reads the number in a cell. It knows nothing of tables or formats.
package scan

import (
	"slices"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
)

// Cell is one field, without its quotes or the spaces around it.
type Cell struct {
	Text   []byte
	Quoted bool
	// Typed marks a number that a workbook stores as one. Its text is in Go's syntax, whatever the sheet's other cells look like.
	Typed bool
}

// KindCounts counts cells, and is indexed by their kind.
type KindCounts [TextCell + 1]int

// CountKinds counts the cells that are missing, numbers and text.
func CountKinds(cells []Cell) (counts KindCounts) {
	for _, c := range cells {
		counts[c.Kind()]++
	}
	return counts
}

// Kind says whether the cell is missing, a number or text.
func (c Cell) Kind() Kind {
	_, _, what := ParseCell(c.Text, UnknownMark)
	return what
}

// IsFilled reports whether the cell is not empty.
func (c Cell) IsFilled() bool { return len(c.Text) > 0 }

// IsDecorated reports whether the cell is a number with something added, such as $5 or <0.1.
func (c Cell) IsDecorated() bool { return decoratedNumber.Match(c.Text) }

// HasNumber reports whether any of the cells is a number.
func HasNumber(cells []Cell) bool {
	return slices.ContainsFunc(cells, func(c Cell) bool { return c.Kind() == NumberCell })
}

// CountDistinct returns the number of different items.
func CountDistinct[T int | float64 | string](items []T) int {
	return len(slices.Compact(slices.Sorted(slices.Values(items))))
}

// decoratedNumber matches what is neither a number nor a name: $5, 5%, <0.1, (5), #DIV/0!.
var decoratedNumber = pattern.New(`^(([$€£<>~]=?|about|approx\.?|ca\.?) ?-?[\d.,]+|-?[\d.,]+ ?[-%€*]|\([\d.,]+\)|#[A-Z/0]+[!?])$`)

// CellTexts returns a copy of each cell's text.
func CellTexts(cells []Cell) (texts []string) {
	for _, c := range cells {
		texts = append(texts, string(c.Text))
	}
	return texts
}

// Padded appends empty cells until there are at least width.
func Padded(cells []Cell, width int) []Cell {
	return append(cells, make([]Cell, max(width-len(cells), 0))...)
}

// QuoteCells shows the start of a row in a message.
func QuoteCells(cells []Cell) string { return words.Some(CellTexts(cells[:min(len(cells), 20)])) }

// Record is one row of a text file or a sheet.
type Record struct {
	Line  int
	Cells []Cell
	// Comment marks one that starts with '#' and has not been declared a comment.
	Comment bool
}

// Width is the number of cells up to the last that is not empty.
func (r Record) Width() int {
	width := len(r.Cells)
	for width > 0 && len(r.Cells[width-1].Text) == 0 {
		width--
	}
	return width
}

// Clone returns a copy that stays valid after the next record is read.
func (r Record) Clone() Record {
	size := 0
	for _, c := range r.Cells {
		size += len(c.Text)
	}
	store, cells := make([]byte, 0, size), make([]Cell, len(r.Cells))
	for i, c := range r.Cells {
		store = append(store, c.Text...)
		c.Text = store[len(store)-len(c.Text) : len(store) : len(store)]
		cells[i] = c
	}
	r.Cells = cells
	return r
}

// Records returns each record of a file in turn, and then io.EOF.
type Records func() (Record, error)
