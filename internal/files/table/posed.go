package table

import (
	"fmt"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/internal/files/table/scan"
	"github.com/nmlr-go/nmlr/internal/sparse"
)

// This file serves the formats that say which of their columns are the responses, and that list
// a sample's entries on its line. See "LIBSVM" and "ARFF" in docs/file-kinds.md.

// Use says what a file is read for.
type Use struct {
	Part Part
	// These say that the responses are fitted as amounts, as 0 or 1, or as one column of classes. None is set if the user has no choice.
	Amounts, Binary, Classes bool
	// Predictors and Responses are those of a model that the file must line up with. They are zero for a fit.
	Predictors, Responses Fitted
}

// Part is the side of a problem that a file gives.
type Part int

// The values of Part.
const (
	OnlyX Part = iota
	OnlyY
	// ChosenXAndY has the responses that the user lists, and DeclaredXAndY those that the file does.
	ChosenXAndY
	DeclaredXAndY
)

// Fitted is a model's predictors or its responses. Names may be nil.
type Fitted struct {
	Count int
	Names []string
}

// DeclareResponses notes the names of the columns that the file calls its labels.
func (t *Table) DeclareResponses(names []string) { t.declared = names }

// DeclaredResponses returns the places of those of them that the table still has, ascending.
func (t *Table) DeclaredResponses() (places []int) {
	if t.declared == nil {
		return nil
	}
	sorted := slices.Sorted(slices.Values(t.declared))
	for j, name := range t.Columns {
		if _, found := slices.BinarySearch(sorted, name); found {
			places = append(places, j)
		}
	}
	return places
}

// RefuseTranspose returns an error if the samples were said to be in the columns of a kind of file that has one on each line.
func (in *Input) RefuseTranspose(kind string) error {
	if !in.Options.Transpose {
		return nil
	}
	return fmt.Errorf("it is a %s file, which has a sample on each line, so it cannot be transposed; use %s=false", kind, in.Options.Flag("transpose"))
}

// StoreSparse gives the table its entries, whose rows need not be sorted, and its columns' names. lines has each row's line in the file.
func (in *Input) StoreSparse(m *sparse.CSR, names []string, lines []int) {
	m.Tidy()
	t := in.Table
	t.base, t.mayBeNonFinite = compressedRows{m}, !surelyFinite(m.Values)
	t.Columns, t.source.sampleLines = names, lines
	if in.views.lines.Unterminated {
		t.Warn("it ends without a newline, so it may have been cut short")
	}
}

// WordValue returns what to store for a word, so that its column can become a category.
func (t *Table) WordValue(word []byte) float64 {
	switch {
	case isNone(word):
		return t.markText(word, nil)
	case scan.Cell{Text: word}.Kind() == scan.MissingCell:
		return math.NaN()
	}
	return t.markText(word, scan.ErrNotNumber)
}

// DeclareWords says that column j holds only words, so that it is left out unless it is asked for.
func (t *Table) DeclareWords(j int) { t.wordColumns = append(t.wordColumns, wordColumn{index: j}) }

// spellIDs is spellNumbers for the parts of sample i's id, which may be words.
func (t *Table) spellIDs(i int, values []float64) ([]string, error) {
	parts := spellNumbers(values)
	for k, value := range values {
		cell, isWord := t.texts.find(value)
		if !isWord {
			continue
		}
		if parts[k] = cell.text; cell.text == "" {
			return nil, fmt.Errorf("%s: the id of row %d is too long, or the file has too many different words; leave out %s", t.Name, i+1, t.Flag("id"))
		}
	}
	return parts, nil
}
