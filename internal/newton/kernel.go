package newton

//go:generate go run -C ../../blas/gen ./strips -out ../../internal/newton/kernel_gen_amd64.s -stubs ../../internal/newton/kernel_gen_amd64.go -pkg newton

import "math"

// stripWidth columns of float32 fill a cache line.
const stripWidth = 16

// lanes is one row of a strip of a block's columns, or one number for each of those columns.
type lanes = [stripWidth]float32

// wideLanes is the same in float64.
type wideLanes = [stripWidth]float64

// lineBytes is the size of lanes.
const lineBytes = 4 * stripWidth

// entry is a stored entry of a sparse matrix. Its column lies so many bytes into a strip.
type entry = struct {
	bytes uint32
	value float32
}

// row has the next `count` entries. It belongs to the sample at `place` in a strip, whose weight is root².
type row = struct {
	place, count int32
	root         float32
}

// A kernel prefetches for the rows, places and entries that lie this far ahead, so they must go on past its slices.
const rowsAhead, entriesAhead = 16, 64

// panelRows rows of V are stored together, column by column. As many rows of a strip fit in AVX2's registers.
const panelRows = 6

// kernel is one machine's inner loops. Their plain twins below say what each computes. None checks its bounds, or takes
// an empty slice. No lane affects another. The assembly for amd64 flushes subnormal numbers, which are slow there, to 0.
type kernel struct {
	gather  func(samples []lanes, rows []row, entries []entry, in []lanes, offset, gain, keep, squares *lanes)
	scatter func(out []lanes, rows []row, entries []entry, samples []lanes, gain *lanes)

	settle  func(residual, direction []lanes, ridge []float32, curvature, shift, length, squares *lanes)
	turn    func(solution, direction, residual []lanes, ridge, centres []float32, curvature, shift, length, kept, squares, offset *lanes)
	moments func(strip []lanes, centres []float32, squares, offset *lanes)

	addAlong    func(along, strip []lanes, panels []float32)
	removeAlong func(strip, along []lanes, panels []float32)

	largest func(block []float64, stride int, scales []float64, sizes *wideLanes)
	narrow  func(strip []lanes, places []int32, block []float64, stride int, scales []float64, gain *wideLanes)
	widen   func(block []float64, stride int, strip []lanes, places []int32, scales []float64)
}

func plainKernel() kernel {
	return kernel{
		gather: gatherPlain, scatter: scatterPlain, settle: settlePlain, turn: turnPlain, moments: momentsPlain,
		addAlong: addAlongPlain, removeAlong: removeAlongPlain, largest: largestPlain, narrow: narrowPlain, widen: widenPlain,
	}
}

func addMultiple(sum *lanes, factor float32, x *lanes) {
	for l := 0; l < stripWidth; l += 4 {
		sum[l] += factor * x[l]
		sum[l+1] += factor * x[l+1]
		sum[l+2] += factor * x[l+2]
		sum[l+3] += factor * x[l+3]
	}
}

// gatherPlain sets samples = gain·(A·in − roots·offsetᵀ) + keep·samples, and sums their squares. A nil keep reads no samples.
func gatherPlain(samples []lanes, rows []row, entries []entry, in []lanes, offset, gain, keep, squares *lanes) {
	*squares = lanes{}
	for _, r := range rows {
		var sum lanes
		addMultiple(&sum, -r.root, offset)
		for _, e := range entries[:r.count] {
			addMultiple(&sum, e.value, &in[e.bytes/lineBytes])
		}
		entries = entries[r.count:]
		sample := &samples[r.place]
		for l, x := range &sum {
			if x *= gain[l]; keep != nil {
				x += keep[l] * sample[l]
			}
			sample[l] = x
			squares[l] += x * x
		}
	}
}

// scatterPlain adds gain·Aᵀ·samples to out.
func scatterPlain(out []lanes, rows []row, entries []entry, samples []lanes, gain *lanes) {
	for _, r := range rows {
		sample := samples[r.place]
		for l := range sample {
			sample[l] *= gain[l]
		}
		for _, e := range entries[:r.count] {
			addMultiple(&out[e.bytes/lineBytes], e.value, &sample)
		}
		entries = entries[r.count:]
	}
}

// settlePlain takes the shift's part of a step of that length from the residual, and sums its preconditioned squares.
// Row i of a system has shift·ridge[i] on the diagonal, besides the curvature.
func settlePlain(residual, direction []lanes, ridge []float32, curvature, shift, length, squares *lanes) {
	*squares = lanes{}
	for i, h := range ridge {
		r, p := &residual[i], &direction[i]
		for l := range r {
			own := shift[l] * h
			r[l] -= length[l] * (own * p[l])
			squares[l] += r[l] * (r[l] / (curvature[l] + own))
		}
	}
}

// turnPlain takes a step of that length, and sets the next direction to the preconditioned residual plus a kept share of
// the last. It sums the shift's part of the new direction's curvature, and its product with the centres.
func turnPlain(solution, direction, residual []lanes, ridge, centres []float32, curvature, shift, length, kept, squares, offset *lanes) {
	*squares, *offset = lanes{}, lanes{}
	for i, h := range ridge {
		d, p, r := &solution[i], &direction[i], &residual[i]
		for l := range d {
			own := shift[l] * h
			d[l] += length[l] * p[l]
			p[l] = r[l]/(curvature[l]+own) + kept[l]*p[l]
			squares[l] += own * p[l] * p[l]
			offset[l] += centres[i] * p[l]
		}
	}
}

// momentsPlain sums a strip's squares, and its product with the centres.
func momentsPlain(strip []lanes, centres []float32, squares, offset *lanes) {
	*squares, *offset = lanes{}, lanes{}
	for i, centre := range centres {
		for l, x := range &strip[i] {
			squares[l] += x * x
			offset[l] += centre * x
		}
	}
}

// addAlongPlain adds Vᵀ·strip to along. The strip has whole panels.
func addAlongPlain(along, strip []lanes, panels []float32) {
	for ; len(strip) > 0; strip = strip[panelRows:] {
		for k := range along {
			for i, v := range panels[:panelRows] {
				addMultiple(&along[k], v, &strip[i])
			}
			panels = panels[panelRows:]
		}
	}
}

// removeAlongPlain takes V·along from the strip.
func removeAlongPlain(strip, along []lanes, panels []float32) {
	for ; len(strip) > 0; strip = strip[panelRows:] {
		for k := range along {
			for i, v := range panels[:panelRows] {
				addMultiple(&strip[i], -v, &along[k])
			}
			panels = panels[panelRows:]
		}
	}
}

// largestPlain raises sizes to the magnitudes in a block whose rows are scaled.
func largestPlain(block []float64, stride int, scales []float64, sizes *wideLanes) {
	for i, scale := range scales {
		for l, x := range (*wideLanes)(block[i*stride:]) {
			if size := math.Abs(x * scale); size > sizes[l] {
				sizes[l] = size
			}
		}
	}
}

// narrowPlain scales the block's rows, and then its columns, and puts the rows in their places in the strip.
func narrowPlain(strip []lanes, places []int32, block []float64, stride int, scales []float64, gain *wideLanes) {
	for i, scale := range scales {
		for l, x := range (*wideLanes)(block[i*stride:]) {
			strip[places[i]][l] = float32(x * scale * gain[l])
		}
	}
}

// widenPlain takes the block's rows from their places in the strip, and scales them.
func widenPlain(block []float64, stride int, strip []lanes, places []int32, scales []float64) {
	for i, scale := range scales {
		out := (*wideLanes)(block[i*stride:])
		for l, x := range &strip[places[i]] {
			out[l] = float64(x) * scale
		}
	}
}
