package engine_test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/npy"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// labelled draws a problem of 60 × 7 → 4. The bits of terms choose weights, covariates, a ridge with standardising, and holes.
func labelled(family engine.Family, terms int) (x, y *mat.Dense, opts engine.Options) {
	const n, q = 60, 4
	rng := NewRand(uint64(terms))
	x, opts = rng.Normal(n, 7), engine.Options{Family: family, AllowMissing: terms&8 != 0}
	y = rng.Response(x, q, 2, 2)
	for i := range n {
		row := y.RawRowView(i)
		class := floats.MaxIdx(row)
		for j, link := range row {
			if row[j] = 0; (family == engine.FamilyBinomial && link > 0) || (family == engine.FamilyMultinomial && j == class) {
				row[j] = 1
			}
			if opts.AllowMissing && i%9 == 0 && (family == engine.FamilyMultinomial || j == i%q) {
				row[j] = math.NaN()
			}
		}
		if terms&1 != 0 {
			opts.Weights = append(opts.Weights, float64(min(i%11, 1))*rng.LogUniform(3, 30))
		}
	}
	if terms&2 != 0 {
		opts.Covariates = rng.Normal(n, 1)
	}
	if terms&4 != 0 {
		opts.Ridge, opts.Standardize = 2, true
	}
	return x, y, opts
}

func eachLabelled(t *testing.T, test func(t *testing.T, x, y *mat.Dense, opts engine.Options)) {
	for _, family := range []engine.Family{engine.FamilyBinomial, engine.FamilyMultinomial} {
		for _, terms := range []int{0, 3, 5, 10, 15} {
			t.Run(fmt.Sprintf("%s %04b", family, terms), func(t *testing.T) {
				x, y, opts := labelled(family, terms)
				test(t, x, y, opts)
			})
		}
	}
}

// byDefinition returns the deviance, its mean, the accuracy and the precision at 2, from probabilities.
func byDefinition(family engine.Family, y, probabilities *mat.Dense, weights []float64) (deviance, mean, accuracy, precision float64) {
	var cases, proposed float64
	for i := range y.RawMatrix().Rows {
		weight, on, chance := 1.0, y.RawRowView(i), slices.Clone(probabilities.RawRowView(i))
		if weights != nil {
			weight = weights[i]
		}
		for j, m := range chance {
			switch {
			case math.IsNaN(on[j]):
				chance[j] = -1
			case family == engine.FamilyBinomial:
				cases, deviance = cases+weight, deviance-2*weight*math.Log(math.Abs(1-on[j]-m))
				accuracy += weight * (1 - math.Abs(on[j]-math.Round(m)))
			case on[j] == 1:
				cases, deviance = cases+weight, deviance-2*weight*math.Log(m)
				accuracy += weight * on[floats.MaxIdx(chance)]
			}
		}
		for range 2 {
			if j := floats.MaxIdx(chance); chance[j] >= 0 {
				proposed, precision, chance[j] = proposed+weight, precision+weight*on[j], -1
			}
		}
	}
	return deviance, deviance / cases, accuracy / cases, precision / proposed
}

func TestALogisticModelPredictsAndIsScored(t *testing.T) {
	eachLabelled(t, func(t *testing.T, x, y *mat.Dense, opts engine.Options) {
		fit := fitRatio(t, x, y, opts, 0.1)
		var file bytes.Buffer
		Check(t, fit.Write(&file))
		model := Must(readModel(file.Bytes()))(t)
		if version := npy.NewArchiveReader(bytes.NewReader(file.Bytes()), int64(file.Len())).Floats("format_version"); version[0] != 3 || model.Family != opts.Family {
			t.Errorf("saved as version %v, and read as %s", version, model.Family)
		}
		probabilities := Must(model.PredictWith(x, opts.Covariates))(t)
		deviance, mean, accuracy, precision := byDefinition(opts.Family, y, probabilities, opts.Weights)
		Near(t, "the fit's deviance", model.Deviance, deviance, 1e-9)
		for kind, y := range Kinds(y) {
			got := Must(model.EvaluateClasses(t.Context(), engine.EvaluationRows{X: x, Y: y, Covariates: opts.Covariates, Weights: opts.Weights}))(t)
			figures := []float64{got.Deviance, got.MeanDeviance, got.Accuracy, got.PrecisionAt[1], mat.Trace(got.Confusion) / mat.Sum(got.Confusion), mat.Sum(got.Confusion)}
			if want := []float64{deviance, mean, accuracy, precision, accuracy, deviance / mean}; !floats.EqualApprox(figures, want, 1e-10) {
				t.Errorf("%s: got %v, want %v", kind, figures, want)
			}
		}
		one, z := make([]float64, 4), []float64(nil)
		if opts.Covariates != nil {
			z = mat.Row(nil, 5, opts.Covariates)
		}
		Check(t, model.RowPredictor().Predict(one, x.RawRowView(5), z))
		top := Must(model.PredictTop(x, opts.Covariates, 4))(t)[5]
		if !floats.EqualApprox(one, probabilities.RawRowView(5), 1e-13) || one[top[0]] < one[top[1]] || one[top[1]] < one[top[2]] || one[top[2]] < one[top[3]] {
			t.Errorf("one row gives %v in the order %v, want %v", one, top, probabilities.RawRowView(5))
		}
		if found := Must(model.Components(t.Context(), engine.ComponentRows{X: x, Covariates: opts.Covariates}))(t); found.AxesFromRows {
			t.Error("the model has no axes")
		} else {
			NearMatrix(t, "B from the components", Product(found.XWeights, found.YLoadings.T()), model.Coef(), 1e-10)
		}
	})
}

func TestLogisticFoldsAreSeparateFits(t *testing.T) {
	eachLabelled(t, func(t *testing.T, x, y *mat.Dense, opts engine.Options) {
		tight := opts
		tight.Tol = 1e-12 // A count of right answers jumps where a probability is within a fold's accuracy of a tie.
		prob, exact := newProblem(t, x, y, opts), newProblem(t, x, y, tight)
		lambdas := []float64{0.4 * prob.LambdaMax(), 0.1 * prob.LambdaMax()}
		// The second of two rolling folds trains on rows 0 to 39.
		training, held, total := make([]float64, 60), make([]float64, 60), 0.0
		for i := range 60 {
			weight := 1.0
			if opts.Weights != nil {
				weight = opts.Weights[i]
			}
			if math.IsNaN(y.At(i, 0)) && math.IsNaN(y.At(i, 1)) {
				weight = 0
			}
			total, [][]float64{training, held}[i/40][i] = total+weight, weight
		}
		share := floats.Sum(training) / total
		opts.Weights, opts.Ridge = training, opts.Ridge*share
		want := Must(Must(newProblem(t, x, y, opts).Fit(t.Context(), lambdas[1]*share))(t).PredictWith(x, opts.Covariates))(t)
		_, deviance, accuracy, precision := byDefinition(opts.Family, y, want, held)
		for measure, wantError := range map[engine.Measure]float64{"": deviance, engine.MeasureAccuracy: 1 - accuracy, engine.MeasurePrecision: 1 - precision} {
			how := engine.CVOptions{Lambdas: lambdas, Split: engine.SplitRolling, Folds: 2, Measure: measure}
			if measure == engine.MeasurePrecision {
				how.Top = 2
			}
			validated := exact
			if measure == "" {
				validated = prob
			}
			cv := Must(validated.CrossValidate(t.Context(), how))(t)
			Near(t, string(measure), cv.FoldErrors[1][1], wantError, 1e-4)
			if measure == "" {
				got := Must(Must(cv.HeldOut(t.Context(), Must(prob.Fit(t.Context(), lambdas[1]))(t)))(t).Predictions(t.Context(), 0, 60))(t)
				if !math.IsNaN(got.At(1, 2)) || !floats.EqualApprox(got.RawRowView(41), want.RawRowView(41), 1e-3) {
					t.Errorf("out of fold: %v and %v, want NaN and %v", got.RawRowView(1), got.RawRowView(41), want.RawRowView(41))
				}
			}
		}
	})
}

func TestALogisticRankTarget(t *testing.T) {
	eachLabelled(t, func(t *testing.T, x, y *mat.Dense, opts engine.Options) {
		prob := newProblem(t, x, y, opts)
		fit := Must(prob.FitRank(t.Context(), 2))(t)
		under := Must(prob.Fit(t.Context(), 0.99*fit.Lambda))(t)
		if fit.Rank != 2 || fit.RankUpper != 2 || fit.RankLower > 1 || fit.Target.Proved || (fit.Target.NextLambda > 0 && under.Rank <= 2) {
			t.Errorf("rank %d in [%d, %d], and %d just under; %+v", fit.Rank, fit.RankLower, fit.RankUpper, under.Rank, fit.Target)
		}
	})
}

func TestRareAndAbsentClassesStayFinite(t *testing.T) {
	labels := slices.Repeat([]string{"10", "9", "10", "9", ""}, 8)
	labels[0] = "-1.5"
	y, classes := engine.Indicators(labels)
	if !slices.Equal(classes, []string{"-1.5", "9", "10"}) {
		t.Fatalf("the classes are %v", classes)
	}
	x := NewRand(1).Normal(40, 3)
	for i := range 40 {
		x.Set(i, 0, x.At(i, 0)+20*float64(i%5%2)) // The two large classes separate.
	}
	prob := newProblem(t, x, y, engine.Options{Family: engine.FamilyMultinomial, AllowMissing: true})
	cv := Must(prob.CrossValidate(t.Context(), engine.CVOptions{}))(t)
	unseen := Must(prob.LabelsUnseenInFolds(t.Context(), engine.CVOptions{}))(t)
	if floats.HasNaN(cv.MSE) || !cv.Converged || !slices.Equal(unseen, []int{0}) || prob.ConstantLabels() != nil {
		t.Errorf("errors %v, converged %v, unseen %v", cv.MSE, cv.Converged, unseen)
	}
	far := Must(Must(prob.Fit(t.Context(), 0.01*prob.LambdaMax()))(t).Predict(Scaled(1e6, x)))(t)
	Near(t, "the sum of all probabilities, far out", mat.Sum(far), 40, 1e-13)
}

func TestBadLabelsAreRefused(t *testing.T) {
	x := NewRand(1).Normal(3, 2)
	binomial, multinomial := engine.Options{Family: engine.FamilyBinomial}, engine.Options{Family: engine.FamilyMultinomial}
	fine := mat.NewDense(3, 2, []float64{0, 1, 1, 0, 1, 0})
	pose := func(opts engine.Options, y ...float64) error {
		return errorOf(engine.New(t.Context(), x, mat.NewDense(3, len(y)/3, y), opts))
	}
	prob := newProblem(t, x, fine, binomial)
	for says, err := range map[string]error{
		"2 at row 1, column 0": pose(binomial, 0, 2, 1),
		"AllowMissing":         pose(binomial, 0, math.NaN(), 1),
		"nothing to fit":       pose(binomial, 1, 0, 1, 0, 1, 0),
		"the same class":       pose(multinomial, 1, 0, 1, 0, 1, 0),
		"has 2 ones":           pose(multinomial, 1, 1, 1, 0, 0, 1),
		"Indicators":           pose(multinomial, 1, 2, 3),
		"not gaussian":         pose(engine.Options{Family: "poisson"}, 0, 1, 1),
		"standardising":        pose(engine.Options{Family: engine.FamilyBinomial, StandardizeResponses: true}, 0, 1, 1),
		"ridge":                errorOf(prob.Fit(t.Context(), 0)),
		"reduced-rank":         errorOf(prob.FitReducedRank(t.Context(), 1, 0)),
		"selecting":            errorOf(engine.NewSelector(t.Context(), x, fine, binomial)),
		"permutation":          errorOf(engine.PermutationTest(t.Context(), x, fine, binomial, engine.TestOptions{})),
		"precision at 2":       errorOf(prob.CrossValidate(t.Context(), engine.CVOptions{Folds: 2, Measure: engine.MeasurePrecision, Top: 2})),
		"accuracy needs":       errorOf(newProblem(t, x, fine, engine.Options{}).CrossValidate(t.Context(), engine.CVOptions{Folds: 2, Measure: engine.MeasureAccuracy})),
		"EvaluateClasses":      errorOf(fitRatio(t, x, fine, binomial, 0.5).Evaluate(t.Context(), engine.EvaluationRows{X: x, Y: fine})),
	} {
		if !errors.Is(err, engine.ErrArgument) && !errors.Is(err, engine.ErrNotFinite) || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}

// The fixture was fitted at nearly no penalty to classes in the ratio 1 : 1 : 2 where x = 0, and 5 : 2 : 1 where x = 1.
func TestVersion3Models(t *testing.T) {
	m := Must(engine.LoadModel("testdata/model-v3.npz"))(t)
	NearMatrix(t, "probabilities", Must(m.Predict(mat.NewDense(2, 1, []float64{0, 1})))(t), mat.NewDense(2, 3, []float64{0.25, 0.25, 0.5, 0.625, 0.25, 0.125}), 1e-4)
	if m.Family != engine.FamilyMultinomial || !slices.Equal(m.YNames, []string{"ash", "elm", "oak"}) {
		t.Errorf("got %+v", m)
	}
}
