package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/nmlr-go/nmlr/bench"
	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/cli"
)

type classesResult struct {
	machine
	Problem bench.Spec          `json:"problem"`
	Methods []bench.Measurement `json:"methods"`
}

func newClassesCommand(s *settings) *cobra.Command {
	var spec bench.Spec
	var family string
	var limit time.Duration
	cmd := &cobra.Command{
		Use:   "classes --x FILE --y FILE",
		Short: "Time a logistic fit against FISTA, and against the squared loss",
		Long: `classes times a whole logistic fit. Y has a column of 0 and 1 for each label or class.

  fista           the same problem on the same kernels, with backtracking, restarts and
                  a thin SVD at each step; it is told the optimum, and proves nothing
  nmlr-gaussian   nmlr with the squared loss, at a λ that gives the same rank`,
		Args: cobra.NoArgs,
		RunE: s.action(func(cmd *cobra.Command, _ []string) (cli.Result, error) {
			if err := s.files.check(); err != nil {
				return nil, err
			}
			spec.Name = s.files.name()
			p, err := s.load(cmd, spec)
			if err != nil {
				return nil, err
			}
			methods, err := p.CompareLogistic(cmd.Context(), engine.Family(family), limit)
			return classesResult{s.machine(), p.spec, methods}, err
		}),
	}
	s.files.add(cmd)
	cmd.Flags().StringVar(&family, "family", string(engine.FamilyBinomial), "binomial or multinomial")
	cmd.Flags().Float64Var(&spec.Ratio, "ratio", 0.1, "λ/λmax")
	cmd.Flags().DurationVar(&limit, "limit", time.Minute, "stop FISTA after this long")
	return cmd
}

func (r classesResult) Describe(page *cli.Page) {
	r.describe(page)
	var rows []string
	for _, m := range r.Methods {
		over, rank := "", fmt.Sprint(m.Rank.Found)
		if !m.Converged {
			over = "over "
		}
		if m.Method == "fista" {
			rank = ""
		}
		rows = append(rows, fmt.Sprintf("%s\t%s%s\t%d\t%.10g\t%.1e\t%s\t%s%.2f×", m.Method, over, cli.Seconds(m.Seconds), m.Iterations, m.Objective, m.Gap, rank, over, m.Ratio))
	}
	page.Table("method\tsteady\titerations\tobjective\tgap\trank\tvs nmlr", rows)
}
