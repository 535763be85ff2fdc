package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// This file has what predict can give of a model of classes or labels.

// The values of --type.
const typeResponse, typeLink, typeClass = "response", "link", "class"

// quantityFlags choose what to predict.
type quantityFlags struct {
	kind string
	top  int
}

func (f *quantityFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.kind, "type", typeResponse, "for classes and labels: response (probabilities), link (intercept + XB) or class")
	cmd.Flags().IntVar(&f.top, "top", 0, "name the `K` likeliest classes or labels of each row, likeliest first")
}

func (f *quantityFlags) check(cmd *cobra.Command) error {
	switch given := cmd.Flags().Changed; {
	case !slices.Contains([]string{typeResponse, typeLink, typeClass}, f.kind):
		return cli.Usagef("--type must be response, link or class, not %q", f.kind)
	case given("top") && f.top < 1:
		return cli.Usagef("--top must be at least 1, not %d", f.top)
	case given("top") && given("type") && f.kind != typeClass:
		return cli.Usagef("--top gives names, so it cannot go with --type %s", f.kind)
	}
	return nil
}

// predictor maps a band of rows, and of covariates or nil, to a band of the output.
type predictor func(model *engine.Model, x, z mat.Matrix) (*mat.Dense, error)

// quantity is what is predicted. If its layout has Words, the numbers are places among those.
type quantity struct {
	predict predictor
	layout  table.Layout
	// name is for the summary.
	name string
}

func (f *quantityFlags) quantityOf(model *engine.Model, out string) (quantity, error) {
	_, q := model.Dims()
	numbers := table.Layout{NumColumns: q, Columns: model.YNames}
	labels := countLabels(q, model.Family)
	switch {
	case !isLogistic(model.Family) && (f.top > 0 || f.kind == typeClass):
		return quantity{}, fmt.Errorf("%w, so it takes no --top or --type class; fit one with --family binomial or --family multinomial", errNotLogistic)
	case !isLogistic(model.Family):
		return quantity{(*engine.Model).PredictWith, numbers, problemResult{Q: q}.responsesInWords()}, nil
	case f.top > q:
		return quantity{}, fmt.Errorf("--top is %d, but the model has only %s", f.top, labels)
	case f.top > 0 || (f.kind == typeClass && model.Family == engine.FamilyMultinomial):
		if strings.EqualFold(filepath.Ext(out), ".npy") {
			return quantity{}, cli.Usagef("a .npy file cannot hold the names of classes or labels; write .csv or .tsv, or use --json")
		}
		return f.likeliest(model), nil
	case f.kind == typeClass:
		return quantity{predictLabels, numbers, labels}, nil
	case f.kind == typeLink:
		return quantity{(*engine.Model).PredictLink, numbers, "the links of " + labels}, nil
	}
	return quantity{(*engine.Model).PredictWith, numbers, "the probabilities of " + labels}, nil
}

func (f *quantityFlags) likeliest(model *engine.Model) quantity {
	_, q := model.Dims()
	top := max(f.top, 1)
	likeliest := quantity{name: "the class", layout: table.Layout{NumColumns: top, Columns: []string{"class"}, Words: labelNames(model.YNames, q)}}
	if f.top > 0 {
		likeliest.name, likeliest.layout.Columns = fmt.Sprintf("the %d likeliest of %s", top, countLabels(q, model.Family)), nil
		for k := range top {
			likeliest.layout.Columns = append(likeliest.layout.Columns, fmt.Sprint("top", k+1))
		}
	}
	likeliest.predict = func(model *engine.Model, x, z mat.Matrix) (*mat.Dense, error) {
		places, err := model.PredictTop(x, z, top)
		if err != nil {
			return nil, err
		}
		band := mat.NewDense(len(places), top, nil)
		band.Apply(func(i, k int, _ float64) float64 { return float64(places[i][k]) }, band)
		return band, nil
	}
	return likeliest
}

// predictLabels gives 1 where a label's probability is over ½.
func predictLabels(model *engine.Model, x, z mat.Matrix) (*mat.Dense, error) {
	band, err := model.PredictLink(x, z)
	if err != nil {
		return nil, err
	}
	band.Apply(func(_, _ int, link float64) float64 {
		if link > 0 {
			return 1
		}
		return 0
	}, band)
	return band, nil
}

// inBands keeps a band's links small, although its output may be only one column of many rows.
func (q quantity) inBands(source table.RowSource, responses int) table.RowSource {
	const bandEntries = 1 << 18
	if q.layout.Words == nil {
		return source
	}
	return func(from, to int) (*mat.Dense, error) {
		whole, height := mat.NewDense(to-from, q.layout.NumColumns, nil), max(bandEntries/responses, 1)
		for top := from; top < to; top += height {
			bottom := min(top+height, to)
			band, err := source(top, bottom)
			if err != nil {
				return nil, err
			}
			whole.Slice(top-from, bottom-from, 0, q.layout.NumColumns).(*mat.Dense).Copy(band)
		}
		return whole, nil
	}
}
