package testkit

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Planted is a problem whose exact solution at Lambda is known, because Y was
// built from it: no solver is involved.
type Planted struct {
	X, Y, B *mat.Dense
	Lambda  float64
	Rank    int
}

// Plant returns a problem on X (with no intercept) whose solution has the
// singular values theta. The next singular values of XᵀC* are `inactive`, which
// must be under 1, and the two lists together no longer than q or X's rank.
//
// It picks XᵀC = P·diag(1, …, 1, inactive)·Vᵀ in X's row space, and sets
// Y = XB + λC with B = P·diag(theta)·Vᵀ, which is the optimality condition.
func (r Rand) Plant(x *mat.Dense, rankX, q int, lambda float64, theta, inactive []float64) Planted {
	var svd mat.SVD
	var u, v mat.Dense
	svd.Factorize(x, mat.SVDThin)
	svd.UTo(&u)
	svd.VTo(&v)
	n, p := x.Dims()
	inverse := svd.Values(nil)[:rankX]
	for i := range inverse {
		inverse[i] = 1 / inverse[i]
	}
	size := len(theta) + len(inactive)
	left, right := r.Orthonormal(rankX, size), r.Orthonormal(q, size)
	dual, primal := make([]float64, size), make([]float64, size)
	floats.AddConst(1, dual)
	copy(dual[len(theta):], inactive)
	copy(primal, theta)
	b := Product(v.Slice(0, p, 0, rankX), left, mat.NewDiagDense(size, primal), right.T())
	y := Scaled(lambda, Product(u.Slice(0, n, 0, rankX), mat.NewDiagDense(rankX, inverse), left, mat.NewDiagDense(size, dual), right.T()))
	y.Add(y, Product(x, b))
	return Planted{X: x, Y: y, B: b, Lambda: lambda, Rank: len(theta)}
}

// ProvedRank solves a small problem (with no intercept) by FISTA on gonum's SVD
// and returns a range that holds the exact rank. The range comes from the gap
// alone, so it is sound however well FISTA did.
func ProvedRank(x, y *mat.Dense, lambda float64) (lower, upper int) {
	_, p := x.Dims()
	_, q := y.Dims()
	normX := SingularValues(x)[0]
	step := 1 / (normX * normX)
	gram, cross := Scaled(step, Product(x.T(), x)), Scaled(step, Product(x.T(), y))
	b, ahead, next, moved := mat.NewDense(p, q, nil), mat.NewDense(p, q, nil), mat.NewDense(p, q, nil), mat.NewDense(p, q, nil)
	momentum := 1.0
	for iteration := 1; ; iteration++ {
		moved.Mul(gram, ahead)
		moved.Sub(cross, moved)
		moved.Add(ahead, moved)
		shrink(next, moved, lambda*step)
		moved.Sub(next, b)
		if ahead.Sub(ahead, next); floats.Dot(ahead.RawMatrix().Data, moved.RawMatrix().Data) > 0 {
			momentum = 1
		}
		previous := momentum
		momentum = (1 + math.Sqrt(1+4*momentum*momentum)) / 2
		ahead.Scale((previous-1)/momentum, moved)
		ahead.Add(ahead, next)
		b, next = next, b
		if iteration >= 32 && iteration&(iteration-1) == 0 {
			if lower, upper = rankFromGap(x, y, b, lambda); lower == upper || iteration == 1024 {
				return lower, upper
			}
		}
	}
}

func shrink(dst, m *mat.Dense, threshold float64) {
	var svd mat.SVD
	var u, v mat.Dense
	svd.Factorize(m, mat.SVDThin)
	svd.UTo(&u)
	svd.VTo(&v)
	values := svd.Values(nil)
	u.Apply(func(_, j int, entry float64) float64 { return entry * max(values[j]-threshold, 0) }, &u)
	dst.Mul(&u, v.T())
}

func rankFromGap(x, y, b *mat.Dense, lambda float64) (lower, upper int) {
	fitted := Product(x, b)
	var c mat.Dense
	c.Sub(y, fitted)
	c.Scale(1/max(lambda, SingularValues(Product(x.T(), &c))[0]), &c)
	distance := math.Sqrt(2 * (max(Gap(x, y, b, &c, lambda), 0) + 1e-14) * Objective(x, y, b, lambda))
	reach := SingularValues(x)[0] * distance / lambda
	lower = floats.Count(func(v float64) bool { return v > distance }, SingularValues(fitted))
	upper = floats.Count(func(v float64) bool { return v+reach >= 1 }, SingularValues(Product(x.T(), &c)))
	return lower, upper
}
