package table

import (
	"bytes"
	"cmp"
	"fmt"
	"strings"
)

// This file splits a line into cells, with the quoting of CSV and of R. See "text" in docs/input.md.

// cell is one field, without its quotes or the spaces around it.
type cell struct {
	text   []byte
	quoted bool
	// typed marks a number that a workbook stores as one. Its text is in Go's syntax, whatever the sheet's other cells look like.
	typed bool
}

// record is one row of a text file or a sheet.
type record struct {
	line  int
	cells []cell
	// comment marks one that starts with '#' and has not been declared a comment.
	comment bool
}

// width is the number of cells up to the last that is not empty.
func (r record) width() int {
	width := len(r.cells)
	for width > 0 && len(r.cells[width-1].text) == 0 {
		width--
	}
	return width
}

func (r record) clone() record {
	size := 0
	for _, c := range r.cells {
		size += len(c.text)
	}
	store, cells := make([]byte, 0, size), make([]cell, len(r.cells))
	for i, c := range r.cells {
		store = append(store, c.text...)
		c.text = store[len(store)-len(c.text) : len(store) : len(store)]
		cells[i] = c
	}
	r.cells = cells
	return r
}

// separator is the byte between cells. A space stands for any run of spaces and tabs.
type separator byte

var separatorNames = map[separator]string{'\t': "tab", ';': "semicolon", ',': "comma", '|': "bar", ' ': "space"}

// separatorNamed returns 0 for "".
func separatorNamed(name string) (separator, error) {
	for s, known := range separatorNames {
		if name == known {
			return s, nil
		}
	}
	switch {
	case name == "":
		return 0, nil
	case name == `\t`:
		return '\t', nil
	case len(name) == 1 && !strings.ContainsAny(name, "\"\r\n0123456789.-+"):
		return separator(name[0]), nil
	}
	return 0, fmt.Errorf("%q is not comma, tab, semicolon, space, bar, or one character", name)
}

func (s separator) String() string { return cmp.Or(separatorNames[s], fmt.Sprintf("%q", byte(s))) }

func (s separator) ends(b byte) bool { return b == byte(s) || (s == ' ' && b == '\t') }

// nextEnd returns where the cell that reaches i ends.
func (s separator) nextEnd(line []byte, i int) int {
	if s == ' ' {
		for i < len(line) && line[i] != ' ' && line[i] != '\t' {
			i++
		}
		return i
	}
	if length := bytes.IndexByte(line[i:], byte(s)); length >= 0 {
		return i + length
	}
	return len(line)
}

// skipBlanks passes over the spaces and tabs that are not separators by themselves.
func (s separator) skipBlanks(line []byte, i int) int {
	for i < len(line) && (line[i] == ' ' || (line[i] == '\t' && s != '\t')) {
		i++
	}
	return i
}

// splitOutcome says how well a line split.
type splitOutcome int

const (
	splitClean splitOutcome = iota
	// splitStray found text after a closing quote. That cell is kept as it was written.
	splitStray
	// splitOpen ended inside quotes.
	splitOpen
	splitTooWide
)

// split appends a line's cells, which share its storage unless they have escaped quotes.
func (s separator) split(cells []cell, line []byte) ([]cell, splitOutcome) {
	outcome := splitClean
	for i := 0; ; i++ {
		i = s.skipBlanks(line, i)
		if s == ' ' && i >= len(line) {
			return cells, outcome
		}
		if len(cells) == maxColumns {
			return cells, splitTooWide
		}
		start := i
		if i < len(line) && line[i] == '"' {
			var text []byte
			text, i = s.unquote(line, i+1)
			if i < 0 {
				return append(cells, cell{text: line[start:]}), splitOpen
			}
			if after := s.skipBlanks(line, i); after == len(line) || s.ends(line[i]) || s.ends(line[after]) {
				cells = append(cells, cell{text: bytes.TrimSpace(text), quoted: true})
				if after == len(line) {
					return cells, outcome
				}
				if s != ' ' {
					i = after
				}
				continue
			}
			outcome = splitStray
		}
		i = s.nextEnd(line, i)
		end := i
		for end > start && (line[end-1] == ' ' || line[end-1] == '\t') {
			end--
		}
		cells = append(cells, cell{text: line[start:end]})
		if i == len(line) {
			return cells, outcome
		}
	}
}

// splitLiterally ends a cell at every separator, and takes off only the quotes that stand at both ends of one.
func (s separator) splitLiterally(cells []cell, line []byte) []cell {
	for text := range bytes.SplitSeq(line, []byte{byte(s)}) {
		c := cell{text: bytes.TrimSpace(text)}
		if last := len(c.text) - 1; last > 0 && c.text[0] == '"' && c.text[last] == '"' {
			c = cell{text: bytes.TrimSpace(c.text[1:last]), quoted: true}
		}
		cells = append(cells, c)
	}
	return cells
}

// unquote reads from just after an opening quote, and returns the place after
// the closing one, or -1. A quote inside is doubled or, by R's write.table, follows a backslash.
func (s separator) unquote(line []byte, start int) (text []byte, next int) {
	for from := start; ; {
		length := bytes.IndexByte(line[from:], '"')
		if length < 0 {
			return nil, -1
		}
		quote := from + length
		closes := func(i int) bool { return i+1 == len(line) || s.ends(line[i+1]) }
		doubled := !closes(quote) && line[quote+1] == '"'
		afterBackslash := length > 0 && line[quote-1] == '\\'
		switch {
		case afterBackslash && !closes(quote) && (!doubled || closes(quote+1)):
			text, from = append(append(text, line[from:quote-1]...), '"'), quote+1
		case doubled:
			text, from = append(text, line[from:quote+1]...), quote+2
		case text == nil:
			return line[start:quote], quote + 1
		default:
			return append(text, line[from:quote]...), quote + 1
		}
	}
}
