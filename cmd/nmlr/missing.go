package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/cli"
)

// This file has the command's side of a Y with holes, and of an X whose holes are filled. See docs/missing.md.

const allowMissingFlag = "allow-missing"

const orDropRows = "or leave the incomplete rows out, with --drop-missing in place of --allow-missing"

func (f *inputFlags) addAllowMissing(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.allowMissing, allowMissingFlag, false, "fit the responses that are observed, where some are missing")
}

func (f *inputFlags) addImpute(cmd *cobra.Command) {
	cmd.Flags().Var((*imputeFlag)(&f.impute), "impute", "fill X's missing values with their columns' means, which the model keeps")
}

// imputeFlag is a pflag.Value.
type imputeFlag engine.Imputation

func (f *imputeFlag) String() string { return string(*f) }

func (*imputeFlag) Type() string { return string(engine.ImputeMean) }

func (f *imputeFlag) Set(word string) error {
	if engine.Imputation(word) != engine.ImputeMean {
		return errors.New("it must be mean")
	}
	*f = imputeFlag(word)
	return nil
}

// mayAllowMissing reports whether --allow-missing could join the flags that were given, and so is worth advising.
func mayAllowMissing(flags *pflag.FlagSet) bool {
	is := func(name, value string) bool {
		return flags.Changed(name) && flags.Lookup(name).Value.String() == value
	}
	needsWholeY := is("method", string(engine.MethodReducedRank)) || is("route", string(engine.RouteSubspace)) || is("lambda", "0") || is("ratio", "0") ||
		is(familyFlag, string(engine.FamilyMultinomial))
	return flags.Lookup(allowMissingFlag) != nil && !needsWholeY
}

// checkHoles refuses what needs the whole of Y, before the work of reducing.
func (j *job) checkHoles() error {
	switch {
	case !j.data.HasHoles():
	case j.flags.selection.on:
		return errors.New("selecting predictors cannot take missing responses; leave the incomplete rows out, with --drop-missing in place of --allow-missing")
	case j.flags.isReducedRank():
		return fmt.Errorf("--method rrr cannot take missing responses; use --method nuclear, %s", orDropRows)
	case j.flags.opts.Route == engine.RouteSubspace:
		return fmt.Errorf("--route subspace cannot take missing responses; use --route core, %s", orDropRows)
	}
	return nil
}

func (r problemResult) describeMissing(page *cli.Page) {
	if r.Imputed > 0 {
		entries := int64(r.N) * int64(r.P)
		page.Field("Imputed", "%d of the %d entries of X (%.3g%%), with their columns' means", r.Imputed, entries, 100*float64(r.Imputed)/float64(entries))
	}
	if r.Missing > 0 {
		entries := int64(r.N) * int64(r.Q)
		page.Field("Missing", "%d of the %d entries of Y (%.3g%%); the rest are fitted", r.Missing, entries, 100*float64(r.Missing)/float64(entries))
	}
}
