package engine

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// plantedSelection has responses of rank 2 that depend on the given columns alone.
func plantedSelection(seed uint64, n, p int, matter []int) (x, y *mat.Dense) {
	const q, noise = 8, 0.3
	rng := NewRand(seed)
	x, loadings := rng.Normal(n, p), mat.NewDense(p, 2, nil)
	for _, j := range matter {
		sin, cos := math.Sincos(2 * math.Pi * rng.Float64())
		loadings.SetRow(j, []float64{2 * sin, 2 * cos})
	}
	y = Product(x, loadings, rng.Orthonormal(q, 2).T())
	y.Add(y, Scaled(noise, rng.Normal(n, q)))
	return x, y
}

func TestSelectFindsThePredictorsThatMatter(t *testing.T) {
	matter := []int{3, 150, 151, 400, 777, 1000, 1234, 1500, 1800, 1999}
	x, y := plantedSelection(1, 200, 2000, matter)
	selector := Must(NewSelector(t.Context(), x, y, Options{}))(t)
	shrunk := Must(selector.Fit(t.Context(), SelectOptions{Rank: 2, Select: 10}))(t)
	if s := shrunk.Selection; !slices.Equal(s.Selected, matter) || s.Convex || shrunk.Rank != 2 || shrunk.Certified() {
		t.Fatalf("%+v, %+v", s, shrunk.Result)
	}
	for i, j := range matter {
		Near(t, "a row's norm", shrunk.Selection.Norms[i], mat.Norm(shrunk.CoefRows(j, j+1), 2), 1e-9)
	}
	// Relaxing is reduced-rank regression on those columns.
	relaxed := Must(selector.Fit(t.Context(), SelectOptions{Rank: 2, Select: 10, Relax: true}))(t)
	want := Must(Must(New(t.Context(), pickColumns(x, matter), y, Options{}))(t).FitReducedRank(t.Context(), 2, 0))(t)
	NearMatrix(t, "the refit", relaxed.Narrowed().Coef(), want.Coef(), 1e-7)
	Near(t, "its objective", relaxed.Objective, want.Objective, 1e-9)
}

func pickColumns(x *mat.Dense, columns []int) *mat.Dense {
	picked := mat.NewDense(x.RawMatrix().Rows, len(columns), nil)
	for i, j := range columns {
		picked.SetCol(i, mat.Col(nil, j, x))
	}
	return picked
}

func TestSelectionPathIsSeparateFits(t *testing.T) {
	x, y := plantedSelection(2, 40, 60, []int{1, 5, 9})
	selector := Must(NewSelector(t.Context(), x, y, Options{Ridge: 1, Standardize: true}))(t)
	var counts []int
	for point, err := range selector.Path(t.Context(), SelectionPathOptions{Sparsities: Must(selector.Grid(6, 0))(t)}) {
		Check(t, err)
		alone := Must(selector.Fit(t.Context(), SelectOptions{Sparsity: point.Selection.Sparsity}))(t)
		if Near(t, "the objective", point.Objective, alone.Objective, 2*DefaultTol); !point.Selection.Convex || point.Gap > DefaultTol {
			t.Errorf("with no limit on the rank: %+v, %+v", point.Selection, point.Result)
		}
		counts = append(counts, len(point.Selection.Selected))
	}
	if len(counts) != 6 || counts[0] != 0 || counts[1] == 0 || counts[5] <= 3 {
		t.Errorf("the path selects %v", counts)
	}
}

func TestCrossValidationFindsTheRankAndThePredictors(t *testing.T) {
	matter := []int{2, 30, 31, 70, 99}
	x, y := plantedSelection(3, 80, 100, matter)
	selector := Must(NewSelector(t.Context(), x, y, Options{}))(t)
	var done, total int
	opts := SelectionCVOptions{Sparsities: Must(selector.Grid(15, 0))(t), Relax: true}
	opts.Choose, opts.Progress = Choose1SE, func(d, all int) { done, total = d, all }
	cv := Must(selector.CrossValidate(t.Context(), opts))(t)
	if cv.Rank1SE != 2 || cv.Sparsity1SE < cv.SparsityMin || !slices.Equal(cv.Fit.Selection.Selected, matter) || !cv.Converged {
		t.Errorf("rank %d, and the predictors %v", cv.Rank1SE, cv.Fit.Selection.Selected)
	}
	if !slices.Equal(cv.Ranks, []int{0, 1, 2, 3, 4}) || done != total || done != 4*15*DefaultFolds {
		t.Errorf("it tried the ranks %v, in %d of %d solves", cv.Ranks, done, total)
	}
}

func TestEachFoldSelectsAsASeparateFitWould(t *testing.T) {
	const n, p, folds = 45, 70, 3
	x, y := plantedSelection(4, n, p, []int{0, 7})
	_, q := y.Dims()
	opts := SelectionCVOptions{Rank: 2, Select: 5, Relax: true}
	for row := range n {
		opts.FoldIDs = append(opts.FoldIDs, row*folds/n)
	}
	terms := Options{Standardize: true}
	cv := Must(Must(NewSelector(t.Context(), x, y, terms))(t).CrossValidate(t.Context(), opts))(t)
	frequency, predicted := make([]float64, p), mat.NewDense(n, q, nil)
	for fold := range folds {
		terms.Weights = slices.Repeat([]float64{1}, n)
		from, to := fold*n/folds, (fold+1)*n/folds
		clear(terms.Weights[from:to])
		fit := Must(Must(NewSelector(t.Context(), x, y, terms))(t).Fit(t.Context(), SelectOptions{Rank: 2, Select: 5, Relax: true}))(t)
		for _, j := range fit.Selection.Selected {
			frequency[j] += 1.0 / folds
		}
		predicted.Slice(from, to, 0, q).(*mat.Dense).Copy(Must(fit.Predict(x.Slice(from, to, 0, p)))(t))
	}
	if !floats.EqualApprox(cv.Frequency, frequency, 1e-12) || !slices.Equal(cv.Ranks, []int{0, 2}) {
		t.Errorf("the ranks are %v and the frequencies %v, want %v", cv.Ranks, cv.Frequency, frequency)
	}
	NearMatrix(t, "the held-out rows", Must(Must(cv.HeldOut(t.Context(), cv.Fit))(t).Predictions(t.Context(), 0, n))(t), predicted, 1e-6)
	predicted.Sub(predicted, y)
	Near(t, "the error", cv.MSE[1][0], math.Pow(mat.Norm(predicted, 2), 2)/float64(n*q), 1e-6)
}

// Selecting from all rows, and only then cross-validating, finds a large gain in noise. That shows what a leak would look like.
func TestCrossValidationFindsNothingInNoise(t *testing.T) {
	for seed := range uint64(3) {
		rng := NewRand(seed)
		x, y := rng.Normal(50, 1000), rng.Normal(50, 3)
		selector := Must(NewSelector(t.Context(), x, y, Options{}))(t)
		for _, opts := range []SelectionCVOptions{{Sparsities: Must(selector.Grid(8, 0.3))(t)}, {Select: 10, Relax: true}} {
			opts.Choose = Choose1SE
			cv := Must(selector.CrossValidate(t.Context(), opts))(t)
			if least := slices.Min(slices.Concat(cv.MSE...)); least < 0.95*cv.MSE[0][0] || cv.Rank1SE != 0 || cv.Fit.Rank != 0 {
				t.Errorf("seed %d: the error falls from %g to %g, and rank %d is chosen", seed, cv.MSE[0][0], least, cv.Rank1SE)
			}
		}
		selected := Must(selector.Fit(t.Context(), SelectOptions{Select: 10}))(t).Selection.Selected
		leaked := Must(Must(New(t.Context(), pickColumns(x, selected), y, Options{}))(t).CrossValidateReducedRank(t.Context(), ReducedRankCVOptions{}))(t)
		if least := slices.Min(slices.Concat(leaked.MSE...)); least > 0.8*leaked.MSE[0][0] {
			t.Errorf("seed %d: even a leak only takes the error from %g to %g", seed, leaked.MSE[0][0], least)
		}
	}
}

func TestSavedSelectionPredictsFromItsColumnsAlone(t *testing.T) {
	const n, p = 60, 12
	rng := NewRand(5)
	x, y := rng.Normal(n, p), Scaled(0.1, rng.Normal(n, 3))
	opts := Options{Covariates: rng.Normal(n, 1), Categories: []Category{{Name: "site", Levels: []string{"a", "b", "c"}}, {Name: "sex", Levels: []string{"f", "m"}}}}
	opts.XNames = []string{"site=a", "site=b", "site=c", "sex=f", "sex=m"}
	for j := len(opts.XNames); j < p; j++ {
		opts.XNames = append(opts.XNames, fmt.Sprint("g", j))
	}
	for i := range n {
		clear(x.RawRowView(i)[:5])
		x.Set(i, i%3, 1)
		x.Set(i, 3+i%2, 1)
		floats.Add(y.RawRowView(i), []float64{5 * x.At(i, 0), 2 * x.At(i, 8), 0})
	}
	selector := Must(NewSelector(t.Context(), x, y, opts))(t)
	fit := Must(selector.Fit(t.Context(), SelectOptions{Rank: 2, Sparsity: selector.SparsityMax() / 5}))(t)
	var file bytes.Buffer
	Check(t, fit.Write(&file))
	model := Must(ReadModel(bytes.NewReader(file.Bytes()), int64(file.Len())))(t)
	if fmt.Sprint(model.Selection) != fmt.Sprint(fit.Selection) || !slices.Equal(model.Selection.Selected, []int{0, 1, 2, 8}) {
		t.Fatalf("it saved %+v, and read %+v", fit.Selection, model.Selection)
	}
	narrow := model.Narrowed()
	got := Must(narrow.PredictWith(pickColumns(x, Must(narrow.MatchColumns(opts.XNames))(t)), opts.Covariates))(t)
	NearMatrix(t, "the predictions", got, Must(fit.PredictWith(x, opts.Covariates))(t), 1e-12)
	if Check(t, narrow.Write(&file)); len(narrow.XNames) != 4 || len(narrow.Categories) != 1 {
		t.Errorf("it keeps %v and %v", narrow.XNames, narrow.Categories)
	}
	for _, wrong := range [][]int{{0, 1, 2, 9}, {0, 1, 8, 2}, {0, 1, 2}} {
		if model.Selection.Selected = wrong; !errors.Is(model.Write(&file), ErrShape) {
			t.Errorf("a model is saved with the selection %v", wrong)
		}
	}
}

func TestSelectorRefusesWhatMakesNoSense(t *testing.T) {
	x, y := plantedSelection(6, 20, 5, []int{1})
	holed := mat.DenseCopyOf(y)
	holed.Set(0, 0, math.NaN())
	errs := map[string]error{}
	for name, opts := range map[string]Options{
		"holes": {AllowMissing: true}, "a route": {Route: RouteCore}, "a summary's covariates": {CovariateColumns: 1},
	} {
		_, errs[name] = NewSelector(t.Context(), x, holed, opts)
	}
	_, errs["dummies with no names"] = NewSelector(t.Context(), x, y, Options{Categories: []Category{{Name: "c", Levels: []string{"a"}}}})
	selector := Must(NewSelector(t.Context(), x, y, Options{}))(t)
	for _, opts := range []SelectOptions{{}, {Sparsity: math.NaN()}, {Sparsity: -1}, {Select: -1}, {Select: 1, Sparsity: 1}, {Select: 1, Rank: -1}} {
		_, errs[fmt.Sprintf("%+v", opts)] = selector.Fit(t.Context(), opts)
	}
	for _, opts := range []SelectionCVOptions{
		{Select: 1, Sparsities: []float64{1}}, {Sparsities: []float64{1, 0}}, {Rank: 1, CVOptions: CVOptions{MaxRank: 2}}, {CVOptions: CVOptions{Lambdas: []float64{1}}},
	} {
		_, errs[fmt.Sprintf("%+v", opts)] = selector.CrossValidate(t.Context(), opts)
	}
	for name, err := range errs {
		if !errors.Is(err, ErrArgument) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
