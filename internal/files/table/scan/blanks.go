package scan

import (
	"math"
	"slices"
)

// This file cuts fields that blanks separate, without the cost of making cells of them.

func isBlank(b byte) bool { return b == ' ' || b == '\t' }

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

// CutWhole is cutField for a count or an index.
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
