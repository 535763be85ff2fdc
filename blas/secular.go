package blas

// This file has the vector loops with which a divide-and-conquer eigensolver or SVD solves a secular equation.

// AddSecularSums evaluates, at many points λ_j at once, the sum in the secular equation
//
//	1 + Σ_i weights[i]/(poles[i] − λ) = 0.
//
// Each point is given as λ_j = origins[j] + offsets[j], where the origin is a nearby pole, so that its
// distance to every pole keeps full relative accuracy. With squared set, as an SVD needs, the poles and
// the origins, but not the offsets, stand for their squares.
//
// The matrix sums has four rows, lds entries apart. To its column j are added, in order: the terms of the
// poles below λ_j, those of the poles above it, and the derivative in λ of each of these two sums.
// It runs on one thread, and panics if a slice is too short.
func (impl Implementation) AddSecularSums(sums []float64, lds int, origins, offsets, poles, weights []float64, squared bool) {
	mustCover(len(origins), min(len(offsets), lds, len(sums)-3*lds))
	mustCover(len(poles), len(weights))
	const run = 64 // Summing in runs keeps the rounding of a long sum near that of a short one.
	for i := 0; i < len(poles); i += run {
		impl.loops().addPoles(sums, lds, origins, offsets, poles[i:min(i+run, len(poles))], weights[i:], indicator(squared))
	}
}

// SecularWeights sets dst[i] = Π_j (λ_j − at[i]) / Π_j (poles[j] − at[i]), leaving out a divisor of 0.
// If at[i] is a pole, that is its weight in the secular equation whose roots are exactly the λ_j, from which
// eigenvectors come out orthogonal (Gu and Eisenstat 1995). The λ_j, and squared, which applies to at
// too, are explained at [Implementation.AddSecularSums].
func (impl Implementation) SecularWeights(dst, at, poles, origins, offsets []float64, squared bool) {
	mustCover(len(dst), len(at))
	mustCover(len(poles), min(len(origins), len(offsets)))
	impl.loops().residues(dst, at, poles, origins, offsets, indicator(squared))
}

// SecularVector sets dst[i] = x[i]/(poles[i] − λ), for λ = origin + offset. At a root of the secular equation
// with weights x[i]², that is an eigenvector of diag(poles) + xxᵀ, not normalised. With squared set, the
// poles and the origin stand for their squares.
func (impl Implementation) SecularVector(dst, x, poles []float64, origin, offset float64, squared bool) {
	mustCover(len(dst), min(len(x), len(poles)))
	impl.loops().divideByGaps(dst, x, poles, origin, offset, indicator(squared))
}

func indicator(set bool) float64 {
	if set {
		return 1
	}
	return 0
}

// gap returns pole − origin if squared is 0, and pole² − origin² if it is 1.
func gap(pole, origin, squared float64) float64 {
	return (pole - origin) * (squared*(pole+origin) + (1 - squared))
}

func addPolesPlain(sums []float64, lds int, origins, offsets, poles, weights []float64, squared float64) {
	weights = weights[:len(poles)]
	for j, origin := range origins {
		var below, above, slopeBelow, slopeAbove float64
		for i, pole := range poles {
			inverse := 1 / (gap(pole, origin, squared) - offsets[j])
			if term := weights[i] * inverse; inverse < 0 {
				below, slopeBelow = below+term, slopeBelow+term*inverse
			} else {
				above, slopeAbove = above+term, slopeAbove+term*inverse
			}
		}
		for row, sum := range [4]float64{below, above, slopeBelow, slopeAbove} {
			sums[row*lds+j] += sum
		}
	}
}

func residuesPlain(dst, at, poles, origins, offsets []float64, squared float64) {
	for i := range dst {
		product := 1.0
		for j, pole := range poles {
			ratio := gap(origins[j], at[i], squared) + offsets[j]
			if toPole := gap(pole, at[i], squared); toPole != 0 {
				ratio /= toPole
			}
			product *= ratio
		}
		dst[i] = product
	}
}

func divideByGapsPlain(dst, x, poles []float64, origin, offset, squared float64) {
	for i := range dst {
		dst[i] = x[i] / (gap(poles[i], origin, squared) - offset)
	}
}
