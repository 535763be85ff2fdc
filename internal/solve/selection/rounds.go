package selection

import (
	"context"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/linalg"
)

// fit is B = AVᵀ on the solver's scale. A has only the rows of the selected predictors, whose ids ascend.
type fit struct {
	ids  []int
	a, v linalg.Matrix
}

// point is the outcome of a solve at one penalty.
type point struct {
	penalty
	fit
	verdict
	iterations int
	// worked is the last working set. nearest has the predictors that are out and nearest to entering, and entersAt each one's γ.
	worked, nearest []int
	entersAt        []float64
}

const (
	// leastSpare is the fewest predictors that a working set takes in beyond those selected.
	leastSpare = 16
	// margin is the share of the tolerance that a working set is solved to.
	margin = 0.5
	// defaultIterations stands for a limit of 0.
	defaultIterations = 2000
)

// keepNearest records the next to enter, and lets go of the scores of all p.
func (p *point) keepNearest() {
	p.nearest, p.entersAt = highest(p.entry, 2*len(p.ids)+4*leastSpare), nil
	for _, id := range p.nearest {
		p.entersAt = append(p.entersAt, math.Sqrt(p.entry[id]))
	}
	p.entry = nil
}

// countAbove returns how many of the nearest would enter at that γ.
func (p *point) countAbove(sparsity float64) int {
	count := 0
	for count < len(p.entersAt) && p.entersAt[count] > sparsity {
		count++
	}
	return count
}

func (s *Solver) atZero(pen penalty) *point {
	p := &point{penalty: pen, fit: fit{v: linalg.NewMatrix(s.y.cols, 0)}}
	p.verdict = verdict{objective: s.squaresY / 2, squaresR: s.squaresY, convex: pen.sparsity >= s.sparsityMax, entry: s.entryAtZero()}
	p.keepNearest()
	return p
}

// nextSet returns the predictors to work on at that γ: those selected, and the nearest to entering. It keeps the last
// set if that has the likeliest of them. With `keepAll` it drops none of the last, so that the rounds must end.
func (p *point) nextSet(sparsity float64, keepAll bool) []int {
	likely := min(p.countAbove(sparsity), len(p.nearest)/2)
	spare := min(likely+leastSpare+len(p.ids)/8, len(p.nearest))
	if p.worked != nil && len(p.worked) <= 2*(len(p.ids)+spare) && !slices.ContainsFunc(p.nearest[:likely], p.lacks) {
		return p.worked
	}
	set := slices.Concat(p.ids, p.nearest[:spare])
	if keepAll {
		set = append(set, p.worked...)
	}
	slices.Sort(set)
	return slices.Compact(set)
}

// leavesOut reports whether a predictor that should enter was not in the working set.
func (p *point) leavesOut() bool {
	const tie = 1 + 1e-10
	return slices.ContainsFunc(p.nearest[:p.countAbove(tie*p.sparsity)], p.lacks)
}

func (p *point) lacks(id int) bool {
	_, has := slices.BinarySearch(p.worked, id)
	return !has
}

// round solves on some predictors to a relative gap of `aim`, and judges the result on all of them.
func (s *Solver) round(ctx context.Context, pen penalty, from fit, ids []int, aim, tol float64, mostIterations int, entry []float64) (*point, error) {
	w, err := s.workingSetFor(ctx, ids, pen.rank)
	if err != nil {
		return nil, err
	}
	d, err := s.newDescent(ctx, w, pen, from)
	if err != nil {
		return nil, err
	}
	if err := d.run(ctx, aim, mostIterations); err != nil {
		return nil, err
	}
	p := &point{penalty: pen, fit: d.result(), iterations: d.iterations, worked: ids}
	p.verdict, err = s.judge(ctx, d, p.fit, entry, tol)
	return p, err
}

// solveAt solves on a working set, checks every predictor, and repeats until none is left out that should be in.
func (s *Solver) solveAt(ctx context.Context, pen penalty, from *point, tol float64) (*point, error) {
	const (
		roughGap, tighter         = 1e-4, 0.1
		droppingRounds, mostTries = 8, 3
	)
	if pen.sparsity >= s.sparsityMax || pen.rank == 0 {
		return s.atZero(pen), ctx.Err()
	}
	if from == nil || len(from.ids) == 0 {
		from = s.atZero(pen)
	}
	entry, limit := make([]float64, s.x.Cols), s.settings.MaxIter
	goal, iterations, tries := margin*tol, 0, 0
	for round := 1; ; round++ {
		// While far more want to enter than the set has room for, it is not worth solving well.
		aim := goal
		if round <= droppingRounds && from.countAbove(pen.sparsity) == len(from.nearest) && len(from.nearest) >= 4*leastSpare {
			aim = max(goal, roughGap)
		}
		next, err := s.round(ctx, pen, from.fit, from.nextSet(pen.sparsity, round > droppingRounds), aim, tol, limit-iterations, entry)
		if err != nil {
			return nil, err
		}
		iterations += next.iterations
		from, next.iterations = next, iterations
		from.keepNearest()
		if s.settings.Progress != nil {
			s.settings.Progress(round, min(from.a.Rows, pen.rank), from.gap)
		}
		leftOut := from.leavesOut()
		if !leftOut && aim == goal {
			goal, tries = goal*tighter, tries+1
		}
		if (!leftOut && from.gap <= tol) || tries >= mostTries || iterations >= limit {
			return from, nil
		}
	}
}
