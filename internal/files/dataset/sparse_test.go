package dataset

import (
	"fmt"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/sparse"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

const banner = "%%MatrixMarket matrix coordinate real general\n"

func market(name string, m *mat.Dense) File {
	rows, columns := m.Dims()
	var entries []string
	for k, value := range m.RawMatrix().Data {
		if value != 0 {
			entries = append(entries, fmt.Sprintln(k/columns+1, k%columns+1, value))
		}
	}
	return text(name, banner+fmt.Sprintln(rows, columns, len(entries))+strings.Join(entries, ""))
}

func TestSparseFilesGetTheWarningsOfDenseOnes(t *testing.T) {
	rng, leaks, outliers := NewRand(1), 0, 0
	for range 200 {
		n := 4 + rng.IntN(20)
		x, y, density := mat.NewDense(n, 6, nil), mat.NewDense(n, 3, nil), rng.Float64()
		for _, m := range []*mat.Dense{x, y} {
			m.Apply(func(int, int, float64) float64 { return float64(int(rng.Float64() + density)) }, m)
		}
		x.SetCol(1+rng.IntN(5), mat.Col(nil, rng.IntN(3), y))
		x.Set(rng.IntN(n), 0, float64(rng.IntN(2)*1000))
		want := load(t, Request{X: array(t, "x", x, false), Y: array(t, "y", y, false)}).said
		leaks, outliers = leaks+strings.Count(want, "equals"), outliers+strings.Count(want, "variance")
		for _, request := range []Request{
			{X: market("x", x), Y: market("y", y)},
			{X: market("x", x), Y: array(t, "y", y, false)},
			{X: array(t, "x", x, false), Y: market("y", y)},
		} {
			if got := load(t, request).said; got != want {
				t.Fatalf("got %q, want %q", got, want)
			}
		}
	}
	if leaks == 0 || outliers == 0 {
		t.Errorf("the trials had %d leaks and %d outliers", leaks, outliers)
	}
}

// A pass over the 10¹⁰ cells of this table would not end in the time that tests are given.
func TestAVastSparseTableStaysSparse(t *testing.T) {
	const side = 100_000
	var entries strings.Builder
	for i := 1; i <= side; i++ {
		fmt.Fprintln(&entries, i, i, 1+i%3)
	}
	for _, transpose := range []bool{false, true} {
		file := text("x", banner+fmt.Sprintln(side, side, side+1)+"7 7 nan\n"+entries.String())
		file.Transpose, file.Ignore = transpose, []string{"2"}
		got := load(t, Request{X: file, Responses: []string{"50000-99000"}, DropMissing: true})
		if !got.says("dropped 1 of") {
			t.Fatal(got.said)
		}
		x, y := got.X.Matrix().(*sparse.CSR), got.Y.Matrix().(*sparse.CSR)
		if y.Cols != 49_001 || len(x.Values)+len(y.Values) != side-2 {
			t.Errorf("X is %d × %d with %d entries, and Y %d × %d with %d", x.Rows, x.Cols, len(x.Values), y.Rows, y.Cols, len(y.Values))
		}
	}
}
