package dataset

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// This file checks and reads the weights and the fold ids. See "Weights, fold ids and groups" in docs/input.md.

// Labels is what the samples that share a fold id have in common.
type Labels int

// The kinds of label: the folds of a cross-validation, the blocks of a permutation test, and groups that no fold may split.
const (
	FoldLabels Labels = iota
	BlockLabels
	GroupLabels
)

var labelRoles, labelNouns = []string{"fold ids", "blocks", "groups"}, []string{"fold", "block", "group"}

// foldRole returns the role of the FoldIDs, and what messages call the rows that share one.
func (s *Set) foldRole() (role, noun string) {
	return labelRoles[s.request.Labels], labelNouns[s.request.Labels]
}

func (r Request) labelColumns() []string {
	if r.LabelColumn == "" {
		return nil
	}
	return []string{r.LabelColumn}
}

// shapeVectors leaves the weights and the fold ids one column each, now that their ids are known.
func (s *Set) shapeVectors(context.Context) error {
	for i, t := range s.parts {
		if !isVector(s.roles[i]) {
			continue
		}
		t = t.WithoutNamingColumn()
		s.parts[i] = t
		if columns := t.NumColumns(); columns > 1 {
			return fmt.Errorf("%s has %d columns, but the %s must be one; name its ids with %s, and leave others out with %s",
				t.Name, columns, s.roles[i], t.Flag("id"), t.Flag("ignore"))
		}
		if s.roles[i] != roleWeights {
			t.MarkCategories([]int{0}) // So that it may hold words.
		}
	}
	return nil
}

func (s *Set) readVectors(context.Context) (err error) {
	if i := slices.Index(s.roles, roleWeights); i >= 0 {
		if s.Weights, err = readWeights(s.parts[i]); err != nil {
			return err
		}
	}
	foldRole, _ := s.foldRole()
	if i := slices.Index(s.roles, foldRole); i >= 0 {
		s.FoldIDs, err = s.readFolds(s.parts[i])
	}
	return err
}

func readWeights(t *table.Table) ([]float64, error) {
	column, err := t.Band(0, t.NumRows())
	if err != nil {
		return nil, err
	}
	weights := column.RawMatrix().Data
	if i := slices.IndexFunc(weights, func(w float64) bool { return w < 0 }); i >= 0 {
		return nil, t.ErrorAt(i, 0, fmt.Errorf("%s: the weight %v is negative", t.Place(i, 0), weights[i]))
	}
	return weights, nil
}

// readFolds keeps folds that are all numbers as they are. If any is a word, it numbers them from 1, in sorted order.
func (s *Set) readFolds(t *table.Table) ([]int, error) {
	columns, err := t.Labels([]int{0}, t.NumRows())
	if err != nil {
		return nil, err
	}
	labels, folds := columns[0], make([]int, t.NumRows())
	_, noun := s.foldRole()
	var number, word string
	var hasLongNumbers bool
	for i, label := range labels {
		value, err := strconv.ParseFloat(label, 64)
		switch {
		case s.request.Labels == GroupLabels && err == nil && math.Abs(value) > math.MaxInt32: // Such as a subject's id, or a time.
			hasLongNumbers = true
		case label == "" || (err == nil && math.Abs(value) > math.MaxInt32) || value != math.Trunc(value):
			return nil, fmt.Errorf("%s: the %s %v is not a whole number of nine digits at most, or a word", t.Place(i, 0), noun, cmp.Or(value, t.At(i, 0)))
		case err == nil:
			number, folds[i] = label, int(value)
		default:
			word = label
		}
	}
	if word == "" && !hasLongNumbers {
		return folds, nil
	}
	levels := slices.Compact(slices.Sorted(slices.Values(labels)))
	s.FoldWords = levels
	for i, label := range labels {
		place, _ := slices.BinarySearch(levels, label)
		folds[i] = place + 1
	}
	if number != "" && word != "" {
		s.warn("%s: the %ss mix numbers and words, such as %s and %.30q, and each is a %s of its own: %s in all", t.Name, noun, number, word, noun, words.Count(len(levels), noun))
	}
	s.warnOfStrayFolds(t, labels, levels)
	return folds, nil
}

// warnOfStrayFolds names a word that seems a slip for another: it differs only in case, or has one row where folds are large.
func (s *Set) warnOfStrayFolds(t *table.Table, labels, levels []string) {
	// Where folds have largeFold rows on average, one of a single row is seldom meant.
	const largeFold = 5

	_, noun := s.foldRole()
	sizes, byLowerCase := map[string]int{}, map[string]string{}
	for _, label := range labels {
		sizes[label]++
	}
	for _, level := range levels {
		if twin, ok := byLowerCase[strings.ToLower(level)]; ok {
			s.warn("%s: %.30q and %.30q are two %ss; if they are one, spell them alike", t.Name, twin, level, noun)
			return
		}
		byLowerCase[strings.ToLower(level)] = level
	}
	lone := slices.DeleteFunc(slices.Clone(levels), func(level string) bool { return sizes[level] > 1 })
	if s.request.Labels != GroupLabels && len(lone) > 0 && len(labels) >= largeFold*len(levels) {
		s.warn("%s: a %s has only one row (%s); if that is a slip for another %s's name, correct it", t.Name, noun, words.Some(lone), noun)
	}
}
