package logistic

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/pages"
)

// smooth is a function for descent to minimise.
type smooth interface {
	// evaluate sets the gradient, and returns the value and a bound on that value's rounding.
	evaluate(ctx context.Context, x, gradient []float64) (value, noise float64, err error)
}

// descent is preconditioned L-BFGS. Its storage outlasts a restart.
type descent struct {
	threads  int
	function smooth
	// precondition multiplies by an approximate inverse of the Hessian, in place. It is nil for a caller that keeps no
	// pairs, and sets each direction itself.
	precondition func(v []float64)
	x, gradient  []float64
	value, noise float64
	// pairs are the last steps, oldest first, and depth is how many are kept.
	pairs, spare []pair
	depth, room  int
	// scale multiplies the preconditioner. remembered counts the pairs so far.
	scale      float64
	remembered int
	// direction is to be subtracted from x, and slope is its product with the gradient.
	direction []float64
	slope     float64
}

// pair is a step, and the change of the gradient over it.
type pair struct {
	step, change []float64
	product      float64
}

// restart forgets the steps, and returns storage for a new x of that size. New storage has room for x to grow.
func (d *descent) restart(function smooth, size, room, depth int) []float64 {
	d.function, d.depth, d.room = function, depth, room
	d.spare, d.pairs, d.scale = append(d.spare, d.pairs...), d.pairs[:0], 1
	d.spare = slices.Delete(d.spare, min(len(d.spare), depth), len(d.spare))
	d.x, d.gradient, d.direction = d.resized(d.x, size), d.resized(d.gradient, size), d.resized(d.direction, size)
	return d.x
}

func (d *descent) resized(old []float64, size int) []float64 {
	if cap(old) < size {
		old = pages.Make[float64](d.room)
	}
	return old[:size]
}

func (d *descent) evaluate(ctx context.Context) (err error) {
	d.value, d.noise, err = d.function.evaluate(ctx, d.x, d.gradient)
	return err
}

// inBlocks adds up what work returns for each block of x's entries. A block stays in the cache while work goes over it
// several times, and the blocks do not depend on the threads.
func (d *descent) inBlocks(work func(lo, hi int) float64) float64 {
	const block, passes = 1 << 11, 2
	sums := make([]float64, (len(d.x)+block-1)/block)
	dense.Split(d.threads, len(sums), passes*block, func(_, first, end int) {
		for i := first; i < end; i++ {
			sums[i] = work(i*block, min((i+1)*block, len(d.x)))
		}
	})
	return floats.Sum(sums)
}

// addThenDot adds a multiple of v to the direction, and returns the direction's product with other.
func (d *descent) addThenDot(multiple float64, v, other []float64) float64 {
	return d.inBlocks(func(lo, hi int) float64 {
		dense.Axpy(multiple, v[lo:hi], d.direction[lo:hi])
		return dense.Dot(other[lo:hi], d.direction[lo:hi])
	})
}

// aim sets the direction, and returns the slope, which is about twice what the value can still fall.
func (d *descent) aim() float64 {
	// Each pass finishes one pair's update and takes the next pair's product.
	shares := make([]float64, len(d.pairs))
	clear(d.direction)
	multiple, pending := 1.0, d.gradient
	for i, p := range slices.Backward(d.pairs) {
		shares[i] = d.addThenDot(multiple, pending, p.step) / p.product
		multiple, pending = -shares[i], p.change
	}
	d.addThenDot(multiple, pending, pending)
	d.precondition(d.direction)
	floats.Scale(d.scale, d.direction)
	multiple = 0
	for i, p := range d.pairs {
		multiple, pending = shares[i]-d.addThenDot(multiple, pending, p.change)/p.product, p.step
	}
	d.slope = d.addThenDot(multiple, pending, d.gradient)
	return d.slope
}

// step follows aim. If no step lowers the value it reports false, and the function was last evaluated at x again.
func (d *descent) step(ctx context.Context) (moved bool, err error) {
	const mostTrials, sufficient, mostOvershoot = 20, 1e-4, 0.9
	if !(d.slope > 0) || math.IsInf(d.slope, 0) {
		return false, nil
	}
	next := d.newPair()
	x, gradient := next.step, next.change
	for trial, length := 0, 1.0; trial < mostTrials; trial++ {
		d.inBlocks(func(lo, hi int) float64 {
			floats.AddScaledTo(x[lo:hi], d.x[lo:hi], -length, d.direction[lo:hi])
			return 0
		})
		value, noise, err := d.function.evaluate(ctx, x, gradient)
		if err != nil {
			return false, err
		}
		// Near the optimum the values are lost in rounding, and only the slopes can judge a step. So short a Newton
		// step needs no judge, and along a direction that is flat to rounding even its slopes would be noise.
		slope, fall := dense.Dot(d.direction, gradient), d.value-value
		plausible := slope >= -mostOvershoot*d.slope || (d.precondition == nil && d.slope < d.noise)
		if fall > max(sufficient*length*d.slope, d.noise) || (fall >= -d.noise && plausible) {
			next = pair{step: d.x, change: d.gradient, product: length * (d.slope - slope)}
			d.x, d.gradient, d.value, d.noise = x, gradient, value, noise
			d.inBlocks(func(lo, hi int) float64 {
				floats.ScaleTo(next.step[lo:hi], -length, d.direction[lo:hi])
				floats.SubTo(next.change[lo:hi], gradient[lo:hi], next.change[lo:hi])
				return 0
			})
			d.remember(next)
			return true, nil
		}
		if share := d.slope / (d.slope - slope); share > 0.1 {
			length *= min(share, 0.5)
		} else {
			length *= 0.1
		}
	}
	d.spare = append(d.spare, next)
	return false, d.evaluate(ctx)
}

// newPair returns storage, which is the oldest pair's if no more are to be kept.
func (d *descent) newPair() (p pair) {
	switch last := len(d.spare) - 1; {
	case len(d.pairs) >= max(d.depth, 1):
		p = d.pairs[0]
		d.pairs = append(d.pairs[:0], d.pairs[1:]...)
	case last >= 0:
		p, d.spare = d.spare[last], d.spare[:last]
	}
	return pair{step: d.resized(p.step, len(d.x)), change: d.resized(p.change, len(d.x))}
}

// remember keeps a pair along which the function curves upwards.
func (d *descent) remember(p pair) {
	const rescaleEvery = 3 // The scale changes slowly, and takes the preconditioner once more.
	scale := d.scale
	if d.remembered++; d.depth > 0 && (len(d.pairs) == 0 || d.remembered%rescaleEvery == 0) {
		copy(d.direction, p.change)
		d.precondition(d.direction)
		scale = p.product / dense.Dot(d.direction, p.change)
	}
	if d.depth == 0 || !(p.product > 0 && scale > 0) || math.IsInf(scale, 0) {
		d.spare = append(d.spare, p)
		return
	}
	d.pairs, d.scale = append(d.pairs, p), scale
}
