package dataset

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file reads the Y of a multinomial model: one column of classes, which becomes indicator
// columns, or those columns themselves. See "Reading" in docs/classes.md.

func (r Request) hasClasses() bool { return r.Family == engine.FamilyMultinomial }

// hasMeasuredY reports whether Y holds amounts, and not classes or labels.
func (r Request) hasMeasuredY() bool { return !r.hasClasses() && r.Family != engine.FamilyBinomial }

// expectingClasses tells the readers that Y may be words, and that the spelling of its numbers matters.
func (r Request) expectingClasses() Request {
	if !r.hasClasses() {
		return r
	}
	r.Y.HoldsGroups, r.Y.WordsAreLevels = true, true
	r.Y.Categories = slices.Concat(r.Y.Categories, []string{"@1", "@2"}) // The first may turn out to be ids.
	if len(r.Responses) == 1 {
		r.X.Variables, r.X.Categories = slices.Concat(r.X.Variables, r.Responses), slices.Concat(r.X.Categories, r.Responses)
		// Otherwise words in the first column would be row names, and the position would count from the next.
		r.X.WordsAreLevels = r.Responses[0] == "1" || r.Responses[0] == "@1"
	}
	return r
}

// markClasses lets the one column of classes hold words, once the ids are known.
func (s *Set) markClasses(ctx context.Context) error {
	i := slices.Index(s.roles, roleY)
	if !s.request.hasClasses() {
		if i >= 0 && s.parts[i].NumColumns() == 1 {
			s.parts[i].AsResponses() // Nobody should be advised to leave out the only one.
		}
		return nil
	}
	if len(s.responses) == 1 {
		s.parts[0].MarkCategories(s.responses)
	}
	if i < 0 {
		return nil
	}
	y := s.parts[i].WithoutNamingColumn()
	if s.parts[i] = y; y.NumColumns() == 1 {
		y.MarkCategories([]int{0})
		return refuseClassAsHeader(ctx, y)
	}
	worded, err := y.WordColumns(ctx)
	if len(worded) > 0 {
		return fmt.Errorf("%s has %d columns, and words in %s, but the classes must be one column; name its ids with %s, and leave others out with %s",
			y.Name, y.NumColumns(), y.VariableName(worded[0]), y.Flag("id"), y.Flag("ignore"))
	}
	return err
}

// refuseClassAsHeader catches a first class that does not come again until after the lines from which the header was guessed.
func refuseClassAsHeader(ctx context.Context, y *table.Table) error {
	if !y.HeaderIsGuessed() || y.Columns[0] == "" {
		return nil
	}
	if _, isNumber := table.LevelAsNumber(y.Columns[0]); isNumber {
		return nil // pandas calls a column 0, and other evidence has made that a header.
	}
	labels, err := y.Labels([]int{0}, y.NumRows())
	if err != nil {
		return err
	}
	if i := slices.Index(labels[0], y.Columns[0]); i >= 0 {
		return fmt.Errorf("%s: this class is also on the first line, which looks like a header; if there is no header, use %s no; if there is, use %[2]s yes", y.Place(i, 0), y.Flag("header"))
	}
	return ctx.Err()
}

// encodeClasses makes indicators of the column of classes.
func (s *Set) encodeClasses(ctx context.Context) error {
	y := s.parts[1]
	if !s.request.hasClasses() || y.NumColumns() > 1 {
		return nil
	}
	indicators, err := y.Indicators(ctx, nil)
	if err != nil {
		return err
	}
	s.parts[1] = indicators
	classes, rows := indicators.Columns, y.NumRows()
	switch {
	case len(classes) == 1:
		return fmt.Errorf("%s: every sample has the class %.40q, so there is nothing to tell apart", y.Name, classes[0])
	case looksContinuous(classes, rows):
		return fmt.Errorf("%s: %s has %d different numbers in %s, so it looks like a measurement, and not like classes; to fit it as one, leave out --family; if they are classes, put a letter before each",
			y.Name, y.VariableName(0), len(classes), words.Count(rows, "sample"))
	case len(classes) == rows && rows > fewClasses:
		return fmt.Errorf("%s: each sample has its own class in %s, so those look like ids; give the column of classes", y.Name, y.VariableName(0))
	case 2*len(classes) > rows:
		s.warn("%s: there are %d classes in %s, so most of them are fitted to one or two", y.Name, len(classes), words.Count(rows, "sample"))
	}
	if pairs := alikeLevels(classes); pairs != "" {
		s.warn("%s: %s are fitted as different classes; if they are the same, spell them alike", y.Name, pairs)
	}
	s.warnOfStrayClass(y, classes)
	return nil
}

// fewClasses are few enough to have been named by hand, whatever they look like.
const fewClasses = 20

// looksContinuous reports whether distinct values are all numbers, and too many to be the names of classes.
func looksContinuous(values []string, rows int) bool {
	fractional := false
	for _, name := range values {
		value, isNumber := table.LevelAsNumber(name)
		if !isNumber {
			return false
		}
		fractional = fractional || value != math.Trunc(value)
	}
	many, mostlyDistinct := len(values) > fewClasses, 2*len(values) > rows
	return (many && mostlyDistinct) || (fractional && (many || mostlyDistinct))
}

// warnOfStrayClass names a class that is more likely a header, or a code for a missing value.
func (s *Set) warnOfStrayClass(y *table.Table, classes []string) {
	// Classes that count up reach 99 or 999 in earnest.
	for _, name := range classes {
		if value, isNumber := table.LevelAsNumber(name); isNumber && isCustomaryCode(value) && (value < 0 || value > float64(2*len(classes))) {
			s.warn("%s: %s is fitted as a class; if it stands for a missing one, use %s %[2]s --drop-missing", y.Name, name, y.Flag("missing-code"))
		}
	}
	isNumber := func(name string) bool { _, is := table.LevelAsNumber(name); return is }
	numbers := slices.DeleteFunc(slices.Clone(classes), func(name string) bool { return !isNumber(name) })
	if others := slices.DeleteFunc(slices.Clone(classes), isNumber); len(numbers) > 0 && len(others) > 0 && min(len(numbers), len(others)) == 1 {
		s.warn("%s: the classes mix numbers (%s) and words (%s), and each is fitted as a class; if one is a header, use %s yes; if one stands for a missing class, name it in %s",
			y.Name, words.Some(numbers), words.Some(others), y.Flag("header"), y.Flag("missing-code"))
	}
}

// adviseClasses adds to the error for a word in Y, if Y has a whole column of words.
func (s *Set) adviseClasses(ctx context.Context, err error) error {
	cell, isCell := errors.AsType[table.CellError](err)
	if !isCell || !errors.Is(err, scan.ErrNotNumber) || s.request.Family == "" || s.request.hasClasses() {
		return err
	}
	var y *table.Table
	if i := slices.Index(s.roles, roleY); i >= 0 {
		y = s.parts[i].WithoutNamingColumn()
	} else if s.responses != nil {
		y = s.parts[0].SelectColumns(s.responses)
	}
	if y == nil || y.Name != cell.File {
		return err
	}
	if worded, _ := y.WordColumns(ctx); worded == nil { // The first error matters more than one in this search.
		return err
	}
	if s.request.Family == engine.FamilyBinomial {
		err = fmt.Errorf("%w; recode each label's two words as 0 and 1, or FALSE and TRUE", err)
	}
	if y.NumColumns() > 1 {
		return err
	}
	return fmt.Errorf("%w; if the responses are classes, use --family multinomial", err)
}

// matchClasses is matchResponses for one column of classes.
func (r *NewRows) matchClasses(y *table.Table) (*table.Table, error) {
	if r.Model.YNames == nil {
		return nil, errors.New("it has one column, but the model was fitted to indicator columns with no names; give such columns here too")
	}
	return y, nil
}

// encodeClasses leaves Y as the model's columns of 0 and 1.
func (r *NewRows) encodeClasses(ctx context.Context) (err error) {
	switch request := r.set.request; {
	case r.Y == nil || request.hasMeasuredY():
	case request.hasClasses() && r.Y.NumColumns() == 1:
		r.Y, err = r.Y.Indicators(ctx, r.Model.YNames)
	default:
		err = checkZeroOrOne(ctx, r.Y, request.Family, false)
	}
	return err
}
