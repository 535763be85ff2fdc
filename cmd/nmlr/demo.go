package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/nmlr-go/nmlr/bench"
	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/internal/files/dataset"
	"github.com/nmlr-go/nmlr/linalg"
)

var demoSpec = bench.Spec{N: 100, P: 2000, Q: 300, Rank: 5, Noise: 1, Seed: 1}

type demoResult struct{ fitResult }

func newDemoCommand() *cobra.Command {
	var f problemFlags
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Fit a built-in simulated problem, to see what nmlr does",
		Args:  cobra.NoArgs,
		RunE:  cli.Action(func(cmd *cobra.Command, _ []string) error { return runDemo(cmd, &f) }),
	}
	addBackendFlag(cmd, &f.backend)
	addJSONFlag(cmd, &f.asJSON)
	return cmd
}

func runDemo(cmd *cobra.Command, f *problemFlags) (err error) {
	if f.opts.Backend, err = linalg.Open(f.backend); err != nil {
		return cli.Usagef("--backend: %w", err)
	}
	j := &job{flags: f, data: &dataset.Set{Inputs: []dataset.Input{}}, lastLap: time.Now()}
	if j.session, err = openSession(cmd, nil, nil); err != nil {
		return err
	}
	defer j.close()
	x, y, err := demoSpec.Generate()
	if err != nil {
		return err
	}
	if err := j.reduce(x, y); err != nil {
		return err
	}
	fit, err := j.problem.FitRank(cmd.Context(), demoSpec.Rank)
	if err != nil {
		return err
	}
	result, err := newFitResult(j, fit)
	if err != nil {
		return err
	}
	return j.finish(demoResult{result}, fit.Converged)
}

func (r demoResult) Describe(page *cli.Page) {
	page.Line("Simulated Y = XB + noise, with B of rank %d and as much noise as signal.\nWhich λ gives that rank?\n", demoSpec.Rank)
	r.fitResult.Describe(page)
	page.Line("\nOn your own data:  nmlr fit --x X.csv --y Y.csv --rank 5")
}
