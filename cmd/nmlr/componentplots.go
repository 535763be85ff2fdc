package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/internal/cli/plot"
	matrices "github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/files/dataset"
)

// componentPlotFlags ask for the figures of components.
type componentPlotFlags struct {
	biplot, scree, colour, colourFile string
	axes                              []int
	labels                            int
}

// mostLabels of each kind are about as many as a page has room for.
const mostLabels = 50

func (f *componentPlotFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Var(cli.PlotFile(&f.biplot), "plot", "draw a biplot of the samples, predictors and responses in this .svg or .png `file`")
	flags.Var(cli.PlotFile(&f.scree), "scree", "draw each component's share, or without --y its variance, in this .svg or .png `file`")
	flags.IntSliceVar(&f.axes, "axes", []int{1, 2}, "the biplot's two `components`, from 1")
	flags.IntVar(&f.labels, "labels", 10, "the `number` of predictors, and of responses, that the biplot shows: the strongest on its axes")
	flags.StringVar(&f.colour, "colour", "", "colour the biplot's samples by this `column` of words or numbers, of X, the covariates or Y")
	flags.StringVar(&f.colourFile, "colour-file", "", "another `file`, with a row for each sample, that has the column of --colour")
}

func (f *componentPlotFlags) check(cmd *cobra.Command) error {
	for _, flag := range []string{"axes", "labels", "colour", "colour-file"} {
		if f.biplot == "" && cmd.Flags().Changed(flag) {
			return cli.Usagef("--%s needs --plot", flag)
		}
	}
	switch {
	case f.colourFile != "" && f.colour == "":
		return cli.Usagef("--colour-file needs --colour, which names its column")
	case len(f.axes) != 2 || f.axes[0] == f.axes[1] || min(f.axes[0], f.axes[1]) < 1:
		return cli.Usagef("--axes must be two different components, from 1, such as 1,3")
	case f.labels < 0 || f.labels > mostLabels:
		return cli.Usagef("--labels must be from 0 to %d", mostLabels)
	}
	return nil
}

// checkRank leaves a model of rank 1 its only axis, unless the flags ask for a true biplot.
func (f *componentPlotFlags) checkRank(rank int) error {
	if rank == 1 && f.colour == "" && slices.Equal(f.axes, []int{1, 2}) {
		f.axes = f.axes[:1]
	}
	if needed := slices.Max(f.axes); f.biplot != "" && needed > rank {
		return fmt.Errorf("the biplot needs component %d, but the model has rank %d", needed, rank)
	}
	if f.scree != "" && rank == 0 {
		return errors.New("the model has rank 0, and so no components to draw")
	}
	return nil
}

func (f *componentPlotFlags) write(s *session, model *engine.Model, rows *dataset.NewRows, found *engine.Components) error {
	err := s.outputs.Write(f.scree, func(w io.Writer) error { return plot.Scree(w, f.scree, found.Variances, found.Shares) })
	if err != nil || f.biplot == "" {
		return err
	}
	responses := model.YNames
	if _, q := model.Dims(); isLogistic(model.Family) {
		responses = labelNames(responses, q)
	}
	b := plot.Biplot{
		Predictors: f.arrows(found.XCorrelations, model.XNames, "x"), Responses: f.arrows(found.YLoadings, responses, "y"), Labels: f.labels,
		Colouring: plot.Colouring{Name: f.colour, Words: rows.Colouring.Words, Numbers: rows.Colouring.Numbers},
	}
	for k, axis := range f.axes {
		b.AxisNames[k], b.Variances[k] = fmt.Sprintf("component %d", axis), found.Variances[axis-1]
		if found.Shares != nil {
			b.AxisNames[k] += fmt.Sprintf(" (%.3g%%)", 100*found.Shares[axis-1])
		}
	}
	for i := range rows.X.NumRows() {
		b.Scores = append(b.Scores, f.onAxes(found.Scores, i))
	}
	if model.Settings.StandardizeResponses {
		if err := standardizeArrows(s, b.Responses, rows); err != nil {
			return err
		}
	}
	draw := b.Draw
	if len(f.axes) == 1 {
		draw = b.DrawOne
	}
	return s.outputs.Write(f.biplot, func(w io.Writer) error { return draw(w, f.biplot) })
}

func (f *componentPlotFlags) onAxes(m *mat.Dense, row int) (place [2]float64) {
	for k, axis := range f.axes {
		place[k] = m.At(row, axis-1)
	}
	return place
}

// arrows numbers the variables after the stem, if they have no names.
func (f *componentPlotFlags) arrows(m *mat.Dense, names []string, stem string) []plot.Arrow {
	arrows := make([]plot.Arrow, m.RawMatrix().Rows)
	for j := range arrows {
		arrows[j] = plot.Arrow{Name: stem + strconv.Itoa(j+1), Tip: f.onAxes(m, j)}
		if names != nil {
			arrows[j].Name = names[j]
		}
	}
	return arrows
}

// standardizeArrows divides each response's loadings by its standard deviation, so that its units do not make it look strong.
func standardizeArrows(s *session, responses []plot.Arrow, rows *dataset.NewRows) error {
	if rows.Y == nil {
		s.warn("the responses were standardised, but the biplot has them in their own units; to standardise their arrows, give --y")
		return nil
	}
	y, err := matrices.NewSource("Y", rows.Y.Matrix())
	if err != nil {
		return err
	}
	weights, err := matrices.NewWeights(rows.Weights, y.Rows)
	if err != nil {
		return err
	}
	ctx, standard := s.cmd.Context(), matrices.Treatment{Centre: true, Standardize: true}
	var scales []float64
	// Only a Y with missing values need be made dense.
	if prepared, incomplete := matrices.Prepare(ctx, y, weights, standard, 1); incomplete == nil {
		scales = prepared.InverseDeviations
	} else {
		scales, err = y.ObservedScales(ctx, weights, standard, 1)
	}
	for j, scale := range scales {
		responses[j].Tip[0] *= scale
		responses[j].Tip[1] *= scale
	}
	return err
}
