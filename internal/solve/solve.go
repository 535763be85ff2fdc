// Package solve says what every solver is and returns, and how one gives way to another.
//
// Each package under it is one method, and knows nothing of files or flags. Paths, rank targets
// and cross-validation are written against these interfaces alone.
package solve

import (
	"context"
	"errors"
	"fmt"

	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// Solver fits one data set by one method. It is safe for concurrent use.
type Solver interface {
	// Solve may start from warm, which is nil or a solution on the same data. It ignores one that it cannot use.
	Solve(ctx context.Context, penalty Penalty, warm Solution, goal Goal) (Solution, error)
	// Plan says how to fit and score the folds of a resampling. A solver with no faster way returns r.Refits(r.OneByOne(memory)).
	Plan(ctx context.Context, r Resampling) (Plan, error)
}

// Solution is a solver's answer at one penalty. It is safe for concurrent use.
type Solution interface {
	Report() *Result
	// EntryLambda estimates the λ at which singular value i of B, from 0, reaches zero. It is 0 if there is no estimate.
	EntryLambda(i int) float64
	// Map forms the factors of B, which may take a pass over X.
	Map(ctx context.Context) (*Map, error)
	// Dual returns the n×q dual solution, in the caller's rows and columns.
	Dual(ctx context.Context) (linalg.Matrix, error)
	// Shares splits R² among the responses, and among the orthogonal components of XB.
	Shares(ctx context.Context) (byResponse, byComponent []float64, err error)
}

// Penalty picks one of a method's fits. The nuclear norm reads Lambda, and reduced-rank regression Rank and Ridge.
type Penalty struct {
	Lambda float64
	Rank   int
	Ridge  float64
	// Sparsity is γ, the penalty on B's rows that selects predictors. Select, if positive, asks in its place for the γ at which as
	// many as possible are selected, up to that number. Relax refits on those selected with no γ. All three go with Rank and Ridge.
	Sparsity float64
	Select   int
	Relax    bool
}

// Scaled returns the penalty for rows with that share of the weight, so that the penalty per row stays the same.
func (p Penalty) Scaled(share float64) Penalty {
	p.Lambda, p.Ridge, p.Sparsity = p.Lambda*share, p.Ridge*share, p.Sparsity*share
	return p
}

func (p Penalty) String() string {
	if p.Sparsity > 0 {
		return fmt.Sprintf("the sparsity %g", p.Sparsity)
	}
	if p.Rank > 0 || p.Ridge > 0 {
		return fmt.Sprintf("the ridge %g", p.Ridge)
	}
	return fmt.Sprintf("λ = %g", p.Lambda)
}

// Settings are what all the solves of one problem share.
type Settings struct {
	reduce.Settings
	// MaxIter limits the iterations of one solve.
	MaxIter int
	// Progress, if set, is told of each round of a solver whose rounds are slow.
	Progress func(round, rank int, gap float64)
}

// Goal says how hard a solve should work, and what its caller will do next. Every solve but an Estimate first reaches Settings.Tol.
type Goal struct {
	// Gap is the relative gap to aim for. It may be under the tolerance.
	Gap float64
	// Effort scales the iterations that may follow convergence, to reach that gap and prove the rank; see FurtherIterations.
	Effort int
	// Solves, if positive, is the length of the path that this solve is part of.
	Solves int
	// Estimate asks only for a good guess, from a warm start nearby. A solver whose proofs are dear may
	// then take a round or two, and return a Result with NoProof, in which only the rank and B mean much.
	Estimate bool
	// WillMap says that the solution's Map will be asked for at once.
	WillMap bool
	// GaveWay is the error with which another solver passed this solve on, if one did.
	GaveWay error
}

const (
	// ProofIterations is the fewest further iterations that one unit of Effort allows.
	ProofIterations = 16
	// GreatEffort is for solves whose whole point is their certificate.
	GreatEffort = 20
)

// FurtherIterations returns how many more iterations are allowed to a solve that converged after soFar.
func (g Goal) FurtherIterations(soFar int) int { return g.Effort * max(soFar/2, ProofIterations) }

// ErrNeedsCore reports a request that only the core can serve, where there is no core.
var ErrNeedsCore = errors.New("needs the core")
