package core

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/nmlr-go/nmlr/dualproj"
	"github.com/nmlr-go/nmlr/internal/pages"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
)

// Solver is ADMM on one core. On a provisional core it gives way unless its result lacks nothing.
type Solver struct {
	Reduction *reduce.Reduction
	cores     *Cores
	// numbers are the reduction's core, with any ridge.
	numbers   *reduce.Core
	admm      *dualproj.Core
	topAnchor func() (*solve.Anchor, error)
}

// newSolver keeps to a λmax that has already been reported, if that is not 0.
func (c *Cores) newSolver(reduction *reduce.Reduction, lambdaMax float64) (*Solver, error) {
	numbers := reduction.Core.WithRidge(c.Ridge)
	numbers.KnownLambdaMax = numbers.LambdaIn(lambdaMax)
	admm, err := dualproj.CoreOf(numbers)
	if err != nil {
		return nil, err
	}
	s := &Solver{Reduction: reduction, cores: c, numbers: numbers, admm: admm}
	s.topAnchor = sync.OnceValues(func() (*solve.Anchor, error) { return s.Anchor(context.Background(), s.LambdaMax()) })
	return s, nil
}

// IsProvisional reports whether the core may be too coarse for a small λ.
func (s *Solver) IsProvisional() bool { return s.numbers.IsProvisional() }

// LambdaMax is rounded up by the core's error.
func (s *Solver) LambdaMax() float64 { return s.admm.LambdaMax() }

var errTooCoarse = fmt.Errorf("%w: the provisional core cannot converge at this λ", solve.ErrGiveWay)

// Solve takes the penalty's Lambda.
func (s *Solver) Solve(ctx context.Context, penalty solve.Penalty, warm solve.Solution, goal solve.Goal) (solve.Solution, error) {
	last, _ := warm.(*Solution)
	if s.IsProvisional() {
		switch {
		case last != nil && last.provisionalFailed && penalty.Lambda <= last.Lambda:
			return nil, errTooCoarse // A smaller λ would be no better.
		case penalty.Lambda == 0:
			return nil, solve.ErrGiveWay
		}
		goal.Effort = solve.GreatEffort // More iterations cost far less than the accurate core would.
	}
	var zeros []float64
	var reserving sync.WaitGroup
	if goal.WillMap {
		s.reserveLeftFactor(penalty.Lambda, &zeros, &reserving)
	}
	sol, err := s.Converge(ctx, penalty.Lambda, last, goal)
	reserving.Wait()
	switch {
	case err != nil:
		return nil, err
	case s.IsProvisional() && !sol.Converged:
		return nil, errTooCoarse
	case s.IsProvisional() && !sol.Certified():
		return nil, solve.ErrGiveWay
	}
	sol.zeros, sol.provisionalFailed = zeros, errors.Is(goal.GaveWay, errTooCoarse)
	return sol, nil
}

// reserveLeftFactor has another thread pay for the page faults of a large left factor, where
// the bounds all but fix its size beforehand. At high rank they are a third of a fit's time.
func (s *Solver) reserveLeftFactor(lambda float64, zeros *[]float64, reserving *sync.WaitGroup) {
	const largeFactor = 1 << 17
	if lambda >= s.LambdaMax() || s.cores.Settings.Backend.Threads() == 1 {
		return
	}
	x, _ := s.Reduction.Matrices()
	if lower, upper := s.RanksAt(lambda); 8*(upper-lower) <= lower && x.Cols*lower >= largeFactor && s.Reduction.CheckFactors(upper) == nil {
		reserving.Go(func() { *zeros = pages.Touched(x.Cols * upper) })
	}
}

// Converge iterates to the tolerance, and then goes on, within the goal's effort, until the rank is proved
// and the gap is the goal's. It never gives way.
func (s *Solver) Converge(ctx context.Context, lambda float64, warm *Solution, goal solve.Goal) (*Solution, error) {
	// Each try at a proof aims at a gap this many times smaller, down to leastTol, which is far under any rounding.
	const tightening, leastTol = 100, 1e-26
	var start *dualproj.Solution
	if warm != nil && warm.solver == s {
		start = warm.admm
	}
	iteration, err := s.cores.StartADMM(s.admm, lambda, start)
	if err != nil {
		return nil, err
	}
	defer iteration.Release()
	tol, maxIter := s.cores.Settings.Tol, s.cores.Settings.MaxIter
	sol, err := s.advance(ctx, iteration, tol, maxIter)
	if err != nil {
		return nil, err
	}
	limit := min(sol.Iterations+goal.FurtherIterations(sol.Iterations), maxIter)
	for sol.Converged && sol.Iterations > 0 && (!sol.Certified() || tol > goal.Gap) && sol.Iterations < limit && tol > leastTol {
		tol = min(goal.Gap, min(tol, sol.Gap)/tightening)
		next, err := s.advance(ctx, iteration, tol, limit-sol.Iterations)
		if err != nil {
			return nil, err
		}
		if !next.Converged {
			break
		}
		// Both certificates are about the same exact solution.
		next.RankLower, next.RankUpper = max(next.RankLower, sol.RankLower), min(next.RankUpper, sol.RankUpper)
		next.ProofIterations = sol.ProofIterations + next.Iterations - sol.Iterations
		sol = next
	}
	if sol.RankLower != sol.RankUpper {
		var lower, upper int
		lower, upper, err = s.certify(sol.admm, sol.Numbers.RoundingShare)
		sol.Unproved = solve.WhyUnproved(sol, lower < upper, maxIter)
	}
	return sol, err
}

// advance runs the iteration, and certifies where it stops.
func (s *Solver) advance(ctx context.Context, iteration *dualproj.Solver, tol float64, maxIter int) (*Solution, error) {
	found, err := iteration.Solve(ctx, tol, maxIter)
	if err != nil {
		return nil, err
	}
	sol := &Solution{solver: s, admm: found, Reduced: Reduced{Reduction: s.Reduction, Numbers: found.InCore(), Result: solve.Result{
		Lambda: found.Lambda, Objective: found.Objective, Gap: found.Gap, Explained: found.Explained, Converged: found.Converged,
		Iterations: found.Iterations, SingularValues: found.Values, Route: solve.OnCore, Proof: solve.Deterministic,
	}}}
	if found.Lambda == 0 {
		sol.DroppedDirections = s.numbers.DroppedDirections()
	}
	sol.RankLower, sol.RankUpper, err = s.certify(found, 1)
	return sol, err
}
