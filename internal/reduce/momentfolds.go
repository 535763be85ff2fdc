package reduce

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file makes the folds of tall data from the moments of classes of rows, which one pass
// gives for many folds. A training set's normal equations are the merged moments of its
// classes, and the held-out error is a quadratic form in those of the held-out classes. Both square
// X, so such a fold is provisional. See "Cross-validation" in docs/other-methods.md.

// FoldMaker makes one of the folds. It is safe for concurrent use.
type FoldMaker func(ctx context.Context, backend linalg.Backend, fold int) (*Fold, error)

// Folds prepares a fold for each split of the rows that were reduced.
func (r *Reduction) Folds(ctx context.Context, splits data.Splits) (FoldMaker, error) {
	return r.folds(ctx, splits, false)
}

// FoldsMadeOnce is Folds for a caller that keeps each fold, which can take half the memory. A fold that is
// made again then costs a pass over the data, and so does its model.
func (r *Reduction) FoldsMadeOnce(ctx context.Context, splits data.Splits) (FoldMaker, error) {
	return r.folds(ctx, splits, true)
}

func (r *Reduction) folds(ctx context.Context, splits data.Splits, madeOnce bool) (FoldMaker, error) {
	fromRows := func(ctx context.Context, backend linalg.Backend, fold int) (*Fold, error) {
		training, held := splits.WeightsOf(fold)
		return r.Fold(ctx, backend, training, held)
	}
	// Moments have every column, live or not, and a fold's eigenproblem is on them all.
	mostlyDead := r.x.Cols > max(2*r.x.Live.Count, data.TileDepth) || r.y.Cols > max(2*r.y.Live.Count, data.TileDepth)
	if r.isWide() || r.summary != nil || r.covariates != nil || mostlyDead {
		return fromRows, nil
	}
	runs, err := newMomentRuns(ctx, r, splits, madeOnce)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, backend linalg.Backend, fold int) (*Fold, error) {
		source, err := runs.take(ctx, fold)
		if err != nil {
			return nil, err
		}
		if source == nil {
			return fromRows(ctx, backend, fold)
		}
		f, err := r.foldOfMoments(ctx, backend, source, fold)
		if f == nil && err == nil {
			return fromRows(ctx, backend, fold)
		}
		if err == nil {
			f.accurate = func(ctx context.Context) (*Fold, error) { return fromRows(ctx, backend, fold) }
		}
		return f, err
	}, nil
}

// foldOfMoments makes a fold from the merged moments of its classes. It returns nil where the
// training X is 0, or X or Y is so much smaller than the whole that its squares could underflow.
func (r *Reduction) foldOfMoments(ctx context.Context, backend linalg.Backend, source momentSource, fold int) (*Fold, error) {
	k := float64(r.x.Cols)
	backend = backend.ForWork(k * k * (eigenFlops*k + float64(r.y.Cols)))
	training := source.training(backend, fold)
	const leastSize = 1e-30
	if squares := slices.Max(training.SquaresY); squares > 0 && squares < leastSize*leastSize {
		return nil, nil
	}
	own, scales, ofResponses := source.own(backend, fold), r.trainingScales(training), r.trainingResponseScales(training)
	held := &heldMoments{Reduction: r, backend: backend, moments: own, cross: own.Cross}
	apart := own.MeansLess(training)
	held.trainingShift, held.trainingMean = training.Shift, training.Mean
	if r.spec.NoIntercept {
		apart = own.MeansLess(nil)
		means := linalg.NewMatrix(1, len(training.Mean))
		floats.ScaleTo(means.Data, math.Sqrt(training.Weight), training.MeansLess(nil))
		training.AddProducts(backend, means)
	}
	held.xApart, held.yApart = apart[:r.x.Cols], apart[r.x.Cols:]
	for i, scale := range scales {
		floats.Mul(training.Gram.Row(i), scales)
		floats.Scale(scale, training.Gram.Row(i))
		floats.Scale(scale, training.Cross.Row(i))
	}
	if ofResponses != nil {
		dense.ScaleColumns(training.Cross, ofResponses)
		for j, scale := range ofResponses {
			training.SquaresY[j] = training.SquaresY[j] * scale * scale
		}
		held.toScoring = ofResponses
		data.InvertPositive(held.toScoring)
	}
	factor, err := factorGram(backend, training.Gram, r.unitError(), data.GramRounding{Additions: source.merges()}, 0)
	if err != nil || len(factor.s) == 0 || factor.s[0] < leastSize {
		return nil, err
	}
	normal := data.NormalEquations{Cross: training.Cross, SquaresY: floats.Sum(training.SquaresY)}
	d := factor.diagonaliseTall(backend, normal)
	core := &Core{
		S: d.s, Outside: d.outside, Errors: d.errors, XExponent: r.x.Exponent, YExponent: r.y.Exponent,
		FullRankX: r.x.Cols, FullRankY: r.y.Cols, Backend: backend, Tol: r.tol,
	}
	held.training = newInner(core, factor, d.z)
	for i := 0; i < len(d.s) && scales != nil; i++ {
		floats.Mul(factor.vectors.Row(i), scales)
	}
	if err := source.complete(ctx, held, fold, factor.vectors); err != nil {
		return nil, err
	}
	held.norms = held.gram.diagonal()
	for j, squares := range held.norms {
		held.norms[j] = math.Sqrt(squares)
	}
	return &Fold{Core: core, held: held}, nil
}

// trainingScales returns the factors that standardise X's columns on the training rows, or nil if the Spec does not standardise.
func (r *Reduction) trainingScales(training *data.Moments) []float64 {
	if !r.spec.Standardize {
		return nil
	}
	scales := make([]float64, r.x.Cols)
	for j := range scales {
		if squares := training.Gram.Row(j)[j]; squares > 0 {
			scales[j] = math.Sqrt(training.Weight / squares)
		}
	}
	return scales
}

// trainingResponseScales is trainingScales for Y's columns.
func (r *Reduction) trainingResponseScales(training *data.Moments) []float64 {
	if !r.spec.StandardizeResponses {
		return nil
	}
	scales := make([]float64, r.y.Cols)
	for j, squares := range training.SquaresY {
		if squares > 0 {
			scales[j] = math.Sqrt(training.Weight) / math.Sqrt(squares)
		}
	}
	if r.spec.NoIntercept {
		data.ScaleConstants(scales, training.MeansLess(nil)[r.x.Cols:])
	}
	return scales
}

// heldMoments is held-out rows as their moments.
type heldMoments struct {
	*Reduction
	backend linalg.Backend
	moments *data.Moments
	// gram and cross are XᵀX and XᵀY, and norms are those of X's columns.
	gram  heldGram
	cross linalg.Matrix
	norms []float64
	// xApart and yApart are the means of the held-out rows, less the training means if there is an intercept.
	xApart, yApart []float64
	// inCore says that X is in the core's coordinates in all of those, and that the way back to its columns is gone.
	inCore                      bool
	trainingShift, trainingMean []float64
	// training takes the fold's core to the columns of the moments.
	training *Inner
	// toScoring, where the responses are standardised, takes each from the training rows' scale to that of the moments.
	toScoring []float64
}

// lift takes left and right vectors from the core to the coordinates of gram and cross.
func (h *heldMoments) lift(left, right linalg.Matrix) (predictors, responses linalg.Matrix) {
	if h.inCore {
		predictors, responses = left, h.training.liftRight(right)
	} else {
		predictors, responses = h.training.Lift(left, right)
	}
	if h.toScoring != nil {
		responses = responses.Clone() // It may be the solution's own storage.
		dense.ScaleColumns(responses, h.toScoring)
	}
	return predictors, responses
}

// squaredError returns the held-out sum of squares at B = 0, and what each term of B = leftᵀ·diag(theta)·right adds
// to it. It uses
// ‖Y − XB‖² = ‖Y‖² − 2⟨XᵀY, B⟩ + ⟨B, XᵀXB⟩ about the held-out means, and adds the error in predicting those means.
func (h *heldMoments) squaredError(left, right linalg.Matrix, theta []float64) (atZero float64, changes []float64) {
	m := h.moments
	cross := dense.Product(h.backend, left, linalg.NoTrans, h.cross, linalg.NoTrans)
	means := make([]float64, left.Rows)
	for j := range means {
		means[j] = dense.Dot(left.Row(j), h.xApart)
	}
	changes = h.addedSquares(left, right, theta, means)
	for j, mean := range means {
		aligned := dense.Dot(right.Row(j), cross.Row(j)) + m.Weight*mean*dense.Dot(right.Row(j), h.yApart)
		changes[j] = theta[j] * (changes[j] - 2*aligned)
	}
	return floats.Sum(m.SquaresY) + m.Weight*dense.Dot(h.yApart, h.yApart), changes
}

// addedSquares returns what each term adds to ‖XB‖², divided by its theta. Means has each term's mean score.
func (h *heldMoments) addedSquares(left, right linalg.Matrix, theta, means []float64) []float64 {
	weight := h.moments.Weight
	if h.toScoring == nil { // The rows of right are orthonormal, so the terms do not interact.
		added := h.gram.quadraticForms(left)
		for j, mean := range means {
			added[j] = theta[j] * (added[j] + weight*mean*mean)
		}
		return added
	}
	ofScores := h.gram.between(left)
	for j, mean := range means {
		dense.Axpy(weight*mean, means, ofScores.Row(j))
	}
	dense.ScaleColumns(ofScores, theta)
	return AddedSquares(ofScores, rowGram(h.backend, right))
}

func (h *heldMoments) errorsByRank(left, right linalg.Matrix) []float64 {
	left, right = h.lift(left, right)
	atZero, changes := h.squaredError(left, right, slices.Repeat([]float64{1}, left.Rows))
	return h.accumulate(atZero, changes, h.moments.Weight)
}

// Map is a fit in the caller's units: y = YCentre + (x − XCentres)·Left·Rightᵀ.
type Map struct {
	Left, Right linalg.Matrix
	XCentres    data.Centres
	YCentre     []float64
}

// CanMap reports whether the fold was made from moments, and still has the way back to X's columns.
func (f *Fold) CanMap() bool {
	h, ok := f.held.(*heldMoments)
	return ok && !h.inCore
}

// Map lifts a solution to the caller's units. It returns nil unless CanMap.
func (f *Fold) Map(sol *Solution) *Map {
	h, ok := f.held.(*heldMoments)
	if !ok || h.inCore {
		return nil
	}
	left, right := h.lift(sol.Left, sol.Right.Top(sol.Rank()))
	left.ScaleRows(sol.Theta)
	p, scales := h.x.Cols, h.moments.Scales()
	m := &Map{Left: left.Transposed(), Right: right.Transposed()}
	m.Left.ScaleRows(scales[:p])
	units := slices.Clone(scales[p:])
	data.InvertPositive(units)
	m.Right.ScaleRows(units)
	shift, mean := make([]float64, len(scales)), make([]float64, len(scales))
	for j := 0; j < len(scales) && !h.spec.NoIntercept; j++ {
		if shift[j] = h.trainingShift[j]; scales[j] > 0 {
			mean[j] = h.trainingMean[j] / scales[j]
		}
	}
	m.XCentres, m.YCentre = data.NewCentres(shift[:p], mean[:p]), data.NewCentres(shift[p:], mean[p:]).Rounded
	return m
}

func (h *heldMoments) meanSquaredError(sol *Solution) (mean float64, good bool) {
	left, right := h.lift(sol.Left, sol.Right.Top(sol.Rank()))
	squaresY, changes := h.squaredError(left, right, sol.Theta)
	squares := squaresY + floats.Sum(changes)

	// An entry of XᵀX errs by the unit error times the product of its two columns' norms.
	size, stretch := math.Sqrt(squaresY), 1.0
	if h.toScoring != nil {
		stretch = slices.Max(h.toScoring)
	}
	for j := range left.Rows {
		reach := 0.0
		for i, entry := range left.Row(j) {
			reach += math.Abs(entry) * h.norms[i]
		}
		size = math.Hypot(size, stretch*sol.Theta[j]*reach)
	}
	const leastAccuracy = 1e-6 // well under what the solves themselves leave
	return h.meanError(squares, h.moments.Weight), 2*h.unitError()*size*size <= leastAccuracy*squares
}
