package logistic

import (
	"context"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
)

// search is one solve. Each round looks at T, to judge the point and to change its rank, and then descends on the factors.
type search struct {
	sweeper
	lambda    float64
	goal      solve.Goal
	curvature curvature
	descent   descent
	// t is T = XᵀR. scores and panel have a row for each of X's.
	t, scores, panel linalg.Matrix
	// steps counts those of descent. convergedAt is their count when the tolerance was first proved, or −1.
	steps, convergedAt int
	// aim is the gap at which to stop, and roundSteps the most steps between two looks at T.
	aim        float64
	roundSteps int
}

func (s *Solver) newSearch(lambda float64, goal solve.Goal) *search {
	const firstSteps = 10
	aim := s.settings.Tol
	if goal.Estimate {
		aim = s.estimateGap()
	}
	return &search{sweeper: sweeper{Solver: s}, lambda: lambda, goal: goal, convergedAt: -1, aim: aim, roundSteps: firstSteps}
}

// view is what a round sees at its point.
type view struct {
	// gap is relative. It is only an estimate, unless proved is set.
	gap       float64
	proved    bool
	found     certificate
	pulls     []float64
	alongLeft linalg.Matrix
	stiffness []float64
}

// look forms T. To prove, it first refits the point's unpenalised terms.
func (s *search) look(ctx context.Context, at *point, prove bool) (v view, err error) {
	eta, err := s.predictorAt(ctx, *at, &s.scores)
	if err != nil {
		return v, err
	}
	var fit refitted
	if prove {
		fit, err = s.refitUnpenalised(ctx, eta)
		at.unpenalised = asMatrix(eta.coefficients.Data[at.rank()*at.right.Cols:], at.right.Cols)
	} else {
		fit.loss, err = s.lossAndGradient(ctx, eta, linalg.NewMatrix(eta.coefficients.Rows, eta.coefficients.Cols), linalg.Matrix{})
	}
	if err == nil && s.curvature.mean == nil {
		err = s.measureCurvature(ctx, &s.curvature, eta, false)
	}
	if s.t.Resize(s.x.cols(), s.labels.responses); err == nil {
		err = s.cross(ctx, s.x, eta, s.t, &s.panel)
	}
	if err != nil {
		return v, err
	}
	v.pulls, v.alongLeft = s.pulls(*at)
	v.stiffness = s.stiffness(columnSquares(s.scores), at.right)
	aligned := dense.Dot(v.pulls, at.values)
	if v.proved = prove; prove {
		v.found, err = s.certify(ctx, *at, eta, fit, aligned)
		v.gap = v.found.relativeGap()
		return v, err
	}
	penalty := s.penalty(*at)
	v.found = certificate{loss: fit.loss.value, objective: fit.loss.value + penalty, shrinkage: 1}
	if v.found.spectrum, err = newSpectrum(s.backend, s.t, 0); err != nil {
		return v, err
	}
	_, v.found.gap = s.shrinkage(v.found.values, penalty, aligned, fit.loss.value)
	v.found.gap = math.Abs(v.found.gap)
	v.gap = v.found.relativeGap()
	return v, nil
}

// estimateGap is where an Estimate stops. The gap is of first order in B's error, so at the root of the tolerance the
// objective is right to about the tolerance. What that error does to a score averages out over a large Y.
func (s *Solver) estimateGap() float64 {
	const evenEntries, mostFactor, loosest = 1e5, 10, 1e-2
	factor := min(max(float64(len(s.labels.rows))*float64(s.labels.responses)/evenEntries, 1.0/mostFactor), mostFactor)
	if s.ridge > 0 { // The gap can then be of second order too.
		return min(max(factor*factor, 1)*s.settings.Tol, max(loosest, s.settings.Tol))
	}
	return max(min(factor*math.Sqrt(s.settings.Tol), loosest), s.settings.Tol)
}

// run returns the best point that was proved, or an Estimate's last, and what was seen there.
func (s *search) run(ctx context.Context, at point) (point, view, error) {
	const mostStalls = 4
	f := &factored{search: s}
	s.descent.precondition, s.descent.threads = f.precondition, s.backend.Threads()
	var best struct {
		point
		view
	}
	lowest, leastGap, stalls, nearEnd := math.Inf(1), math.Inf(1), 0, false
	for round := 1; ; round++ {
		last := s.steps >= s.stepLimit() || stalls >= mostStalls
		v, err := s.lookAndProve(ctx, &at, nearEnd || last)
		if err != nil {
			return at, v, err
		}
		if s.settings.Progress != nil && !s.goal.Estimate {
			s.settings.Progress(round, at.rank(), v.gap)
		}
		kept := s.staying(at, v.pulls, v.stiffness)
		// However small its gap, B = 0 is no answer under λmax.
		plausible := at.rank() > 0 || s.lambda >= s.topBelow
		if s.goal.Estimate || (v.proved && (!best.proved || v.gap <= max(best.gap, s.aim))) {
			best.point, best.view = at, v
		}
		if v.proved && plausible {
			s.raiseAim(v, at.rank())
		}
		settled := v.gap <= s.aim && len(kept) == at.rank() && plausible
		if (v.proved || s.goal.Estimate) && (last || settled || s.steps >= s.stepLimit()) {
			return best.point, best.view, nil
		}
		if stalls++; v.gap < 0.9*leastGap || v.found.objective < lowest*(1-16*s.sumError) {
			stalls = 0
		}
		lowest, leastGap = min(lowest, v.found.objective), min(leastGap, v.gap)
		if at, nearEnd, err = s.advance(ctx, f, at, v, kept); err != nil {
			return at, v, err
		}
	}
}

// lookAndProve proves what it sees if that is likely to be the end, or turns out to be. An Estimate proves nothing.
func (s *search) lookAndProve(ctx context.Context, at *point, likely bool) (view, error) {
	v, err := s.look(ctx, at, likely && !s.goal.Estimate)
	if err == nil && !v.proved && v.gap <= s.aim && !s.goal.Estimate {
		return s.look(ctx, at, true)
	}
	return v, err
}

// advance changes the rank and descends. It reports whether the gap at the next point should meet the aim.
func (s *search) advance(ctx context.Context, f *factored, at point, v view, kept []int) (next point, nearEnd bool, err error) {
	// While the rank is changing it is a waste to go far, and more so while it doubles.
	const whileChanging, margin, stepsWhileDoubling, mostSteps = 0.03, 0.2, 4, 100
	var entering outsiders
	if entering, f.stretch.next, err = s.outside(ctx, at, v.alongLeft); err != nil {
		return at, false, err
	}
	if err := s.begin(ctx, f, at, v, kept, entering); err != nil {
		return at, false, err
	}
	reduction, changed := min(margin*s.aim/v.gap, margin), len(kept) < at.rank() || len(entering.values) > 0
	if nearEnd = !changed || reduction > whileChanging; !nearEnd {
		reduction = whileChanging
	}
	steps, doubling := s.roundSteps, len(entering.values) >= mostAdded(at.rank())
	if doubling {
		steps = stepsWhileDoubling
	}
	reached, err := s.descend(ctx, reduction, steps)
	if err != nil {
		return at, false, err
	}
	if !reached && !doubling {
		s.roundSteps = min(s.roundSteps*3/2, mostSteps)
	}
	u, coefficients := f.split(s.descent.x)
	next, err = s.newPoint(u, coefficients, s.maxRank)
	return next, nearEnd && reached, err
}

func (s *search) stepLimit() int {
	if s.convergedAt < 0 {
		return s.settings.MaxIter
	}
	return min(s.settings.MaxIter, s.convergedAt+s.goal.FurtherIterations(s.convergedAt))
}

// raiseAim goes on from the tolerance, once that is proved, to what the goal or the rank needs, if rounding allows it.
func (s *search) raiseAim(v view, rank int) {
	if s.convergedAt < 0 {
		if v.gap > s.settings.Tol {
			return
		}
		s.convergedAt = s.steps
	}
	floor := 2 * v.found.rounding / v.found.objective
	if s.aim = s.settings.Tol; s.goal.Gap > 0 {
		s.aim = min(s.aim, max(s.goal.Gap, floor))
	}
	if needed := s.gapToProve(v.found, rank) / v.found.objective; needed > floor {
		s.aim = min(s.aim, needed)
	}
}

// begin starts the descent from the point with its rank changed. It shortens the new directions while they raise the objective.
func (s *search) begin(ctx context.Context, f *factored, at point, v view, kept []int, entering outsiders) error {
	const mostTrials, shortening = 4, 4
	if err := s.checkMemory(len(kept) + entering.right.Rows); err != nil {
		return err
	}
	next := s.reshaped(at, kept, entering)
	for trial := 1; ; trial++ {
		if err := f.start(ctx, &s.descent, next); err != nil {
			return err
		}
		if s.descent.value <= v.found.objective+s.descent.noise || next.rank() == len(kept) || trial == mostTrials {
			return f.fitPreconditioner(ctx, &s.descent)
		}
		next.values = slices.Clone(next.values)
		for k := len(kept); k < next.rank(); k++ {
			next.values[k] /= shortening
		}
	}
}

// descend takes at most so many steps, and reports whether the gradient's norm fell by that factor.
func (s *search) descend(ctx context.Context, reduction float64, budget int) (reached bool, err error) {
	d := &s.descent
	target := reduction * reduction * d.aim()
	for end := min(s.steps+budget, s.stepLimit()); s.steps < end; {
		s.steps++
		if moved, err := d.step(ctx); !moved || d.aim() <= target {
			return true, err
		}
	}
	return false, nil
}
