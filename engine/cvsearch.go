package engine

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/resample"
	"github.com/nmlr-go/nmlr/internal/solve"
)

// lambdaSearch is a cross-validation under way. The folds, and the path on all rows that gives
// the ranks, go along the grid together, so that none pays for a small λ that is never reported.
type lambdaSearch struct {
	*CV
	problem *Problem
	opts    CVOptions
	// ahead is the rest of the grid, and levelled says that it was not extended since the error had levelled off.
	ahead    []float64
	levelled bool
	path     *pathWalk
	// warm is the one point of the path that is held, on the subspace route, as a start for the last fit.
	warm *Point
	// done and total are what Progress was last told.
	done, total int
	// The folds and the path may run at once, so each notes for itself that its rank outgrew both routes, or that a solve did not converge.
	foldsCut, foldsFailed, pathCut, pathFailed bool
}

const gridAdvice = "use fewer folds, or a shorter grid"

func (s *lambdaSearch) isDefaultGrid() bool { return len(s.opts.Lambdas) == 0 }

func (s *lambdaSearch) followGrid(ctx context.Context) error {
	if err := s.folds.folds.CheckRoom(float64(len(s.ahead)), gridAdvice); err != nil {
		return err
	}
	for len(s.ahead) > 0 {
		piece := leading(s.ahead, s.pieceLength())
		s.ahead = s.ahead[len(piece):]
		if err := s.advance(ctx, piece); err != nil {
			return err
		}
		if len(s.Lambdas) > 0 {
			s.holdStartNear(s.Lambdas[s.choose(s.opts.Choose)])
		}
		switch {
		case s.StoppedEarly: // Whatever else ended the piece came later.
			s.CutShort, s.RankLimited = false, false
			return nil
		case s.CutShort:
			return nil
		case len(s.ahead) == 0 && s.isDefaultGrid() && !s.RankLimited:
			s.ahead, s.levelled = s.further(s.problem.LambdaMax())
		}
	}
	return nil
}

// pieceLength returns how many λ to take next: as many as must be scored before the curve can have turned up.
// Folds that would lose their work between pieces take all that are left; the curve is cut at the same place afterwards.
func (s *lambdaSearch) pieceLength() int {
	switch {
	case !s.folds.folds.Resumable():
		return len(s.ahead)
	case !s.isDefaultGrid():
		return risesToStop
	}
	return max(risesToStop-lastRises(s.MSE), 1)
}

// advance takes the folds and the path along a piece of the grid.
func (s *lambdaSearch) advance(ctx context.Context, piece []float64) (err error) {
	switch before := len(s.Lambdas); {
	case s.opts.MaxRank > 0: // The path goes first, and finds which λ the folds need.
		if piece, err = s.findRanks(ctx, piece); err == nil {
			err = s.score(ctx, piece)
		}
	case s.path.last != nil && s.path.last.Route == RouteCore && s.problem.hasRoomForTwoSolves():
		// The path runs beside the folds, which seldom share the threads evenly.
		group, ctx := errgroup.WithContext(ctx)
		group.Go(func() error {
			return dense.Guarded(func() error { _, err := s.findRanks(ctx, piece); return err })
		})
		group.Go(func() error { return dense.Guarded(func() error { return s.score(ctx, piece) }) })
		err = group.Wait()
	default:
		if err = s.score(ctx, piece); err == nil {
			_, err = s.findRanks(ctx, s.Lambdas[before:])
		}
	}
	s.CutShort, s.Converged = s.foldsCut || s.pathCut, !s.foldsFailed && !s.pathFailed
	s.StoppedEarly = s.StoppedEarly && len(s.Ranks) >= len(s.Lambdas)
	s.truncate(min(len(s.Lambdas), len(s.Ranks)))
	return err
}

// score adds the folds' errors at more λ, until the rank outgrows both routes or the default grid's curve has turned up.
func (s *lambdaSearch) score(ctx context.Context, lambdas []float64) error {
	if len(lambdas) == 0 {
		return nil
	}
	grid := resample.Grid{Models: 1, Needed: 1 - len(s.Lambdas), Advice: gridAdvice}
	for _, lambda := range lambdas {
		grid.Penalties = append(grid.Penalties, solve.Penalty{Lambda: lambda})
	}
	var progress func(done, total int)
	if s.opts.Progress != nil {
		progress = func(done, total int) {
			s.done, s.total = done, total+len(s.ahead)*s.Folds
			s.opts.Progress(s.done, s.total)
		}
	}
	scored, err := s.folds.score(ctx, grid, len(s.Lambdas), progress)
	if err != nil {
		return err
	}
	s.foldsCut, s.foldsFailed = len(scored.MSE) < len(lambdas), s.foldsFailed || !scored.Converged
	for i := range scored.MSE {
		s.Lambdas, s.MSE, s.SE = append(s.Lambdas, lambdas[i]), append(s.MSE, scored.MSE[i][0]), append(s.SE, scored.SE[i][0])
		for fold, own := range scored.ByFold {
			s.FoldErrors[fold] = append(s.FoldErrors[fold], own[i][0])
		}
		if isLast := i == len(lambdas)-1 && len(s.ahead) == 0; s.isDefaultGrid() && !isLast && hasTurnedUp(s.MSE, s.SE) {
			s.StoppedEarly = true
			break
		}
	}
	return nil
}

// findRanks adds the ranks at more λ, and returns those λ that are within MaxRank, and within the routes' reach.
func (s *lambdaSearch) findRanks(ctx context.Context, lambdas []float64) (kept []float64, err error) {
	for _, lambda := range lambdas {
		point, err := s.path.step(ctx, lambda)
		switch {
		case errors.Is(err, ErrTooLarge) && len(s.Ranks) > 0:
			s.pathCut = true
			return kept, nil
		case err != nil:
			return nil, err
		case point == nil:
			s.RankLimited = true
		default:
			kept, s.pathFailed = append(kept, lambda), s.pathFailed || !point.Converged
			s.Ranks, s.RanksProved = append(s.Ranks, point.Rank), append(s.RanksProved, point.Certified())
		}
	}
	return kept, nil
}

// holdStartNear keeps the nearer to λ of the point that is held and the path's latest. Each is as large as a model.
func (s *lambdaSearch) holdStartNear(lambda float64) {
	if last := s.path.last; last != nil && last.Route == RouteSubspace && stepsFrom(last, lambda) < stepsFrom(s.warm, lambda) {
		s.warm = last
	}
}

// stepsFrom returns how many times λ must be doubled or halved to reach the point's, if there is one.
func stepsFrom(point *Point, lambda float64) float64 {
	if point == nil {
		return math.Inf(1)
	}
	return math.Abs(math.Log2(point.Lambda / lambda))
}

// refit fits and proves the chosen model. Should its rank be over the limit, which an estimate can hide, the grid ends before it.
func (s *lambdaSearch) refit(ctx context.Context) error {
	prob, goal := s.problem, s.problem.goal()
	goal.WillMap, s.path = true, nil
	for len(s.Lambdas) > 0 {
		chosen := s.choose(s.opts.Choose)
		if stepsFrom(s.warm, s.Lambdas[chosen]) > 1 {
			s.warm = nil
		}
		point, err := prob.solve(ctx, s.Lambdas[chosen], s.warm, goal)
		if err != nil {
			return err
		}
		if s.opts.MaxRank > 0 && point.Rank > s.opts.MaxRank {
			s.dropFrom(s.Lambdas[chosen])
			s.StoppedEarly, s.CutShort, s.RankLimited, s.levelled = false, false, true, false
			continue
		}
		if point.Certified() || !s.RanksProved[chosen] {
			s.Ranks[chosen], s.RanksProved[chosen] = point.Rank, point.Certified()
		}
		atEnd := s.LambdaMin == slices.Min(s.Lambdas) || s.LambdaMin == slices.Max(s.Lambdas)
		s.AtGridEnd, s.Converged = atEnd && prob.LambdaMax() > 0 && !s.levelled, s.Converged && point.Converged
		s.Fit, err = point.Fit(ctx)
		return err
	}
	return fmt.Errorf("%w: the rank is above %d at every λ of the grid; give a larger λ, or allow a higher rank", ErrArgument, s.opts.MaxRank)
}

// hasRoomForTwoSolves says no where in doubt, since each solve counts its memory as if it ran alone.
func (prob *Problem) hasRoomForTwoSolves() bool {
	// An accurate core takes about three plain ones, and missing responses some 16 copies of Y and of X's vectors.
	const coresPerSolve, copiesWithHoles = 4, 16
	each := coresPerSolve * reduce.Footprint(prob.n, prob.p, prob.q)
	if prob.observedByRow != nil {
		each += 8 * copiesWithHoles * float64(prob.n) * float64(min(prob.n, prob.p)+prob.q)
	}
	return prob.cores.Settings.Memory.Holds(2 * each)
}
