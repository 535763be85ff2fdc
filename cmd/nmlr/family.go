package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/cli"
)

// This file has --family: what it rules out, and what it warns of. See docs/classes.md.

const familyFlag = "family"

const familyHelp = `For labels (columns of 0 and 1) use --family binomial, and for one column of classes
--family multinomial. The loss is then logistic, and the rank is proved only from above.`

func (f *inputFlags) addFamily(cmd *cobra.Command) {
	cmd.Flags().StringVar((*string)(&f.family), familyFlag, string(engine.FamilyGaussian), "what Y holds: gaussian (numbers), binomial (0/1 labels) or multinomial (one column of classes)")
}

func isLogistic(family engine.Family) bool {
	return family == engine.FamilyBinomial || family == engine.FamilyMultinomial
}

// checkFamily refuses the flags that exist only for squared error.
func (f *problemFlags) checkFamily(cmd *cobra.Command) error {
	if !isLogistic(f.family) {
		if cmd.Flags().Changed(familyFlag) && f.family != engine.FamilyGaussian {
			return cli.Usagef("--family must be gaussian, binomial or multinomial, not %q", f.family)
		}
		return nil
	}
	selects := slices.IndexFunc(selectFlagNames, cmd.Flags().Changed)
	switch {
	case f.isReducedRank():
		return cli.Usagef("--method rrr is only for squared error, and not for --family %s; use --method nuclear, with --rank for a fit of one rank", f.family)
	case selects >= 0:
		return cli.Usagef("--%s selects predictors, which is only for squared error, and not for --family %s", selectFlagNames[selects], f.family)
	case f.opts.StandardizeResponses:
		return cli.Usagef("classes and labels have no units, so --family %s takes no --standardize-responses", f.family)
	case f.opts.Route != engine.RouteAuto:
		return cli.Usagef("--family %s has one way to solve, so it takes no --route", f.family)
	case f.opts.Proof != engine.ProofAuto:
		return cli.Usagef("--family %s has one way to bound the rank, so it takes no --proof", f.family)
	case f.allowMissing && f.family == engine.FamilyMultinomial:
		return cli.Usagef("a row with no class has nothing to fit; leave such rows out, with --drop-missing in place of --allow-missing")
	}
	return nil
}

var errNoPenalty = cli.Usagef("a logistic fit at λ = 0 has no finite solution wherever X separates the classes; give a λ above 0, or a --ridge")

func refuseFamily(what, advice string) error {
	return cli.Usagef("%s only for squared error, so there is no --family here; %s", what, advice)
}

// labelNames returns the names of Y's columns, or numbers them if it has none.
func labelNames(names []string, q int) []string {
	for j := len(names); j < q; j++ {
		names = append(names, "column"+strconv.Itoa(j+1))
	}
	return names
}

// labelNoun is what messages call a column of Y.
func labelNoun(family engine.Family) string {
	if family == engine.FamilyMultinomial {
		return "class"
	}
	return "label"
}

func countLabels(count int, family engine.Family) string {
	if family == engine.FamilyMultinomial && count != 1 {
		return fmt.Sprintf("%d classes", count)
	}
	return words.Count(count, labelNoun(family))
}

// listLabels counts some of Y's columns, and names the first few.
func (j *job) listLabels(columns []int) string {
	all := labelNames(j.flags.opts.YNames, j.data.Y.NumColumns())
	var names []string
	for _, column := range columns {
		names = append(names, all[column])
	}
	return fmt.Sprintf("%s (%s)", countLabels(len(names), j.flags.family), words.Some(names))
}

func (j *job) warnOfConstantLabels() {
	switch constant := j.problem.ConstantLabels(); {
	case constant == nil:
	case j.flags.family == engine.FamilyMultinomial:
		j.warn(fmt.Sprintf("no fitted row has %s, so the model will never predict that", j.listLabels(constant)))
	default:
		j.warn(fmt.Sprintf("the fitted rows never have, or always have, %s, so the model predicts that whatever X is", j.listLabels(constant)))
	}
}

func (j *job) warnOfLabelsUnseenInFolds(opts engine.CVOptions) error {
	unseen, err := j.problem.LabelsUnseenInFolds(j.cmd.Context(), opts)
	if len(unseen) == 0 {
		return err
	}
	cause, advice := "some fold trains on no row of", "merge or leave out rare classes"
	if j.flags.family == engine.FamilyBinomial {
		cause, advice = "some fold's training rows never have, or always have,", "leave out rare labels"
	}
	if opts.Split != engine.SplitRandom || opts.Groups != nil || opts.FoldIDs != nil || opts.Splits != nil {
		advice = "use folds that do not follow Y, or " + advice
	}
	j.warn(fmt.Sprintf("%s %s, which inflates the held-out error at every λ, and the deviance's standard error; %s", cause, j.listLabels(unseen), advice))
	return err
}

var errNotLogistic = errors.New("the model is of numbers, and not of classes or labels")
