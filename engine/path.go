package engine

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
)

// The default grid.
const (
	DefaultGridCount    = 50
	DefaultGridMinRatio = 1e-3
)

// Grid returns count values of λ, evenly spaced in the logarithm from λmax down
// to minRatio·λmax.
func (prob *Problem) Grid(count int, minRatio float64) ([]float64, error) {
	return logarithmicGrid(prob.LambdaMax(), count, minRatio)
}

func logarithmicGrid(top float64, count int, minRatio float64) ([]float64, error) {
	const mostPoints = 1 << 20
	if count < 1 || count > mostPoints || !(minRatio > 0 && minRatio <= 1) {
		return nil, fmt.Errorf("%w: a grid needs 1 to %d points and a least ratio in (0, 1], not %d and %v", ErrArgument, mostPoints, count, minRatio)
	}
	grid := make([]float64, count)
	for i := range grid {
		grid[i] = top * math.Pow(minRatio, float64(i)/float64(max(count-1, 1)))
	}
	return grid, nil
}

// gridOr returns a checked copy of the caller's grid, or the default for none.
func (prob *Problem) gridOr(lambdas []float64) ([]float64, error) {
	if len(lambdas) == 0 {
		return prob.Grid(DefaultGridCount, DefaultGridMinRatio)
	}
	for i, lambda := range lambdas {
		if err := reduce.CheckLambda(lambda); err != nil {
			return nil, fmt.Errorf("entry %d of the grid (counting from 0): %w", i, err)
		}
	}
	return slices.Clone(lambdas), nil
}

// PathOptions says where a path goes. The zero value is the default grid.
type PathOptions struct {
	// Lambdas are solved in the order given. Descending is fastest.
	Lambdas []float64
	// MaxRank, if positive, leaves out the first λ at which the rank exceeds it, and
	// every smaller one, although the rank can fall again at those.
	MaxRank int
}

// Path yields a certified solution at each λ, each warm-started from the last.
// Call Fit on the points that you want. An error ends the sequence; if it is
// ErrTooLarge, the rank has outgrown both routes, and the points before it stand.
func (prob *Problem) Path(ctx context.Context, opts PathOptions) iter.Seq2[*Point, error] {
	return func(yield func(*Point, error) bool) {
		lambdas, err := prob.gridOr(opts.Lambdas)
		if err := cmp.Or(err, checkRank(opts.MaxRank)); err != nil {
			yield(nil, err)
			return
		}
		walk := prob.newPathWalk(opts.MaxRank, len(lambdas))
		for _, lambda := range lambdas {
			point, err := walk.step(ctx, lambda)
			if point == nil && err == nil {
				continue
			}
			if !yield(point, err) || err != nil {
				return
			}
		}
	}
}

// pathWalk is a path under way.
type pathWalk struct {
	problem *Problem
	goal    solve.Goal
	maxRank int
	// floor is the greatest λ at which the rank is known to exceed maxRank.
	floor float64
	last  *Point
}

// newPathWalk takes the largest rank, or 0 for any, and the length of the grid.
func (prob *Problem) newPathWalk(maxRank, count int) *pathWalk {
	walk := &pathWalk{problem: prob, goal: prob.goal(), maxRank: maxRank, floor: math.Inf(-1)}
	if maxRank > 0 {
		lo, _ := prob.nuclear.Bounds().Crossing(maxRank)
		walk.floor = math.Nextafter(lo, walk.floor)
	} else { // With a largest rank, the path may end long before its grid does.
		walk.goal.Solves = count
	}
	return walk
}

// step solves at λ, from the last point. It returns nil for a λ that the largest rank leaves out.
func (w *pathWalk) step(ctx context.Context, lambda float64) (*Point, error) {
	if lambda <= w.floor {
		return nil, nil
	}
	point, err := w.problem.solve(ctx, lambda, w.last, w.goal)
	if err != nil {
		return nil, err
	}
	if w.maxRank > 0 && point.Rank > w.maxRank {
		w.floor = lambda
		return nil, nil
	}
	w.last = point
	return point, nil
}
