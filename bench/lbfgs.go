package bench

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	vec "github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// factoredLBFGS minimises ½‖Y − XAFᵀ‖² + (λ/2)(‖A‖² + ‖F‖²), which has the nuclear
// norm's optimum if A and F have enough columns. Along a line that is a quartic, so the
// search is exact, and an iteration takes about one product with each of X, Xᵀ, Y and Yᵀ.
type factoredLBFGS struct {
	factoredProblem
	// Each of these is A stacked on F.
	point, gradient, direction linalg.Matrix
	history                    []secant
	// images keeps what the gradient and the search need of the products with the data.
	images images
	// xaGram and fGram are the Gram matrices of XA and F.
	xaGram, fGram linalg.Matrix
	// xSquares is the diagonal of XᵀX, or nil for no preconditioner.
	xSquares []float64
	scratch  linalg.Matrix
}

// secant is a step, the change of gradient over it, and their inner product.
type secant struct {
	step, change linalg.Matrix
	curvature    float64
}

// lbfgsMemory is the number of secants kept. More save fewer iterations than their passes over memory cost.
const lbfgsMemory = 3

// lbfgsPowerSteps bring a random start towards the singular vectors of XᵀY. Each of
// the first few saves more than one iteration.
const lbfgsPowerSteps = 3

// lbfgs is told the rank. Without a preconditioner it is the textbook's method.
func lbfgs(rank int, preconditioned bool) factoredBaseline {
	return func(ctx context.Context, f factoredProblem) (factoredStep, error) {
		s := &factoredLBFGS{factoredProblem: f}
		for _, m := range []*linalg.Matrix{&s.point, &s.gradient, &s.direction} {
			m.Resize(f.x.cols+f.y.cols, rank)
		}
		if rank == 0 {
			return func() (factors, error) { return s.split(s.point), nil }, nil
		}
		if preconditioned {
			s.xSquares = f.x.columnSquares()
		}
		return func() (factors, error) { return s.step(ctx) }, s.start(ctx)
	}
}

func (f factoredProblem) split(stacked linalg.Matrix) factors {
	return factors{stacked.Top(f.x.cols), stacked.View(f.x.cols, 0, f.y.cols, stacked.Cols)}
}

// start takes rough singular vectors of XᵀY, at the length that fits best.
func (s *factoredLBFGS) start(ctx context.Context) error {
	b, g := s.split(s.point), s.split(s.gradient)
	var samples linalg.Matrix
	newGenerator(0).addNoise(b.right, 1)
	// orthonormalise leaves a block's random or older entries in the columns that rounding loses.
	orthonormalise := func(dst, block linalg.Matrix) error {
		_, _, err := s.leftVectors(&s.scratch, block)
		dst.View(0, 0, dst.Rows, s.scratch.Cols).Copy(s.scratch)
		return err
	}
	for range lbfgsPowerSteps {
		crossTimes(ctx, g.left, s.x, s.y, b.right, &samples)
		if err := orthonormalise(b.left, g.left); err != nil {
			return err
		}
		crossTimes(ctx, g.right, s.y, s.x, b.left, &samples)
		if err := orthonormalise(b.right, g.right); err != nil {
			return err
		}
	}
	// The two bases span the right spaces, but their columns are not yet paired.
	u, values, vt, err := vec.ThinSVD(s.backend, s.cross(g.right, b.right))
	if err != nil {
		return err
	}
	d := s.split(s.direction)
	s.backend.Mul(d.left, 1, b.left, linalg.NoTrans, vec.Product(s.backend, u, linalg.NoTrans, vt, linalg.NoTrans), linalg.NoTrans, 0)
	d.right.Copy(b.right)
	// The start is a step from 0.
	clear(s.point.Data)
	s.images = s.newImages(d.left.Cols, samples)
	_, gram, _ := s.images.along(ctx, b, d)
	squares := 0.0
	for j := range gram.Rows {
		squares += gram.Row(j)[j]
	}
	length := math.Sqrt(floats.Sum(values) / squares)
	s.axpy(length, s.direction.Data, s.point.Data)
	s.images.move(length)
	floats.Scale(length*length, gram.Data)
	s.xaGram, s.fGram = gram, s.cross(b.right, b.right)
	s.setGradient(ctx)
	return nil
}

// setGradient computes Xᵀ(XA·FᵀF − YF) + λA, and F·(XA)ᵀXA − YᵀXA + λF.
func (s *factoredLBFGS) setGradient(ctx context.Context) {
	b, g := s.split(s.point), s.split(s.gradient)
	s.images.setGradient(ctx, g, b, s.fGram)
	s.backend.Mul(g.right, 1, b.right, linalg.NoTrans, s.xaGram, linalg.NoTrans, -1)
	s.axpy(s.lambda, s.point.Data, s.gradient.Data)
}

func (s *factoredLBFGS) step(ctx context.Context) (factors, error) {
	if err := s.setDirection(); err != nil {
		return factors{}, err
	}
	length := s.moveToMinimum(ctx)
	var last secant
	if len(s.history) == lbfgsMemory {
		last, s.history = s.history[0], slices.Delete(s.history, 0, 1)
	}
	last.step.Resize(s.point.Rows, s.point.Cols)
	last.change.Resize(s.point.Rows, s.point.Cols)
	last.step, s.direction = s.direction, last.step
	last.change, s.gradient = s.gradient, last.change
	s.setGradient(ctx)
	// Both vectors are held negated, which makes no difference to the update.
	s.inParts(len(last.step.Data), func(lo, hi int) { vec.Vector.Dscal(hi-lo, -length, last.step.Data[lo:hi], 1) })
	s.axpy(-1, s.gradient.Data, last.change.Data)
	if last.curvature = s.dot(last.step.Data, last.change.Data); last.curvature > 0 {
		s.history = append(s.history, last)
	}
	return s.split(s.point), nil
}

// setDirection is the two-loop recursion. The direction points uphill.
func (s *factoredLBFGS) setDirection() error {
	d, weights := s.direction.Data, make([]float64, len(s.history))
	s.inParts(len(d), func(lo, hi int) { copy(d[lo:hi], s.gradient.Data[lo:hi]) })
	for k, past := range slices.Backward(s.history) {
		weights[k] = s.dot(past.step.Data, d) / past.curvature
		s.axpy(-weights[k], past.change.Data, d)
	}
	if err := s.precondition(); err != nil {
		return err
	}
	for k, past := range s.history {
		s.axpy(weights[k]-s.dot(past.change.Data, d)/past.curvature, past.step.Data, d)
	}
	return nil
}

// precondition divides the direction by the Hessian's blocks for A and for F, with XᵀX cut down to its
// diagonal. The textbook's method divides by the curvature along the last step.
func (s *factoredLBFGS) precondition() error {
	if s.xSquares == nil {
		if len(s.history) > 0 {
			last := s.history[len(s.history)-1]
			s.axpy(last.curvature/s.dot(last.change.Data, last.change.Data)-1, s.direction.Data, s.direction.Data)
		}
		return nil
	}
	d := s.split(s.direction)
	if err := s.divide(d.left, s.fGram, func(row int) float64 { return s.xSquares[row] }); err != nil {
		return err
	}
	return s.divide(d.right, s.xaGram, func(int) float64 { return 1 })
}

// divide multiplies each row of a block by the inverse of weight(row)·gram + λI.
func (s *factoredLBFGS) divide(block, gram linalg.Matrix, weight func(row int) float64) error {
	values, vectors, err := s.eigen(gram)
	if err != nil {
		return err
	}
	s.scratch.Resize(block.Rows, block.Cols)
	s.backend.Mul(s.scratch, 1, block, linalg.NoTrans, vectors, linalg.Trans, 0)
	vec.Split(s.backend.Threads(), block.Rows, block.Cols, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			row, w := s.scratch.Row(i), weight(i)
			for j, value := range values {
				row[j] /= w*value + s.lambda
			}
		}
	})
	s.backend.Mul(block, 1, s.scratch, linalg.NoTrans, vectors, linalg.NoTrans, 0)
	return nil
}
