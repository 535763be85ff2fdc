package bench

import (
	"context"

	"github.com/nmlr-go/nmlr/internal/sparse"
	"github.com/nmlr-go/nmlr/linalg"
)

// images are L-BFGS's products with the data, at a point b = (A, F) that starts at 0, and along a direction d = (D, E).
type images interface {
	// along returns (XA)ᵀXD, (XD)ᵀXD and ⟨XD, YE⟩.
	along(ctx context.Context, b, d factors) (mixed, ofStep linalg.Matrix, agreement float64)
	// move follows the point so far along the last direction.
	move(length float64)
	// setGradient sets g to Xᵀ(XA·FᵀF − YF) and YᵀXA.
	setGradient(ctx context.Context, g, b factors, fGram linalg.Matrix)
}

// newImages picks the faster kind. Where X's rows are short, one more product with it costs less than passes over a block of n rows.
func (f factoredProblem) newImages(rank int, spare linalg.Matrix) images {
	const longRow = 32
	if x := f.x.sparse; x != nil && f.y.sparse != nil && len(x.Values) < longRow*x.Rows && x.Cols+f.y.cols < x.Rows {
		stacked := func() linalg.Matrix { return linalg.NewMatrix(f.x.cols+f.y.cols, rank) }
		return &columnImages{f, stacked(), stacked()}
	}
	return &sampleImages{factoredProblem: f, xa: linalg.NewMatrix(f.x.rows, rank), yf: linalg.NewMatrix(f.x.rows, rank), xStep: spare}
}

// crossTimes sets out = aᵀb·in. Unless both are sparse it needs work space.
func crossTimes(ctx context.Context, out linalg.Matrix, a, b *centredMatrix, in linalg.Matrix, samples *linalg.Matrix) {
	if a.sparse != nil && b.sparse != nil {
		a.run(ctx, sparse.Chain{Terms: []sparse.Term{b.term(in, linalg.Matrix{}), a.term(linalg.Matrix{}, out)}, Width: in.Cols})
		return
	}
	b.times(ctx, samples, in)
	a.transposeTimes(ctx, &out, *samples)
}

// sampleImages keeps XA and YF, and the same for the direction.
type sampleImages struct {
	factoredProblem
	xa, yf, xStep, yStep linalg.Matrix
}

func (s *sampleImages) along(ctx context.Context, _, d factors) (mixed, ofStep linalg.Matrix, agreement float64) {
	s.x.times(ctx, &s.xStep, d.left)
	s.y.times(ctx, &s.yStep, d.right)
	return s.cross(s.xa, s.xStep), s.cross(s.xStep, s.xStep), s.dot(s.xStep.Data, s.yStep.Data)
}

func (s *sampleImages) move(length float64) {
	s.axpy(length, s.xStep.Data, s.xa.Data)
	s.axpy(length, s.yStep.Data, s.yf.Data)
}

func (s *sampleImages) setGradient(ctx context.Context, g, _ factors, fGram linalg.Matrix) {
	residual := s.yStep // The step has been taken.
	copy(residual.Data, s.yf.Data)
	s.backend.Mul(residual, 1, s.xa, linalg.NoTrans, fGram, linalg.NoTrans, -1)
	s.x.transposeTimes(ctx, &g.left, residual)
	s.y.transposeTimes(ctx, &g.right, s.xa)
}

// columnImages keeps XᵀXA stacked on YᵀXA, and the same for the direction. It takes sparse X and Y, and stores nothing of n rows.
type columnImages struct {
	factoredProblem
	ofPoint, ofStep linalg.Matrix
}

func (s *columnImages) along(ctx context.Context, b, d factors) (mixed, ofStep linalg.Matrix, agreement float64) {
	image := s.split(s.ofStep)
	s.x.run(ctx, sparse.Chain{Terms: []sparse.Term{s.x.term(d.left, image.left), s.y.term(linalg.Matrix{}, image.right)}, Width: d.left.Cols})
	return s.cross(b.left, image.left), s.cross(d.left, image.left), s.dot(image.right.Data, d.right.Data)
}

func (s *columnImages) move(length float64) { s.axpy(length, s.ofStep.Data, s.ofPoint.Data) }

func (s *columnImages) setGradient(ctx context.Context, g, b factors, fGram linalg.Matrix) {
	image := s.split(s.ofPoint)
	crossTimes(ctx, g.left, s.x, s.y, b.right, nil)
	s.backend.Mul(g.left, 1, image.left, linalg.NoTrans, fGram, linalg.NoTrans, -1)
	g.right.Copy(image.right)
}
