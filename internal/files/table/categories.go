package table

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/internal/files/table/scan"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file marks columns as categories. See "Categories" in docs/input.md.

// mostLevels is far more than a batch or a site has, and keeps a column of remarks from filling memory.
const mostLevels = 10_000

func (t *Table) storedVariable(j int) int {
	if t.columnPicks != nil {
		return t.columnPicks[j]
	}
	return j
}

// MarkCategories says that those columns hold levels, of words or numbers. Later selections keep the marks.
func (t *Table) MarkCategories(places []int) {
	marks := map[int]bool{}
	maps.Copy(marks, t.categories)
	for _, j := range places {
		marks[t.storedVariable(j)] = true
	}
	t.categories = marks
}

// IsCategory reports whether column j is marked as one.
func (t *Table) IsCategory(j int) bool { return t.categories[t.storedVariable(j)] }

// CategoryColumns returns the columns that are marked, ascending.
func (t *Table) CategoryColumns() []int {
	if len(t.categories) == 0 {
		return nil
	}
	return slices.DeleteFunc(Indices(0, t.NumColumns()), func(j int) bool { return !t.IsCategory(j) })
}

// Measurements returns the table without its categories, or nil if it has nothing else.
func (t *Table) Measurements() *Table {
	switch categories := t.CategoryColumns(); len(categories) {
	case 0:
		return t
	case t.NumColumns():
		return nil
	default:
		return t.SelectColumns(Complement(categories, t.NumColumns()))
	}
}

// isLevel reports whether a value of column j is a word that a category can have.
func (t *Table) isLevel(value float64, j int) bool {
	if !t.IsCategory(j) {
		return false
	}
	cell, _ := t.texts.find(value)
	return cell.text != "" && (cell.cause == nil || errors.Is(cell.cause, scan.ErrNotNumber))
}

// eachValue visits the entries of some columns. k counts among those.
func (t *Table) eachValue(ctx context.Context, places []int, visit func(i, k int, value float64) error) error {
	if len(places) == 0 {
		return nil
	}
	return t.SelectColumns(places).eachBand(ctx, func(from int, band linalg.Matrix) (err error) {
		for at := 0; err == nil && at < len(band.Data); at++ {
			err = visit(from+at/len(places), at%len(places), band.Data[at])
		}
		return err
	})
}

// MarkWords marks as categories those of the columns that hold words and no number. A column
// that has both is more likely damaged, and one that names the rows is no variable.
func (t *Table) MarkWords(ctx context.Context, places []int) error {
	if t.texts.cells == nil {
		return nil
	}
	decorated := map[string]bool{}
	for _, stored := range t.texts.cells {
		decorated[stored.text] = (scan.Cell{Text: []byte(stored.text)}).IsDecorated()
	}
	hasWord, hasNumber := make([]bool, len(places)), make([]bool, len(places))
	err := t.eachValue(ctx, places, func(_, k int, value float64) error {
		cell, _ := t.texts.find(value)
		hasWord[k] = hasWord[k] || (cell.text != "" && cell.cause != nil)
		hasNumber[k] = hasNumber[k] || !math.IsNaN(value) || decorated[cell.text]
		return nil
	})
	var found []int
	for k, j := range places {
		if hasWord[k] && !hasNumber[k] {
			found = append(found, j)
		}
	}
	t.MarkCategories(found)
	return err
}

// WholeNumbers returns the distinct values of each column, or nil for one that has other values, or too many for a category.
// It has none for a sparse table, whose entries may be far too many to visit.
func (t *Table) WholeNumbers(ctx context.Context) ([]map[float64]bool, error) {
	values := make([]map[float64]bool, t.NumColumns())
	if t.IsSparse() {
		return values, nil
	}
	for j := range values {
		values[j] = map[float64]bool{}
	}
	return values, t.eachValue(ctx, Indices(0, t.NumColumns()), func(_, j int, value float64) error {
		if value != math.Trunc(value) || len(values[j]) > mostLevels {
			values[j] = nil
		} else if values[j] != nil {
			values[j][value] = true
		}
		return nil
	})
}
