package main

import (
	"errors"
	"io"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/internal/cli/ruletable"
)

type rulesFlags struct {
	problemFlags
	ruletable.Request
	plot string
}

type rulesResult struct {
	problemResult
	Ridge float64 `json:"ridge"`
	*ruletable.Table
}

func newRulesCommand() *cobra.Command {
	var f rulesFlags
	cmd := &cobra.Command{
		Use:   "rules --x X --y Y",
		Short: "Bound the rank at any λ, with one solve or none",
		Long: `rules prints the λ above which each of the rules PSR, PSRi, PSRfn and PSR+ proves
a rank, and the bounds on the rank at given λ. The rules reach down from a λ whose
solution is known, the anchor, and are sharpest next to it. The default anchor,
λmax, needs no solve.`,
		Example: "  nmlr rules --x X.csv --y Y.csv --anchor-ratio 0.5 --solve --plot rules.svg",
		Args:    cobra.NoArgs,
		RunE: cli.Action(func(cmd *cobra.Command, _ []string) error {
			switch {
			case !(f.AnchorRatio > 0 && f.AnchorRatio <= 1):
				return cli.Usagef("--anchor-ratio must be above 0 and at most 1, not %v", f.AnchorRatio)
			case slices.ContainsFunc(f.Ranks, func(rank int) bool { return rank < 0 }):
				return cli.Usagef("--ranks must not be negative")
			}
			if err := checkPenalties("--ratios", f.Ratios...); err != nil {
				return err
			}
			return f.run(cmd, []string{f.plot}, f.tabulate)
		}),
	}
	flags := cmd.Flags()
	flags.Float64Var(&f.AnchorRatio, "anchor-ratio", 1, "the anchor λ₀ as a share of λmax")
	addNumbers(flags, &f.Ratios, "ratios", "`shares` of λmax to bound the rank at (default: a range under the anchor)")
	flags.IntSliceVar(&f.Ranks, "ranks", nil, "`ranks` to find thresholds for (default: the highest possible, half of it, …, 1, 0)")
	flags.BoolVar(&f.Solve, "solve", false, "also fit at each ratio, to show the true rank")
	flags.Var(cli.PlotFile(&f.plot), "plot", "draw the rank against λ in this .svg or .png file")
	f.add(cmd)
	cmd.SetFlagErrorFunc(explainFlagsThatRulesLack)
	return cmd
}

// explainFlagsThatRulesLack says why rules lacks some flags that the other commands have.
func explainFlagsThatRulesLack(_ *cobra.Command, err error) error {
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		switch unknown.GetSpecifiedName() {
		case allowMissingFlag:
			return cli.Usagef("the rules do not hold where responses are missing; use path, %s", orDropRows)
		case familyFlag:
			return refuseFamily("the rules hold", "use path, which bounds the rank at each λ")
		}
	}
	return err
}

func (f *rulesFlags) tabulate(j *job) error {
	ctx := j.cmd.Context()
	table, err := ruletable.New(ctx, j.problem, f.Request)
	if err != nil {
		return err
	}
	result := rulesResult{j.result(), f.ridge, table}
	if err := j.outputs.Write(f.plot, func(w io.Writer) error { return table.Plot(ctx, w, f.plot) }); err != nil {
		return err
	}
	return j.finish(result, table.Converged)
}

func (r rulesResult) Describe(page *cli.Page) {
	r.describeData(page)
	if r.Ridge > 0 {
		page.Field("Ridge", "%.7g", r.Ridge)
	}
	r.Table.Describe(page)
}
