package dataset

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/internal/base/alike"
	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
)

// This file warns of levels that may be one, and of numbers that may be levels. See "Categories" in docs/input.md.

// markup is what pasting leaves in a cell: HTML, and Markdown's emphasis.
var markup = pattern.New(`</?[a-zA-Z][^<>]*>|&nbsp;|^\*+([^*]+)\*+$`)

// warnOfAlikeLevels speaks up if two levels differ only as one level is often misspelt.
func (s *Set) warnOfAlikeLevels(t *table.Table, j int, levels []string) {
	if pairs := alikeLevels(levels); pairs != "" {
		s.warn("%s: in the category %s, %s are fitted as different levels; if they are the same, spell them alike", t.Name, t.VariableName(j), pairs)
	}
}

// alikeLevels lists the first few such pairs, or returns "".
func alikeLevels(levels []string) string {
	var pairs []string
	firstOf := map[string]string{}
	for _, level := range levels {
		gist := alike.Gist(markup().ReplaceAllString(level, "$1"))
		if value, isNumber := table.LevelAsNumber(level); isNumber {
			gist = fmt.Sprint("number ", value) // No gist of a word has a space before a digit.
		}
		if first, seen := firstOf[gist]; seen {
			pairs = append(pairs, fmt.Sprintf("%.40q and %.40q", first, level))
		} else {
			firstOf[gist] = level
		}
	}
	const mostListed = 4
	list := strings.Join(pairs[:min(len(pairs), mostListed)], ", ")
	if len(pairs) > mostListed {
		list += fmt.Sprintf(" (and %d more)", len(pairs)-mostListed)
	}
	return list
}

var (
	// groupNames are what people call a variable whose numbers are only labels.
	groupNames = pattern.New(`((^| )(array|block|breed|cage|category|center|centre|chip|class|clinic|cluster|cohort|condition|` +
		`country|donor|ethnicity|family|farm|field|flow ?cell|group|herd|hospital|instrument|lab|lane|` +
		`litter|location|lot|machine|operator|patient|plate|plot|pool|race|region|rep|replicate|run|` +
		`scanner|school|site|slide|strain|study|subject|tank|technician|treatment|type|well` +
		`)|batch)( ?(id|no|nr|num|number|code))?$`)
	// amountNames are what they call one whose small whole numbers are amounts.
	amountNames = pattern.New(`(^| )(n|num|number|count|age|dose|dosage|time|year|month|week|day|hour|visit|score|grade|stage|` +
		`rank|rating|level|size|parity|education|children)s?($|[ 0-9])`)

	camelHump  = pattern.New(`([a-z])([A-Z])`)
	separators = pattern.New(`[ ._#()-]+`)
)

// wordsOf turns seqPlate_ID into "seq plate id".
func wordsOf(name string) string {
	spaced := camelHump().ReplaceAllString(name, "$1 $2")
	return strings.TrimSpace(separators().ReplaceAllString(strings.ToLower(spaced), " "))
}

// warnOfNumberedGroups speaks up for each covariate that gets one slope, although its numbers look like labels.
func (s *Set) warnOfNumberedGroups(ctx context.Context) error {
	for i, t := range s.parts {
		if s.roles[i] != roleCovariates {
			continue
		}
		codes, err := t.WholeNumbers(ctx)
		if err != nil {
			return err
		}
		for j, set := range codes {
			name := ""
			if t.Columns != nil {
				name = t.Columns[j]
			}
			if values := slices.Sorted(maps.Keys(set)); !t.IsCategory(j) && lookLikeLabels(name, values, t.NumRows()) {
				s.warn("%s: the covariate %s gets one slope, but its %d whole numbers, from %.0f to %.0f, look like the labels of a category; if they are, use %s",
					t.Name, t.VariableName(j), len(values), values[0], values[len(values)-1], s.categoricalFlag(i, j))
			}
		}
	}
	return nil
}

// lookLikeLabels takes a column's distinct values, ascending. Without a telling name, they must count up from 1.
// The Python and R packages, whose files carry no names, repeat this rule, and their tests compare it with this one.
func lookLikeLabels(name string, values []float64, rows int) bool {
	// With two values, a slope is the same fit as dummies.
	const fewest, mostUnnamed, rowsForUnnamed = 3, 12, 4
	count, words := len(values), wordsOf(name)
	switch {
	case count < fewest || 2*count > rows:
		return false
	case groupNames.MatchString(words):
		return true
	}
	countsUp := values[0] == 1 && values[count-1] == float64(count)
	return countsUp && count <= mostUnnamed && rowsForUnnamed*count <= rows && !amountNames.MatchString(words)
}

// categoricalFlag returns what to type to make column j of part i, which holds covariates, a category.
func (s *Set) categoricalFlag(i, j int) string {
	t := s.parts[i]
	if fromX := i == 2 && s.covariates != nil; fromX {
		return "--categorical " + t.ArgumentIn(s.listedX, j)
	}
	argument := t.ArgumentIn(s.listedCovariates, j)
	if s.listedCovariates.HasNamed(argument) && !s.listedX.HasNamed(argument) {
		return "--categorical " + argument
	}
	return "--covariates-categorical " + argument
}
