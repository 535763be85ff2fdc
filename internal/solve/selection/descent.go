package selection

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// descent solves the problem on a working set, for B = AVᵀ with V orthonormal. It sweeps over
// A's rows with V fixed, and turns V to the best one for that A (Chen and Huang 2012).
type descent struct {
	*workingSet
	penalty
	backend  linalg.Backend
	squaresY float64
	a, v     linalg.Matrix
	// target is CV, and used counts the columns of V that A gives a say in the fit.
	target linalg.Matrix
	used   int
	// free says that the rank cannot bind on this set. V is then the identity throughout.
	free bool
	// shortfall is the most by which a selected predictor's gradient was under its threshold when last measured, as a share of that.
	shortfall  float64
	iterations int
}

// newDescent starts from the rows of `from` that are in the set.
func (s *Solver) newDescent(ctx context.Context, w *workingSet, pen penalty, from fit) (_ *descent, err error) {
	d := &descent{workingSet: w, penalty: pen, backend: s.backend, squaresY: s.squaresY}
	rows, k := linalg.NewMatrix(w.size(), from.a.Cols), w.responses()
	for g, place, row := 0, 0, 0; place < len(from.ids); place++ {
		for w.ids[g] != from.ids[place] {
			g++
		}
		size := w.starts[g+1] - w.starts[g]
		copy(entries(rows, w.starts[g], w.starts[g+1]), entries(from.a, row, row+size))
		row += size
	}
	width := min(pen.rank, w.size())
	// V may as well be square, if that makes A not much wider.
	d.free = pen.rank >= k || (k <= 2*width && pen.rank >= min(w.size(), s.prepared.MaxRank()))
	if d.free {
		d.v, d.a, d.target = identity(k), linalg.NewMatrix(w.size(), k), w.cross
		if len(from.ids) > 0 {
			right := from.v
			if w.basis.Rows > 0 {
				right = dense.Product(s.backend, w.basis, linalg.NoTrans, right, linalg.NoTrans)
			}
			s.backend.Mul(d.a, 1, rows, linalg.NoTrans, right, linalg.Trans, 0)
		}
		if !w.inGramForm() {
			d.target, err = w.crossTimes(ctx, linalg.NoTrans, d.v)
		}
		return d, err
	}
	d.v, d.a = linalg.NewMatrix(k, width), linalg.NewMatrix(w.size(), width)
	if rows.Cols > width {
		_, _, turned, err := dense.ThinSVD(s.backend, rows.Clone())
		if err != nil {
			return nil, err
		}
		rows = dense.Product(s.backend, rows, linalg.NoTrans, turned.Top(width), linalg.Trans)
	}
	leftColumns(d.a, rows.Cols).Copy(rows)
	if len(from.ids) == 0 {
		return d, d.startCold(ctx)
	}
	return d, nil
}

// startCold sweeps once along C's leading right vectors, which a few steps of subspace iteration find well enough.
func (d *descent) startCold(ctx context.Context) error {
	const steps = 8
	if err := d.aim(ctx); err != nil {
		return err
	}
	for range steps {
		right, err := d.crossTimes(ctx, linalg.Trans, d.target)
		if err != nil {
			return err
		}
		if err := d.setRight(ctx, right.Transposed()); err != nil {
			return err
		}
	}
	return d.sweep(ctx)
}

// setRight makes V's columns from some rows, which it overwrites, by Gram and Schmidt's rule.
func (d *descent) setRight(ctx context.Context, rows linalg.Matrix) (err error) {
	_, orthonormal := orthonormalRows(d.backend, rows)
	d.v = orthonormal.Transposed()
	d.target, err = d.crossTimes(ctx, linalg.NoTrans, d.v)
	return err
}

// run goes on until the relative gap, for the V that is best for A, is at most `goal`, or stops falling.
func (d *descent) run(ctx context.Context, goal float64, mostIterations int) error {
	const patience = 50
	var budget newtonBudget
	best, lowest, improvedAt := math.Inf(1), math.Inf(1), 0
	for bySweeps := true; ; d.iterations++ {
		if err := d.turn(ctx); err != nil {
			return err
		}
		if !d.free && d.used < d.a.Cols {
			if err := d.aim(ctx); err != nil {
				return err
			}
		}
		objective, gap, err := d.measure(ctx)
		if err != nil {
			return err
		}
		if gap < best || objective < lowest {
			best, lowest, improvedAt = min(gap, best), min(objective, lowest), d.iterations
		}
		// The gap hardly sees a tiny row that should be 0, but that would count as selected.
		reached := gap <= goal*objective && d.shortfall <= math.Sqrt(goal)
		if d.iterations > 0 && (reached || d.iterations >= mostIterations || d.iterations-improvedAt > patience) {
			return ctx.Err()
		}
		if bySweeps = !bySweeps || !budget.allows(d); bySweeps {
			err = d.cycle(ctx)
			budget.earn(d)
		} else {
			var settled bool
			settled, err = d.newton(ctx, goal)
			budget.spend(settled)
		}
		if err != nil {
			return err
		}
	}
}

// measure returns the objective, and the gap of the convex problem in A alone.
func (d *descent) measure(ctx context.Context) (objective, gap float64, err error) {
	gradient, err := d.gramTimes(ctx, d.a)
	if err != nil {
		return 0, 0, err
	}
	floats.SubTo(gradient.Data, d.target.Data, gradient.Data)
	sum := gapSum{penalty: d.penalty}
	d.shortfall = 0
	for g, weight := range d.weights {
		a, s := entries(d.a, d.starts[g], d.starts[g+1]), entries(gradient, d.starts[g], d.starts[g+1])
		squaresA, inner := squares(a), dense.Dot(a, s)
		if sum.add(weight, squaresA, inner, squares(s)); squaresA > 0 {
			d.shortfall = max(d.shortfall, 1-(inner-d.ridge*squaresA)/(math.Sqrt(squaresA)*d.sparsity*weight))
		}
	}
	squaresR := max(d.squaresY-dense.Dot(d.a.Data, d.target.Data)-dense.Dot(d.a.Data, gradient.Data), 0)
	return sum.objective(squaresR), sum.gap(squaresR), ctx.Err()
}

// turn sets V to the polar factor of CᵀA. A trace of the last V holds still any columns that A does not use.
func (d *descent) turn(ctx context.Context) error {
	if d.free {
		return nil
	}
	const trace = negligible / 100
	pull, err := d.crossTimes(ctx, linalg.Trans, d.a)
	if err != nil {
		return err
	}
	dense.Axpy(trace*dense.Norm(pull), d.v.Data, pull.Data)
	u, values, vt, err := dense.ThinSVD(d.backend, pull)
	if err != nil {
		return err
	}
	d.used = numericalRank(values)
	d.backend.Mul(d.v, 1, u, linalg.NoTrans, vt, linalg.NoTrans, 0)
	d.target, err = d.crossTimes(ctx, linalg.NoTrans, d.v)
	return err
}

// aim points the columns of V that A does not use at the predictors that are nearest to entering. Otherwise the rank would never grow.
func (d *descent) aim(ctx context.Context) error {
	width := d.a.Cols
	rows := linalg.NewMatrix(width, d.v.Rows)
	nearness := append([]float64(nil), d.totals...)
	if d.used > 0 {
		pull, err := d.crossTimes(ctx, linalg.Trans, d.a)
		if err != nil {
			return err
		}
		u, _, _, err := dense.ThinSVD(d.backend, pull)
		if err != nil {
			return err
		}
		rows.Top(d.used).CopyTransposed(leftColumns(u, d.used))
		if err := d.residualSquares(ctx, nearness, leftColumns(u, d.used).Clone()); err != nil {
			return err
		}
	}
	// A group's rows compete on the nearness of the whole group.
	for g, weight := range d.weights {
		own := nearness[d.starts[g]:d.starts[g+1]]
		if largest := floats.Max(own); largest > 0 {
			floats.Scale(floats.Sum(own)/(weight*weight)/largest, own)
		}
	}
	picks := linalg.NewMatrix(d.size(), width-d.used)
	for place, j := range highest(nearness, picks.Cols) {
		picks.Row(j)[place] = 1
	}
	aims, err := d.crossTimes(ctx, linalg.Trans, picks)
	if err != nil {
		return err
	}
	rowRange(rows, d.used, width).CopyTransposed(aims)
	old := d.v
	err = d.setRight(ctx, rows)
	d.a = dense.Product(d.backend, d.a, linalg.NoTrans, dense.Product(d.backend, old, linalg.Trans, d.v, linalg.NoTrans), linalg.NoTrans)
	return err
}

// residualSquares takes each row's ‖C_j‖², and makes it ‖(C − GB)_j‖², or 0 if a new direction would add
// nothing to that. B's rows must lie in the span of the orthonormal columns of `used`.
func (d *descent) residualSquares(ctx context.Context, rowSquares []float64, used linalg.Matrix) error {
	const rounding = 1e-13
	along, err := d.crossTimes(ctx, linalg.NoTrans, used)
	if err != nil {
		return err
	}
	toUsed := dense.Product(d.backend, d.v, linalg.Trans, used, linalg.NoTrans)
	fitted, err := d.gramTimes(ctx, dense.Product(d.backend, d.a, linalg.NoTrans, toUsed, linalg.NoTrans))
	if err != nil {
		return err
	}
	for j, total := range rowSquares {
		outside := total - squares(along.Row(j))
		if rowSquares[j] = 0; outside > rounding*total {
			floats.Sub(fitted.Row(j), along.Row(j))
			rowSquares[j] = outside + squares(fitted.Row(j))
		}
	}
	return nil
}

// result returns the rows that are not 0, with V in the solver's responses.
func (d *descent) result() fit {
	f := fit{v: d.v}
	in, rows := d.support()
	for _, g := range in {
		f.ids = append(f.ids, d.ids[g])
	}
	if f.a = pickRows(d.a, rows); d.basis.Rows > 0 {
		f.v = dense.Product(d.backend, d.basis, linalg.Trans, d.v, linalg.NoTrans)
	}
	return f
}
