package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/subspace"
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

// start finds λmax, by the route that suits the data.
func (prob *Problem) start(ctx context.Context) error {
	prepared := prob.prepared
	prob.noCore = prepared.CheckCore()
	if prob.opts.Route == RouteSubspace {
		prob.noCore = fmt.Errorf("%w: the subspace route was asked for, and has no core", ErrArgument)
	}
	order := min(prob.n, prob.p, prob.q)
	opts := subspace.Options{
		Randomised: prob.opts.Proof == ProofRandomised || (prob.opts.Proof == ProofAuto && order > mostDeterministic),
		Memory:     prob.opts.Memory,
	}
	byCore := prob.opts.Route == RouteCore || (prob.noCore == nil && prepared.CoreFlops() <= subspace.FitFlops(prepared, opts))
	if !byCore {
		if err := prob.startSubspace(ctx, opts); err == nil || !prob.shouldMove(err) {
			return err
		}
		prob.subspace = nil
	}
	first, err := prob.core(ctx)
	if err == nil {
		prob.lambdaMax = first.core.LambdaMax()
	}
	return err
}

func (prob *Problem) startSubspace(ctx context.Context, opts subspace.Options) (err error) {
	// The proof holds two matrices of that order, and on the samples' side two more.
	order := float64(min(prob.n, prob.p, prob.q))
	if needed := 4 * 8 * order * order; !opts.Randomised && (order > reduce.MaxOrder || (opts.Memory > 0 && needed > opts.Memory)) {
		return fmt.Errorf("%w: a deterministic proof needs a matrix of order %.0f, and about %.3g GB; use the randomised one", ErrTooLarge, order, needed/1e9)
	}
	if prob.subspace, err = subspace.New(ctx, prob.prepared, opts); err != nil {
		return err
	}
	// λmax is the whole problem's, so a limit that was meant for one fit does not bind it.
	goal := prob.newGoal(prob.prepared, new(float64))
	goal.MaxRounds = max(goal.MaxRounds, DefaultMaxIter)
	if err := prob.subspace.FindTop(ctx, goal); err != nil {
		return err
	}
	if top := prob.subspace.Top(); !top.Converged && prob.noCore == nil {
		return errCoreIsCheaper
	} else if !top.Converged {
		advice := "if X's columns are on very different scales, standardise them"
		if prob.prepared.Covariates() != nil {
			advice = "if the covariates hold nearly all of X, take the core route, which rounds less; " + advice
		}
		if !opts.Randomised {
			advice += "; or try the randomised proof"
		}
		return fmt.Errorf("%w: the subspace route could not resolve λmax; %s", ErrNumerical, advice)
	}
	prob.lambdaMax, prob.randomised = prob.subspace.Top().Lambda, opts.Randomised
	return nil
}

// startsOnCore reports whether a path of so many solves would cost more on the subspace route even at the lowest ranks.
func (prob *Problem) startsOnCore(solves int) bool {
	if prob.subspace == nil {
		return true
	}
	rounds := float64(solves) * subspace.RoundsPerSolve / 2 // A warm solve takes about half the rounds.
	return prob.noCore == nil && rounds*subspace.RoundFlops(prob.prepared, subspace.FirstWidth) >= prob.prepared.CoreFlops()
}

var errCoreIsCheaper = errors.New("the core would be cheaper")

// shouldMove reports whether an error of the subspace route is a reason to take the core.
func (prob *Problem) shouldMove(err error) bool {
	return prob.noCore == nil && (errors.Is(err, errCoreIsCheaper) || errors.Is(err, ErrTooLarge))
}

// newGoal returns one for a solve on the subspace route, which adds its flops to spent.
// It gives up once finishing seems dearer than the core, or as much has been spent.
func (prob *Problem) newGoal(prepared *reduce.Prepared, spent *float64) subspace.Goal {
	core := prepared.CoreFlops()
	return subspace.Goal{Tol: prob.opts.Tol, MaxRounds: prob.opts.MaxIter, Watch: func(round subspace.Round) error {
		if prob.opts.Progress != nil {
			prob.opts.Progress(round.Number, round.Rank, round.Gap)
		}
		flops := subspace.RoundFlops(prepared, round.Width)
		*spent += flops
		left := max(subspace.RoundsPerSolve-round.Number/2, 1)
		if prob.noCore == nil && (*spent > core || float64(left)*flops > core) {
			return errCoreIsCheaper
		}
		return nil
	}}
}

// solve takes the subspace route while that is the cheaper and gives a whole result, and otherwise the core.
func (prob *Problem) solve(ctx context.Context, lambda float64, warm *Point, e effort) (*Point, error) {
	if err := reduce.CheckLambda(lambda); err != nil {
		return nil, err
	}
	if warm != nil && warm.problem != prob {
		return nil, fmt.Errorf("%w: the warm start belongs to another problem", ErrArgument)
	}
	if prob.masked != nil {
		return prob.solveMasked(ctx, lambda, warm, e)
	}
	onCore := e.onCore || (warm != nil && warm.tier != nil)
	leastSquares := lambda == 0 && prob.lambdaMax > 0
	if prob.subspace != nil && !leastSquares && (!onCore || lambda >= prob.lambdaMax) {
		point, err := prob.solveOnSubspace(ctx, lambda, warm, e)
		lacking := err == nil && prob.noCore == nil && !(point.Converged && point.Certified())
		if !lacking && (err == nil || !prob.shouldMove(err)) {
			return point, err
		}
	}
	if prob.noCore != nil {
		return nil, fmt.Errorf("least squares (λ = 0) %w: %w", ErrNeedsCore, prob.noCore)
	}
	return prob.solveOnCore(ctx, lambda, warm, e)
}

func (prob *Problem) solveOnSubspace(ctx context.Context, lambda float64, warm *Point, e effort) (*Point, error) {
	if lambda < reduce.LeastRatio*prob.lambdaMax {
		return nil, fmt.Errorf("%w: λ = %g is under %g λmax; use 0 for least squares", ErrArgument, lambda, reduce.LeastRatio)
	}
	point := &Point{problem: prob}
	var start *subspace.Solution
	if warm != nil {
		start, point.spent = warm.onSubspace, warm.spent
	}
	goal := prob.newGoal(prob.prepared, &point.spent)
	goal.Aim, goal.ProofRounds = e.gap, e.budget*proofIterations
	sol, err := prob.subspace.Solve(ctx, lambda, start, goal)
	if err != nil {
		return nil, err
	}
	point.onSubspace, point.solved = sol, onSubspace{sol}
	point.Result = Result{
		Method: MethodNuclear, Lambda: lambda, LambdaMax: prob.lambdaMax, Objective: sol.Objective, Gap: sol.Gap, Explained: sol.Explained,
		Converged: sol.Converged, Iterations: sol.Rounds, ProofIterations: sol.ProofRounds,
		Rank: len(sol.Values), RankLower: sol.RankLower, RankUpper: sol.RankUpper, SingularValues: slices.Clone(sol.Values),
		Route: RouteSubspace, Proof: ProofDeterministic, FailureProbability: sol.Chance,
	}
	if prob.randomised {
		point.Proof = ProofRandomised
	}
	return point, point.explainRank()
}
