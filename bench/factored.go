package bench

import (
	"context"
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	vec "github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// factoredProblem is what a baseline for large data solves. It holds B as two
// thin factors, and forms nothing of size n×q or p×q.
type factoredProblem struct {
	backend linalg.Backend
	x, y    *centredMatrix
	lambda  float64
}

// newFactoredProblem is quick. Sparse data gets its layouts in the first products, which are timed.
func newFactoredProblem(backend linalg.Backend, x, y mat.Matrix, lambda float64, intercept bool) factoredProblem {
	return factoredProblem{backend, newCentredMatrix(backend, x, intercept), newCentredMatrix(backend, y, intercept), lambda}
}

// factors stand for B = left·rightᵀ.
type factors struct{ left, right linalg.Matrix }

// A factoredBaseline sets itself up and returns its step, whose factors last until the next one.
type (
	factoredBaseline func(context.Context, factoredProblem) (factoredStep, error)
	factoredStep     func() (factors, error)
)

// run is fullProblem.run for factors, and returns the last of them too.
func (f factoredProblem) run(ctx context.Context, method factoredBaseline, target float64, maxIter int) (run baselineRun, b factors, err error) {
	objective := f.newObjective()
	start := time.Now()
	step, err := method(ctx, f)
	run.elapsed = time.Since(start)
	for err == nil && !run.reached && run.iterations < maxIter && ctx.Err() == nil {
		start = time.Now()
		b, err = step()
		run.elapsed += time.Since(start)
		if run.iterations++; err == nil {
			run.objective, err = objective(ctx, b)
			run.reached = run.objective <= target
		}
	}
	if ctx.Err() != nil || err == nil {
		return run, b, ctx.Err()
	}
	return run, b, fmt.Errorf("baseline iteration %d: %w", run.iterations, err)
}

// newObjective returns a function that measures the objective on the data, trusting nothing that a baseline keeps.
func (f factoredProblem) newObjective() func(context.Context, factors) (float64, error) {
	total := floats.Sum(f.y.columnSquares())
	var fitted, responses linalg.Matrix
	return func(ctx context.Context, b factors) (float64, error) {
		f.x.times(ctx, &fitted, b.left)
		f.y.times(ctx, &responses, b.right)
		nuclear, err := f.nuclearNorm(b)
		squares := total - 2*f.dot(fitted.Data, responses.Data) + f.dot(f.cross(fitted, fitted).Data, f.cross(b.right, b.right).Data)
		return squares/2 + f.lambda*nuclear, err
	}
}

// nuclearNorm is that of the product of the factors' small square roots.
func (f factoredProblem) nuclearNorm(b factors) (float64, error) {
	var roots []linalg.Matrix
	for _, factor := range []linalg.Matrix{b.left, b.right} {
		squares, vectors, err := f.eigen(f.cross(factor, factor))
		if err != nil {
			return 0, err
		}
		for j, square := range squares {
			floats.Scale(math.Sqrt(max(square, 0)), vectors.Row(j))
		}
		roots = append(roots, vectors)
	}
	values := make([]float64, b.left.Cols)
	err := f.backend.SVD(vec.Product(f.backend, roots[0], linalg.NoTrans, roots[1], linalg.Trans), values, linalg.Matrix{}, linalg.Matrix{})
	return floats.Sum(values), err
}

// cross returns aᵀb.
func (f factoredProblem) cross(a, b linalg.Matrix) linalg.Matrix {
	return vec.Product(f.backend, a, linalg.Trans, b, linalg.NoTrans)
}

// eigen returns every eigenvalue of a small symmetric matrix, and the vectors as rows.
func (f factoredProblem) eigen(symmetric linalg.Matrix) ([]float64, linalg.Matrix, error) {
	values := make([]float64, symmetric.Rows)
	vectors, err := f.backend.Eigen(symmetric.Clone(), values, linalg.Wanted{Extra: len(values)})
	return values, vectors, err
}

// leftVectors sets out to a block's left singular vectors, and returns its singular values and, as rows, its right vectors.
// It works from the Gram matrix, and so leaves out the directions that are lost in that one's rounding.
func (f factoredProblem) leftVectors(out *linalg.Matrix, block linalg.Matrix) (values []float64, right linalg.Matrix, err error) {
	const leastSquare = 1e-13
	values, right, err = f.eigen(f.cross(block, block))
	if err != nil {
		return nil, right, err
	}
	if len(values) > 0 {
		values = values[:vec.CountAbove(values, leastSquare*values[0])]
	}
	for j, square := range values {
		values[j] = math.Sqrt(square)
	}
	right = right.Top(len(values))
	scaled := right.Clone()
	scaled.ScaleRows(vec.Reciprocals(values))
	out.Resize(block.Rows, len(values))
	f.backend.Mul(*out, 1, block, linalg.NoTrans, scaled, linalg.Trans, 0)
	return values, right, nil
}

// dot and axpy are threaded, since their vectors have millions of entries.
func (f factoredProblem) dot(x, y []float64) float64 {
	sums := make([]float64, f.backend.Threads())
	vec.Split(len(sums), len(x), 1, func(part, lo, hi int) { sums[part] = vec.Dot(x[lo:hi], y[lo:hi]) })
	return floats.Sum(sums)
}

func (f factoredProblem) axpy(alpha float64, x, y []float64) {
	f.inParts(len(x), func(lo, hi int) { vec.Axpy(alpha, x[lo:hi], y[lo:hi]) })
}

func (f factoredProblem) inParts(length int, run func(lo, hi int)) {
	vec.Split(f.backend.Threads(), length, 1, func(_, lo, hi int) { run(lo, hi) })
}
