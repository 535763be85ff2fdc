package main

import (
	"github.com/spf13/cobra"

	"github.com/nmlr-go/nmlr/bench"
	"github.com/nmlr-go/nmlr/internal/cli"
)

type cvResult struct {
	machine
	Problem      bench.Spec `json:"problem"`
	Seconds      float64    `json:"seconds"`
	FISTASeconds float64    `json:"fista_seconds"`
}

func newCVCommand(s *settings) *cobra.Command {
	var custom specFlags
	cmd := &cobra.Command{
		Use:   "cv [PROBLEM]",
		Short: "Time 5-fold cross-validation over 50 λ against one FISTA fit (default: genomics)",
		Args:  cobra.MaximumNArgs(1),
		RunE: s.action(func(cmd *cobra.Command, names []string) (cli.Result, error) {
			specs, err := custom.specs(cmd, s, names, []string{"genomics"})
			if err != nil {
				return nil, err
			}
			c, err := bench.NewCase(specs[0], s.backend, s.tol)
			if err != nil {
				return nil, err
			}
			result := cvResult{machine: s.machine(), Problem: specs[0]}
			if result.Seconds, err = c.TimeCrossValidation(cmd.Context()); err != nil {
				return nil, err
			}
			methods, err := c.Compare(cmd.Context(), "fista")
			if err != nil {
				return nil, err
			}
			result.FISTASeconds = methods[1].Seconds
			return result, nil
		}),
	}
	custom.add(cmd)
	return cmd
}

func (r cvResult) Describe(page *cli.Page) {
	r.describe(page)
	page.Line("%s: 5 folds × 50 λ and the refit took %s, the time of %.2f FISTA fits at %s each",
		r.Problem.Name, cli.Seconds(r.Seconds), r.Seconds/r.FISTASeconds, cli.Seconds(r.FISTASeconds))
}
