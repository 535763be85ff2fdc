package table

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file cleans the names that are read, and makes safe those that are written. See docs/input.md.

// isFormula reports whether a spreadsheet would run a name, after any apostrophes that already guard it.
func isFormula(name string) bool {
	name = strings.TrimLeft(strings.TrimLeft(name, "'"), " ")
	_, err := strconv.ParseFloat(name, 64)
	return name != "" && strings.ContainsRune("=+-@", rune(name[0])) && (err != nil || strings.ContainsAny(name, "iInN"))
}

// guardName makes a name safe to write. An apostrophe makes a spreadsheet show
// a formula as text, and cleanName takes it off again.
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
