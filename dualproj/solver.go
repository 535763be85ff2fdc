package dualproj

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/reduce"
)

// Solver runs ADMM at one λ. It is not safe for concurrent use, but any number
// of solvers may share a core.
//
// The dual asks for the c nearest to L with ‖Sc‖₂ ≤ λ. ADMM splits that as Sc = E,
// with multiplier W and penalty σ, and its state is the one matrix M = Sc + W/σ.
// Clipping M, which caps its singular values at λ, gives E. Then W = σ(M − E) and
// c = S⁻¹E are a primal point and a feasible dual point that are exactly
// complementary. Their duality gap is ½‖L − SW − c‖², so it is known at every
// iteration, for free. See "The iteration" in docs/method.md.
type Solver struct {
	core   *Core
	lambda float64
	sigma  float64
	method method
	// formulaSigma is the σ that the start proposed. logStep is log(λ/the warm start's λ), or 0 after a cold start.
	formulaSigma, logStep float64

	*storage
	// normM estimates ‖M‖₂.
	normM float64
	// precise says that the clip must not square M's condition number.
	precise    bool
	tol        float64
	current    iterate
	iterations int

	best      iterate
	bestSigma float64
	// hasBestM says that bestM holds the best iterate. If not, that is the present one.
	// shortBudget says that the solve may run out of iterations early, so that the best is kept from the first.
	hasBestM, shortBudget bool
	// closedForm is the solution, where it needs no iteration.
	closedForm *Solution
}

// method moves a solver's M, given the clip of the present one.
type method interface{ advance(s *Solver) }

// iterate is the norms and the objective of the primal and dual pair that one M gives.
type iterate struct {
	pair
	objective float64 // of the core
	number    int
}

// L counts as 0 when ‖L‖ is under negligibleUnits·Unit·‖Y‖, since ADMM would only resolve its rounding.
const negligibleUnits = 100

// NewSolver returns the default solver: over-relaxed ADMM from a closed-form
// start, with its own choice of σ and Anderson acceleration. A solution of the
// same core at a nearby λ, if warm is not nil, improves the start.
func (c *Core) NewSolver(lambda float64, warm *Solution) (*Solver, error) {
	s, err := c.newSolver(lambda)
	if err != nil || s.closedForm != nil {
		return s, err
	}
	var st start
	if warm != nil {
		if warm.core != c {
			return nil, fmt.Errorf("%w: the warm start belongs to another problem", ErrArgument)
		}
		st = c.startFrom(warm.numbers.Right, s.lambda)
	}
	// Fewer active vectors than this would prove the warm start too far away.
	least := dense.CountAbove(c.cross.values, max(s.lambda, gramSpectrumFloor*c.lambdaMax))
	cold := len(st.theta) < max(least, 1)
	if cold {
		if st, err = c.coldStart(s.lambda); err != nil {
			return nil, err
		}
	}
	s.formulaSigma = st.sigma
	if warm != nil && warm.trend.sigmaFactor > 0 {
		st.sigma *= warm.trend.sigmaFactor
	}
	s.sigma, s.method = st.sigma, s.accelerated.restart(len(s.m.Data), c.numbers.Backend.Threads(), st)
	if cold || warm.numbers.Lambda == 0 {
		s.normM = st.point(c, s.m, s.m, s.lambda, s.sigma)
	} else {
		s.startW.Resize(s.m.Rows, s.m.Cols)
		s.normM = st.point(c, s.m, s.startW, s.lambda, s.sigma)
		s.logStep = math.Log(s.lambda / warm.numbers.Lambda)
		s.follow(warm.trend)
	}
	if !c.fullClip {
		s.clip.allowPartial(st.guess)
	}
	return s, nil
}

func (c *Core) newSolver(lambda float64) (*Solver, error) {
	if err := reduce.CheckLambda(lambda); err != nil {
		return nil, err
	}
	s := &Solver{core: c, lambda: c.numbers.LambdaIn(lambda)}
	var err error
	switch {
	case s.lambda >= c.lambdaMax:
		s.closedForm = c.zeroSolution(lambda)
	case c.normL <= negligibleUnits*c.numbers.Errors.Unit*c.normY():
		s.closedForm = c.negligibleSolution(lambda)
	case lambda == 0:
		s.closedForm, err = c.leastSquares()
	case s.lambda < reduce.LeastRatio*c.lambdaMax:
		err = fmt.Errorf("%w: λ = %g is under %g λmax; use 0 for least squares", ErrArgument, lambda, reduce.LeastRatio)
	default:
		s.storage = borrowStorage(c, s.lambda)
	}
	return s, err
}

// Solve iterates until the duality gap is at most tol times the core's
// objective, until rounding stops progress, or for maxIter iterations, and
// returns the best point seen. A tol of 0 means the core's own. Calling it again
// with a smaller tol carries on from that point.
func (s *Solver) Solve(ctx context.Context, tol float64, maxIter int) (*Solution, error) {
	if s.closedForm != nil {
		return s.closedForm, ctx.Err()
	}
	s.tol = cmp.Or(tol, s.core.numbers.Tol)
	s.shortBudget = maxIter < 4*descendingIterations
	for range max(maxIter, 1) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if err := s.iterate(); err != nil {
			return nil, err
		}
		if s.finished() {
			break
		}
	}
	if s.current.number != s.best.number && !s.reached(s.tol) {
		s.m.Copy(s.bestM)
		s.sigma, s.current.residual = s.bestSigma, s.best.residual
		if err := s.evaluate(); err != nil {
			return nil, err
		}
	}
	if err := s.confirm(); err != nil {
		return nil, err
	}
	return s.solution(), nil
}

// iterate takes one step. If the solve then seems finished on a partial clip, it confirms that clip.
func (s *Solver) iterate() error {
	if s.iterations > 0 {
		s.method.advance(s)
	}
	s.iterations++
	if err := s.evaluate(); err != nil {
		return err
	}
	if s.clip.unconfirmed && s.finished() {
		return s.confirm()
	}
	s.keepIfBest(false)
	return nil
}

// descendingIterations is the first stretch of a solve, in which nearly every iterate beats the last, and within which
// most solves end. Unless the budget is short, those iterates are not worth copying.
const descendingIterations = 16

// keepIfBest copies the present iterate, to go back to, if it is the best so far, or if the earlier ones' gaps have proved false.
func (s *Solver) keepIfBest(earlierFalse bool) {
	if s.iterations < descendingIterations && !s.shortBudget {
		s.best, s.hasBestM = s.current, false
		return
	}
	if earlierFalse || !s.hasBestM || s.current.residual < s.best.residual {
		s.best, s.bestSigma, s.hasBestM = s.current, s.sigma, true
		s.bestM.Resize(s.m.Rows, s.m.Cols)
		s.bestM.Copy(s.m)
	}
}

// confirm turns a partial clip into one that a certificate can rest on.
func (s *Solver) confirm() error {
	if !s.clip.unconfirmed {
		return nil
	}
	confirmed, err := s.clip.confirm(s.m, s.step, s.precise)
	if err != nil {
		return err
	}
	s.computeResiduals()
	// If the partial clip missed a singular value above λ, the gaps seen so far were too small.
	s.keepIfBest(!confirmed)
	return nil
}

// reached reports whether the present point meets the tolerance, both in the
// core and, with the reduction's error, in the caller's problem.
func (s *Solver) reached(tol float64) bool {
	it := s.current
	return it.meets(tol) && (s.core.numbers.Uncertified || s.core.certify(it.pair).gap <= tol*(it.objective+s.core.numbers.Outside/2))
}

// meets reports whether the gap in the core alone is within the tolerance.
func (it iterate) meets(tol float64) bool { return it.residual*it.residual/2 <= tol*it.objective }

// stallLimit is how many iterations may pass with no better point. Hard problems
// take some tens in all, so this only ends a solve that rounding has stalled.
const stallLimit = 300

func (s *Solver) finished() bool {
	if s.reached(s.tol) || s.iterations-s.best.number > stallLimit {
		return true
	}
	// Once rounding is nearly all of the certificate, iterating cannot improve it.
	const nearly = 1.1
	floor, now := s.core.certify(s.current.converged()), s.core.certify(s.current.pair)
	if s.isOutOfReach(floor) {
		return true
	}
	// The distance, which proves ranks, falls long after the gap has stopped, so wait for that too. But a solve
	// that asks for more than the core's tolerance, to prove a rank, may stop once ADMM's own residual meets it.
	tried := s.tol < s.core.numbers.Tol && s.current.meets(s.tol)
	return (tried || now.distance <= nearly*floor.distance) && now.gap <= nearly*floor.gap &&
		floor.gap > s.tol*(s.current.objective+s.core.numbers.Outside/2)
}
