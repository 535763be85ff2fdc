package logistic

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/logit"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/internal/sparse"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/linalg"
)

// problem is a test's data as a caller has it.
type problem struct {
	x, y, z     mat.Matrix
	weights     []float64
	spec        reduce.Spec
	multinomial bool
}

func (p problem) open(t testing.TB, settings solve.Settings) (*Solver, error) {
	n, q := p.y.Dims()
	rows := reduce.Data{X: p.x, Y: &sparse.CSR{Rows: n, Cols: q, Starts: make([]int, n+1)}, Z: p.z, Weights: p.weights}
	prepared := Must(reduce.Prepare(t.Context(), rows, p.spec, settings.Settings))(t)
	var family logit.Family = logit.Binomial{}
	if p.multinomial {
		family = logit.Multinomial{}
	}
	return New(t.Context(), prepared, Must(data.NewSource("Y", p.y))(t), family, p.spec.Ridge, settings)
}

func (p problem) solver(t testing.TB, tol float64, maxIter int) *Solver {
	return Must(p.open(t, solve.Settings{Settings: reduce.Settings{Tol: tol}, MaxIter: maxIter}))(t)
}

func solveAt(t testing.TB, s *Solver, ratio float64, warm solve.Solution) solve.Solution {
	return Must(s.Solve(t.Context(), solve.Penalty{Lambda: ratio * s.LambdaMax()}, warm, solve.Goal{Effort: 1}))(t)
}

func (p problem) weight(i int) float64 {
	if p.weights == nil {
		return 1
	}
	return p.weights[i]
}

// recomputed is what a user finds from a model and the data, with none of the solver's arithmetic.
type recomputed struct {
	loss, objective, dual float64
	// infeasibility is the largest product of R with the intercept or a covariate, over the total weight.
	infeasibility float64
	residual      *mat.Dense
}

func (r recomputed) gap() float64 { return (r.objective - r.dual) / r.objective }

func toDense(m linalg.Matrix) *mat.Dense { return mat.NewDense(m.Rows, m.Cols, m.Clone().Data) }

// times returns op(x)·b, visiting only the nonzeros of a sparse x.
func times(x mat.Matrix, transposed bool, b *mat.Dense) *mat.Dense {
	stored, isSparse := x.(*sparse.CSR)
	if transposed {
		x = x.T()
	}
	if !isSparse {
		return Product(x, b)
	}
	rows, _ := x.Dims()
	out := mat.NewDense(rows, b.RawMatrix().Cols, nil)
	stored.DoNonZero(func(i, j int, value float64) {
		if transposed {
			i, j = j, i
		}
		to := out.RawRowView(i)
		for k, entry := range b.RawRowView(j) {
			to[k] += value * entry
		}
	})
	return out
}

func (p problem) recompute(m *solve.Map, lambda float64) (r recomputed) {
	n, q := p.y.Dims()
	_, cols := p.x.Dims()
	b := mat.NewDense(cols, q, nil)
	if len(m.Values) > 0 {
		b = Product(toDense(m.Left), mat.NewDiagDense(len(m.Values), m.Values), toDense(m.Right).T())
	}
	eta, intercept := times(p.x, false, b), m.Intercept()
	if p.z != nil {
		eta.Add(eta, Product(p.z, toDense(m.Gamma)))
	}
	eta.Apply(func(_, j int, v float64) float64 { return v + intercept[j] }, eta)
	y, total := mat.DenseCopyOf(p.y), 0.0
	r.residual = mat.NewDense(n, q, nil)
	for i := range n {
		if p.weight(i) > 0 {
			total += p.weight(i)
			r.loss += p.weight(i) * p.rowLoss(eta.RawRowView(i), y.RawRowView(i), r.residual.RawRowView(i))
		}
	}
	weighted := mat.NewDense(n, q, nil)
	weighted.Apply(func(i, _ int, v float64) float64 { return p.weight(i) * v }, r.residual)
	for j := 0; j < q && !p.spec.NoIntercept; j++ {
		r.infeasibility = max(r.infeasibility, math.Abs(mat.Sum(weighted.ColView(j)))/total)
	}
	if p.z != nil {
		r.infeasibility = max(r.infeasibility, mat.Norm(Product(p.z.T(), weighted), math.Inf(1))/total)
	}
	cross := times(p.x, true, weighted)
	if p.spec.Standardize {
		deviations := Deviations(p.x, p.weights)
		b.Apply(func(i, _ int, v float64) float64 { return v * deviations[i] }, b)
		cross.Apply(func(i, _ int, v float64) float64 { return v / deviations[i] }, cross)
	}
	r.objective = r.loss
	for _, value := range SingularValues(b) {
		r.objective += lambda*value + p.spec.Ridge/2*value*value
	}
	values := SingularValues(cross)
	r.dual = p.entropy(y, r.residual, min(1, lambda/values[0]))
	withRidge := func(t float64) float64 {
		dual := p.entropy(y, r.residual, t)
		for _, value := range values {
			dual -= math.Pow(max(t*value-lambda, 0), 2) / (2 * p.spec.Ridge)
		}
		return dual
	}
	for lo, hi := min(1, lambda/values[0]), 1.0; p.spec.Ridge > 0 && hi-lo > 1e-12; { // That is concave.
		a, b := withRidge(0.51*lo+0.49*hi), withRidge(0.49*lo+0.51*hi)
		if r.dual = max(r.dual, a, b); a < b {
			lo = 0.51*lo + 0.49*hi
		} else {
			hi = 0.49*lo + 0.51*hi
		}
	}
	return r
}

func (p problem) rowLoss(eta, y, residual []float64) (loss float64) {
	if p.multinomial {
		top, sum := math.Inf(-1), 0.0
		for _, v := range eta {
			top = max(top, v)
		}
		for _, v := range eta {
			sum += math.Exp(v - top)
		}
		for j, v := range eta {
			residual[j] = y[j] - math.Exp(v-top)/sum
			loss += y[j] * (top - v + math.Log(sum))
		}
		return loss
	}
	for j, v := range eta {
		if sign := 2*y[j] - 1; !math.IsNaN(sign) {
			residual[j] = sign / (1 + math.Exp(sign*v))
			loss += max(-sign*v, 0) + math.Log1p(math.Exp(-math.Abs(v)))
		}
	}
	return loss
}

// entropy returns H(Y − tR).
func (p problem) entropy(y, residual *mat.Dense, t float64) (sum float64) {
	term := func(m float64) float64 {
		if m > 0 { // not at a hole
			return -m * math.Log(m)
		}
		return 0
	}
	for i := range y.RawMatrix().Rows {
		row := 0.0
		for j, r := range residual.RawRowView(i) {
			if row += term(y.At(i, j) - t*r); !p.multinomial {
				row += term(1 - y.At(i, j) + t*r)
			}
		}
		sum += p.weight(i) * row
	}
	return sum
}

// checkModel holds a solution's report to what its model gives.
func (p problem) checkModel(t testing.TB, sol solve.Solution) recomputed {
	t.Helper()
	report := sol.Report()
	r := p.recompute(Must(sol.Map(t.Context()))(t), report.Lambda)
	const rounding = 1e-11 // of the recomputation
	if !(math.Abs(r.objective-report.Objective) <= rounding*(1+r.objective)) || !(math.Abs(2*r.loss-report.Deviance) <= 10*rounding*(1+r.objective)) {
		t.Errorf("objective %v and deviance %v, but the model has %v and %v", report.Objective, report.Deviance, r.objective, 2*r.loss)
	}
	if report.Gap < 1 && !(r.infeasibility <= rounding) {
		t.Errorf("R is %g from feasible", r.infeasibility)
	}
	if slack := rounding * (1 + 1/r.objective); !(min(r.gap(), 1) <= report.Gap+slack) {
		t.Errorf("gap %g, but the model has %g", report.Gap, r.gap())
	}
	return r
}
