package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// This file groups a command's flags by topic, in its help.

// helpWidth is the column at which a flag's description wraps.
const helpWidth = 110

// A topic is a heading, and the flags under it in order. A command shows those that it has.
type topic struct{ heading, flags string }

// otherTopic heads the flags that no topic lists, so that none is lost.
const otherTopic = "Other flags"

// topicsOf returns a command's topics. A flag belongs to the first that lists it.
func topicsOf(command string) []topic {
	topics := []topic{
		{"The data", "model x y data responses predictors covariates covariate-columns categorical covariates-categorical weights"},
		{"Missing values", "drop-missing allow-missing impute missing-code"},
	}
	switch command {
	case "test": // Its --seed and --max-rank are not those of cv.
		topics = append(topics, topic{"The test", "method permutations seed blocks level all-axes max-rank terms"})
	case "rules":
		topics = append(topics, topic{"The bounds", "anchor-ratio ratios ranks solve"})
	case "predict":
		topics = append(topics, topic{"What to predict", "type top"})
	}
	return append(topics, []topic{
		{"The model", "rank lambda ratio method family standardize standardize-responses no-intercept ridge"},
		{"The grid", "count min-ratio ratios lambdas max-rank ridges"},
		{"Selecting predictors", "select sparsity sparsity-ratio sparsities relax"},
		{"The folds", "folds split gap groups group-column repeats seed fold-ids splits"},
		{"Choosing a model", "choose measure top"},
		{"Outputs", "out coef predictions scores x-loadings y-loadings x-weights x-correlations plot scree json messages"},
		{"The biplot", "axes labels colour colour-file"},
		{"Reading files", "pair-by transpose header row-names id ignore keep sep decimal encoding comment skip sheet feature-type memory"},
		{"The solver", "tol max-iter route proof backend"},
	}...)
}

// usageByTopic is cobra's usage function for a command with no subcommands.
func usageByTopic(cmd *cobra.Command) error {
	var text strings.Builder
	fmt.Fprintf(&text, "Usage:\n  %s\n", cmd.UseLine())
	if cmd.HasExample() {
		fmt.Fprintf(&text, "\nExamples:\n%s\n", cmd.Example)
	}

	var left []*pflag.Flag
	for _, set := range []*pflag.FlagSet{cmd.LocalFlags(), cmd.InheritedFlags()} {
		set.VisitAll(func(flag *pflag.Flag) {
			if !flag.Hidden && flag.Name != "help" {
				left = append(left, flag)
			}
		})
	}
	for _, topic := range topicsOf(cmd.Name()) {
		var listed []*pflag.Flag
		for name := range strings.FieldsSeq(topic.flags) {
			if i := slices.IndexFunc(left, func(flag *pflag.Flag) bool { return flag.Name == name }); i >= 0 {
				listed = append(listed, left[i])
				left = slices.Delete(left, i, i+1)
			}
		}
		text.WriteString(flagSection(topic.heading, listed))
	}
	text.WriteString(flagSection(otherTopic, left))
	_, err := io.WriteString(cmd.OutOrStderr(), text.String())
	return err
}

func flagSection(heading string, flags []*pflag.Flag) string {
	if len(flags) == 0 {
		return ""
	}
	set := pflag.NewFlagSet(heading, pflag.ContinueOnError)
	set.SortFlags = false
	for _, flag := range flags {
		set.AddFlag(flag)
	}
	return fmt.Sprintf("\n%s:\n%s", heading, set.FlagUsagesWrapped(helpWidth))
}
