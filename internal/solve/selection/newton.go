package selection

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// Sweeps find which predictors are in, but crawl where those are correlated. This file finishes by Newton's method.
//
// The penalty γ‖B_g‖ is the least of ‖B_g‖²/(2η) + γ²η/2 over η ≥ 0. At fixed η the problem is reduced-rank regression with
// a ridge for each row, which has a closed form. With D = diag(η) and N = G + α + D⁻¹, what is left to minimise is
//
//	f(η) = γ²Ση/2 − (the sum of the r largest eigenvalues λ of CᵀN⁻¹C)/2.
//
// That has one unknown for each predictor, however many responses there are. Let T = D⁻¹N⁻¹C, with its columns turned to those
// eigenvectors, and let a run over the first r and b over the rest. Then
//
//	∂f/∂η_i = (γ² − Σ T_ia²)/2,    ∂²f/∂η_i∂η_j = (D⁻¹ − D⁻¹N⁻¹D⁻¹)_ij Σ T_ia T_ja − Σ T_ia T_ib T_ja T_jb/(λ_a − λ_b).
//
// A group shares one η, and so sums these over its rows. At the best η for the current A, f is at most the objective.

// newtonBudget calls for Newton's method once the sweeps have cost about as much as it would.
type newtonBudget struct {
	flops    float64
	failures int
}

func (b *newtonBudget) earn(d *descent) {
	// A sweep's narrow products are slow for their flops, and each row has a fixed cost.
	const slowness, perRow = 3, 4000
	m, k, width := float64(d.size()), float64(d.responses()), float64(d.a.Cols)
	b.flops += (cycleSweeps + 3) * m * (slowness*2*max(width, 8)*(m+k) + perRow)
}

func (b *newtonBudget) allows(d *descent) bool {
	if !d.inGramForm() || b.flops == 0 {
		return false
	}
	const steps, eigenFlops = 3, 30
	_, rows := d.support()
	s, k := float64(len(rows)), float64(d.responses())
	step := s * s * (3*s + 4*k)
	if !d.free {
		step += eigenFlops*k*k*k + float64(d.a.Cols)*k*s*s
	}
	return s > 0 && b.flops >= math.Ldexp(steps*step, b.failures)
}

// spend keeps the credit of sweeps that Newton's method has shown to be slow, and otherwise raises its price.
func (b *newtonBudget) spend(settled bool) {
	if !settled {
		b.flops = 0
		b.failures++
	}
}

// support returns the predictors that are in, as places in the working set, and their rows.
func (d *descent) support() (in, rows []int) {
	for g := range d.ids {
		if squares(entries(d.a, d.starts[g], d.starts[g+1])) > 0 {
			in = append(in, g)
			for j := d.starts[g]; j < d.starts[g+1]; j++ {
				rows = append(rows, j)
			}
		}
	}
	return in, rows
}

// ridgeFit is the closed form at one η, over the predictors whose η is positive.
type ridgeFit struct {
	// in has places in the working set, with one η for each. Each of the rows has an owner, which is a place in `in`.
	in, rows, owners []int
	eta              []float64
	// factor is the inverse of N's Cholesky factor, b is N⁻¹C along the eigenvectors, and `right` has those as rows.
	factor, b, right linalg.Matrix
	values           []float64
	// f is as above, and size is that of its terms.
	f, size float64
}

// newton lowers the objective without letting any predictor in. It reports whether it reached the goal on those that are.
func (d *descent) newton(ctx context.Context, goal float64) (settled bool, err error) {
	const mostSteps, mostHalvings, rounding = 12, 4, 1e-13
	in, _ := d.support()
	eta := make([]float64, len(in))
	for i, g := range in {
		eta[i] = norm(entries(d.a, d.starts[g], d.starts[g+1])) / (d.sparsity * d.weights[g])
	}
	at := d.fitRidges(in, eta)
	if at == nil {
		return false, nil
	}
	for range mostSteps {
		t, gradient, worst := d.slopes(at)
		if settled = worst <= goal/4; settled || ctx.Err() != nil {
			break
		}
		step := d.newtonStep(at, t, gradient)
		var next *ridgeFit
		for halvings := 0; step != nil && next == nil && halvings <= mostHalvings; halvings++ {
			next = d.fitRidges(at.in, floats.AddScaledTo(make([]float64, len(step)), at.eta, math.Ldexp(1, -halvings), step))
			if next != nil && !(next.f <= at.f+rounding*at.size) {
				next = nil
			}
		}
		if next == nil {
			break
		}
		at = next
	}
	clear(d.a.Data)
	for i, j := range at.rows {
		copy(d.a.Row(j), at.b.Row(i))
	}
	if !d.free {
		d.v = at.right.Top(d.a.Cols).Transposed()
	}
	return settled, ctx.Err()
}

// fitRidges returns nil if no η is positive, or a factorisation fails.
func (d *descent) fitRidges(in []int, eta []float64) *ridgeFit {
	r := &ridgeFit{}
	for i, g := range in {
		if eta[i] > 0 {
			for j := d.starts[g]; j < d.starts[g+1]; j++ {
				r.rows, r.owners = append(r.rows, j), append(r.owners, len(r.in))
			}
			r.in, r.eta = append(r.in, g), append(r.eta, eta[i])
			r.f += d.sparsity * d.weights[g] * d.sparsity * d.weights[g] * eta[i] / 2
		}
	}
	r.factor = linalg.NewMatrix(len(r.rows), len(r.rows))
	for i, row := range r.rows {
		from, to := d.gram.Row(row), r.factor.Row(i)[i:]
		for k, j := range r.rows[i:] {
			to[k] = from[j]
		}
		to[0] += d.ridge + 1/r.eta[r.owners[i]]
	}
	if len(r.rows) == 0 || !d.backend.Cholesky(r.factor) {
		return nil
	}
	invertUpper(d.backend, r.factor)
	half := dense.Product(d.backend, r.factor, linalg.Trans, pickRows(d.cross, r.rows), linalg.NoTrans)
	gain := squares(half.Data)
	if !d.free {
		k := half.Cols
		explained := linalg.NewMatrix(k, k)
		d.backend.Gram(explained, 1, half, linalg.Trans, 0)
		r.values = make([]float64, k)
		var err error
		if r.right, err = d.backend.Eigen(explained, r.values, linalg.Wanted{Above: math.Inf(1), Extra: k}); err != nil {
			return nil
		}
		half = dense.Product(d.backend, half, linalg.NoTrans, r.right, linalg.Trans)
		gain = leftColumns(half, d.a.Cols).SumSquares()
	}
	r.b = dense.Product(d.backend, r.factor, linalg.NoTrans, half, linalg.NoTrans)
	r.f, r.size = r.f-gain/2, r.f+gain/2
	return r
}

// slopes returns T, f's gradient, and the largest entry of that relative to the predictor's squared threshold.
func (d *descent) slopes(at *ridgeFit) (t linalg.Matrix, gradient []float64, worst float64) {
	t, gradient = at.b.Clone(), make([]float64, len(at.in))
	for i, owner := range at.owners {
		floats.Scale(1/at.eta[owner], t.Row(i))
		gradient[owner] -= squares(t.Row(i)[:d.a.Cols]) / 2
	}
	for i, g := range at.in {
		threshold := d.sparsity * d.weights[g]
		gradient[i] += threshold * threshold / 2
		worst = max(worst, math.Abs(gradient[i])/(threshold*threshold))
	}
	return t, gradient, worst
}

// newtonStep returns nil if it finds no Hessian that is positive definite.
func (d *descent) newtonStep(at *ridgeFit, t linalg.Matrix, gradient []float64) []float64 {
	const damping = 1e-10 // Predictors that are copies of each other make the Hessian singular.
	size, width := t.Rows, d.a.Cols
	inverse, inner, fixed := linalg.NewMatrix(size, size), linalg.NewMatrix(size, size), linalg.NewMatrix(len(at.in), len(at.in))
	d.backend.Gram(inverse, 1, at.factor, linalg.NoTrans, 0)
	d.backend.Gram(inner, 1, leftColumns(t, width), linalg.NoTrans, 0)
	shifts := dense.Reciprocals(at.eta)
	for i, owner := range at.owners {
		inverseRow, innerRow, sums := inverse.Row(i), inner.Row(i), fixed.Row(owner)
		sums[owner] += (1 - shifts[owner]*inverseRow[i]) * shifts[owner] * innerRow[i] * (1 + damping)
		for j := i + 1; j < size; j++ {
			other := at.owners[j]
			term := -shifts[owner] * inverseRow[j] * shifts[other] * innerRow[j]
			if sums[other] += term; other == owner {
				sums[other] += term
			}
		}
	}
	// Far from a minimum the turning of V can make f concave. The Hessian at fixed V never is.
	if !d.free {
		if turning := d.withTurning(at, t, fixed.Clone()); d.backend.Cholesky(turning) {
			return boundedStep(turning, gradient, at.eta)
		}
	}
	if !d.backend.Cholesky(fixed) {
		return nil
	}
	return boundedStep(fixed, gradient, at.eta)
}

// withTurning adds to a Hessian the term that comes from the turning of the eigenvectors.
func (d *descent) withTurning(at *ridgeFit, t, hessian linalg.Matrix) linalg.Matrix {
	width := d.a.Cols
	coupling, scales := linalg.NewMatrix(hessian.Rows, t.Cols-width), make([]float64, t.Cols-width)
	for a, value := range at.values[:min(width, numericalRank(at.values))] {
		clear(coupling.Data)
		for i, owner := range at.owners {
			floats.AddScaled(coupling.Row(owner), t.Row(i)[a], t.Row(i)[width:])
		}
		for b, other := range at.values[width:] {
			scales[b] = 1 / math.Sqrt(max(value-other, negligible*value))
		}
		dense.ScaleColumns(coupling, scales)
		d.backend.Gram(hessian, -1, coupling, linalg.NoTrans, 1)
	}
	return hessian
}

// boundedStep heads for the minimum of the quadratic model whose Hessian has that Cholesky factor. Whenever
// an η reaches 0 it stays there, and the rest head for the minimum that is left.
func boundedStep(factor linalg.Matrix, gradient, eta []float64) []float64 {
	ahead, reached := floats.ScaleTo(make([]float64, len(eta)), -1, gradient), slices.Clone(eta)
	solveCholesky(factor, ahead)
	// The inverse Hessian of the free η is the whole one, less the outer product of each of these with itself.
	var removed [][]float64
	for {
		share, blocked := 1.0, -1
		for i, move := range ahead {
			if reached[i] > 0 && reached[i]+share*move < 0 {
				share, blocked = -reached[i]/move, i
			}
		}
		for i, move := range ahead {
			if reached[i] > 0 {
				reached[i] = max(reached[i]+share*move, 0)
			}
		}
		if blocked < 0 {
			return floats.SubTo(reached, reached, eta)
		}
		column := make([]float64, len(eta))
		column[blocked], reached[blocked] = 1, 0
		solveCholesky(factor, column)
		for _, earlier := range removed {
			dense.Axpy(-earlier[blocked], earlier, column)
		}
		if !(column[blocked] > 0) {
			return floats.SubTo(reached, reached, eta)
		}
		floats.Scale(1-share, ahead)
		dense.Axpy(-ahead[blocked]/column[blocked], column, ahead)
		floats.Scale(1/math.Sqrt(column[blocked]), column)
		removed = append(removed, column)
	}
}
