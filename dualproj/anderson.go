package dualproj

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
)

// anderson accelerates the fixed-point iteration x ← x + f(x). It steps to the
// combination of its recent points whose steps f most nearly cancel (Anderson
// 1965). See "The iteration" in docs/method.md.
type anderson struct {
	// points[i] is x + f(x) and steps[i] is f(x), for a ring of recent x.
	points, steps [maxMemory][]float64
	// memory is the ring's length, which grows to fullMemory once `early` has counted down.
	memory, fullMemory, early int
	factor                    [maxMemory][maxMemory]float64
	mix                       [maxMemory]float64
	dots                      [maxMemory][maxMemory]float64 // ⟨steps[i], steps[j]⟩
	chunkDots                 [][maxMemory]float64          // each chunk's part of the newest dots
	count, next               int
	threads                   int
	lastNorm                  float64
	extrapolated              bool
}

const (
	// With under three points in its memory the method barely helps, and past nine the old ones are stale.
	minMemory, maxMemory = 3, 9
	// historyEntries is 256 MB. A core that would need more gets a shorter memory.
	historyEntries = 1 << 25
	// Most solves are short, and gain nothing from a long history. So one that would outgrow the cache
	// holds only earlyMemory points for its first earlySteps.
	earlyMemory, earlySteps, cachedEntries = minMemory, 16, 1 << 16
	// A chunk of x and f stays in the cache while the history streams past. Under threadedEntries, waking threads costs more than they save.
	chunk, threadedEntries = 1 << 12, 1 << 16
)

// restart readies it for vectors of the given size. Its history is allocated as it first fills.
func (a *anderson) restart(size, threads int) {
	chunks := (size + chunk - 1) / chunk
	a.threads, a.chunkDots = threads, slices.Grow(a.chunkDots[:0], chunks)[:chunks]
	a.fullMemory = min(max(historyEntries/2/size, minMemory), maxMemory)
	a.memory, a.early = a.fullMemory, earlySteps
	if size > cachedEntries {
		a.memory = min(a.memory, earlyMemory)
	}
	a.reset()
}

func (a *anderson) reset() { a.count, a.next, a.extrapolated = 0, 0, false }

// advance overwrites x, whose step is f, with the next point.
func (a *anderson) advance(x, f []float64) {
	if a.early--; a.early < 0 && a.memory < a.fullMemory && a.next == a.count%a.memory {
		a.memory, a.next = a.fullMemory, a.count // The ring is in order, so it can simply go on.
	}
	memory := a.memory
	newest := (a.next + memory - 1) % memory
	norm := dense.Dot(f, f)
	if a.extrapolated && !(norm <= a.lastNorm) {
		// The extrapolation lengthened f. The step x + f(x) never does, so take that from the last good point.
		copy(x, a.points[newest])
		a.reset()
		return
	}
	newest = a.next
	a.points[newest], a.steps[newest] = dense.Resized(a.points[newest], len(x)), dense.Resized(a.steps[newest], len(x))
	a.next, a.count, a.lastNorm = (newest+1)%memory, min(a.count+1, memory), norm
	a.inChunks((*anderson).record, newest, x, f)
	for i := range a.count {
		dot := 0.0
		for _, ofChunk := range a.chunkDots {
			dot += ofChunk[i]
		}
		a.dots[i][newest], a.dots[newest][i] = dot, dot
	}
	if a.extrapolated = a.findMix() && a.count > 1; a.extrapolated {
		a.inChunks((*anderson).extrapolate, newest, x, f)
	}
}

// inChunks runs a pass over the vectors. The chunks are the same on any number of threads, and so is the rounding.
func (a *anderson) inChunks(pass func(a *anderson, number, newest int, x, f []float64), newest int, x, f []float64) {
	if a.threads == 1 || len(x) < threadedEntries {
		a.runChunks(pass, newest, x, f, 0, len(a.chunkDots))
		return
	}
	dense.Split(a.threads, len(a.chunkDots), chunk*a.count, func(_, from, to int) { a.runChunks(pass, newest, x, f, from, to) })
}

func (a *anderson) runChunks(pass func(a *anderson, number, newest int, x, f []float64), newest int, x, f []float64, from, to int) {
	for number := from; number < to; number++ {
		pass(a, number, newest, chunkOf(x, number), chunkOf(f, number))
	}
}

func chunkOf(v []float64, number int) []float64 {
	return v[number*chunk : min((number+1)*chunk, len(v))]
}

// record takes the step x + f in one chunk, stores the point and the step in the ring, and finds the step's inner
// products with the earlier ones.
func (a *anderson) record(number, newest int, x, f []float64) {
	dense.Axpy(1, f, x)
	copy(chunkOf(a.points[newest], number), x)
	copy(chunkOf(a.steps[newest], number), f)
	for i := range a.count {
		a.chunkDots[number][i] = dense.Dot(chunkOf(a.steps[i], number), f)
	}
}

// extrapolate moves one chunk of x from the newest point to the combination of all of them that findMix chose.
func (a *anderson) extrapolate(number, newest int, x, _ []float64) {
	dense.Axpy(a.mix[newest]-1, chunkOf(a.points[newest], number), x)
	for i := range a.count {
		if i != newest {
			dense.Axpy(a.mix[i], chunkOf(a.points[i], number), x)
		}
	}
}

// findMix minimises ‖Σ w_i steps[i]‖ over Σ w_i = 1, so w ∝ dots⁻¹·1. It solves
// that by Cholesky, with a small ridge relative to each step's own length.
func (a *anderson) findMix() (ok bool) {
	const ridge = 1e-10
	a.factor = a.dots
	l, w, n := &a.factor, a.mix[:], a.count
	for i := range n {
		l[i][i] *= 1 + ridge
		for j := range i {
			l[i][j] = (l[i][j] - floats.Dot(l[i][:j], l[j][:j])) / l[j][j]
		}
		l[i][i] = math.Sqrt(l[i][i] - floats.Dot(l[i][:i], l[i][:i]))
		w[i] = (1 - floats.Dot(l[i][:i], w[:i])) / l[i][i]
	}
	sum := 0.0
	for i := n - 1; i >= 0; i-- {
		for j := i + 1; j < n; j++ {
			w[i] -= l[j][i] * w[j]
		}
		w[i] /= l[i][i]
		sum += w[i]
	}
	for i := range n {
		w[i] /= sum
	}
	return dense.IsFinite(sum) && sum > 0
}
