package engine

import (
	"context"
	"fmt"
	"slices"

	"github.com/nmlr-go/nmlr/internal/data"
)

// UnseenLevel is a dummy with 1s among a fold's held-out rows, and none among its training rows. That fold's
// model has no effect for the level, and so predicts its rows as about the average of the other levels.
type UnseenLevel struct {
	// Fold is the first such fold. It is one of CVOptions.FoldIDs or, without those, counts from 1.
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
	splits, err := prob.splits(opts)
	if err != nil {
		return nil, err
	}
	add := func(source data.Source, nameOf func(j int) string) error {
		onesOf, err := rowsOfOnes(ctx, source, splits, func(j int) bool { return nameOf(j) != "" })
		for j, ones := range onesOf {
			for i, split := range splits.List {
				if slices.ContainsFunc(ones, split.Training) {
					continue
				}
				if k := slices.IndexFunc(ones, split.HeldOut); k >= 0 {
					if unseen = append(unseen, UnseenLevel{i + 1, nameOf(j)}); opts.FoldIDs != nil {
						unseen[len(unseen)-1].Fold = opts.FoldIDs[ones[k]]
					}
					break
				}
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

// rowsOfOnes returns, for each wanted column of 0 and 1, its 1s in the rows of positive weight. Other columns have none.
func rowsOfOnes(ctx context.Context, source data.Source, rows data.Splits, isWanted func(j int) bool) ([][]int, error) {
	onesOf, ruledOut := make([][]int, source.Cols), make([]bool, source.Cols)
	for j := range ruledOut {
		ruledOut[j] = !isWanted(j)
	}
	err := source.EachNonzero(ctx, func(i, j int, value float64) {
		switch {
		case ruledOut[j] || rows.Weight(i) == 0:
		case value != 1:
			ruledOut[j], onesOf[j] = true, nil
		default:
			onesOf[j] = append(onesOf[j], i)
		}
	})
	return onesOf, err
}
