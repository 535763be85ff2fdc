package table

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/internal/base/alike"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/sparse"
)

// This file turns one column of classes into indicator columns. See "Reading" in docs/classes.md.

// Indicators returns a sparse table with a column for each class, from a table of one category that has passed Check
// with nothing missing. The classes are those given, and no other is allowed; or, for nil, those found, in sorted order.
func (t *Table) Indicators(ctx context.Context, classes []string) (*Table, error) {
	columns, err := t.findLevels(ctx, []int{0})
	if err != nil {
		return nil, err
	}
	found, names := columns[0], classes
	if classes == nil {
		names = found.names()
	}
	known, places := indexLevels(names), make([]int32, len(found.levels))
	for k, l := range found.levels {
		place, seen := known.find(l)
		if !seen {
			return nil, t.ErrorAt(l.firstRow, 0, t.unseenClass(l, names))
		}
		places[k] = int32(place)
	}
	if classes == nil {
		found.respell(names, places)
	}
	rows := t.NumRows()
	ones := &sparse.CSR{Rows: rows, Cols: len(names), Starts: Indices(0, rows+1), Columns: found.levelOf, Values: slices.Repeat([]float64{1}, rows)}
	for i, k := range found.levelOf {
		ones.Columns[i] = places[k]
	}
	return &Table{Name: t.Name, Rows: t.Rows, Columns: names, view: view{base: compressedRows{ones}}}, nil
}

// respell keeps names such as TRUE and 007 as the file has them, since predictions give them back.
func (c category) respell(names []string, places []int32) {
	spellings := make([]int, len(names))
	for _, place := range places {
		spellings[place]++
	}
	for k, l := range c.levels {
		isTruth := strings.EqualFold(l.text, "true") || strings.EqualFold(l.text, "false")
		if spellings[places[k]] == 1 && (isTruth || needsSpelling([]byte(l.text))) {
			names[places[k]] = l.text
		}
	}
}

func (t *Table) unseenClass(l level, classes []string) error {
	return fmt.Errorf("%s: the model never saw the class %.40q, only %s, so it has no probability for it%s; to leave such rows out, use %s '%.40[2]s' --drop-missing",
		t.Place(l.firstRow, 0), l.spelling, words.Some(classes), alike.NearMatch(l.spelling, classes), t.Flag("missing-code"))
}

// HeaderIsGuessed reports whether only the look of the first line made it the header.
func (t *Table) HeaderIsGuessed() bool {
	return t.Columns != nil && t.opts.Header == Auto && !t.IsArray() && !t.opts.Transpose
}

// WordColumns returns the columns that hold words and no number.
func (t *Table) WordColumns(ctx context.Context) ([]int, error) {
	probe := *t
	probe.categories = nil
	err := probe.MarkWords(ctx, Indices(0, t.NumColumns()))
	return probe.CategoryColumns(), err
}
