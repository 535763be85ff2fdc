package engine

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/link"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// masked is the part of a Problem whose Y has holes. See docs/missing.md.
type masked struct {
	numbers *reduce.Masked
	core    link.MaskedCore
	// y is the caller's, holes and all. observedByRow counts the rest.
	y             data.Source
	observedByRow []int
}

var errNeedsWholeY = fmt.Errorf("%w: Y has missing responses, and so no core", ErrArgument)

// newWithHoles gives weight 0 to each row with no response. If no other row has a hole, the problem is an ordinary one.
func newWithHoles(ctx context.Context, x, y mat.Matrix, opts Options) (*Problem, error) {
	source, err := data.NewSource("Y", y)
	if err != nil {
		return nil, err
	}
	weights, err := data.NewWeights(opts.Weights, source.Rows)
	if err != nil {
		return nil, err
	}
	observed, err := source.CountObserved(ctx, weights)
	if err := cmp.Or(err, checkObserved(observed.ByColumn, opts.YNames)); err != nil {
		return nil, err
	}
	weighted := opts.Weights != nil
	opts.Weights = withoutEmptyRows(opts.Weights, observed.ByRow)
	var prob *Problem
	if slices.ContainsFunc(observed.ByRow, func(count int) bool { return count > 0 && count < source.Cols }) {
		prob, err = newMasked(ctx, x, &masked{y: source, observedByRow: observed.ByRow}, opts)
	} else {
		prob, err = newComplete(ctx, x, y, opts)
	}
	if err != nil {
		return nil, err
	}
	prob.weighted = weighted
	return prob, nil
}

func checkObserved(byColumn []int, names []string) error {
	var never []string
	for j, count := range byColumn {
		if count == 0 && len(names) == len(byColumn) {
			never = append(never, names[j])
		} else if count == 0 {
			never = append(never, fmt.Sprintf("column %d (counting from 0)", j))
		}
	}
	if never == nil {
		return nil
	}
	list := words.Some(never)
	if len(names) != len(byColumn) {
		list = strings.ReplaceAll(list, `"`, "") // In quotes, a position would pass for a name.
	}
	return fmt.Errorf("%w: no fitted row has a value for %s of Y: %s", ErrNotFinite, words.Count(len(never), "response"), list)
}

func withoutEmptyRows(weights []float64, observedByRow []int) []float64 {
	if !slices.Contains(observedByRow, 0) {
		return weights
	}
	kept := make([]float64, len(observedByRow))
	for row, count := range observedByRow {
		if count > 0 && weights == nil {
			kept[row] = 1
		} else if count > 0 {
			kept[row] = weights[row]
		}
	}
	return kept
}

func newMasked(ctx context.Context, x mat.Matrix, m *masked, opts Options) (*Problem, error) {
	switch {
	case opts.Route == RouteSubspace:
		return nil, fmt.Errorf("%w: the subspace route cannot take missing responses", ErrArgument)
	case opts.Plain != nil:
		return nil, fmt.Errorf("%w: the paper's iteration cannot take missing responses", ErrArgument)
	}
	rows := reduce.Data{X: x, Y: m.y.Matrix(), Z: opts.Covariates, Weights: opts.Weights}
	prepared, numbers, err := reduce.PrepareMasked(ctx, rows, opts.spec(), opts.settings())
	if err != nil {
		return nil, err
	}
	prob, err := problemOfData(prepared, opts)
	if err != nil {
		return nil, err
	}
	if m.core, err = coreSolver.NewMaskedCore(numbers); err != nil {
		return nil, err
	}
	m.numbers = numbers
	prob.masked, prob.noCore, prob.lambdaMax = m, errNeedsWholeY, m.core.LambdaMax()
	return prob, nil
}

func (prob *Problem) solveMasked(ctx context.Context, lambda float64, warm *Point, e effort) (*Point, error) {
	var start *reduce.MaskedSolution
	if warm != nil {
		start = warm.withHoles
	}
	sol, err := prob.masked.core.Solve(ctx, lambda, start, link.MaskedGoal{MaxIter: prob.opts.MaxIter, ProofBudget: e.furtherIterations})
	if err != nil {
		return nil, err
	}
	numbers := prob.masked.numbers
	point := &Point{problem: prob, withHoles: sol, solved: onMasked{numbers, sol, lambda}, Result: Result{
		Method: MethodNuclear, Lambda: lambda, LambdaMax: prob.lambdaMax, Objective: math.Ldexp(sol.Objective, 2*numbers.Core.YExponent),
		Gap: sol.Gap, Converged: sol.Gap <= prob.opts.Tol, Iterations: sol.Iterations, ProofIterations: sol.ProofIterations,
		Rank: sol.Rank(), RankLower: sol.RankLower, RankUpper: sol.RankUpper, SingularValues: numbers.Values(&sol.Solution),
		Route: RouteCore, Proof: ProofDeterministic,
	}}
	if sol.Rank() > 0 {
		point.Explained = 1 - sol.Misfit/numbers.Y.SumSquares()
	}
	if point.RankLower < point.RankUpper {
		point.Unproved = MissingResponses
	}
	return point, nil
}

// onMasked is a solution on the observed entries.
type onMasked struct {
	numbers  *reduce.Masked
	solution *reduce.MaskedSolution
	lambda   float64
}

func (s onMasked) values() []float64 { return s.numbers.Values(&s.solution.Solution) }

func (s onMasked) factors(ctx context.Context, _ []float64) (left, right linalg.Matrix, err error) {
	return s.numbers.Factors(ctx, &s.solution.Solution)
}

func (s onMasked) dual(ctx context.Context) (linalg.Matrix, error) {
	if s.lambda == 0 {
		return linalg.Matrix{}, fmt.Errorf("%w: there is no dual solution at λ = 0", ErrArgument)
	}
	return s.numbers.Dual(s.solution, s.lambda), ctx.Err()
}

func (s onMasked) shares(context.Context) (byResponse, byComponent []float64, err error) {
	return s.numbers.Shares(&s.solution.Solution)
}

// lowestMaskedRatio ends a search for a higher rank. There is no least-squares fit to end on, and solves slow down as λ falls.
const lowestMaskedRatio = 1e-4

// runMasked walks down from λmax until the rank found passes the target, since no free bound says where it will.
func (s *rankSearch) runMasked(ctx context.Context) (*Point, error) {
	const leastStep, mostStep = 0.9, 0.25
	prob := s.problem
	for lambda := prob.lambdaMax; s.NextLambda == 0; {
		point, err := s.solve(ctx, lambda)
		if err != nil {
			return nil, err
		}
		s.record(point)
		if s.NextLambda == 0 && lambda <= lowestMaskedRatio*prob.lambdaMax {
			point.Target = &s.RankTarget
			return point, nil
		}
		lambda = max(leastStep*min(point.entryLambda(s.Rank), lambda), mostStep*lambda, lowestMaskedRatio*prob.lambdaMax)
	}
	return s.run(ctx)
}

// scoreMasked returns the fold's mean squared error over its held-out entries that are observed.
func (p *foldPath) scoreMasked(ctx context.Context, lambda float64) (mean float64, err error) {
	prob := p.set.problem
	if p.training == nil {
		if p.training, err = p.trainingProblem(ctx); err != nil {
			return 0, err
		}
	}
	if p.lastPoint, err = p.training.solve(ctx, lambda, p.lastPoint, effort{gap: prob.opts.Tol}); err != nil {
		return 0, err
	}
	p.converged = p.lastPoint.Converged
	fit, err := p.lastPoint.Fit(ctx)
	if err != nil {
		return 0, err
	}
	rows := p.heldRows()
	weights := make([]float64, len(rows))
	for i, row := range rows {
		weights[i] = prob.weight(row)
	}
	predicted, err := prob.predictRows(fit.Model, rows)
	if err != nil {
		return 0, err
	}
	observed, err := data.NewSource("Y", data.PickRows(prob.masked.y, rows))
	if err != nil {
		return 0, err
	}
	held, err := observed.Read(data.Tile{Rows: len(rows), Cols: prob.q}, new(data.ReadBuffer))
	if err != nil {
		return 0, err
	}
	return meanSquareOfObserved(held, predicted, weights), nil
}

func meanSquareOfObserved(observed linalg.Matrix, predicted *mat.Dense, weights []float64) float64 {
	squares, total, largest := 0.0, 0.0, floats.Max(weights)
	for i, weight := range weights {
		for j, entry := range observed.Row(i) {
			if miss := entry - predicted.At(i, j); !math.IsNaN(entry) {
				squares += weight / largest * miss * miss
				total += weight / largest
			}
		}
	}
	return squares / total
}
