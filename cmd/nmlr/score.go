package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/internal/cli/plot"
	"github.com/nmlr-go/nmlr/internal/files/dataset"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

type scoreFlags struct {
	inputFlags
	model, plot string
	asJSON      bool
}

// scoreResult has nil, which JSON writes as null, for a figure that too few entries leave undefined.
type scoreResult struct {
	N             int        `json:"n"`
	P             int        `json:"p"`
	Q             int        `json:"q"`
	Rank          int        `json:"rank"`
	Imputed       int        `json:"imputed,omitempty"`
	MSE           float64    `json:"mse"`
	RSquared      *float64   `json:"r_squared"`
	RMSE          []*float64 `json:"rmse_by_response"`
	ByResponse    []*float64 `json:"r_squared_by_response"`
	Observed      []int      `json:"observed_by_response"`
	ResponseNames []string   `json:"response_names,omitempty"`

	model *engine.Model
}

func newScoreCommand() *cobra.Command {
	var f scoreFlags
	cmd := &cobra.Command{
		Use:   "score --model model.npz --x X --y Y",
		Short: "Measure a saved model's errors on test data",
		Long: `score compares a model's predictions with the responses given: the mean squared
error and R², pooled and for each response. R² is about the means of these rows,
so it is negative where those would have predicted better. For classes or labels
it gives the deviance, the accuracy, precision at k and a confusion table.

Rows are paired as for fit. Columns, of Y too, are matched as for predict.
A missing response does not count; a row with no class needs --drop-missing.`,
		Example: "  nmlr score --model model.npz --x Xtest.csv --y Ytest.csv --plot predicted.png",
		Args:    cobra.NoArgs,
		RunE:    cli.Action(func(cmd *cobra.Command, _ []string) error { return f.run(cmd) }),
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.model, "model", "", "`file` that fit or cv saved with --out")
	f.addFiles(cmd)
	flags.BoolVar(&f.allowMissing, allowMissingFlag, false, "give no warning of missing responses, and keep their rows under --drop-missing")
	flags.StringVar(&f.plot, "plot", "", "draw predicted against observed, or the confusion table, in this .svg or .png `file`")
	addJSONFlag(cmd, &f.asJSON)
	f.add(cmd, "x", "y", "weights", "covariates")
	return cmd
}

func (f *scoreFlags) run(cmd *cobra.Command) error {
	if f.model == "" {
		return cli.Usagef("give the model with --model")
	}
	if err := f.checkFiles(); err != nil {
		return err
	}
	if err := plot.CheckName(f.plot); err != nil {
		return cli.Usagef("%w", err)
	}
	s, err := openSession(cmd, append(f.paths(), f.model), []string{f.plot})
	if err != nil {
		return err
	}
	defer s.close()
	return s.withMapping(func() error { return f.readAndScore(s) })
}

func (f *scoreFlags) loadFor(s *session, model *engine.Model) (*dataset.NewRows, error) {
	request, err := f.pairedRequest(s)
	if err != nil {
		return nil, err
	}
	rows, err := dataset.LoadToScore(s.cmd.Context(), model, request)
	return rows, usageIfNoResponses(err)
}

func (f *scoreFlags) readAndScore(s *session) error {
	model, err := engine.LoadModel(f.model)
	if err != nil {
		return err
	}
	rows, err := f.loadFor(s, model)
	if err != nil {
		return err
	}
	defer rows.Close()
	s.progress.Show("scoring", 0, 0)
	given := engine.EvaluationRows{X: rows.X.Matrix(), Y: rows.Y.Matrix(), Covariates: rows.Covariates, Weights: rows.Weights}
	if isLogistic(model.Family) {
		return f.scoreClasses(s, rows, given)
	}
	found, err := rows.Model.Evaluate(s.cmd.Context(), given)
	if err != nil {
		return err
	}
	result := scoreResult{
		N: rows.X.NumRows(), Rank: model.Rank, Imputed: rows.Imputed(), MSE: found.MSE, RSquared: ifDefined(found.RSquared),
		Observed: found.ObservedByResponse, ResponseNames: model.YNames, model: model,
	}
	result.P, result.Q = model.Dims()
	for j, rmse := range found.RMSEByResponse {
		result.RMSE, result.ByResponse = append(result.RMSE, ifDefined(rmse)), append(result.ByResponse, ifDefined(found.RSquaredByResponse[j]))
	}
	if err := s.outputs.Write(f.plot, func(w io.Writer) error { return result.draw(s.cmd.Context(), w, f.plot, rows) }); err != nil {
		return err
	}
	return s.report(result, f.asJSON)
}

func ifDefined(value float64) *float64 {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return nil
	}
	return &value
}

func formatIfDefined(format string, value *float64) string {
	if value == nil {
		return "undefined"
	}
	return fmt.Sprintf(format, *value)
}

// bestFirst returns the responses in order of R², with those that have none last.
func (r scoreResult) bestFirst() []int {
	key := func(j int) float64 { return *cmp.Or(r.ByResponse[j], new(math.Inf(-1))) }
	order := table.Indices(0, r.Q)
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(key(b), key(a)) })
	return order
}

func (r scoreResult) responseName(j int) string {
	if r.ResponseNames == nil {
		return fmt.Sprintf("column %d", j+1)
	}
	return shortened(r.ResponseNames[j], longestName)
}

const longestName = 24

func shortened(text string, longest int) string {
	name := []rune(words.Printable(text))
	if len(name) > longest {
		return string(name[:longest-1]) + "…"
	}
	return string(name)
}

func (r scoreResult) Describe(page *cli.Page) {
	const mostShown = 12
	page.Line("A model of rank %d, on %s and %s", r.Rank, words.Count(r.N, "sample"), words.Count(r.Q, "response"))
	page.Field("MSE", "%.6g", r.MSE)
	page.Field("R²", "%s, pooled over the responses, about the means of these rows", formatIfDefined("%.4f", r.RSquared))
	if r.model.CovariateCoef() != nil {
		page.Field("", "of the whole model, covariates included")
	}
	if r.model.Settings.StandardizeResponses {
		page.Field("", "both in Y's own units, and not the standardised ones of the fit")
	}
	shown := table.Indices(0, r.Q)
	if r.Q > mostShown {
		order := r.bestFirst()
		shown = slices.Concat(order[:mostShown/2], order[r.Q-mostShown/2:])
	}
	var lines []string
	for _, j := range shown {
		lines = append(lines, fmt.Sprintf("%s\t%s\t%s\t%d", r.responseName(j), formatIfDefined("%.4g", r.RMSE[j]), formatIfDefined("%.4f", r.ByResponse[j]), r.Observed[j]))
	}
	page.Line("")
	page.Table("response\tRMSE\tR²\tobserved", lines)
	if r.Q > mostShown {
		page.Line("These are the best and the worst; --json lists all %d.", r.Q)
	}
}
