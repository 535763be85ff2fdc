package table

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// FindColumns returns the places of a list of columns. Each item is a name, a
// position from 1, or a range of either, written first:last or first-last. A
// name wins over a position that is spelt the same.
func (t *Table) FindColumns(items []string) (places []int, err error) {
	for _, item := range items {
		first, last, err := t.findRange(strings.TrimSpace(item))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", t.Name, err)
		}
		places = append(places, indices(first, last+1)...)
	}
	if len(slices.Compact(slices.Sorted(slices.Values(places)))) < len(places) {
		return nil, fmt.Errorf("%s: the list %.40q has a column twice", t.Name, items)
	}
	return places, nil
}

func (t *Table) findRange(item string) (first, last int, err error) {
	if first, err = t.findColumn(item); err == nil || slices.Contains(t.Columns, item) {
		return first, first, err
	}
	// Names may hold these marks themselves, so try each.
	for i, mark := range item {
		if mark != ':' && mark != '-' {
			continue
		}
		// Both ends are names, or both are positions.
		lookup := t
		if !slices.Contains(t.Columns, item[:i]) || !slices.Contains(t.Columns, item[i+1:]) {
			lookup = &Table{view: t.view}
		}
		first, firstErr := lookup.findColumn(item[:i])
		if last, lastErr := lookup.findColumn(item[i+1:]); firstErr == nil && lastErr == nil {
			if first > last {
				return 0, 0, fmt.Errorf("the range %.40q runs backwards", item)
			}
			return first, last, nil
		}
	}
	return 0, 0, err
}

func (t *Table) findColumn(word string) (int, error) {
	_, columns := t.Dims()
	if j := slices.Index(t.Columns, norm.NFC.String(word)); j >= 0 {
		if slices.Contains(t.Columns[j+1:], t.Columns[j]) {
			return 0, fmt.Errorf("two columns are named %.40q; give a position", word)
		}
		return j, nil
	}
	if position, err := strconv.Atoi(word); err == nil && position >= 1 && position <= columns {
		return position - 1, nil
	}
	return 0, fmt.Errorf("%.40q is neither the name of a column nor a position from 1 to %d", word, columns)
}
