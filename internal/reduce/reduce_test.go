package reduce_test

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/linalg"
)

const tolerance = 1e-9

func toDense(m linalg.Matrix) *mat.Dense { return mat.NewDense(m.Rows, m.Cols, m.Clone().Data) }

func squares(m mat.Matrix) float64 { return math.Pow(mat.Norm(m, 2), 2) }

// problem is data and what is posed on it.
type problem struct {
	reduce.Data
	spec reduce.Spec
}

// eachProblem covers tall and wide X, of full rank, singular and sparse, and few and many responses, under every term of the model but the ridge.
func eachProblem(t *testing.T, test func(*testing.T, Rand, problem)) {
	for seed, shape := range [][3]int{{60, 8, 3}, {60, 8, 20}, {24, 50, 3}, {24, 50, 40}} {
		rng, n, p, q := NewRand(uint64(seed)), shape[0], shape[1], shape[2]
		thin := rng.Normal(n, p)
		thin.Apply(func(i, j int, entry float64) float64 {
			if i == j%3 || rng.IntN(6) == 0 {
				return entry
			}
			return 0
		}, thin)
		for _, kind := range []struct {
			name string
			x    mat.Matrix
		}{{"full rank", rng.Normal(n, p)}, {"singular", rng.WithValues(n, p, []float64{9, 7, 4, 2, 1})}, {"sparse", Sparse(thin)}} {
			y := rng.Normal(n, q)
			y.Apply(func(_, j int, entry float64) float64 { return entry + float64(j) }, y)
			for i, c := range []problem{
				{},
				{spec: reduce.Spec{NoIntercept: true}},
				{Data: reduce.Data{Weights: rng.UnevenWeights(n)}, spec: reduce.Spec{Standardize: true}},
				{Data: reduce.Data{Z: rng.Normal(n, 2)}},
				{Data: reduce.Data{Z: rng.DummiesAndNumbers(n, 3), Weights: rng.UnevenWeights(n)}},
			} {
				c.X, c.Y = kind.x, y
				t.Run(fmt.Sprintf("%v %s, model %d", shape, kind.name, i), func(t *testing.T) { test(t, NewRand(uint64(i)), c) })
			}
		}
	}
}

func (c problem) reduce(t *testing.T) *reduce.Reduction {
	t.Helper()
	return Must(reduce.FromData(t.Context(), c.Data, c.spec, reduce.Settings{}))(t)
}

func (c problem) cleared(m mat.Matrix) *mat.Dense {
	return Cleared(m, c.Z, c.Weights, !c.spec.NoIntercept)
}

// scaledX is X as the penalty sees it.
func (c problem) scaledX() *mat.Dense {
	x, deviations := c.cleared(c.X), Deviations(c.X, c.Weights)
	if c.spec.Standardize {
		x.Apply(func(_, j int, entry float64) float64 { return entry / deviations[j] }, x)
	}
	return x
}

// anyPoint returns a W of rank 2 that solves nothing, since the reduction must hold for every W.
func anyPoint(rng Rand, core *reduce.Core) *reduce.Solution {
	rows := func(length int) linalg.Matrix {
		return linalg.Matrix(rng.Orthonormal(length, 2).RawMatrix()).Transposed()
	}
	return &reduce.Solution{Theta: []float64{0.7, 0.2}, Left: rows(len(core.S)), Right: rows(core.L.Cols)}
}

// coreLoss returns ‖L − SW‖² + Outside, in the caller's units.
func coreLoss(core *reduce.Core, sol *reduce.Solution) float64 {
	residual := Product(mat.NewDiagDense(len(core.S), core.S), toDense(sol.Left).T(), mat.NewDiagDense(sol.Rank(), sol.Theta), toDense(sol.Right))
	residual.Sub(toDense(core.L), residual)
	return math.Ldexp(squares(residual)+core.Outside, 2*core.YExponent)
}

func coefficients(t *testing.T, r *reduce.Reduction, sol *reduce.Solution) *mat.Dense {
	t.Helper()
	left, right, err := r.Factors(t.Context(), sol, nil)
	Check(t, err)
	return Scaled(math.Ldexp(1, r.Core.YExponent-r.Core.XExponent), Product(toDense(left), mat.NewDiagDense(sol.Rank(), sol.Theta), toDense(right).T()))
}

// loss is the squared residual of B with the best intercept and coefficients of the covariates.
func (c problem) loss(b mat.Matrix) float64 {
	residual := Product(c.X, b)
	residual.Sub(c.Y, residual)
	return squares(c.cleared(residual))
}

// checkReduction holds a core to X's singular values, and to the loss and the penalty of a B on the data itself.
func checkReduction(t *testing.T, rng Rand, c problem, r *reduce.Reduction) {
	t.Helper()
	core, values := r.Core, SingularValues(c.scaledX())
	if rank := floats.Count(func(s float64) bool { return s > 1e-8*values[0] }, values); len(core.S) != rank {
		t.Fatalf("the core keeps %d directions, and X has rank %d", len(core.S), rank)
	}
	for i, s := range core.S {
		Near(t, "a singular value of X", math.Ldexp(s, core.XExponent), values[i], tolerance)
	}
	sol := anyPoint(rng, core)
	b := coefficients(t, r, sol)
	Near(t, "the loss", coreLoss(core, sol), c.loss(b), tolerance)
	if deviations := Deviations(c.X, c.Weights); c.spec.Standardize {
		b.Apply(func(i, _ int, entry float64) float64 { return entry * deviations[i] }, b)
	}
	Near(t, "the nuclear norm", math.Ldexp(floats.Sum(sol.Theta), core.YExponent-core.XExponent), floats.Sum(SingularValues(b)), tolerance)
}

func TestACoreHasTheObjectiveOfItsData(t *testing.T) {
	provisional := 0
	eachProblem(t, func(t *testing.T, rng Rand, c problem) {
		r := c.reduce(t)
		checkReduction(t, rng, c, r)
		accurate := Must(r.Accurate(t.Context()))(t)
		if accurate.Core.IsProvisional() {
			t.Error("the accurate core is provisional")
		}
		if accurate != r {
			provisional++
			checkReduction(t, rng, c, accurate)
		}
	})
	if provisional == 0 {
		t.Error("no problem had a provisional core")
	}
}

func TestARidgeAddsItsPenaltyToTheLoss(t *testing.T) {
	const ridge = 2.5
	eachProblem(t, func(t *testing.T, rng Rand, c problem) {
		core := c.reduce(t).Core
		sol := anyPoint(rng, core)
		penalty := ridge * math.Ldexp(floats.Dot(sol.Theta, sol.Theta), 2*(core.YExponent-core.XExponent))
		Near(t, "the loss with a ridge", coreLoss(core.WithRidge(ridge), sol), coreLoss(core, sol)+penalty, tolerance)
	})
}

func TestReducedRankRegressionTruncatesTheLeastSquaresFit(t *testing.T) {
	eachProblem(t, func(t *testing.T, _ Rand, c problem) {
		r := Must(c.reduce(t).Accurate(t.Context()))(t)
		sol, _, err := r.Core.ReducedRank(2)
		Check(t, err)
		y := c.cleared(c.Y)
		fitted := Cleared(y, c.scaledX(), nil, false)
		fitted.Sub(y, fitted)
		values := SingularValues(fitted)
		Near(t, "the loss", c.loss(coefficients(t, r, sol)), squares(y)-floats.Dot(values[:2], values[:2]), tolerance)
	})
}

// heldOutError fits nothing: it predicts the held-out rows with B and the intercept that B implies on the training rows.
func heldOutError(c problem, b mat.Matrix, training, held []float64) float64 {
	residual := Product(c.X, b)
	residual.Sub(c.Y, residual)
	rows, responses := residual.Dims()
	sum := 0.0
	for j := range responses {
		column, intercept := mat.Col(nil, j, residual), 0.0
		if !c.spec.NoIntercept {
			intercept = floats.Dot(column, training) / floats.Sum(training)
		}
		for i := range rows {
			sum += held[i] * (column[i] - intercept) * (column[i] - intercept)
		}
	}
	return sum / floats.Sum(held) / float64(responses)
}

func TestAFoldScoresAsPredictingItsRowsDoes(t *testing.T) {
	eachProblem(t, func(t *testing.T, _ Rand, c problem) {
		if c.Z != nil {
			return // Package data tests the covariates of held-out rows.
		}
		rows, _ := c.X.Dims()
		splits := data.Splits{Rows: rows, Weights: c.Weights}
		for k := range 4 {
			splits.List = append(splits.List, data.Split{Training: func(i int) bool { return i/3%4 != k }, HeldOut: func(i int) bool { return i/3%4 == k }})
		}
		training, held := splits.WeightsOf(1)
		refit := c
		refit.Weights = training
		alone := Must(refit.reduce(t).Accurate(t.Context()))(t)
		sol, _, err := alone.Core.ReducedRank(2)
		Check(t, err)
		want := heldOutError(c, coefficients(t, alone, sol), training, held)

		fold := Must(Must(c.reduce(t).Folds(t.Context(), splits))(t)(t.Context(), linalg.Default(), 1))(t)
		for _, f := range []*reduce.Fold{fold, Must(fold.Accurate(t.Context()))(t)} {
			sol, _, err := f.Core.ReducedRank(2)
			Check(t, err)
			got, _ := f.MeanSquaredError(sol)
			Near(t, "the held-out error", got, want, tolerance)
			Near(t, "the held-out error at rank 2", f.ErrorsByRank(Must(f.Core.Terms())(t), 2)[2], want, tolerance)
		}
	})
}

func TestSummariesOfBlocksReduceAsTheWholeDoes(t *testing.T) {
	const n, p, q = 30, 12, 4
	rng, ctx, backend := NewRand(9), t.Context(), linalg.Default()
	x, y, weights := rng.Normal(n, p), rng.Normal(n, q), rng.UnevenWeights(n)
	for _, spec := range []reduce.Spec{{}, {NoIntercept: true}, {Standardize: true}} {
		c := problem{reduce.Data{X: x, Y: y, Weights: weights}, spec}
		var byRows reduce.RowSummary
		byColumns := reduce.ColumnSummary{Samples: reduce.Samples{N: n, Weights: weights, Spec: spec}}
		for block := range 3 {
			from, to := block*n/3, (block+1)*n/3
			Check(t, byRows.Add(ctx, backend, x.Slice(from, to, 0, p), y.Slice(from, to, 0, q), weights[from:to]))
			Check(t, byColumns.Add(ctx, backend, x.Slice(0, n, block*p/3, (block+1)*p/3)))
		}
		checkReduction(t, rng, c, Must(byRows.Reduce(ctx, spec, 0, reduce.Settings{}))(t))

		r := Must(byColumns.Reduce(ctx, y, byColumns.Spec, reduce.Settings{}))(t)
		sol := anyPoint(rng, r.Core)
		sampleFactor, right, err := r.SampleFactors(sol)
		Check(t, err)
		left, _, err := byColumns.Loadings(ctx, backend, sampleFactor, x)
		Check(t, err)
		b := Scaled(math.Ldexp(1, r.Core.YExponent-r.Core.XExponent), Product(toDense(left), mat.NewDiagDense(2, sol.Theta), toDense(right).T()))
		Near(t, "the loss from a summary of columns", coreLoss(r.Core, sol), c.loss(b), tolerance)
	}
}

func TestMissingResponsesCountOnlyTheirObservedRows(t *testing.T) {
	for seed, shape := range [][2]int{{30, 6}, {16, 40}} {
		const q = 3
		rng, n := NewRand(uint64(seed)), shape[0]
		x, z, whole := rng.Normal(n, shape[1]), rng.Normal(n, 2), rng.Normal(n, q)
		y := mat.DenseCopyOf(whole)
		for i := 0; i < n; i += 2 {
			y.Set(i, i%q, math.NaN())
		}
		_, m, err := reduce.PrepareMasked(t.Context(), reduce.Data{X: x, Y: y, Z: z}, reduce.Spec{}, reduce.Settings{})
		Check(t, err)
		sol := anyPoint(rng, &reduce.Core{S: m.Core.S, L: linalg.NewMatrix(0, q)})
		left, right, err := m.Factors(t.Context(), sol)
		Check(t, err)
		misses := Product(x, toDense(left), mat.NewDiagDense(2, m.Values(sol)), toDense(right).T())
		misses.Sub(whole, misses)
		residual, _ := m.Residual(sol)
		for j := range q {
			observed := make([]float64, n)
			for i := range observed {
				if !math.IsNaN(y.At(i, j)) {
					observed[i] = 1
				}
			}
			got := Scaled(math.Ldexp(1, m.Core.YExponent), toDense(residual).RowView(j))
			NearMatrix(t, "a response's residual", got, Cleared(misses.ColView(j), z, observed, true), tolerance)
		}
	}
}

func TestBadProblemsAreRefused(t *testing.T) {
	rng := NewRand(10)
	x, y := rng.Normal(10, 3), rng.Normal(10, 2)
	for name, c := range map[string]struct {
		problem
		settings reduce.Settings
		want     error
	}{
		"short Y":        {problem: problem{Data: reduce.Data{X: x, Y: rng.Normal(9, 2)}}, want: data.ErrShape},
		"short Z":        {problem: problem{Data: reduce.Data{X: x, Y: y, Z: rng.Normal(9, 1)}}, want: data.ErrShape},
		"negative ridge": {problem: problem{reduce.Data{X: x, Y: y}, reduce.Spec{Ridge: -1}}, want: data.ErrArgument},
		"tolerance of 1": {problem{Data: reduce.Data{X: x, Y: y}}, reduce.Settings{Tol: 1}, data.ErrArgument},
		"no memory":      {problem{Data: reduce.Data{X: x, Y: y}}, reduce.Settings{Memory: 100}, data.ErrTooLarge},
	} {
		if _, err := reduce.FromData(t.Context(), c.Data, c.spec, c.settings); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}
