package logistic

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file takes a point to the caller's units.

type solution struct {
	solve.Result
	solver *Solver
	point  point
	// entries has, for each singular value, the λ at which it would reach 0, on the solver's scale.
	entries []float64
	// before is the solution, at lambdaBefore, that this one started from.
	before       point
	lambdaBefore float64
}

// startFor returns where a solve at another λ should start. Along a fine grid, B is nearly linear in log λ.
func (s *solution) startFor(lambda float64) (point, error) {
	const mostReach, longestStep, shortestStep = 1.5, 0.7, 0.01
	step := math.Log(s.Lambda / lambda)
	reach := step / math.Log(s.lambdaBefore/s.Lambda)
	if s.before.rank() == 0 || s.point.rank() == 0 || !(reach > 0 && reach < mostReach) || step > longestStep || step < shortestStep {
		return s.point, nil
	}
	return s.solver.extrapolated(s.point, s.before, reach)
}

func (s *Solver) newSolution(lambda float64, at point, c certificate) *solution {
	sol := &solution{solver: s, point: at, entries: slices.Clone(c.values), Result: solve.Result{
		Lambda: lambda, Objective: math.Ldexp(c.objective, 2*s.weightExponent), Deviance: math.Ldexp(2*c.loss, 2*s.weightExponent),
		Gap: c.relativeGap(), Converged: c.relativeGap() <= s.settings.Tol, Route: solve.OnSubspace, Proof: solve.Deterministic,
	}}
	if s.x.basis.Rows > 0 {
		sol.Route = solve.OnCore
	}
	for _, value := range at.values {
		sol.SingularValues = append(sol.SingularValues, math.Ldexp(value, -s.xExponent))
	}
	if at.rank() > 0 && s.atNull.loss > 0 {
		sol.Explained = 1 - c.loss/s.atNull.loss
	}
	return sol
}

func (s *Solver) nullSolution(lambda float64) *solution {
	sol := s.newSolution(lambda, s.null, s.atNull)
	if s.atNull.shrinkage == 0 && s.atNull.loss > s.atNull.rounding && s.maxRank > 0 { // λmax itself is not proved.
		sol.RankUpper, sol.Unproved = s.maxRank, solve.NotConverged
	}
	return sol
}

func (s *search) solution(lambda float64, at point, v view) *solution {
	sol := s.newSolution(lambda, at, v.found)
	sol.Iterations = s.steps
	if s.convergedAt >= 0 {
		sol.Iterations, sol.ProofIterations = s.convergedAt, s.steps-s.convergedAt
	}
	for k, value := range at.values {
		sol.entries[k] = s.lambda + value*v.stiffness[k]
	}
	slices.SortFunc(sol.entries, func(a, b float64) int { return int(math.Copysign(1, b-a)) })
	sol.RankLower, sol.RankUpper = s.RanksAt(lambda)
	if !v.proved {
		sol.Proof, sol.Converged = solve.NoProof, v.gap <= s.estimateGap()
		return sol
	}
	switch sol.RankUpper = s.rankUpper(v.found, v.found.gap); {
	case sol.Certified():
	case sol.Converged:
		sol.Unproved = solve.LogisticLoss
	default:
		sol.Unproved = solve.NotConverged
	}
	return sol
}

func (s *solution) EntryLambda(i int) float64 {
	if i >= min(len(s.entries), s.solver.maxRank) {
		return 0
	}
	return s.solver.lambdaOut(s.entries[i])
}

// blankMargin is how far a model puts each entry of a blank cell on the right side, on the link's scale.
const blankMargin = 40

// blankLoss bounds the loss that a model has in the blank cells.
func (s *Solver) blankLoss() float64 {
	if !s.labels.hasBlank {
		return 0
	}
	return math.Exp(-blankMargin) * s.totalWeight * float64(s.labels.responses)
}

// finiteOffsets returns the levels' offsets, with those of blank cells just far enough out.
func (s *Solver) finiteOffsets(ctx context.Context, eta predictor) (linalg.Matrix, error) {
	l := s.labels
	offsets := asMatrix(eta.coefficients.Data[len(eta.coefficients.Data)-len(l.limits.Data):], l.responses).Clone()
	if !l.hasBlank {
		return offsets, nil
	}
	// worst is the furthest that any entry of a cell is on the wrong side.
	worst := asMatrix(slices.Repeat([]float64{blankOffset}, len(offsets.Data)), l.responses)
	err := (&sweeper{Solver: s}).sweepColumns(ctx, eta, span{0, l.responses}, []part{{rows: l.rows}}, func(_ int, t *tile) {
		for i, row := range t.rows {
			values, own, against := t.values.Row(i), worst.Row(row.level), 0.0
			if l.multinomial {
				against = values[l.ones[row.ones.from]]
			}
			for j, limit := range l.limits.Row(row.level) {
				if limit != 0 && values[j] != blankOffset {
					own[j] = max(own[j], limit*(against-values[j]))
				}
			}
		}
	})
	for i, limit := range l.limits.Data {
		offsets.Data[i] += limit * (worst.Data[i] + blankMargin)
	}
	return offsets, err
}

func (s *solution) Map(ctx context.Context) (*solve.Map, error) {
	solver, at := s.solver, s.point
	eta, err := solver.predictorAt(ctx, at, new(linalg.Matrix))
	if err != nil {
		return nil, err
	}
	offsets, err := solver.finiteOffsets(ctx, eta)
	if err != nil {
		return nil, err
	}
	intercept, gamma := solver.terms.OnCovariates(at.unpenalised.Top(solver.terms.Basis.Cols), offsets)
	if solver.labels.multinomial {
		centreRows(asMatrix(intercept, len(intercept)))
		centreRows(gamma)
	}

	// The largest entry of each right vector is positive, so that backends agree.
	signs := make([]float64, at.rank())
	for k := range signs {
		row := at.right.Row(k)
		signs[k] = math.Copysign(1, row[dense.Vector.Idamax(len(row), row, 1)])
	}
	left, right := solver.x.lift(at.left).Clone(), at.right.Transposed()
	dense.ScaleColumns(left, signs)
	dense.ScaleColumns(right, signs)
	x, _ := solver.prepared.Matrices()
	for j, next := 0, 0; j < x.Cols && at.rank() > 0; j++ {
		if next == x.Live.Count || x.Live.At(next) != j {
			clear(left.Row(j))
			continue
		}
		if next++; x.InverseDeviations != nil {
			floats.Scale(x.InverseDeviations[j], left.Row(j))
		}
	}
	m := solve.NewMap(solver.prepared, left, s.SingularValues, right)
	floats.Add(m.YCentre, intercept)
	if gamma.Rows > 0 {
		floats.Add(m.Gamma.Data, gamma.Data)
		floats.Sub(m.YCentre, solve.RowTimes(solver.prepared.Covariates().Centres().Remainder, gamma))
	}
	if at.rank() == 0 {
		return m, nil
	}
	floats.Mul(signs, at.values)
	dense.ScaleColumns(eta.scores, signs)
	return m.WithGram(gramOf(solver.backend, eta.scores, linalg.Trans)), nil
}

func centreRows(m linalg.Matrix) {
	for i := range m.Rows {
		floats.AddConst(-floats.Sum(m.Row(i))/float64(m.Cols), m.Row(i))
	}
}

// Dual is R/λ, which is 0 at the holes.
func (s *solution) Dual(ctx context.Context) (linalg.Matrix, error) {
	solver := s.solver
	if s.Lambda == 0 {
		return linalg.Matrix{}, fmt.Errorf("%w: there is no dual solution at λ = 0", data.ErrArgument)
	}
	x, _ := solver.prepared.Matrices()
	if err := solver.settings.Memory.Check(8*float64(x.Rows)*float64(solver.labels.responses), "the dual solution", "predict some rows at a time instead"); err != nil {
		return linalg.Matrix{}, err
	}
	eta, err := solver.predictorAt(ctx, s.point, new(linalg.Matrix))
	if err != nil {
		return linalg.Matrix{}, err
	}
	dual := linalg.NewMatrix(x.Rows, solver.labels.responses)
	return dual, (&sweeper{Solver: solver}).sweep(ctx, eta, solver.parts(0), func(_ int, t *tile) {
		solver.toErrors(t)
		for i, row := range t.rows {
			floats.ScaleTo(dual.Row(x.Weights.At(row.index)), -1/s.Lambda, t.values.Row(i))
		}
	})
}

// Shares has the share of each binomial response's deviance that is explained. Deviance does not split among classes or components.
func (s *solution) Shares(ctx context.Context) (byResponse, byComponent []float64, err error) {
	solver := s.solver
	if solver.labels.multinomial {
		return nil, nil, nil
	}
	var losses [2][]float64
	for i, at := range []point{solver.null, s.point} {
		eta, err := solver.predictorAt(ctx, at, new(linalg.Matrix))
		if err == nil {
			losses[i], err = (&sweeper{Solver: solver}).lossByResponse(ctx, eta)
		}
		if err != nil {
			return nil, nil, err
		}
	}
	byResponse = make([]float64, solver.labels.responses)
	for j, null := range losses[0] {
		if null > solver.atNull.rounding {
			byResponse[j] = 1 - losses[1][j]/null
		}
	}
	return byResponse, nil, nil
}
