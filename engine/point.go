package engine

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
)

// Result is what a solve found, and how sure it is. Its numbers are those of
// the problem solved: centred, weighted and, if asked, standardised.
type Result struct {
	Method            Method
	Family            Family
	Lambda, LambdaMax float64
	// Objective is the loss + λ‖B‖_*, and any ridge term. The loss is ½‖Y − XB‖² or, for a logistic family, half the Deviance.
	Objective float64
	// Deviance is −2 times the log-likelihood. It is 0 for the gaussian family.
	Deviance float64
	// Gap is the relative duality gap, with the objective's own rounding error:
	// Objective is within this share of the optimum. At λ = 0, where the optimum
	// may be 0, it is a share of ½‖Y‖², and is for X without its DroppedDirections.
	Gap float64
	// Converged is false if the iteration limit, or rounding, stopped the solver
	// short of the tolerance. The result is then the best point seen, and Gap is
	// still true.
	Converged bool
	// Iterations counts them all; ProofIterations, those that came after convergence, to prove the rank.
	Iterations, ProofIterations int
	// Explained is R² on the fitted rows, pooled over the responses: 1 − ‖Y − XB‖²/‖Y‖².
	// With covariates, Y is what they leave. For a logistic family it is the share of the deviance at B = 0 that is explained.
	Explained float64
	// Rank is that of the B that was found.
	Rank int
	// RankLower and RankUpper bound the rank of the exact solution, converged or
	// not. Where they differ, Unproved says why.
	RankLower, RankUpper int
	Unproved             Cause
	// DroppedDirections counts, at λ = 0, the directions in which X is under its
	// rounding level, and which the fit therefore takes as null. If they come from
	// columns of very different scales, Options.Standardize brings them back.
	DroppedDirections int
	// Route is the one that was taken. Proof says how the gap and the rank bounds were
	// proved, and FailureProbability bounds the chance that a randomised proof is wrong.
	Route              Route
	Proof              Proof
	FailureProbability float64
	// SingularValues are B's positive ones, descending.
	SingularValues []float64
}

// Certified reports whether Rank is proved to be that of the exact solution, by the result's Proof.
func (r Result) Certified() bool {
	return r.Proof != ProofNone && r.RankLower == r.Rank && r.RankUpper == r.Rank
}

// Point is a solution at one λ. On the core, it has no factor with p rows yet.
type Point struct {
	Result
	// Target is set by SolveRank.
	Target *RankTarget
	// Selection is set by a Selector.
	Selection *Selection
	penalty   solve.Penalty
	problem   *Problem
	solution  solve.Solution
	// spec is the problem's, but for a ridge that came with the penalty.
	spec reduce.Spec
}

// Solve is Fit without the last pass over X. A point of the same problem at a
// nearby λ, if warm is not nil, gives it a better start.
func (prob *Problem) Solve(ctx context.Context, lambda float64, warm *Point) (*Point, error) {
	return prob.solve(ctx, lambda, warm, prob.goal())
}

// goal is that of an ordinary fit: the tolerance, and a little more work if that proves the rank.
func (prob *Problem) goal() solve.Goal { return solve.Goal{Gap: prob.opts.Tol, Effort: 1} }

func (prob *Problem) solve(ctx context.Context, lambda float64, warm *Point, goal solve.Goal) (*Point, error) {
	if err := reduce.CheckLambda(lambda); err != nil {
		return nil, err
	}
	var start solve.Solution
	if warm != nil {
		if start = warm.solution; warm.problem != prob {
			return nil, fmt.Errorf("%w: the warm start belongs to another problem", ErrArgument)
		}
	}
	return prob.solveBy(ctx, MethodNuclear, solve.Penalty{Lambda: lambda}, start, goal)
}

func (prob *Problem) solveBy(ctx context.Context, method Method, penalty solve.Penalty, warm solve.Solution, goal solve.Goal) (*Point, error) {
	sol, err := prob.solver(method).Solve(ctx, penalty, warm, goal)
	if err != nil {
		return nil, err
	}
	point := &Point{Result: prob.newResult(method, sol.Report()), penalty: penalty, problem: prob, solution: sol, spec: prob.spec}
	point.takeSelection()
	return point, nil
}

func (prob *Problem) newResult(method Method, r *solve.Result) Result {
	var lambdaMax float64
	if prob.nuclear != nil {
		lambdaMax = prob.LambdaMax()
	}
	return Result{
		Method: method, Family: cmp.Or(prob.opts.Family, FamilyGaussian), Deviance: r.Deviance, Lambda: r.Lambda, LambdaMax: lambdaMax, Objective: r.Objective, Gap: r.Gap, Explained: r.Explained,
		Converged: r.Converged, Iterations: r.Iterations, ProofIterations: r.ProofIterations,
		Rank: r.Rank(), RankLower: r.RankLower, RankUpper: r.RankUpper, Unproved: Cause(r.Unproved), DroppedDirections: r.DroppedDirections,
		Route: Route(r.Route), Proof: Proof(r.Proof), FailureProbability: r.FailureProbability, SingularValues: slices.Clone(r.SingularValues),
	}
}
