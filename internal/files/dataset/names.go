package dataset

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/nmlr-go/nmlr/internal/files/table"
)

// absent is the place of a name that the other list lacks.
const absent = -1

// match says where the names of one list are in another.
type match struct {
	// places has an entry for each name of the first list. A name that repeats takes the other's places in turn.
	places []int
	shared int
	// repeated is a shared name that either list has twice, or "".
	repeated string
	// affix describes what was left off a name to match it, or is "".
	affix string
}

// inOrder reports whether every name is in the same place in the other list.
func (m match) inOrder() bool {
	for i, place := range m.places {
		if place != i {
			return false
		}
	}
	return true
}

// sharesMost reports whether more than half of the shorter list is in the longer.
func (m match) sharesMost(others int) bool { return 2*m.shared > min(len(m.places), others) }

// matchRows matches the samples of two tables. An id of several parts may match on its last, as PLINK's IID does.
func matchRows(a, b *table.Table) match {
	best := matchNames(a.Rows, b.Rows)
	if (a.IDParts() == 1) != (b.IDParts() == 1) {
		if byLast := matchNames(a.LastIDs(), b.LastIDs()); byLast.shared > best.shared || (byLast.shared == best.shared && best.affix != "") {
			return byLast
		}
	}
	return best
}

// matchNames is matchSpellings or, if only that matches most of the names, matchAffixed.
func matchNames(wanted, names []string) match {
	m := matchSpellings(wanted, names)
	if m.sharesMost(len(names)) {
		return m
	}
	if affixed := matchAffixed(wanted, names); affixed.sharesMost(len(names)) {
		return affixed
	}
	return m
}

// matchSpellings matches names as they are spelt or, if that finds more, as another program would respell them.
func matchSpellings(wanted, names []string) match {
	best := matchExactly(wanted, names)
	for _, respelling := range []func([]string) []string{respellAll, respellParts} {
		if best.shared == min(len(wanted), len(names)) {
			break
		}
		if m := matchExactly(respelling(wanted), respelling(names)); m.shared > best.shared {
			best = m
		}
	}
	return best
}

// respellParts respells each part of an id of several, whatever joins them: "7 01" is 7_1, and ACG-1 is ACG_1.
func respellParts(names []string) []string {
	respelt := make([]string, len(names))
	for i, name := range names {
		respelt[i] = name[:len(name)-len(strings.TrimLeft(name, "-"))] // A sign joins nothing.
		parts := strings.FieldsFunc(name, func(r rune) bool { return strings.ContainsRune(" _-:", r) })
		respelt[i] += strings.Join(respellAll(parts), " ")
	}
	return respelt
}

func matchExactly(wanted, names []string) match {
	// first has the earliest place of each name that is not yet taken, and next the one after each place.
	first, next := make(map[string]int, len(names)), make([]int, len(names))
	for i, name := range slices.Backward(names) {
		if later, ok := first[name]; ok {
			next[i] = later
		} else {
			next[i] = absent
		}
		first[name] = i
	}
	m := match{places: make([]int, len(wanted))}
	for i, name := range wanted {
		place, ok := first[name]
		if !ok {
			m.places[i] = absent
			continue
		}
		m.places[i] = place
		if m.repeated == "" && (place == absent || next[place] != absent) {
			m.repeated = strconv.Quote(name)
		}
		if place != absent {
			m.shared++
			first[name] = next[place]
		}
	}
	return m
}

func respellAll(names []string) []string {
	respelt := make([]string, len(names))
	for i, name := range names {
		respelt[i] = respell(name)
	}
	return respelt
}

// respell gives one spelling to a name and to what programs make of it. R's
// make.names turns punctuation into points, and puts X before what does not start
// with a letter. Whatever reads an id as a number drops its leading zeros, and
// may write it back as 7.0 or 1e+05.
func respell(name string) string {
	if len(name) > 1 && name[0] == 'X' && strings.ContainsRune(digits+"._", rune(name[1])) {
		name = name[1:]
	}
	if strings.HasSuffix(name, ".0") || strings.Contains(name, "e+") {
		if value, err := strconv.ParseFloat(name, 64); err == nil {
			name = strconv.FormatFloat(value, 'f', -1, 64)
		}
	}
	if isDigits(name) {
		return strings.TrimLeft(name[:len(name)-1], "0") + name[len(name)-1:]
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || r == '_' {
			return r
		}
		return '.'
	}, name)
}

func isDigits(name string) bool { return name != "" && strings.Trim(name, digits) == "" }

func distinct(names []string) bool {
	seen := make(map[string]bool, len(names))
	for _, name := range names {
		if seen[name] {
			return false
		}
		seen[name] = true
	}
	return true
}

// matchAffixed returns the better of the matches in which one list's names lose their affixes, such as Cell Ranger's "-1",
// a batch before a barcode, or ".bam". Ids that each have an affix of their own may be of different samples,
// such as two visits of a patient, and do not match. See "Pairing the samples" in docs/input.md.
func matchAffixed(wanted, names []string) match {
	forward, example := withoutAffixes(wanted, names)
	best := matchExactly(forward, respellAll(names))
	best.affix = example
	backward, example := withoutAffixes(names, wanted)
	if m := matchExactly(respellAll(wanted), backward); m.shared > best.shared {
		best, best.affix = m, example
	}
	return best
}

// withoutAffixes respells each long name, and cuts it to the bare name that it holds, if any. It describes the first cut.
func withoutAffixes(long, bare []string) (cut []string, example string) {
	if table.IsIndex(bare) {
		return nil, ""
	}
	isBare := make(map[string]bool, len(bare))
	for _, name := range respellAll(bare) {
		// A small number is a part of too many names.
		const leastDigits = 3
		isBare[name] = !isDigits(name) || len(name) >= leastDigits
	}
	cut = respellAll(long)
	for i, name := range long {
		if _, err := strconv.ParseFloat(name, 64); err == nil || isBare[cut[i]] {
			continue
		}
		if from, to := findBare(name, isBare); to > from {
			cut[i] = respell(name[from:to])
			if example == "" {
				example = describeAffixes(name, from, to)
			}
		}
	}
	return cut, example
}

// findBare returns the longest stretch of a name, between its punctuation, that is a bare name.
func findBare(name string, isBare map[string]bool) (from, to int) {
	// An affix has at most mostPieces, which bounds the search.
	const mostPieces = 5

	var marks []int
	for k := range len(name) {
		if strings.IndexByte("-_.:#/| ", name[k]) >= 0 {
			marks = append(marks, k)
		}
	}
	pieces := min(len(marks), mostPieces)
	for _, before := range slices.Concat([]int{-1}, marks[:pieces]) {
		for _, end := range slices.Concat(marks[len(marks)-pieces:], []int{len(name)}) {
			if start := before + 1; end-start > to-from && isBare[respell(name[start:end])] {
				from, to = start, end
			}
		}
	}
	return from, to
}

func describeAffixes(name string, from, to int) string {
	var affixes []string
	if from > 0 {
		affixes = append(affixes, fmt.Sprintf("the prefix %.30q", name[:from]))
	}
	if to < len(name) {
		affixes = append(affixes, fmt.Sprintf("the suffix %.30q", name[to:]))
	}
	return fmt.Sprintf("%s of %.60q", strings.Join(affixes, " and "), name)
}

// describeAffix is a clause for a message about the match, or "" if no affix was left off.
func (m match) describeAffix() string {
	if m.affix == "" {
		return ""
	}
	return ", but for an affix such as " + m.affix
}
