package engine

import (
	"context"
	"errors"
	"fmt"

	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/internal/solve/subspace"
)

// Route is a way to solve. See docs/subspace.md.
type Route string

// The routes. The empty one is RouteAuto.
const (
	// RouteAuto takes the one that seems the faster, and moves to the core if the rank grows high and the core fits.
	RouteAuto Route = "auto"
	// RouteCore reduces the data once to a problem of order min(n, p), which serves every λ.
	RouteCore Route = "core"
	// RouteSubspace only multiplies the data by blocks a little wider than the rank.
	RouteSubspace Route = "subspace"
	// RouteWorkingSet is that of a Selector's results. It is not an option.
	RouteWorkingSet Route = solve.OnWorkingSet
)

// Proof is a way to show that the subspace route has missed no direction. On the core it is always deterministic.
type Proof string

// The proofs. The empty one is ProofAuto.
const (
	// ProofAuto is deterministic where min(n, p, q) ≤ 4,096, and otherwise randomised.
	ProofAuto Proof = "auto"
	// ProofDeterministic factors a matrix of order min(n, p, q).
	ProofDeterministic Proof = "deterministic"
	// ProofRandomised is wrong with a probability under 1e-15, whatever the data.
	ProofRandomised Proof = "randomised"
	// ProofNone is that of a result whose rank holds by construction. It is not an option.
	ProofNone Proof = "none"
)

// mostDeterministic is the largest order at which that proof is quick.
const mostDeterministic = 4096

// chooseSolver is the one place where a solver is chosen for complete data. It finds λmax.
func (prob *Problem) chooseSolver(ctx context.Context) (solve.Nuclear, error) {
	cores, opts := prob.cores, prob.opts
	if cores.Unavailable = prob.prepared.CheckCore(); opts.Route == RouteSubspace {
		cores.Unavailable = fmt.Errorf("%w: the subspace route was asked for, and has no core", ErrArgument)
	}
	if opts.Route == RouteCore {
		return cores.Nuclear(ctx)
	}
	randomised := opts.Proof == ProofRandomised || (opts.Proof == ProofAuto && min(prob.n, prob.p, prob.q) > mostDeterministic)
	first, err := subspace.NewSolver(ctx, prob.prepared, cores.Settings, randomised, cores.Unavailable)
	switch {
	case errors.Is(err, solve.ErrGiveWay):
		return cores.Nuclear(ctx)
	case err != nil:
		return nil, err
	}
	cores.LambdaMax = first.LambdaMax()
	nuclear, reducedRank := new(solve.NuclearFallback), new(solve.ReducedRankFallback)
	nuclear.First, nuclear.MakeSecond = first, cores.Nuclear
	onCore := prob.reducedRank
	reducedRank.First, reducedRank.MakeSecond = first.ReducedRank(), func(context.Context) (solve.ReducedRank, error) { return onCore, nil }
	prob.reducedRank = reducedRank
	return nuclear, nil
}

// solver returns the problem's solver for a method.
func (prob *Problem) solver(method Method) solve.Solver {
	switch {
	case prob.selection != nil:
		return prob.selection
	case method == MethodReducedRank:
		return prob.reducedRank
	}
	return prob.nuclear
}
