package selection

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
)

// Result is what was selected, in the caller's units.
type Result struct {
	Sparsity, SparsityMax float64
	// Selected has the caller's columns, from 0 and ascending. Norms has the norm of each one's row of B, on the scale that
	// is penalised: that of standardised columns, if they are. A selected group has all its columns here, even a constant one.
	Selected []int
	Norms    []float64
	// Convex says that the rank does not bind, so that the solution's Gap is a duality gap of the
	// multi-task elastic net. Otherwise B is a stationary point, and Gap is 0 for want of one.
	Convex bool
}

// Solution is a fit at one penalty. If it was relaxed, Objective, Explained, SingularValues and Norms are those of
// the refit, with no sparsity penalty, and Gap, Converged and Convex are those of the solve that selected.
type Solution struct {
	solve.Result
	selection Result
	solver    *Solver
	// fit is the B that is reported. It is that of `selected`, unless it was relaxed.
	fit      fit
	selected *point
}

func (s *Solver) newSolution(selected *point, f fit, v verdict) (*Solution, error) {
	x, y := s.exponents()
	sol := &Solution{solver: s, fit: f, selected: selected}
	values := make([]float64, min(f.a.Rows, f.a.Cols))
	if err := s.backend.SVD(f.a.Clone(), values, linalg.Matrix{}, linalg.Matrix{}); err != nil {
		return nil, err
	}
	values = values[:min(numericalRank(values), selected.rank)]
	floats.Scale(math.Ldexp(1, y-x), values)
	sol.Result = solve.Result{
		Objective: math.Ldexp(v.objective, 2*y), Converged: v.gap <= s.settings.Tol, Iterations: selected.iterations,
		SingularValues: values, RankUpper: len(values), Route: solve.OnWorkingSet, Proof: solve.NoProof,
	}
	if v.convex {
		sol.Gap = v.gap
	}
	if len(f.ids) > 0 {
		sol.Explained = 1 - v.squaresR/s.squaresY
	}
	columns := s.predictors.columns(f.ids)
	sol.selection = Result{
		Sparsity: s.callersSparsity(selected.sparsity), SparsityMax: s.SparsityMax(), Convex: v.convex,
		Selected: slices.Clone(columns), Norms: make([]float64, len(columns)),
	}
	slices.Sort(sol.selection.Selected)
	for row, j := range columns {
		place, _ := slices.BinarySearch(sol.selection.Selected, j)
		sol.selection.Norms[place] = math.Ldexp(norm(f.a.Row(row)), y-x)
	}
	return sol, nil
}

// Selection returns what was selected. Its slices must not be changed.
func (sol *Solution) Selection() Result { return sol.selection }

// EntryLambda is 0, since there is no λ.
func (*Solution) EntryLambda(int) float64 { return 0 }

// Dual is unsupported.
func (*Solution) Dual(context.Context) (linalg.Matrix, error) {
	return linalg.Matrix{}, fmt.Errorf("%w: a fit that selects predictors has no dual solution (%w)", data.ErrArgument, errors.ErrUnsupported)
}

// factors returns B = left·rightᵀ on the solver's scale, with as many columns as B's rank. The columns
// of left are orthogonal, and it has the selected rows. Those of right are orthonormal, over all the responses.
func (sol *Solution) factors() (left, right linalg.Matrix, err error) {
	s, f := sol.solver, sol.fit
	_, _, turned, err := dense.ThinSVD(s.backend, f.a.Clone())
	if err != nil {
		return left, right, err
	}
	turned = turned.Top(sol.Rank())
	left = dense.Product(s.backend, f.a, linalg.NoTrans, turned, linalg.Trans)
	return left, s.inAllResponses(dense.Product(s.backend, f.v, linalg.NoTrans, turned, linalg.Trans)), nil
}

// inAllResponses takes vectors, as columns, from the solver's responses to the caller's.
func (s *Solver) inAllResponses(v linalg.Matrix) linalg.Matrix {
	if s.responseBasis.Rows == 0 {
		return v
	}
	return dense.Product(s.backend, s.responseBasis, linalg.Trans, v, linalg.NoTrans)
}

// Map has exact zeros in the rows that are not selected. It reads only the selected columns of X.
func (sol *Solution) Map(ctx context.Context) (*solve.Map, error) {
	s := sol.solver
	if err := s.prepared.CheckModel(sol.Rank()); err != nil {
		return nil, err
	}
	rows, right, err := sol.factors()
	if err != nil {
		return nil, err
	}
	fitted, err := s.fitted(ctx, s.x.Matrix(), sol.fit.ids, rows)
	if err != nil {
		return nil, err
	}
	gram := dense.Product(s.backend, fitted, linalg.Trans, fitted, linalg.NoTrans)
	x, y := s.prepared.Matrices()
	values := floats.ScaleTo(make([]float64, sol.Rank()), math.Ldexp(1, x.Exponent-y.Exponent), sol.SingularValues)
	dense.ScaleColumns(rows, dense.Reciprocals(values))
	left := linalg.NewMatrix(x.Cols, sol.Rank())
	for row, j := range s.predictors.columns(sol.fit.ids) {
		scale := 1.0
		if x.InverseDeviations != nil {
			scale = x.InverseDeviations[j]
		}
		floats.ScaleTo(left.Row(j), scale, rows.Row(row))
	}
	return solve.NewMap(s.prepared, left, slices.Clone(sol.SingularValues), right).WithGram(gram), ctx.Err()
}

// fitted returns XA, for any rows of X that are mapped as the solver's are.
func (s *Solver) fitted(ctx context.Context, x *data.Matrix, ids []int, a linalg.Matrix) (linalg.Matrix, error) {
	if len(ids) == 0 {
		return linalg.NewMatrix(x.Weights.Count, a.Cols), nil
	}
	picked, err := x.PickColumns(ctx, s.predictors.columns(ids))
	if err != nil {
		return linalg.Matrix{}, err
	}
	columns, err := newOperand(ctx, picked, s.backend, s.memory)
	if err != nil {
		return linalg.Matrix{}, err
	}
	return columns.times(ctx, linalg.NoTrans, a)
}

// Shares splits R² among the responses, and among the orthogonal components of XB.
func (sol *Solution) Shares(ctx context.Context) (byResponse, byComponent []float64, err error) {
	s := sol.solver
	left, right, err := sol.factors()
	if err != nil {
		return nil, nil, err
	}
	fitted, err := s.fitted(ctx, s.x.Matrix(), sol.fit.ids, left)
	if err != nil {
		return nil, nil, err
	}
	cross, err := s.y.times(ctx, linalg.Trans, fitted)
	if err != nil {
		return nil, nil, err
	}
	gram := dense.Product(s.backend, fitted, linalg.Trans, fitted, linalg.NoTrans)
	return s.prepared.SplitShares(ctx, gram, s.inAllResponses(cross).Transposed(), right.Transposed(), data.Selection{Count: right.Rows})
}
