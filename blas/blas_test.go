package blas

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/testblas"
)

func eachKernel(t *testing.T, test func(*testing.T, *kernel)) {
	t.Helper()
	for _, k := range runnableKernels() {
		t.Run(k.name, func(t *testing.T) { test(t, k) })
	}
}

func TestGonumSuites(t *testing.T) {
	eachKernel(t, func(t *testing.T, k *kernel) {
		impl := Implementation{kernel: k}
		testblas.TestDgemm(t, impl)
		testblas.DsyrkTest(t, impl)
		testblas.Dsyr2kTest(t, impl)
		testblas.DgemvTest(t, impl)
		testblas.DsymvTest(t, impl)
		testblas.DdotTest(t, impl)
		testblas.DaxpyTest(t, impl)
		testblas.DscalTest(t, impl)
		testblas.DrotTest(t, impl)
	})
}

// sampler draws arguments. Entries are small whole numbers, so every sum is
// exact in any order and results can be compared bit for bit.
type sampler struct {
	*rand.Rand
	t *testing.T
}

func newSampler(t *testing.T) sampler { return sampler{rand.New(rand.NewPCG(1, 2)), t} }

func (s sampler) scalar() float64 { return []float64{0, 1, -1, 2, -3}[s.IntN(5)] }

// matrix has NaN between its rows, and ends at a guard page.
func (s sampler) matrix(rows, cols int) (data []float64, stride int) {
	stride = max(cols, 1) + []int{0, 1, 70}[s.IntN(3)]
	data = guarded(s.t, max((rows-1)*stride+cols, 0))
	for i := range data {
		if data[i] = float64(s.IntN(17) - 8); i%stride >= cols {
			data[i] = math.NaN()
		}
	}
	return data, stride
}

func (s sampler) vector(n int) []float64 {
	data, _ := s.matrix(1, n)
	return data
}

// result is a matrix to update, which is all NaN if β says that it must not be read.
func (s sampler) result(rows, cols int) (data []float64, stride int, beta float64) {
	data, stride = s.matrix(rows, cols)
	if beta = s.scalar(); beta == 0 {
		for i := range data {
			data[i] = math.NaN()
		}
	}
	return data, stride, beta
}

func (s sampler) operand(op blas.Transpose, rows, cols int) ([]float64, int) {
	if op == blas.Trans {
		rows, cols = cols, rows
	}
	return s.matrix(rows, cols)
}

func (s sampler) op() blas.Transpose { return []blas.Transpose{blas.NoTrans, blas.Trans}[s.IntN(2)] }

// agree makes a call on `out` with one implementation and on a copy with another.
// Whatever the call returns must agree too.
func agree[T any](t *testing.T, what string, got, want T, out []float64, call func(T, []float64) []float64) {
	t.Helper()
	expected := slices.Clone(out)
	expected = append(call(want, expected), expected...)
	for i, value := range append(call(got, out), out...) {
		if value != expected[i] && !(math.IsNaN(value) && math.IsNaN(expected[i])) {
			t.Fatalf("%s: entry %d is %v, want %v", what, i, value, expected[i])
		}
	}
}

func TestKernelsMatchTheirPlainTwins(t *testing.T) {
	eachKernel(t, func(t *testing.T, k *kernel) {
		s, plain := newSampler(t), plainKernel()
		check := func(what string, out []float64, call func(*kernel, []float64) []float64) {
			t.Helper()
			agree(t, what, k, plain, out, call)
		}
		for shape := range 4 * k.mr * k.nr {
			rows, cols, depth, op := 1+shape%k.mr, 1+shape/k.mr%k.nr, 1+s.IntN(9), s.op()
			a, lda := s.operand(op, rows, depth)
			left, _ := newOperand(op, a, lda, rows, depth)
			b, ldb := s.matrix(depth, cols)
			c, ldc, beta := s.result(rows, cols)
			check(fmt.Sprint("tile ", rows, cols, depth), c, func(k *kernel, c []float64) []float64 {
				k.tile(rows, cols, depth, 2, a, left.rowStep, left.colStep, b, ldb, beta, c, ldc)
				return nil
			})
		}
		for n := 1; n < 80; n++ {
			a, lda := s.matrix(4, n)
			x := s.vector(n)
			check(fmt.Sprint("vector kernels at ", n), s.vector(n), func(k *kernel, y []float64) []float64 {
				k.axpy(3, x, y)
				k.scale(-2, y)
				k.addRows(2, a, lda, []float64{1, -2, 3, 5}[:1+n%4], y)
				k.axpy4(a, lda, 1, 2, 3, 4, y)
				d0, d1, d2, d3 := k.dot4(a, lda, y)
				e0, e1, e2, e3 := k.dotAxpy4(a, lda, x, 4, -3, 2, 1, y)
				other := guarded(t, n)
				copy(other, x)
				k.rotate(other, y, 2, 3)
				k.addShifted(other, guarded(t, n), y, x, a[3*lda:], -2, n)
				k.shiftScale(y, other, y, a, x, 3, n)
				return append([]float64{k.dot(x, y), d0, d1, d2, d3, e0, e1, e2, e3}, other...)
			})
			poles := s.vector(n)
			for i, value := range poles {
				poles[i] = math.Ldexp(math.Copysign(1, value), i%5) // Their inverses are exact.
			}
			check(fmt.Sprint("poles at ", n), nil, func(k *kernel, _ []float64) []float64 {
				sum, slope := k.sumPoles(poles, x, 3, -3)
				return []float64{sum, slope}
			})
			dst, ldd := s.matrix(4, n)
			check(fmt.Sprint("copy at ", n), dst, func(k *kernel, dst []float64) []float64 { k.copyBlock(dst, ldd, a, lda, 4, n); return nil })
			dst, ldd = s.matrix(n, 4)
			check(fmt.Sprint("transpose at ", n), dst, func(k *kernel, dst []float64) []float64 { k.transpose(dst, ldd, a, lda, 4, n); return nil })
		}
	})
}

func TestRoutinesMatchGonum(t *testing.T) {
	eachKernel(t, func(t *testing.T, k *kernel) {
		s := newSampler(t)
		trials := 240
		if testing.Short() {
			trials = 40
		}
		for trial := range trials {
			// Tiny blocks take small matrices through every branch of the driver.
			blocked := *k
			if trial%2 == 0 {
				blocked.blocking = blocking{kc: 12, nc: 2 * k.nr, mc: 3 * k.mr}
			}
			m, n, depth := 1+s.IntN(70), 1+s.IntN(70), 1+s.IntN(90)
			switch trial % 40 {
			case 0, 1: // large enough to share C
				m, n, depth = 200+m, 280+n, 100+depth
			case 2, 3: // deep enough to share the inner dimension
				m, n, depth = 40+m/4, 50+n/4, 6000+depth
			}
			compareRoutines(s, Implementation{kernel: &blocked, Threads: 1 + s.IntN(5)}, m, n, depth)
		}
	})
}

func compareRoutines(s sampler, impl Implementation, m, n, k int) {
	tA, tB, ul, alpha := s.op(), s.op(), []blas.Uplo{blas.Upper, blas.Lower}[s.IntN(2)], []float64{1, -2, 3, 0}[s.IntN(7)/2]
	check := func(name string, rows, cols int, call func(b blas.Float64, beta float64, c []float64, ldc int)) {
		c, ldc, beta := s.result(rows, cols)
		what := fmt.Sprintf("%s %c%c%c, %d×%d×%d, α %v, β %v, %d threads", name, tA, tB, ul, m, n, k, alpha, beta, impl.Threads)
		agree[blas.Float64](s.t, what, impl, fallback{}, c, func(b blas.Float64, c []float64) []float64 {
			if b == (fallback{}) {
				// gonum's Dsyrk lets a NaN in C through even when β is 0.
				const unread = 0.5
				replace(c, math.NaN(), unread)
				defer replace(c, unread, math.NaN())
			}
			call(b, beta, c, ldc)
			return nil
		})
	}
	a, lda := s.operand(tA, m, k)
	b, ldb := s.operand(tB, k, n)
	check("Dgemm", m, n, func(f blas.Float64, beta float64, c []float64, ldc int) {
		f.Dgemm(tA, tB, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc)
	})
	first, ld1 := s.operand(tA, n, k)
	second, ld2 := s.operand(tA, n, k)
	check("Dsyrk", n, n, func(f blas.Float64, beta float64, c []float64, ldc int) {
		f.Dsyrk(ul, tA, n, k, alpha, first, ld1, beta, c, ldc)
	})
	check("Dsyr2k", n, n, func(f blas.Float64, beta float64, c []float64, ldc int) {
		f.Dsyr2k(ul, tA, n, k, alpha, first, ld1, second, ld2, beta, c, ldc)
	})
	square, lds := s.matrix(n, n)
	x := s.vector(n)
	check("Dgemv", 1, n, func(f blas.Float64, beta float64, y []float64, _ int) {
		f.Dgemv(tA, n, n, alpha, square, lds, x, 1, beta, y, 1)
	})
	check("Dsymv", 1, n, func(f blas.Float64, beta float64, y []float64, _ int) {
		f.Dsymv(ul, n, alpha, square, lds, x, 1, beta, y, 1)
	})
	check("AddSymmetricRows", 1, n, func(f blas.Float64, _ float64, y []float64, _ int) {
		if f == (fallback{}) {
			f.Dsymv(blas.Upper, n, 1, square, lds, x, 1, 0, y, 1)
			return
		}
		clear(y)
		cut := s.IntN(n)
		impl.AddSymmetricRows(cut, square, lds, x, y)
		impl.AddSymmetricRows(n-cut, square[cut*lds+cut:], lds, x[cut:], y[cut:])
	})
}

func TestShortSlicesPanic(t *testing.T) {
	whole, short := make([]float64, 9), make([]float64, 8)
	for i, matrices := range [][3][]float64{{short, whole, whole}, {whole, short, whole}, {whole, whole, short}} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("matrix %d was too short, and Dgemm did not panic", i)
				}
			}()
			Implementation{}.Dgemm(blas.NoTrans, blas.Trans, 3, 3, 3, 1, matrices[0], 3, matrices[1], 3, 0, matrices[2], 3)
		}()
	}
}

func replace(data []float64, from, to float64) {
	for i, value := range data {
		if math.Float64bits(value) == math.Float64bits(from) {
			data[i] = to
		}
	}
}
