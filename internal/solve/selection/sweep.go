package selection

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// cycleSweeps is how many sweeps Anderson's extrapolation looks back on.
const cycleSweeps = 5

// cycle takes some sweeps, and extrapolates from them (Bertrand and Massias 2021). It ends on a sweep, which leaves exact zeros.
func (d *descent) cycle(ctx context.Context) error {
	iterates := linalg.NewMatrix(cycleSweeps+1, len(d.a.Data))
	copy(iterates.Row(0), d.a.Data)
	for i := range cycleSweeps {
		if err := cmp.Or(d.sweep(ctx), d.turn(ctx)); err != nil {
			return err
		}
		copy(iterates.Row(i+1), d.a.Data)
	}
	if mix := andersonMix(d.backend, iterates); mix != nil {
		trial := *d
		trial.a, trial.v = d.a.Clone(), d.v.Clone()
		dense.MulVec(trial.a.Data, rowRange(iterates, 1, iterates.Rows), linalg.Trans, mix)
		if err := trial.turn(ctx); err != nil {
			return err
		}
		before, _, errBefore := d.measure(ctx)
		after, _, errAfter := trial.measure(ctx)
		if err := cmp.Or(errBefore, errAfter); err != nil {
			return err
		}
		if after <= before {
			*d = trial
		}
	}
	return d.sweep(ctx)
}

// andersonMix returns the weights, which sum to 1, of the shortest mix of the steps between the iterates, or nil.
func andersonMix(backend linalg.Backend, iterates linalg.Matrix) []float64 {
	const damping = 1e-12
	steps, gram := linalg.NewMatrix(iterates.Rows-1, iterates.Cols), linalg.NewMatrix(iterates.Rows-1, iterates.Rows-1)
	floats.SubTo(steps.Data, entries(iterates, 1, iterates.Rows), entries(iterates, 0, steps.Rows))
	for i := range gram.Rows {
		dense.MulVec(gram.Row(i)[i:], rowRange(steps, i, steps.Rows), linalg.NoTrans, steps.Row(i))
		gram.Row(i)[i] *= 1 + damping
	}
	if !backend.Cholesky(gram) {
		return nil
	}
	mix := slices.Repeat([]float64{1}, gram.Rows)
	solveCholesky(gram, mix)
	if floats.Scale(1/floats.Sum(mix), mix); !dense.IsFinite(floats.Sum(mix)) {
		return nil
	}
	return mix
}

// sweep updates each predictor's rows of A in turn.
func (d *descent) sweep(ctx context.Context) error {
	if d.inGramForm() {
		// One product gives a run of predictors their gradients, and only the changes within the run are added one by one.
		const runColumns = 32
		var gradient linalg.Matrix
		for lo := 0; lo < len(d.ids); {
			hi := d.endOfRun(lo, len(d.ids), runColumns)
			first, end := d.starts[lo], d.starts[hi]
			gradient.Resize(end-first, d.a.Cols)
			copy(gradient.Data, entries(d.target, first, end))
			d.backend.Mul(gradient, -1, rowRange(d.gram, first, end), linalg.NoTrans, d.a, linalg.NoTrans, 1)
			d.updateRun(lo, hi, d.gram.View(first, first, end-first, end-first), gradient)
			lo = hi
		}
		return ctx.Err()
	}
	fitted, err := d.x.times(ctx, linalg.NoTrans, d.a)
	if err != nil {
		return err
	}
	for _, b := range d.blocks {
		gradient, err := b.x.times(ctx, linalg.Trans, fitted)
		if err != nil {
			return err
		}
		floats.SubTo(gradient.Data, entries(d.target, d.starts[b.lo], d.starts[b.hi]), gradient.Data)
		d.updateRun(b.lo, b.hi, b.gram, gradient)
		change, err := b.x.times(ctx, linalg.NoTrans, gradient)
		if err != nil {
			return err
		}
		dense.Axpy(1, change.Data, fitted.Data)
	}
	return nil
}

// updateRun takes a proximal step, which for a lone column is exact, on each predictor from lo up to hi. It takes
// their block of G, and their rows of CV − GA, which it overwrites with the changes in A.
func (d *descent) updateRun(lo, hi int, gram, gradient linalg.Matrix) {
	offset, pushed := d.starts[lo], make([]float64, d.a.Cols)
	changed := 0 // No row from here on has changed.
	for g := lo; g < hi; g++ {
		first, end := d.starts[g]-offset, d.starts[g+1]-offset
		for j := first; j < end && changed > 0; j++ {
			dense.MulVec(pushed, gradient.Top(changed), linalg.Trans, gram.Row(j)[:changed])
			floats.Sub(gradient.Row(j), pushed)
		}
		a, z, curvature := entries(d.a, offset+first, offset+end), entries(gradient, first, end), d.curvatures[g]
		floats.AddScaled(z, curvature, a)
		// A copy of a selected column sits exactly at its threshold, and rounding must not select it too.
		const margin = 1 + 1e-12
		shrink := 0.0
		if length, threshold := norm(z), d.sparsity*d.weights[g]; length > margin*threshold && curvature > 0 {
			shrink = (1 - threshold/length) / (curvature + d.ridge)
		}
		for i, old := range a {
			a[i] = shrink * z[i]
			if z[i] = a[i] - old; z[i] != 0 {
				changed = end
			}
		}
	}
}
