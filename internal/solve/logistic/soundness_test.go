package logistic

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/solve"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// labelsOf draws labels or classes from a model of rank 2. An offset under 0 makes labels rare.
func labelsOf(r Rand, x *mat.Dense, q int, multinomial bool, offset float64) *mat.Dense {
	y := r.Response(Centred(x), q, 2, 0.7)
	for i := range y.RawMatrix().Rows {
		row := y.RawRowView(i)
		class := floats.MaxIdx(row)
		for j, value := range row {
			if row[j] = 0; (multinomial && j == class) || (!multinomial && value+offset > 0) {
				row[j] = 1
			}
		}
	}
	return y
}

// randomProblem has dense matrices, and any of the terms.
func randomProblem(r Rand) problem {
	sometimes := func() bool { return r.IntN(3) == 0 }
	n, cols, q := 20+r.IntN(60), 2+r.IntN(12), 2+r.IntN(7)
	if sometimes() {
		cols += n
	}
	x, scale, shift := r.Conditioned(n, cols, r.LogUniform(1, 1e3)), r.LogUniform(1e-3, 1e3), float64(r.IntN(2))
	x.Apply(func(_, _ int, v float64) float64 { return scale * (v + shift/10) }, x)
	p := problem{x: x, multinomial: sometimes()}
	y := labelsOf(r, x, q, p.multinomial, -2*r.Float64())
	for k := 0; k < n && !p.multinomial && r.IntN(10) > 0; k++ {
		y.Set(2+r.IntN(n-2), r.IntN(q), math.NaN())
	}
	p.y, p.spec.NoIntercept, p.spec.Standardize = y, r.IntN(5) == 0, sometimes()
	if sometimes() {
		p.weights = r.UnevenWeights(n)
		floats.Scale(r.LogUniform(0.1, 100), p.weights)
	}
	if sometimes() {
		if p.spec.Ridge = r.LogUniform(1e-6, 1); !p.spec.Standardize {
			p.spec.Ridge *= scale * scale
		}
	}
	switch r.IntN(5) {
	case 0:
		p.z = r.Normal(n, 1+r.IntN(2))
	case 1:
		p.z = r.DummiesAndNumbers(n, 2+r.IntN(4))
	case 2:
		levels := 2 + r.IntN(n/4)
		p.z = r.DummiesAndNumbers(n, levels).Slice(0, n, 1, 1+levels)
	}
	return p
}

// inAnyKind returns the problem with X and Y held in other ways.
func (p problem) inAnyKind(r Rand) problem {
	for _, m := range []*mat.Matrix{&p.x, &p.y} {
		kinds := Kinds(mat.DenseCopyOf(*m))
		*m = kinds[slices.Sorted(maps.Keys(kinds))[r.IntN(len(kinds))]]
	}
	return p
}

func TestGapAndRankBoundAreNeverFalse(t *testing.T) {
	// In these three a covariate separates a label, and leaves the loss flat to rounding.
	seeds := []uint64{125, 703, 1223}
	for seed := range uint64(80) {
		seeds = append(seeds, seed)
	}
	for _, seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := NewRand(seed)
			p, ratio := randomProblem(r), r.LogUniform(1e-3, 1)
			accurate := p.solver(t, 1e-8, 2000)
			best := solveAt(t, accurate, ratio, nil)
			exact := p.checkModel(t, best)
			if !best.Report().Converged || exact.gap() > 1e-8 {
				t.Fatalf("the recomputed gap is %g, of %+v", exact.gap(), best.Report())
			}
			// So near the optimum, a singular value of this size is surely not 0.
			values := best.Report().SingularValues
			rank := len(slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return v < 1e-3*values[0] }))
			for _, limit := range []struct {
				tol   float64
				steps int
			}{{0.5, 2000}, {1e-2, 2000}, {1e-4, 2000}, {1e-8, 1}, {1e-8, 4}, {1e-8, 15}} {
				s := p.inAnyKind(r).solver(t, limit.tol, limit.steps)
				if r.IntN(2) == 0 {
					s = withoutBasis(t, s)
				}
				sol := Must(s.Solve(t.Context(), solve.Penalty{Lambda: best.Report().Lambda}, nil, solve.Goal{}))(t)
				got := sol.Report()
				p.checkModel(t, sol)
				if !(got.Objective*(1-got.Gap) <= exact.objective*(1+1e-12)) || got.RankUpper < rank || got.RankLower > len(values) ||
					got.Iterations > limit.steps || got.Converged != (got.Gap <= limit.tol) {
					t.Errorf("at %+v, the optimum is at most %v, with rank %d, but got %+v", limit, exact.objective, rank, got)
				}
			}
		})
	}
}

// withoutBasis makes the solver work in X's own columns, as it does when X is large.
func withoutBasis(t testing.TB, s *Solver) *Solver {
	x, _ := s.prepared.Matrices()
	s.x = Must(newDesign(t.Context(), x, s.backend, 1))(t)
	s.null.left.Rows = s.x.cols()
	return s
}
