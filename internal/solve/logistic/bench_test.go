package logistic

import (
	"fmt"
	"math"
	"testing"

	"github.com/nmlr-go/nmlr/internal/solve"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// BenchmarkFit times a whole fit, from the matrices in memory to the model.
func BenchmarkFit(b *testing.B) {
	for _, c := range []struct {
		name, family string
		ratio        float64
	}{{"bibtex", "binomial", 0.1}, {"bibtex", "binomial", 0.02}, {"wordnet", "multinomial", 0.01}} {
		b.Run(fmt.Sprintf("%s/%g", c.name, c.ratio), func(b *testing.B) {
			p := realProblem(b, c.name, c.family)
			var got *solve.Result
			for b.Loop() {
				sol := solveAt(b, p.solver(b, 1e-8, 2000), c.ratio, nil)
				Must(sol.Map(b.Context()))(b)
				got = sol.Report()
			}
			b.ReportMetric(float64(got.Iterations+got.ProofIterations), "steps")
			b.ReportMetric(float64(got.Rank()), "rank")
			b.ReportMetric(float64(got.RankUpper), "rank-bound")
		})
	}
}

// BenchmarkPath times warm solves down a grid of ratios from 1 to 0.001.
func BenchmarkPath(b *testing.B) {
	const points = 40
	cases := [][2]string{{"bibtex", "binomial"}}
	for _, name := range denseSets {
		cases = append(cases, [2]string{name, "binomial"}, [2]string{name, "multinomial"})
	}
	for _, c := range cases {
		for name, goal := range map[string]solve.Goal{"proved": {}, "estimated": {Estimate: true}} {
			b.Run(c[0]+"/"+c[1]+"/"+name, func(b *testing.B) {
				s := realProblem(b, c[0], c[1]).solver(b, 1e-8, 2000)
				steps, most := 0, 0
				for b.Loop() {
					var sol solve.Solution
					steps = 0
					for i := range points {
						lambda := s.LambdaMax() * math.Pow(1e-3, float64(i)/(points-1))
						if sol = Must(s.Solve(b.Context(), solve.Penalty{Lambda: lambda}, sol, goal))(b); !sol.Report().Converged {
							b.Errorf("point %d: %+v", i, sol.Report())
						}
						steps, most = steps+sol.Report().Iterations, max(most, sol.Report().Iterations)
					}
				}
				b.ReportMetric(float64(steps), "steps")
				b.ReportMetric(float64(most), "most-steps")
			})
		}
	}
}
