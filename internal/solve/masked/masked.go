// Package masked solves the nuclear-norm problem whose loss counts only the observed entries of Y. See docs/other-methods.md.
package masked

import (
	"context"
	"fmt"
	"math"

	"github.com/nmlr-go/nmlr/dualproj"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
)

// Solver is ADMM with the values at Y's holes in its state. B need not be unique, so from below it proves only that B is not 0.
type Solver struct {
	prepared *reduce.Prepared
	numbers  *reduce.Masked
	admm     *dualproj.MaskedCore
	settings solve.Settings
}

// New takes the results of reduce.PrepareMasked.
func New(prepared *reduce.Prepared, numbers *reduce.Masked, settings solve.Settings) (*Solver, error) {
	admm, err := dualproj.MaskedCoreOf(numbers)
	return &Solver{prepared: prepared, numbers: numbers, admm: admm, settings: settings}, err
}

// LambdaMax is that of Y with its holes filled by the fit at B = 0.
func (s *Solver) LambdaMax() float64 { return s.admm.LambdaMax() }

// Solve takes the penalty's Lambda, which must be positive.
func (s *Solver) Solve(ctx context.Context, penalty solve.Penalty, warm solve.Solution, goal solve.Goal) (solve.Solution, error) {
	var start *reduce.MaskedSolution
	if last, ok := warm.(*solution); ok {
		start = last.found
	}
	found, err := s.admm.Solve(ctx, penalty.Lambda, start, dualproj.MaskedGoal{MaxIter: s.settings.MaxIter, ProofBudget: goal.FurtherIterations})
	if err != nil {
		return nil, err
	}
	sol := &solution{numbers: s.numbers, found: found, Result: solve.Result{
		Lambda: penalty.Lambda, Objective: math.Ldexp(found.Objective, 2*s.numbers.Core.YExponent), Gap: found.Gap, Converged: found.Gap <= s.settings.Tol,
		Iterations: found.Iterations, ProofIterations: found.ProofIterations, SingularValues: s.numbers.Values(&found.Solution),
		RankLower: found.RankLower, RankUpper: found.RankUpper, Route: solve.OnCore, Proof: solve.Deterministic,
	}}
	if sol.Rank() > 0 {
		sol.Explained = 1 - found.Misfit/s.numbers.Y.SumSquares()
	}
	if sol.RankLower < sol.RankUpper {
		sol.Unproved = solve.MissingResponses
	}
	return sol, nil
}

// Plan makes each fold a problem of its own. Small ones run side by side, and are kept.
func (s *Solver) Plan(_ context.Context, r solve.Resampling) (solve.Plan, error) {
	const smallEntries = 1 << 21
	footprint := s.prepared.MaskedFootprint()
	plan := r.OneByOne(s.settings.Memory.Less(footprint / 2)) // The rest is held only during a solve.
	if len(s.numbers.Y.Data)+len(s.numbers.Basis.Data) < smallEntries {
		plan.Backend, plan.Workers = s.numbers.Core.Backend.Split(reduce.FoldsAtOnce(plan.Memory, footprint, len(r.Shares)))
	}
	const mostKept = 512 << 20
	all := float64(len(r.Shares)) * footprint
	plan.Kept = all < mostKept && plan.Memory.Holds(2*all)
	return r.Refits(plan), nil
}

// Bounds are the solver's own methods.
func (s *Solver) Bounds() solve.Bounds { return s }

// MaxRank is what the shapes allow.
func (s *Solver) MaxRank(float64) int { return s.prepared.MaxRank() }

// RankFloor is 0, as there are no rules.
func (s *Solver) RankFloor(int) float64 { return 0 }

// RanksAt has a lower bound of at most 1.
func (s *Solver) RanksAt(lambda float64) (lower, upper int) {
	return s.admm.RankLower(lambda), s.prepared.MaxRank()
}

// Crossing excludes nothing.
func (s *Solver) Crossing(int) (lo, hi float64) { return 0, s.LambdaMax() }

// Bracket leaves it all to solves.
func (s *Solver) Bracket(context.Context, int) (solve.Bracket, error) {
	return solve.Bracket{Unbounded: true}, nil
}

var errNoRules = fmt.Errorf("%w: the rules do not hold where responses are missing", data.ErrArgument)

// TopAnchor fails.
func (s *Solver) TopAnchor() (*solve.Anchor, error) { return nil, errNoRules }

// Anchor fails.
func (s *Solver) Anchor(context.Context, float64) (*solve.Anchor, error) { return nil, errNoRules }

type solution struct {
	solve.Result
	numbers *reduce.Masked
	found   *reduce.MaskedSolution
}

func (s *solution) EntryLambda(i int) float64 {
	if i < len(s.found.EntryLambdas) {
		return s.found.EntryLambdas[i]
	}
	return 0
}

func (s *solution) Map(ctx context.Context) (*solve.Map, error) {
	left, right, err := s.numbers.Factors(ctx, &s.found.Solution)
	if err != nil {
		return nil, err
	}
	return solve.NewMap(s.numbers.Completed(&s.found.Solution), left, s.SingularValues, right).WithGram(s.numbers.FittedGram(&s.found.Solution)), nil
}

func (s *solution) Dual(ctx context.Context) (linalg.Matrix, error) {
	return s.numbers.Dual(s.found, s.Lambda), ctx.Err()
}

func (s *solution) Shares(context.Context) (byResponse, byComponent []float64, err error) {
	return s.numbers.Shares(&s.found.Solution)
}
