package engine

import (
	"context"
	"slices"

	"github.com/nmlr-go/nmlr/dualproj"
)

// Result is what a solve found, and how sure it is. Its numbers are those of
// the problem solved: centred, weighted and, if asked, standardised.
type Result struct {
	Lambda, LambdaMax float64
	// Objective is ½‖Y − XB‖² + λ‖B‖_*.
	Objective float64
	// Gap is the relative duality gap: the objective is within this share of the
	// optimum. At λ = 0, where the optimum may be 0, it is a share of ½‖Y‖².
	Gap float64
	// Converged is false if the iteration limit, or rounding, stopped the solver
	// short of the tolerance. The result is then the best point seen, and Gap is
	// still true.
	Converged  bool
	Iterations int
	// Explained is R² on the fitted rows, pooled over the responses: 1 − ‖Y − XB‖²/‖Y‖².
	Explained float64
	// Rank is that of the B that was found.
	Rank int
	// SingularValues are B's positive ones, descending.
	SingularValues []float64
}

// Point is a solution at one λ, before any factor with p rows is formed.
type Point struct {
	Result
	problem  *Problem
	solution *dualproj.Solution
}

// Solve is Fit without the last pass over X. A point of the same problem at a
// nearby λ, if warm is not nil, gives it a better start.
func (prob *Problem) Solve(ctx context.Context, lambda float64, warm *Point) (*Point, error) {
	solver, err := prob.newSolver(lambda, warm)
	if err != nil {
		return nil, err
	}
	solution, err := solver.Solve(ctx, prob.opts.Tol, prob.opts.MaxIter)
	if err != nil {
		return nil, err
	}
	return prob.newPoint(solution), nil
}

func (prob *Problem) newSolver(lambda float64, warm *Point) (*dualproj.Solver, error) {
	switch {
	case prob.opts.Plain != nil:
		return prob.core.NewPlainSolver(lambda, prob.opts.Plain.Sigma, prob.opts.Plain.Tau)
	case warm != nil:
		return prob.core.NewSolver(lambda, warm.solution)
	}
	return prob.core.NewSolver(lambda, nil)
}

func (prob *Problem) newPoint(sol *dualproj.Solution) *Point {
	return &Point{problem: prob, solution: sol, Result: Result{
		Lambda: sol.Lambda, LambdaMax: prob.LambdaMax(), Objective: sol.Objective, Gap: sol.Gap, Explained: sol.Explained,
		Converged: sol.Converged, Iterations: sol.Iterations, Rank: len(sol.Values), SingularValues: slices.Clone(sol.Values),
	}}
}
