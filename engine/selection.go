package engine

import (
	"errors"
	"fmt"
	"slices"

	"github.com/nmlr-go/nmlr/internal/solve/selection"
	"github.com/nmlr-go/nmlr/linalg"
)

// Selection is the predictors that a Selector kept. Every other row of B is 0.
//
// The Result beside it has MethodReducedRank, RouteWorkingSet and ProofNone, and neither λ nor λmax. Its Objective includes γ Σⱼ‖Bⱼ‖, unless Relaxed.
type Selection struct {
	// Sparsity is the γ that made the selection, and SparsityMax the least that selects nothing.
	Sparsity, SparsityMax float64
	// Selected has columns of X, from 0, ascending. Norms has the norm of each one's row of B, on the scale of the problem solved.
	Selected []int
	Norms    []float64
	// Relaxed says that B was then refitted on those predictors without γ.
	Relaxed bool
	// Convex says that the rank was no constraint, so that Result.Gap is a true duality gap, of the solve that selected. Otherwise the
	// fit is a stationary point, with no proof that it is the best one, and Result.Gap is 0 and means nothing.
	Convex bool
}

// takeSelection completes a point whose solver selects predictors, and leaves any other as it is.
func (pt *Point) takeSelection() {
	sol, selects := pt.solution.(interface{ Selection() selection.Result })
	if !selects {
		return
	}
	found := sol.Selection()
	pt.Selection = (&Selection{
		Sparsity: found.Sparsity, SparsityMax: found.SparsityMax, Selected: found.Selected, Norms: found.Norms, Relaxed: pt.penalty.Relax, Convex: found.Convex,
	}).clone()
}

func (s *Selection) clone() *Selection {
	if s == nil {
		return nil
	}
	clone := *s
	clone.Selected, clone.Norms = append([]int{}, s.Selected...), append([]float64{}, s.Norms...)
	return &clone
}

// dummyGroups returns the columns of each category among the predictors.
func dummyGroups(names []string, categories []Category) (groups [][]int, err error) {
	dummies, placeOf := dummyNames(categories, false), map[string]int{}
	for j, name := range names {
		if dummies[name] {
			placeOf[name] = j
		}
	}
	for _, c := range categories {
		if c.Covariate || len(c.Levels) == 0 {
			continue
		}
		var group []int
		for _, level := range c.Levels {
			j, found := placeOf[c.Name+"="+level]
			if !found {
				return nil, fmt.Errorf("%w: a category's dummies are selected together, but XNames has no %.80q", ErrArgument, c.Name+"="+level)
			}
			group = append(group, j)
		}
		groups = append(groups, group)
	}
	return groups, nil
}

// Narrowed returns a model of the selected predictors alone, in their order, which predicts the same from only those
// columns. Its MatchColumns finds them by name. If none or all were selected, or there was no selection, it returns m.
func (m *Model) Narrowed() *Model {
	p, _ := m.Dims()
	if m.Selection == nil || len(m.Selection.Selected) == 0 || len(m.Selection.Selected) == p {
		return m
	}
	kept, categories := m.neededColumns()
	narrow := *m
	narrow.XNames, narrow.Categories, narrow.Selection = nil, categories, m.Selection.clone()
	narrow.fitted.Left, narrow.fitted.XCentre = linalg.NewMatrix(len(kept), m.fitted.Left.Cols), make([]float64, len(kept))
	narrow.fitted.Fills = nil
	for i, j := range kept {
		if m.fitted.Fills != nil {
			narrow.fitted.Fills = append(narrow.fitted.Fills, m.fitted.Fills[j])
		}
		if narrow.fitted.XCentre[i] = m.fitted.XCentre[j]; m.fitted.Left.Cols > 0 {
			copy(narrow.fitted.Left.Row(i), m.fitted.Left.Row(j))
		}
		if m.XNames != nil {
			narrow.XNames = append(narrow.XNames, m.XNames[j])
		}
	}
	for i, j := range m.Selection.Selected {
		narrow.Selection.Selected[i], _ = slices.BinarySearch(kept, j)
	}
	return &narrow
}

// neededColumns returns the selected columns, with every dummy of a category that has one among them, and the categories that are left.
func (m *Model) neededColumns() (columns []int, categories []Category) {
	columns = slices.Clone(m.Selection.Selected)
	isSelected := func(j int) bool {
		_, found := slices.BinarySearch(m.Selection.Selected, j)
		return found
	}
	for _, c := range cloneCategories(m.Categories) {
		groups, _ := dummyGroups(m.XNames, []Category{c}) // It has one group, or none for a covariate.
		if dummies := slices.Concat(groups...); c.Covariate || slices.ContainsFunc(dummies, isSelected) {
			columns, categories = append(columns, dummies...), append(categories, c)
		}
	}
	slices.Sort(columns)
	return slices.Compact(columns), categories
}

// checkSelection returns an error unless the selection covers B, so that Narrowed predicts as the model does.
func (m *Model) checkSelection() error {
	if m.Selection == nil {
		return nil
	}
	rest, left := m.Selection.Selected, m.fitted.Left
	if len(m.Selection.Norms) != len(rest) {
		return fmt.Errorf("it has %d norms for %d selected predictors", len(m.Selection.Norms), len(rest))
	}
	for j := range left.Rows {
		switch {
		case len(rest) > 0 && rest[0] == j:
			rest = rest[1:]
		case left.Cols > 0 && slices.ContainsFunc(left.Row(j), func(entry float64) bool { return entry != 0 }):
			return fmt.Errorf("its predictor %d (counting from 0) has coefficients, but is not among those selected", j)
		}
	}
	if len(rest) > 0 {
		return errors.New("its selected predictors are not columns of X in ascending order")
	}
	return nil
}
