package engine

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// Category records that a variable was coded as a column of 0 and 1 for each of its
// levels, named Name=level. The engine only carries it, for whoever codes new data.
type Category struct {
	Name   string   `json:"name"`
	Levels []string `json:"levels"`
	// Covariate says that those columns are covariates, and not predictors.
	Covariate bool `json:"covariate"`
}

func cloneCategories(categories []Category) []Category {
	clone := slices.Clone(categories)
	for i := range clone {
		clone[i].Levels = slices.Clone(clone[i].Levels)
	}
	return clone
}

// dummyNames returns those of the categories among the covariates, or among the predictors.
func dummyNames(categories []Category, covariate bool) map[string]bool {
	names := map[string]bool{}
	for _, c := range categories {
		for k := 0; c.Covariate == covariate && k < len(c.Levels); k++ {
			names[c.Name+"="+c.Levels[k]] = true
		}
	}
	return names
}

// checkCategories returns an error unless each category's levels are just those that the model has columns for.
func (m *Model) checkCategories() error {
	for _, covariate := range []bool{false, true} {
		columns := modelColumns{"predictors", m.XNames, m.fitted.XCentre}
		if covariate {
			columns = modelColumns{"covariates", m.CovariateNames, m.fitted.ZCentre}
		}
		categories := slices.DeleteFunc(slices.Clone(m.Categories), func(c Category) bool { return c.Covariate != covariate })
		if err := columns.check(categories, dummyNames(categories, covariate)); err != nil {
			return err
		}
	}
	return nil
}

// modelColumns is a model's predictors or its covariates.
type modelColumns struct {
	role  string
	names []string
	// means are 0 if there is no intercept.
	means []float64
}

func (m modelColumns) check(categories []Category, dummies map[string]bool) error {
	levels := 0
	for _, c := range categories {
		levels += len(c.Levels)
	}
	switch {
	case levels > len(dummies):
		return fmt.Errorf("its categories list a level twice among the %s", m.role)
	case m.names == nil && levels > len(m.means):
		return fmt.Errorf("its categories have %d levels, but it has %d %s", levels, len(m.means), m.role)
	case m.names == nil || len(categories) == 0:
		return nil
	}
	placeOf := map[string]int{}
	for j, name := range m.names {
		if _, repeated := placeOf[name]; repeated && dummies[name] {
			return fmt.Errorf("two of its %s are the dummy %.40q", m.role, name)
		}
		placeOf[name] = j
	}
	for _, c := range categories {
		if len(c.Levels) == 0 {
			return fmt.Errorf("its category %.40q has no levels", c.Name)
		}
		share := 0.0
		for _, level := range c.Levels {
			j, found := placeOf[c.Name+"="+level]
			if !found {
				return fmt.Errorf("it lists the level %.40q of %.40q, but none of its %s is that level's dummy", level, c.Name, m.role)
			}
			share += m.means[j]
		}
		// A measurement may be named like a dummy. It is told apart where the listed dummies' means add up to 1 without it.
		const rounding = 1e-9
		for j, name := range m.names {
			if strings.HasPrefix(name, c.Name+"=") && !dummies[name] && (math.Abs(share-1) > rounding || m.means[j] == 0) {
				return fmt.Errorf("it has the dummy %.40q among its %s, but does not list that level of %.40q", name, m.role, c.Name)
			}
		}
	}
	return nil
}
