package table

import (
	"bytes"
	"fmt"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/pattern"
)

// This file reads dense ARFF. See docs/file-kinds.md.

// arffRecords reads Weka's format, in which a line declares each column, and the rows follow @data.
type arffRecords struct {
	lines *lineReader
	// header holds the declared names, until it has been returned.
	header  *record
	columns int
	cells   []cell
	truths  []truthLevels
}

var (
	arffAttribute = pattern.New(`(?i)^@attribute\s+`)
	arffData      = pattern.New(`(?i)^@data\s*(%|$)`)
	arffType      = pattern.New(`(?i)^(numeric|real|integer|string|date|\{)`)
	arffWords     = pattern.New(`(?i)^(string|date)`)
)

func (in *input) readARFFPreamble(lines *lineReader) (records, error) {
	header := record{}
	var coded []string
	var truths []truthLevels
	var startsWithWords bool
	for header.line == 0 {
		line, err := lines.nextFilled("the @data line of an ARFF file")
		if err != nil {
			return nil, err
		}
		line = bytes.TrimSpace(line)
		switch {
		case bytes.HasPrefix(line, []byte("%")) || arffSignature.Match(line):
		case arffData.Match(line) && header.cells != nil:
			header.line = lines.number
		case arffAttribute.Match(line) && len(header.cells) < maxColumns:
			name, kind, closed := cutARFFValue(line[len(arffAttribute().Find(line)):], " \t{")
			kind = bytes.TrimSpace(kind)
			if !closed || !arffType.Match(kind) {
				return nil, fmt.Errorf("line %d: the ARFF attribute %.40q is not numeric, nominal, string or date", lines.number, name)
			}
			levels := nominalLevels(kind)
			if truth, ok := asTruth(levels, len(header.cells)); ok {
				truths = append(truths, truth)
			} else if header.cells == nil {
				startsWithWords = arffWords.Match(kind) || countKinds(levels)[textCell] > 0
			}
			header.cells = append(header.cells, cell{text: bytes.Clone(name)})
			// Two numbers are a dummy variable as they stand.
			if countKinds(levels)[numberCell] > 2 {
				coded = append(coded, string(name))
			}
		default:
			return nil, fmt.Errorf("line %d is not the @attribute that an ARFF file needs there: %.40q", lines.number, line)
		}
	}
	if coded != nil {
		in.table.warn("the levels of nominal attributes (%s) are read as the numbers that they spell", words.Some(coded))
	}
	in.sep, in.opts.Decimal = ',', "."
	a := &arffRecords{lines: lines, header: &header, columns: len(header.cells), truths: in.withoutCategories(truths, header.cells, startsWithWords)}
	return a.next, in.declareHeader("dense ARFF", header.line+1)
}

func (a *arffRecords) next() (record, error) {
	if header := a.header; header != nil {
		a.header = nil
		return *header, nil
	}
	for {
		line, err := a.lines.next()
		if err != nil {
			return record{}, err
		}
		var closed bool
		line = bytes.TrimSpace(line)
		a.cells, closed = splitARFF(a.cells[:0], line)
		switch r := (record{line: a.lines.number, cells: a.cells}); {
		case len(r.cells) == 0:
		case line[0] == '{':
			return r, fmt.Errorf("it is sparse ARFF (line %d), which is not read; make it dense, as Python's liac-arff does with "+
				`arff.dump(arff.load(open("sparse.arff")), open("dense.arff", "w"))`, r.line)
		case !closed:
			return r, fmt.Errorf("line %d, column %d: a quote opens and never closes", r.line, len(r.cells))
		case len(r.cells) == a.columns+1 && bytes.HasPrefix(r.cells[a.columns].text, []byte("{")):
			return r, fmt.Errorf("line %d has an ARFF instance weight, which is not read; move the weights to a file for --weights", r.line)
		case len(r.cells) < a.columns || r.width() > a.columns:
			return r, fmt.Errorf("line %d has %s, but the file declares %s", r.line, words.Count(len(r.cells), "value"), words.Count(a.columns, "attribute"))
		default:
			r.cells = r.cells[:a.columns]
			for _, truth := range a.truths {
				truth.respell(r.cells)
			}
			return r, nil
		}
	}
}

// splitARFF appends the values of a line, which commas or blanks separate, up to any comment.
func splitARFF(cells []cell, line []byte) (all []cell, closed bool) {
	const blanks = " \t"
	line, closed = bytes.TrimLeft(line, blanks), true
	for closed && len(line) > 0 && line[0] != '%' && len(cells) <= maxColumns {
		var value []byte
		value, line, closed = cutARFFValue(line, blanks+",")
		cells = append(cells, cell{text: value})
		line = bytes.TrimLeft(bytes.TrimPrefix(bytes.TrimLeft(line, blanks), []byte(",")), blanks)
	}
	return cells, closed
}

// cutARFFValue takes a value from the start of a line: up to one of the ends, or in either kind of quotes.
func cutARFFValue(line []byte, ends string) (value, rest []byte, closed bool) {
	if len(line) == 0 || (line[0] != '\'' && line[0] != '"') {
		if end := bytes.IndexAny(line, ends); end >= 0 {
			return line[:end], line[end:], true
		}
		return line, nil, true
	}
	for i := 1; i < len(line); i++ {
		if line[i] == line[0] {
			return value, line[i+1:], true
		}
		if line[i] == '\\' && i+1 < len(line) {
			i++
		}
		value = append(value, line[i])
	}
	return value, nil, false
}
