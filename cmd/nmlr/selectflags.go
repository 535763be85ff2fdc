package main

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strconv"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/cli"
)

// selectFlags ask which predictors matter. See docs/selection.md.
type selectFlags struct {
	sparsity      sparsityValue
	sparsityRatio float64
	count         int
	relax         bool
	sparsities    []float64
	// rank is that of path and cv, which have no --rank of their own.
	rank int
	// on says that the command line asks for a selection. checkMethod sets it.
	on bool
}

// sparsityValue is a number, or auto.
type sparsityValue struct {
	value float64
	auto  bool
}

func (v *sparsityValue) Set(text string) (err error) {
	if *v = (sparsityValue{auto: text == "auto"}); v.auto {
		return nil
	}
	if v.value, err = strconv.ParseFloat(text, 64); err != nil {
		return errors.New("give a number, or in cv auto")
	}
	return nil
}

func (v *sparsityValue) String() string { return strconv.FormatFloat(v.value, 'g', -1, 64) }
func (v *sparsityValue) Type() string   { return "float" }

// selectFlagNames are the ways to say how many predictors to select.
var selectFlagNames = []string{"select", "sparsity", "sparsity-ratio"}

func (f *selectFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	if cmd.Name() != "path" {
		flags.IntVar(&f.count, "select", 0, "with --method rrr, select at most `K` predictors")
		flags.Var(&f.sparsity, "sparsity", "with --method rrr, the `penalty` γ on each predictor's row of B; in cv, auto chooses it")
		flags.Float64Var(&f.sparsityRatio, "sparsity-ratio", 0, "γ as a share of γmax, the least that selects nothing")
		cmd.MarkFlagsMutuallyExclusive(selectFlagNames...)
	}
	if cmd.Name() != "fit" {
		flags.IntVar(&f.rank, "rank", 0, "when selecting predictors, the most rank that B may have")
		addNumbers(flags, &f.sparsities, "sparsities", "when selecting predictors, the grid, as `values` of γ; --ratios are then shares of γmax")
		cmd.MarkFlagsMutuallyExclusive("sparsities", "ratios", "count")
		cmd.MarkFlagsMutuallyExclusive("sparsities", "ratios", "min-ratio")
	}
	flags.BoolVar(&f.relax, "relax", false, "refit the selected predictors without γ, which shrinks them")
}

// checkNoSelection refuses the flags that only a selection reads, on a command line that asks for none.
func (f *problemFlags) checkNoSelection(cmd *cobra.Command) error {
	given, name := cmd.Flags().Changed, cmd.Name()
	if i := slices.IndexFunc(selectFlagNames, given); i >= 0 {
		if given("lambda") || given("ratio") {
			return cli.Usagef("--%s selects predictors, which the nuclear norm does not; use --method rrr in place of λ", selectFlagNames[i])
		}
		return cli.Usagef("--%s selects predictors, which the nuclear norm does not; use --method rrr", selectFlagNames[i])
	}
	advice := map[string]string{"fit": "--select K", "cv": "--sparsity auto"}[name]
	switch {
	case name == "path":
		advice = "--method rrr"
	case !f.isReducedRank():
		advice = "--method rrr " + advice
	}
	for _, flag := range []string{"relax", "sparsities"} {
		if given(flag) {
			return cli.Usagef("--%s is for selecting predictors; give %s with it", flag, advice)
		}
	}
	if given("rank") && (name == "path" || name == "cv") {
		return cli.Usagef("%s takes --rank only when it selects predictors; to limit the rank, give --max-rank in its place", name)
	}
	return nil
}

// checkSelection refuses the flags that a selection would ignore.
func (f *problemFlags) checkSelection(cmd *cobra.Command) error {
	given, s := cmd.Flags().Changed, f.selection
	rank, _ := cmd.Flags().GetInt("rank")
	hasGrid := cmd.Name() == "path" || s.sparsity.auto
	switch {
	case given("lambda") || given("ratio"):
		return cli.Usagef("--method rrr has no λ; give --rank in its place")
	case given("lambdas"):
		return cli.Usagef("--method rrr has no λ; give --sparsities in place of --lambdas")
	case s.sparsity.auto && cmd.Name() == "fit":
		return cli.Usagef("fit cannot choose the sparsity; use cv --sparsity auto, or give a number")
	case !hasGrid && (given("sparsities") || slices.ContainsFunc(gridFlagNames, given)):
		return cli.Usagef("a grid is for choosing the sparsity, which is fixed here; use --sparsity auto in its place, or leave out the grid")
	case given("ridges"):
		return cli.Usagef("a selection is made at one ridge; give --ridge in place of the list")
	case given("max-rank") && (given("rank") || cmd.Name() == "path"):
		return cli.Usagef("--max-rank is for choosing the rank, which is fixed here; give --rank in its place, or leave it out")
	case given("rank") && rank < 1:
		return cli.Usagef("--rank must be at least 1 to select predictors, not %d", rank)
	case given("select") && s.count < 1:
		return cli.Usagef("--select must be at least 1, not %d", s.count)
	case f.opts.Route != engine.RouteAuto:
		return cli.Usagef("selecting predictors has one solver; leave out --route")
	case f.opts.Proof != engine.ProofAuto:
		return cli.Usagef("selecting predictors has no rank to prove; leave out --proof")
	}
	ratios, _ := cmd.Flags().GetFloat64Slice("ratios")
	err := cmp.Or(checkSparsities("--sparsities", s.sparsities...), checkSparsities("--ratios", ratios...), checkPenalties("--ridge", f.ridge))
	switch {
	case given("sparsity") && !s.sparsity.auto:
		return cmp.Or(err, checkSparsities("--sparsity", s.sparsity.value))
	case given("sparsity-ratio"):
		return cmp.Or(err, checkSparsities("--sparsity-ratio", s.sparsityRatio))
	}
	return err
}

func checkSparsities(flag string, values ...float64) error {
	for _, value := range values {
		if !(value > 0) || math.IsInf(value, 0) {
			return cli.Usagef("%s must be finite and above 0 to select predictors, not %v", flag, value)
		}
	}
	return nil
}

// fixedSparsity is what --sparsity or --sparsity-ratio gave, or 0.
func (f *selectFlags) fixedSparsity(selector *engine.Selector) float64 {
	return cmp.Or(f.sparsity.value, f.sparsityRatio*selector.SparsityMax())
}

// grid returns the sparsities of a path or of cross-validation.
func (f *selectFlags) grid(j *job, grid gridFlags) ([]float64, error) {
	switch {
	case f.sparsities != nil:
		return f.sparsities, nil
	case grid.ratios != nil:
		return floats.ScaleTo(make([]float64, len(grid.ratios)), j.selector.SparsityMax(), grid.ratios), nil
	case !j.cmd.Flags().Changed("min-ratio"):
		grid.minRatio = 0 // The engine's default depends on the shape of X.
	}
	return j.selector.Grid(grid.count, grid.minRatio)
}
