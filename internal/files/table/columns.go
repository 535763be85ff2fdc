package table

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/nmlr-go/nmlr/internal/base/alike"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file decides which columns a list of names, positions and ranges means. See "Columns" in docs/input.md.

// errNoColumn matches the error for a column that a file does not have.
var errNoColumn = errors.New("neither the name of a column nor a position")

// FindColumns returns the places of a list of columns. Each item is a name, a
// position from 1, or a range of either, written first:last or first-last. A
// name wins over a position that is spelt the same. The warning, if there is
// one, says that the list could have meant other columns.
func (t *Table) FindColumns(items []string) (places []int, warning string, err error) {
	list := columnList{names: t.Columns, count: t.NumColumns()}
	places, ambiguity, err := list.find(t.withFeatureIDs(t.withListRanges(items)))
	if errors.Is(err, errNoColumn) && t.OtherColumns != "" {
		err = fmt.Errorf("%w; %s", err, t.OtherColumns)
	}
	if err != nil {
		return nil, "", fmt.Errorf("%s: %w", t.Name, err)
	}
	if scan.CountDistinct(places) < len(places) {
		return nil, "", fmt.Errorf("%s: the list %.40q has a column twice", t.Name, items)
	}
	if ambiguity == "" && t.ignored && !t.opts.Transpose && slices.ContainsFunc(items, list.isPosition) {
		ambiguity = fmt.Sprintf("positions do not count the columns that are ignored, so %s starts at column %d of the file",
			strings.Join(items, ","), t.fileColumn(places[0])+1)
	}
	if ambiguity != "" {
		warning = t.Name + ": " + ambiguity
	}
	return places, warning, nil
}

// columnList is some columns, and their names if they have any.
type columnList struct {
	names []string
	count int
}

// positionMark starts an item that is a position, whatever the columns are named.
const positionMark = "@"

// plainName matches a name that needs no quotes in a shell, and cannot be a position.
var plainName = pattern.New(`^\pL[\pL\d_.]*$`)

// columnArgument returns what to type, after a flag such as --ignore, for the file's column that has name k.
func columnArgument(names []string, k, column int) string {
	if names != nil && plainName.MatchString(names[k]) && slices.Index(names, names[k]) == k && !slices.Contains(names[k+1:], names[k]) {
		return names[k]
	}
	return positionArgument(names, column)
}

// positionArgument returns a column's position as a flag takes it, marked as one if a column has that number for its name.
func positionArgument(names []string, column int) string {
	position := strconv.Itoa(column + 1)
	if slices.Contains(names, position) {
		return positionMark + position
	}
	return position
}

// ArgumentIn returns what to type for column j, in a list of the columns of a table that this one was selected from.
func (t *Table) ArgumentIn(whole *Table, j int) string {
	k := slices.IndexFunc(Indices(0, whole.NumColumns()), func(k int) bool { return whole.storedVariable(k) == t.storedVariable(j) })
	return columnArgument(whole.Columns, k, k)
}

// find returns the columns that the items list. ambiguity says if an item was taken as a name, and is another column's position.
func (l columnList) find(items []string) (places []int, ambiguity string, err error) {
	unnamed := columnList{count: l.count}
	for _, item := range items {
		item = strings.TrimSpace(item)
		list := l
		if position, marked := strings.CutPrefix(item, positionMark); marked && !slices.Contains(l.names, item) {
			list, item = unnamed, position
		}
		first, last, err := list.findRange(item)
		if errors.Is(err, errNoColumn) {
			err = fmt.Errorf("%w%s", err, alike.NearMatch(item, list.names))
		}
		if err != nil {
			return nil, "", err
		}
		if from, to, err := unnamed.findRange(item); err == nil && (from != first || to != last) {
			ambiguity = cmp.Or(ambiguity, fmt.Sprintf("%s is taken as a name, and not as a position; for %s, write %s%[1]s",
				item, words.Some(l.names[from:to+1]), positionMark))
		}
		places = append(places, Indices(first, last+1)...)
	}
	return places, ambiguity, nil
}

func (l columnList) isPosition(item string) bool {
	_, _, err := columnList{count: l.count}.findRange(strings.TrimPrefix(item, positionMark))
	return err == nil && !l.has(item)
}

func (l columnList) findRange(item string) (first, last int, err error) {
	first, err = l.findColumn(item)
	if err == nil || l.has(item) {
		return first, first, err
	}
	// Names may hold these marks themselves, so try each.
	for i, mark := range item {
		if mark != ':' && mark != '-' {
			continue
		}
		// Both ends are names, or both are positions.
		lookup := l
		if !l.has(item[:i]) || !l.has(item[i+1:]) {
			if mark == ':' && len(l.names) > 0 && HasBothAlleles(l.names[0]) {
				continue // 1:5000 is the id of a variant that is not there.
			}
			lookup.names = nil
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

func (l columnList) findColumn(word string) (int, error) {
	if j := slices.Index(l.names, norm.NFC.String(word)); j >= 0 {
		if slices.Contains(l.names[j+1:], l.names[j]) {
			return 0, fmt.Errorf("two columns are named %.40q; give a position", word)
		}
		return j, nil
	}
	if places := l.withVariantID(word); len(places) == 1 {
		return places[0], nil
	} else if places != nil {
		return 0, fmt.Errorf("%.40q is the id of %s; give a whole name or a position", word, words.Some(pick(l.names, places)))
	}
	if position, err := strconv.Atoi(word); err == nil && position >= 1 && position <= l.count {
		return position - 1, nil
	}
	return 0, fmt.Errorf("%.40q is %w from 1 to %d", word, errNoColumn, l.count)
}

// HasNamed reports whether an item of a list is the name of a column, or a range between two names.
func (t *Table) HasNamed(item string) bool {
	list := columnList{names: t.Columns, count: t.NumColumns()}
	_, _, err := list.find([]string{item})
	return !errors.Is(err, errNoColumn) && !list.isPosition(item)
}
