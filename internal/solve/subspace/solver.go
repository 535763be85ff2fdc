package subspace

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
	"github.com/nmlr-go/nmlr/rules"
)

// Solver is the route as a solve.Nuclear. Where there is a core, it gives way whenever that would be cheaper, or would prove more.
type Solver struct {
	route    *Route
	settings solve.Settings
	// noCore says why there is no core to give way to, if there is none.
	noCore error
}

// NewSolver finds λmax, or gives way.
func NewSolver(ctx context.Context, prepared *reduce.Prepared, settings solve.Settings, randomised bool, noCore error) (_ *Solver, err error) {
	s := &Solver{settings: settings, noCore: noCore}
	opts := Options{Randomised: randomised, Memory: float64(settings.Memory)}
	if noCore == nil && prepared.CoreFlops() <= fitFlops(prepared, opts) {
		return nil, solve.ErrGiveWay
	}
	// The proof holds two matrices of that order, and on the samples' side two more.
	x, y := prepared.Matrices()
	order := float64(min(x.Rows, x.Cols, y.Cols))
	if needed := 4 * 8 * order * order; !randomised && (order > reduce.MaxOrder || !settings.Memory.Holds(needed)) {
		return nil, s.orGiveWay(fmt.Errorf("%w: a deterministic proof needs a matrix of order %.0f, and about %.3g GB; use the randomised one", data.ErrTooLarge, order, needed/1e9))
	}
	if s.route, err = New(ctx, prepared, opts); err != nil {
		return nil, s.orGiveWay(err)
	}
	// λmax is the whole problem's, so a limit that was meant for one fit does not bind it.
	const leastRounds = 2000
	goal := s.newGoal(new(float64), noCore == nil)
	goal.MaxRounds = max(goal.MaxRounds, leastRounds)
	switch err := s.route.FindTop(ctx, goal); {
	case err != nil:
		return nil, s.orGiveWay(err)
	case s.route.top.Converged:
		return s, nil
	case noCore == nil:
		return nil, solve.ErrGiveWay
	}
	advice := "if X's columns are on very different scales, standardise them"
	if prepared.Covariates() != nil {
		advice = "if the covariates hold nearly all of X, take the core route, which rounds less; " + advice
	}
	if !randomised {
		advice += "; or try the randomised proof"
	}
	return nil, fmt.Errorf("%w: the subspace route could not resolve λmax; %s", linalg.ErrNumerical, advice)
}

// orGiveWay leaves a problem that is too large for this route to the core, if there is one.
func (s *Solver) orGiveWay(err error) error {
	if s.noCore == nil && errors.Is(err, data.ErrTooLarge) {
		return solve.ErrGiveWay
	}
	return err
}

// leastSquares is the answer at λ = 0, which only the core can solve.
func (s *Solver) leastSquares() error {
	if s.noCore == nil {
		return solve.ErrGiveWay
	}
	return fmt.Errorf("least squares (λ = 0) %w: %w", solve.ErrNeedsCore, s.noCore)
}

// newGoal returns one for a solve that adds its flops to spent. If it may, the
// solve gives way once finishing seems dearer than the core, or as much has been spent.
func (s *Solver) newGoal(spent *float64, mayGiveWay bool) Goal {
	prepared := s.route.prepared
	core := prepared.CoreFlops()
	return Goal{Tol: s.settings.Tol, MaxRounds: s.settings.MaxIter, Watch: func(round Round) error {
		if s.settings.Progress != nil {
			s.settings.Progress(round.Number, round.Rank, round.Gap)
		}
		flops := roundFlops(prepared, round.Width)
		*spent += flops
		left := max(roundsPerSolve-round.Number/2, 1)
		if mayGiveWay && (*spent > core || float64(left)*flops > core) {
			return solve.ErrGiveWay
		}
		return nil
	}}
}

// coreIsCheaper reports whether a path of so many solves would cost more on this route even at the lowest ranks.
func (s *Solver) coreIsCheaper(solves int) bool {
	rounds := float64(solves) * roundsPerSolve / 2 // A warm solve takes about half the rounds.
	return s.noCore == nil && solves > 0 && rounds*roundFlops(s.route.prepared, firstWidth) >= s.route.prepared.CoreFlops()
}

// LambdaMax is a proved upper bound, within a hundredth of the tolerance.
func (s *Solver) LambdaMax() float64 { return s.route.top.Lambda }

// Solve takes the penalty's Lambda. A path that has moved to the core stays there.
func (s *Solver) Solve(ctx context.Context, penalty solve.Penalty, warm solve.Solution, goal solve.Goal) (solve.Solution, error) {
	last, isOwn := warm.(*Solution)
	switch lambda := penalty.Lambda; {
	case lambda >= s.LambdaMax():
	case lambda == 0:
		return nil, s.leastSquares()
	case (warm != nil && !isOwn) || s.coreIsCheaper(goal.Solves):
		return nil, solve.ErrGiveWay
	}
	sol, err := s.solve(ctx, penalty.Lambda, last, goal)
	switch {
	case err != nil:
		return nil, s.orGiveWay(err)
	case s.noCore == nil && !(sol.Converged && (sol.Certified() || sol.Proof == solve.NoProof)):
		return nil, solve.ErrGiveWay
	}
	return sol, nil
}

func (s *Solver) solve(ctx context.Context, lambda float64, warm *Solution, aim solve.Goal) (*Solution, error) {
	if lambda < reduce.LeastRatio*s.LambdaMax() {
		return nil, fmt.Errorf("%w: λ = %g is under %g λmax; use 0 for least squares", data.ErrArgument, lambda, reduce.LeastRatio)
	}
	spent := 0.0
	if warm != nil {
		spent = warm.spent
	}
	goal := s.newGoal(&spent, s.noCore == nil)
	goal.Aim, goal.ProofRounds = aim.Gap, aim.Effort*solve.ProofIterations
	run := s.route.Solve
	if aim.Estimate && s.estimatesSuffice() && lambda < s.LambdaMax() {
		run, warm = s.route.Estimate, cmp.Or(warm, s.route.top)
	}
	sol, err := run(ctx, lambda, warm, goal)
	if err != nil {
		return nil, err
	}
	if sol.Lambda, sol.spent, sol.Route = lambda, spent, solve.OnSubspace; sol.Proof == solve.NoProof {
		return sol, nil
	}
	if sol.Proof = solve.Deterministic; s.route.opts.Randomised {
		sol.Proof = solve.Randomised
	}
	if sol.RankLower != sol.RankUpper {
		lower, upper := sol.bounds(sol.roundingShare)
		sol.Unproved = solve.WhyUnproved(sol, lower < upper, s.settings.MaxIter)
	}
	return sol, nil
}

// Anchor gives way to any core, since the rules have only the leading singular values here.
func (s *Solver) Anchor(ctx context.Context, lambda0 float64) (*solve.Anchor, error) {
	if s.noCore == nil {
		return nil, solve.ErrGiveWay
	}
	return s.anchor(ctx, lambda0)
}

// TopAnchor takes no rounds.
func (s *Solver) TopAnchor() (*solve.Anchor, error) {
	return s.anchor(context.Background(), s.LambdaMax())
}

func (s *Solver) anchor(ctx context.Context, lambda0 float64) (*solve.Anchor, error) {
	if lambda0 == 0 || s.LambdaMax() == 0 {
		return nil, fmt.Errorf("%w: the rules need an anchor with λ > 0, on data whose XᵀY is not 0", data.ErrArgument)
	}
	sol, err := s.solve(ctx, min(lambda0, s.LambdaMax()), nil, solve.AnchorGoal(s.settings.Tol))
	if err != nil {
		return nil, err
	}
	anchor := sol.anchor()
	return &solve.Anchor{Result: sol.Result, Printed: anchor, InRange: anchor, Bounds: s}, nil
}

// Bounds are the solver's own methods. They rest on the leading singular values of XᵀY alone.
func (s *Solver) Bounds() solve.Bounds { return s }

// MaxRank is what the shapes allow.
func (s *Solver) MaxRank(float64) int { return s.route.prepared.MaxRank() }

// RankFloor is 0, since no direction of X is dropped.
func (s *Solver) RankFloor(int) float64 { return 0 }

// RanksAt excludes nothing from above.
func (s *Solver) RanksAt(lambda float64) (lower, upper int) {
	return rules.Lower(s.route.Leading(), lambda), s.MaxRank(lambda)
}

// Crossing uses the values that the search for λmax saw.
func (s *Solver) Crossing(rank int) (lo, hi float64) { return s.crossing(s.route.Leading(), rank) }

func (s *Solver) crossing(leading []float64, rank int) (lo, hi float64) {
	if rank >= s.MaxRank(0) {
		return 0, 0
	}
	lo, _ = rules.Bracket(leading, rank, 1, 0)
	return lo, s.LambdaMax()
}

// Bracket finds more of the leading values if it needs them.
func (s *Solver) Bracket(ctx context.Context, rank int) (solve.Bracket, error) {
	leading, err := s.route.FindLeading(ctx, min(rank, s.MaxRank(0)-1)+1, s.newGoal(new(float64), s.noCore == nil))
	if err != nil {
		return solve.Bracket{}, s.orGiveWay(err)
	}
	lo, hi := s.crossing(leading, rank)
	if lo == 0 && s.noCore == nil {
		return solve.Bracket{}, solve.ErrGiveWay
	}
	return solve.NewBracket(lo, hi, func(float64) []float64 { return leading }), nil
}
