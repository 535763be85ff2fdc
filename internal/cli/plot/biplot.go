package plot

import (
	"cmp"
	"fmt"
	"image/color"
	"io"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nmlr-go/nmlr/internal/base/words"
)

// Biplot is the samples, predictors and responses on two components. A standard deviation
// of the scores has the same length on both axes, so that the arrows' angles can be read.
type Biplot struct {
	AxisNames [2]string
	Variances [2]float64
	Scores    [][2]float64
	Colouring Colouring
	// Predictors have their correlations with the scores, and Responses their loadings.
	Predictors, Responses []Arrow
	// Labels is how many of each are drawn, the longest first.
	Labels int
}

// Arrow is a variable's place on the two components.
type Arrow struct {
	Name string
	Tip  [2]float64
}

func (a Arrow) length() float64 { return math.Hypot(a.Tip[0], a.Tip[1]) }

var (
	predictorLine = draw.LineStyle{Color: color.Gray{25}, Width: vg.Points(0.8)}
	responseLine  = draw.LineStyle{Color: color.RGBA{170, 20, 50, 255}, Width: vg.Points(0.8)}
	guideLine     = draw.LineStyle{Color: color.Gray{150}, Width: vg.Points(0.5), Dashes: []vg.Length{3, 3}}
)

// biplotLayer draws everything inside the frame. Its points are in standard deviations of the scores.
type biplotLayer struct {
	deviations [2]float64
	samples    [][2]float64
	styles     []draw.GlyphStyle
	arrows     []styledArrow
	// radius is that of the circle at which a predictor's correlation is `correlation`.
	radius, correlation float64
}

type styledArrow struct {
	Arrow
	line draw.LineStyle
}

// Draw writes the figure in the format that the name ends in.
func (b Biplot) Draw(w io.Writer, name string) error {
	const width, height, legendWidth = 7.5 * vg.Inch, 6 * vg.Inch, 1.55 * vg.Inch
	layer := b.layer()
	var entries []legendEntry
	layer.styles, entries = b.Colouring.styles(len(b.Scores))
	p := plot.New()
	p.X.Label.Text, p.Y.Label.Text = b.AxisNames[0], b.AxisNames[1]
	p.X.Tick.Marker, p.Y.Tick.Marker, p.X.Padding, p.Y.Padding = roundTicks(0), roundTicks(0), 0, 0
	p.Add(layer)
	canvas, whole := newCanvas(name, width, height)
	figure := draw.Crop(whole, 0, -legendWidth, 0, 0)
	// The ticks' labels change the room that is left, so the second fit corrects the first.
	layer.fitAxes(p, figure.Size())
	layer.fitAxes(p, p.DataCanvas(figure).Size())
	p.Draw(figure)
	legend := b.legend(layer, entries)
	legend.Draw(draw.Crop(whole, figure.Size().X+vg.Points(10), 0, 0, 0))
	_, err := canvas.WriteTo(w)
	return err
}

func (b Biplot) layer() *biplotLayer {
	const leastRadius, enclosedShare = 2, 0.99
	l := &biplotLayer{}
	for k, variance := range b.Variances {
		l.deviations[k] = cmp.Or(math.Sqrt(variance), 1)
	}
	var distances []float64
	for _, score := range b.Scores {
		sample := [2]float64{score[0] / l.deviations[0], score[1] / l.deviations[1]}
		l.samples, distances = append(l.samples, sample), append(distances, math.Hypot(sample[0], sample[1]))
	}
	slices.Sort(distances)
	// The arrows reach past most samples, and stay legible beside a far outlier.
	l.radius = max(leastRadius, distances[int(enclosedShare*float64(len(distances)-1))], distances[len(distances)-1]/2)

	// A loading times its score's deviation is the fitted response's covariance with the standardised score.
	responses := slices.Clone(b.Responses)
	for j, a := range responses {
		responses[j].Tip = [2]float64{a.Tip[0] * l.deviations[0], a.Tip[1] * l.deviations[1]}
	}
	responses, predictors := longest(responses, b.Labels), longest(b.Predictors, b.Labels)
	if len(predictors) > 0 {
		l.correlation = math.Ceil(10*predictors[0].length()-1e-9) / 10
		l.add(predictors, l.radius/max(l.correlation, 0.1), predictorLine)
	}
	if len(responses) > 0 {
		l.add(responses, l.radius/responses[0].length(), responseLine)
	}
	// Inner labels have the least room, so they choose first.
	slices.SortStableFunc(l.arrows, func(a, b styledArrow) int { return cmp.Compare(a.length(), b.length()) })
	return l
}

// longest returns up to so many arrows, in order of length, and none of length 0.
func longest(arrows []Arrow, count int) []Arrow {
	arrows = slices.DeleteFunc(slices.Clone(arrows), func(a Arrow) bool { return a.length() == 0 })
	slices.SortStableFunc(arrows, func(a, b Arrow) int { return cmp.Compare(b.length(), a.length()) })
	return arrows[:min(count, len(arrows))]
}

func (l *biplotLayer) add(arrows []Arrow, scale float64, line draw.LineStyle) {
	for _, a := range arrows {
		l.arrows = append(l.arrows, styledArrow{Arrow{shortened(a.Name, 24), [2]float64{scale * a.Tip[0], scale * a.Tip[1]}}, line})
	}
}

func shortened(name string, most int) string {
	letters := []rune(words.Printable(name))
	if len(letters) > most {
		letters = append(letters[:most-1], '…')
	}
	return string(letters)
}

// fitAxes makes room for the samples, the circle and its labels in a frame of that size, at one scale for both axes.
func (l *biplotLayer) fitAxes(p *plot.Plot, size vg.Point) {
	const roomForLabels, margin = 1.2, 1.05
	reach := roomForLabels * l.radius
	lo, hi := [2]float64{-reach, -reach}, [2]float64{reach, reach}
	for _, sample := range l.samples {
		for k, value := range sample {
			lo[k], hi[k] = min(lo[k], value), max(hi[k], value)
		}
	}
	sides := [2]float64{float64(size.X), float64(size.Y)}
	perPoint := margin * max((hi[0]-lo[0])/sides[0], (hi[1]-lo[1])/sides[1])
	for k, axis := range []*plot.Axis{&p.X, &p.Y} {
		middle, half := (lo[k]+hi[k])/2, perPoint*sides[k]/2
		axis.Min, axis.Max = (middle-half)*l.deviations[k], (middle+half)*l.deviations[k]
	}
}

// Plot implements plot.Plotter.
func (l *biplotLayer) Plot(c draw.Canvas, p *plot.Plot) {
	const circleSides = 120
	toX, toY := p.Transforms(&c)
	at := func(point [2]float64) vg.Point {
		return vg.Point{X: toX(point[0] * l.deviations[0]), Y: toY(point[1] * l.deviations[1])}
	}
	origin := at([2]float64{})
	c.StrokeLine2(guideLine, c.Min.X, origin.Y, c.Max.X, origin.Y)
	c.StrokeLine2(guideLine, origin.X, c.Min.Y, origin.X, c.Max.Y)
	c.StrokeLines(p.X.LineStyle, []vg.Point{{X: c.Min.X, Y: c.Max.Y}, c.Max, {X: c.Max.X, Y: c.Min.Y}})
	radius := vg.Points(min(max(45/math.Sqrt(float64(len(l.samples))), 1), 2.6))
	for i, sample := range l.samples {
		style := l.styles[i]
		style.Radius = radius
		c.DrawGlyph(style, at(sample))
	}
	if l.correlation > 0 {
		circle := make([]vg.Point, circleSides+1)
		for k := range circle {
			sin, cos := math.Sincos(2 * math.Pi * float64(k) / circleSides)
			circle[k] = at([2]float64{l.radius * cos, l.radius * sin})
		}
		c.StrokeLines(guideLine, circle)
	}
	tips := make([]vg.Point, len(l.arrows))
	for i, a := range l.arrows {
		tips[i] = at(a.Tip)
		drawArrow(c, a.line, origin, tips[i])
	}
	l.drawLabels(c, p.Legend.TextStyle, origin, tips)
}

func drawArrow(c draw.Canvas, line draw.LineStyle, from, tip vg.Point) {
	const headLength, headWidth = 5, 1.7
	shaft := tip.Sub(from)
	if length(shaft) == 0 {
		return
	}
	unit := shaft.Scale(1 / length(shaft))
	base, across := tip.Sub(unit.Scale(min(headLength, length(shaft)))), vg.Point{X: -unit.Y, Y: unit.X}.Scale(headWidth)
	c.StrokeLine2(line, from.X, from.Y, base.X, base.Y)
	c.FillPolygon(line.Color, []vg.Point{tip, base.Add(across), base.Sub(across)})
}

// drawLabels joins a label to its arrow by a dotted line, if it had to move away.
func (l *biplotLayer) drawLabels(c draw.Canvas, style text.Style, origin vg.Point, tips []vg.Point) {
	const padding, farEnoughForLine = 3, 5
	style.Font.Size, style.XAlign, style.YAlign = vg.Points(9), text.XCenter, text.YCenter
	sizes := make([]vg.Point, len(tips))
	for i, a := range l.arrows {
		sizes[i] = vg.Point{X: style.Width(a.Name) + padding, Y: style.Height(a.Name) + 1}
	}
	boxes := placeLabels(origin, tips, sizes, c.Rectangle)
	c.SetColor(color.NRGBA{255, 255, 255, 200})
	for _, box := range boxes {
		c.Fill(box.Path())
	}
	for i, box := range boxes {
		if end := nearest(box, tips[i]); box != (vg.Rectangle{}) && length(end.Sub(tips[i])) > farEnoughForLine {
			c.StrokeLine2(draw.LineStyle{Color: l.arrows[i].line.Color, Width: vg.Points(0.4), Dashes: []vg.Length{1, 1}}, tips[i].X, tips[i].Y, end.X, end.Y)
		}
	}
	for i, box := range boxes {
		if box == (vg.Rectangle{}) {
			continue
		}
		style.Color = l.arrows[i].line.Color
		c.FillText(style, box.Min.Add(box.Size().Scale(0.5)), l.arrows[i].Name)
	}
}

func (b Biplot) legend(l *biplotLayer, entries []legendEntry) plot.Legend {
	const longestName = 18
	legend := plot.NewLegend()
	legend.Top, legend.Left, legend.Padding, legend.ThumbnailWidth, legend.TextStyle.Font.Size = true, true, vg.Points(2), vg.Points(14), vg.Points(9)
	addArrows := func(kind string, line draw.LineStyle, all int) {
		drawn := 0
		for _, a := range l.arrows {
			if a.line.Color == line.Color {
				drawn++
			}
		}
		if drawn < all {
			kind = fmt.Sprintf("%d of %d %s", drawn, all, kind)
		}
		if drawn > 0 {
			legend.Add(kind, &plotter.Line{LineStyle: line})
		}
	}
	addArrows("responses", responseLine, len(b.Responses))
	addArrows("predictors", predictorLine, len(b.Predictors))
	if l.correlation > 0 {
		legend.Add(fmt.Sprintf("correlation %g", l.correlation), &plotter.Line{LineStyle: guideLine})
	}
	if b.Colouring.Name != "" {
		legend.Add(" ")
		legend.Add(shortened(b.Colouring.Name, longestName))
	}
	for _, entry := range entries {
		entry.style.Radius = vg.Points(3)
		legend.Add(shortened(entry.name, longestName), &plotter.Scatter{GlyphStyle: entry.style})
	}
	return legend
}
