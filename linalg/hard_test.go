package linalg

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
)

// withSpectrum returns U·diag(value(i))·Vᵀ for random orthogonal U and V, which are the same if symmetric.
func withSpectrum(rng *rand.Rand, n int, symmetric bool, value func(i int) float64) Matrix {
	a := NewMatrix(n, n)
	for i := range n {
		a.Row(i)[i] = value(i)
	}
	q, tau := randomMatrix(rng, n, n), make([]float64, n)
	for side := range 2 {
		if side == 0 || !symmetric {
			q = randomMatrix(rng, n, n)
			serialGo.LQ(q, tau)
		}
		serialGo.MulQ(a, q, tau, NoTrans)
		a = a.Transposed()
	}
	return a
}

func tridiagonalMatrix(n int, diagonal, off func(i int) float64) Matrix {
	a := NewMatrix(n, n)
	for i := range n {
		if a.Row(i)[i] = diagonal(i); i > 0 {
			a.Row(i)[i-1], a.Row(i - 1)[i] = off(i), off(i)
		}
	}
	return a
}

func constant(c float64) func(int) float64 { return func(int) float64 { return c } }

func hardMatrices(rng *rand.Rand, n int, symmetric bool) map[string]Matrix {
	geometric := func(i int) float64 { return math.Pow(1e-18, float64(i)/float64(n)) }
	graded := withSpectrum(rng, n, symmetric, func(i int) float64 { return 1 + float64(i) })
	ones := NewMatrix(n, n)
	for i := range n {
		for j := range n {
			graded.Row(i)[j] *= math.Pow(geometric(i)*geometric(j), 10)
			ones.Row(i)[j] = 1
		}
	}
	return map[string]Matrix{
		"clustered":       withSpectrum(rng, n, symmetric, func(i int) float64 { return float64(1+i%3) + 1e-13*rng.Float64() }),
		"loose clusters":  withSpectrum(rng, n, symmetric, func(i int) float64 { return float64(1+i%2) + 1e-8*rng.Float64() }),
		"repeated":        withSpectrum(rng, n, symmetric, func(i int) float64 { return float64(i%3 - 1) }),
		"geometric":       withSpectrum(rng, n, symmetric, geometric),
		"rank-deficient":  withSpectrum(rng, n, symmetric, func(i int) float64 { return float64(max(3-i, 0)) }),
		"huge":            withSpectrum(rng, n, symmetric, func(i int) float64 { return 1e200 * float64(i+1) }),
		"tiny":            withSpectrum(rng, n, symmetric, func(i int) float64 { return 1e-200 * float64(i+1) }),
		"graded":          graded,
		"ones":            ones,
		"zero":            NewMatrix(n, n),
		"identity":        identity(n),
		"Toeplitz":        tridiagonalMatrix(n, constant(2), constant(-1)),
		"zero diagonal":   tridiagonalMatrix(n, constant(0), func(i int) float64 { return math.Sqrt(float64(i * (n - i))) }),
		"graded upwards":  tridiagonalMatrix(n, func(i int) float64 { return geometric(n - i) }, func(i int) float64 { return geometric(n - i) }),
		"Wilkinson":       tridiagonalMatrix(n, func(i int) float64 { return math.Abs(float64(i - n/2)) }, constant(1)),
		"glued Wilkinson": tridiagonalMatrix(n, func(i int) float64 { return math.Abs(float64(i%21 - 10)) }, func(i int) float64 { return max(float64(min(i%21, 1)), 1e-8) }),
	}
}

func TestHardMatrices(t *testing.T) {
	onEachBackend(t, func(t *testing.T, backend Backend, rng *rand.Rand) {
		for _, n := range []int{2, 3, 15, 21, 63, 210} {
			for name, a := range hardMatrices(rng, n, true) {
				t.Run(fmt.Sprint("eigen ", name, n), func(t *testing.T) {
					checkEigen(t, backend, a, Wanted{Extra: n})
					checkEigen(t, backend, a, Wanted{Above: math.Inf(1), Extra: 1 + n/5})
				})
			}
			for name, a := range hardMatrices(rng, n, false) {
				t.Run(fmt.Sprint("SVD ", name, n), func(t *testing.T) { checkSVD(t, backend, a) })
			}
		}
	})
}

func TestRandomTridiagonals(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 1500 {
		spread := 30 * rng.Float64() * rng.Float64()
		entry := func(int) float64 { return float64(rng.IntN(5)-2) * math.Exp(-spread*rng.Float64()) }
		a := tridiagonalMatrix(1+rng.IntN(50), entry, constant(0))
		for i := 1; i < a.Rows; i++ {
			a.Row(i)[i-1] = entry(i)
			a.Row(i - 1)[i] = a.Row(i)[i-1]
		}
		checkEigen(t, serialGo, a, Wanted{Extra: a.Rows})
		checkSVD(t, serialGo, a)
	}
}

func TestNaNIsAnErrorInTheGoBackend(t *testing.T) {
	a := randomMatrix(rand.New(rand.NewPCG(1, 1)), 30, 30)
	a.Row(3)[7] = math.NaN()
	_, err := serialGo.Eigen(a.Clone(), make([]float64, 30), Wanted{Extra: 30})
	if svdErr := serialGo.SVD(a, make([]float64, 30), Matrix{}, Matrix{}); !errors.Is(err, ErrNumerical) || !errors.Is(svdErr, ErrNumerical) {
		t.Errorf("got %v and %v", err, svdErr)
	}
}

func TestTightClustersConverge(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range 400 {
		n, level, width := 2+rng.IntN(70), 1+rng.Float64(), math.Pow(10, -12-5*rng.Float64())
		value := func(int) float64 { return level + width*rng.Float64() }
		checkEigen(t, serialGo, withSpectrum(rng, n, true, value), Wanted{Extra: n})
		checkSVD(t, serialGo, withSpectrum(rng, n, false, value))
	}
}
