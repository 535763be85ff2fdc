package plot

import (
	"cmp"
	"fmt"
	"image/color"
	"maps"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot/vg/draw"
)

// Colouring has a word or a number for each sample, or neither. A missing one is "" or NaN.
type Colouring struct {
	Name    string
	Words   []string
	Numbers []float64
}

// legendEntry explains one style of sample.
type legendEntry struct {
	name  string
	style draw.GlyphStyle
}

var (
	plainSample   = draw.GlyphStyle{Color: color.RGBA{150, 172, 194, 255}, Shape: draw.CircleGlyph{}}
	missingSample = draw.GlyphStyle{Color: color.Gray{170}, Shape: draw.CrossGlyph{}}
)

// styles returns that of each sample, with no radius, and the legend. A few whole numbers are taken as groups.
func (c Colouring) styles(samples int) ([]draw.GlyphStyle, []legendEntry) {
	const mostNumberedGroups = 8
	if c.Words != nil {
		return groupStyles(c.Words, cmp.Compare[string])
	}
	if c.Numbers == nil {
		return slices.Repeat([]draw.GlyphStyle{plainSample}, samples), []legendEntry{{"samples", plainSample}}
	}
	values := slices.Compact(slices.Sorted(slices.Values(slices.DeleteFunc(slices.Clone(c.Numbers), math.IsNaN))))
	if len(values) > mostNumberedGroups || (len(values) > 1 && slices.ContainsFunc(values, func(v float64) bool { return v != math.Trunc(v) })) {
		return rampStyles(c.Numbers, values[0], values[len(values)-1])
	}
	words, valueOf := make([]string, samples), map[string]float64{}
	for i, value := range c.Numbers {
		if !math.IsNaN(value) {
			words[i] = strconv.FormatFloat(value+0, 'g', -1, 64)
			valueOf[words[i]] = value
		}
	}
	return groupStyles(words, func(a, b string) int { return cmp.Compare(valueOf[a], valueOf[b]) })
}

// groupStyles changes shape when the colours run out. When the shapes do too, the smallest groups share one style.
func groupStyles(words []string, order func(a, b string) int) (styles []draw.GlyphStyle, legend []legendEntry) {
	shapes := []draw.GlyphDrawer{draw.CircleGlyph{}, draw.PyramidGlyph{}, draw.BoxGlyph{}}
	sizes := map[string]int{}
	for _, word := range words {
		if word != "" {
			sizes[word]++
		}
	}
	groups := slices.SortedFunc(maps.Keys(sizes), func(a, b string) int { return cmp.Or(sizes[b]-sizes[a], order(a, b)) })
	named := groups[:min(len(groups), len(shapes)*len(palette))]
	slices.SortFunc(named, order)
	styleOf := map[string]draw.GlyphStyle{"": missingSample}
	for k, group := range named {
		styleOf[group] = draw.GlyphStyle{Color: palette[k%len(palette)], Shape: shapes[k/len(palette)]}
		legend = append(legend, legendEntry{group, styleOf[group]})
	}
	other := draw.GlyphStyle{Color: color.Gray{170}, Shape: draw.RingGlyph{}}
	if rest := len(groups) - len(named); rest > 0 {
		legend = append(legend, legendEntry{fmt.Sprintf("%d more", rest), other})
	}
	if slices.Contains(words, "") {
		legend = append(legend, legendEntry{"missing", missingSample})
	}
	for _, word := range words {
		style, isNamed := styleOf[word]
		if !isNamed {
			style = other
		}
		styles = append(styles, style)
	}
	return styles, legend
}

// rampStyles goes from yellow to purple, evenly in lightness, so that it survives printing in grey.
func rampStyles(numbers []float64, lo, hi float64) (styles []draw.GlyphStyle, legend []legendEntry) {
	stops := [][3]float64{{240, 220, 50}, {94, 201, 98}, {33, 145, 140}, {59, 82, 139}, {68, 1, 84}}
	styleAt := func(share float64) draw.GlyphStyle {
		if math.IsNaN(share) {
			return missingSample
		}
		place := share * float64(len(stops)-1)
		k := min(int(place), len(stops)-2)
		mix := func(channel int) uint8 {
			return uint8(stops[k][channel] + (place-float64(k))*(stops[k+1][channel]-stops[k][channel]))
		}
		return draw.GlyphStyle{Color: color.RGBA{mix(0), mix(1), mix(2), 255}, Shape: draw.CircleGlyph{}}
	}
	for _, value := range numbers {
		styles = append(styles, styleAt((value-lo)/(hi-lo)))
	}
	for _, tick := range slices.Backward(roundTicks(0)(lo, hi)) {
		legend = append(legend, legendEntry{tick.Label, styleAt(min(max((tick.Value-lo)/(hi-lo), 0), 1))})
	}
	if slices.ContainsFunc(numbers, math.IsNaN) {
		legend = append(legend, legendEntry{"missing", missingSample})
	}
	return styles, legend
}
