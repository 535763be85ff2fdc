package engine

import (
	"context"
	"fmt"
	"slices"

	"github.com/nmlr-go/nmlr/internal/data"
)

// UnseenLevel is a dummy whose 1s are all in one fold. The model that is trained without that fold
// has no effect for the level, and so predicts its rows as about the average of the other levels.
type UnseenLevel struct {
	// Fold is one of CVOptions.FoldIDs or, without those, counts from 1.
	Fold int
	// Name is the column's, such as site=east.
	Name string
}

// UnseenLevels returns those that cross-validation with these options would meet, by fold.
// It looks at every covariate of 0 and 1, and at the predictors that are dummies of Categories.
func (prob *Problem) UnseenLevels(ctx context.Context, opts CVOptions) (unseen []UnseenLevel, err error) {
	if prob.opts.CovariateColumns != 0 || (prob.opts.Covariates == nil && len(prob.opts.Categories) == 0) {
		return nil, nil
	}
	ids, err := prob.foldIDs(opts)
	if err != nil {
		return nil, err
	}
	add := func(source data.Source, nameOf func(j int) string) error {
		foldOf, err := prob.soleFolds(ctx, source, ids)
		for j := range source.Cols {
			if fold, sole := foldOf[j]; sole && nameOf(j) != "" {
				if opts.FoldIDs == nil {
					fold++
				}
				unseen = append(unseen, UnseenLevel{fold, nameOf(j)})
			}
		}
		return err
	}
	if covariates := prob.prepared.Covariates(); covariates != nil {
		err = add(covariates.Source(), func(j int) string {
			if prob.opts.CovariateNames == nil {
				return fmt.Sprintf("covariate%d", j+1)
			}
			return prob.opts.CovariateNames[j]
		})
	}
	dummies := dummyNames(prob.opts.Categories, false)
	if x, _ := prob.prepared.Matrices(); err == nil && len(dummies) > 0 && len(prob.opts.XNames) == x.Cols && x.Rows == prob.n {
		err = add(x.Source, func(j int) string {
			if !dummies[prob.opts.XNames[j]] {
				return ""
			}
			return prob.opts.XNames[j]
		})
	}
	slices.SortStableFunc(unseen, func(a, b UnseenLevel) int { return a.Fold - b.Fold })
	return unseen, err
}

// soleFolds returns, for each column of 0 and 1 whose 1s of positive weight are all in one fold, that fold.
func (prob *Problem) soleFolds(ctx context.Context, source data.Source, ids []int) (map[int]int, error) {
	foldOf, ruledOut := map[int]int{}, make([]bool, source.Cols)
	err := source.EachNonzero(ctx, func(i, j int, value float64) {
		if ruledOut[j] || prob.rows().Weight(i) == 0 {
			return
		}
		if fold, seen := foldOf[j]; value != 1 || (seen && fold != ids[i]) {
			ruledOut[j] = true
			delete(foldOf, j)
		} else {
			foldOf[j] = ids[i]
		}
	})
	return foldOf, err
}
