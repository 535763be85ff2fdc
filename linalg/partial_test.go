package linalg

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestPartialSVDWidensToHoldEveryValueAboveTheFloor(t *testing.T) {
	onEachBackend(t, func(t *testing.T, backend Backend, rng *rand.Rand) {
		const n, rank = 600, 14
		value := func(i int) float64 {
			if i < rank {
				return float64(30 - i)
			}
			return 1 / float64(i)
		}
		for _, precise := range []bool{false, true} {
			m := withSpectrum(rng, n, false, value)
			var p PartialSVD
			p.Start(backend, identity(n).Top(8))
			if ok, err := p.Update(m, 1, 1e-9, precise); !ok || err != nil || p.Rank != rank {
				t.Fatalf("got %v, %v and rank %d", ok, err, p.Rank)
			}
			for i, got := range p.Values[:rank] {
				if math.Abs(got-value(i)) > 1e-11 {
					t.Errorf("σ%d = %v, want %v", i+1, got, value(i))
				}
			}
			next := value(rank)
			if ceiling, ok := p.Deflate(m, NewMatrix(n, n), 0.999*next, 1.001*next); !ok || ceiling != 1.001*next {
				t.Errorf("the next value is %v, and the ceiling proved is %v (%v)", next, ceiling, ok)
			}
		}
	})
}
