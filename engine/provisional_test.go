package engine

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/internal/solve/core"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// exactlySingular returns X with powers of two as its singular values, down to far
// under what a Gram matrix resolves, and some that are 0. Its rows and columns are
// mixed by Hadamard matrices, so that every entry is still exact. The unit vector spare is orthogonal to X.
func exactlySingular(rng Rand) (x, u, v *mat.Dense, s []float64, spare mat.Vector) {
	hadamard := func(order int) *mat.Dense {
		h := mat.NewDense(order, order, nil)
		h.Apply(func(i, j int, _ float64) float64 {
			sign := 1.0
			for common := i & j; common > 0; common &= common - 1 {
				sign = -sign
			}
			return sign / math.Sqrt(float64(order))
		}, h)
		return h
	}
	shape := [][2]int{{4, 16}, {16, 4}, {16, 16}, {64, 16}, {16, 64}}[rng.IntN(5)]
	s = make([]float64, 2+rng.IntN(min(shape[0], shape[1])-2))
	spread := rng.IntN(36)
	for i := range s {
		s[i] = math.Ldexp(1, -spread*i/(len(s)-1))
	}
	u = hadamard(shape[0]).Slice(0, shape[0], 0, len(s)).(*mat.Dense)
	v = hadamard(shape[1]).Slice(0, shape[1], 0, len(s)).(*mat.Dense)
	return Product(u, mat.NewDiagDense(len(s), s), v.T()), u, v, s, hadamard(shape[0]).ColView(len(s))
}

// accurateSolver returns the one on the core that serves every λ.
func accurateSolver(t *testing.T, prob *Problem) *core.Solver {
	solver := Must(prob.cores.Nuclear(t.Context()))(t)
	if both, ok := solver.(*solve.NuclearFallback); ok {
		solver = Must(both.Second(t.Context()))(t)
	}
	return solver.(*core.Solver)
}

func isProvisional(point *Point) bool {
	return point.solution.(*core.Solution).Reduction.Core.IsProvisional()
}

func TestNoBoundIsFalseOnAProvisionalCore(t *testing.T) {
	t.Run("plain", func(t *testing.T) { provisionalTrials(t, trialCount()/2, false, false) })
	t.Run("ridge", func(t *testing.T) { provisionalTrials(t, trialCount()/20, true, false) })
	t.Run("covariates", func(t *testing.T) { provisionalTrials(t, trialCount()/20, false, true) })
	t.Run("both", func(t *testing.T) { provisionalTrials(t, trialCount()/20, true, true) })
}

func provisionalTrials(t *testing.T, trials uint64, withRidge, withCovariates bool) {
	proved, handedOver := 0, 0
	for seed := range trials {
		rng := NewRand(seed)
		x, u, v, s, spare := exactlySingular(rng)
		n, p := x.Dims()
		ridge := 0.0
		if withRidge {
			ridge = rng.LogUniform(1e-20, 1)
		}
		k, q := len(s), 1+rng.IntN(6)
		size := min(k, q)
		rank := 1 + rng.IntN(size)
		// B leans into X's weak directions about as far as λ lets it.
		lambda := rng.LogUniform(1e-12, 1)
		leaning := rng.Normal(k, size)
		leaning.Apply(func(i, _ int, entry float64) float64 { return entry * min(s[i]/(lambda+ridge), 1) }, leaning)
		var qr mat.QR
		var left mat.Dense
		qr.Factorize(leaning)
		qr.QTo(&left)
		theta, dual := mat.NewDiagDense(size, nil), mat.NewDiagDense(size, nil)
		for j := range size {
			dual.SetDiag(j, 1-rng.LogUniform(1e-4, 1))
			if j < rank {
				theta.SetDiag(j, rng.LogUniform(1e-3, 10))
				dual.SetDiag(j, 1)
			}
		}
		right := rng.Orthonormal(q, size)
		w, e := Product(left.Slice(0, k, 0, size), theta, right.T()), Product(left.Slice(0, k, 0, size), dual, right.T())
		inRange := mat.NewDense(k, q, nil)
		inRange.Apply(func(i, j int, _ float64) float64 { return s[i]*w.At(i, j) + (lambda*e.At(i, j)+ridge*w.At(i, j))/s[i] }, inRange)
		y, outside := Product(u, inRange), Scaled(rng.LogUniform(1e-6, 1), rng.Normal(n, q))
		outside.Sub(outside, Product(u, u.T(), outside))
		y.Add(y, outside)

		backends := Backends()
		opts := Options{NoIntercept: true, Ridge: ridge, Tol: rng.LogUniform(1e-9, 1e-2), MaxIter: 200, Backend: backends[rng.IntN(len(backends))]}
		givenX, givenY := x, y
		if withCovariates {
			// The covariates are multiples of spare, and X gains whole multiples of it, which is exact.
			y.Sub(y, Product(spare, spare.T(), y))
			multiples := rng.Normal(1, p)
			multiples.Apply(func(_, _ int, entry float64) float64 { return math.Round(entry) }, multiples)
			opts.Covariates, givenX, givenY = Product(spare, mat.NewDense(1, 2, []float64{1, -3})), Product(spare, multiples), Product(spare, rng.Normal(1, q))
			givenX.Add(givenX, x)
			givenY.Add(givenY, y)
		}
		lossAndRidge := func(b *mat.Dense) float64 { return ExactLoss(x, y, b, false) + ridge/2*math.Pow(mat.Norm(b, 2), 2) }
		optimum := lossAndRidge(Product(v, w)) + lambda*theta.Trace()
		prob := Must(New(t.Context(), givenX, givenY, opts))(t)
		check := func(what string, point *Point) {
			if point.RankLower > rank || point.RankUpper < rank || math.Abs(point.Objective-optimum) > point.Gap*point.Objective {
				t.Errorf("seed %d, %s: the rank is %d and the optimum %.15g, but %+v", seed, what, rank, optimum, point.Result)
			}
		}
		point := Must(prob.Solve(t.Context(), lambda, nil))(t)
		check("in the end", point)
		converge := func(solver *core.Solver) *Point {
			sol := Must(solver.Converge(t.Context(), lambda, nil, prob.goal()))(t)
			return &Point{Result: prob.newResult(MethodNuclear, sol.Report()), problem: prob, solution: sol}
		}
		provisional := Must(prob.cores.First(t.Context()))(t)
		if !provisional.IsProvisional() {
			continue
		}
		// Whatever the provisional core says must hold, even where it is not kept.
		first := converge(provisional)
		check("provisional", first)
		b := Must(first.Fit(t.Context()))(t).Coef()
		if objective := lossAndRidge(b) + lambda*floats.Sum(SingularValues(b)); objective-optimum > first.Gap*first.Objective {
			t.Errorf("seed %d: B has objective %.15g, against %.15g, but %+v", seed, objective, optimum, first.Result)
		}
		alone := converge(accurateSolver(t, prob))
		if (alone.Certified() && !point.Certified()) || (alone.Converged && !point.Converged) {
			t.Errorf("seed %d: the accurate core alone gives %+v, and both %+v", seed, alone.Result, point.Result)
		}
		if isProvisional(point) {
			proved++
		} else {
			handedOver++
		}
	}
	if t.Logf("%d proved on the provisional core, %d handed over", proved, handedOver); min(proved, handedOver) < int(trials)/25 {
		t.Error("the trials must have plenty of both")
	}
}

func TestTheAccurateCoreIsMadeOnlyWhenASolveNeedsIt(t *testing.T) {
	rng := NewRand(1)
	for _, x := range []*mat.Dense{rng.Normal(150, 900), rng.Normal(900, 150)} {
		x.SetRow(1, x.RawRowView(0))
		x.SetCol(1, mat.Col(nil, 0, x))
		y := rng.Response(x, 20, 3, 0.5)
		prob := Must(New(t.Context(), x, y, Options{Route: RouteCore}))(t)
		for _, fit := range []*Fit{
			Must(prob.Fit(t.Context(), 0.02*prob.LambdaMax()))(t), Must(prob.FitRank(t.Context(), 2))(t), Must(prob.Fit(t.Context(), prob.LambdaMax()))(t),
		} {
			gap := Gap(Centred(x), Centred(y), fit.Coef(), Must(fit.Dual(t.Context()))(t), fit.Lambda)
			if !isProvisional(fit.point) || !fit.Certified() || gap > fit.Gap {
				t.Errorf("provisional %v, true gap %g: %+v", isProvisional(fit.point), gap, fit.Result)
			}
		}
		for _, lambda := range []float64{1e-9 * prob.LambdaMax(), 0} {
			if point := Must(prob.Solve(t.Context(), lambda, nil))(t); isProvisional(point) || !point.Converged {
				t.Errorf("at λ = %g: %+v", lambda, point.Result)
			}
		}
	}
}
