package libsvm

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
	"github.com/nmlr-go/nmlr/internal/sparse"
)

// This file parses the lines, and keeps each index as it is written.

// mostIndex is LIBSVM's own limit.
const mostIndex = math.MaxInt32

// size is what a first line declares. Indices then count from 0.
type size struct{ samples, features, labels int64 }

// file is the samples as they are written.
type file struct {
	// size is nil if none is declared.
	size     *size
	features sparse.CSR
	// Sample i is on lines[i], and has the labels from labelStarts[i] up to labelStarts[i+1].
	lines, labelStarts []int
	labels             []float64
	// queries has each sample's qid, or NaN.
	queries    []float64
	hasQueries bool
	// hasLists says that the labels are sets, since some sample has several or none, or a size is declared.
	hasLists bool
}

func parse(lines *scan.LineReader, wantsFeatures bool) (*file, error) {
	f := &file{features: sparse.CSR{Starts: []int{0}}, labelStarts: []int{0}}
	for {
		whole, err := lines.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		line, _, hasComment := bytes.Cut(whole, []byte("#"))
		line = bytes.TrimSpace(line)
		switch {
		case len(line) == 0 && (hasComment || !f.takesBlank(whole)):
		case f.size == nil && f.lines == nil && sizeLine.Match(line):
			err = f.readSize(line)
		default:
			f.lines = append(f.lines, lines.Number)
			err = f.readSample(line, wantsFeatures)
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", lines.Number, err)
		}
	}
	if f.size != nil && f.size.samples != int64(len(f.lines)) {
		return nil, fmt.Errorf("its first line declares %d samples, but it has %d", f.size.samples, len(f.lines))
	}
	return f, nil
}

// takesBlank reports whether a blank line may be a sample with no label and no feature, which scikit-learn writes as a space.
func (f *file) takesBlank(line []byte) bool {
	if f.size != nil {
		return int64(len(f.lines)) < f.size.samples
	}
	return len(line) > 0
}

func (f *file) readSize(line []byte) error {
	var counts [3]int64
	for k, field := range bytes.Fields(line) {
		count, err := strconv.ParseInt(string(field), 10, 32)
		if err != nil {
			return fmt.Errorf("the size %.40s is beyond the limit of %d", field, mostIndex)
		}
		counts[k] = count
	}
	f.size, f.hasLists = &size{counts[0], counts[1], counts[2]}, true
	return nil
}

func (f *file) readSample(line []byte, wantsFeatures bool) (err error) {
	if first, rest := scan.CutField(line); bytes.IndexByte(first, ':') >= 0 {
		f.hasLists = true
	} else if line, err = rest, f.readLabels(first); err != nil {
		return err
	}
	query := math.NaN()
	if after, found := bytes.CutPrefix(scan.SkipBlanks(line), []byte("qid:")); found {
		var field []byte
		field, line = scan.CutField(after)
		if query, found = parseNumber(field); !found {
			return fmt.Errorf("the qid %.40q is not a number", field)
		}
		f.hasQueries = true
	}
	if wantsFeatures {
		err = f.readFeatures(line)
	}
	f.queries, f.labelStarts = append(f.queries, query), append(f.labelStarts, len(f.labels))
	f.features.Starts = append(f.features.Starts, len(f.features.Values))
	return err
}

func (f *file) readLabels(list []byte) error {
	f.hasLists = f.hasLists || bytes.IndexByte(list, ',') >= 0
	for len(list) > 0 {
		var field []byte
		field, list, _ = bytes.Cut(list, []byte(","))
		label, ok := parseNumber(field)
		if !ok {
			return fmt.Errorf("the label %.40q is not a number", field)
		}
		f.labels = append(f.labels, label)
	}
	return nil
}

func (f *file) readFeatures(line []byte) error {
	const mostDigits = 18 // More could overflow.
	m := &f.features
	start, last, ascends := len(m.Columns), int64(-1), true
	for line = scan.SkipBlanks(line); len(line) > 0; line = scan.SkipBlanks(line) {
		var pair []byte
		pair, line = scan.CutField(line)
		written, rest := scan.TakeDigits(0, pair)
		digits, index := len(pair)-len(rest), int64(written)
		if digits == 0 || len(rest) == 0 || rest[0] != ':' {
			return fmt.Errorf("%.40q is not an index and a value, such as 3:0.5", pair)
		}
		value, ok := parseNumber(rest[1:])
		switch {
		case !ok:
			return fmt.Errorf("the value in %.40q is not a finite number", pair)
		case digits > mostDigits || index > mostIndex:
			return fmt.Errorf("the index in %.40q is beyond the limit of %d", pair, mostIndex)
		case f.size != nil && index >= f.size.features:
			return fmt.Errorf("it has the feature %d, but the first line declares %d, which count from 0", index, f.size.features)
		}
		if len(m.Values) == cap(m.Values) { // Doubling copies far less than append would.
			m.Columns, m.Values = slices.Grow(m.Columns, len(m.Values)), slices.Grow(m.Values, len(m.Values))
		}
		m.Columns, m.Values = append(m.Columns, int32(index)), append(m.Values, value)
		last, ascends = index, ascends && index > last
	}
	if ascends {
		return nil
	}
	sorted := slices.Sorted(slices.Values(m.Columns[start:]))
	for k := 1; k < len(sorted); k++ {
		if sorted[k] == sorted[k-1] {
			return fmt.Errorf("it has the feature %d twice", sorted[k])
		}
	}
	return nil
}

// parseNumber takes a finite number, or nan for a missing one.
func parseNumber(text []byte) (float64, bool) {
	if value, ok := scan.ParseDecimal(text, '.'); ok {
		return value, !math.IsInf(value, 0)
	}
	value, err := strconv.ParseFloat(scan.ViewString(text), 64)
	return value, err == nil && !math.IsInf(value, 0) && !bytes.ContainsAny(text, "xX_")
}

// dropBlankSamples is for a file with one label to a sample, in which a sample with none can only be a blank line.
func (f *file) dropBlankSamples(t *table.Table) {
	kept := 0
	for i, line := range f.lines {
		if f.labelStarts[i+1] > f.labelStarts[kept] {
			f.lines[kept], f.queries[kept] = line, f.queries[i]
			kept++
			f.labelStarts[kept], f.features.Starts[kept] = f.labelStarts[i+1], f.features.Starts[i+1]
		}
	}
	if blanks := len(f.lines) - kept; blanks > 0 {
		t.Warn("skipped %s of only spaces, since every other has one label", words.Count(blanks, "line"))
	}
	f.lines, f.queries, f.labelStarts, f.features.Starts = f.lines[:kept], f.queries[:kept], f.labelStarts[:kept+1], f.features.Starts[:kept+1]
}
