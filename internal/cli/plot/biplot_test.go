package plot

import (
	"math"
	"strconv"
	"testing"

	"gonum.org/v1/plot/vg"
)

func TestCrowdedLabelsStayApartAndInside(t *testing.T) {
	frame := vg.Rectangle{Max: vg.Point{X: 380, Y: 380}}
	var tips, sizes []vg.Point
	for i := range 60 {
		// Half of the arrows are the same one, and all end near a corner.
		tips = append(tips, vg.Point{X: 370 - vg.Length(i%2*i), Y: 372})
		sizes = append(sizes, vg.Point{X: vg.Length(30 + i%7*10), Y: 11})
	}
	boxes := placeLabels(vg.Point{X: 190, Y: 190}, tips, sizes, frame)
	for i, a := range boxes {
		if length(a.Size().Sub(sizes[i])) > 1e-9 || min(a.Min.X, a.Min.Y) < 0 || max(a.Max.X, a.Max.Y) > 380 {
			t.Errorf("label %d is at %v", i, a)
		}
		for j, b := range boxes[:i] {
			if min(a.Max.X, b.Max.X) > max(a.Min.X, b.Min.X) && min(a.Max.Y, b.Max.Y) > max(a.Min.Y, b.Min.Y) {
				t.Errorf("labels %d and %d overlap", j, i)
			}
		}
	}
}

func TestLegendsOfColourings(t *testing.T) {
	many := []string{"7"}
	for i := range 25 {
		many = append(many, strconv.Itoa(i))
	}
	for _, c := range []struct {
		Colouring
		first, last string
	}{
		{Colouring{Words: []string{"b", "", "a"}}, "a", "missing"},
		{Colouring{Words: many}, "0", "7 more"},
		{Colouring{Numbers: []float64{10, 2, 2}}, "2", "10"},
		{Colouring{Numbers: []float64{0, 0.25, 1, math.NaN()}}, "1", "missing"},
		{Colouring{Numbers: []float64{math.NaN()}}, "missing", "missing"},
	} {
		samples := len(c.Words) + len(c.Numbers)
		styles, legend := c.styles(samples)
		if len(styles) != samples || legend[0].name != c.first || legend[len(legend)-1].name != c.last {
			t.Errorf("%v has the legend %v", c.Colouring, legend)
		}
	}
}
