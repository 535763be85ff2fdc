package table

import (
	"math"
	"slices"
	"strconv"
)

// ColumnsThatMayLabel returns the columns in which ids could have been passed over: those of
// words, and those near either edge. It leaves out any that an option calls data.
func (t *Table) ColumnsThatMayLabel() (places []int) {
	const edge = 16 // Labels stand before or after the measurements.
	if t.opts.Transpose || t.IsSparse() || t.IDsGiven() {
		return nil
	}
	_, columns := t.Dims()
	for j := range columns {
		_, stored := t.stored(0, j)
		holdsWords := slices.ContainsFunc(t.wordColumns, func(w wordColumn) bool { return w.index == stored })
		if !holdsWords && j >= edge && j < columns-edge {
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
	position := strconv.Itoa(t.idColumns[0] + 1)
	if slices.Contains(t.Columns, position) {
		position = positionMark + position
	}
	return flags + " " + t.Flag("ignore") + " " + position
}
