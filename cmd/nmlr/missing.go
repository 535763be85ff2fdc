package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/cli"
)

// This file has the command's side of a Y with holes. See docs/missing.md.

const allowMissingFlag = "allow-missing"

const orDropRows = "or leave the incomplete rows out, with --drop-missing in place of --allow-missing"

func (f *inputFlags) addAllowMissing(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.allowMissing, allowMissingFlag, false, "fit the responses that are observed, where some are missing")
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
	if r.Missing > 0 {
		entries := int64(r.N) * int64(r.Q)
		page.Field("Missing", "%d of the %d entries of Y (%.3g%%); the rest are fitted", r.Missing, entries, 100*float64(r.Missing)/float64(entries))
	}
}
