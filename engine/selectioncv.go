package engine

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/resample"
	"github.com/nmlr-go/nmlr/internal/solve"
)

// SelectionCVOptions says how to choose a rank and a sparsity. The zero value is right for most.
type SelectionCVOptions struct {
	// CVOptions gives the folds, Choose and Progress. It must have no Lambdas. Its MaxRank, if positive,
	// has every rank tried up to that. Otherwise they end once two more have gained nothing.
	CVOptions
	// Rank, if positive, fixes the rank.
	Rank int
	// Sparsities are on the scale of the whole data. The default is Selector.Grid's.
	Sparsities []float64
	// Select, if positive, takes their place: each fold finds its own sparsity, as in SelectOptions.
	Select int
	Relax  bool
}

// SelectionCV is the outcome of cross-validating a Selector. Each fold selects from its own training rows.
type SelectionCV struct {
	// Ranks starts with 0, the model with no predictors. If the rank was fixed, that is only there for comparison.
	Ranks []int
	// Sparsities descend. With Select there are none, the rows below have one entry, and SparsityMin and Sparsity1SE are 0.
	Sparsities []float64
	// MSE[r][i] is the held-out error at Ranks[r] and Sparsities[i], and SE its standard error, as in CV.
	// MeanSelected is how many predictors a fold selected there, on average.
	MSE, SE, MeanSelected [][]float64
	// FoldErrors has each fold's own MSE, in the same shape.
	FoldErrors [][][]float64
	// RankMin and SparsityMin have the least MSE. Within one standard error of that, Sparsity1SE is the
	// greatest sparsity, and Rank1SE the lowest rank at it. Rank 0 goes with the grid's greatest sparsity.
	RankMin, Rank1SE         int
	SparsityMin, Sparsity1SE float64
	// RankPaired and SparsityPaired are what ChoosePaired takes.
	RankPaired     int
	SparsityPaired float64
	// Flat, unless it is zero, says that these ranks predict about equally well, so that the least error does not settle the rank.
	Flat RankRange
	// AtGridEnd says that a better model may lie beyond the grid's least or greatest sparsity, or MaxRank.
	AtGridEnd bool
	// Converged says that every solve did.
	Converged bool
	Folds     int
	// Frequency has, for each predictor, the share of the folds that selected it at the chosen model.
	Frequency []float64
	// Fit is the model of least MSE, or as CVOptions.Choose says, refitted on all rows.
	Fit   *Fit
	folds *foldSet
}

// HeldOut fits each fold as `fit` was fitted, which must have come from the same selector.
func (cv *SelectionCV) HeldOut(ctx context.Context, fit *Fit) (*HeldOut, error) {
	return cv.folds.heldOut(ctx, fit)
}

// CrossValidate estimates the prediction error at each rank and sparsity. Folds are as for a Problem, and scale the sparsity as they do λ.
func (s *Selector) CrossValidate(ctx context.Context, opts SelectionCVOptions) (*SelectionCV, error) {
	search, err := s.newSearch(opts)
	if err != nil {
		return nil, err
	}
	if err := search.scoreRanks(ctx); err != nil {
		return nil, err
	}
	chosen := search.choose()
	search.Frequency = make([]float64, s.problem.p)
	for _, selected := range search.selected[chosen.row][chosen.column] {
		for _, j := range selected {
			search.Frequency[j]++
		}
	}
	for j := range search.Frequency {
		search.Frequency[j] /= float64(search.Folds)
	}
	point, err := s.problem.solveBy(ctx, MethodReducedRank, search.penalties(search.Ranks[chosen.row])[chosen.column], nil, s.problem.goal())
	if err != nil {
		return nil, err
	}
	if search.Fit, err = point.Fit(ctx); err != nil {
		return nil, err
	}
	search.Converged = search.Converged && point.Converged
	return search.SelectionCV, nil
}

// selectionSearch is a SelectionCV under way.
type selectionSearch struct {
	*SelectionCV
	selector *Selector
	opts     SelectionCVOptions
	// selected has each fold's predictors, for each entry of MSE.
	selected [][][][]int
}

// cell is a place in SelectionCV.MSE.
type cell struct{ row, column int }

func (s *Selector) newSearch(opts SelectionCVOptions) (_ *selectionSearch, err error) {
	switch {
	case len(opts.Lambdas) > 0:
		return nil, fmt.Errorf("%w: selecting predictors has no λ; give Sparsities", ErrArgument)
	case opts.Rank > 0 && opts.MaxRank > 0:
		return nil, fmt.Errorf("%w: Rank fixes the rank, so it cannot go with MaxRank", ErrArgument)
	case opts.Select != 0 && len(opts.Sparsities) > 0:
		return nil, fmt.Errorf("%w: Select finds the sparsity, so it cannot go with Sparsities", ErrArgument)
	}
	cv := &SelectionCV{Converged: true}
	if opts.Select != 0 {
		err = s.check(SelectOptions{Select: opts.Select})
	} else {
		cv.Sparsities, err = s.gridOr(opts.Sparsities)
		slices.Sort(cv.Sparsities)
		slices.Reverse(cv.Sparsities)
	}
	if err := cmp.Or(err, checkRank(opts.Rank), checkRank(opts.MaxRank), opts.Choose.check()); err != nil {
		return nil, err
	}
	if cv.folds, err = s.problem.dealFolds(opts.CVOptions); err != nil {
		return nil, err
	}
	cv.Folds, cv.FoldErrors = cv.folds.count(), make([][][]float64, cv.folds.count())
	return &selectionSearch{SelectionCV: cv, selector: s, opts: opts}, nil
}

// penalties returns one for each entry of a rank's row.
func (s *selectionSearch) penalties(rank int) []solve.Penalty {
	penalties := make([]solve.Penalty, max(len(s.Sparsities), 1))
	for i := range penalties {
		opts := SelectOptions{Rank: rank, Sparsity: s.sparsity(i), Select: s.opts.Select, Relax: s.opts.Relax}
		if penalties[i] = s.selector.penalty(opts); rank == 0 {
			penalties[i].Rank, penalties[i].Select, penalties[i].Sparsity = 0, 0, s.selector.SparsityMax()
		}
	}
	return penalties
}

func (s *selectionSearch) sparsity(column int) float64 {
	if len(s.Sparsities) == 0 {
		return 0
	}
	return s.Sparsities[column]
}

// highestRank is the greatest that a fit can have.
func (s *selectionSearch) highestRank() int { return min(s.selector.fullRank(), s.selector.problem.n) }

func (s *selectionSearch) scoreRanks(ctx context.Context) error {
	const idleRanksToStop = 2
	first, last := 1, min(cmp.Or(s.opts.MaxRank, s.highestRank()), s.highestRank())
	if s.opts.Rank > 0 {
		first, last = s.opts.Rank, s.opts.Rank
	}
	width := max(len(s.Sparsities), 1)
	if err := s.folds.plan(ctx, MethodReducedRank, (last-first+1)*width); err != nil {
		return err
	}
	if err := s.scoreRank(ctx, 0, nil); err != nil {
		return err
	}
	done, total := 0, 0
	least, bestRank := s.MSE[0][0], first-1
	for rank := first; rank <= last; rank++ {
		end := last
		if s.opts.MaxRank == 0 {
			end = min(last, bestRank+idleRanksToStop)
		}
		if rank > end {
			break
		}
		// While more ranks may follow, the count stays short of its total.
		total = (min(end+1, last) - first + 1) * width * s.Folds
		err := s.scoreRank(ctx, rank, func() {
			if done++; s.opts.Progress != nil {
				s.opts.Progress(done, total)
			}
		})
		if err != nil {
			return err
		}
		if mse := slices.Min(s.MSE[len(s.MSE)-1]); mse < (1-levelShare)*least {
			least, bestRank = mse, rank
		}
	}
	if done < total && s.opts.Progress != nil {
		s.opts.Progress(done, done)
	}
	return nil
}

// scoreRank adds a rank's row. At rank 0, one solve serves the whole row.
func (s *selectionSearch) scoreRank(ctx context.Context, rank int, solved func()) error {
	penalties := s.penalties(rank)
	width := len(penalties)
	if rank == 0 {
		penalties = penalties[:1]
	}
	scored, err := s.folds.folds.Score(ctx, resample.Grid{Penalties: penalties, Models: 1, Needed: len(penalties), Solved: solved, Advice: "use fewer folds or sparsities"})
	if err != nil {
		return err
	}
	mse, se, mean, selected := make([]float64, width), make([]float64, width), make([]float64, width), make([][][]int, width)
	for i := range width {
		k := min(i, len(penalties)-1)
		mse[i], se[i], selected[i] = scored.MSE[k][0], scored.SE[k][0], scored.Selected[k]
		for _, predictors := range selected[i] {
			mean[i] += float64(len(predictors))
		}
		mean[i] /= float64(s.Folds)
	}
	for fold, own := range scored.ByFold {
		row := make([]float64, width)
		for i := range row {
			row[i] = own[min(i, len(penalties)-1)][0]
		}
		s.FoldErrors[fold] = append(s.FoldErrors[fold], row)
	}
	s.Ranks, s.MSE, s.SE, s.MeanSelected = append(s.Ranks, rank), append(s.MSE, mse), append(s.SE, se), append(s.MeanSelected, mean)
	s.selected, s.Converged = append(s.selected, selected), s.Converged && scored.Converged
	return nil
}

// choose sets the best and the simplest models, and returns the one that is asked for.
func (s *selectionSearch) choose() cell {
	firstRow := min(s.opts.Rank, 1)
	best := cell{row: firstRow}
	for row := firstRow; row < len(s.MSE); row++ {
		if column := floats.MinIdx(s.MSE[row]); s.MSE[row][column] < s.MSE[best.row][best.column] {
			best = cell{row, column}
		}
	}
	curve := errorCurve[cell]{shares: s.folds.shares, best: best, ofFold: func(fold int, at cell) float64 { return s.FoldErrors[fold][at.row][at.column] }}
	for column := range s.MSE[0] {
		for row := firstRow; row < len(s.MSE); row++ {
			curve.models = append(curve.models, cell{row, column})
		}
	}
	chosen := func(choice Choice) (rank int, sparsity float64) {
		at := curve.chosen(choice)
		return s.Ranks[at.row], s.sparsity(at.column)
	}
	s.RankMin, s.SparsityMin = chosen(ChooseMin)
	s.Rank1SE, s.Sparsity1SE = chosen(Choose1SE)
	s.RankPaired, s.SparsityPaired = chosen(ChoosePaired)
	s.Flat = curve.flatRanks(func(at cell) int { return s.Ranks[at.row] })
	atEnd := best.column == len(s.Sparsities)-1 || (best.column == 0 && s.SparsityMin < s.selector.SparsityMax())
	s.AtGridEnd = s.RankMin > 0 && ((atEnd && len(s.Sparsities) > 1) || (s.RankMin == s.opts.MaxRank && s.RankMin < s.highestRank()))
	return curve.chosen(s.opts.Choose)
}
