package engine_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/sparse"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func compressedCopy(t *testing.T, m mat.Matrix) *sparse.CSR {
	t.Helper()
	rows, cols := m.Dims()
	return Must(sparse.FromEntries(rows, cols, func(entry func(i, j int, value float64)) {
		for at := range rows * cols {
			if value := m.At(at/cols, at%cols); value != 0 {
				entry(at/cols, at%cols, value)
			}
		}
	}))(t)
}

// batchDesign has a 0/1 column, a dummy for each batch, and then columns that are in turn: a measurement
// with a large mean, constant in each batch, and the dummies of a crossed category. The last batch has one row.
func batchDesign(rng Rand, n, batches int) *mat.Dense {
	z := mat.NewDense(n, batches+6, nil)
	for i := range n {
		batch := i % (batches - 1)
		if i == n-1 {
			batch = batches - 1
		}
		z.Set(i, 0, float64(rng.IntN(2)))
		z.Set(i, 1+batch, 1)
		z.Set(i, batches+1, 100+rng.NormFloat64())
		z.Set(i, batches+2, math.Sin(float64(batch)))
		z.Set(i, batches+3+rng.IntN(3), 1)
	}
	return z
}

// Doubled dummies span the same space, but are projected out as any other columns are.
func TestGroupMeansGiveTheFitOfDenseDummies(t *testing.T) {
	const n, batches, q = 60, 7, 3
	for seed := range 32 {
		rng := NewRand(uint64(seed))
		has := func(bit int) bool { return seed>>bit&1 == 1 }
		x, z := rng.Normal(n, []int{5, 70}[seed&1]), batchDesign(rng, n, batches)
		x.Apply(func(_, j int, v float64) float64 { return v * float64(min(rng.IntN(3)/2+max(1-j, 0), 1)) }, x)
		y := rng.Response(x, q, 2, 0.3)
		y.Add(y, Product(z, rng.Normal(batches+6, q)))
		opts := engine.Options{NoIntercept: has(1), Standardize: seed%3 == 0, Route: engine.RouteCore, Tol: 1e-10}
		for i := 0; has(2) && i < n; i++ {
			opts.Weights = append(opts.Weights, rng.LogUniform(0.1, 10)*float64(min(i%(batches-1), 1))) // The first batch has none.
		}
		switch {
		case has(3):
			opts.Route = engine.RouteSubspace
		case seed%5 < 2:
			opts.AllowMissing = true
			y.Set(8, 1, math.NaN())
			y.Set(15, 2, math.NaN())
		}
		var xGiven, zGiven mat.Matrix = x, z
		if has(4) {
			xGiven, zGiven = compressedCopy(t, x), compressedCopy(t, z)
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			solve := func(z mat.Matrix) (*engine.Problem, *engine.Fit, *engine.CV) {
				opts.Covariates = z
				prob := Must(engine.New(t.Context(), xGiven, y, opts))(t)
				lambda := prob.LambdaMax() / 2
				return prob, Must(prob.Fit(t.Context(), lambda))(t), Must(prob.CrossValidate(t.Context(), engine.CVOptions{Folds: 3, Lambdas: []float64{lambda}}))(t)
			}
			prob, got, gotCV := solve(zGiven)
			wantProb, want, wantCV := solve(Scaled(2, z))
			Near(t, "λmax", prob.LambdaMax(), wantProb.LambdaMax(), 1e-10)
			Near(t, "the objective", got.Objective, want.Objective, 1e-9)
			NearMatrix(t, "Γ", got.CovariateCoef(), Scaled(2, want.CovariateCoef()), 1e-5)
			NearMatrix(t, "the predictions", Must(got.PredictWith(x, zGiven))(t), Must(want.PredictWith(x, Scaled(2, z)))(t), 1e-6)
			Near(t, "the held-out error", gotCV.MSE[0], wantCV.MSE[0], 1e-4)
			if got.Gap > max(opts.Tol, 2*want.Gap) {
				t.Errorf("the gap is %g, and %g with dense dummies", got.Gap, want.Gap)
			}
		})
	}
}

// Rows come in pairs of opposite sign, to which whole numbers are added exactly, so the cleared problem is known.
func TestProofsHoldUnderLargeGroupMeans(t *testing.T) {
	const pairs, p, q, levels = 300, 6, 4, 20
	rng := NewRand(3)
	onGrid := func(_, _ int, v float64) float64 { return math.Round(v*64) / 64 }
	halfX := rng.Normal(pairs, p)
	halfY := rng.Response(halfX, q, 2, 0.3)
	halfX.Apply(onGrid, halfX)
	halfY.Apply(onGrid, halfY)
	var clearX, clearY mat.Dense
	clearX.Stack(halfX, Scaled(-1, halfX))
	clearY.Stack(halfY, Scaled(-1, halfY))
	z := mat.NewDense(2*pairs, levels, nil)
	for i := range 2 * pairs {
		z.Set(i, i%pairs%levels, 1)
	}
	lambda := 0.3 * SingularValues(Product(clearX.T(), &clearY))[0]
	lower, upper := ProvedRank(&clearX, &clearY, lambda)
	exact := Must(Must(engine.New(t.Context(), &clearX, &clearY, engine.Options{Tol: 1e-12}))(t).Fit(t.Context(), lambda))(t)
	for _, size := range []float64{1, 1e3, 1e7, 1e11, 1e13} {
		shifted := func(m *mat.Dense, cols int) *mat.Dense {
			means := rng.Normal(levels, cols)
			means.Apply(func(_, _ int, v float64) float64 { return math.Round(v * size) }, means)
			sum := Product(z, means)
			sum.Add(sum, m)
			return sum
		}
		x, y := shifted(&clearX, p), shifted(&clearY, q)
		for _, route := range []engine.Route{engine.RouteCore, engine.RouteSubspace} {
			if route == engine.RouteSubspace && size > 1e3 {
				continue
			}
			for _, x := range []mat.Matrix{x, compressedCopy(t, x)} {
				fit := Must(Must(engine.New(t.Context(), x, y, engine.Options{Covariates: z, Route: route}))(t).Fit(t.Context(), lambda))(t)
				objective := Objective(&clearX, &clearY, fit.Coef(), lambda)
				if excess := 1 - exact.Objective/objective; excess > fit.Gap+1e-14 || fit.RankLower > upper || fit.RankUpper < lower {
					t.Errorf("means of %g on %s: gap %g for an excess of %g, and rank %d to %d for %d to %d", size, route, fit.Gap, excess, fit.RankLower, fit.RankUpper, lower, upper)
				}
				if size == 1 && !fit.Converged {
					t.Errorf("on %s the gap is %g", route, fit.Gap)
				}
			}
		}
	}
}

// manyLevels has a category with each of those numbers of levels.
func manyLevels(t *testing.T, n int, levels ...int) *sparse.CSR {
	t.Helper()
	width := 0
	for _, count := range levels {
		width += count
	}
	return Must(sparse.FromEntries(n, width, func(entry func(i, j int, value float64)) {
		first := 0
		for _, count := range levels {
			for i := range n {
				entry(i, first+i%count, 1)
			}
			first += count
		}
	}))(t)
}

func TestPredictorsThatGroupsExplainGetNoCoefficient(t *testing.T) {
	const n, levels = 20_000, 3
	rng, z := NewRand(4), manyLevels(t, n, levels)
	x, weights := Product(z, rng.Normal(levels, 2)), make([]float64, n)
	for i := range weights {
		weights[i] = 0.1 * float64(1+i%2)
	}
	for _, x := range []mat.Matrix{x, compressedCopy(t, x)} {
		prob := Must(engine.New(t.Context(), x, rng.Normal(n, 2), engine.Options{Covariates: z, Weights: weights, Route: engine.RouteCore}))(t)
		if fit := Must(prob.Fit(t.Context(), 0))(t); fit.Rank != 0 {
			t.Errorf("rounding was fitted, with rank %d", fit.Rank)
		}
	}
}

func TestCovariatesAreCountedAgainstTheMemoryLimit(t *testing.T) {
	const n, memory = 6000, 20e6 // Dense dummies alone would take 96 MB.
	rng := NewRand(5)
	x, y, withHole := rng.Normal(n, 3), rng.Normal(n, 2), rng.Normal(n, 2)
	withHole.Set(0, 0, math.NaN())
	for _, c := range []struct {
		x, y, z mat.Matrix
		refusal string
	}{
		{x, y, manyLevels(t, n, 7, 2000), ""},
		{x, y, manyLevels(t, n, n-2), ""},
		{x, y, manyLevels(t, n, 2000, 701), "holding 701 of the covariates dense"},
		{manyLevels(t, n, 3001), y, manyLevels(t, n, 2000), "use fewer levels or fewer predictors"},
		{x, withHole, manyLevels(t, n, 2000), "drop the incomplete rows"},
	} {
		_, err := engine.New(t.Context(), c.x, c.y, engine.Options{Covariates: c.z, Memory: memory, AllowMissing: true})
		if (err != nil) != (c.refusal != "") || (err != nil && (!errors.Is(err, engine.ErrTooLarge) || !strings.Contains(err.Error(), c.refusal))) {
			t.Errorf("got %v, want %q", err, c.refusal)
		}
	}
}

func TestBadCovariateBesideDummiesIsPlaced(t *testing.T) {
	rng := NewRand(6)
	z := batchDesign(rng, 30, 5)
	z.Set(4, 6, math.Inf(1))
	_, err := engine.New(t.Context(), rng.Normal(30, 2), rng.Normal(30, 2), engine.Options{Covariates: z})
	if !errors.Is(err, engine.ErrNotFinite) || !strings.Contains(err.Error(), "row 4, column 6") {
		t.Errorf("got %v", err)
	}
}
