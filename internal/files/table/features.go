package table

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file chooses among a single-cell matrix's features, by id, symbol or type. See "Single-cell matrices" in docs/file-kinds.md.

// NameCells names the rows and columns of a single-cell matrix, and leaves out those that the options do not want.
// Each feature has an id, a symbol and a type. turned says that the options alone would have made the features the samples.
func (t *Table) NameCells(barcodes, ids, symbols, types []string, turned bool) error {
	t.isSingleCell, t.turnedToCells, t.Rows, t.Columns = true, turned, barcodes, ids
	t.idsOfSymbol, t.typeOfFeature = make(map[string][]string, len(ids)), map[string]string{}
	for j, id := range ids {
		t.idsOfSymbol[symbols[j]] = append(t.idsOfSymbol[symbols[j]], id)
		if types[j] != "" {
			t.typeOfFeature[id] = types[j]
		}
	}
	return t.leaveOutUnwanted()
}

// LevelValue returns the value to store for a word that the file declares to be one, however like a number it looks. An empty word is missing.
func (t *Table) LevelValue(word string) float64 {
	if strings.TrimSpace(word) == "" {
		return math.NaN()
	}
	return t.markText([]byte(word), errLevel)
}

var errLevel = fmt.Errorf("is stored as a word or a category, so it %w", scan.ErrNotNumber)

// withFeatureIDs replaces each item that is a feature's symbol, and no column's name, by the ids that have it.
func (t *Table) withFeatureIDs(items []string) (replaced []string) {
	for _, item := range items {
		ids := t.idsOfSymbol[item]
		if len(ids) == 0 || item == "" || slices.Contains(t.Columns, item) {
			ids = []string{item}
		}
		replaced = append(replaced, ids...)
	}
	return replaced
}

// HasFeatureTypes reports whether the table is a single-cell matrix whose features have types.
func (t *Table) HasFeatureTypes() bool { return len(t.typeOfFeature) > 0 }

// featureTypes returns the types of the table's columns in the order that they come, and how many columns have each.
func (t *Table) featureTypes() (types []string, counts map[string]int) {
	counts = map[string]int{}
	for _, id := range t.Columns {
		if kind, typed := t.typeOfFeature[id]; typed {
			if counts[kind]++; counts[kind] == 1 {
				types = append(types, kind)
			}
		}
	}
	return types, counts
}

// MixedFeatureTypes returns a warning if the columns are features of several types that nobody chose, and otherwise "".
func (t *Table) MixedFeatureTypes() string {
	types, counts := t.featureTypes()
	if len(types) < 2 || len(t.opts.FeatureTypes) > 0 {
		return ""
	}
	var listed []string
	for _, kind := range types {
		listed = append(listed, fmt.Sprintf("%d of %.40q", counts[kind], kind))
	}
	advice := fmt.Sprintf("--feature-type %q", types[0])
	if own := t.Flag("feature-type"); own != "--feature-type" {
		advice += ", or " + own + " for this file alone"
	}
	return fmt.Sprintf("%s: features of %d types are used together (%s); choose among them as in %s", t.Name, len(types), strings.Join(listed, ", "), advice)
}

// otherTypes returns the ids of the features that Options.FeatureTypes leaves out. It spares those that the caller will ask for by name.
func (t *Table) otherTypes() (map[string]bool, error) {
	unwanted := map[string]bool{}
	if len(t.opts.FeatureTypes) == 0 || !t.HasFeatureTypes() {
		return unwanted, nil
	}
	types, _ := t.featureTypes()
	var chosen []string
	for _, asked := range t.opts.FeatureTypes {
		i := slices.IndexFunc(types, func(kind string) bool { return strings.EqualFold(kind, strings.TrimSpace(asked)) })
		if i < 0 {
			return nil, fmt.Errorf("it has no feature of the type %.40q, only %s", asked, words.Some(types))
		}
		chosen = append(chosen, types[i])
	}
	for _, id := range t.Columns {
		kind, typed := t.typeOfFeature[id]
		unwanted[id] = !slices.Contains(chosen, kind) && (typed || !slices.Contains(t.opts.Joined, id))
	}
	list := columnList{names: t.Columns, count: len(t.Columns)}
	for _, item := range t.opts.Needed {
		ids := t.withFeatureIDs([]string{item})
		// A symbol that a gene and an antibody share means the one of the chosen type.
		if list.isPosition(item) || (len(ids) > 1 && slices.ContainsFunc(ids, func(id string) bool { return !unwanted[id] })) {
			continue
		}
		places, _, _ := list.find(ids) // The caller reports a name that is not there.
		for _, j := range places {
			unwanted[t.Columns[j]] = false
		}
	}
	return unwanted, nil
}

// leaveOutUnwanted applies Options.FeatureTypes, and the names of features and cells in
// Options.Ignore. Positions and ranges there count the file's columns, as in any array.
func (t *Table) leaveOutUnwanted() error {
	unwanted, err := t.otherTypes()
	if err != nil {
		return err
	}
	var cells, others []string
	for _, item := range t.withFeatureIDs(t.opts.Ignore) {
		switch {
		case slices.Contains(t.Columns, item):
			unwanted[item] = true
		case !t.opts.Transpose && slices.Contains(t.Rows, item):
			cells = append(cells, item)
		default:
			others = append(others, item)
		}
	}
	t.opts.Ignore = others
	if !t.opts.Transpose && len(t.opts.ID) == 0 {
		// The file's columns are the features, so they must be counted before any is left out.
		if err := t.ChooseArrayColumns(); err != nil {
			return errors.New(strings.TrimPrefix(err.Error(), t.Name+": "))
		}
	}
	if cells != nil {
		*t = *t.SelectRows(slices.DeleteFunc(Indices(0, len(t.Rows)), func(i int) bool { return slices.Contains(cells, t.Rows[i]) }))
	}
	kept := slices.DeleteFunc(Indices(0, len(t.Columns)), func(j int) bool { return unwanted[t.Columns[j]] })
	switch left := len(t.Columns) - len(kept); {
	case len(t.Rows) == 0:
		return errors.New("no cell is left, after those to ignore")
	case left == 0:
	case len(kept) == 0:
		return errors.New("no feature is left, after those to ignore")
	default:
		*t = *t.SelectColumns(kept)
		t.Describe(words.Count(left, "feature") + " ignored")
		for symbol, ids := range t.idsOfSymbol {
			t.idsOfSymbol[symbol] = slices.DeleteFunc(ids, func(id string) bool { return unwanted[id] })
		}
	}
	return nil
}

// SettleCells makes the features the samples after all, if the flags lay out a matrix
// so, and another file has a row for each feature and not for each cell.
func (t *Table) SettleCells(otherRows int) {
	if cells, features := t.Dims(); t.turnedToCells && otherRows == features && otherRows != cells {
		t.exchangeAxes()
		t.opts.Transpose, t.turnedToCells, t.isSingleCell = !t.opts.Transpose, false, false
		t.Rows, t.Columns, t.idsOfSymbol, t.typeOfFeature = nil, nil, nil, nil
		t.Describe("features as samples")
		t.Warn("its %d features are taken as the samples, and pair by position, since another file has that many rows; it has %d cells", features, cells)
	}
}
