package engine_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/bench"
	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// rankDesign is a kind of simulated data, of 60 rows and 10 responses.
type rankDesign struct {
	name       string
	predictors int
	// factors is how many hidden variables the predictors share. Y follows the first of them, or with none the predictors themselves.
	factors int
	// signal is the standard deviation of each true component, and noiseCorrelation that of neighbouring responses' noise.
	signal, noiseCorrelation float64
	covariates               bool
}

func (d rankDesign) draw(rng Rand, rank int) (x, y *mat.Dense, opts engine.Options) {
	const n, q = 60, 10
	x, y = rng.Normal(n, d.predictors), rng.Normal(n, q)
	for i := range n {
		for j, row := 1, y.RawRowView(i); j < q; j++ {
			row[j] = d.noiseCorrelation*row[j-1] + math.Sqrt(1-d.noiseCorrelation*d.noiseCorrelation)*row[j]
		}
	}
	causes := x
	if d.factors > 0 {
		causes = rng.Normal(n, d.factors)
		x.Add(x, Product(causes, rng.Normal(d.factors, d.predictors)))
	}
	if rank > 0 {
		y.Add(y, Scaled(d.signal, Product(causes, rng.Orthonormal(causes.RawMatrix().Cols, rank), rng.Orthonormal(q, rank).T())))
	}
	if d.covariates {
		z := rng.Normal(n, 3)
		x.Add(x, Product(z, rng.Normal(3, d.predictors)))
		y.Add(y, Product(z, rng.Normal(3, q)))
		opts.Covariates = z
	}
	return x, y, opts
}

// BenchmarkSignificantRank is the study in docs/other-methods.md: how often the rank at level 0.05 is too high, and how often it reaches the true one.
func BenchmarkSignificantRank(b *testing.B) {
	const trials, permutations = 400, 199
	for i, d := range []rankDesign{
		{name: "plain", predictors: 10, signal: 1.5},
		{name: "correlated", predictors: 10, signal: 1.5, noiseCorrelation: 0.7},
		{name: "covariates", predictors: 10, signal: 1.5, covariates: true},
		{name: "strong", predictors: 10, factors: 5, signal: 10},
		{name: "wide", predictors: 500, factors: 5, signal: 1.5},
		{name: "wide-correlated-covariates", predictors: 500, factors: 5, signal: 1.5, noiseCorrelation: 0.7, covariates: true},
		{name: "wide-independent", predictors: 500, signal: 10},
	} {
		methods := []engine.Method{engine.MethodNuclear}
		if d.predictors == 10 {
			methods = append(methods, engine.MethodReducedRank)
		}
		for _, method := range methods {
			for _, rank := range []int{0, 1, 3} {
				b.Run(fmt.Sprintf("%s/%s/rank=%d", d.name, method, rank), func(b *testing.B) {
					rng, tooHigh, reached := NewRand(uint64(10*i+rank)), 0.0, 0.0
					for trial := range uint64(trials) {
						x, y, opts := d.draw(rng, rank)
						test := engine.TestOptions{Method: method, Permutations: permutations, Seed: trial, MaxRank: rank + 1}
						found := Must(engine.PermutationTest(b.Context(), x, y, opts, test))(b).Rank
						if found > rank {
							tooHigh++
						}
						if found >= rank {
							reached++
						}
					}
					b.ReportMetric(100*tooHigh/trials, "%too-high")
					b.ReportMetric(100*reached/trials, "%power")
				})
			}
		}
	}
}

// BenchmarkTestOfOneAxis times 999 permutations on the paper's simulation, factorising included.
func BenchmarkTestOfOneAxis(b *testing.B) {
	x, y, err := Must(bench.Named("paper"))(b).Generate()
	Check(b, err)
	for b.Loop() {
		Must(engine.PermutationTest(b.Context(), x, y, engine.Options{NoIntercept: true}, engine.TestOptions{MaxRank: 1}))(b)
	}
}
