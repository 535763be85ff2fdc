package dataset

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nmlr-go/nmlr/internal/files/table"
)

// One file's ids may be another's with something added: Cell Ranger's "-1", a batch before a barcode,
// or ".bam". This file matches those. Ids that each have an affix of their own may be of different
// samples, such as two visits of a patient, and do not match. See "Pairing the samples" in docs/input.md.

// matchAffixed returns the better of the matches in which one list's names lose their affixes.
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
