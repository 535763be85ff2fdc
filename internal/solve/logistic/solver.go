// Package logistic solves the nuclear-norm problem for the binomial and multinomial losses, by L-BFGS on B's factors.
// See docs/logistic-method.md.
package logistic

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/logit"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
)

// Solver is a solve.Nuclear. It bounds the rank from above, and from below proves only that B is not 0.
// Inside, X and the weights are on the scales that they were prepared to.
type Solver struct {
	prepared    *reduce.Prepared
	settings    solve.Settings
	backend     linalg.Backend
	family      logit.Family
	x           *design
	labels      *labels
	terms       data.Unpenalised
	weighted    bool
	totalWeight float64
	// The caller's objective is 4^weightExponent times the solver's, and the caller's X is 2^xExponent times its X.
	weightExponent, xExponent int
	ridge                     float64
	maxRank                   int
	// sumError is the relative error of a sum over the entries of η.
	sumError float64
	// null is the best point with B = 0. The exact λmax is between topBelow and topAbove.
	null               point
	atNull             certificate
	topBelow, topAbove float64
}

// New fits the model with B = 0, and finds λmax. The Y that was prepared is only a stand-in of the right size. The
// caller has checked y: 0 or 1 in rows of positive weight, or NaN if binomial, and one 1 to a row if multinomial.
func New(ctx context.Context, prepared *reduce.Prepared, y data.Source, family logit.Family, ridge float64, settings solve.Settings) (*Solver, error) {
	if err := prepared.CheckRidge(ridge); err != nil {
		return nil, err
	}
	x, _ := prepared.Matrices()
	settings.Tol = cmp.Or(settings.Tol, prepared.Settings().Tol)
	s := &Solver{
		prepared: prepared, settings: settings, backend: prepared.Settings().Backend.ForWork(0), family: family, terms: x.UnpenalisedTerms(),
		totalWeight: x.Weights.Total, weightExponent: x.Weights.Exponent, xExponent: x.Exponent - x.Weights.Exponent,
		ridge: math.Ldexp(ridge, -2*x.Exponent), sumError: reduce.UnitError(x.Weights.Count, 1) + dense.Epsilon*float64(logit.ErrorULPs+y.Cols),
	}
	for i := range x.Weights.Count {
		s.weighted = s.weighted || x.Weights.Root(i) != 1
	}
	_, multinomial := family.(logit.Multinomial)
	var offsets linalg.Matrix
	var err error
	if s.labels, offsets, err = readLabels(ctx, y, x.Weights, s.terms, multinomial, settings.Memory); err != nil {
		return nil, err
	}
	if s.x, err = newDesign(ctx, x, s.backend, settings.Memory); err != nil {
		return nil, err
	}
	free := len(s.labels.live)
	if multinomial {
		free-- // R's rows sum to 0.
	}
	s.maxRank = min(prepared.MaxRankOfX(), free)
	if err := s.checkMemory(0); err != nil {
		return nil, err
	}
	return s, s.fitNull(ctx, offsets)
}

func (s *Solver) levels() int { return len(s.terms.LevelWeights) }

func (s *Solver) fitNull(ctx context.Context, offsets linalg.Matrix) error {
	q, covariates := s.labels.responses, s.terms.Basis.Cols
	s.null = point{left: linalg.NewMatrix(s.x.cols(), 0), right: linalg.NewMatrix(0, q), unpenalised: linalg.NewMatrix(covariates+s.levels(), q)}
	copy(s.null.unpenalised.Data[covariates*q:], offsets.Data)
	v, err := s.newSearch(math.MaxFloat64, solve.Goal{}).look(ctx, &s.null, true)
	if s.atNull = v.found; err != nil || s.maxRank == 0 {
		return err
	}
	// R is itself rounded, and so are the terms that it was fitted with.
	s.topAbove = v.found.ceilings[0] + s.x.norm*s.sumError*math.Sqrt(s.labels.onesWeight)
	s.topBelow = v.found.shrinkage*(2*v.found.values[0]-s.topAbove) - s.distance(v.found.gap)
	return nil
}

// heldBytes is what the solver keeps between solves.
func (s *Solver) heldBytes() float64 {
	const perRow = 56
	l := s.labels
	return s.x.bytes() + perRow*float64(len(l.rows)) + 4*float64(cap(l.ones)+cap(l.holes)) + 8*float64(len(l.limits.Data)+len(s.null.unpenalised.Data))
}

// workBytes is about the most that a solve takes at that rank.
func (s *Solver) workBytes(rank int) float64 {
	n, p, q, r := float64(len(s.labels.rows)), float64(s.x.operator.Cols), float64(s.labels.responses), float64(rank)
	features := s.terms.Basis.Cols
	variables := float64(s.x.cols())*r + q*(r+float64(features+s.levels()))
	if s.coversScores(rank) {
		features += rank
	}
	// Beside the pairs there are x, its gradient, a direction, a preconditioner, and some points.
	const otherVectors, copiesOfGram = 9, 2
	descent := float64(2*descentDepth(variables)+otherVectors) * variables
	return 8 * (descent + n*(r+max(r, float64(s.panelWidth()))) + p*q + copiesOfGram*min(p, q)*min(p, q) + copiesOfCurvature*s.curvatureEntries(features))
}

func (s *Solver) checkMemory(rank int) error {
	what, advice := fmt.Sprintf("a logistic fit of rank %d", rank), "use a larger λ"
	if rank == 0 {
		what = fmt.Sprintf("a logistic fit of %d responses on %d predictors", s.labels.responses, s.x.operator.Cols)
		advice = "leave out the rarest labels, predictors or levels"
	}
	if order := min(s.x.operator.Cols, s.labels.responses); order > reduce.MaxOrder {
		return fmt.Errorf("%w: %s is past the limit of %d for the fewer of the two; %s", data.ErrTooLarge, what, reduce.MaxOrder, advice)
	}
	return s.settings.Memory.Check(s.heldBytes()+s.workBytes(rank), what, advice)
}

func (s *Solver) lambdaIn(lambda float64) float64 {
	return math.Ldexp(lambda, -s.xExponent-2*s.weightExponent)
}

func (s *Solver) lambdaOut(lambda float64) float64 {
	return math.Ldexp(lambda, s.xExponent+2*s.weightExponent)
}

// LambdaMax is ‖XᵀR‖₂ at B = 0, rounded up.
func (s *Solver) LambdaMax() float64 { return s.lambdaOut(s.topAbove) }

// Solve takes the penalty's Lambda, which must be positive unless there is a ridge.
func (s *Solver) Solve(ctx context.Context, penalty solve.Penalty, warm solve.Solution, goal solve.Goal) (solve.Solution, error) {
	if err := cmp.Or(reduce.CheckLambda(penalty.Lambda), ctx.Err()); err != nil {
		return nil, err
	}
	if penalty.Lambda >= s.LambdaMax() {
		return s.nullSolution(penalty.Lambda), nil
	}
	if penalty.Lambda == 0 && s.ridge == 0 {
		return nil, fmt.Errorf("%w: with no penalty a logistic fit may have no finite solution; use a small ratio, such as 0.001, or a ridge", data.ErrArgument)
	}
	last, _ := warm.(*solution)
	if last == nil || last.solver != s {
		last = s.nullSolution(s.LambdaMax())
	}
	start, err := last.startFor(penalty.Lambda)
	if err != nil {
		return nil, err
	}
	search := s.newSearch(s.lambdaIn(penalty.Lambda), goal)
	at, v, err := search.run(ctx, start)
	if err != nil {
		return nil, err
	}
	sol := search.solution(penalty.Lambda, at, v)
	sol.before, sol.lambdaBefore = last.point, last.Lambda
	return sol, nil
}

// Plan makes each fold a problem of its own. Small ones run side by side.
func (s *Solver) Plan(_ context.Context, r solve.Resampling) (solve.Plan, error) {
	const smallBytes, mostKept = 128 << 20, 1 << 30
	plan := r.OneByOne(s.settings.Memory.Less(s.heldBytes()))
	x, _ := s.prepared.Matrices()
	kept := s.heldBytes() + 2*8*float64(s.maxRank)*float64(s.x.cols()+s.labels.responses)
	if stored := x.Sparse(); stored != nil {
		const bytesPerEntry = 24 // A fold has its own rows, and their transpose.
		kept += bytesPerEntry * float64(len(stored.Values))
	}
	if covariates := s.prepared.Covariates(); covariates != nil {
		kept += covariates.FoldFootprint(s.prepared.ClearedColumns())
	}
	work := s.workBytes(s.maxRank)
	if work < smallBytes && !r.OneAtATime {
		plan.Backend, plan.Workers = s.backend.Split(reduce.FoldsAtOnce(plan.Memory, kept+work, len(r.Shares)))
	}
	all := float64(len(r.Shares)) * kept
	plan.Kept = all < mostKept && plan.Memory.Holds(all+float64(plan.Workers)*work)
	reweighted := r.Reweighted
	r.Reweighted = func(ctx context.Context, weights []float64, share float64, backend linalg.Backend, memory data.Memory) (solve.Solver, error) {
		training, err := reweighted(ctx, weights, share, backend, memory)
		return scored{training}, err
	}
	return r.Refits(plan), nil
}

// scored is a fold's solver. A score needs no proof, and far fewer steps than one.
type scored struct{ solve.Solver }

func (s scored) Solve(ctx context.Context, penalty solve.Penalty, warm solve.Solution, goal solve.Goal) (solve.Solution, error) {
	goal.Estimate = !goal.WillMap
	return s.Solver.Solve(ctx, penalty, warm, goal)
}

// Bounds are the solver's own methods.
func (s *Solver) Bounds() solve.Bounds { return s }

// MaxRank is what the shapes allow.
func (s *Solver) MaxRank(float64) int { return s.maxRank }

// RankFloor is 0, as there are no rules.
func (s *Solver) RankFloor(int) float64 { return 0 }

// RanksAt has a lower bound of at most 1.
func (s *Solver) RanksAt(lambda float64) (lower, upper int) {
	if s.lambdaIn(lambda) < s.topBelow {
		lower = 1
	}
	return lower, s.maxRank
}

// Crossing excludes nothing.
func (s *Solver) Crossing(int) (lo, hi float64) { return 0, s.LambdaMax() }

// Bracket leaves it all to solves.
func (s *Solver) Bracket(context.Context, int) (solve.Bracket, error) {
	return solve.Bracket{Unbounded: true}, nil
}

var errNoRules = fmt.Errorf("%w: the rules hold only for squared loss", data.ErrArgument)

// TopAnchor fails.
func (s *Solver) TopAnchor() (*solve.Anchor, error) { return nil, errNoRules }

// Anchor fails.
func (s *Solver) Anchor(context.Context, float64) (*solve.Anchor, error) { return nil, errNoRules }
