package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/internal/files/dataset"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

type componentsFlags struct {
	formatFlags
	covariateFlags
	model, x, y, weights                       string
	scores, xWeights, yLoadings, xCorrelations string
	plots                                      componentPlotFlags
	asJSON                                     bool
}

type componentsResult struct {
	N    int `json:"n"`
	P    int `json:"p"`
	Q    int `json:"q"`
	Rank int `json:"rank"`
	// Imputed counts the cells of X that the model filled.
	Imputed int `json:"imputed,omitempty"`
	// Axes says where they come from: "training", or "rows" for those given.
	Axes      string    `json:"axes"`
	Names     []string  `json:"names"`
	Variances []float64 `json:"variances"`
	// Shares is nil without --y.
	Shares []float64 `json:"shares,omitzero"`

	// responses and predictors name the strongest of each component.
	responses, predictors []string
	hasCovariates, isLink bool
}

func newComponentsCommand() *cobra.Command {
	var f componentsFlags
	cmd := &cobra.Command{
		Use:   "components --model model.npz --x X [--y Y]",
		Short: "Show what a saved model found: scores, loadings and plots",
		Long: `components describes a model by the principal components of its fitted values,
XB, cleared of any covariates, in order of variance. Any rows can be given, and
they go on the axes of the training rows. With --y it also gives each component's
share of R². Columns are matched as for predict.

For classes or labels they are on the link's scale, and --y only colours the biplot.

These are not the factors of B, which fit and predict write with --scores.`,
		Example: "  nmlr components --model model.npz --x X.csv --y Y.csv --scores scores.csv --plot biplot.svg",
		Args:    cobra.NoArgs,
		RunE:    cli.Action(func(cmd *cobra.Command, _ []string) error { return f.run(cmd) }),
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.model, "model", "", "`file` that fit or cv saved with --out")
	flags.StringVar(&f.x, "x", "", "`file` of predictors, a row for each sample")
	flags.StringVar(&f.y, "y", "", "`file` of responses, for the shares; or of classes, for the biplot's colours")
	flags.StringVar(&f.weights, "weights", "", "`file` with a weight for each row, for the variances, correlations and shares")
	f.addCovariates(cmd)
	flags.Var(cli.TableFile(&f.scores), "scores", "write the samples' scores (n×rank) to this .csv, .tsv, .npy or .parquet `file`")
	flags.Var(cli.TableFile(&f.xWeights), "x-weights", "write the weights that make the scores from the predictors (p×rank) to this `file`")
	flags.Var(cli.TableFile(&f.yLoadings), "y-loadings", "write the responses' loadings on the scores (q×rank) to this `file`")
	flags.Var(cli.TableFile(&f.xCorrelations), "x-correlations", "write the predictors' correlations with the scores (p×rank) to this `file`")
	f.plots.add(cmd)
	addJSONFlag(cmd, &f.asJSON)
	f.add(cmd, "x", "y", "weights", "covariates", "colour")
	return cmd
}

func (f *componentsFlags) run(cmd *cobra.Command) error {
	if f.model == "" || f.x == "" {
		return cli.Usagef("give the model with --model and the data with --x")
	}
	data := []string{f.x, f.y, f.weights, f.covariates, f.plots.colourFile}
	if err := cmp.Or(f.plots.check(cmd), checkStandardInput(data)); err != nil {
		return err
	}
	s, err := openSession(cmd, append(data, f.model), []string{f.scores, f.xWeights, f.yLoadings, f.xCorrelations, f.plots.biplot, f.plots.scree})
	if err != nil {
		return err
	}
	defer s.close()
	return s.withMapping(func() error { return f.readAndDescribe(s) })
}

func (f *componentsFlags) load(s *session, model *engine.Model) (*dataset.NewRows, error) {
	request, err := f.request(s, &f.formatFlags)
	if err != nil {
		return nil, err
	}
	var errs [4]error
	request.X, errs[0] = f.file(s, "x", f.x)
	request.Y, errs[1] = f.file(s, "y", f.y)
	request.Weights, errs[2] = f.file(s, "weights", f.weights)
	request.Colours, errs[3] = f.file(s, "colour", f.plots.colourFile)
	request.Colour = f.plots.colour
	if err := cmp.Or(errs[:]...); err != nil {
		return nil, err
	}
	if f.y != "" {
		f.shareColumns(&request)
	}
	// A predictor that was not selected still has its correlations, so all of them are read.
	whole := *model
	whole.Selection = nil
	return dataset.LoadFor(s.cmd.Context(), &whole, request)
}

func (f *componentsFlags) readAndDescribe(s *session) error {
	model, err := engine.LoadModel(f.model)
	if err != nil {
		return err
	}
	if err := f.plots.checkRank(model.Rank); err != nil {
		return err
	}
	if err := f.checkUseOfLabels(model.Family); err != nil {
		return err
	}
	rows, err := f.load(s, model)
	if err != nil {
		return err
	}
	defer rows.Close()
	given := engine.ComponentRows{X: rows.X.Matrix(), Covariates: rows.Covariates, Weights: rows.Weights}
	if rows.Y != nil && !isLogistic(model.Family) {
		given.Y = rows.Y.Matrix()
	}
	if err := f.plots.colourByClass(s.cmd.Context(), model, rows); err != nil {
		return err
	}
	s.progress.Show("finding the components", 0, 0)
	found, err := model.Components(s.cmd.Context(), given)
	if err != nil {
		return err
	}
	if found.AxesFromRows {
		s.warn("the model keeps no axes, as older ones do not, so they come from the rows given; give the training rows, or fit the model again")
	}
	if model.Settings.Weighted && f.weights == "" {
		s.warn("the model was fitted with weights, but here every row counts the same; for the figures of the fit, give them with --weights")
	}
	result := newComponentsResult(model, rows, found)
	write := func(path string, m *mat.Dense, count int, names []string) error {
		layout := table.Layout{NumRows: count, NumColumns: model.Rank, Rows: names, Columns: result.Names}
		return s.outputs.Write(path, func(w io.Writer) error { return table.Write(w, path, layout, rowsOf(m)) })
	}
	if err := errors.Join(
		write(f.scores, found.Scores, result.N, rows.X.Rows),
		write(f.xWeights, found.XWeights, result.P, model.XNames),
		write(f.yLoadings, found.YLoadings, result.Q, model.YNames),
		write(f.xCorrelations, found.XCorrelations, result.P, model.XNames),
		f.plots.write(s, model, rows, found),
	); err != nil {
		return err
	}
	return s.report(result, f.asJSON)
}

func newComponentsResult(model *engine.Model, rows *dataset.NewRows, found *engine.Components) componentsResult {
	r := componentsResult{
		N: rows.X.NumRows(), Rank: model.Rank, Imputed: rows.Imputed(), Axes: "training", Names: []string{},
		Variances: append([]float64{}, found.Variances...), hasCovariates: rows.Covariates != nil, isLink: isLogistic(model.Family),
	}
	r.P, r.Q = model.Dims()
	if found.AxesFromRows {
		r.Axes = "rows"
	}
	if rows.Y != nil && !r.isLink {
		r.Shares = append([]float64{}, found.Shares...)
	}
	for k := range model.Rank {
		r.Names = append(r.Names, "component"+strconv.Itoa(k+1))
		r.responses = append(r.responses, strongest(found.YLoadings, k, model.YNames))
		r.predictors = append(r.predictors, strongest(found.XCorrelations, k, model.XNames))
	}
	return r
}

// strongest names the row with the largest entry in column k, and gives that entry.
func strongest(m *mat.Dense, k int, names []string) string {
	best := 0
	for i := range m.RawMatrix().Rows {
		if m.At(i, k)*m.At(i, k) > m.At(best, k)*m.At(best, k) {
			best = i
		}
	}
	if m.At(best, k) == 0 {
		return "none"
	}
	name := "column " + strconv.Itoa(best+1)
	if names != nil {
		name = words.Printable(names[best])
	}
	return fmt.Sprintf("%.24s (%.2g)", name, m.At(best, k))
}

func (r componentsResult) Describe(page *cli.Page) {
	const mostShown = 10
	if r.Rank == 0 {
		page.Line("The model has rank 0, and so no components.")
		return
	}
	axes := "on the training axes"
	if r.Axes == "rows" {
		axes = "on axes that come from these rows"
	}
	fitted := "the fitted values"
	if r.isLink {
		fitted = "the fitted log-odds"
	}
	page.Line("%s of %s, for %s, %s", words.Count(r.Rank, "component"), fitted, words.Count(r.N, "sample"), axes)
	header, sum := "component\tvariance\t", 0.0
	if r.Shares != nil {
		header += "share\tcumulative\t"
	}
	var lines []string
	for k := range min(r.Rank, mostShown) {
		line := fmt.Sprintf("%d\t%.4g\t", k+1, r.Variances[k])
		if r.Shares != nil {
			sum += r.Shares[k]
			line += fmt.Sprintf("%.4f\t%.4f\t", r.Shares[k], sum)
		}
		lines = append(lines, line+r.responses[k]+"\t"+r.predictors[k])
	}
	page.Table(header+"largest loading\tlargest correlation", lines)
	if r.Rank > mostShown {
		page.Line("… and %d more, which --json lists", r.Rank-mostShown)
	}
	if r.Shares != nil && r.hasCovariates {
		page.Line("The shares are %s.", ofWhatCovariatesLeave)
	}
}
