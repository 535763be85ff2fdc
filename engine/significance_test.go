package engine_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"os"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/resample"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func TestPermutationTestMatchesVegan(t *testing.T) {
	var vegan struct {
		Variances []float64
		Total     float64 `json:"total_variance"`
		Covariate float64 `json:"covariate_variance"`
		RSquared  float64 `json:"r_squared"`
		Adjusted  float64 `json:"adjusted_r_squared"`
		F         float64
		PValue    float64   `json:"p_value"`
		FByAxis   []float64 `json:"f_by_axis"`
		PValues   []float64 `json:"p_values"`
	}
	Check(t, json.Unmarshal(Must(os.ReadFile(DataPath(t, "yeast", "vegan.json")))(t), &vegan))
	yeast := LoadReference(t, "yeast")
	const rows, permutations = 542, 1999
	got := Must(engine.PermutationTest(t.Context(), yeast.X.Slice(0, rows, 3, 13), yeast.Y, engine.Options{Covariates: yeast.X.Slice(0, rows, 0, 3)},
		engine.TestOptions{Method: engine.MethodReducedRank, Permutations: permutations, AllAxes: true}))(t)
	a := got.Anova
	Near(t, "F", got.Statistic, vegan.F, 1e-9)
	Near(t, "R²", a.RSquared, vegan.RSquared, 1e-9)
	Near(t, "adjusted R²", a.AdjustedRSquared, vegan.Adjusted, 1e-9)
	Near(t, "the covariates' variance", a.CovariateVariance, vegan.Covariate, 1e-9)
	Near(t, "the total variance", a.CovariateVariance+a.PredictorVariance+a.ResidualVariance, vegan.Total, 1e-9)
	nearP := func(got, want float64) {
		t.Helper()
		mean := (got + want) / 2
		if math.Abs(got-want) > 3*math.Sqrt(2*mean*(1-mean)/permutations) {
			t.Errorf("p is %v, which is over three standard errors from vegan's %v", got, want)
		}
	}
	nearP(got.PValue, vegan.PValue)
	for k, f := range vegan.FByAxis {
		Near(t, "an axis's F", a.FByAxis[k], f, 1e-9)
		Near(t, "an axis's variance", a.Variances[k], vegan.Variances[k], 1e-9)
		nearP(got.PValues[k], vegan.PValues[k])
	}
	if got.Rank != 1 {
		t.Errorf("the rank is %d, not 1", got.Rank)
	}
}

// refits redoes a test from its definition: it permutes Y itself, and regresses it afresh each time.
type refits struct {
	permutations resample.Permutations
	// nuisance holds the intercept and the covariates. Like x and y, its rows are already weighted.
	nuisance, x, y *mat.Dense
}

func newRefits(t *testing.T, x, y, z *mat.Dense, weights []float64, test engine.TestOptions) refits {
	t.Helper()
	n, _ := x.Dims()
	rows := Must(data.NewWeights(weights, n))(t).Selection
	weighted := func(m *mat.Dense) *mat.Dense {
		out := mat.NewDense(rows.Count, m.RawMatrix().Cols, nil)
		out.Apply(func(i, j int, _ float64) float64 { return math.Sqrt(weights[rows.At(i)]) * m.At(rows.At(i), j) }, out)
		return out
	}
	ones := mat.NewDense(n, 1, slices.Repeat([]float64{1}, n))
	return refits{Must(resample.NewPermutations(rows, test.Blocks, test.Permutations, test.Seed))(t), weighted(sideBySide(ones, z)), weighted(x), weighted(y)}
}

func sideBySide(a, b mat.Matrix) *mat.Dense {
	var both mat.Dense
	both.Augment(a, b)
	return &both
}

func residualsOn(m, z mat.Matrix) *mat.Dense { return Cleared(m, z, nil, false) }

func frobeniusSquared(m mat.Matrix) float64 { return math.Pow(mat.Norm(m, 2), 2) }

func (r refits) test(y *mat.Dense, statistic func(y *mat.Dense) float64) (observed, pValue float64) {
	n, q := y.Dims()
	observed, extreme, order, permuted := statistic(y), 1.0, make([]int, n), mat.NewDense(n, q, nil)
	for number := range r.permutations.Count {
		r.permutations.Fill(order, number)
		for i, row := range order {
			permuted.SetRow(i, y.RawRowView(row))
		}
		if statistic(permuted) >= observed {
			extreme++
		}
	}
	return observed, extreme / float64(r.permutations.Count+1)
}

// fTest tests x given z. With leading set, only its first axis counts.
func (r refits) fTest(x, z mat.Matrix, leading bool) (ratio, pValue float64) {
	return r.test(residualsOn(r.y, z), func(y *mat.Dense) float64 {
		fitted, left := residualsOn(y, z), residualsOn(y, sideBySide(r.nuisance, r.x))
		fitted.Sub(fitted, residualsOn(y, sideBySide(z, x)))
		if leading {
			return math.Pow(SingularValues(fitted)[0], 2) / frobeniusSquared(left)
		}
		return frobeniusSquared(fitted) / frobeniusSquared(left)
	})
}

func firstVectors(m mat.Matrix) (u, v mat.Matrix) {
	var svd mat.SVD
	var left, right mat.Dense
	svd.Factorize(m, mat.SVDThin)
	svd.UTo(&left)
	svd.VTo(&right)
	return left.ColView(0), right.ColView(0)
}

func weakSignal(n, p, q int) (x, y, z *mat.Dense, weights []float64, test engine.TestOptions) {
	rng := NewRand(uint64(n + p + q))
	x, z, weights = rng.Normal(n, p), rng.Normal(n, 2), make([]float64, n)
	y = rng.Response(x, q, 1, 6)
	y.Add(y, rng.Response(z, q, 2, 0))
	test = engine.TestOptions{Permutations: 99, Seed: 5, AllAxes: true, MaxRank: 2}
	for i := range n {
		test.Blocks, weights[i] = append(test.Blocks, i%3), float64(i%7)*3
	}
	return x, y, z, weights, test
}

func TestNuclearTestMatchesRefits(t *testing.T) {
	for _, size := range [][3]int{{40, 5, 4}, {20, 50, 4}, {20, 6, 30}} {
		x, y, z, weights, test := weakSignal(size[0], size[1], size[2])
		r := newRefits(t, x, y, z, weights, test)
		clearX, clearY, nuisance := residualsOn(r.x, r.nuisance), residualsOn(r.y, r.nuisance), r.nuisance
		lambdaMax := SingularValues(Product(clearX.T(), clearY))[0]
		var statistics, pValues [2]float64
		for k := range 2 {
			statistics[k], pValues[k] = r.test(clearY, func(y *mat.Dense) float64 {
				return SingularValues(Product(clearX.T(), y))[0] / mat.Norm(residualsOn(y, nuisance), 2)
			})
			u, v := firstVectors(Product(clearX.T(), clearY))
			nuisance = sideBySide(nuisance, Product(clearX, u))
			clearX.Sub(clearX, Product(clearX, u, u.T()))
			clearY.Sub(clearY, Product(clearY, v, v.T()))
		}
		for kind, stored := range Kinds(x) {
			got := Must(engine.PermutationTest(t.Context(), stored, Kinds(y)[kind], engine.Options{Covariates: z, Weights: weights}, test))(t)
			Near(t, kind+": λmax", got.LambdaMax, lambdaMax, 1e-10)
			for k := range 2 {
				Near(t, kind+": the statistic", got.Statistics[k], statistics[k], 1e-10)
				Near(t, kind+": p", got.PValues[k], slices.Max(pValues[:k+1]), 1e-12)
			}
		}
	}
}

func TestFTestMatchesRefits(t *testing.T) {
	const n, p, residualDF = 35, 4, 30 - 3 - 4
	for _, q := range []int{3, 40} {
		x, y, z, weights, test := weakSignal(n, p, q)
		test.Method, test.Terms = engine.MethodReducedRank, true
		r := newRefits(t, x, y, z, weights, test)
		model, pModel := r.fTest(r.x, r.nuisance, false)
		_, pFirst := r.fTest(r.x, r.nuisance, true)
		fitted := residualsOn(r.y, r.nuisance)
		left := residualsOn(r.y, sideBySide(r.nuisance, r.x))
		fitted.Sub(fitted, left)
		score, _ := firstVectors(fitted)
		second, pSecond := r.test(residualsOn(r.y, sideBySide(r.nuisance, score)), func(y *mat.Dense) float64 {
			fitted, left := residualsOn(y, sideBySide(r.nuisance, score)), residualsOn(y, sideBySide(r.nuisance, r.x))
			fitted.Sub(fitted, left)
			return math.Pow(SingularValues(fitted)[0], 2) / frobeniusSquared(left)
		})
		term, pTerm := r.fTest(r.x.ColView(0), sideBySide(r.nuisance, r.x.Slice(0, 30, 1, p)), false)
		total := frobeniusSquared(Cleared(y, nil, weights, true)) / 29
		covariatesAlone := (frobeniusSquared(Cleared(y, x, weights, true))/(29-p) - frobeniusSquared(left)/residualDF) / total
		for kind, stored := range Kinds(x) {
			got := Must(engine.PermutationTest(t.Context(), stored, y, engine.Options{Covariates: z, Weights: weights}, test))(t)
			Near(t, kind+": F", got.Statistic, model*residualDF/p, 1e-10)
			Near(t, kind+": p", got.PValue, pModel, 1e-12)
			Near(t, kind+": the first p", got.PValues[0], pFirst, 1e-12)
			Near(t, kind+": the second F", got.Statistics[1], second*residualDF, 1e-10)
			Near(t, kind+": the second p", got.PValues[1], max(pFirst, pSecond), 1e-12)
			Near(t, kind+": a term's F", got.Anova.Terms[0].F, term*residualDF, 1e-10)
			Near(t, kind+": a term's p", got.Anova.Terms[0].PValue, pTerm, 1e-12)
			Near(t, kind+": the covariates' share", got.Anova.AdjustedCovariates, covariatesAlone, 1e-10)
			const meanWeight = 10.5
			Near(t, kind+": the residual variance", got.Anova.ResidualVariance, frobeniusSquared(left)/meanWeight/29, 1e-10)
			Near(t, kind+": λmax", got.LambdaMax, SingularValues(Product(r.x.T(), residualsOn(r.y, r.nuisance)))[0], 1e-10)
		}
	}
}

func TestPermutationTestStandardises(t *testing.T) {
	x, y, z, _, test := weakSignal(30, 5, 4)
	unit := func(m *mat.Dense) *mat.Dense {
		var scaled mat.Dense
		deviations := Deviations(m, nil)
		scaled.Apply(func(_, j int, v float64) float64 { return v / deviations[j] }, m)
		return &scaled
	}
	for _, test.Method = range []engine.Method{engine.MethodNuclear, engine.MethodReducedRank} {
		got := Must(engine.PermutationTest(t.Context(), x, y, engine.Options{Covariates: z, Standardize: true, StandardizeResponses: true}, test))(t)
		want := Must(engine.PermutationTest(t.Context(), unit(x), unit(y), engine.Options{Covariates: z}, test))(t)
		Near(t, "the statistic", got.Statistic, want.Statistic, 1e-10)
		Near(t, "the second p", got.PValues[1], want.PValues[1], 1e-12)
		if got.Anova != nil {
			Near(t, "the variance", got.Anova.Variances[0], want.Anova.Variances[0], 1e-10)
			Near(t, "the shared part", got.Anova.AdjustedShared, want.Anova.AdjustedShared, 1e-9)
		}
	}
}

// Correlated predictors make the first score differ from the fitted values, and what it misses must not pass for a second axis.
func TestOneStrongAxisIsNotTwo(t *testing.T) {
	rng, tooHigh := NewRand(3), 0
	for range 40 {
		x := Product(rng.Normal(60, 10), rng.Conditioned(10, 10, 10))
		got := Must(engine.PermutationTest(t.Context(), x, rng.Response(x, 6, 1, 0.05), engine.Options{}, engine.TestOptions{Permutations: 99}))(t)
		if got.Rank == 0 || len(got.PValues) != got.Rank+1 {
			t.Fatalf("rank %d from p-values %v", got.Rank, got.PValues)
		}
		if got.Rank > 1 {
			tooHigh++
		}
	}
	if tooHigh > 6 { // That has a chance of 0.003 at the level 0.05.
		t.Errorf("the rank was too high in %d of 40 trials", tooHigh)
	}
}

func TestPermutationTestOnAnyThreadsAndStorage(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	x, y, z, weights, test := weakSignal(150, 200, 20)
	x.Apply(func(_, _ int, v float64) float64 { return max(v-2.2, 0) }, x) // So sparse that it is never made dense.
	opts := engine.Options{Covariates: z, Weights: weights}
	want := Must(engine.PermutationTest(t.Context(), x, y, opts, test))(t)
	for _, threads := range []int{1, 5} {
		runtime.GOMAXPROCS(threads)
		for kind, stored := range Kinds(x) {
			if got := Must(engine.PermutationTest(t.Context(), stored, y, opts, test))(t); !slices.Equal(got.PValues, want.PValues) {
				t.Errorf("%s on %d threads gives %v, not %v", kind, threads, got.PValues, want.PValues)
			}
		}
	}
}

func TestPermutationTestRefuses(t *testing.T) {
	rng := NewRand(4)
	x, y, rrr := rng.Normal(8, 3), rng.Normal(8, 2), engine.TestOptions{Method: engine.MethodReducedRank}
	for name, c := range map[string]struct {
		x    mat.Matrix
		opts engine.Options
		test engine.TestOptions
		want error
	}{
		"no residual":      {x: rng.Normal(8, 7), test: rrr, want: engine.ErrShape},
		"Y in X":           {x: sideBySide(x, y), test: rrr, want: engine.ErrArgument},
		"Y in covariates":  {x: x, opts: engine.Options{Covariates: y}, want: engine.ErrArgument},
		"X in covariates":  {x: x, opts: engine.Options{Covariates: x}, want: engine.ErrArgument},
		"a ridge":          {x: x, opts: engine.Options{Ridge: 1}, want: engine.ErrArgument},
		"holes":            {x: x, opts: engine.Options{AllowMissing: true}, want: engine.ErrArgument},
		"no memory":        {x: x, opts: engine.Options{Memory: 5000}, want: engine.ErrTooLarge},
		"nuclear terms":    {x: x, test: engine.TestOptions{Terms: true}, want: engine.ErrArgument},
		"few blocks":       {x: x, test: engine.TestOptions{Blocks: []int{1}}, want: engine.ErrShape},
		"a block each row": {x: x, test: engine.TestOptions{Blocks: []int{1, 2, 3, 4, 5, 6, 7, 8}}, want: engine.ErrArgument},
	} {
		if _, err := engine.PermutationTest(t.Context(), c.x, y, c.opts, c.test); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	endless := engine.TestOptions{Permutations: math.MaxInt32, Progress: func(string, int, int) { cancel() }}
	if _, err := engine.PermutationTest(ctx, x, y, engine.Options{}, endless); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled test gave %v", err)
	}
}
