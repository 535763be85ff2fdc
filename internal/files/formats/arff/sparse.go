package arff

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
	"github.com/nmlr-go/nmlr/internal/sparse"
)

// This file reads rows such as {0 1.5, 3 yes}, which list values after their attributes' indices, from 0.
// One that is left out is 0 in Weka's own terms, which for a nominal attribute is its first level.

// attribute is a column's declared type.
type attribute struct {
	// levels is nil unless it is nominal. isText says that it is a string or a date.
	levels []scan.Cell
	isText bool
}

// omitted returns the value that a sparse row means by leaving the attribute out.
func (a attribute) omitted() []byte {
	switch {
	case len(a.levels) > 0:
		return a.levels[0].Text
	case a.isText:
		return missing // Weka would give whichever string it happened to see first.
	}
	return zero
}

var missing, zero = []byte("?"), []byte("0")

func isSparseRow(line []byte) bool { return bytes.HasPrefix(scan.SkipBlanks(line), []byte("{")) }

func weightError(line int) error {
	return fmt.Errorf("line %d has an ARFF instance weight, which is not read; move the weights to a file for --weights", line)
}

// eachListed visits the values of a sparse row.
func (a *reader) eachListed(line []byte, visit func(column int, value []byte) error) error {
	number := a.lines.Number
	line = scan.SkipBlanks(line[1:])
	for len(line) > 0 && line[0] != '}' {
		const mostDigits = 9
		index, rest := scan.TakeDigits(0, line)
		digits, start := len(line)-len(rest), scan.SkipBlanks(rest)
		value, after, closed := cutARFFValue(start, " \t,}")
		switch {
		case !closed:
			return fmt.Errorf("line %d: a quote opens and never closes", number)
		case digits == 0 || len(start) == len(rest) || len(after) == len(start):
			return fmt.Errorf("line %d: %.20q does not start with an index and a value", number, line)
		case digits > mostDigits || index >= uint64(a.columns):
			return fmt.Errorf("line %d has the index %.20s, but the file declares %d attributes, which count from 0", number, line[:digits], a.columns)
		case a.listedOn[index] == number:
			return fmt.Errorf("line %d has the index %d twice", number, index)
		}
		a.listedOn[index] = number
		if err := visit(int(index), value); err != nil {
			return err
		}
		line = scan.SkipBlanks(bytes.TrimPrefix(scan.SkipBlanks(after), []byte(",")))
	}
	if len(line) == 0 {
		return fmt.Errorf("line %d ends before its closing brace", number)
	}
	switch rest := bytes.TrimLeft(line[1:], " \t,"); {
	case len(rest) == 0 || rest[0] == '%':
		return nil
	case rest[0] == '{':
		return weightError(number)
	default:
		return fmt.Errorf("line %d has %.20q after its closing brace", number, rest)
	}
}

// spellOut makes cells of a sparse row that comes late in a dense file.
func (a *reader) spellOut(line []byte) error {
	a.cells = a.cells[:0]
	for _, attribute := range a.attributes {
		a.cells = append(a.cells, scan.Cell{Text: attribute.omitted()})
	}
	return a.eachListed(line, func(column int, value []byte) error {
		a.cells[column].Text = value
		return nil
	})
}

// sparseBuilder collects the rows of a sparse file.
type sparseBuilder struct {
	*reader
	table *table.Table
	names []string
	// valueOf has the value of each level of each nominal attribute.
	valueOf []map[string]float64
	// implied are the attributes that are not 0 when they are left out.
	implied []int
	matrix  sparse.CSR
}

// readSparse reads the rest of the file, whose rows may be of either form, into a sparse table.
func (a *reader) readSparse(in *table.Input) (err error) {
	// Implied entries take memory but no room in the file, so they are held to a multiple of its bytes.
	const impliedAllowance, entriesPerByte = 1 << 22, 4
	if err := in.RefuseTranspose("sparse ARFF"); err != nil {
		return err
	}
	b := sparseBuilder{reader: a, table: in.Table, matrix: sparse.CSR{Cols: a.columns, Starts: []int{0}}}
	if b.names, err = cleanNames(in.Table, a.header.Cells); err != nil {
		return err
	}
	b.valueLevels()
	var lines []int
	for room := int64(impliedAllowance); ; {
		line, err := a.lines.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
		if line = bytes.TrimSpace(line); len(line) == 0 || line[0] == '%' {
			continue
		}
		if err := b.addRow(line); err != nil {
			return err
		}
		if room += entriesPerByte * int64(len(line)); int64(len(b.matrix.Values)) > room {
			return fmt.Errorf("it is far from sparse, since %d attributes, such as %.40q, are not 0 where a row leaves them out; save it as dense ARFF", len(b.implied), b.names[b.implied[0]])
		}
		lines, b.matrix.Starts = append(lines, a.lines.Number), append(b.matrix.Starts, len(b.matrix.Values))
	}
	b.matrix.Rows = len(lines)
	in.Table.Describe("sparse ARFF")
	in.StoreSparse(&b.matrix, b.names, lines)
	return nil
}

// valueLevels gives each level the value that it has in a dense file.
func (b *sparseBuilder) valueLevels() {
	b.valueOf = make([]map[string]float64, b.columns)
	for _, truth := range b.truths {
		b.valueOf[truth.column] = map[string]float64{string(truth.no): 0, string(truth.yes): 1}
	}
	for j, a := range b.attributes {
		if a.levels != nil && b.valueOf[j] == nil {
			b.valueOf[j] = b.levelValues(j, a.levels)
		}
		if a.isText {
			b.table.DeclareWords(j)
		}
		if a.isText || b.valueOf[j][string(a.omitted())] != 0 {
			b.implied = append(b.implied, j)
		}
	}
}

func (b *sparseBuilder) levelValues(column int, levels []scan.Cell) map[string]float64 {
	values := map[string]float64{}
	var numbers []float64
	for _, level := range levels {
		if value, _, kind := scan.ParseCell(level.Text, '.'); kind == scan.NumberCell {
			values[string(level.Text)], numbers = value, append(numbers, value)
		}
	}
	// As numbers, levels such as 1.1 and 1.10 would merge.
	allWords := numbers == nil || scan.CountDistinct(numbers) < len(values)
	for _, level := range levels {
		if _, isNumber := values[string(level.Text)]; allWords || !isNumber {
			values[string(level.Text)] = b.table.WordValue(level.Text)
		}
	}
	if allWords {
		b.table.DeclareWords(column)
	}
	return values
}

func (b *sparseBuilder) addRow(line []byte) error {
	if line[0] != '{' {
		err := b.split(line)
		for j := 0; err == nil && j < b.columns; j++ {
			err = b.add(j, b.cells[j].Text)
		}
		return err
	}
	err := b.eachListed(line, b.add)
	for _, j := range b.implied {
		if err == nil && b.listedOn[j] != b.lines.Number {
			err = b.add(j, b.attributes[j].omitted())
		}
	}
	return err
}

func (b *sparseBuilder) add(column int, text []byte) error {
	value, ok := b.valueOf[column][string(text)]
	switch {
	case ok:
	case bytes.Equal(text, missing):
		value = math.NaN()
	case b.valueOf[column] != nil:
		return fmt.Errorf("line %d: %.40q is not a level of the attribute %.40q", b.lines.Number, text, b.names[column])
	case b.attributes[column].isText:
		value = b.table.WordValue(text)
	default:
		var kind scan.Kind
		if value, _, kind = scan.ParseCell(text, '.'); kind == scan.MissingCell {
			value = math.NaN()
		} else if kind != scan.NumberCell {
			return fmt.Errorf("line %d: %.40q is not a number, as the attribute %.40q must be", b.lines.Number, text, b.names[column])
		}
	}
	if m := &b.matrix; value != 0 {
		if len(m.Values) == cap(m.Values) { // Doubling copies far less than append would.
			m.Columns, m.Values = slices.Grow(m.Columns, len(m.Values)), slices.Grow(m.Values, len(m.Values))
		}
		m.Columns, m.Values = append(m.Columns, int32(column)), append(m.Values, value)
	}
	return nil
}
