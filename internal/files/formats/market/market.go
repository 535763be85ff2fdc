// Package market reads Matrix Market files, sparse (coordinate) and dense (array).
// See https://math.nist.gov/MatrixMarket/formats.html, and docs/file-kinds.md.
package market

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

var marketSignature = pattern.New(`(?i)^"?%%?MatrixMarket\s`)

// ErrNoBanner matches the error for a file that should be Matrix Market, and lacks its first line.
var ErrNoBanner = errors.New("it does not start with a Matrix Market banner")

// reader is a Matrix Market file being read.
type reader struct {
	*table.Input
	lines *scan.LineReader
	// isArray says that every value is listed, and isPattern that none is.
	isArray, isPattern bool
	// mirror times an entry is its twin across the diagonal. It is 0 for a general matrix.
	mirror                 float64
	rows, columns, entries int64
	sizeLine               int
	// notAvailable counts the values that are R's NA.
	notAvailable int
}

// Sniff looks for the banner among the comments at the top.
func Sniff(in *table.Input) bool {
	for _, line := range in.Preview() {
		line = bytes.TrimSpace(line)
		if isBanner := marketSignature.Match(line); isBanner || (len(line) > 0 && line[0] != '%') {
			return isBanner
		}
	}
	return false
}

// Open reads the matrix, and holds it to the size that it declares.
func Open(in *table.Input) error {
	lines, _ := in.Lines() // Sniff has read some.
	f := &reader{Input: in, lines: lines}
	if err := f.readBanner(); err != nil {
		return err
	}
	if err := f.readSize(); err != nil {
		return err
	}
	if in.OnSize != nil {
		in.OnSize(in, int(f.rows), int(f.columns))
	}
	if f.isArray {
		in.Table.Describe("Matrix Market array")
		return f.readValues()
	}
	in.Table.Describe("sparse Matrix Market")
	return f.readEntries()
}

// errorf places an error on the line last read.
func (f *reader) errorf(format string, args ...any) error {
	return fmt.Errorf("line %d: %w", f.lines.Number, fmt.Errorf(format, args...))
}

func (f *reader) readBanner() (err error) {
	var line []byte
	for !marketSignature.Match(bytes.TrimSpace(line)) {
		if line, err = f.lines.Next(); err != nil {
			return err
		}
	}
	banner := strings.Fields(strings.ToLower(string(line)))
	if len(banner) != 5 {
		return f.errorf(`a Matrix Market banner has five words, as in "%%%%MatrixMarket matrix coordinate real general", and this is %.80q`, line)
	}
	object, format, field, symmetry := banner[1], banner[2], banner[3], banner[4]
	mirror, known := map[string]float64{"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}[symmetry]
	f.isArray, f.isPattern, f.mirror = format == "array", field == "pattern", mirror
	switch {
	case object != "matrix":
		return f.errorf("it is a Matrix Market %.20q, and not a matrix", object)
	case !f.isArray && format != "coordinate":
		return f.errorf("the Matrix Market format %.20q is neither coordinate nor array", format)
	case field == "complex":
		return f.errorf("it is a complex matrix, and only real ones can be fitted; save its real and imaginary parts as separate columns")
	case !slices.Contains([]string{"real", "double", "integer", "unsigned-integer", "pattern"}, field):
		return f.errorf("the Matrix Market field %.20q is not real, integer or pattern", field)
	case !known:
		return f.errorf("the Matrix Market symmetry %.20q is not general, symmetric or skew-symmetric", symmetry)
	case f.isPattern && (f.isArray || mirror < 0):
		return f.errorf("a pattern has no values, so it can be neither an array nor skew-symmetric")
	}
	return nil
}

// nextLine returns the next line that is neither blank nor a comment, from its first field on.
func (f *reader) nextLine() ([]byte, error) {
	for {
		line, err := f.lines.Next()
		if line = scan.SkipBlanks(line); err != nil || (len(line) > 0 && line[0] != '%') {
			return line, err
		}
	}
}

func (f *reader) readSize() error {
	line, err := f.nextLine()
	if errors.Is(err, io.EOF) {
		return errors.New("it ends before the line that gives its size")
	} else if err != nil {
		return err
	}
	f.sizeLine = f.lines.Number
	sizes, wanted := []*int64{&f.rows, &f.columns, &f.entries}, "rows, columns and entries"
	if f.isArray {
		sizes, wanted = sizes[:2], "rows and columns"
	}
	rest, valid := line, true
	for _, size := range sizes {
		*size, rest = scan.CutWhole(rest)
		valid = valid && *size != scan.NotWhole
	}
	switch {
	case !valid || len(rest) > 0:
		return f.errorf("%.60q should be the numbers of %s", line, wanted)
	case f.mirror != 0 && f.rows != f.columns:
		return f.errorf("a symmetric or skew-symmetric matrix must be square, and this is %d × %d", f.rows, f.columns)
	}
	return nil
}

// eachLine passes on as many lines as the header promised, and makes sure that they are all.
func (f *reader) eachLine(use func(line []byte) error) error {
	const shortestLine = int64(len("1\n"))
	if f.IsPlainFile() && f.entries > f.Size/shortestLine {
		return f.errorf("it claims %d entries, which a file of %d bytes cannot hold", f.entries, f.Size)
	}
	for count := int64(0); ; count++ {
		line, err := f.nextLine()
		switch {
		case err == nil && count < f.entries:
			if err := use(line); err != nil {
				return err
			}
			if count == f.entries-1 && f.lines.EndsUnterminated() {
				f.Table.WarnOfNoNewline(f.lines.Number, line)
			}
		case err == nil:
			return f.errorf("there are more entries than the %d that line %d claims", f.entries, f.sizeLine)
		case !errors.Is(err, io.EOF):
			return err
		case count < f.entries:
			return fmt.Errorf("it is cut short: line %d claims %d entries, and the file ends after %d", f.sizeLine, f.entries, count)
		default:
			if f.notAvailable > 0 {
				f.Table.Warn("1e308 is taken as a missing value (%s), since R's writeMM writes NA so; it writes Inf the same way", words.Count(f.notAvailable, "time"))
			}
			return nil
		}
	}
}

func (f *reader) readEntries() error {
	most := f.entries
	if f.mirror != 0 {
		most *= 2
	}
	buffer, err := f.NewEntryBuffer(f.rows, f.columns, most)
	if err != nil {
		return f.errorf("%w", err)
	}
	var below, above bool
	err = f.eachLine(func(line []byte) error {
		row, column, value, err := f.parseEntry(line)
		if err != nil {
			return err
		}
		buffer.Add(row, column, value)
		if f.mirror == 0 {
			return nil
		}
		below, above = below || row > column, above || row < column
		switch {
		case below && above:
			return f.errorf("there are entries on both sides of the diagonal, but the banner says that one side mirrors the other; if the file lists both, call it general")
		case row != column:
			buffer.Add(column, row, f.mirror*value)
		case f.mirror < 0 && value != 0:
			return f.errorf("a skew-symmetric matrix has only zeros on its diagonal")
		}
		return nil
	})
	if err == nil {
		buffer.Finish()
	}
	return err
}

// parseEntry returns a place that counts from 0.
func (f *reader) parseEntry(line []byte) (row, column int32, value float64, err error) {
	i, rest := scan.CutWhole(line)
	j, rest := scan.CutWhole(rest)
	switch {
	case f.isPattern && (i == scan.NotWhole || j == scan.NotWhole || len(rest) > 0):
		return 0, 0, 0, f.errorf("%.60q should be a row and a column, with no value in a pattern", line)
	case !f.isPattern && (i == scan.NotWhole || j == scan.NotWhole || len(rest) == 0):
		return 0, 0, 0, f.errorf("%.60q should be a row, a column and a value", line)
	case i < 1 || i > f.rows || j < 1 || j > f.columns:
		return 0, 0, 0, f.errorf("row %d, column %d is outside the size of %d × %d (counting from 1)", i, j, f.rows, f.columns)
	case f.isPattern:
		value = 1
	default:
		value, err = f.parseValue(rest)
	}
	return int32(i - 1), int32(j - 1), value, err
}

// parseValue reads the rest of a line, with NaN for a missing value.
func (f *reader) parseValue(text []byte) (float64, error) {
	// Most sparse values are counts, which need no rounding.
	if count, rest := scan.TakeDigits(0, text); len(rest) == 0 && len(text) <= scan.ExactDigits {
		return float64(count), nil
	}
	if value, ok := scan.ParseDecimal(text, '.'); ok {
		return f.fromR(value), nil
	}
	if field, rest := scan.CutField(text); len(rest) == 0 && bytes.IndexByte(field, ',') < 0 {
		if value, _, what := scan.ParseCell(field, '.'); what != scan.TextCell {
			return f.fromR(value), nil
		}
	}
	return 0, f.errorf("%.40q should be one number", text)
}

// fromR restores the values that R's Matrix::writeMM spells as ±1e308.
func (f *reader) fromR(value float64) float64 {
	const huge = 1e308
	switch value {
	case huge:
		f.notAvailable++
		return math.NaN()
	case -huge:
		return math.Inf(-1)
	}
	return value
}

// readValues reads the dense form, which lists its values column by column.
func (f *reader) readValues() error {
	switch {
	case f.rows == 0 || f.columns == 0:
		return table.NoRowsError("it is an array of no values")
	case max(f.rows, f.columns) > math.MaxInt32:
		return f.errorf("its size of %d × %d is beyond the limit of %d on a side", f.rows, f.columns, math.MaxInt32)
	case f.mirror != 0:
		return f.readTriangle()
	}
	f.entries = f.rows * f.columns
	f.StoreByColumns()
	s := f.NewRowBuffer(int(f.rows), 0)
	if err := f.eachValue(func(value float64) error { return s.Add([]float64{value}) }); err != nil {
		return err
	}
	return s.Finish()
}

func (f *reader) eachValue(use func(float64) error) error {
	return f.eachLine(func(line []byte) error {
		value, err := f.parseValue(line)
		if err != nil {
			return err
		}
		return use(value)
	})
}

// readTriangle reads what lies under the diagonal and, unless the matrix is skew-symmetric, on it.
func (f *reader) readTriangle() error {
	n, gap := int(f.rows), 0
	f.entries = f.rows * (f.rows + 1) / 2
	if f.mirror < 0 {
		f.entries, gap = f.entries-f.rows, 1
	}
	var values []float64
	err := f.eachValue(func(value float64) error {
		values = append(values, value)
		return nil
	})
	if err != nil {
		return err
	}
	// below returns entry (i, j) of the triangle, whose column j starts after j ever shorter ones.
	below := func(i, j int) float64 { return values[j*(n-gap)-j*(j-1)/2+i-j-gap] }
	s, row := f.NewRowBuffer(n, f.rows), make([]float64, n)
	for i := range n {
		for j := range row {
			switch {
			case i >= j+gap:
				row[j] = below(i, j)
			case i == j:
				row[j] = 0
			default:
				row[j] = f.mirror * below(j, i)
			}
		}
		if err := s.Add(row); err != nil {
			return err
		}
	}
	return s.Finish()
}
