package engine

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve/masked"
)

var errNeedsWholeY = fmt.Errorf("%w: Y has missing responses, and so no core", ErrArgument)

// newWithHoles gives weight 0 to each row with no response. If no other row has a hole, the problem is an ordinary one.
func newWithHoles(ctx context.Context, x, y mat.Matrix, opts Options) (*Problem, error) {
	source, observedByRow, err := countObserved(ctx, y, opts)
	if err != nil {
		return nil, err
	}
	weighted := opts.Weights != nil
	opts.Weights = withoutEmptyRows(opts.Weights, observedByRow)
	var prob *Problem
	if hasHoles(observedByRow, source.Cols) {
		prob, err = newMasked(ctx, x, source, observedByRow, opts)
	} else {
		prob, err = newComplete(ctx, x, y, opts)
	}
	if err != nil {
		return nil, err
	}
	prob.weighted = weighted
	return prob, nil
}

// countObserved counts the responses that each row has. It refuses a response that no row has.
func countObserved(ctx context.Context, y mat.Matrix, opts Options) (source data.Source, byRow []int, err error) {
	if source, err = data.NewSource("Y", y); err != nil {
		return source, nil, err
	}
	weights, err := data.NewWeights(opts.Weights, source.Rows)
	if err != nil {
		return source, nil, err
	}
	observed, err := source.CountObserved(ctx, weights)
	return source, observed.ByRow, cmp.Or(err, checkObserved(observed.ByColumn, opts.YNames))
}

// hasHoles reports whether a row has some of the q responses, but not all.
func hasHoles(observedByRow []int, q int) bool {
	return slices.ContainsFunc(observedByRow, func(count int) bool { return count > 0 && count < q })
}

func checkObserved(byColumn []int, names []string) error {
	var never []string
	for j, count := range byColumn {
		if count == 0 && len(names) == len(byColumn) {
			never = append(never, names[j])
		} else if count == 0 {
			never = append(never, fmt.Sprintf("column %d (counting from 0)", j))
		}
	}
	if never == nil {
		return nil
	}
	list := words.Some(never)
	if len(names) != len(byColumn) {
		list = strings.ReplaceAll(list, `"`, "") // In quotes, a position would pass for a name.
	}
	return fmt.Errorf("%w: no fitted row has a value for %s of Y: %s", ErrNotFinite, words.Count(len(never), "response"), list)
}

func withoutEmptyRows(weights []float64, observedByRow []int) []float64 {
	if !slices.Contains(observedByRow, 0) {
		return weights
	}
	kept := make([]float64, len(observedByRow))
	for row, count := range observedByRow {
		if count > 0 && weights == nil {
			kept[row] = 1
		} else if count > 0 {
			kept[row] = weights[row]
		}
	}
	return kept
}

func newMasked(ctx context.Context, x mat.Matrix, y data.Source, observedByRow []int, opts Options) (*Problem, error) {
	switch {
	case opts.Route == RouteSubspace:
		return nil, fmt.Errorf("%w: the subspace route cannot take missing responses", ErrArgument)
	case opts.Plain != nil:
		return nil, fmt.Errorf("%w: the paper's iteration cannot take missing responses", ErrArgument)
	}
	rows := reduce.Data{X: x, Y: y.Matrix(), Z: opts.Covariates, Weights: opts.Weights}
	prepared, numbers, err := reduce.PrepareMasked(ctx, rows, opts.spec(), opts.settings())
	if err != nil {
		return nil, err
	}
	prob, err := problemOfData(prepared, opts)
	if err != nil {
		return nil, err
	}
	prob.y, prob.observedByRow, prob.cores.Unavailable = y, observedByRow, errNeedsWholeY
	prob.nuclear, err = masked.New(prepared, numbers, prob.cores.Settings)
	return prob, err
}
