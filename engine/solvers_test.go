package engine

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/resample"
	"github.com/nmlr-go/nmlr/internal/solve"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// This file is what every solver must pass. A new one gets a line in solverCases.

type solverCase struct {
	method Method
	route  Route
	holes  bool
	// singular repeats a column of X, so that the first core is provisional.
	singular bool
	// selects is the rank at which predictors are selected, or 0.
	selects int
}

var solverCases = map[string]solverCase{
	"core":                     {method: MethodNuclear, route: RouteCore},
	"provisional core":         {method: MethodNuclear, route: RouteCore, singular: true},
	"subspace":                 {method: MethodNuclear, route: RouteSubspace},
	"masked":                   {method: MethodNuclear, holes: true},
	"reduced rank":             {method: MethodReducedRank, route: RouteCore},
	"reduced rank, subspace":   {method: MethodReducedRank, route: RouteSubspace},
	"reduced rank, singular X": {method: MethodReducedRank, route: RouteCore, singular: true},
	"selection":                {method: MethodReducedRank, selects: 2},
	"selection, full rank":     {method: MethodReducedRank, selects: 6},
}

// posed is a case's data, with or without each of weights, covariates and a ridge.
type posed struct {
	solverCase
	x, y    *mat.Dense
	opts    Options
	penalty solve.Penalty
}

func eachSolver(t *testing.T, test func(*testing.T, posed)) {
	for name, c := range solverCases {
		for terms := range 8 {
			t.Run(fmt.Sprintf("%s/weights, covariates, ridge %03b", name, terms), func(t *testing.T) { test(t, c.pose(t, terms)) })
		}
	}
}

func (c solverCase) pose(t *testing.T, terms int) posed {
	const n, q = 36, 6
	rng := NewRand(uint64(terms))
	p := posed{solverCase: c, x: rng.Normal(n, []int{9, 50}[terms%3%2]), opts: Options{Route: c.route, AllowMissing: c.holes, Tol: 1e-11}}
	p.x.Apply(func(i, j int, v float64) float64 { return v * float64(min((i+2*j)%4, 1)) }, p.x)
	if c.singular {
		p.x.SetCol(1, mat.Col(nil, 0, p.x))
		p.x.SetRow(1, p.x.RawRowView(0))
	}
	p.y = rng.Response(p.x, q, 3, 0.5)
	for i := 0; i < n && c.holes; i += 2 {
		p.y.Set(i, rng.IntN(q), math.NaN())
	}
	for i := 0; i < n && terms&4 != 0; i++ {
		p.opts.Weights = append(p.opts.Weights, float64(min(i%7, 1))*rng.LogUniform(0.3, 3))
	}
	if terms&2 != 0 {
		p.opts.Covariates = rng.Normal(n, 2)
	}
	p.opts.Ridge = 2 * float64(terms&1)
	if c.method == MethodReducedRank && c.route == RouteSubspace {
		p.opts.Ridge += 0.01 // It needs one.
	}
	p.penalty = solve.Penalty{Rank: 2, Ridge: p.opts.Ridge}
	if c.method == MethodNuclear {
		p.penalty = solve.Penalty{Lambda: Must(New(t.Context(), p.x, p.y, p.opts))(t).LambdaMax() / 10}
	}
	if c.selects > 0 {
		p.penalty.Rank, p.penalty.Sparsity = c.selects, p.problem(t, p.x, p.y).selection.SparsityMax()/10
	}
	return p
}

func (p posed) problem(t *testing.T, x, y mat.Matrix) *Problem {
	if p.selects > 0 {
		return Must(NewSelector(t.Context(), x, y, p.opts))(t).problem
	}
	return Must(New(t.Context(), x, y, p.opts))(t)
}

func (p posed) fit(t *testing.T, x, y mat.Matrix) *Fit {
	prob := p.problem(t, x, y)
	return Must(Must(prob.solveBy(t.Context(), p.method, p.penalty, nil, prob.goal()))(t).Fit(t.Context()))(t)
}

func (p posed) weight(row int) float64 { return data.Splits{Weights: p.opts.Weights}.Weight(row) }

// residual is 0 at the holes.
func (p posed) residual(t *testing.T, model *Model) *mat.Dense {
	residual := Must(model.PredictWith(p.x, p.opts.Covariates))(t)
	residual.Apply(func(i, j int, predicted float64) float64 {
		if math.IsNaN(p.y.At(i, j)) {
			return 0
		}
		return p.y.At(i, j) - predicted
	}, residual)
	return residual
}

func (p posed) weighted(m mat.Matrix, power float64) *mat.Dense {
	var out mat.Dense
	out.Apply(func(i, _ int, v float64) float64 { return v * math.Pow(p.weight(i), power) }, m)
	return &out
}

func (p posed) unpenalised() *mat.Dense {
	n, _ := p.x.Dims()
	ones := mat.NewDense(n, 1, nil)
	if ones.Apply(func(_, _ int, _ float64) float64 { return 1 }, ones); p.opts.Covariates == nil {
		return ones
	}
	var both mat.Dense
	both.Augment(ones, p.opts.Covariates)
	return &both
}

// leastLossAtRank is by Eckart and Young, on the weighted data with the unpenalised columns taken out.
func (p posed) leastLossAtRank() float64 {
	fittedBy := func(a, b *mat.Dense) *mat.Dense {
		var svd mat.SVD
		var coefficients mat.Dense
		svd.Factorize(a, mat.SVDThin)
		svd.SolveTo(&coefficients, b, svd.Rank(1e-10))
		return Product(a, &coefficients)
	}
	x, y, z := p.weighted(p.x, 0.5), p.weighted(p.y, 0.5), p.weighted(p.unpenalised(), 0.5)
	x.Sub(x, fittedBy(z, x))
	y.Sub(y, fittedBy(z, y))
	x, y = stacked(x, y, p.opts.Ridge)
	kept := SingularValues(fittedBy(x, y))[:p.penalty.Rank]
	return (math.Pow(mat.Norm(y, 2), 2) - floats.Dot(kept, kept)) / 2
}

// checkStationary takes minus the gradient of the smooth terms. Within B's row space, or everywhere
// if the problem is convex, each of its rows must be the sparsity times a subgradient of that row's norm.
func (p posed) checkStationary(t *testing.T, fit *Fit, gradient *mat.Dense) {
	b, sparsity := fit.Coef(), p.penalty.Sparsity
	if _, _, right := fit.Factors(); !fit.Selection.Convex {
		gradient = Product(gradient, right, right.T())
	}
	for j := range b.RawMatrix().Rows {
		norm := mat.Norm(b.RowView(j), 2)
		switch {
		case (norm > 0) != slices.Contains(fit.Selection.Selected, j):
			t.Errorf("row %d has the norm %g, but %v are selected", j, norm, fit.Selection.Selected)
		case norm > 0:
			NearMatrix(t, "a selected row's gradient", gradient.RowView(j), Scaled(sparsity/norm, b.RowView(j)), 1e-4)
		case mat.Norm(gradient.RowView(j), 2) > sparsity*(1+1e-4):
			t.Errorf("predictor %d should enter", j)
		}
	}
}

func TestEverySolverFindsTheOptimum(t *testing.T) {
	eachSolver(t, func(t *testing.T, p posed) {
		fit := p.fit(t, p.x, p.y)
		b, residual, lambda := fit.Coef(), p.residual(t, fit.Model), p.penalty.Lambda
		nuclear := floats.Sum(SingularValues(b))
		objective := (math.Pow(mat.Norm(p.weighted(residual, 0.5), 2), 2)+p.opts.Ridge*math.Pow(mat.Norm(b, 2), 2))/2 + lambda*nuclear
		for j := range b.RawMatrix().Rows {
			objective += p.penalty.Sparsity * mat.Norm(b.RowView(j), 2)
		}
		Near(t, "the objective", fit.Objective, objective, 1e-9)
		if left := mat.Norm(Product(p.unpenalised().T(), p.weighted(residual, 1)), 2); left > 1e-8 || !fit.Converged {
			t.Errorf("the unpenalised columns could explain %g more: %+v", left, fit.Result)
		}
		shares := Must(fit.Shares(t.Context()))(t)
		Near(t, "the components' shares", floats.Sum(shares.ByComponent), fit.Explained, 1e-8)
		gradient := Product(p.x.T(), p.weighted(residual, 1))
		gradient.Sub(gradient, Scaled(p.opts.Ridge, b))
		if p.selects > 0 {
			p.checkStationary(t, fit, gradient)
			return
		}
		if p.method == MethodReducedRank {
			Near(t, "the optimum", objective, p.leastLossAtRank(), 1e-9)
			return
		}
		// At the optimum, minus the gradient is λ times a subgradient of the nuclear norm.
		Near(t, "the gradient's norm", SingularValues(gradient)[0], lambda, 1e-4)
		Near(t, "the gradient along B", mat.Trace(Product(gradient.T(), b)), lambda*nuclear, 1e-4)
		NearMatrix(t, "the dual", p.weighted(Scaled(lambda, Must(fit.Dual(t.Context()))(t)), 1), p.weighted(residual, 1), 1e-4)
		if fit.RankUpper != fit.Rank || (!p.holes && !fit.Certified()) {
			t.Errorf("the rank is not proved: %+v", fit.Result)
		}
	})
}

func TestEverySolverTakesEveryKindOfMatrix(t *testing.T) {
	eachSolver(t, func(t *testing.T, p posed) {
		want, ys := p.fit(t, p.x, p.y).Coef(), Kinds(p.y)
		for kind, x := range Kinds(p.x) {
			NearMatrix(t, kind, p.fit(t, x, ys[kind]).Coef(), want, 1e-4)
		}
	})
}

func TestNoSolverIsMisledByAWarmStart(t *testing.T) {
	eachSolver(t, func(t *testing.T, p posed) {
		prob := p.problem(t, p.x, p.y)
		solver := prob.solver(p.method)
		cold := Must(solver.Solve(t.Context(), p.penalty, nil, prob.goal()))(t).Report()
		for _, share := range []float64{0.1, 3, 100} {
			start := Must(solver.Solve(t.Context(), p.penalty.Scaled(share), nil, prob.goal()))(t)
			warm := Must(solver.Solve(t.Context(), p.penalty, start, prob.goal()))(t).Report()
			if Near(t, "the objective", warm.Objective, cold.Objective, 1e-10); warm.Rank() != cold.Rank() {
				t.Errorf("rank %d from %g times the penalty, and %d from cold", warm.Rank(), share, cold.Rank())
			}
		}
	})
}

func TestEverySolverScoresAnySplitsAsSeparateFitsWould(t *testing.T) {
	between := func(from, to int) func(int) bool { return func(row int) bool { return from <= row && row < to } }
	third := func(i int) data.Split {
		return data.Split{Training: func(row int) bool { return row%3 != i }, HeldOut: func(row int) bool { return row%3 == i }}
	}
	kinds := map[string][]data.Split{
		"a partition":         {third(0), third(1), third(2)},
		"rolling, with a gap": {{Training: between(0, 20), HeldOut: between(22, 28)}, {Training: between(0, 26), HeldOut: between(28, 35)}},
	}
	eachSolver(t, func(t *testing.T, p posed) {
		prob := p.problem(t, p.x, p.y)
		for kind, list := range kinds {
			splits := prob.rows()
			splits.List = list
			set := &foldSet{problem: prob, resampling: solve.Resampling{Splits: splits}, shares: Must(resample.SharesOf(splits, prob.observedByRow))(t)}
			Check(t, set.plan(t.Context(), p.method, 1))
			models := p.penalty.Rank + 1
			if p.selects > 0 {
				models = 1
			}
			got := Must(set.score(t.Context(), resample.Grid{Penalties: []solve.Penalty{p.penalty}, Models: models}, 0, nil))(t)
			whole := Must(Must(prob.solveBy(t.Context(), p.method, p.penalty, nil, prob.goal()))(t).Fit(t.Context()))(t)
			heldOut := Must(set.heldOut(t.Context(), whole))(t)
			predictions := Must(heldOut.Predictions(t.Context(), 0, prob.n))(t)
			var squares, weight float64
			for i := range list {
				fold := p
				var held []float64
				fold.opts.Weights, held = splits.WeightsOf(i)
				share := floats.Sum(fold.opts.Weights) / mat.Sum(p.weighted(p.unpenalised().ColView(0), 1))
				fold.opts.Ridge, fold.penalty = p.opts.Ridge*share, p.penalty.Scaled(share)
				want := Must(fold.fit(t, p.x, p.y).PredictWith(p.x, p.opts.Covariates))(t)
				for _, row := range splits.HeldRows(i) {
					NearMatrix(t, kind+": a held-out row", predictions.RowView(row), want.RowView(row), 1e-4)
					for j, entry := range p.y.RawRowView(row) {
						if !math.IsNaN(entry) {
							squares, weight = squares+held[row]*math.Pow(entry-want.At(row, j), 2), weight+held[row]
						}
					}
				}
			}
			Near(t, kind+": the held-out error", got.MSE[0][models-1], squares/weight, 1e-5)
		}
	})
}
