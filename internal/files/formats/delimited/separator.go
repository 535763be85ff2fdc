package delimited

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file decides what separates the cells of a text file: whatever leaves the fewest
// that are not numbers. That cannot tell two columns "1,5" from one with a decimal
// comma, so such files get a second look. See "text" in docs/input.md.

// usualSeparators has first, to win a tie, those that no number or name is likely to hold.
var usualSeparators = []scan.Separator{'\t', ';', ',', '|', ' '}

const (
	// judgedBytes of a line hold hundreds of cells, which is evidence enough.
	judgedBytes = 4096
	// A cell that is no number costs a separator 1. Lines of uneven width cost at most
	// raggedCost in all, so they decide only between separators that are level on cells.
	raggedCost = 0.1
	// earlyLineCredit is for a clean line that may be a title. A whole preview of them only breaks a tie.
	earlyLineCredit = 1e-6
)

// chooseSeparator guesses the separator from the lines of the preview that are not blank or comments.
func chooseSeparator(in *table.Input, lines [][]byte) (scan.Separator, error) {
	if len(lines) == 0 {
		return ',', nil
	}
	if in.Options.HoldsGroups && len(in.Options.ID)+len(in.Options.Ignore) == 0 && isOneColumnOfGroups(lines) {
		return ',', nil
	}
	if in.Options.WordsAreLevels || len(in.Options.Variables) > 0 {
		if s, found := separatorOfWords(lines); found {
			return s, nil
		}
	}
	starts := make([][]byte, len(lines))
	for i, line := range lines {
		starts[i] = line[:min(len(line), judgedBytes)]
	}
	// The second half is the least likely to be a title.
	early, late := starts[:len(starts)/2], starts[len(starts)/2:]
	best, leastCost := scan.Separator(','), math.Inf(1)
	for _, s := range usualSeparators {
		cost := splitCost(s, late)
		for i := range early {
			if splitCost(s, early[i:i+1]) == 0 {
				cost -= earlyLineCredit
			}
		}
		if cost < leastCost {
			best, leastCost = s, cost
		}
	}
	// Levels such as "batch 1" yield a number at the space, but the header shows the true separator.
	if best == ' ' && !splitsAlike(' ', lines) {
		if s, found := separatorOfWords(lines); found {
			return s, nil
		}
	}
	// Ids beside groups of words have no number to judge by. Lines that repeat have no ids, so a space in them is part of a label.
	if in.Options.HoldsGroups && math.IsInf(leastCost, 1) {
		if s, found := separatorOfWords(lines); found && (s != ' ' || !repeat(lines)) {
			return s, nil
		}
	}
	// A single line such as "1,5" is one sample of two variables.
	loneLine := len(lines) == 1 && in.Options.Decimal == ""
	if best != ',' || in.Options.Decimal == "." || loneLine {
		return best, nil
	}
	return commaOrDecimal(in, lines)
}

// isOneColumnOfGroups reports whether any spaces are part of labels, as in "T cell" or "type 1". Lines that repeat have no ids.
func isOneColumnOfGroups(lines [][]byte) bool {
	last, _ := scan.Separator(' ').Split(nil, lines[len(lines)-1])
	return repeat(lines) && scan.CountKinds(last)[scan.TextCell] > 0 && !bytes.ContainsAny(slices.Concat(lines...), "\t;,|")
}

func repeat(lines [][]byte) bool {
	return len(slices.CompactFunc(slices.SortedFunc(slices.Values(lines), bytes.Compare), bytes.Equal)) < len(lines)
}

// separatorOfWords is for a file that may have no number to judge by. It
// looks for what splits a header of words and every line under it alike.
func separatorOfWords(lines [][]byte) (s scan.Separator, found bool) {
	for _, s := range usualSeparators {
		header, _ := s.Split(nil, lines[0])
		if scan.HasNumber(header) || len(lines) == 1 {
			continue
		}
		var widths []int
		var firsts []string
		for _, line := range lines[1:] {
			cells, _ := s.Split(nil, line)
			widths, firsts = append(widths, len(cells)), append(firsts, scan.CellTexts(cells[:min(len(cells), 1)])...)
		}
		even, distinct := scan.CountDistinct(widths) == 1 && widths[0] > 1, scan.CountDistinct(firsts) == len(firsts)
		// R's header is one cell short, above names that never repeat.
		lacksCorner := widths[0] == len(header)+1 && distinct && s != ','
		switch {
		case even && (widths[0] == len(header) || lacksCorner):
			return s, true
		case s == ' ' && len(header) == 1 && !distinct && !bytes.ContainsAny(slices.Concat(lines...), "\t;,|"):
			return ',', true // One column, of levels such as "batch 1".
		}
	}
	return 0, false
}

// splitsAlike reports whether the first line has as many cells as the last, or as R writes it one fewer, and more than one.
func splitsAlike(s scan.Separator, lines [][]byte) bool {
	first, _ := s.Split(nil, lines[0])
	last, _ := s.Split(nil, lines[len(lines)-1])
	return len(first) > 1 && (len(last) == len(first) || len(last) == len(first)+1)
}

// splitCost says how badly a separator splits some lines. It is infinite if it never occurs or yields no number.
func splitCost(s scan.Separator, lines [][]byte) float64 {
	var cells []scan.Cell
	faults, numbers := 0, 0
	linesOfWidth := map[int]int{}
	for _, line := range lines {
		var outcome scan.SplitOutcome
		cells, outcome = s.Split(cells[:0], line)
		if outcome != scan.SplitClean {
			faults++
		}
		kinds := scan.CountKinds(cells)
		faults += kinds[scan.TextCell]
		numbers += kinds[scan.NumberCell]
		linesOfWidth[len(cells)]++
	}
	if numbers == 0 || linesOfWidth[1] == len(lines) {
		return math.Inf(1)
	}
	ragged := len(lines) - slices.Max(slices.Collect(maps.Values(linesOfWidth)))
	return float64(faults) + raggedCost*float64(ragged)/float64(len(lines))
}

var (
	// loneDecimal matches a line that could be one number, with a decimal comma if it has a fraction.
	loneDecimal = pattern.New(`^\s*[+-]?[\d.]*\d(,\d+([eE][+-]?\d+)?)?\s*$`)
	// neverPair matches what two whole numbers would not look like: "-0,5", "1,05", or no comma.
	neverPair = pattern.New(`^\s*-0,|,0\d|^[^,]*$`)
)

// commaEvidence is what some lines say of their commas.
type commaEvidence struct {
	// mayBeDecimal says that there are commas, and that every line could be one number.
	mayBeDecimal bool
	// notPairs says that some line is unlike two whole numbers.
	notPairs bool
	// numbered says that the lines start "1,", "2,", …, as R's row names do.
	numbered bool
}

func weighCommas(lines [][]byte) commaEvidence {
	evidence := commaEvidence{numbered: true}
	for i, line := range lines {
		if scan.IsMissingWord(bytes.TrimSpace(line)) {
			continue
		}
		hasDecimalPoint := bytes.ContainsRune(line, '.') && !scan.GroupedNumber.Match(line)
		if hasDecimalPoint || !loneDecimal.Match(line) {
			return commaEvidence{}
		}
		evidence.mayBeDecimal = evidence.mayBeDecimal || bytes.ContainsRune(line, ',')
		evidence.notPairs = evidence.notPairs || neverPair.Match(line)
		evidence.numbered = evidence.numbered && bytes.HasPrefix(line, fmt.Appendf(nil, "%d,", i+1))
	}
	return evidence
}

// commaOrDecimal settles lines such as "1,5": two whole numbers, or one with a decimal comma?
func commaOrDecimal(in *table.Input, lines [][]byte) (scan.Separator, error) {
	const (
		// mostLinesAbove leaves room for a short title and a header.
		mostLinesAbove = 10
		// A separator that these lines lack leaves each as one cell.
		oneColumn, twoColumns scan.Separator = ';', ','
	)
	start := 0
	for start < min(len(lines)-1, mostLinesAbove) {
		if loneDecimal.Match(lines[start]) || scan.IsMissingWord(lines[start]) {
			break
		}
		start++
	}
	var header []scan.Cell
	if start > 0 {
		header, _ = twoColumns.Split(nil, lines[start-1])
	}
	evidence := weighCommas(lines[start:])
	example, flag := lines[start], in.Options.Flag("decimal")
	switch {
	case !evidence.mayBeDecimal:
		return twoColumns, nil
	case in.Options.Decimal == ",":
		return oneColumn, nil
	case len(header) == 2:
		return twoColumns, nil
	case len(header) == 1 && evidence.numbered:
		return 0, fmt.Errorf("lines such as %.30q could be a row name and a whole number, or one number with a decimal comma; say which with %s . or %[2]s ,",
			example, flag)
	case len(header) == 1:
		return oneColumn, nil
	case evidence.notPairs:
		in.Table.Warn("lines such as %.30q are read as one number with a decimal comma; if they are two numbers, use %s .", example, flag)
		return oneColumn, nil
	}
	in.Table.Warn("lines such as %.30q are read as two whole numbers; if they are one with a decimal comma, use %s ,", example, flag)
	return twoColumns, nil
}
