package table

import (
	"bytes"
	"errors"
	"io"
	"math"
)

// This file warns of a text file that was cut inside its last number, which still reads as a number.

func (t *Table) warnOfNoNewline(line int, last []byte) {
	t.warn("it ends without a newline, so %.40q on line %d may be cut short; if the file is whole, end it with a newline", last, line)
}

// fractionLength counts what follows a number's whole part: the mark, the fraction and the exponent.
func fractionLength(number []byte) int { return len(bytes.TrimLeft(number, "+-0123456789")) }

// watchingForCut passes the records on. Many tables are typed with no last newline, so
// it warns only if the last number is also written more shortly than its column leads one to expect.
func (t *Table) watchingForCut(next records, lines *lineReader) records {
	const (
		// fewestAbove numbers show how a column is written.
		fewestAbove = 3
		// Where trailing zeros are left off, one number in a thousand is this much shorter than the others.
		lostZeros = 3
		// A few numbers may all have one decimal by chance.
		fewestShort = 20
	)
	var last []byte
	var line, above, longest int
	shortest := math.MaxInt
	return func() (record, error) {
		r, err := next()
		switch {
		case err == nil && len(r.cells) > 0 && !r.comment:
			// The first record may be a header, and a missing value has no digits to go by.
			if above > 0 && len(last) > 0 && isDigit(last[len(last)-1]) {
				shortest, longest = min(shortest, fractionLength(last)), max(longest, fractionLength(last))
			}
			if line > 0 {
				above++
			}
			last, line = append(last[:0], r.cells[len(r.cells)-1].text...), r.line
		case errors.Is(err, io.EOF) && lines.unterminated && line == lines.number-1 && above >= fewestAbove && longest > 0:
			lost := shortest - fractionLength(last)
			isFixed := shortest == longest && (longest > len(".0") || above >= fewestShort)
			if (cell{text: last}).kind() == numberCell && (lost >= lostZeros || (lost > 0 && isFixed)) {
				t.warnOfNoNewline(line, last)
			}
		}
		return r, err
	}
}
