package solve

import (
	"context"
	"math"
)

// ReducedRank is a solver of reduced-rank regression.
type ReducedRank interface {
	Solver
	// Grid returns what cross-validation tries by default.
	Grid(ctx context.Context) (RidgeGrid, error)
}

// RidgeGrid is the ridges to try, descending, and the ranks.
type RidgeGrid struct {
	Ridges []float64
	// MaxRank is the highest that there is. DefaultRank is the highest to try unless the user asks for more.
	MaxRank, DefaultRank int
	// Dear says that each ridge costs enough to stop once the error has turned up.
	Dear bool
}

// Ridges returns three to a decade, from ten times X's largest squared singular value down to `least`.
// Those two are for X divided by `scale`, and the ridges are for X itself.
func Ridges(largest, least, scale float64) (ridges []float64) {
	const perDecade, above, leastShare = 3, 10, 1e-9 // Under that share of the largest, few data sets gain.
	for ridge := above * largest; ridge >= max(least, leastShare*largest); ridge /= math.Pow(10, 1.0/perDecade) {
		ridges = append(ridges, ridge*scale*scale)
	}
	return ridges
}

// ReducedRankFallback is two such solvers of the same problem, as one.
type ReducedRankFallback struct{ SolverFallback[ReducedRank] }

// Grid takes the first solver's, unless that gives way.
func (f *ReducedRankFallback) Grid(ctx context.Context) (RidgeGrid, error) {
	return Try(ctx, &f.Fallback, func(s ReducedRank, _ error) (RidgeGrid, error) { return s.Grid(ctx) })
}
