// Package plot draws the commands' figures with gonum/plot.
package plot

import (
	"bytes"
	"cmp"
	"fmt"
	"image/color"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// palette is Okabe and Ito's, which readers with colour blindness can tell apart.
var palette = []color.Color{
	color.RGBA{0, 114, 178, 255}, color.RGBA{213, 94, 0, 255}, color.RGBA{0, 158, 115, 255},
	color.RGBA{204, 121, 167, 255}, color.RGBA{230, 159, 0, 255}, color.RGBA{86, 180, 233, 255},
}

var (
	bandColour = color.RGBA{218, 222, 228, 255}
	gridColour = color.Gray{238}
)

// CheckName returns an error unless the name is empty or ends in a format that can be drawn.
func CheckName(name string) error {
	if extension := extensionOf(name); name != "" && extension != ".svg" && extension != ".png" {
		return fmt.Errorf("a plot must be a .svg or .png file, not %s", name)
	}
	return nil
}

func extensionOf(name string) string { return strings.ToLower(filepath.Ext(name)) }

// panel is one set of axes. It keeps the first error, so that drawing code need not check each call.
type panel struct {
	*plot.Plot
	err error
}

func newPanel(title, xLabel, yLabel string) *panel {
	p := &panel{Plot: plot.New()}
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, xLabel, yLabel
	p.Title.Padding = vg.Points(6)
	p.Legend.Top, p.Legend.XOffs, p.Legend.Padding = true, -vg.Points(4), vg.Points(2)
	p.Y.Tick.Marker = roundTicks(0)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = gridColour, gridColour
	p.Add(grid)
	return p
}

// logarithmic makes an axis logarithmic over positive values from lo to hi.
func logarithmic(axis *plot.Axis, lo, hi float64) {
	if lo == hi {
		lo, hi = lo/1.5, hi*1.5
	}
	axis.Scale, axis.Tick.Marker, axis.Min, axis.Max = plot.LogScale{}, plot.TickerFunc(logTicks), lo, hi
}

// logTicks labels more than the powers of ten when there are few of those.
func logTicks(lo, hi float64) []plot.Tick {
	decades := math.Log10(hi) - math.Log10(lo)
	if decades < 0.7 {
		return roundTicks(0)(lo, hi)
	}
	var ticks []plot.Tick
	every := int(decades/10) + 1
	for power := int(math.Floor(math.Log10(lo))); power <= int(math.Ceil(math.Log10(hi))); power++ {
		for digit := 1; digit < 10; digit++ {
			tick := plot.Tick{Value: float64(digit) * math.Pow10(power)}
			if (digit == 1 && power%every == 0) || (decades < 2.5 && (digit == 2 || digit == 5)) {
				tick.Label = strconv.FormatFloat(tick.Value, 'g', 7, 64)
			}
			ticks = append(ticks, tick)
		}
	}
	return ticks
}

// wholeNumbers makes an axis count from 0 to a little over most.
func wholeNumbers(axis *plot.Axis, most float64) {
	axis.Min, axis.Max = 0, max(most, 1)*1.05
	axis.Tick.Marker = roundTicks(1)
}

// roundTicks puts three to seven ticks at multiples of 1, 2 or 5 times a power of ten, at least leastStep apart.
func roundTicks(leastStep float64) plot.TickerFunc {
	return func(lo, hi float64) []plot.Tick {
		rough := max((hi-lo)/7, leastStep, 1e-12*math.Abs(hi))
		step := math.Pow(10, math.Floor(math.Log10(rough)))
		step *= []float64{1, 2, 5, 10}[slices.IndexFunc([]float64{1, 2, 5, math.Inf(1)}, func(k float64) bool { return k*step >= rough })]
		var ticks []plot.Tick
		for k := math.Ceil(lo / step); k*step <= hi; k++ {
			ticks = append(ticks, plot.Tick{Value: k * step, Label: strconv.FormatFloat(k*step+0, 'g', 6, 64)})
		}
		return ticks
	}
}

func (p *panel) label(name string, thumbnail plot.Thumbnailer) {
	if name != "" {
		p.Legend.Add(name, thumbnail)
	}
}

func (p *panel) keep(err error) bool {
	p.err = cmp.Or(p.err, err)
	return err == nil
}

func (p *panel) line(name string, points plotter.XYs, colour color.Color, dashes ...vg.Length) {
	if line, err := plotter.NewLine(points); len(points) > 0 && p.keep(err) {
		line.Color, line.Width, line.Dashes = colour, vg.Points(1.4), dashes
		p.Add(line)
		p.label(name, line)
	}
}

func (p *panel) dots(name string, points plotter.XYs, colour color.Color, radius vg.Length) {
	if dots, err := plotter.NewScatter(points); len(points) > 0 && p.keep(err) {
		dots.GlyphStyle = draw.GlyphStyle{Color: colour, Radius: radius, Shape: draw.CircleGlyph{}}
		p.Add(dots)
		p.label(name, dots)
	}
}

// band shades the area between two curves.
func (p *panel) band(name string, lower, upper plotter.XYs) {
	outline := slices.Clone(lower)
	slices.Reverse(outline)
	if area, err := plotter.NewPolygon(append(outline, upper...)); len(lower) > 0 && p.keep(err) {
		area.Color, area.LineStyle.Color = bandColour, color.Gray{150}
		area.Width = vg.Points(0.5)
		p.Add(area)
		p.label(name, area)
	}
}

const pageMargin = 0.15 * vg.Inch

// newCanvas returns a white page in the format that the name ends in, and the part of it inside the margins.
func newCanvas(name string, width, height vg.Length) (vg.CanvasWriterTo, draw.Canvas) {
	var canvas vg.CanvasWriterTo = svgCanvas{vgsvg.New(width, height)}
	if extensionOf(name) == ".png" {
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(130))}
	}
	whole := draw.New(canvas)
	whole.SetColor(color.White)
	whole.Fill(whole.Path())
	return canvas, draw.Crop(whole, pageMargin, -pageMargin, pageMargin, -pageMargin)
}

// render draws panels one above the other, in the format that the name ends in.
// Those after the first are two fifths as high.
func render(w io.Writer, name string, panels ...*panel) error {
	const width, height = 7.5 * vg.Inch, 4.2 * vg.Inch
	total := height + vg.Length(len(panels)-1)*height/2.5
	canvas, whole := newCanvas(name, width, total)
	var column [][]*plot.Plot
	for _, p := range panels {
		if p.err != nil {
			return p.err
		}
		column = append(column, []*plot.Plot{p.Plot})
	}
	top, size := whole.Max.Y, height-2*pageMargin
	for i, row := range plot.Align(column, draw.Tiles{Rows: len(panels), Cols: 1}, whole) {
		row[0].Max.Y, row[0].Min.Y = top, top-size
		panels[i].Draw(row[0])
		top, size = top-size, height/2.5
	}
	_, err := canvas.WriteTo(w)
	return err
}

// svgCanvas names stand-ins for the font. Text is laid out for Liberation Serif, and a viewer that lacks it
// would otherwise pick a wider font, which overlaps. Times has the same widths.
type svgCanvas struct{ *vgsvg.Canvas }

func (c svgCanvas) WriteTo(w io.Writer) (int64, error) {
	var svg bytes.Buffer
	if _, err := c.Canvas.WriteTo(&svg); err != nil {
		return 0, err
	}
	const font = "font-family:Liberation Serif"
	written, err := w.Write(bytes.ReplaceAll(svg.Bytes(), []byte(font), []byte(font+",Times New Roman,Times,serif")))
	return int64(written), err
}
