package table

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// With seven samples, the centre is the median of them all.
func TestDistancesInEitherOrder(t *testing.T) {
	const samples, variables = centreSamples, 5000
	x := NewRand(1).Normal(samples, variables)
	x.Set(2, 4000, math.Inf(1))
	want := make([]float64, samples)
	for j := range variables {
		column := mat.Col(nil, j, x)
		centre := slices.Sorted(slices.Values(column))[samples/2]
		for i, value := range column {
			if !math.IsInf(value, 0) {
				want[i] += (value - centre) * (value - centre)
			}
		}
	}
	for _, v := range []view{{base: inMemory{x}}, {base: inMemory{mat.DenseCopyOf(x.T())}, transposed: true}} {
		tbl := Table{view: v}
		if got := Must(tbl.Distances(t.Context(), 0))(t); !floats.EqualApprox(got, want, 1e-12) {
			t.Errorf("transposed %v: got %v, want %v", v.transposed, got, want)
		}
	}
}
