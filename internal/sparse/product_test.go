package sparse

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// shape describes a random matrix. A skew above 1 crowds its entries into the first columns.
type shape struct {
	rows, cols, perRow int
	skew               float64
}

// shapes reach every layout: empty, short rows, rows too long for an exact sort, short rows over more columns than a cache holds, and panels.
var shapes = []shape{{0, 5, 0, 1}, {5, 0, 0, 1}, {4, 6, 0, 1}, {1, 1, 2, 1}, {900, 300, 9, 4}, {9, 500, 400, 1}, {30, 8300, 9, 1}, {530, 8300, 70, 3}}

// draw leaves some rows empty.
func (s shape) draw() *CSR {
	random := rand.New(rand.NewPCG(1, 2))
	m := &CSR{Rows: s.rows, Cols: s.cols, Starts: []int{0}}
	for i := range s.rows {
		for k := 0; k < s.perRow && i%7 != 3; k++ {
			m.Columns = append(m.Columns, int32(float64(s.cols)*math.Pow(random.Float64(), s.skew)))
			m.Values = append(m.Values, random.NormFloat64())
		}
		m.Starts = append(m.Starts, len(m.Values))
	}
	m.Tidy()
	return m
}

// noise returns a random block with a margin of three more columns in its stride.
func noise(rows, cols int) (block, whole linalg.Matrix) {
	random := rand.New(rand.NewPCG(3, 4))
	whole = linalg.NewMatrix(rows, cols+3)
	for i := range whole.Data {
		whole.Data[i] = random.NormFloat64()
	}
	return whole.View(0, 1, rows, cols), whole
}

func denseCopy(m *CSR, op linalg.Op) linalg.Matrix {
	full := linalg.NewMatrix(m.Rows, m.Cols)
	m.DoNonZero(func(i, j int, v float64) { full.Row(i)[j] = v })
	if op == linalg.Trans {
		return full.Transposed()
	}
	return full
}

func withEachKernel(t *testing.T, test func(*testing.T)) {
	defer func(best kernel) { loops = best }(loops)
	names := []string{"avx512", "avx2", "neon", "plain"}
	for _, name := range names[slices.Index(names, dense.Vector.Kernel()):] {
		loops = kernelNamed(name)
		t.Run(name, test)
	}
}

var bothOps = []linalg.Op{linalg.NoTrans, linalg.Trans}

func TestProductsEqualDenseOnes(t *testing.T) {
	withEachKernel(t, func(t *testing.T) {
		for _, s := range shapes {
			m := s.draw()
			for _, op := range bothOps {
				full, operator := denseCopy(m, op), NewOperator(m)
				for _, width := range []int{0, 1, 7, 8, 9, 28} {
					in, _ := noise(full.Cols, width)
					out, got := noise(full.Rows, width)
					inside, want := noise(full.Rows, width)
					inside.Copy(dense.Product(linalg.Default(), full, linalg.NoTrans, in, linalg.NoTrans))
					if err := operator.Mul(t.Context(), 3, out, op, in); err != nil {
						t.Fatal(err)
					}
					if !slices.EqualFunc(got.Data, want.Data, near) {
						t.Fatalf("%v, op %v, width %d: the product or its margin is wrong", s, op, width)
					}
				}
			}
		}
	})
}

// withValues returns m with values that suit a coding. If `spoilt`, its last one does not.
func withValues(m *CSR, c coding, spoilt bool) *CSR {
	other := *m
	other.Values = slices.Clone(m.Values)
	for k, value := range m.Values {
		other.Values[k] = []float64{allOnes: 1, smallCounts: math.Floor(3 * math.Abs(value)), anyValues: value}[c]
	}
	if last := len(m.Values) - 1; spoilt && last >= 0 {
		other.Values[last] = []float64{allOnes: 2, smallCounts: -1, anyValues: 0}[c]
	}
	return &other
}

// writtenOut returns diag(roots)·M, for the term's M.
func writtenOut(term Term, roots []float64) linalg.Matrix {
	full := denseCopy(term.A.matrix, linalg.NoTrans)
	for i := range full.Rows {
		for j, entry := range full.Row(i) {
			full.Row(i)[j] = roots[i] * (entry - term.Centres[j]/8) * term.Scales[j]
		}
	}
	return full
}

func TestChainsEqualDenseProducts(t *testing.T) {
	const width = 19
	numbers := func(row, count int) []float64 {
		block, _ := noise(row+1, count+1)
		return block.Row(row)[:count]
	}
	for k, s := range shapes[1:] {
		for c := range anyValues + 1 {
			chain := Chain{Roots: numbers(0, s.rows), Width: width}
			chain.Given, _ = noise(s.rows, 3*k)
			z := linalg.NewMatrix(s.rows, width)
			z.View(0, 0, s.rows, 3*k).Copy(chain.Given)
			var matrices []linalg.Matrix
			for n, m := range []*CSR{withValues(s.draw(), c, k%3 == 1), withValues(shape{s.rows, 11, 2, 1}.draw(), c, true)} {
				term := Term{A: NewOperator(m), Centres: numbers(1, m.Cols), Scales: numbers(2, m.Cols)}
				matrices = append(matrices, writtenOut(term, chain.Roots))
				floats.Scale(1.0/8, term.Centres)
				term.In, _ = noise(m.Cols, []int{10, width}[(n+int(c))%2])
				part := dense.Product(linalg.Default(), matrices[n], linalg.NoTrans, term.In, linalg.NoTrans)
				if n == 0 {
					term.Factors = numbers(3, part.Cols)
					dense.ScaleColumns(part, term.Factors)
				}
				for i := range s.rows {
					floats.Add(z.Row(i)[:part.Cols], part.Row(i))
				}
				chain.Terms = append(chain.Terms, term)
			}
			withEachKernel(t, func(t *testing.T) {
				chain.Z, _ = noise(s.rows, width)
				for n, m := range matrices {
					chain.Terms[n].Out, _ = noise(m.Cols, width)
				}
				if err := chain.Run(t.Context(), 2); err != nil {
					t.Fatal(err)
				}
				equal := func(got, want linalg.Matrix) bool {
					return floats.Distance(got.Clone().Data, want.Data, 2) <= 1e-14*dense.Norm(want)
				}
				if !equal(chain.Z, z) {
					t.Errorf("%v, coding %d: Z is wrong", s, c)
				}
				for n, m := range matrices {
					if !equal(chain.Terms[n].Out, dense.Product(linalg.Default(), m, linalg.Trans, z, linalg.NoTrans)) {
						t.Errorf("%v, coding %d: the product with term %d is wrong", s, c, n)
					}
				}
			})
		}
	}
}

func TestOnlyValuesThatACodingHoldsGetIt(t *testing.T) {
	for value, want := range map[float64]coding{
		1: allOnes, 0: smallCounts, 65535: smallCounts, 65536: anyValues, 1<<32 + 1: anyValues, -1: anyValues, 1.5: anyValues, 1e300: anyValues,
	} {
		m := withValues(shape{1100, 8191, 5, 1}.draw(), allOnes, false)
		last := len(m.Values) - 1
		m.Columns[last], m.Values[last] = int32(m.Cols-1), value
		in, out, operator := linalg.NewMatrix(m.Cols, 1), linalg.NewMatrix(m.Rows, 1), NewOperator(m)
		in.Data[m.Cols-1] = 1
		if err := operator.Mul(t.Context(), 1, out, linalg.NoTrans, in); err != nil {
			t.Fatal(err)
		}
		if got := operator.layout.Peek().coding; got != want || out.Data[m.Rows-1] != value {
			t.Errorf("%v has coding %d, want %d, and came back as %v", value, got, want, out.Data[m.Rows-1])
		}
	}
}

func TestBandsHoldEveryRowOnce(t *testing.T) {
	m, next := shape{900, 300, 9, 4}.draw(), 0
	for first, band := range m.Bands(1000) {
		if first != next || band.Rows == m.Rows || !slices.Equal(denseCopy(band, linalg.NoTrans).Data, denseCopy(m, linalg.NoTrans).View(first, 0, band.Rows, m.Cols).Data) {
			t.Fatalf("the band from row %d is wrong", first)
		}
		next += band.Rows
	}
	if next != m.Rows {
		t.Errorf("the bands have %d rows", next)
	}
}

func near(a, b float64) bool { return math.Abs(a-b) < 1e-11 }

func TestBitsDoNotDependOnTheThreads(t *testing.T) {
	withEachKernel(t, func(t *testing.T) {
		for _, s := range []shape{{20000, 3000, 12, 4}, {1500, 9000, 150, 2}} {
			m := s.draw()
			for op, plain := range map[linalg.Op]*CSR{linalg.NoTrans: m, linalg.Trans: m.Transposed()} {
				in, _ := noise(plain.Cols, 19)
				want := linalg.NewMatrix(plain.Rows, 19)
				if err := NewOperator(m).Mul(t.Context(), 1, want, op, in); err != nil {
					t.Fatal(err)
				}
				var group sync.WaitGroup
				operator := NewOperator(m)
				for _, threads := range []int{0, 2, 7} {
					group.Go(func() {
						got := linalg.NewMatrix(plain.Rows, 19)
						if err := operator.Mul(t.Context(), threads, got, op, in); err != nil || !slices.Equal(got.Data, want.Data) {
							t.Errorf("%v, op %v: %d threads differ (error %v)", s, op, threads, err)
						}
					})
				}
				group.Wait()
			}
		}
	})
}

func TestGramEqualsADenseOne(t *testing.T) {
	for _, s := range shapes[:len(shapes)-2] {
		m := s.draw()
		for _, op := range bothOps {
			full := denseCopy(m, op)
			weights, _ := noise(1, full.Cols)
			gram, err := NewOperator(m).Gram(t.Context(), 3, op, weights.Row(0))
			if err != nil {
				t.Fatal(err)
			}
			for i := range full.Rows {
				weighted := slices.Clone(full.Row(i))
				for l, w := range weights.Row(0) {
					weighted[l] *= w
				}
				for j := i; j < full.Rows; j++ {
					if want := dense.Dot(weighted, full.Row(j)); !near(gram.Row(i)[j], want) {
						t.Fatalf("%v, op %v: entry (%d, %d) is %g, want %g", s, op, i, j, gram.Row(i)[j], want)
					}
				}
			}
		}
	}
}

// fuse is a context that is cancelled after so many looks.
type fuse struct {
	context.Context
	looks atomic.Int64
}

func (f *fuse) Err() error {
	if f.looks.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestAnOperatorSurvivesCancellationAtAnyPoint(t *testing.T) {
	for _, s := range shapes[len(shapes)-2:] {
		m := s.draw()
		in, _ := noise(m.Rows, 8)
		got, want := linalg.NewMatrix(m.Cols, 8), linalg.NewMatrix(m.Cols, 8)
		if err := NewOperator(m).Mul(t.Context(), 2, want, linalg.Trans, in); err != nil {
			t.Fatal(err)
		}
		for looks := int64(0); ; looks++ {
			ctx, operator := &fuse{Context: t.Context()}, NewOperator(m)
			ctx.looks.Store(looks)
			err := operator.Mul(ctx, 2, got, linalg.Trans, in)
			if err == nil && looks > 0 {
				break
			}
			if !errors.Is(err, context.Canceled) {
				t.Fatalf("%v, after %d looks: error %v", s, looks, err)
			}
			if err := operator.Mul(t.Context(), 2, got, linalg.Trans, in); err != nil || !slices.Equal(got.Data, want.Data) {
				t.Fatalf("%v, after %d looks: the next product is wrong (error %v)", s, looks, err)
			}
		}
	}
}

func TestABlockOfTheWrongShapePanics(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("no panic")
		}
	}()
	_ = NewOperator(shape{4, 6, 2, 1}.draw()).Mul(t.Context(), 1, linalg.NewMatrix(4, 8), linalg.NoTrans, linalg.NewMatrix(5, 8))
}

// BenchmarkOperator has matrices like a dictionary's definitions, and like a fifth of the cells of an atlas.
func BenchmarkOperator(b *testing.B) {
	const threads = 2
	words, cells := shape{120_000, 54_000, 13, 5}.draw(), shape{20_000, 200_000, 1170, 1}.draw()
	for name, m := range map[string]*CSR{"words": withValues(words, allOnes, false), "counts": withValues(cells, smallCounts, false), "logarithms": cells} {
		b.Run(name, func(b *testing.B) {
			measure := func(name string, run func() error) {
				b.Run(name, func(b *testing.B) {
					for b.Loop() {
						if err := run(); err != nil {
							b.Fatal(err)
						}
					}
					b.ReportMetric(float64(b.Elapsed())/float64(b.N)/float64(len(m.Values)), "ns/entry")
				})
			}
			var operator *Operator
			measure("first", func() error {
				operator = NewOperator(m)
				return operator.Mul(b.Context(), threads, linalg.NewMatrix(m.Cols, 1), linalg.Trans, linalg.NewMatrix(m.Rows, 1))
			})
			for _, width := range []int{8, 16, 32} {
				byRow, byColumn := linalg.NewMatrix(m.Rows, width), linalg.NewMatrix(m.Cols, width)
				clear(byColumn.Data) // Pages that were never written are all one page.
				measure(fmt.Sprint("A·", width), func() error { return operator.Mul(b.Context(), threads, byRow, linalg.NoTrans, byColumn) })
				measure(fmt.Sprint("Aᵀ·", width), func() error { return operator.Mul(b.Context(), threads, byColumn, linalg.Trans, byRow) })
			}
		})
	}
}

// BenchmarkGram has a matrix like the words of a bibliography.
func BenchmarkGram(b *testing.B) {
	m := shape{7400, 1840, 85, 2}.draw()
	weights := slices.Repeat([]float64{1}, m.Rows)
	for b.Loop() {
		if _, err := NewOperator(m).Gram(b.Context(), 2, linalg.Trans, weights); err != nil {
			b.Fatal(err)
		}
	}
}
