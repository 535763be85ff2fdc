package scan

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// This file splits a line into cells, with the quoting of CSV and of R, or into fields at its blanks. See "text" in docs/input.md.

// Separator is the byte between cells. A space stands for any run of spaces and tabs.
type Separator byte

var separatorNames = map[Separator]string{'\t': "tab", ';': "semicolon", ',': "comma", '|': "bar", ' ': "space"}

// SeparatorNamed returns the separator that a flag names, or 0 for "".
func SeparatorNamed(name string) (Separator, error) {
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
		return Separator(name[0]), nil
	}
	return 0, fmt.Errorf("%q is not comma, tab, semicolon, space, bar, or one character", name)
}

func (s Separator) String() string { return cmp.Or(separatorNames[s], fmt.Sprintf("%q", byte(s))) }

func (s Separator) ends(b byte) bool { return b == byte(s) || (s == ' ' && b == '\t') }

// nextEnd returns where the cell that reaches i ends.
func (s Separator) nextEnd(line []byte, i int) int {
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
func (s Separator) skipBlanks(line []byte, i int) int {
	for i < len(line) && (line[i] == ' ' || (line[i] == '\t' && s != '\t')) {
		i++
	}
	return i
}

// SplitOutcome says how well a line split.
type SplitOutcome int

// The values of SplitOutcome.
const (
	SplitClean SplitOutcome = iota
	// splitStray found text after a closing quote. That cell is kept as it was written.
	splitStray
	// SplitOpen ended inside quotes.
	SplitOpen
	SplitTooWide
)

// Split appends a line's cells, which share its storage unless they have escaped quotes.
func (s Separator) Split(cells []Cell, line []byte) ([]Cell, SplitOutcome) {
	outcome := SplitClean
	for i := 0; ; i++ {
		i = s.skipBlanks(line, i)
		if s == ' ' && i >= len(line) {
			return cells, outcome
		}
		if len(cells) == MaxColumns {
			return cells, SplitTooWide
		}
		start := i
		if i < len(line) && line[i] == '"' {
			var text []byte
			text, i = s.unquote(line, i+1)
			if i < 0 {
				return append(cells, Cell{Text: line[start:]}), SplitOpen
			}
			if after := s.skipBlanks(line, i); after == len(line) || s.ends(line[i]) || s.ends(line[after]) {
				cells = append(cells, Cell{Text: bytes.TrimSpace(text), Quoted: true})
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
		cells = append(cells, Cell{Text: line[start:end]})
		if i == len(line) {
			return cells, outcome
		}
	}
}

// SplitLiterally ends a cell at every separator, and takes off only the quotes that stand at both ends of one.
func (s Separator) SplitLiterally(cells []Cell, line []byte) []Cell {
	for text := range bytes.SplitSeq(line, []byte{byte(s)}) {
		c := Cell{Text: bytes.TrimSpace(text)}
		if last := len(c.Text) - 1; last > 0 && c.Text[0] == '"' && c.Text[last] == '"' {
			c = Cell{Text: bytes.TrimSpace(c.Text[1:last]), Quoted: true}
		}
		cells = append(cells, c)
	}
	return cells
}

// unquote reads from just after an opening quote, and returns the place after
// the closing one, or -1. A quote inside is doubled or, by R's write.table, follows a backslash.
func (s Separator) unquote(line []byte, start int) (text []byte, next int) {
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

func isBlank(b byte) bool { return b == ' ' || b == '\t' }

// SkipBlanks returns the text without the spaces and tabs at its start.
func SkipBlanks(text []byte) []byte {
	for len(text) > 0 && isBlank(text[0]) {
		text = text[1:]
	}
	return text
}

// CutField returns the field at the start of text, and the text from the next field on.
func CutField(text []byte) (field, rest []byte) {
	end := slices.IndexFunc(text, isBlank)
	if end < 0 {
		return text, nil
	}
	return text[:end], SkipBlanks(text[end:])
}

// NotWhole stands for a field that is no count.
const NotWhole = -1

// CutWhole returns the whole number at the start of text, or NotWhole, and the text from the next field on.
func CutWhole(text []byte) (number int64, rest []byte) {
	const safeDigits = 18 // Twice such a number fits an int64.
	end := 0
	for ; end < len(text) && IsDigit(text[end]); end++ {
		number = 10*number + int64(text[end]-'0')
	}
	if end > 0 && end <= safeDigits && (end == len(text) || isBlank(text[end])) {
		return number, SkipBlanks(text[end:])
	}
	// R writes 100000 as 1e+05, and numpy.savetxt gives every number a fraction.
	field, rest := CutField(text)
	if value, ok := ParseDecimal(field, '.'); ok && value >= 0 && value < math.Pow10(safeDigits) && value == math.Trunc(value) {
		return int64(value), rest
	}
	return NotWhole, rest
}
