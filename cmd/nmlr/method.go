package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/cli"
)

func (f *problemFlags) isReducedRank() bool { return f.method == engine.MethodReducedRank }

// checkMethod refuses the flags that the chosen method would ignore.
func (f *problemFlags) checkMethod(cmd *cobra.Command) error {
	given := cmd.Flags().Changed
	if f.method != engine.MethodNuclear && !f.isReducedRank() {
		return cli.Usagef("--method must be nuclear or rrr, not %q", f.method)
	}
	if f.selection.on = f.isReducedRank() && (cmd.Name() == "path" || slices.ContainsFunc(selectFlagNames, given)); f.selection.on {
		return f.checkSelection(cmd)
	}
	if err := f.checkNoSelection(cmd); err != nil {
		return err
	}
	switch {
	case !f.isReducedRank():
		if given("ridges") {
			return cli.Usagef("--ridges is for --method rrr; the nuclear norm takes one --ridge, and a grid of λ")
		}
	case cmd.Name() == "rules":
		return cli.Usagef("%s follows λ, which --method rrr does not have; use fit --rank, or cv to compare the ranks", cmd.Name())
	case given("lambda") || given("ratio"):
		return cli.Usagef("--method rrr has no λ; give --rank in its place")
	case slices.ContainsFunc(gridFlagNames, given):
		return cli.Usagef("--method rrr has no grid of λ; it takes --max-rank and --ridges")
	case f.opts.Route == engine.RouteSubspace && f.ridge == 0 && (cmd.Name() == "fit" || given("ridge")):
		return cli.Usagef("--method rrr with no ridge needs the core, so it cannot take --route subspace; use --route core, or give a --ridge above 0")
	case f.opts.Proof != engine.ProofAuto:
		return cli.Usagef("--method rrr has its rank by construction, so it takes no --proof")
	case (given("tol") || given("max-iter")) && (f.opts.Route == engine.RouteCore || (f.ridge == 0 && cmd.Name() == "fit")):
		return cli.Usagef("--method rrr has a closed form on the core, which it takes here, so it takes no --tol or --max-iter")
	}
	return checkPenalties("--ridge", f.ridge)
}

// leastSquaresError says why this job cannot take λ = 0, or is nil.
func (j *job) leastSquaresError() error {
	switch {
	case isLogistic(j.flags.family) && j.flags.ridge == 0:
		return errNoPenalty
	case isLogistic(j.flags.family):
	case j.data.HasHoles():
		return errors.New("λ = 0 cannot take missing responses; give a λ above 0, " + orDropRows)
	case j.flags.opts.Route == engine.RouteSubspace && j.problem.LambdaMax() > 0:
		return cli.Usagef("least squares (λ = 0) needs the core, so it cannot take --route subspace; use --route core")
	}
	return nil
}

// noHigherRankError explains a --rank that only least squares would meet, in a job that has no core to solve that on.
func (j *job) noHigherRankError(rank int) error {
	advice := "that needs the core, which is too large here; give a small --ratio, such as 0.001, or a lower rank"
	if j.flags.opts.Route == engine.RouteSubspace {
		advice = "the subspace route cannot give that; use --route core, or ask for a lower rank"
	}
	return fmt.Errorf("no λ gives a rank above %d, so the fit of that rank is plain least squares; %s", rank, advice)
}
