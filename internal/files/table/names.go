package table

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file cleans the names that are read, and makes safe those that are written. It also finds a model's names in a file,
// even respelt, which settles whether a row of numbers is a header. See "Headers in predict" in docs/file-kinds.md.

// isFormula reports whether a spreadsheet would run a name, after any apostrophes that already guard it.
func isFormula(name string) bool {
	name = strings.TrimLeft(strings.TrimLeft(name, "'"), " ")
	if name == "" || !strings.ContainsRune("=+-@", rune(name[0])) {
		return false
	}
	_, err := strconv.ParseFloat(name, 64)
	return err != nil || strings.ContainsAny(name, "iInN")
}

// guardName makes a name safe to write. An apostrophe makes a spreadsheet show
// a formula as text, and CleanName takes it off again.
func guardName(name string) string {
	name = words.Printable(name)
	if isFormula(name) {
		return "'" + name
	}
	return name
}

// CleanName gives the same name the same bytes, whichever program saved it.
func (t *Table) CleanName(raw []byte) (string, error) {
	if len(raw) > scan.MaxNameBytes {
		return "", fmt.Errorf("the name that starts %.30q is longer than the limit of %d bytes", raw, scan.MaxNameBytes)
	}
	name := string(raw)
	if !utf8.ValidString(name) {
		name = scan.FromWindows1252(name)
		if !t.guessedEncoding {
			t.guessedEncoding = true
			t.Warn("it is not UTF-8, so names such as %.30q are read as Windows-1252; name another code page with %s", name, t.opts.Flag("encoding"))
		}
	}
	name = strings.TrimSpace(strings.Trim(words.Printable(norm.NFC.String(name)), "\ufeff\u200b"))
	if isFormula(name) {
		name = strings.TrimPrefix(name, "'")
	}
	return name, nil
}

func (t *Table) cleanNames(cells []scan.Cell) (names []string, err error) {
	for _, c := range cells {
		name, err := t.CleanName(c.Text)
		if err != nil {
			return nil, err
		}
		names = append(names, name)
	}
	return names, nil
}

// spellNumbers writes numbers as names, with no exponent.
func spellNumbers(numbers []float64) []string {
	names := make([]string, len(numbers))
	for i, x := range numbers {
		names[i] = strconv.FormatFloat(x, 'f', -1, 64)
	}
	return names
}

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

// noteExpectedFirstColumn takes the first column as names if it spells the expected ones, with the samples in columns.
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
