package selection

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/internal/testkit"
)

func open(t testing.TB, rows reduce.Data, spec reduce.Spec, groups [][]int) *Solver {
	t.Helper()
	prepared := testkit.Must(reduce.Prepare(t.Context(), rows, spec, reduce.Settings{}))(t)
	return testkit.Must(New(t.Context(), prepared, groups, solve.Settings{Settings: prepared.Settings()}))(t)
}

func solved(t testing.TB, s *Solver, penalty solve.Penalty, warm solve.Solution) *Solution {
	t.Helper()
	sol, ok := testkit.Must(s.Solve(t.Context(), penalty, warm, solve.Goal{}))(t).(*Solution)
	if !ok || !sol.Converged {
		t.Fatalf("%#v: not converged after %d iterations, at a gap of %g", penalty, sol.Iterations, sol.selected.gap)
	}
	return sol
}

// coefficients returns B in the caller's units.
func coefficients(t testing.TB, sol solve.Solution) *mat.Dense {
	t.Helper()
	m := testkit.Must(sol.Map(t.Context()))(t)
	b := m.Expand(m.Left.Clone())
	return mat.NewDense(b.Rows, b.Cols, b.Data)
}

func TestReferenceFits(t *testing.T) {
	for _, ref := range testkit.References(t) {
		var want struct {
			SparsityMax float64 `json:"sparsity_max"`
			Fits        []struct {
				Ratio            float64 `json:"sparsity_ratio"`
				Rank             int
				Ridge, Objective float64
				Selected         []int
			}
		}
		testkit.Check(t, json.Unmarshal(testkit.Must(os.ReadFile(testkit.DataPath(t, ref.Name, "selection.json")))(t), &want))
		s := open(t, reduce.Data{X: ref.X, Y: ref.Y}, reduce.Spec{}, nil)
		testkit.Near(t, ref.Name+": γmax", s.SparsityMax(), want.SparsityMax, 1e-12)
		for i, fit := range want.Fits {
			t.Run(fmt.Sprint(ref.Name, i), func(t *testing.T) {
				sparsity := fit.Ratio * want.SparsityMax
				sol := solved(t, s, solve.Penalty{Sparsity: sparsity, Rank: fit.Rank, Ridge: fit.Ridge}, nil)
				b := coefficients(t, sol)
				objective := testkit.Objective(testkit.Centred(ref.X), testkit.Centred(ref.Y), b, 0) + fit.Ridge*math.Pow(b.Norm(2), 2)/2
				for j := range b.RawMatrix().Rows {
					objective += sparsity * mat.Norm(b.RowView(j), 2)
				}
				testkit.Near(t, "the reported objective", sol.Objective, objective, 1e-11)
				if objective > (1+1e-7)*fit.Objective {
					t.Errorf("the objective is %v, over the reference's %v", objective, fit.Objective)
				}
				if got := sol.Selection().Selected; objective >= (1-1e-7)*fit.Objective && !slices.Equal(got, fit.Selected) {
					t.Errorf("selected %v, want %v", got, fit.Selected)
				}
				if fit.Rank == ref.Y.RawMatrix().Cols && !sol.Selection().Convex {
					t.Error("a fit of full rank is not called convex")
				}
				t.Logf("%d iterations, objective %+.1e of the reference", sol.Iterations, objective/fit.Objective-1)
			})
		}
	}
}
