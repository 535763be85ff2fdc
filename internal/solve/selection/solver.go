// Package selection is sparse reduced-rank regression (Chen and Huang 2012). Over B of at most a given rank, it minimises
//
//	½‖Y − XB‖² + γ Σ_g w_g‖B_g‖ + (α/2)‖B‖²,
//
// where B_g is a predictor's row of B, or a group's rows, and w_g is the root of their number. It solves
// on a working set of predictors, and checks all the others by a product with X. See docs/other-methods.md.
package selection

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
)

// Solver takes a penalty's Rank, Ridge and Relax, and its Select or else its Sparsity. It is safe for concurrent use.
type Solver struct {
	prepared   *reduce.Prepared
	predictors predictors
	settings   solve.Settings
	backend    linalg.Backend
	// memory is what is left for working sets, and mostGram is the most columns of one in Gram form.
	memory   data.Memory
	mostGram int
	x        *data.Operator
	// heldX has X's numbers, if it is dense and so small that centring it would be much of a pass.
	heldX linalg.Matrix
	// The whole of Y is y·responseBasis, if the basis has any rows.
	y             *operand
	responseBasis linalg.Matrix
	// totals has ‖x_jᵀY‖² for each column of X. These three are on the solver's scale.
	totals                []float64
	squaresY, sparsityMax float64
	lastSet               atomic.Pointer[workingSet]
}

// New takes one pass over X. Each of the groups lists the caller's columns that
// enter and leave together. A group counts as one predictor towards Penalty.Select.
func New(ctx context.Context, prepared *reduce.Prepared, groups [][]int, settings solve.Settings) (*Solver, error) {
	x, _ := prepared.Matrices()
	grouped, err := newPredictors(groups, x.Cols)
	if err != nil {
		return nil, err
	}
	return newSolver(ctx, prepared, grouped, settings)
}

func newSolver(ctx context.Context, prepared *reduce.Prepared, grouped predictors, settings solve.Settings) (_ *Solver, err error) {
	settings.Backend, settings.Tol = cmp.Or(settings.Backend, prepared.Settings().Backend), cmp.Or(settings.Tol, prepared.Settings().Tol)
	settings.MaxIter = cmp.Or(settings.MaxIter, defaultIterations)
	s := &Solver{prepared: prepared, predictors: grouped, settings: settings, backend: settings.Backend.ForWork(0), mostGram: mostGramColumns}
	x, y := prepared.Matrices()
	if err := settings.Memory.Check(s.linearFootprint(), "selecting among the predictors", "use fewer rows or columns"); err != nil {
		return nil, err
	}
	s.memory = settings.Memory.Less(s.linearFootprint())
	if s.x, err = x.NewOperator(ctx, s.backend); err != nil {
		return nil, err
	}
	if holdsX(x) {
		if s.heldX, err = s.x.Columns(0, x.Cols, new(data.TileBuffer)); err != nil {
			return nil, err
		}
	}
	if s.y, err = newOperand(ctx, y, s.backend, s.memory); err != nil {
		return nil, err
	}
	// Y has at most n directions. Finding them repays itself in the first pass, if X is wide.
	if bytes := 3 * 8 * float64(s.y.rows) * float64(s.y.cols); y.Sparse() == nil && s.y.rows < min(s.y.cols, x.Cols) && s.memory.Holds(4*bytes) {
		if err := s.y.hold(); err != nil {
			return nil, err
		}
		s.y.held, s.responseBasis = orthonormalRows(settings.Backend, s.y.held)
		s.y.cols, s.memory = s.y.rows, s.memory.Less(bytes)
	}
	if err := s.sumTotals(ctx); err != nil {
		return nil, err
	}
	if prepared.MaxRank() == 0 { // Whatever is left is rounding.
		clear(s.totals)
	}
	entry := s.totals
	if len(grouped) > 0 {
		entry = s.entryAtZero()
	}
	s.sparsityMax = math.Sqrt(floats.Max(entry))
	if !dense.IsFinite(s.SparsityMax()) || (s.SparsityMax() == 0 && s.sparsityMax > 0) {
		return nil, fmt.Errorf("%w: XᵀY is out of the range of a float64; rescale X or Y", data.ErrNotFinite)
	}
	return s, nil
}

func holdsX(x *data.Matrix) bool { return x.Sparse() == nil && x.Entries() <= bandEntries/4 }

// linearFootprint is the bytes that any solve takes: a few numbers for each column, bands of Y and of products, and the operators of sparse data.
func (s *Solver) linearFootprint() float64 {
	const perColumn, copiesOfBand, perNonzero = 4, 3, 4
	x, y := s.prepared.Matrices()
	count := perColumn*float64(x.Cols) + copiesOfBand*min(bandEntries, float64(y.Rows)*float64(y.Cols))
	if holdsX(x) {
		count += 2 * x.Entries()
	}
	if x.Sparse() != nil {
		count += perNonzero*x.Entries() + min(bandEntries, float64(x.Cols)*float64(y.Cols))
	}
	if y.Sparse() != nil {
		count += perNonzero * y.Entries()
	}
	return 8 * count
}

// entryAtZero is a verdict's entry at B = 0.
func (s *Solver) entryAtZero() []float64 {
	entry := slices.Clone(s.totals)
	s.predictors.pool(entry)
	return entry
}

func (s *Solver) exponents() (x, y int) {
	xMatrix, yMatrix := s.prepared.Matrices()
	return xMatrix.Exponent, yMatrix.Exponent
}

// callersSparsity takes a γ from the solver's scale.
func (s *Solver) callersSparsity(sparsity float64) float64 {
	x, y := s.exponents()
	return math.Ldexp(sparsity, x+y)
}

// SparsityMax returns the least γ at which no predictor is selected, whatever the rank.
func (s *Solver) SparsityMax() float64 { return s.callersSparsity(s.sparsityMax) }

// Solve returns a stationary point, which is the minimum if the rank does not bind. A Rank of 0 selects nothing.
func (s *Solver) Solve(ctx context.Context, p solve.Penalty, warm solve.Solution, goal solve.Goal) (solve.Solution, error) {
	last, _ := warm.(*Solution)
	sol, err := s.selectAt(ctx, p, last, goal)
	if err == nil && p.Relax {
		sol, err = s.relax(ctx, sol)
	}
	if err != nil {
		return nil, err
	}
	return sol, nil
}

// selectAt ignores Relax.
func (s *Solver) selectAt(ctx context.Context, p solve.Penalty, warm *Solution, goal solve.Goal) (*Solution, error) {
	const leastRatio = 1e-30
	x, y := s.exponents()
	pen := penalty{sparsity: math.Ldexp(p.Sparsity, -x-y), ridge: math.Ldexp(p.Ridge, -2*x), rank: min(p.Rank, s.prepared.MaxRank())}
	switch err := s.prepared.CheckRidge(p.Ridge); {
	case err != nil:
		return nil, err
	case p.Rank < 0 || p.Select < 0:
		return nil, fmt.Errorf("%w: the rank is %d and the number to select is %d; neither may be negative", data.ErrArgument, p.Rank, p.Select)
	case p.Select == 0 && !(dense.IsFinite(p.Sparsity) && pen.sparsity >= leastRatio*s.sparsityMax):
		return nil, fmt.Errorf("%w: the sparsity is %v; it must be finite, and at least %g of the %g at which nothing is selected",
			data.ErrArgument, p.Sparsity, leastRatio, s.SparsityMax())
	}
	tol := s.settings.Tol
	if goal.Gap > 0 {
		tol = min(tol, goal.Gap)
	}
	var from *point
	if warm != nil && warm.solver == s {
		from = warm.selected
	}
	var found *point
	var err error
	if p.Select > 0 {
		found, err = s.searchShortlist(ctx, pen, p.Select, tol)
	} else {
		found, err = s.solveAt(ctx, pen, from, tol)
	}
	if err != nil {
		return nil, err
	}
	sol, err := s.newSolution(found, found.fit, found.verdict)
	if err == nil && p.Select == 0 {
		sol.selection.Sparsity = p.Sparsity
	}
	return sol, err
}
