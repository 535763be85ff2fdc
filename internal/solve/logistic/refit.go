package logistic

import (
	"context"
	"math"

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

func (r *refit) precondition(v []float64) { r.curvature.solve(asMatrix(v, r.labels.responses)) }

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

// refitUnpenalised changes η's coefficients in place. Where a covariate separates a response the minimum is at
// infinity, and each step gains a factor of about e, until what is left is under the rounding.
func (s *search) refitUnpenalised(ctx context.Context, eta predictor) (refitted, error) {
	const mostSteps, patience, classDepth, mostRoundings = 400, 12, 30, 64
	const smallStep, leastDamping = 1e-3, 1e-15
	r := &refit{search: s, eta: eta, gradient: linalg.NewMatrix(eta.coefficients.Rows, eta.coefficients.Cols)}
	d, depth := new(descent), 0
	if s.labels.multinomial { // The curvature leaves out what lies between classes, which the pairs then learn.
		depth = classDepth
	}
	copy(d.restart(r, len(r.unpenalised(eta.coefficients)), depth), r.unpenalised(eta.coefficients))
	err := d.evaluate(ctx)
	var found refitted
	best, bestStep, drift := math.Inf(1), 0, math.Inf(1)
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
		if drift > smallStep {
			if err := s.measureCurvature(ctx, &s.curvature, eta, false); err != nil {
				return found, err
			}
			damping, _ := s.damping(gradient, s.curvature.mean, leastDamping)
			s.curvature.factorise(s.backend, linalg.Matrix{}, damping, s.terms.LevelWeights)
			if drift > 1 {
				d.forget()
			}
			drift = 0
		}
		d.aim()
		drift += s.longestChange(asMatrix(d.direction, s.labels.responses))
		if moved, err = d.step(ctx); !moved && len(d.pairs) > 0 {
			moved, drift = true, math.Inf(1)
		}
	}
	return found, err
}

// longestChange bounds how far a change of the unpenalised terms moves any entry of η.
func (s *Solver) longestChange(change linalg.Matrix) (longest float64) {
	for j := range change.Cols {
		ofCovariates, ofLevels := 0.0, 0.0
		for i := range change.Rows {
			if entry := change.Row(i)[j]; i < s.terms.Basis.Cols {
				ofCovariates += entry * entry
			} else {
				ofLevels = max(ofLevels, math.Abs(entry))
			}
		}
		longest = max(longest, s.leverage*math.Sqrt(ofCovariates)+ofLevels)
	}
	return longest
}
