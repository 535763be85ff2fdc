package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/nmlr-go/nmlr/bench"
	"github.com/nmlr-go/nmlr/internal/cli"
)

type compareResult struct {
	machine
	Problems []comparison `json:"problems"`
}

type comparison struct {
	bench.Spec
	InputBytes int64               `json:"input_bytes"`
	Phases     bench.Phases        `json:"phases"`
	Methods    []bench.Measurement `json:"methods"`
}

func newCompareCommand(s *settings) *cobra.Command {
	var custom specFlags
	var baselines []string
	cmd := &cobra.Command{
		Use:   "nmlrbench [paper|genomics|wide|tall|square]...",
		Short: "Time nmlr against ADMM and FISTA on the full p×q variable",
		Long: `nmlrbench times whole fits on simulated problems: the five named ones by default,
or one that --n, --p, --q and the like describe.

The baselines run on the same backend, with a thin SVD at each step, and stop as
soon as their objective is within the tolerance of the optimum. By default they
run on paper and genomics only.`,
		Args: cobra.ArbitraryArgs,
		RunE: s.action(func(cmd *cobra.Command, names []string) (cli.Result, error) {
			specs, err := custom.specs(cmd, s, names, []string{"paper", "genomics", "wide", "tall", "square"})
			if err != nil {
				return nil, err
			}
			result := compareResult{machine: s.machine()}
			for _, spec := range specs {
				chosen := slices.DeleteFunc(slices.Clone(baselines), func(name string) bool { return name == "none" })
				if !cmd.Flags().Changed("baselines") && spec.Name != "paper" && spec.Name != "genomics" {
					chosen = nil
				}
				c, err := compare(cmd, s, spec, chosen)
				if err != nil {
					return nil, err
				}
				result.Problems = append(result.Problems, c)
			}
			return result, nil
		}),
	}
	custom.add(cmd)
	cmd.Flags().StringSliceVar(&baselines, "baselines", []string{"admm", "fista"}, "baselines to run: admm, fista or none")
	return cmd
}

func compare(cmd *cobra.Command, s *settings, spec bench.Spec, baselines []string) (comparison, error) {
	cmd.PrintErrf("measuring %s: %d × %d → %d\n", spec.Name, spec.N, spec.P, spec.Q)
	c, err := bench.NewCase(spec, s.backend, s.tol)
	if err != nil {
		return comparison{}, err
	}
	methods, err := c.Compare(cmd.Context(), baselines...)
	if err != nil {
		return comparison{}, err
	}
	phases, err := c.TimePhases(cmd.Context())
	return comparison{spec, 8 * int64(spec.N) * int64(spec.P+spec.Q), phases, methods}, err
}

func (r compareResult) Describe(page *cli.Page) {
	r.describe(page)
	var rows []string
	for _, problem := range r.Problems {
		for _, m := range problem.Methods {
			rows = append(rows, fmt.Sprintf("%s\t%s\t%s\t%d\t%.1e\t%.0f\t%.0f\t%.0f×", problem.Name, m.Method,
				cli.Seconds(m.Seconds), m.Iterations, m.Gap, float64(problem.InputBytes)/1e6, float64(m.PeakBytes)/1e6, m.Ratio))
		}
	}
	page.Table("problem\tmethod\ttime\titerations\tgap\tinput MB\tpeak MB\tvs nmlr", rows)
	page.Line("\nWhere nmlr's time goes, beside the bare Gram products (XXᵀ, or XᵀX and XᵀY) on this backend:")
	rows = nil
	for _, problem := range r.Problems {
		rows = append(rows, fmt.Sprintf("%s\t%s\t%.2f×", problem.phaseCells(), cli.Seconds(problem.Phases.Gram), problem.Methods[0].Seconds/problem.Phases.Gram))
	}
	page.Table(phaseHeader+"\tGram\tfit / Gram", rows)
}

const phaseHeader = "problem\treduce\tsolve\tfactors"

func (c comparison) phaseCells() string {
	p := c.Phases
	return strings.Join([]string{c.Name, cli.Seconds(p.Reduce), cli.Seconds(p.Solve), cli.Seconds(p.Factors)}, "\t")
}
