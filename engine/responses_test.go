package engine

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nmlr-go/nmlr/internal/resample"
	"github.com/nmlr-go/nmlr/internal/solve"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// This file holds Options.StandardizeResponses to fits, without it, of a Y that is scaled by hand.

const responseFolds = 3

// eachUnevenY gives every solver's responses units of their own. One is constant, one is so but for the
// first fold, and one has an outlier in the second, so that the folds' scales differ widely.
func eachUnevenY(t *testing.T, test func(*testing.T, posed)) {
	eachSolver(t, func(t *testing.T, p posed) {
		p.y.Apply(func(i, j int, v float64) float64 {
			switch {
			case math.IsNaN(v):
			case j == 1, j == 2 && i%responseFolds != 0:
				v = 7
			case j == 3 && i == 4:
				v = 40
			}
			return (v + 1) * math.Pow(30, float64(j-2))
		}, p.y)
		p.opts.StandardizeResponses = true
		if p.method == MethodNuclear {
			p.penalty.Lambda = 4
		}
		if p.selects > 0 {
			p.penalty.Sparsity = 4
		}
		t.Run("intercept", func(t *testing.T) { test(t, p) })
		p.opts.NoIntercept = true
		t.Run("no intercept", func(t *testing.T) { test(t, p) })
		if p.opts.Covariates != nil && !testing.Short() {
			p.opts.NoIntercept, p.opts.Standardize, p.opts.Covariates = false, true, NewRand(1).DummiesAndNumbers(36, 4)
			t.Run("groups, standardised X", func(t *testing.T) { test(t, p) })
		}
	})
}

// deviations are those of the observed entries. A constant response has its size in place of one.
func (p posed) deviations() []float64 {
	n, q := p.y.Dims()
	deviations := make([]float64, q)
	for j := range deviations {
		var values, weights []float64
		for i := range n {
			if p.weight(i) > 0 && !math.IsNaN(p.y.At(i, j)) {
				values, weights = append(values, p.y.At(i, j)), append(weights, p.weight(i))
			}
		}
		if deviations[j] = stat.PopStdDev(values, weights); slices.Min(values) == slices.Max(values) {
			deviations[j] = math.Abs(values[0])
		}
	}
	return deviations
}

func overColumns(m mat.Matrix, divisors []float64) *mat.Dense {
	var out mat.Dense
	out.Apply(func(_, j int, v float64) float64 { return v / divisors[j] }, m)
	return &out
}

func (p posed) scaledByHand() posed {
	p.y, p.opts.StandardizeResponses = overColumns(p.y, p.deviations()), false
	return p
}

func (p posed) checkAgainstHand(t *testing.T, got, want *Model) {
	t.Helper()
	deviations := p.deviations()
	if want.Rank == 0 || !got.Settings.StandardizeResponses {
		t.Fatalf("rank %d, and settings %+v", want.Rank, got.Settings)
	}
	Near(t, "the objective", got.Objective, want.Objective, 1e-8)
	Near(t, "λmax", got.LambdaMax, want.LambdaMax, 1e-6)
	Near(t, "R²", got.Explained, want.Explained, 1e-5)
	Near(t, "the first singular value", got.SingularValues[0], want.SingularValues[0], 1e-4)
	NearMatrix(t, "B", overColumns(got.Coef(), deviations), want.Coef(), 1e-4)
	NearMatrix(t, "the predictions", overColumns(Must(got.PredictWith(p.x, p.opts.Covariates))(t), deviations), Must(want.PredictWith(p.x, p.opts.Covariates))(t), 1e-5)
	if intercept := floats.DivTo(make([]float64, len(deviations)), got.Intercept(), deviations); !floats.EqualApprox(intercept, want.Intercept(), 1e-4) {
		t.Errorf("the intercepts are %v, want %v", intercept, want.Intercept())
	}
}

func TestStandardizedResponsesEqualScalingByHand(t *testing.T) {
	eachUnevenY(t, func(t *testing.T, p posed) {
		byHand := p.scaledByHand()
		got, want := p.fit(t, p.x, p.y), byHand.fit(t, p.x, byHand.y)
		p.checkAgainstHand(t, got.Model, want.Model)
		for _, kind := range []string{"compressed rows", "blocks"} {
			p.checkAgainstHand(t, p.fit(t, Kinds(p.x)[kind], Kinds(p.y)[kind]).Model, want.Model)
		}
		if p.method == MethodNuclear {
			NearMatrix(t, "the dual", Must(got.Dual(t.Context()))(t), Must(want.Dual(t.Context()))(t), 1e-4)
		}
		if a, b := Must(got.Shares(t.Context()))(t), Must(want.Shares(t.Context()))(t); !floats.EqualApprox(a.ByResponse, b.ByResponse, 1e-5) {
			t.Errorf("the responses' R² are %v, want %v", a.ByResponse, b.ByResponse)
		}
		var file bytes.Buffer
		Check(t, got.Write(&file))
		p.checkAgainstHand(t, Must(ReadModel(bytes.NewReader(file.Bytes()), int64(file.Len())))(t), want.Model)
	})
}

// heldOutByHand predicts each row from the other folds, which are scaled by hand with no sight of it.
func (p posed) heldOutByHand(t *testing.T) (ids []int, predicted *mat.Dense) {
	n, q := p.y.Dims()
	ids, predicted = make([]int, n), mat.NewDense(n, q, nil)
	for fold := range responseFolds {
		training, total := p, 0.0
		training.opts.Weights = make([]float64, n)
		for i := range n {
			if ids[i], total = i%responseFolds, total+p.weight(i); ids[i] != fold {
				training.opts.Weights[i] = p.weight(i)
			}
		}
		share := floats.Sum(training.opts.Weights) / total
		training.penalty, training.opts.Ridge = p.penalty.Scaled(share), p.opts.Ridge*share
		deviations, byHand := training.deviations(), training.scaledByHand()
		all := Must(byHand.fit(t, p.x, byHand.y).PredictWith(p.x, p.opts.Covariates))(t)
		for i := fold; i < n; i += responseFolds {
			floats.MulTo(predicted.RawRowView(i), all.RawRowView(i), deviations)
		}
	}
	return ids, predicted
}

// errorsOf returns the mean squared error on the scale of all the rows, and each response's R².
func (p posed) errorsOf(predicted *mat.Dense) (mse float64, rSquared []float64) {
	n, _ := p.y.Dims()
	total := 0.0
	for j, deviation := range p.deviations() {
		var misses, weight, sum, squares float64
		for i := range n {
			if y, w := p.y.At(i, j)/deviation, p.weight(i); !math.IsNaN(y) {
				misses += w * math.Pow(y-predicted.At(i, j)/deviation, 2)
				weight, sum, squares = weight+w, sum+w*y, squares+w*y*y
			}
		}
		if !p.opts.NoIntercept {
			squares -= sum * sum / weight
		}
		if rSquared = append(rSquared, 0); squares > 1e-9*weight {
			rSquared[j] = 1 - misses/squares
		}
		mse, total = mse+misses, total+weight
	}
	return mse / total, rSquared
}

func (p posed) checkFoldsAgainstHand(t *testing.T, x, y mat.Matrix) {
	ids, predicted := p.heldOutByHand(t)
	wantMSE, wantRSquared := p.errorsOf(predicted)
	prob := p.problem(t, x, y)
	var held *HeldOut
	switch {
	case p.selects > 0:
		folds := Must(prob.dealFolds(CVOptions{FoldIDs: ids}))(t)
		Check(t, folds.plan(t.Context(), p.method, 1))
		scored := Must(folds.score(t.Context(), resample.Grid{Penalties: []solve.Penalty{p.penalty}, Models: 1}, 0, nil))(t)
		Near(t, "the held-out error", scored.MSE[0][0], wantMSE, 1e-4)
		point := Must(prob.solveBy(t.Context(), p.method, p.penalty, nil, prob.goal()))(t)
		held = Must(folds.heldOut(t.Context(), Must(point.Fit(t.Context()))(t)))(t)
	case p.method == MethodNuclear:
		cv := Must(prob.CrossValidate(t.Context(), CVOptions{FoldIDs: ids, Lambdas: []float64{p.penalty.Lambda}}))(t)
		Near(t, "the held-out error", cv.MSE[0], wantMSE, 1e-4)
		held = Must(cv.HeldOut(t.Context(), cv.Fit))(t)
	default:
		opts := ReducedRankCVOptions{CVOptions: CVOptions{FoldIDs: ids}, MaxRank: 3, Ridges: []float64{p.penalty.Ridge}}
		cv := Must(prob.CrossValidateReducedRank(t.Context(), opts))(t)
		Near(t, "the held-out error", cv.MSE[0][p.penalty.Rank], wantMSE, 1e-4)
		held = Must(cv.HeldOut(t.Context(), Must(prob.FitReducedRank(t.Context(), p.penalty.Rank, p.penalty.Ridge))(t)))(t)
	}
	if !floats.EqualApprox(held.RSquared, wantRSquared, 1e-4) {
		t.Errorf("held-out R² is %v, want %v", held.RSquared, wantRSquared)
	}
	onCommonScale := func(m mat.Matrix) *mat.Dense { return p.weighted(overColumns(m, p.deviations()), 0.5) }
	NearMatrix(t, "the held-out predictions", onCommonScale(Must(held.Predictions(t.Context(), 0, len(ids)))(t)), onCommonScale(predicted), 1e-4)
}

func TestFoldsLearnTheirOwnResponseScales(t *testing.T) {
	eachUnevenY(t, func(t *testing.T, p posed) {
		p.checkFoldsAgainstHand(t, p.x, p.y)
		if !testing.Short() {
			p.checkFoldsAgainstHand(t, Sparse(p.x), Sparse(p.y))
		}
	})
}

// Large problems have folds of their own: ones that spend their moments, and the subspace route's estimates.
func TestLargeFoldsLearnTheirOwnResponseScales(t *testing.T) {
	for _, c := range []struct {
		route   Route
		n, p, q int
	}{{RouteCore, 900, 512, 5}, {RouteSubspace, 300, 8, 340}} {
		for _, method := range []Method{MethodNuclear, MethodReducedRank} {
			t.Run(fmt.Sprint(c.route, " ", method), func(t *testing.T) {
				rng := NewRand(5)
				p := posed{solverCase: solverCase{method: method}, x: rng.Normal(c.n, c.p), penalty: solve.Penalty{Rank: 2, Ridge: 3}}
				p.y, p.opts = rng.Response(p.x, c.q, 2, 0.5), Options{Route: c.route, StandardizeResponses: true, Ridge: 3, Tol: 1e-10}
				p.y.Apply(func(i, j int, v float64) float64 { return v * float64(1+j*j) * float64(1+(i+j)%responseFolds) }, p.y)
				if method == MethodNuclear {
					p.penalty = solve.Penalty{Lambda: Must(New(t.Context(), p.x, p.y, p.opts))(t).LambdaMax() / 4}
				}
				p.checkFoldsAgainstHand(t, p.x, p.y)
			})
		}
	}
}

func TestSummariesStandardizeResponses(t *testing.T) {
	eachUnevenY(t, func(t *testing.T, p posed) {
		if p.route != RouteCore || p.method != MethodNuclear {
			return
		}
		ctx, byHand := t.Context(), p.scaledByHand()
		want := byHand.fit(t, p.x, byHand.y).Model
		n, _ := p.x.Dims()
		opts, columns := p.opts, p.x
		if opts.Covariates != nil {
			_, opts.CovariateColumns = opts.Covariates.Dims()
			columns = new(mat.Dense)
			columns.Augment(opts.Covariates, p.x)
		}
		opts.Weights, opts.Covariates = nil, nil
		whole, folds := new(RowSummary), []*RowSummary{{}, {}, {}}
		for i := range n {
			x, y := columns.RowView(i).T(), p.y.RowView(i).T()
			Check(t, whole.Add(ctx, x, y, []float64{p.weight(i)}))
			Check(t, folds[i%responseFolds].Add(ctx, x, y, []float64{p.weight(i)}))
		}
		p.checkAgainstHand(t, Must(Must(whole.Problem(ctx, opts))(t).Fit(ctx, p.penalty.Lambda))(t).Model, want)
		_, predicted := p.heldOutByHand(t)
		wantMSE, _ := p.errorsOf(predicted)
		Near(t, "the held-out error", Must(CrossValidateSummaries(ctx, folds, opts, CVOptions{Lambdas: []float64{p.penalty.Lambda}}))(t).MSE[0], wantMSE, 1e-4)

		if p.opts.Covariates != nil {
			return
		}
		// A summary of columns has not seen Y, so one that was made without the option serves.
		summary := NewColumnSummary(n, byHand.opts)
		Check(t, summary.Add(ctx, p.x))
		projector := Must(Must(Must(summary.Problem(ctx, p.y, p.opts))(t).Solve(ctx, p.penalty.Lambda, nil))(t).Projector())(t)
		p.checkAgainstHand(t, Must(projector.Model([]Loadings{Must(projector.Project(ctx, p.x))(t)}))(t), want)
	})
}
