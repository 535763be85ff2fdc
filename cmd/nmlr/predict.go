package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/internal/files/dataset"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

type predictFlags struct {
	formatFlags
	covariateFlags
	model, x, out, scores string
	asJSON                bool
	quantity              quantityFlags
}

type predictResult struct {
	N    int `json:"n"`
	P    int `json:"p"`
	Q    int `json:"q"`
	Rank int `json:"rank"`
	// Imputed counts the cells of X that the model filled.
	Imputed int `json:"imputed,omitempty"`
	// Out is the file written. Without one, the predictions are here, and streamJSON writes them.
	Out         string      `json:"out,omitempty"`
	Columns     []string    `json:"columns,omitempty"`
	Rows        []string    `json:"rows,omitempty"`
	Predictions [][]float64 `json:"predictions,omitempty"`
	// Labels takes their place where they are names.
	Labels [][]string `json:"labels,omitempty"`
	familyResult

	what string
}

func newPredictCommand() *cobra.Command {
	var f predictFlags
	cmd := &cobra.Command{
		Use:   "predict --model model.npz --x X",
		Short: "Predict from a saved model",
		Long: `predict applies a model to new rows. Columns are matched by name when the model
and the file both have names, and by position otherwise. A first row that spells
the model's names is a header. Without --out the predictions go to standard
output, as CSV.

A model that selected predictors needs only those, if they are matched by name.
A model's covariates are found by name in --x, unless --covariates or
--covariate-columns gives them. The model knows its categories and their levels.

A model of classes or labels gives probabilities, unless --type or --top is given.`,
		Example: "  nmlr predict --model model.npz --x new.csv --out predicted.csv",
		Args:    cobra.NoArgs,
		RunE:    cli.Action(func(cmd *cobra.Command, _ []string) error { return f.run(cmd) }),
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.model, "model", "", "`file` that fit or cv saved with --out")
	flags.StringVar(&f.x, "x", "", "`file` of predictors, a row for each sample")
	f.addCovariates(cmd)
	f.quantity.add(cmd)
	flags.Var(cli.TableFile(&f.out), "out", "write the predictions to this .csv, .tsv, .npy or .parquet `file`")
	flags.Var(cli.TableFile(&f.scores), "scores", scoresHelp)
	addJSONFlag(cmd, &f.asJSON)
	f.add(cmd, "x", "covariates")
	return cmd
}

func (f *predictFlags) run(cmd *cobra.Command) error {
	if f.model == "" || f.x == "" {
		return cli.Usagef("give the model with --model and the data with --x")
	}
	if err := cmp.Or(f.quantity.check(cmd), checkStandardInput([]string{f.x, f.covariates})); err != nil {
		return err
	}
	s, err := openSession(cmd, []string{f.model, f.x, f.covariates}, []string{f.out, f.scores})
	if err != nil {
		return err
	}
	defer s.close()
	return s.withMapping(func() error { return f.readAndPredict(s) })
}

func (f *predictFlags) readAndPredict(s *session) error {
	model, err := engine.LoadModel(f.model)
	if err != nil {
		return err
	}
	wanted, err := f.quantity.quantityOf(model, f.out)
	if err != nil {
		return err
	}
	request, err := f.request(s, &f.formatFlags)
	if err != nil {
		return err
	}
	if request.X, err = f.file(s, "x", f.x); err != nil {
		return err
	}
	request.X.PassProgress = nil // Predicting has a bar of its own.
	rows, err := dataset.LoadFor(s.cmd.Context(), model, request)
	if err != nil {
		return err
	}
	defer rows.Close()
	return f.predict(s, model, rows, wanted)
}

// predictionsOf works out a band of rows at a time, for one caller at a time.
func predictionsOf(rows *dataset.NewRows, predict predictor) table.RowSource {
	var covariates mat.Matrix
	predictBand := rows.X.Map(func(x mat.Matrix) (*mat.Dense, error) { return predict(rows.Model, x, covariates) })
	return func(from, to int) (*mat.Dense, error) {
		if rows.Covariates != nil {
			covariates = rows.CovariateRows(from, to)
		}
		return predictBand(from, to)
	}
}

func (f *predictFlags) predict(s *session, model *engine.Model, rows *dataset.NewRows, wanted quantity) error {
	x := rows.X
	result := predictResult{Rank: model.Rank, Imputed: rows.Imputed(), Out: f.out, what: wanted.name}
	result.N, _ = x.Dims()
	result.P, result.Q = model.Dims()
	result.familyResult = newFamilyResult(model.Family, model.YNames, result.Q)
	layout := wanted.layout
	layout.NumRows, layout.Rows = result.N, x.Rows
	predictions := wanted.inBands(predictionsOf(rows, wanted.predict), result.Q)
	watched := func(from, to int) (*mat.Dense, error) {
		s.progress.Show("predicting", int64(from), int64(result.N))
		if err := s.cmd.Context().Err(); err != nil {
			return nil, err
		}
		return predictions(from, to)
	}
	err := errors.Join(
		s.outputs.Write(f.scores, func(w io.Writer) error { return writeScores(w, f.scores, rows.Model, x) }),
		s.outputs.Write(f.out, func(w io.Writer) error { return table.Write(w, f.out, layout, watched) }))
	switch {
	case err != nil:
		return err
	case f.out == "" && !f.asJSON:
		s.progress.Hide()
		if err := table.Write(s.outputs.verified(s.cmd.OutOrStdout()), ".csv", layout, predictions); err != nil {
			return err
		}
		return s.outputs.Commit()
	case f.out == "":
		s.progress.Hide()
		result.Columns, result.Rows = layout.Columns, layout.Rows
		if err := result.streamJSON(s.outputs.verified(cli.ResultStream(s.cmd.OutOrStdout())), predictions, layout.Words); err != nil {
			return err
		}
		return s.outputs.Commit()
	}
	return s.report(result, f.asJSON)
}

// streamJSON writes the result as if it held the predictions, which exist only a band at a time. They are places among any names.
func (r predictResult) streamJSON(w io.Writer, predictions table.RowSource, names []string) error {
	const bandEntries, indent = 1 << 18, "  "
	head, err := json.MarshalIndent(r, "", indent)
	if err != nil {
		return err
	}
	// Nothing is written before the first band is known, so a small job that fails prints no half of an object.
	text := bytes.NewBuffer(bytes.TrimSuffix(head, []byte("\n}")))
	key, encode := "predictions", func(row []float64) ([]byte, error) { return json.MarshalIndent(row, indent+indent, indent) }
	if names != nil {
		key, encode = "labels", func(row []float64) ([]byte, error) {
			labels := make([]string, len(row))
			for k, place := range row {
				labels[k] = names[int(place)]
			}
			return json.Marshal(labels)
		}
	}
	text.WriteString(",\n" + indent + `"` + key + `": [`)
	separator, height := "\n", max(bandEntries/r.Q, 1)
	for from := 0; from < r.N; from += height {
		band, err := predictions(from, min(from+height, r.N))
		if err != nil {
			return err
		}
		for i := range band.RawMatrix().Rows {
			row, err := encode(band.RawRowView(i))
			if err != nil {
				return err
			}
			text.WriteString(separator + indent + indent)
			text.Write(row)
			separator = ",\n"
		}
		if _, err := text.WriteTo(w); err != nil {
			return err
		}
	}
	text.WriteString("\n" + indent + "]\n}\n")
	_, err = text.WriteTo(w)
	return err
}

func (r predictResult) Describe(page *cli.Page) {
	page.Line("Predicted %s for %s with a model of rank %d, in %s", r.what, words.Count(r.N, "sample"), r.Rank, r.Out)
}
