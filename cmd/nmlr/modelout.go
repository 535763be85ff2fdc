package main

import (
	"errors"
	"io"
	"strconv"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

const scoresHelp = "write the samples' scores, the centred X times its loadings (n×rank), to this `file`; they follow B's singular values, and not the shares by component"

// modelFlags name the files that a fitted model can be written to.
type modelFlags struct{ out, coef, xLoadings, yLoadings, scores string }

func (f *modelFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.out, "out", "", "save the model in this .npz `file`")
	flags.Var(cli.TableFile(&f.coef), "coef", "write the p×q matrix B to this .csv, .tsv, .npy or .parquet `file`")
	flags.Var(cli.TableFile(&f.xLoadings), "x-loadings", "write the predictors' loadings, B's left singular vectors (p×rank), to this `file`")
	flags.Var(cli.TableFile(&f.yLoadings), "y-loadings", "write the responses' loadings, B's right singular vectors (q×rank), to this `file`")
	flags.Var(cli.TableFile(&f.scores), "scores", scoresHelp)
}

func (f *modelFlags) paths() []string {
	return []string{f.out, f.coef, f.xLoadings, f.yLoadings, f.scores}
}

func (f *modelFlags) write(j *job, model *engine.Model) error {
	j.progress.Show("writing", 0, 0)
	p, q := model.Dims()
	coef := table.Layout{NumRows: p, NumColumns: q, Rows: model.XNames, Columns: model.YNames}
	return errors.Join(
		j.outputs.Write(f.out, model.Write),
		j.outputs.Write(f.coef, func(w io.Writer) error {
			return table.Write(w, f.coef, coef, func(from, to int) (*mat.Dense, error) { return model.CoefRows(from, to), j.cmd.Context().Err() })
		}),
		j.outputs.Write(f.xLoadings, func(w io.Writer) error {
			left, _, _ := model.Factors()
			return writeFactor(w, f.xLoadings, model, p, model.XNames, rowsOf(left))
		}),
		j.outputs.Write(f.yLoadings, func(w io.Writer) error {
			_, _, right := model.Factors()
			return writeFactor(w, f.yLoadings, model, q, model.YNames, rowsOf(right))
		}),
		j.outputs.Write(f.scores, func(w io.Writer) error { return writeScores(w, f.scores, model, j.data.X) }))
}

func rowsOf(m *mat.Dense) table.RowSource {
	return func(from, to int) (*mat.Dense, error) {
		return m.Slice(from, to, 0, m.RawMatrix().Cols).(*mat.Dense), nil
	}
}

// writeFactor writes a matrix with a column for each of the model's factors.
func writeFactor(w io.Writer, name string, model *engine.Model, rows int, rowNames []string, source table.RowSource) error {
	layout := table.Layout{NumRows: rows, NumColumns: model.Rank, Rows: rowNames, Columns: []string{}}
	for j := range model.Rank {
		layout.Columns = append(layout.Columns, "factor"+strconv.Itoa(j+1))
	}
	return table.Write(w, name, layout, source)
}

func writeScores(w io.Writer, name string, model *engine.Model, x *table.Table) error {
	n, _ := x.Dims()
	return writeFactor(w, name, model, n, x.Rows, x.Map(model.Scores))
}
