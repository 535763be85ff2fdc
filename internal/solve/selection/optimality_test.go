package selection

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/linalg"
)

// posed is a problem on plain matrices, which shares no arithmetic with the solver.
type posed struct {
	x, y    *mat.Dense
	z       mat.Matrix
	weights []float64
	spec    reduce.Spec
	groups  [][]int
}

func (p posed) rows() reduce.Data { return reduce.Data{X: p.x, Y: p.y, Z: p.z, Weights: p.weights} }

// cleared returns a matrix as the objective has it, and what each column was divided by.
func (p posed) cleared(m *mat.Dense, standardize bool) (*mat.Dense, []float64) {
	cleared, deviations := testkit.Cleared(m, p.z, p.weights, !p.spec.NoIntercept), slices.Repeat([]float64{1}, m.RawMatrix().Cols)
	if standardize {
		deviations = testkit.Deviations(m, p.weights)
		cleared.Apply(func(_, j int, entry float64) float64 { return entry / deviations[j] }, cleared)
	}
	return cleared, deviations
}

// everyGroup adds a group for each lone column.
func (p posed) everyGroup() [][]int {
	groups := slices.Clone(p.groups)
	for j := range p.x.RawMatrix().Cols {
		if !slices.Contains(slices.Concat(p.groups...), j) {
			groups = append(groups, []int{j})
		}
	}
	return groups
}

func gather(m *mat.Dense, rows []int) (entries []float64) {
	for _, j := range rows {
		entries = append(entries, m.RawRowView(j)...)
	}
	return entries
}

// check holds a solution to the conditions of optimality if it claims to be convex, and otherwise to those of a stationary point.
func (p posed) check(t *testing.T, penalty solve.Penalty, sol *Solution) {
	t.Helper()
	const slack = 2e-3 // A gap of 1e-8 leaves the gradient right to about its square root.
	x, xDeviations := p.cleared(p.x, p.spec.Standardize)
	y, yDeviations := p.cleared(p.y, p.spec.StandardizeResponses)
	b, result := coefficients(t, sol), sol.Selection()
	b.Apply(func(i, j int, entry float64) float64 { return entry * xDeviations[i] / yDeviations[j] }, b)
	var residual, gradient, alongB mat.Dense
	residual.Sub(y, testkit.Product(x, b))
	gradient.Sub(testkit.Product(x.T(), &residual), testkit.Scaled(penalty.Ridge, b))
	if sol.Rank() > penalty.Rank || sol.Rank() == 0 {
		t.Fatalf("the rank is %d, with a limit of %d", sol.Rank(), penalty.Rank)
	}
	var svd mat.SVD
	var u, v mat.Dense
	svd.Factorize(b, mat.SVDThin)
	svd.UTo(&u)
	svd.VTo(&v)
	if values := svd.Values(nil); !floats.EqualApprox(values[:sol.Rank()], sol.SingularValues, 1e-9) {
		t.Errorf("the singular values are %v, and B's are %v", sol.SingularValues, values)
	}
	left, right := u.Slice(0, u.RawMatrix().Rows, 0, sol.Rank()), v.Slice(0, v.RawMatrix().Rows, 0, sol.Rank())
	alongB.Product(&gradient, right, right.T())
	// No turn of B's right vectors may help.
	var across mat.Dense
	across.Sub(&gradient, &alongB)
	if turning := testkit.Product(left.T(), &across).Norm(2); turning > slack*result.SparsityMax {
		t.Errorf("turning V has a slope of %g", turning)
	}
	if !result.Convex || penalty.Relax {
		gradient = alongB
	}
	sparsity := result.Sparsity
	if penalty.Relax {
		sparsity = 0
	}
	objective := (math.Pow(residual.Norm(2), 2) + penalty.Ridge*math.Pow(b.Norm(2), 2)) / 2
	var selected []int
	for _, group := range p.everyGroup() {
		rows, slope, threshold := gather(b, group), gather(&gradient, group), sparsity*math.Sqrt(float64(len(group)))
		length := floats.Norm(rows, 2)
		objective += threshold * length
		if length > 0 {
			selected = append(selected, group...)
			if floats.AddScaled(slope, -threshold/length, rows); floats.Norm(slope, 2) > slack*result.Sparsity {
				t.Errorf("predictor %v is in, with a slope of %g at γ = %g", group, floats.Norm(slope, 2), result.Sparsity)
			}
		} else if !penalty.Relax && floats.Norm(slope, 2) > (1+slack)*threshold {
			t.Errorf("predictor %v is out, with a slope of %g over %g", group, floats.Norm(slope, 2), threshold)
		}
	}
	if slices.Sort(selected); !slices.Equal(selected, result.Selected) {
		t.Fatalf("the rows that are not 0 are %v, and those selected %v", selected, result.Selected)
	}
	for i, j := range selected {
		testkit.Near(t, "a row's norm", result.Norms[i], floats.Norm(b.RawRowView(j), 2), 1e-7)
	}
	rounding := 1e-18 * math.Pow(y.Norm(2), 2) // A refit can be exact.
	testkit.Near(t, "the objective", sol.Objective+rounding, objective+rounding, 1e-9)
	testkit.Near(t, "R²", sol.Explained, 1-math.Pow(residual.Norm(2)/y.Norm(2), 2), 1e-9)
	byResponse, byComponent, err := sol.Shares(t.Context())
	testkit.Check(t, err)
	testkit.Near(t, "the components' shares", floats.Sum(byComponent), sol.Explained, 1e-9)
	testkit.Near(t, "the first response's R²", byResponse[0], 1-math.Pow(mat.Norm(residual.ColView(0), 2)/mat.Norm(y.ColView(0), 2), 2), 1e-7)
}

// newPosed has correlated columns in uneven units, many zeros, and a category's dummies in columns 3, 9, 4 and 7.
func newPosed(seed uint64, n, p, q int) posed {
	r := testkit.NewRand(seed)
	x, dummies := r.Normal(n, p), []int{3, 9, 4, 7}
	for i := range n {
		row, shared := x.RawRowView(i), r.NormFloat64()
		for j := range row {
			if row[j] = (row[j] + shared + 2) * (1 + float64(j%5)/4); r.IntN(3) == 0 {
				row[j] = 0
			}
		}
		for level, j := range dummies {
			if row[j] = 0; i%len(dummies) == level {
				row[j] = 8
			}
		}
	}
	return posed{x: x, y: r.Response(mat.DenseCopyOf(x.Slice(0, n, 0, 12)), q, 3, 0.5)}
}

func eachOption(base posed, test func(name string, p posed)) {
	r, n := testkit.NewRand(7), base.x.RawMatrix().Rows
	options := []struct {
		name string
		set  func(*posed)
	}{
		{"weights", func(p *posed) { p.weights = r.UnevenWeights(n) }},
		{"covariates", func(p *posed) { p.z = r.DummiesAndNumbers(n, 5) }},
		{"standardised", func(p *posed) { p.spec.Standardize = true }},
		{"standardised responses", func(p *posed) { p.spec.StandardizeResponses = true }},
		{"groups", func(p *posed) { p.groups = [][]int{{3, 9, 4, 7}, {11, 0}} }},
	}
	test("plain", base)
	all := base
	for _, option := range options {
		one := base
		option.set(&one)
		option.set(&all)
		test(option.name, one)
	}
	test("all", all)
	base.spec.NoIntercept = true
	test("no intercept", base)
}

func TestOptimality(t *testing.T) {
	for _, shape := range [][3]int{{90, 25, 6}, {35, 120, 50}} {
		eachOption(newPosed(1, shape[0], shape[1], shape[2]), func(name string, p posed) {
			for _, mostGram := range []int{mostGramColumns, 8} { // The second forces the block form.
				t.Run(fmt.Sprint(shape, name, mostGram), func(t *testing.T) {
					s := open(t, p.rows(), p.spec, p.groups)
					s.mostGram = mostGram
					var warm solve.Solution
					for _, penalty := range []solve.Penalty{
						{Rank: 1, Sparsity: 0.3}, {Rank: 2, Sparsity: 0.05}, {Rank: 5, Sparsity: 0.6}, {Rank: shape[2], Sparsity: 0.05},
						{Rank: 3, Sparsity: 0.1, Ridge: 30}, {Rank: shape[2], Sparsity: 0.1, Ridge: 30}, {Rank: 20, Sparsity: 0.2},
						{Rank: 2, Sparsity: 0.1, Relax: true}, {Rank: 2, Select: 5}, {Rank: shape[2], Select: 6}, {Rank: 3, Select: 7, Ridge: 5, Relax: true},
					} {
						penalty.Sparsity *= s.SparsityMax()
						sol := solved(t, s, penalty, warm)
						if penalty.Rank == shape[2] && !sol.Selection().Convex {
							t.Error("a fit of full rank is not called convex")
						}
						// Only the convex path is continuous. Below full rank, it can jump past the number that is asked for.
						if count := len(sol.fit.ids); penalty.Select > 0 && (count > penalty.Select || (count < penalty.Select && penalty.Rank == shape[2])) {
							t.Errorf("%d predictors are selected, want %d", len(sol.fit.ids), penalty.Select)
						}
						p.check(t, penalty, sol)
						warm = sol
					}
				})
			}
		})
	}
}

func TestEveryKindOfMatrix(t *testing.T) {
	eachOption(newPosed(2, 40, 60, 45), func(name string, p posed) {
		p.y = mat.DenseCopyOf(p.y)
		p.y.Apply(func(_, j int, entry float64) float64 { return max(entry, -float64(j%3)*100) }, p.y) // Some columns are half zeros.
		responses, sparsityMax := testkit.Kinds(p.y), 0.0
		x, _ := p.cleared(p.x, p.spec.Standardize)
		y, _ := p.cleared(p.y, p.spec.StandardizeResponses)
		for _, group := range p.everyGroup() {
			sparsityMax = max(sparsityMax, floats.Norm(gather(testkit.Product(x.T(), y), group), 2)/math.Sqrt(float64(len(group))))
		}
		for kind, x := range testkit.Kinds(p.x) {
			t.Run(name+"/"+kind, func(t *testing.T) {
				rows := p.rows()
				rows.X, rows.Y = x, responses[kind]
				s := open(t, rows, p.spec, p.groups)
				s.heldX = linalg.Matrix{} // as if X were large
				testkit.Near(t, "γmax", s.SparsityMax(), sparsityMax, 1e-12)
				for _, s.mostGram = range []int{mostGramColumns, 8} {
					for _, rank := range []int{2, 45} {
						penalty := solve.Penalty{Rank: rank, Sparsity: 0.15 * s.SparsityMax(), Ridge: 1}
						p.check(t, penalty, solved(t, s, penalty, nil))
					}
				}
			})
		}
	})
}
