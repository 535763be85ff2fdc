package testkit

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/linalg"
)

// Check stops the test on an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Must wraps a call that returns a value and an error: Must(f())(t).
func Must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		Check(t, err)
		return value
	}
}

// pinned does all its work itself. Without it, OpenBLAS would hand the tests'
// small problems to the Go backend, and be no independent check of that.
type pinned struct{ linalg.Backend }

func (p pinned) ForWork(float64) linalg.Backend { return p }

// Backends returns every backend in the binary, pinned.
func Backends() []linalg.Backend {
	backends := linalg.Backends()
	for i, backend := range backends {
		backends[i] = pinned{backend}
	}
	return backends
}

// EachBackend runs a subtest for every backend in the binary.
func EachBackend(t *testing.T, test func(*testing.T, linalg.Backend)) {
	t.Helper()
	for _, backend := range Backends() {
		t.Run(backend.Name(), func(t *testing.T) { test(t, backend) })
	}
}

// Near fails the test unless got is within a relative tolerance of want.
func Near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s = %.15g, want %.15g to %g relative", what, got, want, tolerance)
	}
}

// NearMatrix is Near in the Frobenius norm.
func NearMatrix(t testing.TB, what string, got, want mat.Matrix, tolerance float64) {
	t.Helper()
	var difference mat.Dense
	difference.Sub(got, want)
	if distance, size := mat.Norm(&difference, 2), mat.Norm(want, 2); !(distance <= tolerance*size) {
		t.Errorf("%s is off by %.3g of %.3g, want %g relative", what, distance, size, tolerance)
	}
}

// Product multiplies matrices from left to right.
func Product(factors ...mat.Matrix) *mat.Dense {
	var product mat.Dense
	product.Product(factors...)
	return &product
}

// Scaled returns factor·m.
func Scaled(factor float64, m mat.Matrix) *mat.Dense {
	var scaled mat.Dense
	scaled.Scale(factor, m)
	return &scaled
}

// SingularValues returns those of m, by gonum's SVD.
func SingularValues(m mat.Matrix) []float64 {
	var svd mat.SVD
	if !svd.Factorize(m, mat.SVDNone) {
		panic("testkit: the SVD failed")
	}
	return svd.Values(nil)
}

// Centred returns m less its column means.
func Centred(m mat.Matrix) *mat.Dense {
	out := mat.DenseCopyOf(m)
	rows, cols := out.Dims()
	for range 2 { // The second pass removes the rounding error of the first.
		for j := range cols {
			mean := mat.Sum(out.ColView(j)) / float64(rows)
			for i := range rows {
				out.Set(i, j, out.At(i, j)-mean)
			}
		}
	}
	return out
}

// Objective returns ½‖Y − XB‖² + λ‖B‖_*.
func Objective(x, y, b mat.Matrix, lambda float64) float64 {
	residual := Product(x, b)
	residual.Sub(y, residual)
	return math.Pow(mat.Norm(residual, 2), 2)/2 + lambda*floats.Sum(SingularValues(b))
}

// Gap returns the relative duality gap of B and C, with C scaled down until it is feasible.
func Gap(x, y, b, c mat.Matrix, lambda float64) float64 {
	scaled := Scaled(lambda/max(1, SingularValues(Product(x.T(), c))[0]), c)
	var terms mat.Dense
	terms.Apply(func(i, j int, v float64) float64 { return v * (y.At(i, j) - v/2) }, scaled)
	primal := Objective(x, y, b, lambda)
	return (primal - mat.Sum(&terms)) / primal
}
