package main

import (
	"context"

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
	return s.caseCommand("cv", "Time 5-fold cross-validation over 50 λ against one FISTA fit", "genomics",
		func(ctx context.Context, spec bench.Spec, c *bench.Case) (cli.Result, error) {
			seconds, err := c.TimeCrossValidation(ctx)
			if err != nil {
				return nil, err
			}
			methods, err := c.Compare(ctx, "fista")
			if err != nil {
				return nil, err
			}
			return cvResult{s.machine(), spec, seconds, methods[1].Seconds}, nil
		})
}

func (r cvResult) Describe(page *cli.Page) {
	r.describe(page)
	page.Line("%s: 5 folds × 50 λ and the refit took %s, the time of %.2f FISTA fits at %s each",
		r.Problem.Name, cli.Seconds(r.Seconds), r.Seconds/r.FISTASeconds, cli.Seconds(r.FISTASeconds))
}
