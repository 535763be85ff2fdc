package testkit

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"
)

// Rand is a seeded source of test matrices.
type Rand struct{ *rand.Rand }

// NewRand returns the stream for a seed.
func NewRand(seed uint64) Rand { return Rand{rand.New(rand.NewPCG(seed, 0))} }

// Normal returns a standard normal matrix.
func (r Rand) Normal(rows, cols int) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	m.Apply(func(int, int, float64) float64 { return r.NormFloat64() }, m)
	return m
}

// Orthonormal returns a matrix with orthonormal columns.
func (r Rand) Orthonormal(rows, cols int) *mat.Dense {
	var svd mat.SVD
	var u mat.Dense
	svd.Factorize(r.Normal(rows, cols), mat.SVDThinU)
	svd.UTo(&u)
	return &u
}

// WithValues returns a matrix that has the given singular values, and no others.
func (r Rand) WithValues(rows, cols int, values []float64) *mat.Dense {
	k := len(values)
	return Product(r.Orthonormal(rows, k), mat.NewDiagDense(k, values), r.Orthonormal(cols, k).T())
}

// Conditioned returns a matrix whose singular values fall geometrically from 1 to 1/cond.
func (r Rand) Conditioned(rows, cols int, cond float64) *mat.Dense {
	values := make([]float64, min(rows, cols))
	for i := range values {
		values[i] = math.Pow(cond, -float64(i)/float64(max(len(values)-1, 1)))
	}
	return r.WithValues(rows, cols, values)
}

// Response returns XB plus noise, for a random B of the given rank, with XB's entries of variance about 1.
func (r Rand) Response(x *mat.Dense, q, rank int, noise float64) *mat.Dense {
	n, p := x.Dims()
	y := Product(x, r.Normal(p, rank), r.Normal(rank, q))
	y.Scale(math.Sqrt(float64(n*q))/mat.Norm(y, 2), y)
	y.Add(y, Scaled(noise, r.Normal(n, q)))
	return y
}

// LogUniform returns a number between lo and hi whose logarithm is uniform.
func (r Rand) LogUniform(lo, hi float64) float64 { return lo * math.Pow(hi/lo, r.Float64()) }
