package logistic

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// refit is the loss as a function of the unpenalised terms alone. At its minimum R is orthogonal to those terms, which
// makes it a feasible dual point; and being Y − M, it cannot leave the entropy's domain.
type refit struct {
	*search
	eta      predictor
	gradient linalg.Matrix
	loss     loss
}

func (r *refit) unpenalised(m linalg.Matrix) []float64 { return m.Data[r.eta.scores.Cols*m.Cols:] }

func (r *refit) evaluate(ctx context.Context, x, gradient []float64) (value, noise float64, err error) {
	copy(r.unpenalised(r.eta.coefficients), x)
	r.loss, err = r.lossAndGradient(ctx, r.eta, r.gradient, linalg.Matrix{})
	copy(gradient, r.unpenalised(r.gradient))
	return r.loss.value, r.sumError * r.loss.magnitude, err
}

// newtonStep sets step to the gradient times the inverse of the damped Hessian, to that relative accuracy. The curvature
// is all of a binomial Hessian. A multinomial one also couples the classes, which conjugate gradients deal with.
func (r *refit) newtonStep(ctx context.Context, step, gradient, damping []float64, accuracy float64) error {
	const mostProducts = 200
	q := r.labels.responses
	copy(step, gradient)
	if r.curvature.solve(r.backend.Threads(), asMatrix(step, q)); !r.labels.multinomial {
		return nil
	}
	residual, direction, image := slices.Clone(gradient), slices.Clone(step), make([]float64, len(step))
	size := dense.Dot(residual, direction)
	clear(step)
	for enough, k := accuracy*accuracy*size, 0; size > enough && k < mostProducts; k++ {
		if err := r.timesHessian(ctx, asMatrix(image, q), asMatrix(direction, q), damping); err != nil {
			return err
		}
		along := dense.Dot(direction, image)
		if !(along > 0) {
			break
		}
		dense.Axpy(size/along, direction, step)
		dense.Axpy(-size/along, image, residual)
		copy(image, residual)
		r.curvature.solve(r.backend.Threads(), asMatrix(image, q))
		next := dense.Dot(residual, image)
		floats.AddScaledTo(direction, image, next/size, direction)
		size = next
	}
	return nil
}

// timesHessian is for the multinomial family.
func (r *refit) timesHessian(ctx context.Context, out, in linalg.Matrix, damping []float64) error {
	covariates := r.terms.Basis.Cols
	parts := r.parts(covariates * in.Cols)
	sums := r.zeroSums(parts, covariates, 1)
	err := r.sweep(ctx, r.eta, parts, func(p int, t *tile) {
		r.family.Probabilities(t.values, t.byRow)
		t.values, t.scratch = t.scratch, t.values
		r.fill(t, predictor{coefficients: in}, span{0, in.Cols})
		for i := range t.rows {
			change, probabilities := t.values.Row(i), t.scratch.Row(i)
			mean := floats.Dot(change, probabilities)
			for j, m := range probabilities {
				change[j] = m * (change[j] - mean)
			}
		}
		r.addProducts(t, sums[p], parts[p])
	})
	addUp(out, parts, sums, covariates, 1)
	for i := range out.Rows {
		for j, entry := range in.Row(i) {
			out.Row(i)[j] += r.termSquares(i) * damping[j] * entry
		}
	}
	return err
}

func asMatrix(values []float64, cols int) linalg.Matrix {
	return linalg.Matrix{Rows: len(values) / cols, Cols: cols, Stride: cols, Data: values}
}

// refitted is how near a refit came.
type refitted struct {
	loss loss
	// infeasibility is the norm of R's part along the unpenalised terms. feasible says that it is only rounding.
	infeasibility float64
	feasible      bool
}

// refitUnpenalised changes η's coefficients in place, by Newton's method. Where a covariate separates a response the
// minimum is at infinity, and each step gains a factor of about e, until what is left is under the rounding.
func (s *search) refitUnpenalised(ctx context.Context, eta predictor) (found refitted, err error) {
	const mostSteps, patience, mostRoundings = 200, 6, 64
	const leastDamping, mostAccuracy, leastAccuracy = 1e-15, 1e-3, 0.1
	r := &refit{search: s, eta: eta, gradient: linalg.NewMatrix(eta.coefficients.Rows, eta.coefficients.Cols)}
	d, x := new(descent), r.unpenalised(eta.coefficients)
	copy(d.restart(r, len(x), len(x), 0), x)
	err = d.evaluate(ctx)
	best, bestStep := math.Inf(1), 0
	for step, moved := 0, true; err == nil; step++ {
		gradient := asMatrix(d.gradient, s.labels.responses)
		_, norm := s.damping(gradient, nil, 0)
		rounding := s.sumError * math.Sqrt(s.labels.onesWeight+2*max(r.loss.value, 0))
		found = refitted{loss: r.loss, infeasibility: norm, feasible: norm <= mostRoundings*rounding}
		if norm < best/2 {
			best, bestStep = norm, step
		}
		if norm <= rounding || !moved || step == mostSteps || (found.feasible && step > bestStep+patience) {
			break
		}
		if err := s.measureCurvature(ctx, &s.curvature, eta, false); err != nil {
			return found, err
		}
		damping, _ := s.damping(gradient, s.curvature.mean, leastDamping)
		s.curvature.factorise(s.backend, linalg.Matrix{}, damping, s.terms.LevelWeights)
		if err = r.newtonStep(ctx, d.direction, d.gradient, damping, min(max(rounding/norm/2, mostAccuracy), leastAccuracy)); err == nil {
			d.slope = dense.Dot(d.direction, d.gradient)
			moved, err = d.step(ctx)
		}
	}
	return found, err
}
