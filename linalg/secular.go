package linalg

import (
	"math"
)

// secular is the equation
//
//	f(λ) = 1 + Σ weights_i / (poles_i − λ) = 0,
//
// for ascending poles and positive weights. Root j lies between poles j and j+1,
// or above the last. It is held as an offset from the nearer pole, its origin, so
// that every poles_i − λ can be had to full relative accuracy.
type secular struct {
	poles, weights   []float64
	origins, offsets []float64
	// squared says that poles and origins stand for their squares, and a root for the square of a singular value.
	squared bool
}

// searchVectors is how many numbers the search for one root needs.
const searchVectors = 9

func (s *secular) root(j int) float64 {
	if s.squared {
		return math.Sqrt(s.origins[j]*s.origins[j] + s.offsets[j])
	}
	return s.origins[j] + s.offsets[j]
}

// width returns the length of an interval from pole j that holds root j.
func (s *secular) width(j int) (width float64) {
	switch {
	case j == len(s.poles)-1:
		for _, weight := range s.weights {
			width += 2 * weight // The root is at most Σ weights above the pole.
		}
		return width
	case s.squared:
		return (s.poles[j+1] - s.poles[j]) * (s.poles[j+1] + s.poles[j])
	default:
		return s.poles[j+1] - s.poles[j]
	}
}

// solve finds len(open) roots, from `first` on. They take their steps together,
// so that each has a lane of the vector kernel and none waits for its own divisions.
//
// Each step fits a constant and two simple poles, at the ends of the interval,
// to f and to the slopes of its two parts (Li's "middle way"), and solves that.
func (s *secular) solve(first int, scratch []float64, open []int) bool {
	const mostSteps = 200
	n := len(open)
	// Entry i of these is for root open[i]. Its offset lies in (lo, hi), and its two poles are at 0 and far.
	origins, offsets, los, his, fars, sums := scratch[:n], scratch[n:2*n], scratch[2*n:3*n], scratch[3*n:4*n], scratch[4*n:5*n], scratch[5*n:]
	for i := range open {
		width := s.width(first + i)
		open[i], origins[i], offsets[i], los[i], his[i], fars[i] = first+i, s.poles[first+i], width/2, 0, width, width
	}
	for step := 0; step < mostSteps && len(open) > 0; step++ {
		count, still := len(open), 0
		clear(sums[:4*count])
		serial.AddSecularSums(sums, count, origins[:count], offsets, s.poles, s.weights, s.squared)
		for i, j := range open {
			below, above, slopeBelow, slopeAbove := sums[i], sums[count+i], sums[2*count+i], sums[3*count+i]
			f, origin, offset, lo, hi, far := 1+below+above, origins[i], offsets[i], los[i], his[i], fars[i]
			if math.Abs(f) <= epsilon*(1+2*(above-below)+math.Abs(offset)*(slopeBelow+slopeAbove)) || hi-lo <= 2*epsilon*math.Abs(offset) {
				s.origins[j], s.offsets[j] = origin, offset
				continue
			}
			fromAfar := step == 0 && j < len(s.poles)-1
			if fromAfar && f < 0 {
				origin, offset, lo, hi, far = s.poles[j+1], -offset, -far, 0, -far
			}
			if f < 0 {
				lo = offset
			} else {
				hi = offset
			}
			left, right := min(far, 0), max(far, 0)
			toLeft, toRight := left-offset, right-offset
			termLeft, termRight := slopeBelow*toLeft, slopeAbove*toRight
			if fromAfar {
				// There, the poles' own weights say best how closely the root hugs one.
				termLeft, termRight = s.weights[j]/toLeft, s.weights[j+1]/toRight
			}
			if offset = twoPoleRoot(f-termLeft-termRight, termLeft*toLeft, left, termRight*toRight, right); !(offset > lo && offset < hi) {
				offset = (lo + hi) / 2
			}
			open[still], origins[still], offsets[still], los[still], his[still], fars[still] = j, origin, offset, lo, hi, far
			still++
		}
		open = open[:still]
	}
	return len(open) == 0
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
