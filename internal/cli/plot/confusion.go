package plot

import (
	"image/color"
	"io"
	"math"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// More classes than these leave no room for each cell's count, or for each class's name.
const mostCounted, mostNamed = 20, 60

// Confusion draws counts by observed class, in rows, and predicted class. A cell's shade is its share of its row.
func Confusion(w io.Writer, name, title string, classes []string, counts [][]float64) error {
	p := plot.New()
	p.Title.Text, p.Title.Padding = title, vg.Points(8)
	p.X.Label.Text, p.Y.Label.Text = "predicted (the shade is the share of the row)", "observed"
	q, longest := len(classes), 0
	var across, down plot.ConstantTicks
	for j := 0; j < q; j += (q + mostNamed - 1) / mostNamed {
		across = append(across, plot.Tick{Value: float64(j) + 0.5, Label: " " + classes[j] + " "})
		down = append(down, plot.Tick{Value: float64(q-j) - 0.5, Label: classes[j]})
		longest = max(longest, len(classes[j]))
	}
	p.X.Tick.Marker, p.Y.Tick.Marker = across, down
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Min, axis.Max, axis.Padding, axis.Tick.Length = 0, float64(q), 0, 0
		axis.Tick.Label.Font.Size = vg.Points(min(10, 420/float64(len(across))))
	}
	if longest*len(across) > 50 { // The names would run together.
		p.X.Tick.Label.Rotation, p.X.Tick.Label.XAlign, p.X.Tick.Label.YAlign = math.Pi/2, draw.XRight, draw.YCenter
	}
	p.Add(confusionCells(counts))
	side := min(4.5*vg.Inch+vg.Length(q)*vg.Inch/6, 9*vg.Inch)
	canvas, whole := newCanvas(name, side, side)
	p.Draw(whole)
	_, err := canvas.WriteTo(w)
	return err
}

type confusionCells [][]float64

// Plot implements plot.Plotter.
func (counts confusionCells) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	q := float64(len(counts))
	style := p.Y.Tick.Label
	style.XAlign, style.YAlign = draw.XCenter, draw.YCenter
	for i, row := range counts {
		total := floats.Sum(row)
		for j, count := range row {
			if count == 0 {
				continue
			}
			cell := vg.Rectangle{Min: vg.Point{X: x(float64(j)), Y: y(q - float64(i+1))}, Max: vg.Point{X: x(float64(j + 1)), Y: y(q - float64(i))}}
			// The root lets rare mistakes show.
			depth := math.Sqrt(count / total)
			shade := func(full float64) uint8 { return uint8(255 - depth*(255-full)) }
			c.SetColor(color.RGBA{shade(0), shade(94), shade(158), 255})
			c.Fill(cell.Path())
			if len(counts) > mostCounted {
				continue
			}
			if style.Color = color.Black; depth > 0.6 {
				style.Color = color.White
			}
			c.FillText(style, cell.Min.Add(cell.Max).Scale(0.5), formatCount(count))
		}
	}
	c.StrokeLines(p.X.LineStyle, []vg.Point{{X: x(0), Y: y(q)}, {X: x(q), Y: y(q)}, {X: x(q), Y: y(0)}})
}

// formatCount rounds a count that weights have made a fraction.
func formatCount(count float64) string {
	if count >= 100 && count < 1e9 {
		return strconv.FormatFloat(count, 'f', 0, 64)
	}
	return strconv.FormatFloat(count, 'g', 3, 64)
}
