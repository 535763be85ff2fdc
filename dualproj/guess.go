package dualproj

import "github.com/nmlr-go/nmlr/linalg"

// NewSolverAlong is NewSolver from a guess of the solution's right singular vectors, and of a few that are next to
// enter. The guess has them as orthonormal rows, in the coordinates of a core from CoreOf, and may be empty.
func (c *Core) NewSolverAlong(lambda float64, guess linalg.Matrix) (*Solver, error) {
	if guess.Rows == 0 {
		return c.NewSolver(lambda, nil)
	}
	warm := &Solution{core: c}
	warm.numbers.Right = guess
	return c.NewSolver(lambda, warm)
}
