package linalg

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
)

// onEachBackend runs one conformance test on every backend in the binary.
func onEachBackend(t *testing.T, test func(*testing.T, Backend, *rand.Rand)) {
	t.Helper()
	for _, backend := range Backends() {
		t.Run(backend.Name(), func(t *testing.T) { test(t, backend, rand.New(rand.NewPCG(1, 2))) })
	}
}

// randomMatrix returns a view with a stride wider than its rows.
func randomMatrix(rng *rand.Rand, rows, cols int) Matrix {
	m := NewMatrix(rows, cols+3)
	for i := range m.Data {
		m.Data[i] = rng.NormFloat64()
	}
	return m.View(0, 1, rows, cols)
}

func applied(op Op, m Matrix) Matrix {
	if op == Trans {
		return m.Transposed()
	}
	return m
}

func naiveProduct(a, b Matrix) Matrix {
	c := NewMatrix(a.Rows, b.Cols)
	for i := range a.Rows {
		for k, aik := range a.Row(i) {
			for j, bkj := range b.Row(k) {
				c.Data[i*c.Stride+j] += aik * bkj
			}
		}
	}
	return c
}

func identity(n int) Matrix {
	m := NewMatrix(n, n)
	for i := range n {
		m.Row(i)[i] = 1
	}
	return m
}

func checkClose(t *testing.T, what string, got, want Matrix, tolerance float64) {
	t.Helper()
	for i := range want.Rows {
		for j, w := range want.Row(i) {
			if g := got.Row(i)[j]; !(math.Abs(g-w) <= tolerance) {
				t.Fatalf("%s (%d×%d): entry (%d, %d) is %g, want %g within %g", what, want.Rows, want.Cols, i, j, g, w, tolerance)
			}
		}
	}
}

var testSizes = []int{0, 1, 2, 7, 33, 70}

func TestMul(t *testing.T) {
	onEachBackend(t, func(t *testing.T, backend Backend, rng *rand.Rand) {
		for range 200 {
			size := func() int { return testSizes[rng.IntN(len(testSizes))] }
			m, n, k := size(), size(), size()
			opA, opB := Op(rng.IntN(2) == 0), Op(rng.IntN(2) == 0)
			a, b, c := randomMatrix(rng, m, k), randomMatrix(rng, k, n), randomMatrix(rng, m, n)
			want := naiveProduct(a, b)
			for i := range m {
				for j := range n {
					want.Row(i)[j] = 2*want.Row(i)[j] - c.Row(i)[j]
				}
			}
			backend.Mul(c, 2, applied(opA, a), opA, applied(opB, b), opB, -1)
			checkClose(t, "product", c, want, 1e-12)
		}
	})
}

func TestGramWritesOnlyTheUpperTriangle(t *testing.T) {
	onEachBackend(t, func(t *testing.T, backend Backend, rng *rand.Rand) {
		for _, n := range testSizes {
			for _, k := range testSizes {
				op := Op(rng.IntN(2) == 0)
				a, c := randomMatrix(rng, n, k), randomMatrix(rng, n, n)
				want := naiveProduct(a, a.Transposed())
				for i := range n {
					copy(want.Row(i)[:i], c.Row(i))
				}
				backend.Gram(c, 1, applied(op, a), op, 0)
				checkClose(t, "Gram matrix", c, want, 1e-12)
			}
		}
	})
}

// checkEigen holds the residual and the loss of orthogonality to a small multiple of n·ε.
func checkEigen(t *testing.T, backend Backend, a Matrix, want Wanted) {
	t.Helper()
	n := a.Rows
	work, values := NewMatrix(n, n+2).View(0, 0, n, n), make([]float64, n)
	for i := range n {
		copy(work.Row(i)[i:], a.Row(i)[i:])
	}
	vectors, err := backend.Eigen(work, values, want)
	if err != nil {
		t.Fatal(err)
	}
	if n == 0 {
		return
	}
	if vectors.Rows != want.count(values) || !slices.IsSortedFunc(values, func(x, y float64) int { return cmp.Compare(y, x) }) {
		t.Fatalf("got %d vectors for %+v and values %v", vectors.Rows, want, values)
	}
	norm := max(values[0], -values[n-1])
	tolerance := 4 * float64(n+2) * epsilon
	trace := 0.0
	for i, value := range values {
		trace += a.Row(i)[i] - value
	}
	if math.Abs(trace) > 4*tolerance*norm {
		t.Fatalf("the eigenvalues miss the trace by %g", trace)
	}
	scaled := vectors.Clone()
	scaled.ScaleRows(values)
	checkClose(t, "residual", naiveProduct(vectors, a), scaled, tolerance*norm)
	checkClose(t, "orthogonality", naiveProduct(vectors, vectors.Transposed()), identity(vectors.Rows), tolerance)
}

func TestEigen(t *testing.T) {
	onEachBackend(t, func(t *testing.T, backend Backend, rng *rand.Rand) {
		for _, n := range testSizes {
			x := randomMatrix(rng, n, n+1)
			a := naiveProduct(x, x.Transposed())
			for _, want := range []Wanted{{Extra: n}, {Above: float64(n), Extra: 1}, {Above: math.Inf(1)}} {
				checkEigen(t, backend, a, want)
			}
		}
	})
}

func TestCholesky(t *testing.T) {
	onEachBackend(t, func(t *testing.T, backend Backend, rng *rand.Rand) {
		for _, n := range []int{1, 2, 7, 33, 150, 2*choleskyDepth + 21} {
			x := randomMatrix(rng, n, 2*n)
			a := naiveProduct(x, x.Transposed())
			r := a.Clone()
			if !backend.Cholesky(r) {
				t.Fatalf("order %d: a positive definite matrix was refused", n)
			}
			for i := range n {
				clear(r.Row(i)[:i])
			}
			checkClose(t, "RᵀR", naiveProduct(r.Transposed(), r), a, 1e-11)
			last := r.Row(n - 1)[n-1]
			a.Row(n - 1)[n-1] -= 1.001 * last * last
			if backend.Cholesky(a) {
				t.Fatalf("order %d: an indefinite matrix was accepted", n)
			}
		}
	})
}

func checkSVD(t *testing.T, backend Backend, a Matrix) {
	t.Helper()
	k := min(a.Rows, a.Cols)
	values, alone := NewMatrix(1, k), NewMatrix(1, k)
	u, vt := NewMatrix(a.Rows, k), NewMatrix(k, a.Cols)
	if err := errors.Join(backend.SVD(a.Clone(), values.Data, u, vt), backend.SVD(a.Clone(), alone.Data, Matrix{}, Matrix{})); err != nil {
		t.Fatal(err)
	}
	if k == 0 {
		return
	}
	tolerance := 4 * float64(max(a.Rows, a.Cols)+2) * epsilon
	checkClose(t, "values alone", alone, values, tolerance*values.Data[0])
	checkClose(t, "UᵀU", naiveProduct(u.Transposed(), u), identity(k), tolerance)
	checkClose(t, "VᵀV", naiveProduct(vt, vt.Transposed()), identity(k), tolerance)
	vt.ScaleRows(values.Data)
	checkClose(t, "UΣVᵀ", naiveProduct(u, vt), a, tolerance*values.Data[0])
}

func TestSVD(t *testing.T) {
	onEachBackend(t, func(t *testing.T, backend Backend, rng *rand.Rand) {
		for _, m := range testSizes {
			for _, n := range testSizes {
				checkSVD(t, backend, randomMatrix(rng, m, n))
				checkSVD(t, backend, naiveProduct(randomMatrix(rng, m, 2), randomMatrix(rng, 2, n)))
			}
		}
	})
}

// factorErrors runs Eigen and SVD, with and without vectors, on copies of a square matrix.
func factorErrors(backend Backend, a Matrix) (eigen, svd []error) {
	n := a.Rows
	values := make([]float64, n)
	for _, want := range []Wanted{{Extra: n}, {Above: math.Inf(1)}} {
		_, err := backend.Eigen(a.Clone(), values, want)
		eigen = append(eigen, err)
	}
	return eigen, []error{backend.SVD(a.Clone(), values, NewMatrix(n, n), NewMatrix(n, n)), backend.SVD(a.Clone(), values, Matrix{}, Matrix{})}
}

func checkAllFail(t *testing.T, what string, errs ...error) {
	t.Helper()
	if slices.ContainsFunc(errs, func(err error) bool { return !errors.Is(err, ErrNumerical) }) {
		t.Errorf("%s: got %v, want ErrNumerical from each", what, errs)
	}
}

func TestNaNAndInfinityFail(t *testing.T) {
	onEachBackend(t, func(t *testing.T, backend Backend, rng *rand.Rand) {
		for _, n := range []int{1, 2, 7, 70, 150} {
			x := randomMatrix(rng, n, 2*n)
			for _, sound := range []Matrix{identity(n), naiveProduct(x, x.Transposed())} {
				for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
					for _, at := range [][2]int{{0, 0}, {0, n - 1}, {n / 3, n / 2}, {n - 1, n - 1}} {
						what := fmt.Sprintf("%v at %v of order %d", bad, at, n)
						a, wide := sound.Clone(), x.Clone()
						a.Row(at[0])[at[1]], wide.Row(at[0])[n+at[1]] = bad, bad
						eigen, svd := factorErrors(backend, a)
						checkAllFail(t, what, slices.Concat(eigen, svd)...)
						for _, oblong := range []Matrix{wide.Transposed(), wide} {
							checkAllFail(t, what, backend.SVD(oblong, make([]float64, n), Matrix{}, Matrix{}))
						}
						if backend.Cholesky(a) {
							t.Errorf("%s: Cholesky succeeded", what)
						}
					}
				}
			}
		}
	})
}

func TestNaNInTheUnreadTriangleIsHarmless(t *testing.T) {
	onEachBackend(t, func(t *testing.T, backend Backend, _ *rand.Rand) {
		a := identity(7)
		a.scale(1e200) // Finite, though its squares are not.
		a.Row(5)[2] = math.NaN()
		eigen, svd := factorErrors(backend, a)
		checkAllFail(t, "SVD, which reads both triangles", svd...)
		if err := errors.Join(eigen...); err != nil || !backend.Cholesky(a) {
			t.Errorf("Eigen gave %v, or Cholesky failed", err)
		}
	})
}

func TestOverflowFails(t *testing.T) {
	onEachBackend(t, func(t *testing.T, backend Backend, _ *rand.Rand) {
		eigen, svd := factorErrors(backend, Matrix{Rows: 2, Cols: 2, Stride: 2, Data: slices.Repeat([]float64{1e308}, 4)})
		checkAllFail(t, "a largest value of 2e308", slices.Concat(eigen, svd)...)
	})
}

// checkLQ overwrites its matrix.
func checkLQ(t *testing.T, backend Backend, factored Matrix) {
	t.Helper()
	m, n := factored.Rows, factored.Cols
	a, tau := factored.Clone(), make([]float64, m)
	backend.LQ(factored, tau)
	l := NewMatrix(m, n)
	for i := range m {
		copy(l.Row(i), factored.Row(i)[:i+1])
	}
	rotated := a.Clone()
	backend.MulQ(rotated, factored, tau, Trans)
	checkClose(t, "A·Qᵀ", rotated, l, 1e-12)
	backend.MulQ(l, factored, tau, NoTrans)
	checkClose(t, "L·Q", l, a, 1e-12)
	q := identity(n).Top(min(n, 301))
	backend.MulQ(q, factored, tau, NoTrans)
	checkClose(t, "Q·Qᵀ", naiveProduct(q, q.Transposed()), identity(q.Rows), 1e-13)
}

func TestLQ(t *testing.T) {
	onEachBackend(t, func(t *testing.T, backend Backend, rng *rand.Rand) {
		for _, shape := range [][2]int{{0, 3}, {1, 1}, {1, 9}, {7, 7}, {33, 70}, {150, 150}, {140, 301}, {30, 1030}} {
			checkLQ(t, backend, randomMatrix(rng, shape[0], shape[1]))
		}
	})
}

func TestLQWithBlocksOfZeros(t *testing.T) {
	const m, n = 130, 260
	onEachBackend(t, func(t *testing.T, backend Backend, rng *rand.Rand) {
		for _, isZero := range []func(i, j int) bool{
			func(i, j int) bool { return j > i && j < m }, // a triangle and a band
			func(i, j int) bool { return j%m > i },        // two triangles
			func(i, j int) bool { return j > i },
			func(_, j int) bool { return j < m },
			func(i, j int) bool { return j != n-1-i },
			func(int, int) bool { return rng.IntN(200) > 0 },
			func(int, int) bool { return true },
		} {
			a := randomMatrix(rng, m, n)
			for at := range m * n {
				if isZero(at/n, at%n) {
					a.Row(at / n)[at%n] = 0
				}
			}
			checkLQ(t, backend, a)
		}
	})
}

func TestManyCallersAtOnce(t *testing.T) {
	onEachBackend(t, func(t *testing.T, backend Backend, rng *rand.Rand) {
		const n = 70
		a := randomMatrix(rng, n, 600)
		spectrum := func() Matrix {
			gram, values := NewMatrix(n, n), NewMatrix(1, n)
			backend.Gram(gram, 1, a, NoTrans, 0)
			if _, err := backend.Eigen(gram, values.Data, Wanted{Extra: n}); err != nil {
				t.Error(err)
			}
			return values
		}
		results := make([]Matrix, 700)
		var group sync.WaitGroup
		for i := range results {
			group.Go(func() { results[i] = spectrum() })
		}
		group.Wait()
		for _, got := range results {
			checkClose(t, "eigenvalues", got, results[0], 1e-10)
		}
	})
}

func TestOpen(t *testing.T) {
	if backend, err := Open("go"); err != nil || backend.Name() != "go" {
		t.Errorf(`Open("go") = %v, %v`, backend, err)
	}
	if _, err := Open("cuda"); !errors.Is(err, ErrBackend) {
		t.Errorf(`Open("cuda") gave %v`, err)
	}
}
