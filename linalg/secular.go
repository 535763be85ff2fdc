package linalg

import "math"

// secularRoot returns root j of
//
//	f(λ) = 1 + Σ weights_i / (poles_i − λ),
//
// for ascending poles and positive weights. It lies between poles j and j+1, or
// above the last. It also sets differences_i = poles_i − λ to full relative
// accuracy, by working with λ's offset from the nearer pole.
//
// Each step fits a constant and two simple poles, at the ends of the interval,
// to f and to the slopes of its two parts (Li's "middle way"), and solves that.
func secularRoot(poles, weights []float64, j int, differences []float64) (root float64, ok bool) {
	last := j == len(poles)-1
	origin, width := poles[j], 0.0
	if last {
		for _, weight := range weights {
			width += 2 * weight // The root is at most Σ weights above the pole.
		}
	} else {
		width = poles[j+1] - poles[j]
	}
	// The offset lies in (lo, hi), and the two poles are at left and right.
	offset, lo, hi, left, right := width/2, 0.0, width, 0.0, width
	for iteration := range 200 {
		below, slopeBelow := serial.SumPoles(poles[:j+1], weights, origin, offset)
		above, slopeAbove := serial.SumPoles(poles[j+1:], weights[j+1:], origin, offset)
		f := 1 + below + above
		if math.Abs(f) <= epsilon*(1+2*(above-below)+math.Abs(offset)*(slopeBelow+slopeAbove)) || hi-lo <= 2*epsilon*math.Abs(offset) {
			for i, pole := range poles {
				differences[i] = pole - origin - offset
			}
			return origin + offset, true
		}
		if iteration == 0 && f < 0 && !last {
			origin, offset, lo, hi, left, right = poles[j+1], -offset, -width, 0, -width, 0
		}
		if f < 0 {
			lo = offset
		} else {
			hi = offset
		}
		toLeft, toRight := left-offset, right-offset
		weightLeft, weightRight := slopeBelow*toLeft*toLeft, slopeAbove*toRight*toRight
		if iteration == 0 && !last {
			// From afar, the poles' own weights say best how closely the root hugs one.
			weightLeft, weightRight = weights[j], weights[j+1]
		}
		constant := f - weightLeft/toLeft - weightRight/toRight
		if offset = twoPoleRoot(constant, weightLeft, left, weightRight, right); !(offset > lo && offset < hi) {
			offset = (lo + hi) / 2
		}
	}
	return 0, false
}

// twoPoleRoot solves c + p/(left − x) + q/(right − x) = 0 between the poles, one of which is 0.
func twoPoleRoot(c, p, left, q, right float64) float64 {
	a, b := c*(left+right)+p+q, p*right+q*left
	radical := math.Sqrt(math.Abs(a*a - 4*b*c))
	if a > 0 {
		return 2 * b / (a + radical)
	}
	return (a - radical) / (2 * c)
}
