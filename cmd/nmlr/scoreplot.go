package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/cli/plot"
	"github.com/nmlr-go/nmlr/internal/files/dataset"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// More than these would be too small to read, or hide each other.
const mostPanels, mostDots = 12, 2000

// draw plots predicted against observed. The figures in its titles are of all the rows, even if it shows only some.
func (r scoreResult) draw(ctx context.Context, w io.Writer, name string, rows *dataset.NewRows) error {
	responses, ofResponses := r.responsesToDraw()
	samples, ofSamples := samplesToDraw(r.N, rows.Weights)
	figure := plot.Agreement{Notes: slices.DeleteFunc([]string{ofResponses, ofSamples}, func(note string) bool { return note == "" })}
	for _, j := range responses {
		figure.Panels = append(figure.Panels, plot.AgreementPanel{Title: fmt.Sprintf("%s: R² %s", r.responseName(j), formatIfDefined("%.3f", r.ByResponse[j]))})
	}
	const bandEntries = 1 << 19
	chosen := rows.SelectRows(samples)
	predictions, y, height := predictionsOf(chosen, (*engine.Model).PredictWith), chosen.Y.SelectColumns(responses), max(bandEntries/r.Q, 1)
	for from := 0; from < len(samples); from += height {
		to := min(from+height, len(samples))
		predicted, predictErr := predictions(from, to)
		observed, readErr := y.Band(from, to)
		if err := cmp.Or(predictErr, readErr, ctx.Err()); err != nil {
			return err
		}
		for i := range to - from {
			for k, j := range responses {
				if value := observed.At(i, k); !math.IsNaN(value) {
					figure.Panels[k].Points = append(figure.Panels[k].Points, [2]float64{value, predicted.At(i, j)})
				}
			}
		}
	}
	return figure.Draw(w, name)
}

// responsesToDraw returns all that are observed or, so as not to flatter the model, some at even steps from the best to the worst.
func (r scoreResult) responsesToDraw() (responses []int, note string) {
	order := slices.DeleteFunc(r.bestFirst(), func(j int) bool { return r.Observed[j] == 0 })
	if len(order) <= mostPanels {
		slices.Sort(order)
		return order, ""
	}
	for k := range mostPanels {
		responses = append(responses, order[k*(len(order)-1)/(mostPanels-1)])
	}
	return responses, fmt.Sprintf("%d of the %d responses, at even steps from the best R² to the worst", mostPanels, len(order))
}

// samplesToDraw returns the rows that have weight or, if they are many, the same random few each time.
func samplesToDraw(n int, weights []float64) (samples []int, note string) {
	samples = slices.DeleteFunc(table.Indices(0, n), func(i int) bool { return weights != nil && weights[i] == 0 })
	if len(samples) <= mostDots {
		return samples, ""
	}
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(samples), func(a, b int) { samples[a], samples[b] = samples[b], samples[a] })
	slices.Sort(samples[:mostDots])
	return samples[:mostDots], fmt.Sprintf("%d of the %d samples, at random; R² is of all", mostDots, len(samples))
}
