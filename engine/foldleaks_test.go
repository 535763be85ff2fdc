package engine

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// This file holds every fold to what can be learnt from its training rows alone.

// series is rows in order of time, and a method to validate on them.
type series struct {
	solverCase
	x, y, z *mat.Dense
	opts    Options
	// kind is the key in Kinds of the form that X and Y are given in.
	kind string
	// penalties are λ, ridges or sparsities, by the method.
	penalties []float64
}

const seriesRows, seriesResponses, seriesRank = 60, 4, 2

// newSeries draws the model's terms at random. The early rows have a constant predictor and a constant covariate,
// and a trend puts their means far from the last rows'. The first rolling fold has fewer rows than columns.
func newSeries(t *testing.T, c solverCase, seed uint64) series {
	const n, early = seriesRows, 20
	rng := NewRand(seed)
	coin := func() bool { return rng.IntN(2) == 0 }
	s := series{solverCase: c, x: rng.Normal(n, []int{16, 16, 70}[seed%3]), kind: []string{"view", "compressed rows", "blocks", "transpose"}[seed%4]}
	s.opts = Options{Route: c.route, AllowMissing: c.holes, Tol: 1e-11, Standardize: coin(), StandardizeResponses: coin(), NoIntercept: rng.IntN(4) == 0}
	s.x.Apply(func(i, j int, v float64) float64 {
		switch {
		case j == 2 && i < early:
			return 0.7
		case j == 3:
			return v + float64(i)/4
		}
		return v * float64(min((i+2*j)%4, 1))
	}, s.x)
	if c.singular {
		s.x.SetCol(1, mat.Col(nil, 0, s.x))
	}
	s.y = rng.Response(s.x, seriesResponses, 3, 0.5)
	for i := 0; i < n && c.holes; i += 2 {
		s.y.Set(i, rng.IntN(seriesResponses), math.NaN())
	}
	if coin() {
		for i := range n {
			s.opts.Weights = append(s.opts.Weights, float64(min((i+1)%13, 1))*rng.LogUniform(0.3, 3))
		}
	}
	if seed%5 < 2 {
		s.z = rng.Normal(n, 2)
		for i := range early {
			s.z.Set(i, 1, 1.5)
		}
	}
	if coin() {
		s.opts.Ridge = 2
	}
	switch {
	case c.selects > 0:
		most := Must(NewSelector(t.Context(), s.x, s.y, s.options()))(t).SparsityMax()
		s.penalties = []float64{most / 10, most / 50}
	case c.method == MethodNuclear:
		most := Must(New(t.Context(), s.x, s.y, s.options()))(t).LambdaMax()
		s.penalties = []float64{most / 10, most / 50}
	case c.route == RouteSubspace:
		s.penalties = []float64{30, 1}
	default:
		s.penalties = []float64{30, 0}
	}
	return s
}

func (s series) options() Options {
	if s.z != nil {
		s.opts.Covariates = s.z
	}
	return s.opts
}

// validate returns each fold's error at each penalty, and the folds.
func (s series) validate(t *testing.T, opts CVOptions) (byFold [][]float64, folds *foldSet) {
	ctx, x, y := t.Context(), Kinds(s.x)[s.kind], Kinds(s.y)[s.kind]
	if s.selects > 0 {
		selector := Must(NewSelector(ctx, x, y, s.options()))(t)
		cv := Must(selector.CrossValidate(ctx, SelectionCVOptions{CVOptions: opts, Rank: min(s.selects, seriesResponses), Sparsities: s.penalties}))(t)
		for _, byRank := range cv.FoldErrors {
			byFold = append(byFold, byRank[1])
		}
		return byFold, cv.folds
	}
	prob := Must(New(ctx, x, y, s.options()))(t)
	if s.method == MethodNuclear {
		opts.Lambdas = s.penalties
		cv := Must(prob.CrossValidate(ctx, opts))(t)
		return cv.FoldErrors, cv.folds
	}
	cv := Must(prob.CrossValidateReducedRank(ctx, ReducedRankCVOptions{CVOptions: opts, MaxRank: seriesRank, Ridges: s.penalties}))(t)
	for _, byRidge := range cv.FoldErrors {
		byFold = append(byFold, []float64{byRidge[0][seriesRank], byRidge[1][seriesRank]})
	}
	return byFold, cv.folds
}

// only copies the rows that have weight, and gives them that.
func (s series) only(weights []float64) series {
	pick := func(m *mat.Dense) *mat.Dense {
		var entries []float64
		for i, weight := range weights {
			if weight > 0 {
				entries = append(entries, m.RawRowView(i)...)
			}
		}
		return mat.NewDense(len(entries)/m.RawMatrix().Cols, m.RawMatrix().Cols, entries)
	}
	if s.x, s.y = pick(s.x), pick(s.y); s.z != nil {
		s.z = pick(s.z)
	}
	s.opts.Weights = slices.DeleteFunc(slices.Clone(weights), func(weight float64) bool { return weight == 0 })
	return s
}

// fit scales the penalty and the ridge by share.
func (s series) fit(t *testing.T, penalty, share float64) *Fit {
	ctx := t.Context()
	if s.opts.Ridge *= share; s.selects > 0 {
		selector := Must(NewSelector(ctx, s.x, s.y, s.options()))(t)
		return Must(selector.Fit(ctx, SelectOptions{Rank: min(s.selects, seriesResponses), Sparsity: penalty * share}))(t)
	}
	s.opts.Route = RouteCore
	prob := Must(New(ctx, s.x, s.y, s.options()))(t)
	if s.method == MethodNuclear {
		return Must(prob.Fit(ctx, penalty*share))(t)
	}
	return Must(prob.FitReducedRank(ctx, seriesRank, penalty*share))(t)
}

// scoringWeights returns 1 over each response's variance where they are standardised, and otherwise 1.
func (s series) scoringWeights(all []float64) []float64 {
	factors := slices.Repeat([]float64{1}, seriesResponses)
	for j := 0; j < len(factors) && s.opts.StandardizeResponses; j++ {
		column, weights := mat.Col(nil, j, s.y), slices.Clone(all)
		for i, entry := range column {
			if math.IsNaN(entry) {
				column[i], weights[i] = 0, 0
			}
		}
		factors[j] = math.Pow(Deviations(mat.NewDense(len(column), 1, column), weights)[0], -2)
	}
	return factors
}

// separateErrors fits a copy of a split's training rows at each penalty, and predicts a copy of its held-out rows.
func (s series) separateErrors(t *testing.T, splits data.Splits, split int) (means []float64) {
	all := make([]float64, splits.Rows)
	for row := range all {
		all[row] = splits.Weight(row)
	}
	trainingWeights, heldWeights := splits.WeightsOf(split)
	training, held, factors := s.only(trainingWeights), s.only(heldWeights), s.scoringWeights(all)
	for _, penalty := range s.penalties {
		fit := training.fit(t, penalty, floats.Sum(trainingWeights)/floats.Sum(all))
		predicted := Must(fit.PredictWith(held.x, held.options().Covariates))(t)
		var squares, total float64
		for i, weight := range held.opts.Weights {
			for j, entry := range held.y.RawRowView(i) {
				if !math.IsNaN(entry) {
					squares, total = squares+weight*factors[j]*math.Pow(entry-predicted.At(i, j), 2), total+weight
				}
			}
		}
		means = append(means, squares/total)
	}
	return means
}

func kindsOfSplit(seed uint64) map[string]CVOptions {
	rng, groups := NewRand(seed), make([]int, seriesRows)
	for row := range groups {
		groups[row] = row / 5
	}
	var listed []RowSplit
	for range 5 {
		order := rng.Perm(seriesRows)
		listed = append(listed, RowSplit{Training: order[:25+rng.IntN(15)], HeldOut: order[45:]})
	}
	return map[string]CVOptions{
		"blocks with a gap":  {Split: SplitBlocks, Folds: 3, Gap: 2},
		"rolling":            {Split: SplitRolling, Folds: 4},
		"rolling with a gap": {Split: SplitRolling, Folds: 3, Gap: 2},
		"rolling groups":     {Split: SplitRolling, Folds: 3, Groups: groups},
		"groups":             {Folds: 3, Groups: groups},
		"repeats":            {Folds: 3, Repeats: 3, Seed: seed},
		"listed":             {Splits: listed},
	}
}

// eachSeries gives each solver so many series. The seeds are consecutive, so shapes, kinds and covariates take turns.
func eachSeries(t *testing.T, count int, test func(t *testing.T, s series, seed uint64)) {
	seed := uint64(0)
	for _, name := range slices.Sorted(maps.Keys(solverCases)) {
		for range count {
			seed++
			t.Run(fmt.Sprintf("%s/%d", name, seed), func(t *testing.T) { test(t, newSeries(t, solverCases[name], seed), seed) })
		}
	}
}

// Where the rank binds, selection is not convex, and about one series in 70 has a fold whose path and cold fit end at different
// stationary points. These seeds have none.
func TestFoldErrorsAreThoseOfSeparateFits(t *testing.T) {
	const kinds = 7
	eachSeries(t, 2*kinds, func(t *testing.T, s series, seed uint64) {
		all := kindsOfSplit(seed)
		kind := slices.Sorted(maps.Keys(all))[seed%kinds]
		byFold, folds := s.validate(t, all[kind])
		for fold, got := range byFold {
			for i, want := range s.separateErrors(t, folds.resampling.Splits, fold) {
				Near(t, fmt.Sprintf("%s: the error of fold %d at penalty %d", kind, fold, i), got[i], want, 1e-4)
			}
		}
	})
}

// withWildRows changes everything about the rows from that one on, but their weights, whose total scales the penalty.
func (s series) withWildRows(from int, size float64) series {
	rng := NewRand(1)
	spoil := func(m *mat.Dense) *mat.Dense {
		var wild mat.Dense
		wild.Apply(func(i, j int, v float64) float64 {
			if i < from {
				return v
			}
			return size * (float64(j%3) + rng.NormFloat64())
		}, m)
		return &wild
	}
	if s.x, s.y = spoil(s.x), spoil(s.y); s.z != nil {
		s.z = spoil(s.z)
	}
	return s
}

// earlyFolds returns the errors of all but the last of some rolling folds at the last penalty, and their predictions.
func (s series) earlyFolds(t *testing.T, opts CVOptions) (means []float64, predictions *mat.Dense) {
	byFold, folds := s.validate(t, opts)
	for _, own := range byFold[:len(byFold)-1] {
		means = append(means, own[len(own)-1])
	}
	prob, last := folds.problem, s.penalties[len(s.penalties)-1]
	var whole *Fit
	switch {
	case s.selects > 0:
		whole = Must((&Selector{problem: prob}).Fit(t.Context(), SelectOptions{Rank: min(s.selects, seriesResponses), Sparsity: last}))(t)
	case s.method == MethodNuclear:
		whole = Must(prob.Fit(t.Context(), last))(t)
	default:
		whole = Must(prob.FitReducedRank(t.Context(), seriesRank, last))(t)
	}
	length := seriesRows / (opts.Folds + 1)
	predictions = Must(Must(folds.heldOut(t.Context(), whole))(t).Predictions(t.Context(), 0, seriesRows))(t)
	for row := range seriesRows {
		if row < length || row >= seriesRows-length || prob.rows().Weight(row) == 0 { // None of those folds holds it out.
			clear(predictions.RawRowView(row))
		}
	}
	return means, predictions
}

func TestNoLaterRowReachesAnEarlierRollingFold(t *testing.T) {
	// Only the last fold holds out the wild rows, and none trains on them.
	const folds, wildFrom = 4, 48
	eachSeries(t, 6, func(t *testing.T, s series, seed uint64) {
		opts := CVOptions{Split: SplitRolling, Folds: folds, Gap: int(seed % 2)}
		s.opts.MaxIter = 2000 // The fit to all rows, which hardly converges, is of no interest.
		want, wantPredictions := s.earlyFolds(t, opts)
		for _, size := range []float64{3, 1e6} {
			got, predictions := s.withWildRows(wildFrom, size).earlyFolds(t, opts)
			NearMatrix(t, fmt.Sprintf("with later rows of size %g, the earlier ones' predictions", size), predictions, wantPredictions, 1e-4)
			// Standardised responses are scored, though not fitted, on the scales of all the rows.
			for fold := 0; fold < len(want) && !s.opts.StandardizeResponses; fold++ {
				Near(t, fmt.Sprintf("with later rows of size %g, the error of fold %d", size, fold), got[fold], want[fold], 1e-4)
			}
		}
	})
}

// With so large a Y the subspace route only estimates its folds, so even a start from the fit to all rows would show.
func TestNoLaterRowReachesAnEstimatedFold(t *testing.T) {
	const n, p, q, folds = 400, 40, 250, 3
	rng := NewRand(2)
	s := series{solverCase: solverCases["subspace"], x: rng.Normal(n, p), kind: "view", opts: Options{Route: RouteSubspace, Standardize: true}}
	s.y = rng.Response(s.x, q, 3, 1)
	most := Must(New(t.Context(), s.x, s.y, s.opts))(t).LambdaMax()
	s.penalties = []float64{most / 2, most / 4}
	opts := CVOptions{Split: SplitRolling, Folds: folds}
	want, _ := s.validate(t, opts)
	got, _ := s.withWildRows(n-n/(folds+1), 10).validate(t, opts)
	for fold := range folds - 1 {
		for i := range s.penalties {
			Near(t, fmt.Sprintf("the error of fold %d at penalty %d", fold, i), got[fold][i], want[fold][i], 1e-12)
		}
	}
}

// As the memory shrinks, folds have bases of their own, then share a few, and then take turns with one.
func TestRepeatedFoldsOnTheSubspaceRouteAgreeInAnyMemory(t *testing.T) {
	rng := NewRand(2)
	s := series{solverCase: solverCases["subspace"], x: rng.Normal(400, 40), kind: "view", opts: Options{Route: RouteSubspace}}
	s.y = rng.Response(s.x, 250, 3, 1)
	most := Must(New(t.Context(), s.x, s.y, s.opts))(t).LambdaMax()
	s.penalties = []float64{most / 2, most / 4}
	opts := CVOptions{Folds: 3, Repeats: 4}
	want, _ := s.validate(t, opts)
	for _, s.opts.Memory = range []float64{120e6, 30e6} {
		got, _ := s.validate(t, opts)
		for fold := range want {
			Near(t, fmt.Sprintf("in %g bytes, the error of fold %d", s.opts.Memory, fold), got[fold][1], want[fold][1], 1e-6)
		}
	}
}

func TestAFoldThatNeverSawAResponseIsRefusedAsItsOwnFitWouldBe(t *testing.T) {
	s := newSeries(t, solverCases["masked"], 3)
	for row := range 15 {
		s.y.Set(row, 1, math.NaN())
	}
	prob := Must(New(t.Context(), s.x, s.y, s.options()))(t)
	_, err := prob.CrossValidate(t.Context(), CVOptions{Split: SplitRolling, Folds: 4})
	if !errors.Is(err, ErrNotFinite) || !strings.Contains(err.Error(), "fold 1 of 4") || !strings.Contains(err.Error(), "column 1") {
		t.Errorf("the error is %v", err)
	}
}
