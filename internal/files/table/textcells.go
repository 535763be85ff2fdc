package table

import (
	"bytes"
	"math"

	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file keeps the cells that are not numbers. Each is stored, in memory or on disk, as a NaN that carries
// the index of its text. So an error can quote it, and a column of words can still become a category.

const (
	textTag, textIndex = 0x7ffb_ad00_0000_0000, 0x3ffff
	// forgottenText is the index of a cell whose text was not kept. It also bounds the texts of a file.
	forgottenText = textIndex
)

// storedText is what a cell held in place of a number.
type storedText struct {
	text string
	// cause says why it is no number. It is nil for "none", which is a level among words and otherwise a missing value.
	cause error
}

// textCells are the distinct texts of a file.
type textCells struct {
	cells []storedText
	// indexOf has each text as the file spells it, and as it is cleaned.
	indexOf map[string]int
}

func isNone(text []byte) bool { return bytes.EqualFold(bytes.TrimSpace(text), []byte("none")) }

func textValue(index int) float64 { return math.Float64frombits(textTag | uint64(index)) }

// markText returns the value to store for a cell that is no number. Equal texts get the same bits.
func (t *Table) markText(raw []byte, cause error) float64 {
	texts := &t.texts
	if index, known := texts.indexOf[string(raw)]; known {
		return textValue(index)
	}
	if texts.indexOf == nil {
		texts.indexOf = map[string]int{}
	}
	if len(texts.indexOf) >= forgottenText {
		return textValue(forgottenText)
	}
	text, err := t.CleanName(raw)
	if err != nil {
		return textValue(forgottenText)
	}
	index, known := texts.indexOf[text]
	if !known {
		index = len(texts.cells)
		texts.cells = append(texts.cells, storedText{text, cause})
	}
	texts.indexOf[text], texts.indexOf[string(raw)] = index, index
	return textValue(index)
}

// find returns the cell that a value stands for, if it stands for one. A text that was not kept is empty.
func (c textCells) find(value float64) (cell storedText, isText bool) {
	bits := math.Float64bits(value)
	if bits&^textIndex != textTag {
		return storedText{}, false
	}
	if index := int(bits & textIndex); index < len(c.cells) {
		return c.cells[index], true
	}
	return storedText{cause: scan.ErrNotNumber}, true
}
