package table

import (
	"bytes"
	"errors"
	"io"
	"math"

	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file warns of a text file that was cut inside its last number, which still reads as a number.

func (t *Table) WarnOfNoNewline(line int, last []byte) {
	t.Warn("it ends without a newline, so %.40q on line %d may be cut short; if the file is whole, end it with a newline", last, line)
}

// fractionLength counts what follows a number's whole part: the mark, the fraction and the exponent.
func fractionLength(number []byte) int { return len(bytes.TrimLeft(number, "+-0123456789")) }

// watchingForCut passes the records on. Many tables are typed with no last newline, so
// it warns only if the last number is also written more shortly than its column leads one to expect.
func (t *Table) watchingForCut(next scan.Records, lines *scan.LineReader) scan.Records {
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
	return func() (scan.Record, error) {
		r, err := next()
		switch {
		case err == nil && len(r.Cells) > 0 && !r.Comment:
			// The first record may be a header, and a missing value has no digits to go by.
			if above > 0 && len(last) > 0 && scan.IsDigit(last[len(last)-1]) {
				shortest, longest = min(shortest, fractionLength(last)), max(longest, fractionLength(last))
			}
			if line > 0 {
				above++
			}
			last, line = append(last[:0], r.Cells[len(r.Cells)-1].Text...), r.Line
		case errors.Is(err, io.EOF) && lines.Unterminated && line == lines.Number-1 && above >= fewestAbove && longest > 0:
			lost := shortest - fractionLength(last)
			isFixed := shortest == longest && (longest > len(".0") || above >= fewestShort)
			if (scan.Cell{Text: last}).Kind() == scan.NumberCell && (lost >= lostZeros || (lost > 0 && isFixed)) {
				t.WarnOfNoNewline(line, last)
			}
		}
		return r, err
	}
}
