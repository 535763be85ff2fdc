package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// This file makes the inputs of the test of advice: one small data set, laid out in many ways.

const adviceSamples = 24

// cells are a file's lines. The first is the header.
type cells [][]string

// adviceColumns has the predictors a to c, the responses r and s, and things that stand beside them in files.
func adviceColumns() map[string][]string {
	rng := NewRand(7)
	x := rng.Normal(adviceSamples, 4)
	y := rng.Response(x, 2, 2, 0.3)
	rounded := func(value float64) float64 { return math.Round(1e4*value) / 1e4 }
	columns := map[string][]string{}
	for i := range adviceSamples {
		for name, cell := range map[string]string{
			"a": fmt.Sprintf("%.4f", x.At(i, 0)), "b": fmt.Sprintf("%.4f", x.At(i, 1)), "c": fmt.Sprintf("%.4f", x.At(i, 2)),
			"age": fmt.Sprintf("%.4f", x.At(i, 3)), "r": fmt.Sprintf("%.4f", y.At(i, 0)), "s": fmt.Sprintf("%.4f", y.At(i, 1)),
			"tiny":    fmt.Sprintf("%.4fe-20", x.At(i, 2)),
			"huge":    fmt.Sprintf("%.4fe3", x.At(i, 3)),
			"swamped": fmt.Sprintf("%.8f", 1e5*rounded(x.At(i, 3))+rounded(x.At(i, 2))),
			"name":    fmt.Sprint("s", i+1),
			"other":   fmt.Sprint("t", i+1),
			"count":   strconv.Itoa(i + 1),
			"code":    strconv.Itoa(1000 + i*i*7%997),
			"place":   strconv.Itoa(1 + i*7%adviceSamples),
			"site":    []string{"east", "west", "north"}[i%3],
			"batch":   strconv.Itoa(1 + i%3),
			"family":  fmt.Sprint("f", i/4),
			"member":  fmt.Sprint("m", i%4),
			"group":   strconv.Itoa(11 + i/5),
			"w":       strconv.Itoa(1 + i%5),
			"price":   fmt.Sprintf("%d.%03d", 1+i%7, 101+i*37%800),
		} {
			columns[name] = append(columns[name], cell)
		}
	}
	return columns
}

// of lays out columns. "code:id" heads the column code with id.
func of(names string) cells {
	columns, lines := adviceColumns(), make(cells, 1+adviceSamples)
	for item := range strings.FieldsSeq(names) {
		name, heading, renamed := strings.Cut(item, ":")
		if !renamed {
			heading = name
		}
		for i, cell := range append([]string{heading}, columns[name]...) {
			lines[i] = append(lines[i], cell)
		}
	}
	return lines
}

func (c cells) bare() cells { return c[1:] }

func (c cells) without(line int) cells { return slices.Delete(c, line, line+1) }

func (c cells) with(line, column int, cell string) cells {
	c[line][column] = cell
	return c
}

func (c cells) plus(line ...string) cells { return append(c, line) }

func (c cells) beside(other cells) cells {
	for i := range c {
		c[i] = append(c[i], other[i]...)
	}
	return c
}

// annotated puts a column after the first.
func (c cells) annotated(column ...string) cells {
	for i := range c {
		c[i] = slices.Insert(c[i], 1, column[i])
	}
	return c
}

func (c cells) reversed() cells {
	slices.Reverse(c[1:])
	return c
}

func (c cells) turned() cells {
	turned := make(cells, len(c[0]))
	for _, line := range c {
		for j, cell := range line {
			turned[j] = append(turned[j], cell)
		}
	}
	return turned
}

func (c cells) csv() string { return c.joined(",") }

func (c cells) joined(separator string) string {
	var text strings.Builder
	for _, line := range c {
		text.WriteString(strings.Join(line, separator) + "\n")
	}
	return text.String()
}

// triplets returns a table of whole numbers whose first line would do as a Matrix Market file's size.
func triplets() string {
	return fmt.Sprintln(30, 30, adviceSamples-1) + of("place batch code").bare().bare().joined(" ")
}

// tenX returns the folder counts, with the predictors as features of one type and a fourth of another.
func tenX() files {
	matrix := fmt.Sprintln("%%MatrixMarket matrix coordinate real general\n4", adviceSamples, 4*adviceSamples)
	for i, line := range of("a b c age").bare() {
		for j, cell := range line {
			matrix += fmt.Sprintln(j+1, i+1, cell)
		}
	}
	return files{
		"counts/matrix.mtx": matrix, "counts/barcodes.tsv": of("name").bare().csv(),
		"counts/features.tsv": "a\ta\tPeaks\nb\tb\tPeaks\nc\tc\tPeaks\nd\td\tCustom\n",
	}
}

// workbook returns an .xlsx file with the sheets Sheet1, Sheet2 and so on.
func workbook(t *testing.T, sheets ...cells) string {
	book := excelize.NewFile()
	for k, sheet := range sheets {
		name := fmt.Sprint("Sheet", k+1)
		Must(book.NewSheet(name))(t)
		for i, line := range sheet {
			for j, cell := range line {
				Check(t, book.SetCellDefault(name, Must(excelize.CoordinatesToCellName(j+1, i+1))(t), cell))
			}
		}
	}
	return Must(book.WriteToBuffer())(t).String()
}
