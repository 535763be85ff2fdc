package data_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/linalg"
)

const tolerance = 1e-12

func toDense(m linalg.Matrix) *mat.Dense { return mat.NewDense(m.Rows, m.Cols, m.Clone().Data) }

func fromDense(m *mat.Dense) linalg.Matrix { return linalg.Matrix(m.RawMatrix()) }

func fromUpper(m linalg.Matrix) mat.Matrix { return mat.NewSymDense(m.Rows, m.Clone().Data) }

func onePass() data.Pass { return data.InOrder(linalg.Default()) }

// sample has about that share of its entries other than 0, with a mean well away from 0. No column is constant.
func sample(rng Rand, rows, cols int, density float64) *mat.Dense {
	m := rng.Normal(rows, cols)
	m.Apply(func(i, j int, entry float64) float64 {
		if i != j%3 && rng.Float64() > density {
			return 0
		}
		return 3 + entry
	}, m)
	return m
}

func prepare(t testing.TB, m, z mat.Matrix, weights []float64, treatment data.Treatment) *data.Matrix {
	t.Helper()
	source := Must(data.NewSource("X", m))(t)
	rows := Must(data.NewWeights(weights, source.Rows))(t)
	prepared := Must(data.Prepare(t.Context(), source, rows, treatment, 2))(t)
	if z != nil {
		settings := data.CovariateSettings{Centre: treatment.Centre, Unit: 1e-14}
		covariates := Must(data.NewCovariates(t.Context(), linalg.Default(), Must(data.NewSource("Z", z))(t), rows, settings))(t)
		Check(t, prepared.ProjectOut(t.Context(), linalg.Default(), covariates))
	}
	return prepared
}

// expected is what prepare should give, on the scale of that exponent, over the rows of positive weight.
func expected(m, z mat.Matrix, weights []float64, treatment data.Treatment, exponent int) *mat.Dense {
	cleared, deviations := Cleared(m, z, weights, treatment.Centre), Deviations(m, weights)
	rows, cols := m.Dims()
	var entries []float64
	for i := range rows {
		for j := 0; j < cols && (weights == nil || weights[i] > 0); j++ {
			entry := math.Ldexp(cleared.At(i, j), -exponent)
			if treatment.Standardize {
				entry /= deviations[j]
			}
			entries = append(entries, entry)
		}
	}
	return mat.NewDense(len(entries)/cols, cols, entries)
}

func TestEveryKindOfMatrixIsCentredScaledAndWeighted(t *testing.T) {
	rng := NewRand(1)
	x := sample(rng, 30, 7, 0.5)
	for name, kind := range Kinds(x) {
		for _, weights := range [][]float64{nil, rng.UnevenWeights(30)} {
			for _, treatment := range []data.Treatment{{}, {Centre: true}, {Standardize: true}, {Centre: true, Standardize: true}} {
				m := prepare(t, kind, nil, weights, treatment)
				got := toDense(Must(m.Copy(t.Context(), onePass()))(t))
				NearMatrix(t, fmt.Sprintf("%s, %+v", name, treatment), got, expected(x, nil, weights, treatment, m.Exponent), tolerance)
			}
		}
	}
}

func TestAHugeMeanCostsNoAccuracyAndAConstantColumnIsLeftOut(t *testing.T) {
	x := mat.NewDense(4, 3, []float64{1e15 + 1, 7, 0, 1e15 + 2, 7, 0, 1e15 + 3, 7, 0, 1e15 + 5, 7, 4})
	m := prepare(t, x, nil, nil, data.Treatment{Centre: true})
	if m.Live.Count != 2 || m.Live.At(0) != 0 || m.Live.At(1) != 2 {
		t.Fatalf("the live columns are %+v, want 0 and 2", m.Live)
	}
	got := Scaled(math.Ldexp(1, m.Exponent), toDense(Must(m.Copy(t.Context(), onePass()))(t)))
	NearMatrix(t, "centred", got, mat.NewDense(4, 2, []float64{-1.75, -1, -0.75, -1, 0.25, -1, 2.25, 3}), 0)
	if centres := m.Centres().Rounded; !slices.Equal(centres, []float64{1e15 + 2.75, 7, 1}) {
		t.Errorf("the centres are %v", centres)
	}
}

func TestProductsEqualThoseOfTheMatrixWrittenOut(t *testing.T) {
	const n, p, q = 450, 40, 5 // more rows than one tile holds
	rng := NewRand(2)
	thin, y := sample(rng, n, p, 0.02), sample(rng, n, q, 1)
	for name, x := range map[string]mat.Matrix{"dense": sample(rng, n, p, 1), "sparse": Sparse(thin), "sparse and mostly stored": Sparse(sample(rng, n, p, 0.8))} {
		for covariates, z := range map[string]mat.Matrix{"none": nil, "numbers": rng.Normal(n, 3), "dummies": rng.DummiesAndNumbers(n, 4)} {
			t.Run(name+", covariates "+covariates, func(t *testing.T) {
				weights, ofX, ofY := rng.UnevenWeights(n), data.Treatment{Centre: true, Standardize: true}, data.Treatment{Centre: true}
				mx, my := prepare(t, x, z, weights, ofX), prepare(t, y, z, weights, ofY)
				checkProducts(t, mx, my, expected(x, z, weights, ofX, mx.Exponent), expected(y, z, weights, ofY, my.Exponent))
			})
		}
	}
}

func checkProducts(t *testing.T, mx, my *data.Matrix, x, y *mat.Dense) {
	ctx, rng := t.Context(), NewRand(3)
	n, p := x.Dims()
	gram, _, err := mx.RowGram(ctx, onePass())
	Check(t, err)
	NearMatrix(t, "XXᵀ", fromUpper(gram), Product(x, x.T()), tolerance)
	normal := Must(data.NewNormalEquations(ctx, onePass(), mx, my))(t)
	NearMatrix(t, "XᵀX", fromUpper(normal.Gram), Product(x.T(), x), tolerance)
	NearMatrix(t, "XᵀY", toDense(normal.Cross), Product(x.T(), y), tolerance)
	Near(t, "‖Y‖", math.Sqrt(normal.SquaresY), mat.Norm(y, 2), tolerance)
	a := rng.Normal(3, n)
	NearMatrix(t, "AX", toDense(Must(mx.Premultiply(ctx, onePass(), fromDense(a)))(t)), Product(a, x), tolerance)

	operator := Must(mx.NewOperator(ctx, linalg.Default()))(t)
	right, left := rng.Normal(p, 4), rng.Normal(n, 4)
	forward, back := linalg.NewMatrix(n, 4), linalg.NewMatrix(p, 4)
	Check(t, errors.Join(operator.Mul(ctx, forward, fromDense(right)), operator.MulT(ctx, back, fromDense(left))))
	NearMatrix(t, "XV", toDense(forward), Product(x, right), tolerance)
	NearMatrix(t, "XᵀU", toDense(back), Product(x.T(), left), tolerance)
	squares := Must(operator.ColumnSquares(ctx))(t)
	Near(t, "‖X‖", math.Sqrt(Must(operator.SumSquares(ctx, squares))(t)), mat.Norm(x, 2), tolerance)
	if bound, norm := Must(operator.NormBound(ctx, squares))(t), SingularValues(x)[0]; bound < norm {
		t.Errorf("the bound %v is under the norm %v", bound, norm)
	}
}

func TestCovariatesRecoverPlantedCoefficientsAndClearHeldOutRows(t *testing.T) {
	const n = 40
	rng := NewRand(4)
	training, held := make([]float64, n), make([]float64, n)
	for i := range n {
		training[i], held[i] = float64(min(i%5, 1)), float64(1-min(i%5, 1))
	}
	for name, z := range map[string]*mat.Dense{"numbers": rng.Normal(n, 5), "dummies": rng.DummiesAndNumbers(n, 3)} {
		planted, extra := rng.Normal(5, 2), rng.Normal(n/5, 2)
		x := Product(z, planted)
		for i := range n / 5 {
			for j := range 2 {
				x.Set(5*i, j, x.At(5*i, j)+extra.At(i, j))
			}
		}
		m := prepare(t, x, z, training, data.Treatment{})
		NearMatrix(t, name+": coefficients", toDense(m.OnCovariates()), planted, tolerance)
		left := Must(m.HeldOut(m.Source, z, Must(data.NewWeights(held, n))(t)).Copy(t.Context(), onePass()))(t)
		NearMatrix(t, name+": held-out rows", Scaled(math.Ldexp(1, m.Exponent), toDense(left)), extra, tolerance)
	}
}

func TestMomentsOfGroupsMergeToThoseOfAllRows(t *testing.T) {
	const n, groups = 900, 2 // Each group fills more than one batch.
	rng, centre := NewRand(5), data.Treatment{Centre: true}
	x, y, weights, groupOf := sample(rng, n, 4, 1), sample(rng, n, 3, 1), rng.UnevenWeights(n), make([]int, n)
	for i := range groupOf {
		groupOf[i] = i % groups
	}
	mx, my := prepare(t, x, nil, weights, centre), prepare(t, y, nil, weights, centre)
	check := func(what string, got *data.Moments, weights []float64) {
		cx, cy := expected(x, nil, weights, centre, mx.Exponent), expected(y, nil, weights, centre, my.Exponent)
		NearMatrix(t, what+": XᵀX", fromUpper(got.Gram), Product(cx.T(), cx), tolerance)
		NearMatrix(t, what+": XᵀY", toDense(got.Cross), Product(cx.T(), cy), tolerance)
		Near(t, what+": ‖y₁‖", math.Sqrt(got.SquaresY[1]), mat.Norm(cy.ColView(1), 2), tolerance)
	}
	all := data.NewMoments(mx, my)
	for group, moments := range Must(data.GroupMoments(t.Context(), onePass(), mx, my, groupOf, groups))(t) {
		own := make([]float64, n)
		for i := group; i < n; i += groups {
			own[i] = weights[i]
		}
		check("a group", moments, own)
		all.Merge(linalg.Default(), moments)
	}
	check("all rows", all, weights)
}

func TestHolesAreCountedAndFilledWithWeightedMeans(t *testing.T) {
	nan := math.NaN()
	source := Must(data.NewSource("Y", mat.NewDense(4, 2, []float64{1, nan, 100, 100, nan, 2, 5, 6})))(t)
	weights := Must(data.NewWeights([]float64{1, 0, 1, 3}, 4))(t)
	observed := Must(source.CountObserved(t.Context(), weights))(t)
	if !slices.Equal(observed.ByRow, []int{1, 0, 1, 2}) || !slices.Equal(observed.ByColumn, []int{2, 2}) {
		t.Errorf("observed: %+v", observed)
	}
	filled, holes, err := source.FillHoles(weights, true)
	Check(t, err)
	NearMatrix(t, "filled", filled, mat.NewDense(4, 2, []float64{1, 5, 100, 100, 4, 2, 5, 6}), tolerance)
	if fmt.Sprint(holes) != "[[1] [0]]" {
		t.Errorf("the holes, among the rows of positive weight, are %v", holes)
	}
}

func TestPickedRowsAreThoseAskedFor(t *testing.T) {
	x, rows := sample(NewRand(6), 12, 4, 0.5), []int{1, 2, 7, 11}
	for name, kind := range Kinds(x) {
		picked := Must(data.NewSource("X", data.PickRows(Must(data.NewSource("X", kind))(t), rows)))(t)
		got := Must(picked.Read(data.Tile{Col: 1, Rows: len(rows), Cols: 3}, new(data.ReadBuffer)))(t)
		for i, row := range rows {
			if !slices.Equal(got.Row(i), x.RawRowView(row)[1:]) {
				t.Errorf("%s: row %d is %v", name, row, got.Row(i))
			}
		}
	}
}

func TestBadInputIsRefusedWithItsKindAndPlace(t *testing.T) {
	for name, empty := range EmptyKinds() {
		if _, err := data.NewSource("X", empty); !errors.Is(err, data.ErrShape) || !data.IsEmpty(empty) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	for _, c := range []struct {
		weights []float64
		want    error
	}{
		{[]float64{1}, data.ErrShape}, {[]float64{1, math.NaN()}, data.ErrNotFinite},
		{[]float64{1, -1}, data.ErrArgument}, {[]float64{0, 0}, data.ErrArgument}, {[]float64{1, 1e-200}, data.ErrArgument},
	} {
		if _, err := data.NewWeights(c.weights, 2); !errors.Is(err, c.want) {
			t.Errorf("weights %v: got %v, want %v", c.weights, err, c.want)
		}
	}
	x := sample(NewRand(7), 6, 4, 1)
	x.Set(4, 2, math.Inf(1))
	for name, kind := range Kinds(x) {
		_, err := data.Prepare(t.Context(), Must(data.NewSource("X", kind))(t), Must(data.NewWeights(nil, 6))(t), data.Treatment{Centre: true}, 1)
		if entry, ok := errors.AsType[data.EntryError](err); !ok || entry.Row != 4 || entry.Column != 2 {
			t.Errorf("%s: got %v, want row 4 and column 2", name, err)
		}
	}
	if memory := data.Memory(100).Less(40); memory.Check(60, "", "") != nil || !errors.Is(memory.Check(61, "", ""), data.ErrTooLarge) {
		t.Error("100 bytes less 40 should hold 60 and no more")
	}
}
