package scan

import (
	"bytes"
	"errors"
	"iter"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"
	"unsafe"

	"golang.org/x/text/width"

	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
)

// This file decides what a cell holds, and which decimal mark a file uses. Most numbers
// show the mark, but 1,234 and 1.234 could each group thousands, so they follow the
// others. decimal.go is the fast path for plain numbers. See "text" in docs/input.md.

// Kind is what a cell holds, whichever the decimal mark turns out to be.
type Kind int

// The kinds of cell.
const (
	MissingCell Kind = iota
	NumberCell
	TextCell
)

// UnknownMark stands for the decimal mark until a number shows it.
const UnknownMark = 0

// MarkEvidence is what a number says of the file's decimal mark.
type MarkEvidence struct {
	// mark is '.', ',' or UnknownMark.
	mark byte
	// ambiguous says that the mark could also group thousands, as in 1,234.
	ambiguous bool
}

// LongestNumber has room for any float64 written out with no exponent, which takes up to 309 digits before the mark.
const LongestNumber = 400

var missingWords = map[string]bool{
	"": true, "na": true, "nan": true, "-nan": true, "n/a": true, "#n/a": true, "#na": true, "<na>": true,
	"null": true, "none": true, ".": true, "?": true, "-": true,
}

var (
	// toASCII takes other spellings of signs, spaces and exponents to ASCII's.
	toASCII = strings.NewReplacer("−", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "’", " ", "'", " ", "\ufeff", "", "\u200b", "", "D", "e", "d", "e", "E", "e")
	// plainNumber captures the fields of numberParts.
	plainNumber = pattern.New(`^([+-]?)(\d*)(?:([.,])(\d*))?(e[+-]?\d+)?$`)
	// GroupedNumber captures the same of a number with thousands separators.
	GroupedNumber = pattern.New(`^([+-]?)([1-9]\d{0,2}(?:(?:\.\d{3})+|(?:,\d{3})+|(?: \d{3})+))(?:([.,])(\d+))?()$`)
)

// ViewString returns the bytes as a string with no copy. They must not change while it is in use.
func ViewString(text []byte) string { return unsafe.String(unsafe.SliceData(text), len(text)) }

// ParseCell reads any cell. An ambiguous number is read with the given decimal
// mark or, if that is unknown, as a decimal.
func ParseCell(raw []byte, decimal byte) (value float64, shown MarkEvidence, what Kind) {
	if len(raw) > LongestNumber {
		return 0, shown, TextCell
	}
	if value, shown, ok := parseUsual(raw); ok {
		return value, shown, NumberCell
	}
	text := string(raw)
	if !utf8.Valid(raw) {
		text = FromWindows1252(text)
	}
	word := strings.ToLower(strings.TrimSpace(text))
	unsigned := strings.TrimLeft(word, "+-")
	switch {
	case missingWords[word]:
		return math.NaN(), shown, MissingCell
	case word == "true":
		return 1, shown, NumberCell
	case word == "false":
		return 0, shown, NumberCell
	case unsigned == "inf" || unsigned == "infinity":
		return math.Inf(1), shown, NumberCell
	}
	text = toASCII.Replace(width.Narrow.String(text))
	return parseLocalised(strings.TrimSpace(text), decimal)
}

// parseUsual is the short cut for a number that only a decimal point can explain.
func parseUsual(raw []byte) (value float64, shown MarkEvidence, ok bool) {
	// ParseFloat would also take words such as "nan", hexadecimal and underscores.
	endsInDigit := len(raw) > 0 && IsDigit(raw[len(raw)-1])
	if !endsInDigit || bytes.ContainsAny(raw, ",xX_") {
		return 0, shown, false
	}
	if point := bytes.IndexByte(raw, '.'); point >= 0 {
		shown.mark = '.'
		if mayGroupThousands := len(raw)-point == len(".000"); mayGroupThousands {
			return 0, shown, false
		}
	}
	value, err := strconv.ParseFloat(ViewString(raw), 64)
	return value, shown, err == nil
}

// IsDigit reports whether b is an ASCII digit.
func IsDigit(b byte) bool { return '0' <= b && b <= '9' }

// numberParts is one reading of a number's text. The whole part keeps any thousands separators.
type numberParts struct{ sign, whole, mark, fraction, exponent string }

func matchNumber(form pattern.Pattern, text string) (parts numberParts, ok bool) {
	match := form().FindStringSubmatch(text)
	if match == nil {
		return parts, false
	}
	return numberParts{match[1], match[2], match[3], match[4], match[5]}, true
}

// impliedMark returns the decimal mark of a grouped number: the one it has, or the one that it does not group with.
func (p numberParts) impliedMark() byte {
	switch {
	case p.mark == "," || strings.Contains(p.whole, "."):
		return ','
	case p.mark == "." || strings.Contains(p.whole, ","):
		return '.'
	}
	return UnknownMark
}

var withoutGrouping = strings.NewReplacer(".", "", ",", "", " ", "")

// parseLocalised reads a number that may have a decimal comma or thousands separators.
func parseLocalised(text string, decimal byte) (value float64, shown MarkEvidence, what Kind) {
	plain, isPlain := matchNumber(plainNumber, text)
	grouped, isGrouped := matchNumber(GroupedNumber, text)
	parts := grouped
	switch {
	case isPlain:
		if plain.mark != "" {
			shown = MarkEvidence{mark: plain.mark[0], ambiguous: isGrouped}
		}
		noDigits := plain.whole == "" && plain.fraction == ""
		danglingComma := plain.mark == "," && plain.fraction == ""
		if noDigits || danglingComma {
			return 0, shown, TextCell
		}
		groupsThousands := shown.ambiguous && decimal != UnknownMark && decimal != shown.mark
		if !groupsThousands {
			parts = plain
		}
	case !isGrouped:
		return 0, shown, TextCell
	case grouped.mark != "" && strings.Contains(grouped.whole, grouped.mark):
		return 0, shown, TextCell // One mark cannot do both jobs, as in 1,234,5.
	default:
		shown.mark = grouped.impliedMark()
	}
	text = parts.sign + withoutGrouping.Replace(parts.whole) + "." + parts.fraction + parts.exponent
	value, err := strconv.ParseFloat(text, 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return 0, shown, TextCell
	}
	return value, shown, NumberCell
}

// NumberParser reads a file's numbers, and holds them all to one decimal mark.
type NumberParser struct {
	Mark byte
	// Grouped is an example of a number whose only mark was taken to group thousands.
	Grouped string
}

// The reasons why a cell cannot be read. Each completes a sentence about the cell.
var (
	ErrNotNumber     = errors.New("is not a number")
	errInfinite      = errors.New("is infinite, or too large")
	errOtherMark     = errors.New("has a different decimal mark from the numbers before it")
	ErrAmbiguousMark = errors.New("could have a decimal comma or a thousands separator")
)

// Parse reads any cell. A missing value is NaN.
func (p *NumberParser) Parse(text []byte) (float64, error) {
	value, shown, what := ParseCell(text, p.Mark)
	switch {
	case what == TextCell:
		return 0, ErrNotNumber
	case math.IsInf(value, 0):
		return 0, errInfinite
	case shown.mark == UnknownMark || shown.mark == p.Mark:
	// It agrees with the numbers before it.
	case p.Mark == UnknownMark && shown.ambiguous && shown.mark == ',':
		return 0, ErrAmbiguousMark
	case p.Mark == UnknownMark:
		p.Mark = shown.mark
	case !shown.ambiguous:
		return 0, errOtherMark
	case p.Grouped == "":
		p.Grouped = string(text)
	}
	return value, nil
}

// VoteOnMark returns the decimal mark of some cells, or UnknownMark. Ambiguous numbers count only if there are no others.
func VoteOnMark(cells iter.Seq[Cell], sep Separator) byte {
	var sure, ambiguous [math.MaxUint8 + 1]int
	for c := range cells {
		if c.Typed {
			continue
		}
		switch _, shown, what := ParseCell(c.Text, UnknownMark); {
		case what != NumberCell:
		case shown.ambiguous:
			ambiguous[shown.mark]++
		default:
			sure[shown.mark]++
		}
	}
	switch {
	case sure[','] > sure['.']:
		return ','
	case sure['.'] > 0:
		return '.'
	case sep == ';' && ambiguous[','] > 0 && ambiguous['.'] == 0:
		return ',' // Semicolons are used because the comma is taken.
	case ambiguous['.'] > 0 && ambiguous[','] == 0:
		return '.'
	}
	return UnknownMark
}

// IsMissingWord reports whether the text stands for a missing value, as NA does.
func IsMissingWord(text []byte) bool { return missingWords[strings.ToLower(string(text))] }

// ExactDigits is the most digits of which a float64 holds every whole number.
const ExactDigits = 15
