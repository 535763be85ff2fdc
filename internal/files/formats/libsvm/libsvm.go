// Package libsvm reads the format of LIBSVM and SVMlight, in which a line has a sample's labels and
// then pairs of an index and a value. See "LIBSVM" in docs/file-kinds.md.
package libsvm

import (
	"bytes"
	"slices"

	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
	"github.com/nmlr-go/nmlr/internal/pages"
	"github.com/nmlr-go/nmlr/internal/sparse"
)

var (
	labelsField = pattern.New(`^(?i:nan|[-+\d.e]+(,[-+\d.e]*)*)$`)
	pairField   = pattern.New(`^(\d+|qid):[-+]?(?i:nan|inf|[\d.]+(e[-+]?\d+)?)$`)
	// sizeLine starts the Extreme Classification Repository's files: samples, features and labels.
	sizeLine  = pattern.New(`^\d+ \d+ \d+\s*$`)
	clockTime = pattern.New(`^[0-2]?\d:[0-5]\d$`)
)

// Sniff reports whether every line of the preview is of this format, in a file whose layout the user has not described.
func Sniff(in *table.Input) bool {
	const longestLabels = 1 << 16
	if in.Options.DescribesLayout() {
		return false
	}
	hasPair, isFirst := false, true
	for _, line := range in.Preview() {
		// A line's first and last fields are evidence enough, and it may be very long.
		line, _, _ = bytes.Cut(line, []byte("#"))
		if line = bytes.TrimSpace(line); len(line) == 0 {
			continue
		}
		first, rest := scan.CutField(line)
		second, _ := scan.CutField(rest)
		last := line[bytes.LastIndexAny(line, " \t")+1:]
		isSize := isFirst && sizeLine.Match(line)
		switch isFirst = false; {
		case isSize:
			continue
		case len(first) > longestLabels:
			return false
		case pairField.Match(first):
			second = first // It has no label.
		case !labelsField.Match(first):
			return false
		case len(rest) == 0:
			continue
		}
		if !pairField.Match(second) || !pairField.Match(last) {
			return false
		}
		hasPair = hasPair || !clockTime.Match(second) || !clockTime.Match(last)
	}
	return hasPair
}

// Open reads the features, the labels or both, as the file's use asks.
func Open(in *table.Input) error {
	if err := in.RefuseTranspose("LIBSVM"); err != nil {
		return err
	}
	lines, _ := in.Lines() // Sniff has read some.
	if use := &in.Options.Use; indicesIn(use.Responses.Names, featureStem) != nil {
		// The model predicts some features from the others, so the labels have nothing to line up with.
		in.Options.Needed, use.Responses = slices.Concat(in.Options.Needed, use.Responses.Names), table.Fitted{}
	}
	use := in.Options.Use
	f, err := parse(lines, use.Part != table.OnlyY)
	if err != nil {
		return err
	}
	in.Table.Describe("LIBSVM")
	hasLists := f.hasLists || (!use.Classes && expectsLists(use.Responses))
	if !hasLists {
		f.dropBlankSamples(in.Table)
	}
	var blocks []block
	if use.Part != table.OnlyY {
		features, err := f.featureBlock(in)
		if err != nil {
			return err
		}
		blocks = append(blocks, features)
		if slices.Contains(in.Options.Needed, queryName) && f.hasQueries {
			blocks = append(blocks, oneColumn(queryName, f.queries))
		} else if f.hasQueries {
			in.Table.Describe("qid left out")
		}
	}
	if use.Part != table.OnlyX {
		labels, err := f.labelBlock(in, hasLists)
		if err != nil {
			return err
		}
		blocks = append(blocks, labels)
		in.Table.DeclareResponses(labels.names)
	}
	matrix, names := sideBySide(blocks)
	in.StoreSparse(matrix, names, f.lines)
	return nil
}

// block is some named columns.
type block struct {
	sparse.CSR
	names []string
}

func oneColumn(name string, values []float64) block {
	rows := len(values)
	return block{sparse.CSR{Rows: rows, Cols: 1, Starts: table.Indices(0, rows+1), Columns: make([]int32, rows), Values: values}, []string{name}}
}

// sideBySide joins blocks of one height, and leaves out their zeros.
func sideBySide(blocks []block) (m *sparse.CSR, names []string) {
	entries := 0
	for _, b := range blocks {
		names, entries = append(names, b.names...), entries+len(b.Values)
	}
	rows := len(blocks[0].Starts) - 1
	m = &sparse.CSR{Rows: rows, Cols: len(names), Starts: make([]int, rows+1)}
	if len(blocks) == 1 {
		m.Columns, m.Values = blocks[0].Columns[:0], blocks[0].Values[:0] // No entry moves forward.
	} else {
		m.Columns, m.Values = pages.Make[int32](entries)[:0], pages.Make[float64](entries)[:0]
	}
	for i := range rows {
		var offset int32
		for b := range blocks {
			columns, values := blocks[b].Row(i)
			for k, value := range values {
				if value != 0 {
					m.Columns, m.Values = append(m.Columns, offset+columns[k]), append(m.Values, value)
				}
			}
			offset += int32(len(blocks[b].names))
		}
		m.Starts[i+1] = len(m.Values)
	}
	return m, names
}
