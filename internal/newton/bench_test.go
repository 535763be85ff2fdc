package newton

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/linalg"
)

// BenchmarkSolve reports the rate that StepFlops implies, which should be near that of a large dense product.
func BenchmarkSolve(b *testing.B) {
	for _, c := range []struct {
		name         string
		width, steps int
		coupled      bool
	}{{"wordnet", 45, 8, false}, {"wordnet", 32, 8, false}, {"wordnet", 16, 8, false}, {"wordnet", 45, 1, false}, {"hypernym", 140, 5, true}, {"hypernym", 32, 5, true}} {
		b.Run(fmt.Sprintf("%s/%dx%d", c.name, c.width, c.steps), func(b *testing.B) {
			read := func(file string) *data.Matrix {
				m := Must(formats.Read(b.Context(), DataPath(b, c.name, file), table.Options{}))(b).Matrix()
				return prepare(b, m, nil, data.Treatment{Centre: true})
			}
			s, r := newSolver(b, read("X.mtx.gz"), read("Y.mtx.gz")), NewRand(1)
			all := func(x float64) []float64 { return slices.Repeat([]float64{x}, c.width) }
			systems := Systems{Curvature: all(1), Shift: all(1e-3 * floats.Max(s.diagonal)), Steps: c.steps}
			if c.coupled {
				// Long random columns are near enough to orthonormal for a timing.
				v := r.Normal(s.pair.Y.Cols, c.width)
				v.Scale(1/floats.Norm(v.RawMatrix().Data[:s.pair.Y.Cols], 2), v)
				systems.Coupling, systems.V = all(1e-9), linalg.Matrix(v.RawMatrix())
			}
			block := linalg.Matrix(r.Normal(s.pair.X.Cols, c.width).RawMatrix())
			work := block.Clone()
			run := func(name string, solve func(context.Context, linalg.Matrix, Systems) error) {
				b.Run(name, func(b *testing.B) {
					Check(b, solve(b.Context(), work, systems))
					for b.Loop() {
						b.StopTimer()
						work.Copy(block)
						b.StartTimer()
						Check(b, solve(b.Context(), work, systems))
					}
					b.ReportMetric(s.StepFlops(c.width, c.coupled)*float64(c.steps*b.N)/float64(b.Elapsed()), "Gflop/s")
				})
			}
			for i, k := range runnableKernels(dense.Vector.Kernel()) {
				s.kernel = k
				run(fmt.Sprint("kernel", i), s.Solve)
			}
			run("float64", s.solveInFloat64)
		})
	}
}
