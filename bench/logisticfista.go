package bench

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	vec "github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/logit"
	"github.com/nmlr-go/nmlr/linalg"
)

// logisticPoint is a model with its η, which is linear in it: extrapolating takes no product with X.
type logisticPoint struct {
	b, eta    linalg.Matrix
	intercept []float64
}

// logisticFISTA is accelerated proximal gradient on a logistic loss, restarted whenever its momentum points uphill. Its step
// is found by backtracking, and grows again: where labels are rare, the curvature is far under its bound.
type logisticFISTA struct {
	x      *centredMatrix
	y      linalg.Matrix
	family logit.Family
	lambda float64

	// The intercept's step is interceptGain times B's, as if its column of ones had the norm of X.
	stepSize, interceptGain, momentum float64

	current, previous, ahead     logisticPoint
	residual, gradient, moved, z linalg.Matrix
}

// newLogisticFISTA starts from B = 0 and its best intercept.
func newLogisticFISTA(ctx context.Context, x *centredMatrix, y linalg.Matrix, family logit.Family, lambda float64) *logisticFISTA {
	n, p, q := x.rows, x.cols, y.Cols
	f := &logisticFISTA{x: x, y: y, family: family, lambda: lambda, momentum: 1, residual: linalg.NewMatrix(n, q), moved: linalg.NewMatrix(p, q)}
	shares, intercept := make([]float64, q), make([]float64, q)
	for i := range n {
		vec.Axpy(1/float64(n), y.Row(i), shares)
	}
	curvature, squaredNorm := 1/family.Modulus(), x.roughSquaredNorm(ctx)
	if x.intercept {
		const rarest = 1e-12
		curvature, f.interceptGain = 0, squaredNorm/float64(n)
		for j, share := range shares {
			share = min(max(share, rarest), 1-rarest)
			if intercept[j] = math.Log(share); family == (logit.Binomial{}) {
				intercept[j] -= math.Log1p(-share)
			}
			curvature = max(curvature, share*(1-share))
		}
	}
	f.stepSize = 1 / (curvature * squaredNorm)
	for _, point := range []*logisticPoint{&f.current, &f.previous} {
		*point = logisticPoint{linalg.NewMatrix(p, q), linalg.NewMatrix(n, q), slices.Clone(intercept)}
		for i := range n {
			copy(point.eta.Row(i), intercept)
		}
	}
	f.ahead = logisticPoint{b: linalg.NewMatrix(p, q), intercept: intercept}
	return f
}

// roughSquaredNorm takes a few steps of the power method. It is 1 for a matrix of zeros.
func (c *centredMatrix) roughSquaredNorm(ctx context.Context) (square float64) {
	random, direction, image := rand.New(rand.NewPCG(0, 0)), linalg.NewMatrix(c.cols, 1), linalg.Matrix{}
	for j := range direction.Data {
		direction.Data[j] = random.NormFloat64()
	}
	for range 6 {
		c.times(ctx, &image, direction)
		c.transposeTimes(ctx, &direction, image)
		if square = floats.Norm(direction.Data, 2); square == 0 {
			return 1
		}
		floats.Scale(1/square, direction.Data)
	}
	return square
}

func extrapolate(dst, current, previous []float64, beyond float64) {
	clear(dst)
	vec.Axpy(1+beyond, current, dst)
	vec.Axpy(-beyond, previous, dst)
}

// loss has fill put each tile of η in the residual, and leaves the probabilities there, for then to see while they are cached.
func (f *logisticFISTA) loss(fill, then func(part, first int, tile linalg.Matrix)) float64 {
	const tileEntries = 4096
	q, threads := f.y.Cols, f.x.backend.Threads()
	height, losses := max(tileEntries/q, 1), make([]float64, threads)
	vec.Split(threads, f.y.Rows, q, func(part, lo, hi int) {
		logPartition := make([]float64, height)
		for first := lo; first < hi; first += height {
			tile := f.residual.View(first, 0, min(height, hi-first), q)
			fill(part, first, tile)
			observed := vec.Dot(tile.Data, under(f.y, first, tile))
			f.family.Probabilities(tile, logPartition)
			losses[part] += floats.Sum(logPartition[:tile.Rows]) - observed
			if then != nil {
				then(part, first, tile)
			}
		}
	})
	return floats.Sum(losses)
}

// under returns the entries of a contiguous matrix in a tile's rows.
func under(m linalg.Matrix, first int, tile linalg.Matrix) []float64 {
	return m.Data[first*m.Cols:][:len(tile.Data)]
}

// lookAhead extrapolates, and finds the loss and the gradient there. It returns the intercept's part of that.
func (f *logisticFISTA) lookAhead(ctx context.Context, beyond float64) (loss float64, slopes []float64) {
	extrapolate(f.ahead.b.Data, f.current.b.Data, f.previous.b.Data, beyond)
	extrapolate(f.ahead.intercept, f.current.intercept, f.previous.intercept, beyond)
	sums := linalg.NewMatrix(f.x.backend.Threads(), f.y.Cols)
	loss = f.loss(func(_, first int, tile linalg.Matrix) {
		extrapolate(tile.Data, under(f.current.eta, first, tile), under(f.previous.eta, first, tile), beyond)
	}, func(part, first int, tile linalg.Matrix) {
		vec.Axpy(-1, under(f.y, first, tile), tile.Data)
		for i := range tile.Rows {
			vec.Axpy(1, tile.Row(i), sums.Row(part))
		}
	})
	slopes = sums.Row(0)
	for part := 1; part < sums.Rows; part++ {
		floats.Add(slopes, sums.Row(part))
	}
	f.x.transposeTimesAny(ctx, &f.gradient, f.residual)
	return loss, slopes
}

// shrink lowers the singular values of m, and returns the result as left·right, with its nuclear norm.
// The cheapest thin SVD is from the smaller Gram matrix, with only the vectors that survive.
func shrink(backend linalg.Backend, m linalg.Matrix, threshold float64) (left, right linalg.Matrix, nuclear float64, err error) {
	size, tall := min(m.Rows, m.Cols), m.Rows >= m.Cols
	gram, squares := linalg.NewMatrix(size, size), make([]float64, size)
	backend.Gram(gram, 1, m, linalg.Op(tall), 0)
	vectors, err := backend.Eigen(gram, squares, linalg.Wanted{Above: threshold * threshold})
	if err != nil {
		return left, right, 0, err
	}
	kept, scaled := make([]float64, vectors.Rows), vectors.Clone()
	for k := range kept {
		value := math.Sqrt(squares[k])
		kept[k], nuclear = 1-threshold/value, nuclear+value-threshold
	}
	scaled.ScaleRows(kept)
	if tall {
		left = linalg.NewMatrix(m.Rows, len(kept))
		backend.Mul(left, 1, m, linalg.NoTrans, scaled, linalg.Trans, 0)
		return left, vectors, nuclear, nil
	}
	right = linalg.NewMatrix(len(kept), m.Cols)
	backend.Mul(right, 1, scaled, linalg.NoTrans, m, linalg.NoTrans, 0)
	return vectors.Transposed(), right, nuclear, nil
}

// try overwrites next with a proximal step from the point ahead. X multiplies only its thin factor.
func (f *logisticFISTA) try(ctx context.Context, next logisticPoint, slopes []float64) (loss, nuclear float64, err error) {
	floats.AddScaledTo(f.moved.Data, f.ahead.b.Data, -f.stepSize, f.gradient.Data)
	floats.AddScaledTo(next.intercept, f.ahead.intercept, -f.stepSize*f.interceptGain, slopes)
	left, right, nuclear, err := shrink(f.x.backend, f.moved, f.stepSize*f.lambda)
	if err != nil {
		return 0, 0, err
	}
	f.x.backend.Mul(next.b, 1, left, linalg.NoTrans, right, linalg.NoTrans, 0)
	f.x.times(ctx, &f.z, left)
	f.x.backend.Mul(next.eta, 1, f.z, linalg.NoTrans, right, linalg.NoTrans, 0)
	return f.loss(func(_, first int, tile linalg.Matrix) {
		for i := range tile.Rows {
			vec.Axpy(1, next.intercept, next.eta.Row(first+i))
		}
		copy(tile.Data, under(next.eta, first, tile))
	}, nil), nuclear, nil
}

// step takes one iteration, and returns the objective.
func (f *logisticFISTA) step(ctx context.Context) (float64, error) {
	const growth, retreat, rounding = 1.1, 0.5, 1e-13
	momentum := (1 + math.Sqrt(1+4*f.momentum*f.momentum)) / 2
	lossAhead, slopes := f.lookAhead(ctx, (f.momentum-1)/momentum)
	for next := f.previous; ctx.Err() == nil; f.stepSize *= retreat {
		loss, nuclear, err := f.try(ctx, next, slopes)
		if err != nil {
			return 0, err
		}
		change := floats.SubTo(f.moved.Data, next.b.Data, f.ahead.b.Data)
		bound := lossAhead + vec.Dot(f.gradient.Data, change) + vec.Dot(change, change)/(2*f.stepSize) - f.stepSize*f.interceptGain*vec.Dot(slopes, slopes)/2
		if loss <= bound+rounding*lossAhead {
			if vec.Dot(change, next.b.Data) < vec.Dot(change, f.current.b.Data) {
				momentum = 1
			}
			f.previous, f.current, f.momentum, f.stepSize = f.current, next, momentum, growth*f.stepSize
			return loss + f.lambda*nuclear, nil
		}
	}
	return 0, ctx.Err()
}
