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
	"gonum.org/v1/gonum/stat"

	"github.com/nmlr-go/nmlr/internal/solve"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// checkComponents holds those of the training rows to a dense SVD of the cleared XB.
func checkComponents(t *testing.T, got *Components, m *Model, x, y *mat.Dense, opts Options) {
	t.Helper()
	n, p := x.Dims()
	_, q := m.Dims()
	scales, total, counted := slices.Repeat([]float64{1}, q), float64(n), float64(n)
	if opts.Weights != nil {
		total, counted = floats.Sum(opts.Weights), float64(floats.Count(func(w float64) bool { return w > 0 }, opts.Weights))
	}
	for j := 0; opts.StandardizeResponses && j < q; j++ {
		column, weights := mat.Col(nil, j, y), slices.Repeat([]float64{1}, n)
		copy(weights, opts.Weights)
		for i, value := range column {
			if math.IsNaN(value) {
				column[i], weights[i] = 0, 0
			}
		}
		scales[j] = stat.PopStdDev(column, weights)
	}
	var toStandard, right mat.Dense
	Check(t, toStandard.Inverse(mat.NewDiagDense(q, scales)))
	cleared := Cleared(x, opts.Covariates, opts.Weights, !opts.NoIntercept)
	var svd mat.SVD
	svd.Factorize(Product(cleared, m.Coef(), &toStandard), mat.SVDThin)
	svd.VTo(&right)
	if m.Rank < 2 {
		t.Fatalf("rank %d tests no rotation", m.Rank)
	}
	v := mat.DenseCopyOf(right.Slice(0, q, 0, m.Rank))
	for k, d := range svd.Values(nil)[:m.Rank] {
		Near(t, "a variance", got.Variances[k], d*d/total*counted/(counted-1), 1e-9)
		if loadings := floats.MulTo(make([]float64, q), mat.Col(nil, k, v), scales); floats.Max(loadings) < -floats.Min(loadings) {
			v.SetCol(k, floats.ScaleTo(loadings, -1, mat.Col(nil, k, v)))
		}
	}
	weights := Product(m.Coef(), &toStandard, v)
	NearMatrix(t, "the loadings", got.YLoadings, Product(mat.NewDiagDense(q, scales), v), 1e-9)
	NearMatrix(t, "the weights", got.XWeights, weights, 1e-9)
	NearMatrix(t, "the scores", Cleared(got.Scores, nil, opts.Weights, false), Product(cleared, weights), 1e-9)
	correlations := mat.NewDense(p, m.Rank, nil)
	correlations.Apply(func(j, k int, _ float64) float64 {
		if column := mat.Col(nil, j, x); floats.Max(column) > floats.Min(column) {
			return stat.Correlation(column, mat.Col(nil, k, got.Scores), opts.Weights)
		}
		return 0
	}, correlations)
	NearMatrix(t, "the correlations", got.XCorrelations, correlations, 1e-9)
}

// componentData has mostly zeros in X, a constant predictor, and columns of unequal scales.
func componentData(n, p int) (x, y, z *mat.Dense, weights []float64) {
	rng := NewRand(26)
	x, z = rng.Normal(n, p), rng.DummiesAndNumbers(n, 3)
	x.Apply(func(i, j int, v float64) float64 {
		if j == 2 || (i+j)%3 == 0 {
			return 0
		}
		return (v + z.At(i, 0) + 1) * float64(1+j%4)
	}, x)
	y = rng.Response(x, 6, 4, 0.5)
	y.Apply(func(i, j int, v float64) float64 { return (v + z.At(i, 1) + 2) * (1 + float64(j)/3) }, y)
	return x, y, z, floats.ScaleTo(make([]float64, n), 50, rng.UnevenWeights(n))
}

func TestComponentsAgreeWithDenseArithmetic(t *testing.T) {
	for _, size := range [][2]int{{60, 9}, {30, 45}} {
		x, y, z, weights := componentData(size[0], size[1])
		for terms, base := range map[string]Options{
			"plain": {}, "weights": {Weights: weights, Ridge: 3}, "covariates": {Covariates: z},
			"no intercept": {NoIntercept: true, Covariates: z.Slice(0, size[0], 0, 1), StandardizeResponses: true},
			"everything":   {Weights: weights, Covariates: z, Standardize: true, StandardizeResponses: true},
		} {
			for _, solver := range []string{"core", "subspace", "rrr", "rrr on the subspace", "selection", "missing"} {
				t.Run(fmt.Sprint(size, terms, ", ", solver), func(t *testing.T) {
					opts, y := base, mat.DenseCopyOf(y)
					fit := fitForComponents(t, solver, x, y, &opts)
					byComponent := Must(fit.Shares(t.Context()))(t).ByComponent
					var file bytes.Buffer
					Check(t, fit.Write(&file))
					saved := Must(ReadModel(bytes.NewReader(file.Bytes()), int64(file.Len())))(t)
					older := *saved
					older.fitted.Axes = solve.Axes{}
					rows := ComponentRows{Covariates: opts.Covariates, Weights: opts.Weights}
					for kind, given := range Kinds(x) {
						if rows.X, rows.Y = given, Kinds(y)[kind]; opts.AllowMissing {
							rows.Y = y
						}
						for _, m := range []*Model{saved, &older} {
							got := Must(m.Components(t.Context(), rows))(t)
							checkComponents(t, got, m, x, y, opts)
							slices.Sort(got.Shares)
							slices.Reverse(got.Shares)
							if !floats.EqualApprox(got.Shares, byComponent, 1e-9) || got.AxesFromRows != (m == &older) {
								t.Fatalf("%s: shares %v, want %v; axes from the rows: %v", kind, got.Shares, byComponent, got.AxesFromRows)
							}
						}
					}
					checkOneRowKeepsItsScores(t, saved, x, opts.Covariates)
				})
			}
		}
	}
}

// fitForComponents may punch holes in y, and add to the options.
func fitForComponents(t *testing.T, solver string, x, y *mat.Dense, opts *Options) *Fit {
	t.Helper()
	switch solver {
	case "selection":
		return Must(Must(NewSelector(t.Context(), x, y, *opts))(t).Fit(t.Context(), SelectOptions{Rank: 3, Select: 6}))(t)
	case "subspace", "rrr on the subspace":
		opts.Route = RouteSubspace
	case "missing":
		opts.AllowMissing = true
		for i := range y.RawMatrix().Rows / 2 {
			y.Set(2*i, i%5, math.NaN())
		}
	}
	prob := Must(New(t.Context(), x, y, *opts))(t)
	if solver == "rrr" || solver == "rrr on the subspace" {
		return Must(prob.FitReducedRank(t.Context(), 3, 3))(t)
	}
	return Must(prob.Fit(t.Context(), prob.LambdaMax()/20))(t)
}

func checkOneRowKeepsItsScores(t *testing.T, m *Model, x *mat.Dense, z mat.Matrix) {
	t.Helper()
	all := Must(m.Components(t.Context(), ComponentRows{X: x, Covariates: z}))(t)
	one := ComponentRows{X: x.RowView(5).T()}
	if z != nil {
		one.Covariates = mat.DenseCopyOf(z).RowView(5).T()
	}
	NearMatrix(t, "a lone row's scores", Must(m.Components(t.Context(), one))(t).Scores, all.Scores.RowView(5).T(), 1e-12)
}

func TestSummariesKeepTheTrainingAxes(t *testing.T) {
	check := func(m *Model, x, y *mat.Dense, opts Options) {
		t.Helper()
		got := Must(m.Components(t.Context(), ComponentRows{X: x, Covariates: opts.Covariates, Weights: opts.Weights}))(t)
		if checkComponents(t, got, m, x, y, opts); got.AxesFromRows {
			t.Error("the model keeps no axes")
		}
	}
	x, y, z, weights := componentData(60, 9)
	var joined mat.Dense
	joined.Augment(z, x)
	var rows RowSummary
	Check(t, rows.Add(t.Context(), &joined, y, weights))
	opts := Options{Standardize: true, StandardizeResponses: true, CovariateColumns: z.RawMatrix().Cols}
	prob := Must(rows.Problem(t.Context(), opts))(t)
	opts.Covariates, opts.Weights = z, weights
	check(Must(prob.Fit(t.Context(), prob.LambdaMax()/20))(t).Model, x, y, opts)

	x, y, _, weights = componentData(30, 45)
	opts = Options{Standardize: true, Weights: weights}
	columns := NewColumnSummary(30, opts)
	Check(t, columns.Add(t.Context(), x))
	prob = Must(columns.Problem(t.Context(), y, opts))(t)
	var sent Projector
	projector := Must(Must(prob.Solve(t.Context(), prob.LambdaMax()/20, nil))(t).Projector())(t)
	Check(t, sent.UnmarshalBinary(Must(projector.MarshalBinary())(t)))
	check(Must(sent.Model([]Loadings{Must(sent.Project(t.Context(), x))(t)}))(t), x, y, opts)
}

func TestComponentsRefuseRowsThatDoNotFit(t *testing.T) {
	x, y, z, weights := componentData(60, 9)
	prob := Must(New(t.Context(), x, y, Options{Covariates: z}))(t)
	fit := Must(prob.Fit(t.Context(), prob.LambdaMax()/20))(t)
	for name, rows := range map[string]ComponentRows{
		"X": {X: y, Covariates: z}, "no covariates": {X: x}, "Y": {X: x, Y: x, Covariates: z}, "weights": {X: x, Covariates: z, Weights: weights[1:]},
	} {
		if _, err := fit.Components(t.Context(), rows); !errors.Is(err, ErrShape) {
			t.Errorf("%s: %v", name, err)
		}
	}
	y.Set(0, 0, math.NaN())
	y.Set(1, 3, math.Inf(1))
	if _, err := fit.Components(t.Context(), ComponentRows{X: x, Y: y, Covariates: z}); !errors.Is(err, ErrNotFinite) {
		t.Errorf("an infinite response: %v", err)
	}
}
