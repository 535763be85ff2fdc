package data_test

import (
	"fmt"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/linalg"
)

func pairOf(t testing.TB, backend linalg.Backend, x, y *data.Matrix) *data.Pair {
	var operators []*data.Operator
	for _, m := range []*data.Matrix{x, y} {
		o := Must(m.NewOperator(t.Context(), backend))(t)
		o.MultiplyInPlace(Must(o.ColumnSquares(t.Context()))(t))
		operators = append(operators, o)
	}
	return data.NewPair(operators[0], operators[1])
}

// strided returns a random view within a wider block.
func strided(rng Rand, rows, cols int) linalg.Matrix {
	return fromDense(rng.Normal(rows, cols+3)).View(0, 1, rows, cols)
}

// checkPair tries blocks that are missing, narrower than Z, and as wide, with each choice of results.
func checkPair(t *testing.T, pair *data.Pair, x, y *mat.Dense) {
	rng := NewRand(4)
	for _, widths := range [][2]int{{8, 0}, {0, 11}, {5, 19}, {17, 3}, {9, 9}} {
		mix := data.Mix{Left: strided(rng, pair.X.Cols, widths[0]), Right: strided(rng, pair.Y.Cols, widths[1])}
		if widths[0]%2 == 1 {
			mix.Scales = strided(rng, 1, widths[0]).Row(0)
		}
		left, right := linalg.NewMatrix(pair.X.Cols, mix.Width()), linalg.NewMatrix(pair.Y.Cols, mix.Width())
		right.View(0, 0, right.Rows, widths[1]).Copy(mix.Right)
		for i := range left.Rows {
			for j, entry := range mix.Left.Row(i) {
				if left.Row(i)[j] = entry; mix.Scales != nil {
					left.Row(i)[j] *= mix.Scales[j]
				}
			}
		}
		z := Product(x, toDense(left))
		z.Add(z, Product(y, toDense(right)))
		for _, wanted := range [][2]int{{1, 0}, {0, 1}, {1, 1}} {
			byX, byY := strided(rng, pair.X.Cols, wanted[0]*mix.Width()), strided(rng, pair.Y.Cols, wanted[1]*mix.Width())
			Check(t, pair.Products(t.Context(), byX, byY, mix))
			if byX.Cols > 0 {
				NearMatrix(t, fmt.Sprint("XᵀZ at ", widths, wanted), toDense(byX), Product(x.T(), z), tolerance)
			}
			if byY.Cols > 0 {
				NearMatrix(t, fmt.Sprint("YᵀZ at ", widths, wanted), toDense(byY), Product(y.T(), z), tolerance)
			}
		}
	}
}

func kindsOfData(rng Rand, rows, cols int) map[string]mat.Matrix {
	return map[string]mat.Matrix{
		"dense": sample(rng, rows, cols, 1), "dense in place": rng.Normal(rows, cols), "streamed": Blocks{Data: sample(rng, rows, cols, 1), Fill: func(dst, block *mat.Dense) { dst.Copy(block) }},
		"sparse": Sparse(sample(rng, rows, cols, 0.1)), "mostly stored": Sparse(sample(rng, rows, cols, 0.8)),
	}
}

func entriesOf(m mat.Matrix) mat.Matrix {
	if blocks, streamed := m.(Blocks); streamed {
		return blocks.Data
	}
	return m
}

func TestPairedProductsEqualThoseOfTheMatricesWrittenOut(t *testing.T) {
	const n, p, q = 530, 14, 6 // more rows than one band holds
	rng := NewRand(5)
	fold := make([]float64, n)
	for i := range fold {
		fold[i] = float64(min(i%5, 1))
	}
	options := map[string]struct {
		weights   []float64
		z         mat.Matrix
		treatment data.Treatment
	}{
		"as given":     {},
		"centred":      {treatment: data.Treatment{Centre: true}},
		"a fold":       {weights: fold, treatment: data.Treatment{Centre: true}},
		"standardised": {weights: rng.UnevenWeights(n), treatment: data.Treatment{Centre: true, Standardize: true}},
		"covariates":   {weights: rng.UnevenWeights(n), z: rng.DummiesAndNumbers(n, 4), treatment: data.Treatment{Centre: true}},
	}
	xs, ys := kindsOfData(rng, n, p), kindsOfData(rng, n, q)
	for xName, x := range xs {
		for yName, y := range ys {
			for name, o := range options {
				t.Run(xName+" X, "+yName+" Y, "+name, func(t *testing.T) {
					mx, my := prepare(t, x, o.z, o.weights, o.treatment), prepare(t, y, o.z, o.weights, o.treatment)
					checkPair(t, pairOf(t, linalg.Default(), mx, my),
						expected(entriesOf(x), o.z, o.weights, o.treatment, mx.Exponent), expected(entriesOf(y), o.z, o.weights, o.treatment, my.Exponent))
				})
			}
		}
	}
}

// Held-out rows do not sum to 0, so they alone show whether the transposed product is centred.
func TestPairedProductsOfHeldOutRowsEqualThoseOfTheirTiles(t *testing.T) {
	const n, p, q = 90, 14, 6
	rng := NewRand(6)
	training, held := rng.UnevenWeights(n), rng.UnevenWeights(n)
	clear(training[:n/3])
	clear(held[n/3:])
	for _, z := range []mat.Matrix{nil, rng.Normal(n, 2)} {
		heldOut := func(m mat.Matrix) (*data.Matrix, *mat.Dense) {
			trained := prepare(t, m, z, training, data.Treatment{Centre: true})
			trained.KeepAllColumns()
			other := trained.HeldOut(trained.Source, z, Must(data.NewWeights(held, n))(t))
			return other, toDense(Must(other.Copy(t.Context(), onePass()))(t))
		}
		for _, kind := range kindsOfData(rng, n, p) {
			mx, x := heldOut(kind)
			my, y := heldOut(Sparse(sample(rng, n, q, 0.2)))
			checkPair(t, pairOf(t, linalg.Default(), mx, my), x, y)
		}
	}
}

func TestPairedProductsHaveTheSameBitsOnAnyThreads(t *testing.T) {
	const n, p, q = 5000, 200, 60
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	rng, centre := NewRand(7), data.Treatment{Centre: true}
	x, y := prepare(t, Sparse(sample(rng, n, p, 0.1)), nil, nil, centre), prepare(t, Sparse(sample(rng, n, q, 0.1)), nil, nil, centre)
	for _, width := range []int{8, 24, 45} {
		mix := data.Mix{Left: strided(rng, p, width), Right: strided(rng, q, width)}
		var want []float64
		for _, threads := range []int{1, 2, 5} {
			runtime.GOMAXPROCS(threads)
			got := linalg.NewMatrix(p+q, width)
			Check(t, pairOf(t, Must(linalg.Open("go"))(t), x, y).Products(t.Context(), got.Top(p), got.View(p, 0, q, width), mix))
			if want == nil {
				want = got.Data
			}
			if !slices.Equal(got.Data, want) {
				t.Errorf("width %d: %d threads differ from one", width, threads)
			}
		}
	}
}

func BenchmarkPair(b *testing.B) {
	for _, name := range []string{"wordnet", "hypernym", "bibtex"} {
		b.Run(name, func(b *testing.B) {
			read := func(file string) *data.Matrix {
				return prepare(b, Must(formats.Read(b.Context(), DataPath(b, name, file), table.Options{}))(b).Matrix(), nil, nil, data.Treatment{Centre: true})
			}
			pair, rng := pairOf(b, linalg.Default(), read("X.mtx.gz"), read("Y.mtx.gz")), NewRand(1)
			for _, width := range []int{8, 16, 45, 144} {
				left, right := strided(rng, pair.X.Cols, width), strided(rng, pair.Y.Cols, width)
				byX, byY, z := strided(rng, pair.X.Cols, width), strided(rng, pair.Y.Cols, width), strided(rng, pair.X.Rows, width)
				measure := func(name string, run func() error) {
					b.Run(fmt.Sprint(name, "·", width), func(b *testing.B) {
						Check(b, run())
						for b.Loop() {
							Check(b, run())
						}
					})
				}
				measure("[XY]ᵀX", func() error { return pair.Products(b.Context(), byX, byY, data.Mix{Left: left}) })
				measure("XᵀY", func() error { return pair.Products(b.Context(), byX, linalg.Matrix{}, data.Mix{Right: right}) })
				measure("X", func() error { return pair.X.Mul(b.Context(), z, left) })
				measure("Xᵀ", func() error { return pair.X.MulT(b.Context(), byX, z) })
			}
		})
	}
}
