package dataset

import (
	"context"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// This file looks for a code of missing values that nobody has declared: a customary one,
// such as -9 or 999, that lies apart from the rest of its column. See "Missing codes" in docs/input.md.

// plinkMissing stands for a missing phenotype in PLINK's files.
const plinkMissing = -9

// isCustomaryCode reports whether surveys, instruments or programs often write a value in place of a missing one.
func isCustomaryCode(value float64) bool {
	switch math.Abs(value) {
	case 99, 999, 9999, 99999, 999999, 9999999, 99999999, 99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99, 888, 8888, 777, 7777:
		return true
	case 9, 9.99, 77, 88, 999.25, 32767, 32768:
		return value < 0
	}
	return false
}

// codedColumn sums up a column that holds a customary code.
type codedColumn struct {
	// counts has how often each code occurs. The other fields are of the other values.
	counts          map[float64]int
	least, greatest float64
	fractional      bool
	nonzeros        int
}

func (c *codedColumn) add(value float64) {
	switch {
	case isCustomaryCode(value):
		c.counts[value]++
	case !math.IsNaN(value):
		c.least, c.greatest = min(c.least, value), max(c.greatest, value)
		c.fractional = c.fractional || value != math.Trunc(value)
	}
}

// standsApart reports whether a code is unlikely to be a measurement of this column, in a table that wide.
func (c *codedColumn) standsApart(code float64, columns int) bool {
	// Among more than manyColumns, some long tail ends at a code by chance.
	const manyColumns = 100

	spread, gap := c.greatest-c.least, max(c.least-code, code-c.greatest)
	repeats := c.counts[code] > 1
	switch {
	case !(spread > 0) || (!repeats && columns > manyColumns && (code > 0 || c.least < 0)):
		return false
	case code > 0:
		return gap > spread || (c.fractional && repeats && gap > spread/4)
	}
	return c.least >= 0 || gap > spread || (c.fractional && repeats && gap > spread/4)
}

// warnOfMissingCodes gives one warning for each file.
func (s *Set) warnOfMissingCodes(ctx context.Context) error {
	for _, file := range s.files {
		counts, example, onlyInY, onlyFilled := map[float64]int{}, "", true, s.request.Impute
		for i, t := range s.parts {
			if t.Name != file.Name || (i < len(s.roles) && isVector(s.roles[i])) {
				continue
			}
			column, err := countMissingCodes(ctx, t.Measurements(), counts)
			if err != nil {
				return err
			}
			if column != "" {
				example, onlyInY = column, onlyInY && s.request.OffersAllowMissing && s.roles[i] == roleY
				onlyFilled = onlyFilled && i == 0
			}
		}
		if len(counts) > 0 {
			s.warnOfCodes(file, counts, example, onlyInY, onlyFilled)
		}
	}
	return nil
}

func (s *Set) warnOfCodes(file *table.Table, counts map[float64]int, example string, onlyInY, onlyFilled bool) {
	var codes []string
	total := 0
	for _, code := range slices.Sorted(maps.Keys(counts)) {
		codes, total = append(codes, strconv.FormatFloat(code, 'f', -1, 64)), total+counts[code]
	}
	advice := file.Flag("missing-code") + " " + strings.Join(codes, ",")
	switch {
	case s.request.DropMissing || onlyFilled || (onlyInY && s.request.AllowMissing):
	case onlyInY:
		advice += " --drop-missing (or --allow-missing)"
	default:
		advice += " --drop-missing"
	}
	s.warn("%s: %s is read as a number, in %s, as in %s; it may stand for a missing value; if it does, use %s",
		file.Name, strings.Join(codes, " or "), words.Count(total, "cell"), example, advice)
}

// countMissingCodes adds to counts the entries that seem to be codes, and names a column that has one. t may be nil.
func countMissingCodes(ctx context.Context, t *table.Table, counts map[float64]int) (example string, err error) {
	if t == nil {
		return "", nil
	}
	t = cornerOfLargeArray(t)
	hasCode := map[int]bool{}
	err = t.EachNonzero(ctx, func(_, j int, value float64) {
		if math.Abs(value) >= -plinkMissing && isCustomaryCode(value) { // No code is smaller, and most values are spared the call.
			hasCode[j] = true
		}
	})
	if err != nil || len(hasCode) == 0 {
		return "", err
	}
	places := slices.Sorted(maps.Keys(hasCode))
	columns := make([]codedColumn, len(places))
	for k := range columns {
		columns[k] = codedColumn{counts: map[float64]int{}, least: math.Inf(1), greatest: math.Inf(-1)}
	}
	err = t.SelectColumns(places).EachNonzero(ctx, func(_, k int, value float64) {
		columns[k].add(value)
		columns[k].nonzeros++
	})
	for k, c := range slices.Backward(columns) {
		if c.nonzeros < t.NumRows() {
			c.add(0)
		}
		for code, count := range c.counts {
			if c.standsApart(code, t.NumColumns()) || (code == plinkMissing && t.IsPlink()) {
				counts[code] += count
				example = t.VariableName(places[k])
			}
		}
	}
	return example, err
}

// cornerOfLargeArray spares a large array a whole pass, which would cost as much as a good part of the fit.
func cornerOfLargeArray(t *table.Table) *table.Table {
	const side = 512

	rows, columns := t.Dims()
	if !t.IsArray() || t.IsSparse() || int64(rows)*int64(columns) <= largeEntries {
		return t
	}
	height := min(rows, max(side, side*side/columns))
	return t.SelectRows(table.Indices(0, height)).SelectColumns(table.Indices(0, min(columns, side*side/height)))
}
