package engine_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

var bothProofs = []engine.Proof{engine.ProofDeterministic, engine.ProofRandomised}

func TestBothRoutesAgreeOnRealData(t *testing.T) {
	for _, proof := range bothProofs {
		eachReference(t, engine.Options{Route: engine.RouteSubspace, Proof: proof}, func(t *testing.T, ref Reference, prob *engine.Problem) {
			Near(t, "λmax", prob.LambdaMax(), ref.LambdaMax, 2e-10)
			for _, want := range ref.Fits {
				fit := Must(prob.Fit(t.Context(), want.Ratio*ref.LambdaMax))(t)
				Near(t, fmt.Sprint("objective at ratio ", want.Ratio), fit.Objective, want.Objective, 1e-7)
				if fit.Rank != want.Rank || !fit.Certified() || !fit.Converged || fit.Route != engine.RouteSubspace || fit.Proof != proof {
					t.Errorf("ratio %g: %+v, want rank %d", want.Ratio, fit.Result, want.Rank)
				}
				checkOnOriginalData(t, Centred(ref.X), Centred(ref.Y), fit)
			}
		})
	}
}

// sparseAndAwkward has columns that are empty, constant, nearly full with a huge mean, and seen in one row.
func sparseAndAwkward(rng Rand, n, p, q int) dataSet {
	thin := func(m *mat.Dense) *mat.Dense {
		return mapped(m, func(_, _ int, v float64) float64 { return v * float64(1-min(rng.IntN(12), 1)) })
	}
	x := thin(rng.Normal(n, p))
	y := thin(rng.Response(x, q, 3, 0.3))
	for i := range n {
		x.SetRow(i, append([]float64{0, 2.5, 1e7 + rng.NormFloat64(), float64(min(i, 1)), float64(1 - min(i, 1))}, x.RawRowView(i)[5:]...))
		y.Set(i, 0, 1e7+x.At(i, 2)-1e7)
		y.Set(i, 1, 3)
	}
	return dataSet{fmt.Sprint(n, "×", p, "→", q), x, y}
}

func TestEveryRouteAndKindWithEveryOption(t *testing.T) {
	rng := NewRand(8)
	for _, d := range []dataSet{sparseAndAwkward(rng, 400, 60, 30), sparseAndAwkward(rng, 40, 900, 70), sparseAndAwkward(rng, 70, 20, 90)} {
		n, _ := d.x.Dims()
		for variant := range 4 {
			opts := engine.Options{Standardize: variant&1 > 0, Route: engine.RouteCore, Tol: 1e-10}
			for i := 0; i < n && variant&2 > 0; i++ {
				opts.Weights = append(opts.Weights, rng.LogUniform(0.1, 10)*float64(min(i%7, 1)))
			}
			reference := newProblem(t, d.x, d.y, opts)
			want := Must(reference.FitRank(t.Context(), 3))(t)
			grid := engine.CVOptions{Lambdas: Must(reference.Grid(3, 0.2))(t), Folds: 3}
			wantCV := Must(reference.CrossValidate(t.Context(), grid))(t)
			for _, opts.Route = range []engine.Route{engine.RouteCore, engine.RouteSubspace} {
				for _, kind := range []string{"view", "blocks", "compressed rows"} {
					name, x := fmt.Sprint(d.name, ", variant ", variant, ", ", opts.Route, ", ", kind), Kinds(d.x)[kind]
					prob := newProblem(t, x, Kinds(d.y)[kind], opts)
					got := Must(prob.Fit(t.Context(), 1.2*want.Lambda))(t)
					same := Must(reference.Fit(t.Context(), got.Lambda))(t)
					Near(t, name+": objective", got.Objective, same.Objective, 1e-9)
					NearMatrix(t, name+": predictions", Centred(Must(got.Predict(x))(t)), Centred(Must(same.Predict(d.x))(t)), 1e-4)
					target := Must(prob.FitRank(t.Context(), 3))(t)
					Near(t, name+": λ for rank 3", target.Lambda, want.Lambda, 1e-3)
					if b := got.Coef(); !got.Certified() || !target.Target.Proved || mat.Norm(b.RowView(1), 2)+mat.Norm(b.ColView(1), 2) != 0 {
						t.Errorf("%s: %+v, and %+v", name, got.Result, target.Target)
					}
					for i, mse := range Must(prob.CrossValidate(t.Context(), grid))(t).MSE {
						Near(t, name+": held-out error", mse, wantCV.MSE[i], 1e-4)
					}
				}
			}
		}
	}
}

func TestNastyNumbersOnTheSubspaceRoute(t *testing.T) {
	for _, d := range nastyDataSets() {
		for _, proof := range bothProofs {
			t.Run(fmt.Sprint(d.name, proof), func(t *testing.T) {
				core := newProblem(t, d.x, d.y, engine.Options{Route: engine.RouteCore})
				prob := newProblem(t, Sparse(d.x), d.y, engine.Options{Route: engine.RouteSubspace, Proof: proof, MaxIter: 60})
				for _, ratio := range []float64{1e-7, 0.1, 1 - 1e-9, 2} {
					fit := Must(prob.Fit(t.Context(), ratio*prob.LambdaMax()))(t)
					if fit.Lambda > 0 {
						checkOnOriginalData(t, Centred(d.x), Centred(d.y), fit)
					}
					other := Must(core.Solve(t.Context(), fit.Lambda, nil))(t)
					if max(fit.RankLower, other.RankLower) > min(fit.RankUpper, other.RankUpper) || math.IsNaN(fit.Gap) {
						t.Errorf("ratio %g: %+v, and on the core %+v", ratio, fit.Result, other.Result)
					}
				}
			})
		}
	}
}

func TestARankThatOutgrowsBothRoutesEndsThePath(t *testing.T) {
	rng := NewRand(9)
	x := rng.Normal(300, 400)
	prob := newProblem(t, x, rng.Response(x, 200, 3, 0.5), engine.Options{Memory: 1.5e6})
	if _, err := prob.Fit(t.Context(), 1e-3*prob.LambdaMax()); !errors.Is(err, engine.ErrTooLarge) {
		t.Errorf("a fit of high rank gave %v", err)
	}
	if _, err := prob.Fit(t.Context(), 0); !errors.Is(err, engine.ErrTooLarge) {
		t.Errorf("least squares gave %v", err)
	}
	grid := Must(prob.Grid(6, 1e-3))(t)
	cv := Must(prob.CrossValidate(t.Context(), engine.CVOptions{Lambdas: grid, Folds: 2}))(t)
	if !cv.CutShort || len(cv.Lambdas) < 2 || len(cv.MSE) != len(cv.Lambdas) || cv.Fit.Rank != 3 {
		t.Errorf("%+v", cv)
	}
}

func TestRulesOnTheSubspaceRouteAreTrue(t *testing.T) {
	rng := NewRand(10)
	x := rng.Conditioned(60, 50, 2)
	y := rng.Response(x, 40, 3, 0.1)
	prob, core := newProblem(t, x, y, engine.Options{Route: engine.RouteSubspace}), newProblem(t, x, y, engine.Options{})
	for _, anchorRatio := range []float64{1, 0.4} {
		anchor := Must(prob.Anchor(t.Context(), anchorRatio*prob.LambdaMax()))(t)
		for _, share := range []float64{0.999, 0.9, 0.3} {
			lambda := share * anchor.Lambda
			b, rank := Must(anchor.Bounds(lambda))(t), Must(core.Solve(t.Context(), lambda, nil))(t).Rank
			if b.Lower > rank || b.Upper < rank || (share > 0.99 && b.Upper > 3) || b.Lower < 1 {
				t.Errorf("from %g, at %g of that: %+v, and the rank is %d", anchorRatio, share, b, rank)
			}
		}
	}
}

func TestTheSubspaceRouteStopsWhenCancelled(t *testing.T) {
	d := sparseAndAwkward(NewRand(1), 200, 300, 50)
	ctx, cancel := context.WithCancel(t.Context())
	rounds := 0
	_, err := engine.New(ctx, Sparse(d.x), d.y, engine.Options{Route: engine.RouteSubspace, Progress: func(int, int, float64) { rounds++; cancel() }})
	if !errors.Is(err, context.Canceled) || rounds != 1 {
		t.Errorf("%v after %d rounds", err, rounds)
	}
}

func TestNewCSR(t *testing.T) {
	m := Must(engine.NewCSR(2, 3, []int{0, 3, 4}, []int32{2, 0, 2, 1}, []float64{1, 2, 3, 4}))(t)
	if want := mat.NewDense(2, 3, []float64{2, 0, 4, 0, 4, 0}); !mat.Equal(m, want) {
		t.Errorf("got %v", mat.Formatted(m))
	}
	Near(t, "λmax", newProblem(t, m, m, engine.Options{NoIntercept: true}).LambdaMax(), 20, 1e-10)
	for _, starts := range [][]int{{0, 1}, {0, 2, 1}, {1, 1, 1}, {0, 0, 1}} {
		if _, err := engine.NewCSR(2, 3, starts, []int32{3}, []float64{1}); !errors.Is(err, engine.ErrShape) {
			t.Errorf("starts %v gave %v", starts, err)
		}
	}
}

// countingBlocks counts the reads of a matrix.
func countingBlocks(m *mat.Dense, reads *atomic.Int64) Blocks {
	return Blocks{Data: m, Fill: func(dst, block *mat.Dense) {
		reads.Add(1)
		dst.Copy(block)
	}}
}

func TestBoundsWithNoContextTakeNoPassOverX(t *testing.T) {
	rng := NewRand(11)
	for route, x := range map[engine.Route]*mat.Dense{engine.RouteSubspace: rng.Normal(2400, 2500), engine.RouteCore: rng.Normal(200, 9000)} {
		x.SetRow(1, x.RawRowView(0)) // X is then singular, so its first core is provisional.
		var reads atomic.Int64
		prob := newProblem(t, countingBlocks(x, &reads), rng.Response(x, 4, 2, 0.1), engine.Options{})
		fit := Must(prob.Fit(t.Context(), 0.5*prob.LambdaMax()))(t)
		before := reads.Load()
		lower, upper := prob.RankBounds(fit.Lambda)
		lo, hi := prob.RankBracket(0)
		if most := prob.MaxRank(); fit.Route != route || most != 4 || lower > fit.Rank || upper < fit.Rank || lo > hi || hi > prob.LambdaMax() {
			t.Errorf("%s: rank %d to %d of at most %d, a bracket from %g to %g, and %+v", route, lower, upper, most, lo, hi, fit.Result)
		}
		if after := reads.Load(); after != before {
			t.Errorf("%s: the bounds read %d blocks", route, after-before)
		}
	}
}

func TestAnAnchorOnTheSubspaceRouteGoesPastTheTolerance(t *testing.T) {
	rng := NewRand(12)
	x := rng.Conditioned(200, 150, 10)
	prob := newProblem(t, x, rng.Response(x, 40, 3, 0.1), engine.Options{Route: engine.RouteSubspace, Tol: 1e-4})
	if anchor := Must(prob.Anchor(t.Context(), 0.2*prob.LambdaMax()))(t); anchor.Gap > 1e-8 {
		t.Errorf("the gap is %g, and not the square of the tolerance", anchor.Gap)
	}
}

func TestFoldsOnTheSubspaceRouteAreAsAccurateAsOnTheCore(t *testing.T) {
	for seed := range uint64(12) {
		rng := NewRand(seed)
		x := rng.Conditioned(30, 60, 30)
		y := rng.Response(x, 3, 2, 0.01)
		exact := newProblem(t, x, y, engine.Options{Route: engine.RouteCore, Tol: 1e-12})
		grid := engine.CVOptions{Lambdas: Must(exact.Grid(6, 1e-2))(t), Folds: 3}
		want := Must(exact.CrossValidate(t.Context(), grid))(t)
		got := Must(newProblem(t, x, y, engine.Options{Route: engine.RouteSubspace, Tol: 1e-6}).CrossValidate(t.Context(), grid))(t)
		for i, mse := range got.MSE {
			Near(t, fmt.Sprint("seed ", seed, ": held-out error ", i), mse, want.MSE[i], 1e-4)
		}
	}
}
