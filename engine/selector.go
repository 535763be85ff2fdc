package engine

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/internal/solve/selection"
)

// Selector is a data set, ready to say which predictors matter. It fits sparse reduced-rank regression (Chen and Huang 2012):
//
//	minimise ½‖Y − XB‖² + γ Σⱼ‖Bⱼ‖ + (Ridge/2)‖B‖²_F  over B of at most a given rank,
//
// where Bⱼ is predictor j's row and γ is the sparsity. The dummies of one of Options.Categories enter and leave together:
// their rows share one norm, times the root of their number. It needs the rows themselves, so a summary cannot make one. It is safe for concurrent use. See docs/selection.md.
type Selector struct {
	// problem has the selection solver and no other: no core, and no λmax.
	problem *Problem
}

// NewSelector takes X, Y and the options as New does, but for missing responses, a Route, a Proof and Plain, which it refuses.
func NewSelector(ctx context.Context, x, y mat.Matrix, opts Options) (*Selector, error) {
	switch {
	case !opts.Family.isGaussian():
		return nil, opts.Family.checkGaussian("selecting predictors")
	case opts.CovariateColumns != 0:
		return nil, fmt.Errorf("%w: CovariateColumns is for a RowSummary, which cannot select predictors; use Covariates", ErrArgument)
	case cmp.Or(opts.Route, RouteAuto) != RouteAuto || cmp.Or(opts.Proof, ProofAuto) != ProofAuto || opts.Plain != nil:
		return nil, fmt.Errorf("%w: selecting predictors has one solver, so it takes no Route, Proof or Plain", ErrArgument)
	case data.IsEmpty(opts.Covariates):
		opts.Covariates = nil
	}
	x, imputed, err := impute(ctx, x, opts)
	if err != nil {
		return nil, err
	}
	weighted := opts.Weights != nil
	if opts.AllowMissing {
		source, observedByRow, err := countObserved(ctx, y, opts)
		if err != nil {
			return nil, err
		}
		if hasHoles(observedByRow, source.Cols) {
			return nil, fmt.Errorf("%w: selecting predictors cannot take missing responses; give the incomplete rows weight 0", ErrArgument)
		}
		opts.Weights = withoutEmptyRows(opts.Weights, observedByRow)
	}
	prob, err := newSelectionProblem(ctx, x, y, opts)
	if err != nil {
		return nil, err
	}
	prob.weighted, prob.imputation = weighted, imputed
	return &Selector{prob}, nil
}

func newSelectionProblem(ctx context.Context, x, y mat.Matrix, opts Options) (*Problem, error) {
	prepared, err := prepare(ctx, x, y, opts)
	if err != nil {
		return nil, err
	}
	prob, err := problemOfData(prepared, opts)
	if err != nil {
		return nil, err
	}
	groups, err := dummyGroups(opts.XNames, opts.Categories)
	if err != nil {
		return nil, err
	}
	prob.selection, err = selection.New(ctx, prepared, groups, prob.cores.Settings)
	return prob, err
}

// Dims returns the numbers of rows, predictors and responses.
func (s *Selector) Dims() (n, p, q int) { return s.problem.Dims() }

// SparsityMax returns the least sparsity that selects nothing.
func (s *Selector) SparsityMax() float64 { return s.problem.selection.SparsityMax() }

// Grid returns count sparsities, evenly spaced in the logarithm from SparsityMax down to minRatio times that. A count of 0 is
// DefaultGridCount. A minRatio of 0 is DefaultGridMinRatio, or 0.01 if there are no more rows than predictors.
func (s *Selector) Grid(count int, minRatio float64) ([]float64, error) {
	const wideMinRatio = 0.01 // Under this, such a fit nears one that passes through every row.
	if minRatio == 0 && s.problem.n <= s.problem.p {
		minRatio = wideMinRatio
	}
	return logarithmicGrid(s.SparsityMax(), cmp.Or(count, DefaultGridCount), cmp.Or(minRatio, DefaultGridMinRatio))
}

// SelectOptions picks one fit. Set Sparsity or Select, and not both.
type SelectOptions struct {
	// Rank, if positive, is the most that B may have. With no limit the problem is convex: the multi-task elastic net.
	Rank int
	// Sparsity is γ. For a share of the least that selects nothing, multiply by SparsityMax.
	Sparsity float64
	// Select searches for a sparsity that selects so many predictors, or as nearly as it can without selecting more. A category counts as one.
	Select int
	// Relax refits the selected predictors without γ, which would shrink them.
	Relax bool
}

// Fit selects predictors, and forms the model, whose Selection lists them.
func (s *Selector) Fit(ctx context.Context, opts SelectOptions) (*Fit, error) {
	goal := s.problem.goal()
	goal.WillMap = true
	point, err := s.solve(ctx, opts, nil, goal)
	if err != nil {
		return nil, err
	}
	return point.Fit(ctx)
}

// SelectionPathOptions says where a path of sparsities goes. The zero value is the default grid, with no limit on the rank.
type SelectionPathOptions struct {
	// Sparsities are solved in the order given. Descending is fastest.
	Sparsities []float64
	// Rank and Relax are as in SelectOptions.
	Rank  int
	Relax bool
}

// Path yields a solution at each sparsity, each started from the last. Call Fit on the points that you want. An error ends the sequence.
func (s *Selector) Path(ctx context.Context, opts SelectionPathOptions) iter.Seq2[*Point, error] {
	return func(yield func(*Point, error) bool) {
		sparsities, err := s.gridOr(opts.Sparsities)
		if err != nil {
			yield(nil, err)
			return
		}
		goal := s.problem.goal()
		goal.Solves = len(sparsities)
		var last solve.Solution
		for _, sparsity := range sparsities {
			point, err := s.solve(ctx, SelectOptions{Rank: opts.Rank, Sparsity: sparsity, Relax: opts.Relax}, last, goal)
			if !yield(point, err) || err != nil {
				return
			}
			last = point.solution
		}
	}
}

// gridOr returns a checked copy of the caller's grid, or the default for none.
func (s *Selector) gridOr(sparsities []float64) ([]float64, error) {
	if len(sparsities) == 0 {
		return s.Grid(0, 0)
	}
	for i, sparsity := range sparsities {
		if err := s.check(SelectOptions{Sparsity: sparsity}); err != nil {
			return nil, fmt.Errorf("entry %d of the grid (counting from 0): %w", i, err)
		}
	}
	return slices.Clone(sparsities), nil
}

func (s *Selector) check(opts SelectOptions) error {
	switch {
	case !(opts.Sparsity >= 0) || math.IsInf(opts.Sparsity, 0):
		return fmt.Errorf("%w: the sparsity must be finite and positive, not %v", ErrArgument, opts.Sparsity)
	case opts.Select < 0:
		return fmt.Errorf("%w: the number of predictors to select is negative: %d", ErrArgument, opts.Select)
	case opts.Select > 0 && opts.Sparsity > 0:
		return fmt.Errorf("%w: Select finds the sparsity, so it cannot be given one", ErrArgument)
	case opts.Select == 0 && opts.Sparsity == 0 && s.SparsityMax() > 0: // Where SparsityMax is 0, so is every share of it.
		return fmt.Errorf("%w: a sparsity of 0 leaves no predictor out; give a positive one, or Select", ErrArgument)
	}
	return checkRank(opts.Rank)
}

// fullRank is the rank that limits nothing.
func (s *Selector) fullRank() int { return min(s.problem.p, s.problem.q) }

func (s *Selector) penalty(opts SelectOptions) solve.Penalty {
	rank := min(cmp.Or(opts.Rank, s.fullRank()), s.fullRank())
	return solve.Penalty{Rank: rank, Ridge: s.problem.opts.Ridge, Sparsity: opts.Sparsity, Select: opts.Select, Relax: opts.Relax}
}

func (s *Selector) solve(ctx context.Context, opts SelectOptions, warm solve.Solution, goal solve.Goal) (*Point, error) {
	if err := s.check(opts); err != nil {
		return nil, err
	}
	return s.problem.solveBy(ctx, MethodReducedRank, s.penalty(opts), warm, goal)
}

// UnseenLevels is as for a Problem.
func (s *Selector) UnseenLevels(ctx context.Context, opts CVOptions) ([]UnseenLevel, error) {
	return s.problem.UnseenLevels(ctx, opts)
}

// ResponseShares is as for a Problem.
func (s *Selector) ResponseShares(ctx context.Context) ([]float64, error) {
	return s.problem.ResponseShares(ctx)
}
