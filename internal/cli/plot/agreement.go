package plot

import (
	"cmp"
	"image/color"
	"io"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Agreement is predicted against observed, with a panel for each response. There must be at least one.
type Agreement struct {
	Panels []AgreementPanel
	// Notes go under the panels, to say what was left out.
	Notes []string
}

// AgreementPanel is one response. Each point is an observed value and its prediction.
type AgreementPanel struct {
	Title  string
	Points [][2]float64
}

// Draw writes the figure in the format that the name ends in.
func (a Agreement) Draw(w io.Writer, name string) error {
	const gap, noteHeight = 0.15 * vg.Inch, 0.3 * vg.Inch
	columns := int(math.Ceil(math.Sqrt(float64(len(a.Panels)))))
	if len(a.Panels) == 3 {
		columns = 3
	}
	rows := (len(a.Panels) + columns - 1) / columns
	side := max(2.5*vg.Inch, 5*vg.Inch/vg.Length(math.Sqrt(float64(rows*columns))))
	footer := noteHeight * vg.Length(min(len(a.Notes), 1))
	canvas, whole := newCanvas(name, vg.Length(columns)*side+2*pageMargin, vg.Length(rows)*side+footer+2*pageMargin)

	grid := make([][]*plot.Plot, rows)
	for i := range grid {
		grid[i] = make([]*plot.Plot, columns)
	}
	for k, response := range a.Panels {
		p := response.panel()
		if p.err != nil {
			return p.err
		}
		grid[k/columns][k%columns] = p.Plot
	}
	tiles := plot.Align(grid, draw.Tiles{Rows: rows, Cols: columns, PadX: gap, PadY: gap}, draw.Crop(whole, 0, 0, footer, 0))
	for k := range a.Panels {
		grid[k/columns][k%columns].Draw(tiles[k/columns][k%columns])
	}
	style := grid[0][0].X.Tick.Label
	style.YAlign = draw.YBottom
	whole.FillText(style, vg.Point{X: whole.Center().X, Y: whole.Min.Y}, strings.Join(a.Notes, ".  "))
	_, err := canvas.WriteTo(w)
	return err
}

// panel gives both axes one range, so that perfect predictions would lie on the diagonal.
func (a AgreementPanel) panel() *panel {
	p := newPanel(a.Title, "observed", "predicted")
	p.Title.TextStyle.Font.Size, p.X.Label.TextStyle.Font.Size, p.Y.Label.TextStyle.Font.Size = 11, 10, 10
	points, values := make(plotter.XYs, len(a.Points)), []float64{}
	for i, point := range a.Points {
		points[i], values = plotter.XY{X: point[0], Y: point[1]}, append(values, point[:]...)
	}
	lo, hi := 0.0, 0.0
	if len(values) > 0 {
		lo, hi = slices.Min(values), slices.Max(values)
	}
	margin := cmp.Or(max(0.04*(hi-lo), 1e-9*math.Abs(hi)), 1)
	lo, hi = lo-margin, hi+margin
	// Dots shrink and fade as they crowd, so that their density shows.
	crowding := math.Sqrt(max(float64(len(points))/100, 1))
	p.dots("", points, color.NRGBA{0, 114, 178, uint8(200 / math.Sqrt(crowding))}, vg.Points(max(2.2/math.Sqrt(crowding), 1.1)))
	p.line("", plotter.XYs{{X: lo, Y: lo}, {X: hi, Y: hi}}, palette[1], 4, 3)
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Min, axis.Max, axis.Tick.Marker = lo, hi, roundTicks((hi-lo)/5)
	}
	return p
}
