package main

import (
	"io"
	"math"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/internal/table"
)

type fitFlags struct {
	problemFlags
	lambda, ratio float64
	coef          string
}

type fitResult struct {
	problemResult
	pointResult
	Intercept []float64 `json:"intercept"`
}

func newFitCommand() *cobra.Command {
	var f fitFlags
	cmd := &cobra.Command{
		Use:     "fit --x X --y Y (--lambda V | --ratio F)",
		Short:   "Fit at one λ",
		Example: "  nmlr fit --x X.csv --y Y.csv --ratio 0.1 --coef B.csv",
		Args:    cobra.NoArgs,
		RunE: cli.Action(func(cmd *cobra.Command, _ []string) error {
			if !(min(f.lambda, f.ratio) >= 0) || math.IsInf(f.lambda+f.ratio, 0) {
				return cli.Usagef("--lambda and --ratio must be finite and not negative")
			}
			return f.run(cmd, []string{f.coef}, f.fit)
		}),
	}
	flags := cmd.Flags()
	flags.Float64Var(&f.lambda, "lambda", 0, "the penalty λ")
	flags.Float64Var(&f.ratio, "ratio", 0, "λ as a share of λmax, the least λ that gives B = 0")
	flags.StringVar(&f.coef, "coef", "", "write the p×q matrix B to this .csv, .tsv or .npy `file`")
	f.add(cmd)
	cmd.MarkFlagsOneRequired("lambda", "ratio")
	cmd.MarkFlagsMutuallyExclusive("lambda", "ratio")
	return cmd
}

func (f *fitFlags) fit(j *job) error {
	if j.cmd.Flags().Changed("ratio") {
		f.lambda = f.ratio * j.problem.LambdaMax()
	}
	fit, err := j.problem.Fit(j.cmd.Context(), f.lambda)
	if err != nil {
		return err
	}
	result := fitResult{j.result(), newPointResult(fit.Result), fit.Intercept()}
	if err := j.outputs.Write(f.coef, func(w io.Writer) error { return writeCoef(w, f.coef, fit.Model) }); err != nil {
		return err
	}
	return j.finish(result, fit.Converged)
}

func writeCoef(w io.Writer, name string, model *engine.Model) error {
	p, q := model.Dims()
	layout := table.Layout{NumRows: p, NumColumns: q, Rows: model.XNames, Columns: model.YNames}
	return table.Write(w, name, layout, func(from, to int) (*mat.Dense, error) { return model.CoefRows(from, to), nil })
}

func (r fitResult) Describe(page *cli.Page) {
	r.describeData(page)
	r.describe(page, r.LambdaMax)
	r.describeTime(page)
}
