package plot

import (
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
)

// This file finds room for the labels of arrows that start at one point. It works in the canvas's units.

// labelLayout has a box for each arrow's label, which is empty until it is placed.
type labelLayout struct {
	origin      vg.Point
	tips, sizes []vg.Point
	frame       vg.Rectangle
	boxes       []vg.Rectangle
}

// placeLabels returns a box of the given size for each tip, inside the frame and clear of the others. Earlier
// labels get the better places. A box is empty if there is no room for it.
func placeLabels(origin vg.Point, tips, sizes []vg.Point, frame vg.Rectangle) []vg.Rectangle {
	// In later rounds each label can make way for those that came after it.
	const rounds = 3
	l := labelLayout{origin, tips, sizes, frame, make([]vg.Rectangle, len(tips))}
	for range rounds {
		for i := range tips {
			l.boxes[i] = vg.Rectangle{}
			l.boxes[i] = l.bestPlace(i)
		}
	}
	return l.boxes
}

// bestPlace tries rings of places around tip i. It prefers those that are near, and in the arrow's direction.
func (l labelLayout) bestPlace(i int) (best vg.Rectangle) {
	const directions, gap, step, farthest, costPerRadian = 24, 3, 4, 300, 7
	tip, half, least := l.tips[i], l.sizes[i].Scale(0.5), math.Inf(1)
	outward := math.Atan2(float64(tip.Y-l.origin.Y), float64(tip.X-l.origin.X))
	for distance := float64(gap); distance < min(least, farthest); distance += step {
		for k := range directions {
			turn := 2 * math.Pi * float64(k-directions/2) / directions
			sin, cos := math.Sincos(outward + turn)
			// The box's edge, and not its centre, is at that distance.
			edge := max(math.Abs(sin), math.Abs(cos))
			centre := tip.Add(vg.Point{X: vg.Length(distance*cos) + half.X*vg.Length(cos/edge), Y: vg.Length(distance*sin) + half.Y*vg.Length(sin/edge)})
			box := vg.Rectangle{Min: centre.Sub(half), Max: centre.Add(half)}
			if cost := distance + costPerRadian*math.Abs(turn) + l.clutter(i, box); cost < least {
				least, best = cost, box
			}
		}
	}
	return best
}

// clutter is the cost of what label i would cover there, in points of distance from its tip. It is infinite where the label may not go.
func (l labelLayout) clutter(i int, box vg.Rectangle) (cost float64) {
	const perArrowCovered, perLabelCrossed = 60, 50
	if !holds(l.frame, box.Min) || !holds(l.frame, box.Max) || slices.ContainsFunc(l.boxes, func(b vg.Rectangle) bool { return overlap(b, box) }) {
		return math.Inf(1)
	}
	for j, tip := range l.tips {
		if crosses(l.origin, tip, box) {
			cost += perArrowCovered
		}
		if other := l.boxes[j]; other != (vg.Rectangle{}) && (crosses(l.tips[i], nearest(box, l.tips[i]), other) || crosses(tip, nearest(other, tip), box)) {
			cost += perLabelCrossed
		}
	}
	return cost
}

func holds(box vg.Rectangle, p vg.Point) bool { return nearest(box, p) == p }

// nearest returns the point of the box that is nearest to p.
func nearest(box vg.Rectangle, p vg.Point) vg.Point {
	return vg.Point{X: min(max(p.X, box.Min.X), box.Max.X), Y: min(max(p.Y, box.Min.Y), box.Max.Y)}
}

func overlap(a, b vg.Rectangle) bool {
	return a.Min.X < b.Max.X && b.Min.X < a.Max.X && a.Min.Y < b.Max.Y && b.Min.Y < a.Max.Y
}

// crosses reports whether the segment from a to b enters the box: their bounds overlap, and the box has corners on both sides of it.
func crosses(a, b vg.Point, box vg.Rectangle) bool {
	bounds := vg.Rectangle{Min: vg.Point{X: min(a.X, b.X), Y: min(a.Y, b.Y)}, Max: vg.Point{X: max(a.X, b.X), Y: max(a.Y, b.Y)}}
	if !overlap(bounds, box) {
		return false
	}
	along, half := b.Sub(a), box.Size().Scale(0.5)
	centre := box.Min.Add(half).Sub(a)
	return math.Abs(float64(along.X*centre.Y-along.Y*centre.X)) < math.Abs(float64(along.X*half.Y))+math.Abs(float64(along.Y*half.X))
}

func length(p vg.Point) vg.Length { return vg.Length(math.Hypot(float64(p.X), float64(p.Y))) }
