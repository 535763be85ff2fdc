package subspace

import (
	"context"
	"math"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// Fold is the route on some training rows, and the held-out rows mapped as those are.
type Fold struct {
	*Route
	heldX, heldY *data.Operator
	// squaresY is the held-out rows' ‖Y‖², and weight is theirs, on the scale that they are loaded at.
	squaresY, weight float64
}

// Fold prepares the data again under the training weights, and readies the rows under the held ones for scoring.
// The fold has that share of the ridge.
func (r *Route) Fold(ctx context.Context, backend linalg.Backend, training, held []float64, share float64) (*Fold, error) {
	// The fold's basis is counted as if it were the only one.
	r.mutex.Lock()
	r.spare = nil
	r.mutex.Unlock()
	prepared, err := r.prepared.WithWeights(ctx, backend, training)
	if err != nil {
		return nil, err
	}
	weights, err := data.NewWeights(held, len(held))
	if err != nil {
		return nil, err
	}
	x, y := prepared.HeldOut(weights)
	f := &Fold{weight: weights.Total}
	const wholeShare = 0.25 // The whole data's operators and leading vectors stay.
	opts := r.opts
	opts.Memory *= 1 - wholeShare
	if f.Route, err = New(ctx, prepared, opts); err != nil {
		return nil, err
	}
	f.ridge, f.ofFold = f.ridge*share, true
	if f.normX == 0 { // No search could converge on a λ > 0, and B = 0 is the answer at every one.
		if err := f.FindTop(ctx, Goal{Tol: prepared.Settings().Tol, MaxRounds: 1}); err != nil {
			return nil, err
		}
	}
	if f.heldX, err = x.NewOperator(ctx, backend); err != nil {
		return nil, err
	}
	if f.heldY, err = y.NewOperator(ctx, backend); err != nil {
		return nil, err
	}
	squares, err := f.heldY.ColumnSquares(ctx)
	if err == nil {
		f.squaresY, err = f.heldY.SumSquares(ctx, squares)
	}
	return f, err
}

// AtZero returns the held-out mean squared error of B = 0, and its objective.
func (f *Fold) AtZero() (mean, objective float64) {
	return f.meanOf(f.squaresY), math.Ldexp(f.Route.squaresY/2, 2*f.yExponent)
}

// meanOf takes a held-out sum of squares to the caller's mean.
func (f *Fold) meanOf(squares float64) float64 {
	_, y := f.prepared.Matrices()
	return math.Ldexp(squares/f.weight/float64(y.Cols), 2*(y.Exponent-y.Weights.Exponent))
}

// MeanSquaredError returns the weighted mean squared error of a solution of the fold, over the held-out entries of Y.
func (f *Fold) MeanSquaredError(ctx context.Context, sol *Solution) (float64, error) {
	fitted, err := sol.fitted(ctx, f.heldX)
	if err != nil {
		return 0, err
	}
	// B's right vectors are orthonormal, so only Y's part along them changes.
	along := linalg.NewMatrix(fitted.Rows, fitted.Cols)
	err = f.heldY.Mul(ctx, along, columns(sol.right, 0, fitted.Cols))
	outside := max(f.squaresY-along.SumSquares(), 0)
	dense.Axpy(-1, fitted.Data, along.Data)
	return f.meanOf(outside + along.SumSquares()), err
}
