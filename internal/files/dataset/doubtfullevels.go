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

// warnOfAlikeLevels speaks up if two levels differ only as one level is often misspelt.
func (s *Set) warnOfAlikeLevels(t *table.Table, j int, levels []string) {
	var pairs []string
	firstOf := map[string]string{}
	for _, level := range levels {
		gist := alike.Gist(level)
		if value, isNumber := table.LevelAsNumber(level); isNumber {
			gist = fmt.Sprint("number ", value) // No gist of a word has a space before a digit.
		}
		if first, seen := firstOf[gist]; seen {
			pairs = append(pairs, fmt.Sprintf("%.40q and %.40q", first, level))
		} else {
			firstOf[gist] = level
		}
	}
	if pairs == nil {
		return
	}
	const mostListed = 4
	list := strings.Join(pairs[:min(len(pairs), mostListed)], ", ")
	if len(pairs) > mostListed {
		list += fmt.Sprintf(" (and %d more)", len(pairs)-mostListed)
	}
	s.warn("%s: in the category %s, %s are fitted as different levels; if they are the same, spell them alike", t.Name, t.VariableName(j), list)
}

var (
	// groupNames are what people call a variable whose numbers are only labels.
	groupNames = pattern.New(`(?:(?i:^|[ ._-])(?i:plate|site|cent(?:re|er)|lab|run|lane|chip|array|slide|flow[ ._]?cell|block|plot|group|cohort|study|cluster|region|` +
		`hospital|clinic|school|family|litter|cage|tank|donor|operator|technician|machine|instrument|scanner|lot|pool|well|strain|breed|race|ethnicity|` +
		`treatment|condition|category|class|type|location|country|farm|field|rep|replicate)|(?i:batch)|[a-z](?:Plate|Site|Group))(?i:[ ._-]?(?:id|no\.?|nr|num|number|code|#))?$`)
	// amountNames are what they call one whose small whole numbers are amounts.
	amountNames = pattern.New(`(?i)(^|[ ._-])(n|num|number|count|age|dose|dosage|time|year|month|week|day|hour|visit|score|grade|stage|rank|rating|level|size|parity|education|children)s?($|[ ._\d-])`)
)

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
func lookLikeLabels(name string, values []float64, rows int) bool {
	// With two values, a slope is the same fit as dummies.
	const fewest, mostUnnamed, rowsForUnnamed = 3, 12, 4
	count := len(values)
	switch {
	case count < fewest || 2*count > rows:
		return false
	case groupNames.MatchString(name):
		return true
	}
	countsUp := values[0] == 1 && values[count-1] == float64(count)
	return countsUp && count <= mostUnnamed && rowsForUnnamed*count <= rows && !amountNames.MatchString(name)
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
