package libsvm

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
	"github.com/nmlr-go/nmlr/internal/sparse"
)

// This file turns indices into columns. A column is named by its index as written, so that files
// line up with a model whichever features or labels they happen to mention, and wherever they count from.

const (
	featureStem, labelStem, queryName = "f", "label", "qid"
	// mostUnused bounds the columns beyond one for each entry, since they take memory but no room in the file.
	mostUnused = 1 << 20
)

// axis is the features or the labels of a file.
type axis struct {
	// stem starts the columns' names, and noun is for messages.
	stem, noun string
	// used are the indices that occur, ascending.
	used []int32
	// declared is the count on the first line, or 0.
	declared int64
}

func newAxis(stem, noun string, written []int32) axis {
	a := axis{stem: stem, noun: noun}
	if len(written) == 0 {
		return a
	}
	if last := slices.Max(written); fitsInTable(int64(last), written) {
		occurs := make([]bool, int(last)+1)
		for _, index := range written {
			occurs[index] = true
		}
		for index, does := range occurs {
			if does {
				a.used = append(a.used, int32(index))
			}
		}
		return a
	}
	occurs := map[int32]bool{}
	for _, index := range written {
		occurs[index] = true
	}
	a.used = slices.Sorted(maps.Keys(occurs))
	return a
}

func fitsInTable(last int64, written []int32) bool { return last <= int64(len(written))+mostUnused }

func (a axis) name(index int32) string { return a.stem + strconv.Itoa(int(index)) }

// indicesIn returns, ascending, those of the names that are the stem and an index.
func indicesIn(names []string, stem string) (indices []int32) {
	for _, name := range names {
		digits, hasStem := strings.CutPrefix(name, stem)
		if index, err := strconv.ParseInt(digits, 10, 32); hasStem && err == nil && index >= 0 && strconv.FormatInt(index, 10) == digits {
			indices = append(indices, int32(index))
		}
	}
	slices.Sort(indices)
	return indices
}

func span(first, count int64) []int32 {
	indices := make([]int32, count)
	for k := range indices {
		indices[k] = int32(first + int64(k))
	}
	return indices
}

func union(a, b []int32) []int32 {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

// whole returns every index up to the last, unless far too many of them are unused.
func (a axis) whole(t *table.Table, written []int32) []int32 {
	first, last := int64(0), a.declared-1
	if a.declared == 0 && a.used != nil {
		first, last = int64(min(a.used[0], 1)), int64(a.used[len(a.used)-1])
	}
	if !fitsInTable(last, written) {
		t.Warn("its %ss run up to %d, but only %d of them occur, so only those have columns", a.noun, last, len(a.used))
		return a.used
	}
	return span(first, last-first+1)
}

// lineUp returns the indices to give columns to, for a model. It returns names too if they are not the indices' own.
func (a axis) lineUp(in *table.Input, model table.Fitted) (indices []int32, names []string, err error) {
	if known := indicesIn(model.Names, a.stem); known != nil {
		return union(known, a.used), nil, a.refuseShift(in, known)
	}
	count, first, last := int64(model.Count), int64(1), int64(0)
	if a.used != nil {
		first, last = int64(a.used[0]), int64(a.used[len(a.used)-1])
	}
	switch {
	case a.declared > 0 && a.declared != count:
		return nil, nil, fmt.Errorf("it declares %d %ss, but the model has %d", a.declared, a.noun, count)
	case last > count || (first == 0 && last == count):
		return nil, nil, fmt.Errorf("its %ss run from %d to %d, but the model has %d, and was not fitted to a LIBSVM file", a.noun, first, last, count)
	case a.declared > 0 || first == 0:
		indices = span(0, count)
	case last == count:
		indices = span(1, count)
	default:
		return nil, nil, fmt.Errorf("it has neither the %s 0 nor %d, so they could count from 0 or from 1, and the model was not fitted to a LIBSVM file; %s",
			a.noun, count, a.adviseOrigin(count))
	}
	if model.Names != nil {
		in.Table.Warn("its %ss are matched to the model's by position, counting from %d", a.noun, indices[0])
	}
	return indices, model.Names, nil
}

func (a axis) adviseOrigin(count int64) string {
	if a.stem == featureStem {
		return fmt.Sprintf("add 0:0 to one line if they count from 0, or %d:0 if from 1", count)
	}
	return "give the labels as a matrix of 0 and 1"
}

// refuseShift stops a file whose indices are just the model's, counted from the other origin, and warns of one that may be.
func (a axis) refuseShift(in *table.Input, known []int32) error {
	if a.used == nil {
		return nil
	}
	first, last := a.used[0], a.used[len(a.used)-1]
	knownFirst, knownLast := known[0], known[len(known)-1]
	var stray int32
	switch {
	case first == 0 && knownFirst > 0 && last < knownLast:
	case first > 0 && knownFirst == 0 && last-1 == knownLast:
		stray = last
	default:
		return nil
	}
	if slices.Contains(in.Options.Ignore, a.name(stray)) {
		return nil
	}
	spans := fmt.Sprintf("its %ss run from %d to %d and the model's from %d to %d", a.noun, first, last, knownFirst, knownLast)
	if first-knownFirst != last-knownLast || max(first, knownFirst) != 1 {
		in.Table.Warn("%s, so check that both count from 0, or both from 1", spans)
		return nil
	}
	return fmt.Errorf("%s, so one seems to count from 0 and the other from 1; write both files alike; if they are alike, use %s %s", spans, in.Options.Flag("ignore"), a.name(stray))
}

// block puts each written index's place among the indices in its stead. Nil names are made from the indices.
func (a axis) block(m sparse.CSR, indices []int32, names []string) (block, error) {
	if len(indices) == 0 {
		return block{}, fmt.Errorf("it has no %ss", a.noun)
	}
	isRun := int(indices[len(indices)-1]-indices[0]) == len(indices)-1
	for k, index := range m.Columns {
		place := int(index - indices[0])
		if !isRun {
			place, _ = slices.BinarySearch(indices, index)
		}
		m.Columns[k] = int32(place)
	}
	if names == nil {
		for _, index := range indices {
			names = append(names, a.name(index))
		}
	}
	return block{m, names}, nil
}

func (f *file) featureBlock(in *table.Input) (block, error) {
	a := newAxis(featureStem, "feature", f.features.Columns)
	if f.size != nil {
		a.declared = f.size.features
	}
	model := in.Options.Use.Predictors
	if model.Count == 0 {
		return a.block(f.features, a.whole(in.Table, f.features.Columns), nil)
	}
	if indicesIn(model.Names, featureStem) != nil {
		model.Names = slices.Concat(model.Names, in.Options.Needed) // Covariates and responses may be features too.
	}
	indices, names, err := a.lineUp(in, model)
	if err != nil {
		return block{}, err
	}
	return a.block(f.features, indices, names)
}

// expectsLists reports whether a model was fitted to sets of labels, although a few samples may have one each.
func expectsLists(model table.Fitted) bool {
	return model.Count > 1 || indicesIn(model.Names, labelStem) != nil
}

func (f *file) labelBlock(in *table.Input, hasLists bool) (block, error) {
	use := in.Options.Use
	switch {
	case f.labels == nil && !expectsLists(use.Responses):
		return block{}, errors.New("it has no labels")
	case hasLists && !use.Classes && (use.Responses.Count == 0 || expectsLists(use.Responses)):
		return f.indicators(in)
	}
	for i, line := range f.lines {
		if count := f.labelStarts[i+1] - f.labelStarts[i]; count != 1 && use.Responses.Count > 0 {
			return block{}, fmt.Errorf("line %d has %d labels, but the model was fitted to one for each sample", line, count)
		} else if count != 1 {
			return block{}, fmt.Errorf("line %d has %d labels, but a sample has one class; if it can have any number of labels, use --family binomial", line, count)
		}
	}
	if use.Binary && slices.Contains(f.labels, -1) && !slices.Contains(f.labels, 0) && !slices.Contains(in.Options.MissingCodes, "-1") {
		in.Table.Describe("-1 as 0")
		for i, label := range f.labels {
			if label == -1 {
				f.labels[i] = 0
			}
		}
	}
	if use.Amounts && use.Responses.Count == 0 && use.Part != table.ChosenXAndY && lookLikeClasses(f.labels) {
		in.Table.Warn("its labels are a few whole numbers, and are fitted as amounts; if they are classes, use --family multinomial")
	}
	name := labelStem
	if names := use.Responses.Names; len(names) == 1 {
		name = names[0]
	}
	return oneColumn(name, f.labels), nil
}

// lookLikeClasses leaves out two values, which are fitted as well one way as the other.
func lookLikeClasses(labels []float64) bool {
	if slices.ContainsFunc(labels, func(label float64) bool { return label != math.Trunc(label) }) {
		return false
	}
	distinct := scan.CountDistinct(labels)
	return distinct > 2 && 2*distinct <= len(labels)
}

// indicators returns a column of 0 and 1 for each label.
func (f *file) indicators(in *table.Input) (block, error) {
	m := sparse.CSR{Starts: []int{0}}
	for i, line := range f.lines {
		own := f.labels[f.labelStarts[i]:f.labelStarts[i+1]]
		slices.Sort(own)
		for _, label := range slices.Compact(own) {
			if label < 0 || label > mostIndex || label != math.Trunc(label) {
				return block{}, fmt.Errorf("line %d has the label %v, but %s, so each must be a whole number from 0", line, label, f.whyLists())
			}
			if f.size != nil && int64(label) >= f.size.labels {
				return block{}, fmt.Errorf("line %d has the label %d, but the first line declares %d, which count from 0", line, int64(label), f.size.labels)
			}
			m.Columns, m.Values = append(m.Columns, int32(label)), append(m.Values, 1)
		}
		m.Starts = append(m.Starts, len(m.Values))
	}
	in.Table.Describe("sets of labels")
	a := newAxis(labelStem, "label", m.Columns)
	if f.size != nil {
		a.declared = f.size.labels
	}
	switch model := in.Options.Use.Responses; {
	case model.Count > 0:
		indices, names, err := a.lineUp(in, model)
		if err != nil {
			return block{}, err
		}
		return a.block(m, indices, names)
	case f.size != nil:
		return a.block(m, a.whole(in.Table, m.Columns), nil)
	}
	return a.block(m, a.used, nil) // Labels are often ids with wide gaps.
}

// whyLists gives the evidence that the labels are sets.
func (f *file) whyLists() string {
	for i, line := range f.lines {
		if count := f.labelStarts[i+1] - f.labelStarts[i]; count != 1 {
			return fmt.Sprintf("the labels are sets (line %d has %d)", line, count)
		}
	}
	return "the labels are sets"
}
