package selection

import (
	"fmt"
	"math"
	"testing"

	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/internal/testkit"
)

// BenchmarkPath takes 50 sparsities down to a hundredth of γmax.
func BenchmarkPath(b *testing.B) {
	for _, ref := range testkit.References(b) {
		for _, rank := range []int{3, ref.Y.RawMatrix().Cols} {
			b.Run(fmt.Sprintf("%s/rank%d", ref.Name, rank), func(b *testing.B) {
				for b.Loop() {
					s := open(b, reduce.Data{X: ref.X, Y: ref.Y}, reduce.Spec{}, nil)
					var sol *Solution
					iterations := 0
					for step := range 50 {
						sol = solved(b, s, solve.Penalty{Rank: rank, Sparsity: s.SparsityMax() * math.Pow(0.01, float64(step)/49)}, sol)
						iterations += sol.Iterations
					}
					b.ReportMetric(float64(iterations), "iterations")
					b.ReportMetric(float64(len(sol.fit.ids)), "selected")
				}
			})
		}
	}
}
