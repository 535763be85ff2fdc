package table

import (
	"bytes"
	"slices"
	"strings"
)

// This file reads ARFF's nominal attributes of no and yes as 0 and 1, since the format has no type for truth.

// truthLevels are the two levels of an attribute that is read as 0 and 1.
type truthLevels struct {
	column  int
	no, yes []byte
}

var yesOfNo = map[string]string{"no": "yes", "n": "y", "f": "t", "absent": "present", "negative": "positive", "neg": "pos", "off": "on"}

// nominalLevels returns the levels that an attribute's type lists, or nil.
func nominalLevels(kind []byte) []cell {
	list, nominal := bytes.CutPrefix(kind, []byte("{"))
	if !nominal {
		return nil
	}
	list, _, _ = bytes.Cut(list, []byte("}"))
	levels, _ := splitARFF(nil, list)
	return levels
}

// asTruth reports whether the levels are a no and its yes, in either order.
func asTruth(levels []cell, column int) (truthLevels, bool) {
	for i := 0; len(levels) == 2 && i < 2; i++ {
		no, yes := levels[i].text, levels[1-i].text
		if want, known := yesOfNo[strings.ToLower(string(no))]; known && strings.EqualFold(want, string(yes)) {
			return truthLevels{column, bytes.Clone(no), bytes.Clone(yes)}, true
		}
	}
	return truthLevels{}, false
}

// withoutCategories leaves out the attributes that the caller takes as categories, whose levels keep their names in a model.
func (in *input) withoutCategories(truths []truthLevels, header []cell, startsWithWords bool) []truthLevels {
	if in.opts.WordsAreLevels {
		return nil
	}
	file := columnList{names: cellTexts(header), count: len(header)}
	leftOut, _, _ := file.find(slices.Concat(in.opts.ID, in.opts.Ignore)) // A bad item is reported when it is applied.
	kept := Complement(leftOut, len(header))
	// Positions do not count the row names.
	if startsWithWords && in.opts.RowNames != No && len(in.opts.ID) == 0 && len(kept) > 0 && kept[0] == 0 {
		kept = kept[1:]
	}
	variables, isCategory := columnList{names: pick(file.names, kept), count: len(kept)}, map[int]bool{}
	for _, item := range in.opts.Variables {
		places, _, _ := variables.find([]string{item})
		for _, j := range places {
			isCategory[kept[j]] = true
		}
	}
	return slices.DeleteFunc(truths, func(t truthLevels) bool { return isCategory[t.column] })
}

// respell turns a row's cell into 0 or 1, if it is one of the levels.
func (t truthLevels) respell(cells []cell) {
	switch c := &cells[t.column]; {
	case bytes.Equal(c.text, t.no):
		c.text = []byte("0")
	case bytes.Equal(c.text, t.yes):
		c.text = []byte("1")
	}
}
