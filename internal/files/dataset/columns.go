package dataset

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// This file decides which columns are predictors, which responses and which covariates. See "Columns" in docs/input.md.

// checkOptional refuses a column that was named for X or Y, and that neither has.
func (s *Set) checkOptional(context.Context) error {
	for _, item := range s.parts[0].Lacking() {
		if len(s.parts) > 1 && slices.Contains(s.parts[1].Lacking(), item) {
			return fmt.Errorf("%.40q is neither the name of a column nor a position, in %s or in %s", item, s.parts[0].Name, s.parts[1].Name)
		}
	}
	return nil
}

// findColumns resolves the lists of columns. It comes before findIDs, so that what a position means does not depend on another file.
func (s *Set) findColumns(context.Context) (err error) {
	if s.responses, err = s.findColumnsOfX(s.request.Responses); err != nil {
		return err
	}
	if s.covariates, err = s.findColumnsOfX(s.request.CovariateColumns); err != nil {
		return err
	}
	if s.labels, err = s.findColumnsOfX(s.request.labelColumns()); err != nil {
		return err
	}
	if len(s.labels) > 1 {
		return fmt.Errorf("%s: %.40q is %d columns, but the groups must be one", s.parts[0].Name, s.request.LabelColumn, len(s.labels))
	}
	if s.predictors, err = s.findColumnsOfX(s.request.Predictors); err != nil {
		return err
	}
	return s.takeDeclaredResponses()
}

func (s *Set) findColumnsOfX(items []string) ([]int, error) {
	places, warning, err := s.parts[0].FindColumns(items)
	s.note(warning)
	return places, err
}

// shiftColumns renumbers the chosen columns after X's first has been taken for ids.
func (s *Set) shiftColumns() {
	for _, places := range [][]int{s.responses, s.predictors, s.covariates, s.categorical, s.labels} {
		for k := range places {
			places[k]--
		}
	}
}

func (s *Set) chooseColumns(context.Context) error {
	x := s.parts[0]
	predictors, err := s.choosePredictors()
	if err != nil {
		return err
	}
	if predictors != nil {
		s.parts[0] = x.SelectColumns(predictors)
	}
	if s.responses != nil {
		s.parts, s.roles = slices.Insert(s.parts, 1, x.SelectColumns(s.responses).AsResponses()), slices.Insert(s.roles, 1, roleY)
	}
	if s.covariates != nil {
		s.parts, s.roles = slices.Insert(s.parts, 2, x.SelectColumns(s.covariates)), slices.Insert(s.roles, 2, roleCovariates)
	}
	if s.labels != nil {
		role, _ := s.foldRole()
		labels := x.SelectColumns(s.labels)
		labels.MarkCategories([]int{0}) // So that it may hold words.
		s.parts, s.roles = append(s.parts, labels), append(s.roles, role)
	}
	for i, t := range s.parts {
		pickedFromX := (i == 1 && s.responses != nil) || (i == 2 && s.covariates != nil) || (i == len(s.parts)-1 && s.labels != nil)
		// Columns that were asked for by name must be numbers or categories.
		askedFor := pickedFromX || (i == 0 && s.predictors != nil)
		if !askedFor && !isVector(s.roles[i]) {
			rest, warning := t.WithoutWords()
			s.note(warning)
			t, s.parts[i] = rest, rest
		}
		s.Inputs = append(s.Inputs, Input{Role: s.roles[i], File: t.Name, Rows: t.NumRows(), Columns: t.NumColumns(), Form: t.Form()})
		if pickedFromX && t.Columns != nil {
			s.Inputs[i].Form = "columns " + words.Some(t.Columns)
		}
	}
	return nil
}

// choosePredictors returns their places in the first file, or nil for all of it. It refuses a column with two uses.
func (s *Set) choosePredictors() ([]int, error) {
	x, predictors := s.parts[0], s.predictors
	if j := firstShared(s.covariates, slices.Concat(s.responses, predictors)); j != absent {
		return nil, fmt.Errorf("%s: %s cannot be a covariate, and a predictor or response too", x.Name, x.VariableName(j))
	}
	taken := slices.Concat(s.responses, s.covariates, x.DeclaredResponses())
	if firstShared(s.labels, s.categorical) == absent { // Groups that were called categorical are meant for the model too.
		taken = append(taken, s.labels...)
	}
	if predictors == nil && len(taken) == 0 {
		return nil, nil
	}
	if predictors == nil {
		predictors = table.Complement(taken, x.NumColumns())
	}
	if len(predictors) == 0 || firstShared(s.responses, predictors) != absent {
		return nil, fmt.Errorf("%s: there must be predictors, and none of them a response", x.Name)
	}
	if j := firstShared(s.categorical, table.Complement(slices.Concat(predictors, s.covariates), x.NumColumns())); j != absent {
		return nil, fmt.Errorf("%s: --categorical has %s, which is neither a predictor nor a covariate", x.Name, x.VariableName(j))
	}
	return predictors, nil
}

// firstShared returns the first place of a that is also in b, or absent.
func firstShared(a, b []int) int {
	b = slices.Sorted(slices.Values(b))
	for _, place := range a {
		if _, found := slices.BinarySearch(b, place); found {
			return place
		}
	}
	return absent
}

// checkFeatureTypes warns of types that are mixed, and refuses a choice of types that chooses nothing.
func (s *Set) checkFeatureTypes(context.Context) error {
	r := s.request
	asked := len(r.X.FeatureTypes)+len(r.Y.FeatureTypes)+len(r.Covariates.FeatureTypes) > 0
	if asked && !slices.ContainsFunc(s.parts, (*table.Table).HasFeatureTypes) {
		return errors.New("no file gives its features' types, as the third column of a 10x features.tsv does; leave out --feature-type")
	}
	for _, t := range s.parts[:2] {
		s.note(t.MixedFeatureTypes())
	}
	return nil
}
