package subspace

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// Fold is the route on some training rows, and the held-out rows mapped as those are.
type Fold struct {
	*Route
	heldX, heldY *data.Operator
	// squaresY is the held-out rows' ‖Y‖², and weight is theirs, on the scale that they are loaded at.
	squaresY, weight float64
	// responseSquares splits squaresY by column.
	responseSquares func(context.Context) ([]float64, error)
	// toScoring, where the responses are standardised, takes each from the training rows' scale to heldY's, which is that of all the rows.
	toScoring []float64
}

// Fold prepares the data again under the training weights, and readies the rows under the held ones for scoring.
// The fold has that share of the ridge.
func (r *Route) Fold(ctx context.Context, backend linalg.Backend, training, held []float64, share float64) (*Fold, error) {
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
	if scoring := r.prepared.ResponseScales(); scoring != nil {
		y, f.toScoring = y.Rescaled(scoring)
	}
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
	y.KeepAllColumns()
	f.responseSquares = func(ctx context.Context) ([]float64, error) { return y.SquaresAfterProjection(ctx, backend) }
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

// Errors returns the weighted mean squared error of a solution of the fold, over the held-out entries of Y. For
// reduced-rank regression and a positive `nested`, it returns that of the sum of the first r terms, for each r from 0 to that.
func (f *Fold) Errors(ctx context.Context, sol *Solution, nested int) ([]float64, error) {
	fitted, err := sol.fitted(ctx, f.heldX)
	along, right := linalg.NewMatrix(fitted.Rows, fitted.Cols), f.scoredRight(sol, fitted.Cols)
	if err := cmp.Or(err, f.heldY.Mul(ctx, along, right)); err != nil {
		return nil, err
	}
	if f.toScoring != nil {
		return f.rescaledErrors(sol, fitted, along, right, nested), nil
	}
	// B's right vectors are orthonormal, so only Y's part along them changes.
	if nested == 0 {
		outside := max(f.squaresY-along.SumSquares(), 0)
		dense.Axpy(-1, fitted.Data, along.Data)
		return []float64{f.meanOf(outside + along.SumSquares())}, nil
	}
	floats.Scale(-2, along.Data)
	floats.Add(along.Data, fitted.Data)
	byTerm := sandwich(f.backend.ForWork(0), sol.toTerms, f.inner(fitted, along))
	changes := make([]float64, byTerm.Rows)
	for j := range changes {
		changes[j] = byTerm.Row(j)[j]
	}
	return f.byRank(changes, nested), nil
}

// byRank returns the mean squared error at each rank from 0 to most, given what each term adds to the sum of squares.
func (f *Fold) byRank(changes []float64, most int) []float64 {
	squares, means := f.squaresY, []float64{f.meanOf(f.squaresY)}
	for j := range most {
		if j < len(changes) { // A fold has fewer rows, and so may run out of ranks.
			squares += changes[j]
		}
		means = append(means, f.meanOf(max(squares, 0)))
	}
	return means
}

// scoredRight returns a solution's leading right vectors on the scale of heldY.
func (f *Fold) scoredRight(sol *Solution, rank int) linalg.Matrix {
	right := columns(sol.right, 0, rank)
	if f.toScoring != nil && rank > 0 {
		right = right.Clone()
		right.ScaleRows(f.toScoring)
	}
	return right
}

// rescaledErrors is Errors for right vectors that are no longer orthonormal. Along is the held-out Y times those.
func (f *Fold) rescaledErrors(sol *Solution, fitted, along, right linalg.Matrix, nested int) []float64 {
	inner := func(a, b linalg.Matrix) linalg.Matrix {
		product := f.inner(a, b)
		if nested == 0 {
			return product
		}
		return sandwich(f.backend.ForWork(0), sol.toTerms, product)
	}
	changes, aligned := reduce.AddedSquares(inner(fitted, fitted), inner(right, right)), inner(fitted, along)
	for j := range changes {
		changes[j] -= 2 * aligned.Row(j)[j]
	}
	if nested == 0 {
		return f.byRank(changes, len(changes))[len(changes):]
	}
	return f.byRank(changes, nested)
}

// ErrorsByResponse returns each response's mean squared error, on the scale of `whole`, the prepared Y of all the rows.
func (f *Fold) ErrorsByResponse(ctx context.Context, sol *Solution, whole *data.Matrix) ([]float64, error) {
	gram, cross, err := sol.fittedProducts(ctx, data.NewPair(f.heldX, f.heldY))
	if err != nil {
		return nil, err
	}
	squares, err := f.responseSquares(ctx)
	if err != nil {
		return nil, err
	}
	right := f.scoredRight(sol, gram.Rows)
	f.backend.Mul(cross, 1, right, linalg.NoTrans, gram, linalg.NoTrans, -2)
	_, y := f.prepared.Matrices()
	exponent := (y.Exponent - y.Weights.Exponent) - (whole.Exponent - whole.Weights.Exponent)
	for j, atZero := range squares {
		squares[j] = math.Ldexp(max(atZero+dense.Dot(cross.Row(j), right.Row(j)), 0)/f.weight, 2*exponent)
	}
	return squares, nil
}

// footprint is about the bytes that a fold of this route holds between solves: its own copies of any sparse rows, and numbers for each row and column.
func (r *Route) footprint() float64 {
	const perNonzero, perLine = 32, 100
	x, y := r.prepared.Matrices()
	bytes := perLine * (float64(x.Rows) + float64(x.Cols) + float64(y.Cols))
	for _, m := range []*data.Matrix{x, y} {
		if m.Sparse() != nil {
			bytes += perNonzero * m.Entries()
		}
	}
	if covariates := r.prepared.Covariates(); covariates != nil {
		bytes += covariates.FoldFootprint(r.prepared.ClearedColumns())
	}
	return bytes
}
