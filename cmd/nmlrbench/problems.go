package main

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/nmlr-go/nmlr/bench"
	"github.com/nmlr-go/nmlr/internal/cli"
)

// specFlags describe a problem of the user's own.
type specFlags struct{ bench.Spec }

func (f *specFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.IntVar(&f.N, "n", 200, "samples")
	flags.IntVar(&f.P, "p", 2000, "predictors")
	flags.IntVar(&f.Q, "q", 200, "responses")
	flags.IntVar(&f.Rank, "rank", 10, "rank of the true B; 0 for a standard normal B")
	flags.Float64Var(&f.Noise, "noise", 0.5, "standard deviation of the noise")
	flags.Float64Var(&f.Correlation, "correlation", 0, "correlation of neighbouring predictors")
	flags.Float64Var(&f.Ratio, "ratio", 0.3, "λ/λmax")
	flags.BoolVar(&f.NoIntercept, "no-intercept", false, "fit no intercept")
}

// specs returns the named problems, or the one that the flags describe, or else the fallback names.
func (f *specFlags) specs(cmd *cobra.Command, s *settings, names, fallback []string) ([]bench.Spec, error) {
	if slices.ContainsFunc([]string{"n", "p", "q", "rank", "noise", "correlation", "ratio", "no-intercept"}, cmd.Flags().Changed) {
		if len(names) > 0 {
			return nil, cli.Usagef("name a problem or describe one with flags, not both")
		}
		f.Name, f.Seed = "custom", s.seed
		return []bench.Spec{f.Spec}, nil
	}
	if len(names) == 0 {
		names = fallback
	}
	var specs []bench.Spec
	for _, name := range names {
		spec, err := bench.Named(name)
		if err != nil {
			return nil, cli.Usagef("%w", err)
		}
		spec.Seed = s.seed
		specs = append(specs, spec)
	}
	return specs, nil
}

// caseCommand makes a subcommand that measures something on one problem.
func (s *settings) caseCommand(name, short, fallback string, measure func(context.Context, bench.Spec, *bench.Case) (cli.Result, error)) *cobra.Command {
	var custom specFlags
	cmd := &cobra.Command{
		Use:   name + " [PROBLEM]",
		Short: short + " (default: " + fallback + ")",
		Args:  cobra.MaximumNArgs(1),
		RunE: s.action(func(cmd *cobra.Command, names []string) (cli.Result, error) {
			specs, err := custom.specs(cmd, s, names, []string{fallback})
			if err != nil {
				return nil, err
			}
			c, err := bench.NewCase(specs[0], s.backend, s.tol)
			if err != nil {
				return nil, err
			}
			return measure(cmd.Context(), specs[0], c)
		}),
	}
	custom.add(cmd)
	return cmd
}
