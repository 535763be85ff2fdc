package main

import (
	"fmt"
	"strconv"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/words"
)

// This file has what the command says about the dummies of categories.

// warnOfUnseenLevels says which folds hold out every row of a level.
func (j *job) warnOfUnseenLevels(opts engine.CVOptions) error {
	unseen, err := j.posed().UnseenLevels(j.cmd.Context(), opts)
	if len(unseen) == 0 {
		return err
	}
	var places []string
	for _, level := range unseen {
		fold := strconv.Itoa(level.Fold)
		if opts.FoldIDs != nil && j.data.FoldWords != nil {
			fold = fmt.Sprintf("%.40q", j.data.FoldWords[level.Fold-1])
		}
		places = append(places, fmt.Sprintf("%.80q (fold %s)", level.Name, fold))
	}
	cause, advice := "one fold holds out every row", "give --fold-ids that spread each level over several folds, or merge rare levels"
	if opts.Split != engine.SplitRandom || opts.Groups != nil || opts.Splits != nil {
		cause, advice = "a fold holds out some rows and trains on none", "merge rare levels, or leave that category out"
	}
	j.warn(fmt.Sprintf("for %s, %s, so the training rows cannot estimate its effect, and the held-out errors count that: %s; unless new levels are what you mean to predict, %s",
		words.Count(len(unseen), "level"), cause, leading(places, ", "), advice))
	return err
}

// redundantDummies counts the directions that X lacks only because each category has a dummy for every level.
// They add up to the intercept or, without one, to the dummies of any other category.
func (j *job) redundantDummies() int {
	opts := j.flags.opts
	redundant, hasConstant := 0, !opts.NoIntercept
	for _, c := range opts.Categories {
		hasConstant = hasConstant || c.Covariate
	}
	for _, c := range opts.Categories {
		// Centring leaves nothing of a single level, so it has no direction to lose.
		if !c.Covariate && hasConstant && (len(c.Levels) > 1 || opts.NoIntercept) {
			redundant++
		}
		hasConstant = hasConstant || !c.Covariate
	}
	// Where the predictors outnumber the rows, those directions were never counted.
	n, p, _ := j.posed().Dims()
	return max(redundant-max(p-n, 0), 0)
}
