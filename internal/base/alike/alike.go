// Package alike finds names that differ only by a slip. It is apart from package words so that the engine links no Unicode tables.
package alike

import (
	"fmt"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Gist returns what is left of a name without the differences that are seldom meant: case, accents, closing
// punctuation, and what joins its words. A sign, or a mark between two digits, is kept, as in A- or 1.2.
func Gist(name string) string {
	letters := []rune(strings.TrimRight(norm.NFKD.String(strings.ToLower(name)), ".,;: "))
	var gist []rune
	for i, r := range letters {
		inside := i > 0 && i < len(letters)-1
		joins := inside && strings.ContainsRune(" _.-", r) && (!unicode.IsDigit(letters[i-1]) || !unicode.IsDigit(letters[i+1]))
		isAccent := unicode.Is(unicode.Mn, r) && i > 0 && unicode.Is(unicode.Latin, letters[i-1])
		if !joins && !isAccent {
			gist = append(gist, r)
		}
	}
	return string(gist)
}

// NearMatch returns the end of a message that offers the name most like a mistyped one, or "" if none is near.
func NearMatch(typed string, names []string) string {
	const shortestWithSlip = 4 // Any two short names are a slip apart.
	gist, nearest := Gist(typed), ""
	for _, name := range names {
		other := Gist(name)
		if other == gist {
			nearest = name
			break
		}
		if nearest == "" && len(gist) >= shortestWithSlip && oneSlipApart([]rune(gist), []rune(other)) {
			nearest = name
		}
	}
	if nearest == "" {
		return ""
	}
	return fmt.Sprintf("; did you mean %.40q?", nearest)
}

// oneSlipApart reports whether a letter was added, lost, changed or swapped with the next. Other digits make another name.
func oneSlipApart(a, b []rune) bool {
	for len(a) > 0 && len(b) > 0 && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for len(a) > 0 && len(b) > 0 && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	swapped := len(a) == 2 && len(b) == 2 && a[0] == b[1] && a[1] == b[0]
	return (swapped || max(len(a), len(b)) == 1) && !strings.ContainsFunc(string(a)+string(b), unicode.IsDigit)
}
