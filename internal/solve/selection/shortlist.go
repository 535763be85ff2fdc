package selection

import (
	"context"
	"slices"
)

// searchShortlist is search, for an X so wide that passes over it would take most of the time. It searches among
// a few thousand likely predictors, checks the result on all of them, and adds the nearest to the list until none is left out.
func (s *Solver) searchShortlist(ctx context.Context, pen penalty, count int, tol float64) (*point, error) {
	const perSelected, least, leastSaving, mostRounds, copies = 25, 1250, 16, 8, 2
	x := s.x.Matrix()
	if pen.rank == 0 || s.x.IsSparse() || count > (x.Cols/leastSaving-least)/perSelected {
		return s.search(ctx, pen, count, tol)
	}
	var listed []int
	entry, iterations := s.entryAtZero(), 0
	for range mostRounds {
		listed = append(listed, highest(entry, least+perSelected*count)...)
		slices.Sort(listed)
		listed = slices.Compact(listed)
		columns := slices.Sorted(slices.Values(s.predictors.columns(listed)))
		bytes := 8 * float64(x.Rows) * float64(len(columns))
		if len(listed) == 0 || bytes > 8*2*bandEntries || !s.memory.Holds(copies*bytes) {
			break
		}
		short, err := s.onColumns(ctx, columns)
		if err != nil {
			return nil, err
		}
		short.memory = s.memory.Less(bytes)
		found, err := short.search(ctx, pen, count, tol)
		if err != nil {
			return nil, err
		}
		if len(found.ids) == 0 {
			break
		}
		for i, place := range found.ids {
			found.ids[i] = columns[place]
		}
		checked, err := s.round(ctx, found.penalty, found.fit, found.ids, margin*tol, tol, s.settings.MaxIter, entry)
		if err != nil {
			return nil, err
		}
		iterations += found.iterations + checked.iterations
		if checked.keepNearest(); checked.gap <= tol && !slices.ContainsFunc(checked.nearest[:checked.countAbove(checked.sparsity)], func(id int) bool {
			_, isListed := slices.BinarySearch(listed, id)
			return !isListed
		}) {
			checked.iterations = iterations
			return checked, nil
		}
	}
	return s.search(ctx, pen, count, tol)
}

// onColumns returns the solver of the same problem on some whole predictors' columns, which ascend.
func (s *Solver) onColumns(ctx context.Context, columns []int) (*Solver, error) {
	picked, err := s.x.Matrix().PickColumns(ctx, columns)
	if err != nil {
		return nil, err
	}
	short := &Solver{
		prepared: s.prepared, predictors: predictors{}, settings: s.settings, backend: s.backend, mostGram: s.mostGram,
		y: s.y, squaresY: s.squaresY, sparsityMax: s.sparsityMax,
	}
	for place, j := range columns {
		short.totals = append(short.totals, s.totals[j])
		for _, member := range s.predictors[j] {
			own, _ := slices.BinarySearch(columns, member)
			short.predictors[place] = append(short.predictors[place], own)
		}
	}
	short.x, err = picked.NewOperator(ctx, s.backend)
	return short, err
}
