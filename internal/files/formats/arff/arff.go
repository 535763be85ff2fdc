// Package arff reads Weka's ARFF, dense or sparse. See docs/file-kinds.md.
package arff

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// reader reads Weka's format, in which a line declares each column, and the rows follow @data.
type reader struct {
	lines *scan.LineReader
	// header holds the declared names, until it has been returned.
	header     *scan.Record
	columns    int
	cells      []scan.Cell
	truths     []truthLevels
	attributes []attribute
	// listedOn has the last line on which a sparse row listed each attribute.
	listedOn []int
}

var (
	arffSignature = pattern.New(`(?i)^@relation\s`)
	arffAttribute = pattern.New(`(?i)^@attribute\s+`)
	arffData      = pattern.New(`(?i)^@data\s*(%|$)`)
	arffType      = pattern.New(`(?i)^(numeric|real|integer|string|date|\{)`)
	arffWords     = pattern.New(`(?i)^(string|date)`)
)

// Sniff recognises the @relation line.
func Sniff(in *table.Input) bool { return arffSignature.Match(in.FirstLine()) }

// Open reads the attributes as a header, and then the rows.
func Open(in *table.Input) error {
	lines, _ := in.Lines() // Sniff has read some.
	header := scan.Record{}
	relation := string(in.FirstLine())
	var attributes []attribute
	var coded []string
	var truths []truthLevels
	var startsWithWords bool
	for header.Line == 0 {
		line, err := lines.NextFilled("the @data line of an ARFF file")
		if err != nil {
			return err
		}
		line = bytes.TrimSpace(line)
		switch {
		case bytes.HasPrefix(line, []byte("%")) || arffSignature.Match(line):
		case arffData.Match(line) && header.Cells != nil:
			header.Line = lines.Number
		case arffAttribute.Match(line) && len(header.Cells) < scan.MaxColumns:
			name, kind, closed := cutARFFValue(line[len(arffAttribute().Find(line)):], " \t{")
			kind = bytes.TrimSpace(kind)
			if !closed || !arffType.Match(kind) {
				return fmt.Errorf("line %d: the ARFF attribute %.40q is not numeric, nominal, string or date", lines.Number, name)
			}
			levels := nominalLevels(bytes.Clone(kind))
			attributes = append(attributes, attribute{levels: levels, isText: arffWords.Match(kind)})
			if truth, ok := asTruth(levels, len(header.Cells)); ok {
				truths = append(truths, truth)
			} else if header.Cells == nil {
				startsWithWords = arffWords.Match(kind) || scan.CountKinds(levels)[scan.TextCell] > 0
			}
			header.Cells = append(header.Cells, scan.Cell{Text: bytes.Clone(name)})
			// Two numeric levels already act as a dummy variable, so only more deserve a warning.
			if scan.CountKinds(levels)[scan.NumberCell] > 2 {
				coded = append(coded, string(name))
			}
		default:
			return fmt.Errorf("line %d is not the @attribute that an ARFF file needs there: %.40q", lines.Number, line)
		}
	}
	if coded != nil {
		in.Table.Warn("the levels of nominal attributes (%s) are read as the numbers that they spell", words.Some(coded))
	}
	if in.Options.Use.Part == table.DeclaredXAndY {
		if err := declareLabels(in, relation, header.Cells, startsWithWords); err != nil {
			return err
		}
	}
	first, err := lines.Peek()
	if err != nil {
		return err
	}
	isSparse := slices.ContainsFunc(first, isSparseRow)
	// A category's levels keep their names in a model, so they are not read as 0 and 1.
	isCategory := in.CategoriesIn(header.Cells, startsWithWords && !isSparse)
	truths = slices.DeleteFunc(truths, func(t truthLevels) bool { return in.Options.WordsAreLevels || isCategory[t.column] })
	a := &reader{lines: lines, header: &header, columns: len(attributes), truths: truths, attributes: attributes, listedOn: make([]int, len(attributes))}
	if isSparse {
		return a.readSparse(in)
	}
	in.Options.Decimal = "."
	if err := in.DeclareHeader("dense ARFF", header.Line+1); err != nil {
		return err
	}
	return in.ReadRecords(a.next, ',')
}

func (a *reader) next() (scan.Record, error) {
	if header := a.header; header != nil {
		a.header = nil
		return *header, nil
	}
	for {
		line, err := a.lines.Next()
		if err != nil {
			return scan.Record{}, err
		}
		switch line = bytes.TrimSpace(line); {
		case len(line) == 0 || line[0] == '%':
			continue
		case line[0] == '{':
			err = a.spellOut(line)
		default:
			err = a.split(line)
		}
		for i := 0; err == nil && i < len(a.truths); i++ {
			a.truths[i].respell(a.cells)
		}
		return scan.Record{Line: a.lines.Number, Cells: a.cells}, err
	}
}

// split makes a cell for each attribute from a dense row.
func (a *reader) split(line []byte) error {
	var closed bool
	a.cells, closed = splitARFF(a.cells[:0], line)
	switch r := (scan.Record{Line: a.lines.Number, Cells: a.cells}); {
	case !closed:
		return fmt.Errorf("line %d, column %d: a quote opens and never closes", r.Line, len(r.Cells))
	case len(r.Cells) == a.columns+1 && bytes.HasPrefix(r.Cells[a.columns].Text, []byte("{")):
		return weightError(r.Line)
	case len(r.Cells) < a.columns || r.Width() > a.columns:
		return fmt.Errorf("line %d has %s, but the file declares %s", r.Line, words.Count(len(r.Cells), "value"), words.Count(a.columns, "attribute"))
	}
	a.cells = a.cells[:a.columns]
	return nil
}

// splitARFF appends the values of a line, which commas or blanks separate, up to any comment.
func splitARFF(cells []scan.Cell, line []byte) (all []scan.Cell, closed bool) {
	const blanks = " \t"
	line, closed = bytes.TrimLeft(line, blanks), true
	for closed && len(line) > 0 && line[0] != '%' && len(cells) <= scan.MaxColumns {
		var value []byte
		value, line, closed = cutARFFValue(line, blanks+",")
		cells = append(cells, scan.Cell{Text: value})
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

// truthLevels are the levels of a nominal attribute of no and yes, which is read as 0 and 1 since ARFF has no Boolean type.
type truthLevels struct {
	column  int
	no, yes []byte
}

var yesOfNo = map[string]string{"no": "yes", "n": "y", "f": "t", "absent": "present", "negative": "positive", "neg": "pos", "off": "on"}

// nominalLevels returns the levels that an attribute's type lists, or nil.
func nominalLevels(kind []byte) []scan.Cell {
	list, nominal := bytes.CutPrefix(kind, []byte("{"))
	if !nominal {
		return nil
	}
	var levels []scan.Cell
	for list = scan.SkipBlanks(list); len(list) > 0 && list[0] != '}'; {
		var level []byte
		level, list, _ = cutARFFValue(list, " \t,}")
		levels = append(levels, scan.Cell{Text: level})
		list = scan.SkipBlanks(bytes.TrimPrefix(scan.SkipBlanks(list), []byte(",")))
	}
	return levels
}

// asTruth reports whether the levels are a no and its yes, in either order.
func asTruth(levels []scan.Cell, column int) (truthLevels, bool) {
	for i := 0; len(levels) == 2 && i < 2; i++ {
		no, yes := levels[i].Text, levels[1-i].Text
		if want, known := yesOfNo[strings.ToLower(string(no))]; known && strings.EqualFold(want, string(yes)) {
			return truthLevels{column, bytes.Clone(no), bytes.Clone(yes)}, true
		}
	}
	return truthLevels{}, false
}

// respell turns a row's cell into 0 or 1, if it is one of the levels.
func (t truthLevels) respell(cells []scan.Cell) {
	switch c := &cells[t.column]; {
	case bytes.Equal(c.Text, t.no):
		c.Text = []byte("0")
	case bytes.Equal(c.Text, t.yes):
		c.Text = []byte("1")
	}
}
