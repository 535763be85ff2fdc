//go:build !race

package linalg

import (
	"errors"
	"math/rand/v2"
	"testing"
)

// The race detector empties pools at random, so this cannot run under it.
func TestNothingIsAllocatedInSteadyState(t *testing.T) {
	onEachBackend(t, func(t *testing.T, backend Backend, rng *rand.Rand) {
		const n = 150
		a, work, u, vt, values := randomMatrix(rng, n, n), NewMatrix(n, n), NewMatrix(n, n), NewMatrix(n, n), make([]float64, n)
		if allocations := testing.AllocsPerRun(10, func() {
			backend.Gram(work, 1, a, Trans, 0)
			_, err := backend.Eigen(work, values, Wanted{Extra: n})
			backend.Gram(work, 1, a, NoTrans, 0)
			backend.Cholesky(work)
			backend.Mul(work, 1, a, Trans, a, NoTrans, 0)
			backend.LQ(work, values)
			backend.MulQ(u, work, values, Trans)
			if err := errors.Join(err, backend.SVD(work, values, u, vt)); err != nil {
				t.Fatal(err)
			}
		}); allocations > 0 {
			t.Errorf("%v allocations in each pass", allocations)
		}
	})
}
