package reduce

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file takes a core's solution back to the caller's coordinates. With
// W = PΘRᵀ, B = (VP)Θ(QR)ᵀ is already an SVD, since V and Q are orthonormal. So only
// thin factors are ever formed. See "The reduction" in docs/method.md.

// Centres returns what the intercept subtracts from the columns of X and of Y, in new storage.
func (p *Prepared) Centres() (x, y data.Centres) {
	switch {
	case p.summary == nil:
		return p.x.Centres(), p.y.Centres()
	case p.summary.ofColumns:
		return data.Centres{}, p.y.Centres()
	}
	return p.summary.xCentres.Clone(), p.summary.yCentres.Clone()
}

// Regressions are the coefficients of the columns of X and of Y on the covariates, in the
// caller's units. For any B, the model's coefficients on the covariates are Y − X·B, from these two fields.
type Regressions struct {
	X, Y    linalg.Matrix
	Centres data.Centres
	// Predictors are the columns that X has. The coefficients of the others are 0.
	Predictors data.Selection
}

// OnCovariates returns the regressions of X and Y on the covariates, or nil if there are none.
func (p *Prepared) OnCovariates() *Regressions {
	if p.covariates == nil {
		return nil
	}
	kept := p.x.ClearedColumns()
	on := &Regressions{X: p.x.SomeOnCovariates(kept), Predictors: kept, Y: p.y.OnCovariates(), Centres: p.covariates.Centres()}
	if p.summary != nil {
		on.Centres = p.summary.zCentres.Clone()
		// The summary had already scaled its X.
		for k := 0; k < kept.Count && p.x.InverseDeviations != nil; k++ {
			scale := p.x.InverseDeviations[kept.At(k)]
			for i := 0; i < on.X.Rows && scale > 0; i++ {
				on.X.Row(i)[k] /= scale
			}
		}
	}
	return on
}

// Factors returns left (p×r) and right (q×r) with B = left·diag(values)·rightᵀ
// in the caller's units. Their columns are orthonormal, except that
// standardising divides each row of left by its column's standard deviation.
// Standardised responses stay so, for solve.NewMap to undo.
// The largest entry of each column of right is positive, so that backends agree.
//
// Zeros is optional storage for left, and must be all 0.
func (r *Reduction) Factors(ctx context.Context, sol *Solution, zeros []float64) (left, right linalg.Matrix, err error) {
	left, right, _, err = r.FactorsAndGram(ctx, sol, zeros)
	return left, right, err
}

// FactorsAndGram returns the results of Factors and of FittedGram, for little more than the cost of the first.
func (r *Reduction) FactorsAndGram(ctx context.Context, sol *Solution, zeros []float64) (left, right, gram linalg.Matrix, err error) {
	if r.ofColumnSummary() {
		return left, right, gram, fmt.Errorf("%w: the loadings need a second pass over the columns of X, by a Projector", data.ErrNoData)
	}
	if err := r.CheckFactors(sol.Rank()); err != nil {
		return left, right, gram, err
	}
	coreLeft, right := r.signedFactors(sol)
	left.Data = zeros
	left.Resize(r.x.Cols, sol.Rank())
	if sol.Rank() > 0 {
		gram = r.fittedGram(coreLeft, sol.Theta)
		err = r.basis.liftLeft(ctx, r, sol, coreLeft, left)
	}
	return left, right, gram, err
}

// toResponses takes rows in the core's columns to new rows over the live columns of Y.
func (r *Reduction) toResponses(rows linalg.Matrix) linalg.Matrix {
	if r.responses == nil {
		return rows.Clone()
	}
	return r.responses.expand(r.coreBackend, rows)
}

// signedFactors returns the left vectors in the core, as rows, and the caller's right factor.
func (r *Reduction) signedFactors(sol *Solution) (coreLeft, right linalg.Matrix) {
	coreLeft = sol.Left.Clone()
	rows := r.toResponses(sol.Right.Top(sol.Rank()))
	for j := range rows.Rows {
		if row := rows.Row(j); row[dense.Vector.Idamax(len(row), row, 1)] < 0 {
			floats.Scale(-1, row)
			floats.Scale(-1, coreLeft.Row(j))
		}
	}
	live := r.y.Live
	right = linalg.NewMatrix(r.y.Cols, sol.Rank())
	right.Top(live.Count).CopyTransposed(rows)
	// Spread the rows out, from the end, to leave zeros for the constant responses.
	for i := live.Count - 1; i >= 0 && live.At(i) != i; i-- {
		copy(right.Row(live.At(i)), right.Row(i))
		clear(right.Row(i))
	}
	return coreLeft, right
}

// Dual returns the n×q dual solution C, for which λC is the residual
// Y − XB − intercept at the optimum. With weights w it is ‖Xᵀ·diag(w)·C‖₂ that is
// at most 1, and a row of weight 0 is 0. Lambda is the caller's.
func (r *Reduction) Dual(ctx context.Context, sol *Solution, lambda float64) (linalg.Matrix, error) {
	if lambda == 0 {
		return linalg.Matrix{}, fmt.Errorf("%w: there is no dual solution at λ = 0", data.ErrArgument)
	}
	if r.summary != nil && !r.summary.ofColumns {
		return linalg.Matrix{}, fmt.Errorf("%w: the dual solution has a row for each row of the data", data.ErrNoData)
	}
	residual, err := r.basis.liftDual(ctx, r, r.dualOnOwnRows(sol))
	if err != nil {
		return linalg.Matrix{}, err
	}
	return CallersDual(r.y, residual, lambda), nil
}

// CallersDual turns λC, over the weighted rows and live columns of y, into the caller's C.
func CallersDual(y *data.Matrix, residual linalg.Matrix, lambda float64) linalg.Matrix {
	dual := linalg.NewMatrix(y.Rows, y.Cols)
	scale := math.Ldexp(1, y.Exponent-y.Weights.Exponent) / lambda
	for i := range residual.Rows {
		out, factor := dual.Row(y.Weights.At(i)), scale/y.Weights.Root(i)
		for j, value := range residual.Row(i) {
			out[y.Live.At(j)] = factor * value
		}
	}
	return dual
}
