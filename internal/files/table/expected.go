package table

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// A model knows the names of its predictors. That settles whether a row of numbers
// is a header, and lets a name be found after another program has respelt it.
// See "Headers in predict" in docs/file-kinds.md.

// RespellAs returns the names, with those that are another spelling of a wanted name replaced by it:
// the same number (1100.0 for 1100), or what R makes of it (X1100, or a.b for a-b).
// A name that could stand for two, or one of two that could stand for the same, is left alone.
func RespellAs(names, wanted []string) []string {
	names = slices.Clone(names)
	asIs := func(name string) string { return name }
	respell(names, wanted, numberSpelt, numberSpelt)
	respell(names, wanted, asIs, asRNames)
	respell(names, wanted, asRNames, asIs)
	return names
}

// respell pairs the names that have no exact match by their keys. An empty key matches nothing.
func respell(names, wanted []string, nameKey, wantedKey func(string) string) {
	found, lacking := unmatchedByKey(names, wanted, nameKey), unmatchedByKey(wanted, names, wantedKey)
	for key, places := range found {
		if key != "" && len(places) == 1 && len(lacking[key]) == 1 {
			names[places[0]] = wanted[lacking[key][0]]
		}
	}
}

func unmatchedByKey(names, others []string, key func(string) string) map[string][]int {
	matched, places := setOf(others), map[string][]int{}
	for j, name := range names {
		if !matched[name] {
			k := key(name)
			places[k] = append(places[k], j)
		}
	}
	return places
}

func setOf(names []string) map[string]bool {
	set := make(map[string]bool, len(names))
	for _, name := range names {
		set[name] = true
	}
	return set
}

var numericName = pattern.New(`^(X\d|[-+]?[.,]?\d)[\d.,]*([eE][-+]?\d+)?$`)

// numberSpelt returns one spelling for all names of the same number, and "" for any other name.
func numberSpelt(name string) string {
	const exactIntegers = 1 << 53 // Longer ids differ in digits that a float64 loses.
	value, err := strconv.ParseFloat(strings.Replace(strings.TrimPrefix(name, "X"), ",", ".", 1), 64)
	if err != nil || !numericName.MatchString(name) || math.Abs(value) >= exactIntegers {
		return ""
	}
	return strconv.FormatFloat(value, 'g', -1, 64)
}

var notInRName, startsRName = pattern.New(`[^\pL\d._]`), pattern.New(`^(\pL|\.(\D|$))`)

// asRNames follows R's make.names.
func asRNames(name string) string {
	if !startsRName.MatchString(name) {
		name = "X" + name
	}
	return notInRName().ReplaceAllString(name, ".")
}

// headsWithExpected reports whether row `first` is a header, because it spells the expected names.
func (s *layoutSearch) headsWithExpected(first int) bool {
	if s.expected == nil || s.Options.Header != Auto || s.Options.Transpose {
		return false
	}
	var data []float64
	for i := first + 1; i < len(s.filled); i++ {
		data = append(data, numbersIn(s.row(i).Cells)...)
	}
	return spellsExpected(s.row(first).Cells, s.expected, len(s.expected), data)
}

// noteExpectedFirstColumn does the same for the first column, with the samples in columns.
func (s *layoutSearch) noteExpectedFirstColumn(first int) {
	if s.expected == nil || s.Options.RowNames != Auto || !s.Options.Transpose || s.width < s.margin+2 {
		return
	}
	// The preview may hold only the first of the variables.
	cells := s.column(first, s.margin)
	if spellsExpected(cells, s.expected, min(len(cells), len(s.expected)), numbersIn(s.column(first, s.margin+1))) {
		s.Options.RowNames = Yes
	}
}

// spellsExpected reports whether the cells have most of the names that there is room for, and not by chance.
// Most is enough, so that a header that lacks a name is refused for it, and not read as a sample.
func spellsExpected(cells []scan.Cell, expected []string, room int, data []float64) bool {
	present := setOf(RespellAs(scan.CellTexts(cells), expected))
	var spelt []scan.Cell
	for _, name := range expected {
		if present[name] {
			spelt = append(spelt, scan.Cell{Text: []byte(name)})
		}
	}
	// A sample of counts, scores or genotypes can spell names such as pandas's 0, 1, 2.
	const largestScore = 20
	numbers := numbersIn(spelt)
	small := len(numbers) == len(spelt) && allWhole(numbers) &&
		!slices.ContainsFunc(numbers, func(x float64) bool { return math.Abs(x) > float64(max(largestScore, len(expected))) })
	byChance := small && (len(spelt) < room || mostlyWhole(data))
	return 2*len(spelt) > room && !byChance
}

func mostlyWhole(numbers []float64) bool {
	whole := 0
	for _, x := range numbers {
		if x == math.Trunc(x) {
			whole++
		}
	}
	return 2*whole > len(numbers)
}
