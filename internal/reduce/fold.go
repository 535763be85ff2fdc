package reduce

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file makes the folds of cross-validation. A fold is the same Spec on other
// weights. Its held-out rows are centred and scaled as the training rows were, turned
// to the core's coordinates, and kept, as a triangular factor if they are many. So the error at each λ
// costs a product of the core's size. See "Cross-validation" in docs/other-methods.md.

// Fold is the core of some training rows, and the means to score its solutions on the held-out rows.
type Fold struct {
	Core *Core
	// Training is the reduction that Core belongs to. It is nil for a fold that was made from moments.
	Training *Reduction
	held     heldOut
	// accurate remakes a fold whose core is provisional.
	accurate func(context.Context) (*Fold, error)
}

// heldOut is rows that were kept from a fold's training.
type heldOut interface {
	// meanSquaredError reports good as false where rounding may have spoilt the mean.
	meanSquaredError(sol *Solution) (mean float64, good bool)
	// errorsByRank has the mean squared error of the sum of the first r terms, for each r from 0.
	errorsByRank(left, right linalg.Matrix) []float64
	// errorsByResponse has each response's mean squared error for W = leftᵀ·right, on the scale of whole.
	errorsByResponse(ctx context.Context, left, right linalg.Matrix, whole *data.Matrix) ([]float64, error)
}

// ErrorsByRank returns the held-out error of the sum of the first r terms, for each r from 0 to at most `most`.
func (f *Fold) ErrorsByRank(terms Terms, most int) []float64 {
	most = min(most, terms.Left.Rows)
	return f.held.errorsByRank(terms.Left.Top(most), terms.Right.Top(most))
}

// accumulate returns the mean squared error at each rank, given the sum of squares at rank 0 and what each term adds to it.
func (p *Prepared) accumulate(squares float64, changes []float64, weight float64) []float64 {
	means := floats.CumSum(make([]float64, 1+len(changes)), append([]float64{squares}, changes...))
	for i, sum := range means {
		means[i] = p.meanError(max(sum, 0), weight)
	}
	return means
}

// meanError turns a sum of squares, over held-out rows of that total weight, into a mean in the caller's units.
func (p *Prepared) meanError(squares, weight float64) float64 {
	return math.Ldexp(squares/weight/float64(p.y.Cols), 2*(p.y.Exponent-p.y.Weights.Exponent))
}

// MeanSquaredError returns the weighted mean, over the held-out entries of Y, of the
// squared error of a solution of the fold's core. If good is false, rounding may have spoilt it: use the Accurate fold.
func (f *Fold) MeanSquaredError(sol *Solution) (mean float64, good bool) {
	return f.held.meanSquaredError(sol)
}

// AtZero returns the held-out mean squared error of B = 0, and its objective on the core's scale.
func (f *Fold) AtZero() (mean, objective float64) {
	l := f.Core.L
	mean, _ = f.MeanSquaredError(&Solution{Left: linalg.NewMatrix(0, l.Rows), Right: linalg.NewMatrix(0, l.Cols)})
	return mean, (l.SumSquares() + f.Core.Outside) / 2
}

// Accurate returns a fold of the same rows that serves every λ: this one, unless it is provisional.
func (f *Fold) Accurate(ctx context.Context) (_ *Fold, err error) {
	for err == nil && f.Core.IsProvisional() {
		f, err = f.accurate(ctx)
	}
	return f, err
}

// heldRows is held-out rows in the coordinates of a training reduction. For every W,
// their squared error is ‖yt − Wᵀ·xt‖² + outside.
type heldRows struct {
	*Reduction
	xt, yt  linalg.Matrix
	outside float64
	// weight is the total weight of the held-out rows, on the scale that they were loaded at.
	weight float64
	// heldX and heldY read the rows themselves.
	heldX, heldY *data.Matrix
	// toScoring is set where the responses are standardised, and takes each from the training rows' scale to that of all
	// the rows. It does not commute with a rotation, so yt then has a row for each response, and is on the latter scale.
	toScoring []float64
}

// isFactored reports whether xt and yt hold a triangular factor of the rows, which is smaller than the rows once they
// outnumber X's directions.
func (h *heldRows) isFactored() bool { return h.heldX.Weights.Count > len(h.Core.S) }

// ShareThreads returns how many of the folds to work on at once, and a backend
// for each of them, so that together they use no more threads than one fit.
func (r *Reduction) ShareThreads(backend linalg.Backend, folds int) (linalg.Backend, int) {
	const largeCore = 2560 // It keeps the threads busy by itself, and memory is better spared.
	if each, workers := r.coreBackend.Split(FoldsAtOnce(r.FoldMemory(), r.accurateFootprint(), folds)); workers > 1 && len(r.Core.S) <= largeCore {
		return each, workers
	}
	return backend, 1
}

// Fold reduces the data again under the training weights, centring and scaling
// on those rows alone, and prepares to score the rows under the held weights.
// Neither may give weight to a row that had none.
func (r *Reduction) Fold(ctx context.Context, backend linalg.Backend, training, held []float64) (*Fold, error) {
	if r.summary != nil {
		return nil, fmt.Errorf("%w: holding rows out needs the rows, or a summary for each fold", data.ErrNoData)
	}
	settings := Settings{Backend: backend, Tol: r.tol, Memory: r.FoldMemory()}
	if fold, err := r.foldCoordinates(ctx, settings, training, held); fold != nil || err != nil {
		return fold, err
	}
	p, err := r.withWeights(ctx, settings, training)
	if err != nil {
		return nil, err
	}
	fold, err := p.Reduce(ctx)
	if err != nil {
		return nil, err
	}
	return fold.holdOut(ctx, held, r.ResponseScales())
}

// mostShrinkage is how much smaller than the whole a fold's X may be. The row
// coordinates have the rounding error of all the rows, which would swamp a far smaller fold.
const mostShrinkage = 4

// foldCoordinates makes a fold from the row coordinates, or returns nil where they will not do.
func (r *Reduction) foldCoordinates(ctx context.Context, settings Settings, training, held []float64) (*Fold, error) {
	coordinates := r.rowCoordinates()
	if coordinates == nil {
		return nil, nil
	}
	p, err := Prepare(ctx, Data{X: coordinates, Y: r.y.Matrix(), Weights: training}, r.spec, settings)
	if err != nil {
		return nil, err
	}
	if r.Core.IsProvisional() {
		p.inheritedUnit = (keptUnits + 1) * r.Core.Errors.Unit
	}
	reduction, err := p.Reduce(ctx)
	if err != nil || mostShrinkage*reduction.Core.CallersNormX() < r.Core.CallersNormX() {
		return nil, err
	}
	fold, err := reduction.holdOut(ctx, held, r.ResponseScales())
	if err == nil && r.Core.IsProvisional() {
		fold.accurate = func(ctx context.Context) (*Fold, error) {
			whole, err := r.Accurate(ctx)
			if err != nil {
				return nil, err
			}
			return whole.Fold(ctx, settings.Backend, training, held)
		}
	}
	return fold, err
}

// newRowCoordinates returns US, which has at most n columns and the same inner products
// between rows as a wide X. Up to a shift and a rotation it is X, so every fold
// of it has the same predictions, and X need not be multiplied again.
// It returns nil for tall X, for standardising, which a rotation would change, for
// covariates, which each fold must take out on its own rows, and where rows of weight 0 would make it large.
func (r *Reduction) newRowCoordinates() *mat.Dense {
	basis, wide := r.basis.(wideBasis)
	s := r.Core.S
	mostlyUnweighted := r.x.Rows > 2*r.x.Weights.Count && float64(r.x.Rows)*float64(len(s)) > readEntries
	if !wide || r.spec.Standardize || r.covariates != nil || len(s) == 0 || mostlyUnweighted {
		return nil
	}
	weights, u := r.x.Weights, basis.ut.Top(len(s)).Transposed()
	coordinates := mat.NewDense(r.x.Rows, len(s), nil)
	for i := range u.Rows {
		row := floats.MulTo(coordinates.RawRowView(weights.At(i)), u.Row(i), s)
		floats.Scale(math.Ldexp(1/weights.Root(i), r.x.Exponent-weights.Exponent), row)
	}
	return coordinates
}

func (r *Reduction) holdOut(ctx context.Context, weights, scoring []float64) (*Fold, error) {
	held, err := data.NewWeights(weights, r.x.Rows)
	if err != nil {
		return nil, err
	}
	x, y := r.HeldOut(held)
	return r.newFold(ctx, x, y, held.Total, scoring)
}

// newFold makes this reduction a fold, given held-out rows that are centred and scaled as the training rows were.
// Scoring is the ResponseScales of all the rows.
func (r *Reduction) newFold(ctx context.Context, x, y *data.Matrix, weight float64, scoring []float64) (*Fold, error) {
	// A response that is constant in training can still be wrong on held-out rows.
	y.KeepAllColumns()
	held := &heldRows{Reduction: r, weight: weight, heldX: x, heldY: y}
	k, m := len(r.Core.S), r.Core.L.Cols
	if scoring != nil {
		held.heldY, held.toScoring = y.Rescaled(scoring)
		m = y.Cols
	}
	var factor *runningQR
	if held.isFactored() {
		factor = newRunningQR(r.coreBackend, k, m)
		held.xt, held.yt = factor.lower, factor.zt
	} else {
		held.xt, held.yt = linalg.NewMatrix(k, x.Weights.Count), linalg.NewMatrix(m, x.Weights.Count)
	}
	err := held.project(ctx, func(w data.Worker, projected data.Block) error {
		loaded, err := held.heldY.Load(y.WeightedRows(projected.FirstRow, projected.Rows), &w.Second, w.Threads)
		if err != nil {
			return err
		}
		responses := loaded.Matrix
		if scoring == nil {
			responses = held.toCoreColumns(responses)
		}
		if factor != nil {
			factor.absorbRows(projected.Matrix, responses, linalg.NoTrans)
			return nil
		}
		held.xt.View(0, projected.FirstRow, k, projected.Rows).CopyTransposed(projected.Matrix)
		held.yt.View(0, projected.FirstRow, m, projected.Rows).CopyTransposed(responses)
		return nil
	})
	if factor != nil {
		held.outside += factor.outside
	}
	return &Fold{Core: r.Core, Training: r, held: held, accurate: func(ctx context.Context) (*Fold, error) {
		accurate, err := r.Accurate(ctx)
		if err != nil {
			return nil, err
		}
		return accurate.newFold(ctx, x, y, weight, scoring)
	}}, err
}

// project passes the held-out rows of XV to use. Its bands are thin enough that the same rows of Y, with all their
// columns, take no more room than UᵀY or data.BandEntries.
func (h *heldRows) project(ctx context.Context, use func(data.Worker, data.Block) error) error {
	height := max(max(len(h.Core.S)*h.y.Live.Count, data.BandEntries)/h.y.Cols, 1)
	return h.basis.project(ctx, h.Reduction, h.heldX, func(w data.Worker, projected data.Block) (err error) {
		for first := 0; first < projected.Rows && err == nil; first += height {
			band := projected.View(first, 0, min(height, projected.Rows-first), projected.Cols)
			err = use(w, data.Block{Matrix: band, FirstRow: projected.FirstRow + first})
		}
		return err
	})
}

// toCoreColumns turns rows of Y, in place, to the core's columns, and adds the rest of them to outside.
func (h *heldRows) toCoreColumns(y linalg.Matrix) linalg.Matrix {
	live := h.y.Live
	// Bring the live responses to the front.
	for i := 0; i < y.Rows && live.Count < y.Cols; i++ {
		row := y.Row(i)
		for j := range live.Count {
			row[j], row[live.At(j)] = row[live.At(j)], row[j]
		}
	}
	if h.responses != nil {
		h.responses.apply(h.coreBackend, y.View(0, 0, y.Rows, live.Count), linalg.Trans)
	}
	m := h.Core.L.Cols
	h.outside += y.View(0, m, y.Rows, y.Cols-m).SumSquares()
	return y.View(0, 0, y.Rows, m)
}

// alongHeld takes right vectors from the core's columns to the coordinates of yt.
func (h *heldRows) alongHeld(right linalg.Matrix) linalg.Matrix {
	if h.toScoring == nil {
		return right
	}
	return h.overResponses(right)
}

// overResponses takes right vectors from the core's columns to all the responses, on the scale of heldY.
func (h *heldRows) overResponses(right linalg.Matrix) linalg.Matrix {
	live, responses := h.toResponses(right), linalg.NewMatrix(right.Rows, h.y.Cols)
	for a := range live.Rows {
		for k, entry := range live.Row(a) {
			responses.Row(a)[h.y.Live.At(k)] = entry
		}
	}
	if h.toScoring != nil {
		dense.ScaleColumns(responses, h.toScoring)
	}
	return responses
}

// AddedSquares returns what each term fⱼvⱼᵀ adds to the squared norm of the sum of those
// before it, where the vⱼ need not be orthogonal. It takes the Gram matrices of the fⱼ and of the vⱼ.
func AddedSquares(ofScores, ofRight linalg.Matrix) []float64 {
	added := make([]float64, ofScores.Rows)
	for j := range added {
		f, v := ofScores.Row(j), ofRight.Row(j)
		added[j] = f[j]*v[j] + 2*floats.Dot(f[:j], v[:j])
	}
	return added
}

func rowGram(backend linalg.Backend, rows linalg.Matrix) linalg.Matrix {
	return dense.Product(backend, rows, linalg.NoTrans, rows, linalg.Trans)
}

func (h *heldRows) meanSquaredError(sol *Solution) (mean float64, good bool) {
	scores := dense.Product(h.coreBackend, sol.Left, linalg.NoTrans, h.xt, linalg.NoTrans)
	scores.ScaleRows(sol.Theta)
	residual := h.yt.Clone()
	h.coreBackend.Mul(residual, -1, h.alongHeld(sol.Right.Top(scores.Rows)), linalg.Trans, scores, linalg.NoTrans, 1)
	return h.meanError(residual.SumSquares()+h.outside, h.weight), true
}

func (h *heldRows) errorsByRank(left, right linalg.Matrix) []float64 {
	fitted := dense.Product(h.coreBackend, left, linalg.NoTrans, h.xt, linalg.NoTrans)
	right = h.alongHeld(right)
	along := dense.Product(h.coreBackend, right, linalg.NoTrans, h.yt, linalg.NoTrans)
	changes := make([]float64, left.Rows)
	if h.toScoring != nil {
		changes = AddedSquares(rowGram(h.coreBackend, fitted), rowGram(h.coreBackend, right))
	}
	for j := range changes {
		if h.toScoring == nil {
			changes[j] = dense.Dot(fitted.Row(j), fitted.Row(j))
		}
		changes[j] -= 2 * dense.Dot(fitted.Row(j), along.Row(j))
	}
	return h.accumulate(h.yt.SumSquares()+h.outside, changes, h.weight)
}
