package dataset

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// This file finds a model's variables among the columns of a file. See "Predicting" in docs/command.md.

// schema is a model's predictors or its covariates as a file has them, with each category as one column.
type schema struct {
	count int
	// variables is nil if the model has no names.
	variables []table.Variable
	// order gives the place of each of the model's columns, once the variables are expanded.
	order []int
}

func schemasOf(model *engine.Model) (predictors, covariates schema) {
	predictors = newSchema(model.XNames, model.Categories, false)
	if model.XNames == nil {
		predictors.count, _ = model.Dims()
	}
	names := model.CovariateNames
	if coef := model.CovariateCoef(); names == nil && coef != nil {
		for k := range coef.RawMatrix().Rows {
			names = append(names, covariateStem+strconv.Itoa(k+1))
		}
	}
	return predictors, newSchema(names, model.Categories, true)
}

func newSchema(names []string, categories []engine.Category, covariate bool) (s schema) {
	type dummy struct{ category, level int }
	dummies := map[string]dummy{}
	for k, c := range categories {
		for level, name := range (table.Variable{Name: c.Name, Levels: c.Levels}).ColumnNames() {
			if c.Covariate == covariate {
				dummies[name] = dummy{k, level}
			}
		}
	}
	width, starts := 0, map[int]int{}
	for _, name := range names {
		d, isDummy := dummies[name]
		if !isDummy {
			s.variables, s.order = append(s.variables, table.Variable{Name: name}), append(s.order, width)
			width++
			continue
		}
		if _, seen := starts[d.category]; !seen {
			c := categories[d.category]
			s.variables, starts[d.category] = append(s.variables, table.Variable{Name: c.Name, Levels: c.Levels}), width
			width += len(c.Levels)
		}
		s.order = append(s.order, starts[d.category]+d.level)
	}
	s.count = len(s.variables)
	return s
}

func (s schema) names() (names []string) {
	for _, v := range s.variables {
		names = append(names, v.Name)
	}
	return names
}

func (s schema) categoryNames() (names []string) {
	for _, v := range s.variables {
		if v.Levels != nil {
			names = append(names, v.Name)
		}
	}
	return names
}

// categoryItems lists the columns where a file may have the categories: by name, by position, or one further on, after ids.
func (s schema) categoryItems() (items []string) {
	for k, v := range s.variables {
		if v.Levels != nil {
			items = append(items, v.Name, "@"+strconv.Itoa(k+1), "@"+strconv.Itoa(k+2))
		}
	}
	return items
}

// isNumbered reports whether the last name was made up, for a file that had none.
func (s schema) isNumbered(stem string) bool {
	return s.variables != nil && s.variables[s.count-1].Name == stem+strconv.Itoa(s.count)
}

// find returns the place of each variable among a file's names.
func (s schema) find(names []string) ([]int, error) {
	wanted := engine.Model{XNames: s.names()}
	return wanted.MatchColumns(table.RespellAs(names, wanted.XNames))
}

// column returns column j of a table, as variable k.
func (s schema) column(k int, t *table.Table, j int) *table.Table {
	t = t.SelectColumns([]int{j})
	if s.variables[k].Levels != nil {
		t.MarkCategories([]int{0})
	}
	return t
}

// match returns the predictors from x, in the model's order, with the categories marked.
func (s schema) match(x *table.Table, warn func(string)) (*table.Table, error) {
	x, err := s.choose(x, warn)
	if err == nil {
		s.markCategories(x)
	}
	return x, err
}

// markCategories takes a table of the variables, in their order.
func (s schema) markCategories(x *table.Table) {
	for j, v := range s.variables {
		if v.Levels != nil {
			x.MarkCategories([]int{j})
		}
	}
}

func (s schema) choose(x *table.Table, warn func(string)) (*table.Table, error) {
	if s.variables == nil {
		rest, warning := x.WithoutWords()
		warn(warning)
		x = rest
	}
	rows, columns := x.Dims()
	if !s.matchesByName(x) {
		if columns != s.count && rows == s.count && !x.IsSingleCell() {
			return nil, fmt.Errorf("it has %d rows and the model %[1]d predictors, so its samples seem to be %s", rows, x.AdviseTurning())
		}
		if columns != s.count {
			return nil, fmt.Errorf("it has %s, but the model has %s", words.Count(columns, "column"), words.Count(s.count, "predictor"))
		}
		if x.Columns != nil || (s.variables != nil && !s.hasMadeUpNames()) {
			warn("only one of the model and the data has column names, so columns are matched by position")
		}
		return x, nil
	}
	places, err := s.find(x.Columns)
	if err != nil {
		return nil, s.explainMismatch(x, err)
	}
	if columns > s.count {
		warn(fmt.Sprintf("ignoring %s that the model does not use", words.Count(columns-s.count, "column")))
	}
	return x.SelectColumns(places), nil
}

// hasMadeUpNames reports whether the predictors were named only so that their categories could be.
func (s schema) hasMadeUpNames() bool { return s.isNumbered(predictorStem) && s.categoryNames() != nil }

// matchesByName reports whether the predictors are looked for among x's names, and not taken by position.
func (s schema) matchesByName(x *table.Table) bool {
	if s.variables == nil || x.Columns == nil {
		return false
	}
	if !s.hasMadeUpNames() {
		return true
	}
	_, err := s.find(x.Columns)
	return err == nil
}

// explainMismatch returns err, which came of matching x's columns, unless its rows would have matched.
func (s schema) explainMismatch(x *table.Table, err error) error {
	if _, rowErr := s.find(x.Rows); rowErr == nil && !x.IsSingleCell() {
		return errors.New("its rows are named as the model's predictors, so its samples seem to be " + x.AdviseTurning())
	}
	return err
}

// matchByPosition takes the columns of the tables in turn as the covariates.
func (s schema) matchByPosition(given []*table.Table, warn func(string)) (found []*table.Table, err error) {
	total := 0
	for _, t := range given {
		for j := range min(t.NumColumns(), max(s.count-total, 0)) {
			found = append(found, s.column(total+j, t, j))
		}
		total += t.NumColumns()
	}
	if total != s.count {
		return nil, fmt.Errorf("the model has %s (%s), but they were given as %s", words.Count(s.count, "covariate"), words.Some(s.names()), words.Count(total, "column"))
	}
	if hasNames := given[len(given)-1].Columns != nil; hasNames == s.isNumbered(covariateStem) {
		warn("only one of the model and the covariates has column names, so they are matched by position")
	}
	return found, nil
}

// askFor returns the error for the covariates that were not found.
func (s schema) askFor(found []*table.Table) error {
	lacking := s.names()
	for k, t := range slices.Backward(found) {
		if t != nil {
			lacking = slices.Delete(lacking, k, k+1)
		}
	}
	return fmt.Errorf("the model needs %s that the data lacks: %s; give them as columns of --x, or with --covariates FILE or --covariate-columns",
		words.Count(len(lacking), "covariate"), words.Some(lacking))
}
