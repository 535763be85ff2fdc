package plot

import (
	"cmp"
	"image/color"
	"io"
	"slices"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// DrawOne stands for Draw where a model has only the first component. It ranks the strongest predictors, and beside them the responses.
func (b Biplot) DrawOne(w io.Writer, name string) error {
	const width, leastHeight, perLabel = 7.5 * vg.Inch, 1.3 * vg.Inch, 0.22 * vg.Inch
	panels := []*panel{
		ranking("Predictors", "correlation with "+b.AxisNames[0], longest(b.Predictors, b.Labels), predictorLine.Color),
		ranking("Responses", "loading on "+b.AxisNames[0], longest(b.Responses, b.Labels), responseLine.Color),
	}
	canvas, whole := newCanvas(name, width, leastHeight+perLabel*vg.Length(max(b.Labels, 1)))
	for i, p := range panels {
		if p.err != nil {
			return p.err
		}
		p.Draw(draw.Tiles{Rows: 1, Cols: len(panels), PadX: 2 * pageMargin}.At(whole, i, 0))
	}
	_, err := canvas.WriteTo(w)
	return err
}

// ranking has a line from 0 for each variable, with the greatest on top.
func ranking(title, measure string, variables []Arrow, colour color.Color) *panel {
	p := newPanel(title, measure, "")
	slices.SortStableFunc(variables, func(a, b Arrow) int { return cmp.Compare(a.Tip[0], b.Tip[0]) })
	var names []string
	for i, variable := range variables {
		tip := plotter.XY{X: variable.Tip[0], Y: float64(i)}
		p.line("", plotter.XYs{{Y: tip.Y}, tip}, colour)
		p.dots("", plotter.XYs{tip}, colour, 3)
		names = append(names, shortened(variable.Name, 24))
	}
	if names != nil {
		p.NominalY(names...)
		p.X.Tick.Marker, p.Y.Min, p.Y.Max = roundTicks(0), -0.5, float64(len(names))-0.5
	}
	return p
}
