package plot

import (
	"io"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
)

// Scree draws each component's share of R², in per cent, or its variance if shares is nil. There must be at least one.
func Scree(w io.Writer, name string, variances, shares []float64) error {
	heights, unit, label := variances, 1.0, "variance of the scores"
	if shares != nil {
		heights, unit, label = shares, 100, "variance explained (%)"
	}
	p := newPanel("", "component", label)
	points := make(plotter.XYs, len(heights))
	for k, height := range heights {
		points[k] = plotter.XY{X: float64(k + 1), Y: unit * height}
	}
	p.line("", points, palette[0])
	p.dots("", points, palette[0], vg.Points(min(max(100/float64(len(points)), 1.5), 3.2)))
	margin := max(0.5, float64(len(points))/50)
	p.X.Min, p.X.Max, p.X.Tick.Marker = 1-min(margin, 0.99), float64(len(points))+margin, roundTicks(1)
	p.Y.Min, p.Y.Max = min(1.05*p.Y.Min, 0), max(1.05*p.Y.Max, 0)
	return render(w, name, p)
}
