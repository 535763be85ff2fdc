package table

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// One file alone cannot show that a column of numbers holds ids. This file lets package dataset,
// which sees the other files, read such a column as names. See "Pairing the samples" in docs/input.md.

// IDsGiven reports whether the user or the format said which columns name the samples.
func (t *Table) IDsGiven() bool { return (t.idsGiven || t.HasDeclaredIDs()) && !t.opts.Transpose }

// LastIDs returns the last part of each row's name, such as PLINK's IID, or the whole if it has one part.
func (t *Table) LastIDs() []string {
	if t.IDParts() == 1 {
		return t.Rows
	}
	last := make([]string, len(t.Rows))
	for i, name := range t.Rows {
		last[i] = name[strings.LastIndex(name, idJoint)+1:]
	}
	return last
}

// IsIndex reports whether names merely count the rows, from 0 or from 1.
func IsIndex(names []string) bool {
	if len(names) == 0 || (names[0] != "0" && names[0] != "1") {
		return false
	}
	start := int(names[0][0] - '0')
	for i, name := range names {
		if name != strconv.Itoa(start+i) {
			return false
		}
	}
	return true
}

// FirstColumnMayBeIDs reports whether the samples have no names but an index, and no option has ruled on the first column.
func (t *Table) FirstColumnMayBeIDs() bool {
	if _, columns := t.Dims(); columns < 2 {
		return false
	}
	if t.opts.Transpose {
		return t.Rows == nil && t.opts.Header == Auto && !t.IsArray()
	}
	ruledOn := t.opts.RowNames != Auto || t.IDsGiven() || t.isCalledData(0)
	return !ruledOn && (t.Rows == nil || IsIndex(t.Rows))
}

// FirstColumnAsNames returns the start of the first column, as the file spells it. It is nil if a value is missing.
func (t *Table) FirstColumnAsNames(rows int) ([]string, error) {
	column, err := t.asWritten([]int{0}).Band(0, rows)
	if err != nil {
		return nil, err
	}
	values := column.RawMatrix().Data
	names := spellNumbers(values)
	for i, value := range values {
		sample, across := t.stored(i, 0)
		if t.opts.Transpose {
			sample = across
		}
		if text, ok := t.spellings[sample]; ok {
			names[i] = text
		} else if t.isLevel(value, 0) {
			cell, _ := t.texts.find(value)
			names[i] = cell.text
		} else if !isFinite(value) {
			return nil, nil
		}
	}
	return names, nil
}

// FirstColumnFlags returns the flags that say that the first column holds ids, and that it holds data.
func (t *Table) FirstColumnFlags() (asIDs, asData string) {
	if t.opts.Transpose {
		return t.Flag("header") + " yes", t.Flag("header") + " no"
	}
	column := t.ColumnArgument(0)
	return t.Flag("id") + " " + column, t.Flag("keep") + " " + column
}

// TakeFirstColumnAsIDs removes the first column, and gives the rows those names.
func (t *Table) TakeFirstColumnAsIDs(names []string) {
	if t.opts.Transpose {
		t.Describe("header")
	} else if t.Rows == nil {
		t.Describe("row names")
	}
	*t = *t.SelectColumns(Indices(1, t.NumColumns()))
	t.Rows, t.spellings = names, nil // The spellings were of that column.
	t.Warnings = slices.DeleteFunc(t.Warnings, func(w string) bool { return slices.Contains(t.firstColumnWarnings, w) })
}

// warnOfFirstColumn gives a warning that is withdrawn if the first column turns out to hold ids.
func (t *Table) warnOfFirstColumn(format string, args ...any) {
	t.Warn(format, args...)
	t.firstColumnWarnings = append(t.firstColumnWarnings, t.Warnings[len(t.Warnings)-1])
}

// needsSpelling reports whether a cell is a whole number that its value would not give back.
func needsSpelling(text []byte) bool {
	return len(text) > 1 && (text[0] == '0' || len(text) > scan.ExactDigits) &&
		!slices.ContainsFunc(text, func(b byte) bool { return !scan.IsDigit(b) })
}

// noteSpellings keeps the text of the first variable, wherever the stored number would not do as an id.
func (b *tableBuilder) noteSpellings(cells []scan.Cell) {
	row := b.entries.rows()
	if b.Options.Transpose {
		for j := 0; row == 0 && j < len(cells); j++ {
			if needsSpelling(cells[j].Text) {
				b.Table.noteSpelling(j, cells[j].Text)
			}
		}
		return
	}
	startsWithWords := len(b.wordColumns) > 0 && b.wordColumns[0].index == 0
	isWord := startsWithWords && !b.namedByWords && cells[0].Kind() == scan.TextCell
	if isWord || needsSpelling(cells[0].Text) {
		b.Table.noteSpelling(row, cells[0].Text)
	}
}

func (t *Table) noteSpelling(sample int, text []byte) {
	if t.spellings == nil {
		t.spellings = map[int]string{}
	}
	if name, err := t.CleanName(text); err == nil { // What is too long for a name is no id.
		t.spellings[sample] = name
	}
}

// WithoutNamingColumn returns the table less a later column of words that gave the rows their names.
func (t *Table) WithoutNamingColumn() *Table {
	rest := slices.DeleteFunc(Indices(0, t.NumColumns()), func(j int) bool {
		return slices.ContainsFunc(t.wordColumns, func(w wordColumn) bool { return w.namesRows && w.index == t.storedVariable(j) })
	})
	if len(rest) == 0 {
		return t
	}
	return t.SelectColumns(rest)
}

// ColumnsThatMayLabel returns the columns in which ids could have been passed over: those of
// words, and those near either edge. It leaves out any that an option calls data.
func (t *Table) ColumnsThatMayLabel() (places []int) {
	const edge = 16 // Labels stand before or after the measurements.
	if t.opts.Transpose || t.IsSparse() || t.IDsGiven() {
		return nil
	}
	for j := range t.NumColumns() {
		_, stored := t.stored(0, j)
		holdsWords := slices.ContainsFunc(t.wordColumns, func(w wordColumn) bool { return w.index == stored })
		if !holdsWords && j >= edge && j < t.NumColumns()-edge {
			continue
		}
		if !t.isCalledData(j) && (j > 0 || t.opts.RowNames != No) {
			places = append(places, j)
		}
	}
	return places
}

// Labels returns the first rows of each of those columns as names. A cell is "" if it
// is missing, or a fraction, or a word that was not kept.
func (t *Table) Labels(places []int, rows int) ([][]string, error) {
	band, err := t.asWritten(places).Band(0, rows)
	if err != nil {
		return nil, err
	}
	labels := make([][]string, len(places))
	for k := range labels {
		labels[k] = make([]string, rows)
		for i := range rows {
			value := band.At(i, k)
			if cell, isText := t.texts.find(value); isText {
				labels[k][i] = cell.text
			} else if value == math.Trunc(value) {
				labels[k][i] = spellNumbers([]float64{value})[0]
			}
		}
	}
	return labels, nil
}

// FlagsForIDs returns the flags that make column j the ids. They leave out the
// column that names the rows now, which would otherwise become data.
func (t *Table) FlagsForIDs(j int) string {
	flags := t.Flag("id") + " " + t.ColumnArgument(j)
	if len(t.idColumns) == 0 {
		return flags
	}
	return flags + " " + t.Flag("ignore") + " " + positionArgument(t.Columns, t.idColumns[0])
}
