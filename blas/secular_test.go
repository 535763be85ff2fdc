package blas

import (
	"math"
	"testing"
)

func TestSecularLoopsMatchTheirDefinitions(t *testing.T) {
	eachKernel(t, func(t *testing.T, k *kernel) {
		s, impl := newSampler(t), Implementation{kernel: k}
		for trial := range 160 {
			n, squared := 1+trial/2, trial%2 == 1
			poles, weights, offsets := s.vector(n), s.vector(n), s.vector(n)
			for i := range poles {
				poles[i], weights[i], offsets[i] = float64(i), 9+weights[i], 0.5+offsets[i]/32
			}
			power := func(x float64) float64 { return math.Pow(x, 1+indicator(squared)) }
			check := func(what string, got, want float64) {
				if !(math.Abs(got-want) <= 1e-13*math.Abs(want)) {
					t.Fatalf("%s, %d poles, squared %v: got %v, want %v", what, n, squared, got, want)
				}
			}
			sums, residues, quotients := guarded(t, 4*n), s.vector(n), s.vector(n)
			impl.AddSecularSums(sums, n, poles, offsets, poles, weights, squared)
			impl.SecularWeights(residues, poles, poles, poles, offsets, squared)
			for j, origin := range poles {
				impl.SecularVector(quotients, weights, poles, origin, offsets[j], squared)
				root, residue, want := power(origin)+offsets[j], offsets[j], [4]float64{}
				for i, pole := range poles {
					distance, side := power(pole)-root, min(max(i-j, 0), 1)
					want[side] += weights[i] / distance
					want[2+side] += weights[i] / (distance * distance)
					check("quotient", quotients[i], weights[i]/distance)
					if i != j {
						residue *= 1 + offsets[i]/(power(pole)-power(origin))
					}
				}
				check("residue", residues[j], residue)
				for row, sum := range want {
					check("sum", sums[row*n+j], sum)
				}
			}
		}
	})
}
