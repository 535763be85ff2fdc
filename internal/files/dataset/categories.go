package dataset

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/alike"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/sparse"
)

// This file decides which predictors and covariates are categories, expands them, and gathers
// the covariates into one matrix. See "Categories" and "Covariates" in docs/input.md.

// A dummy needs a name, so where a file has none the variables are numbered after these stems.
const predictorStem, covariateStem = "column", "covariate"

// findCategories marks the columns that were called categorical, and the covariates that hold words.
func (s *Set) findCategories(ctx context.Context) (err error) {
	x, ofX := s.parts[0], s.request.Categorical
	s.listedX = new(*x)
	if i := slices.Index(s.roles, roleCovariates); i >= 0 {
		s.listedCovariates = new(*s.parts[i])
		if ofX, err = s.findCategoriesInFile(ctx, s.parts[i]); err != nil {
			return err
		}
	}
	if s.categorical, err = s.findColumnsOfX(ofX); err != nil {
		return fmt.Errorf("--categorical: %w", err)
	}
	x.MarkCategories(s.categorical)
	x.MarkCategories(slices.DeleteFunc(x.DeclaredCategories(), func(j int) bool { return slices.Contains(s.responses, j) }))
	return x.MarkWords(ctx, s.covariates)
}

// findCategoriesInFile marks those of the covariates' file, and returns the items of Categorical that are left for X's.
func (s *Set) findCategoriesInFile(ctx context.Context, z *table.Table) (ofX []string, err error) {
	items := slices.Clone(s.request.CategoricalCovariates)
	for _, item := range s.request.Categorical {
		inZ := z.HasNamed(item)
		if inZ && !slices.Contains(items, item) {
			items = append(items, item)
		}
		if hint := alike.NearMatch(item, z.Columns); !inZ && hint != "" {
			if _, _, err := s.parts[0].FindColumns([]string{item}); err != nil && alike.NearMatch(item, s.parts[0].Columns) == "" {
				return nil, fmt.Errorf("--categorical: neither %s nor %s has a column %.40q%s", s.parts[0].Name, z.Name, item, hint)
			}
		}
		if !inZ || s.parts[0].HasNamed(item) {
			ofX = append(ofX, item)
		}
	}
	places, warning, err := z.FindColumns(items)
	if err != nil {
		return nil, err
	}
	s.note(warning)
	z.MarkCategories(slices.Concat(places, z.DeclaredCategories()))
	if err := z.MarkWords(ctx, table.Indices(0, z.NumColumns())); err != nil {
		return nil, err
	}
	if x := s.parts[0]; z.Rows == nil && x.Rows != nil && z.IsCategory(0) && !slices.Contains(places, 0) {
		if names, _ := z.FirstColumnAsNames(z.NumRows()); !distinct(names) && matchSpellings(names, x.Rows).sharesMost(x.NumRows()) {
			asIDs, _ := z.FirstColumnFlags()
			return nil, fmt.Errorf("%s: %s repeats, as a category does, and holds the row names of %s; if it is ids, use %s; if it is a covariate, name it in --categorical",
				z.Name, z.VariableName(0), x.Name, asIDs)
		}
	}
	return ofX, nil
}

// makeDummies expands the categories, and gathers the covariates.
func (s *Set) makeDummies(ctx context.Context) (err error) {
	if x := s.parts[0]; len(x.CategoryColumns()) > 0 {
		if s.parts[0], err = s.expand(ctx, x, variablesOf(x, predictorStem, 0), false); err != nil {
			return err
		}
	}
	var expanded []*table.Table
	count := 0
	for i, t := range s.parts {
		if s.roles[i] != roleCovariates {
			continue
		}
		variables := variablesOf(t, covariateStem, count)
		if t, err = s.expand(ctx, t, variables, true); err != nil {
			return err
		}
		count += len(variables)
		expanded, s.CovariateNames = append(expanded, t), append(s.CovariateNames, t.Columns...)
	}
	if name := matchExactly(s.CovariateNames, s.CovariateNames).repeated; name != "" {
		return fmt.Errorf("two covariates are named %.40s, so predict could not tell them apart", name)
	}
	s.Covariates, err = sideBySide(ctx, expanded, nil)
	return err
}

// variablesOf names a table's columns, by their numbers after `before` if it has no names.
func variablesOf(t *table.Table, stem string, before int) []table.Variable {
	variables := make([]table.Variable, t.NumColumns())
	for j := range variables {
		if t.Columns != nil {
			variables[j].Name = t.Columns[j]
		} else {
			variables[j].Name = stem + strconv.Itoa(before+j+1)
		}
	}
	return variables
}

// expand finds the levels of a table's categories, and adds them to the set's.
func (s *Set) expand(ctx context.Context, t *table.Table, variables []table.Variable, covariate bool) (*table.Table, error) {
	expanded, err := t.WithDummies(ctx, variables)
	if err != nil {
		return nil, err
	}
	uses := map[string]int{}
	for _, name := range expanded.Columns {
		uses[name]++
	}
	for _, v := range variables {
		uses[v.Name]++
	}
	for _, j := range t.CategoryColumns() {
		v, rows := variables[j], t.NumRows()
		if uses[v.Name] > 1 || slices.ContainsFunc(v.ColumnNames(), func(name string) bool { return uses[name] > 1 }) {
			return nil, fmt.Errorf("%s: the category %.40q, or one of its dummies, has the name of another column; rename one", t.Name, v.Name)
		}
		switch {
		case covariate && len(v.Levels) == rows:
			return nil, fmt.Errorf("%s: each sample has its own level of %s, which would leave nothing to fit; if those are ids, use %s, and otherwise %s",
				t.Name, t.VariableName(j), t.Flag("id"), t.Flag("ignore"))
		case 2*len(v.Levels) > rows:
			s.warn("%s: the category %s has %s in %s, so most of them are fitted to one or two",
				t.Name, t.VariableName(j), words.Count(len(v.Levels), "level"), words.Count(rows, "sample"))
		}
		s.warnOfAlikeLevels(t, j, v.Levels)
		s.Categories = append(s.Categories, engine.Category{Name: v.Name, Levels: v.Levels, Covariate: covariate})
	}
	return expanded, nil
}

// sideBySide copies expanded tables of one height into a matrix, which is sparse if most of it is 0, as
// dummies are. Places, if set, has each column's place in the matrix. It returns nil for no tables.
func sideBySide(ctx context.Context, tables []*table.Table, places []int) (mat.Matrix, error) {
	if len(tables) == 0 {
		return nil, nil
	}
	var err error
	rows, width, nonzeros := tables[0].NumRows(), 0, 0
	each := func(entry func(i, j int, value float64)) {
		width = 0
		for _, t := range tables {
			if err != nil {
				return
			}
			err = t.EachExpandedEntry(ctx, func(i, j int, value float64) {
				if j += width; places != nil {
					j = places[j]
				}
				entry(i, j, value)
			})
			width += len(t.Columns)
		}
	}
	if each(func(int, int, float64) { nonzeros++ }); err != nil {
		return nil, err
	}
	if 2*float64(nonzeros) >= float64(rows)*float64(width) {
		whole := mat.NewDense(rows, width, nil)
		each(whole.Set)
		return whole, err
	}
	whole, buildErr := sparse.FromEntries(rows, width, each)
	if err != nil {
		return nil, err
	}
	return whole, buildErr
}
