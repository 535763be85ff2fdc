package dataset

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func TestOneRuleForLeaksInEveryKindOfFile(t *testing.T) {
	const rows = 80
	for _, holes := range []int{0, 5, rows} {
		for _, copied := range []bool{false, true} {
			rng := NewRand(2)
			x, y := mat.NewDense(rows, 150, nil), mat.NewDense(rows, 40, nil)
			// Words and labels of one or two rows, many of which coincide, and a common label.
			for _, m := range []*mat.Dense{x, y} {
				for j := range 2 * m.RawMatrix().Cols {
					m.Set(rng.IntN(10), j/2, 1)
				}
			}
			for i := 0; i < rows; i += 4 {
				y.Set(i, 7, 1)
			}
			says := ""
			if copied {
				x.SetCol(120, mat.Col(nil, 7, y))
				says = "the predictor column 121 of x equals the response column 8 of y, which"
			}
			for i := range holes {
				y.Set(i, i%9, math.NaN())
			}
			for _, request := range []Request{
				{X: market("x", x), Y: market("y", y)},
				{X: array(t, "x", x, false), Y: market("y", y)},
				{X: array(t, "x", x, false), Y: array(t, "y", y, false), Memory: 1},
			} {
				request.AllowMissing, request.OffersAllowMissing = true, true
				if got := load(t, request); !got.says(says) {
					t.Errorf("with %d holes: %q, want %q", holes, got.said, says)
				}
			}
		}
	}
}
