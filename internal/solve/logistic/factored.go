package logistic

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// factored is the objective with B = UVᵀ, and (λ/2)(‖U‖² + ‖V‖²) in place of λ‖B‖_*. The two agree where
// the factors are balanced. Its variables are U and then the predictor's coefficients, which begin with Vᵀ.
type factored struct {
	*search
	rank int
	// inverse is U's preconditioner, entry by entry.
	inverse linalg.Matrix
	// Where the curvature does not cover the scores, V's preconditioner is ofRight, entry by entry, on these axes.
	axes, ofRight linalg.Matrix
	stretch       stretch
}

func (f *factored) split(x []float64) (u, coefficients linalg.Matrix) {
	p := f.x.cols()
	return linalg.Matrix{Rows: p, Cols: f.rank, Stride: max(f.rank, 1), Data: x[:p*f.rank]}, asMatrix(x[p*f.rank:], f.labels.responses)
}

func (f *factored) evaluate(ctx context.Context, x, gradient []float64) (value, noise float64, err error) {
	u, coefficients := f.split(x)
	ofU, ofCoefficients := f.split(gradient)
	f.scores.Resize(len(f.labels.rows), f.rank)
	if err := f.x.mul(ctx, f.scores, u); err != nil {
		return 0, 0, err
	}
	f.panel.Resize(len(f.labels.rows), f.rank)
	loss, err := f.lossAndGradient(ctx, predictor{f.scores, coefficients}, ofCoefficients, f.panel)
	if err != nil {
		return 0, 0, err
	}
	if err := f.x.mulT(ctx, ofU, f.panel); err != nil {
		return 0, 0, err
	}
	factors := x[:len(u.Data)+f.rank*coefficients.Cols]
	dense.Axpy(f.lambda, factors, gradient[:len(factors)])
	penalty := f.lambda / 2 * dense.Dot(factors, factors)
	if f.ridge > 0 {
		vt := coefficients.Top(f.rank)
		gramU, gramV := gramOf(f.backend, u, linalg.Trans), gramOf(f.backend, vt, linalg.NoTrans)
		penalty += f.ridge / 2 * dense.Dot(gramU.Data, gramV.Data)
		f.backend.Mul(ofU, f.ridge, u, linalg.NoTrans, gramV, linalg.NoTrans, 1)
		f.backend.Mul(ofCoefficients.Top(f.rank), f.ridge, gramU, linalg.NoTrans, vt, linalg.NoTrans, 1)
	}
	return loss.value + penalty, f.sumError * (loss.magnitude + penalty), nil
}

func (f *factored) precondition(v []float64) {
	u, coefficients := f.split(v)
	vt := coefficients.Top(f.rank)
	within, beyond := f.stretch.step(f.backend, u, vt)
	floats.Mul(u.Data, f.inverse.Data)
	if f.curvature.scores < f.rank {
		turned := dense.Product(f.backend, f.axes, linalg.NoTrans, vt, linalg.NoTrans)
		floats.Mul(turned.Data, f.ofRight.Data)
		f.backend.Mul(vt, 1, f.axes, linalg.Trans, turned, linalg.NoTrans, 0)
		coefficients = asMatrix(coefficients.Data[f.rank*vt.Cols:], vt.Cols)
	}
	f.curvature.solve(f.backend.Threads(), coefficients)
	f.stretch.add(f.backend, u, vt, within, beyond)
}

// start restarts the descent at a point. It turns the factors so that Vᵀ·diag(mean curvature)·V is diagonal.
func (f *factored) start(ctx context.Context, d *descent, at point) error {
	f.rank = at.rank()
	q, roots := f.labels.responses, make([]float64, f.rank)
	for i, value := range at.values {
		roots[i] = math.Sqrt(value)
	}
	weighted := at.right.Clone()
	weighted.ScaleRows(roots)
	plain := weighted.Clone()
	dense.ScaleColumns(weighted, f.curvature.mean)
	turn, err := f.backend.Eigen(dense.Product(f.backend, weighted, linalg.NoTrans, plain, linalg.Trans), make([]float64, f.rank), linalg.Wanted{Extra: f.rank})
	if err != nil {
		return err
	}
	f.stretch.at, f.stretch.turn = at, turn.Clone()
	dense.ScaleColumns(turn, roots)
	sizeAt := func(rank int) int { return f.x.cols()*rank + (rank+at.unpenalised.Rows)*q }
	roomy := f.roomyRank(f.rank)
	f.scores, f.panel = withRoom(f.scores, len(f.labels.rows), f.rank, roomy), withRoom(f.panel, len(f.labels.rows), f.rank, roomy)
	f.inverse = withRoom(f.inverse, f.x.cols(), f.rank, roomy)
	u, coefficients := f.split(d.restart(f, sizeAt(f.rank), sizeAt(roomy), descentDepth(float64(sizeAt(f.rank)))))
	f.backend.Mul(u, 1, at.left, linalg.NoTrans, turn, linalg.Trans, 0)
	f.backend.Mul(coefficients.Top(f.rank), 1, turn, linalg.NoTrans, at.right, linalg.NoTrans, 0)
	copy(coefficients.Data[f.rank*q:], at.unpenalised.Data)
	return d.evaluate(ctx)
}

// roomyRank is the rank to make room for. Storage that a growing rank leaves behind would raise the peak.
func (s *Solver) roomyRank(rank int) int {
	const fewResponses = 64
	roomy := min(2*rank, s.maxRank)
	if s.maxRank <= fewResponses {
		roomy = s.maxRank
	}
	if s.checkMemory(roomy) != nil {
		return rank
	}
	return roomy
}

// withRoom returns a matrix of that shape, in m's storage or else in new storage that could hold more columns.
func withRoom(m linalg.Matrix, rows, cols, room int) linalg.Matrix {
	if cap(m.Data) < rows*cols {
		m.Resize(rows, room)
	}
	m.Resize(rows, cols)
	return m
}

// descentDepth is how many pairs L-BFGS keeps. Long ones would take more time and memory than they save.
func descentDepth(size float64) int {
	const entries, least, most = 1 << 20, 4, 20
	return int(min(max(entries/size, least), most))
}

// copiesOfCurvature counts the sums, the parts' own, and the factors.
const copiesOfCurvature = 5

// coversScores reports whether each response's exact Hessian is worth its n·q·r² flops, and its room.
func (s *Solver) coversScores(rank int) bool {
	const leastRank, rowsPerRank = 12, 8
	const mostRank, mostEntries, shareOfMemory = 200, 1 << 23, 0.1
	entries := s.curvatureEntries(rank + s.terms.Basis.Cols)
	return rank <= min(mostRank, max(leastRank, len(s.labels.rows)/rowsPerRank)) && entries <= mostEntries && s.settings.Memory.Holds(8*copiesOfCurvature*entries/shareOfMemory)
}

// fitPreconditioner measures the curvature at the descent's x, which must be where the function was last evaluated.
func (f *factored) fitPreconditioner(ctx context.Context, d *descent) error {
	const leastDamping = 1e-8
	u, coefficients := f.split(d.x)
	_, gradient := f.split(d.gradient)
	q, c := f.labels.responses, &f.curvature
	if err := f.measureCurvature(ctx, c, predictor{f.scores, coefficients}, f.coversScores(f.rank)); err != nil {
		return err
	}
	penalty := linalg.NewMatrix(f.rank, f.rank)
	if f.ridge > 0 {
		f.backend.Gram(penalty, f.ridge, u, linalg.Trans, 0)
	}
	ofLoss, ofPenalty := make([]float64, f.rank), make([]float64, f.rank)
	for k := range f.rank {
		penalty.Row(k)[k] += f.lambda
		v := coefficients.Row(k)
		ofLoss[k], ofPenalty[k] = weightedSquares(v, c.mean), f.lambda+f.ridge*dense.Dot(v, v)+leastCurvature
	}
	byColumn := f.x.operator.IsSparse() && f.x.basis.Rows == 0 && f.rank > 0
	if byColumn {
		if err := f.curvatureByColumn(ctx, f.inverse, predictor{f.scores, coefficients}); err != nil {
			return err
		}
	}
	for i, squares := range f.x.squares {
		row := f.inverse.Row(i)
		if byColumn {
			ofLoss = row
		}
		for k := range row {
			row[k] = 1 / (squares*ofLoss[k] + ofPenalty[k])
		}
	}
	damping, _ := f.damping(asMatrix(gradient.Data[f.rank*q:], q), c.mean, leastDamping)
	c.factorise(f.backend, penalty, damping, f.terms.LevelWeights)
	gram, toPoint := gramOf(f.backend, f.scores, linalg.Trans), f.stretch.turn.Clone()
	for i := range f.rank {
		for k, value := range f.stretch.at.values {
			toPoint.Row(i)[k] /= math.Sqrt(value)
		}
	}
	if err := f.stretch.fit(f.backend, congruent(f.backend, toPoint, linalg.Trans, gram), c.mean, f.lambda, f.ridge); err != nil || c.scores == f.rank {
		return err
	}
	squares := make([]float64, f.rank)
	axes, err := f.backend.Eigen(gram, squares, linalg.Wanted{Extra: f.rank})
	if err != nil {
		return err
	}
	dense.Symmetrise(penalty)
	f.axes, f.ofRight = axes, linalg.NewMatrix(f.rank, q)
	onAxes := dense.Product(f.backend, axes, linalg.NoTrans, penalty, linalg.NoTrans)
	for k, square := range squares {
		shift := dense.Dot(onAxes.Row(k), axes.Row(k)) + leastCurvature
		for j, mean := range c.mean {
			f.ofRight.Row(k)[j] = 1 / (max(square, 0)*mean + shift)
		}
	}
	return nil
}

func weightedSquares(v, weights []float64) (sum float64) {
	for j, entry := range v {
		sum += weights[j] * entry * entry
	}
	return sum
}
