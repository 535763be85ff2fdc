package data_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/linalg"
)

func TestSparseCountsAreSummedAsDenseOnesAre(t *testing.T) {
	const n, p = 9000, 24 // enough entries for two threads
	rng := NewRand(8)
	fold := make([]float64, n)
	for i := range fold {
		fold[i] = float64(min(i%5, 1))
	}
	for name, entry := range map[string]func(i, j int) float64{
		"counts":              func(_, _ int) float64 { return float64(rng.IntN(3)) },
		"large and alike":     func(i, j int) float64 { return float64(min((i+j)%3, 1) * (65535 - rng.IntN(2))) },
		"a full column":       func(_, j int) float64 { return float64(rng.IntN(3) + 65000*max(1-j, 0)) },
		"one beyond 16 bits":  func(i, j int) float64 { return float64(rng.IntN(3) + 65536*max(i*j-(n-1)*(p-1)+1, 0)) },
		"one that is a half":  func(i, j int) float64 { return float64(rng.IntN(3)) + float64(max(i*j-(n-1)*(p-1)+1, 0))/2 },
		"some of them signed": func(_, _ int) float64 { return float64(rng.IntN(3) - 1) },
	} {
		x := mat.NewDense(n, p, nil)
		x.Apply(func(i, j int, _ float64) float64 { return entry(i, j) }, x)
		for _, weights := range [][]float64{nil, fold} {
			for _, treatment := range []data.Treatment{{}, {Centre: true}, {Centre: true, Standardize: true}} {
				label := fmt.Sprintf("%s, fold %v, %+v", name, weights != nil, treatment)
				m := prepare(t, Sparse(x), nil, weights, treatment)
				want := toDense(Must(prepare(t, x, nil, weights, treatment).Copy(t.Context(), onePass()))(t))
				got := toDense(Must(m.Copy(t.Context(), onePass()))(t))
				// The two may be scaled by different powers of two.
				want = Scaled(math.Exp2(math.Round(math.Log2(mat.Norm(got, 2)/mat.Norm(want, 2)))), want)
				NearMatrix(t, label, got, want, tolerance)
				operator := Must(m.NewOperator(t.Context(), linalg.Default()))(t)
				squares := Must(operator.ColumnSquares(t.Context()))(t)
				for j, sum := range squares {
					Near(t, label+": a column's norm", math.Sqrt(sum)/mat.Norm(want.ColView(j), 2), 1, tolerance)
				}
				if bound, norm := Must(operator.NormBound(t.Context(), squares))(t), SingularValues(want)[0]; bound < norm {
					t.Errorf("%s: the bound %v is under the norm %v", label, bound, norm)
				}
			}
		}
	}
}
