package sparse

import (
	"context"

	"github.com/nmlr-go/nmlr/internal/base/dense"
)

const bandSize = tileRows * lanes

// strip is the work on eight columns of a chain. Once the context has ended its steps do nothing, and Run reports that.
type strip struct {
	*plan
	threads int
	// column is the first of the eight.
	column int
	// For each term, ins has the packed and scaled In, or nil if that has no column here. offsets has Centresᵀ times it.
	ins     [][]float64
	offsets []line
	// bandSums has a line for each band: the sum of its rows of diag(Roots)·Z.
	bandSums []float64
}

// worker is what one thread hands to the kernels.
type worker struct {
	sweep   sweep
	mapping mapping
	given   []float64
}

func (w *worker) run(loop func(*sweep), t laidTerm, band, panel int, byRow, byColumn []float64) {
	if tile := t.tiles[band][panel]; len(tile.groups) > 0 {
		w.sweep = sweep{tile: tile, coding: t.coding, byRow: byRow[:bandSize], byColumn: t.slots(byColumn, panel)}
		w.sweep.outgrowsCache = len(w.sweep.byColumn) > cachedSlots*lanes
		loop(&w.sweep)
	}
}

func (p *plan) runStrip(ctx context.Context, threads, number int, space *workspace) {
	s := &strip{plan: p, threads: threads, column: number * lanes, ins: make([][]float64, len(p.terms)), offsets: make([]line, len(p.terms))}
	s.bandSums = space.take(p.bands * lanes)
	for k, t := range p.terms {
		if t.In.Cols > s.column {
			s.ins[k] = space.take(t.stripSize())
			s.offsets[k] = s.pack(ctx, t, s.ins[k])
		}
	}
	if p.inPanels {
		s.runInStages(ctx, space)
	} else {
		s.runFused(ctx, p.parts(number), space)
	}
}

func (s *strip) share(ctx context.Context, count int, run func(w *worker, task int)) {
	_ = shareWith(ctx, s.threads, count, s.work*lanes, run)
}

// runFused scatters each band of Z as soon as it is gathered.
func (s *strip) runFused(ctx context.Context, parts int, space *workspace) {
	sums := make([][]float64, len(s.terms))
	for k, t := range s.terms {
		if t.Out.Cols > 0 {
			sums[k] = space.take(parts * t.stripSize())
		}
	}
	bands := space.take(parts * bandSize)
	s.share(ctx, parts, func(w *worker, part int) {
		own := func(k int) []float64 { return sums[k][part*len(sums[k])/parts : (part+1)*len(sums[k])/parts] }
		for k := range sums {
			clear(own(k))
		}
		z := bands[part*bandSize:][:bandSize]
		for band := part * s.bands / parts; band < (part+1)*s.bands/parts && ctx.Err() == nil; band++ {
			s.gather(ctx, w, z, band, band+1)
			for k, t := range s.terms {
				if t.Out.Cols > 0 {
					w.run(loops.scatter, t, band, 0, z, own(k))
				}
			}
		}
	})
	sumOfZ := total(s.bandSums)
	for k, t := range s.terms {
		if t.Out.Cols == 0 {
			continue
		}
		pieces := t.pieces(0)
		s.share(ctx, len(pieces), func(w *worker, i int) {
			at := pieces[i]
			for part := 1; part < parts; part++ {
				dense.Axpy(1, at.of(sums[k][part*t.stripSize():]).Data, at.of(sums[k]).Data)
			}
			s.unpack(w, t, at, sums[k], sumOfZ)
		})
	}
}

// runInStages stores the strip of Z, so that a panel stays in cache while many bands pass over it.
func (s *strip) runInStages(ctx context.Context, space *workspace) {
	const mostBands, tasksPerThread = 32, 4
	z := space.take(s.bands * bandSize)
	step := min(s.bands/(tasksPerThread*s.threads)+1, mostBands)
	s.share(ctx, (s.bands+step-1)/step, func(w *worker, task int) {
		lo, hi := task*step, min((task+1)*step, s.bands)
		s.gather(ctx, w, z[lo*bandSize:hi*bandSize], lo, hi)
	})
	sumOfZ := total(s.bandSums)
	type task struct{ term, panel int }
	var tasks []task
	sums := s.ins // Their contents are no longer needed.
	for k, t := range s.terms {
		if t.Out.Cols > 0 && sums[k] == nil {
			sums[k] = space.take(t.stripSize())
		}
		for panel := 0; t.Out.Cols > 0 && panel < t.panels(); panel++ {
			tasks = append(tasks, task{k, panel})
		}
	}
	s.share(ctx, len(tasks), func(w *worker, i int) {
		t, panel, own := s.terms[tasks[i].term], tasks[i].panel, sums[tasks[i].term]
		clear(t.slots(own, panel))
		for band := 0; band < s.bands && ctx.Err() == nil; band++ {
			w.run(loops.scatter, t, band, panel, z[band*bandSize:], own)
		}
		for _, at := range t.pieces(panel) {
			s.unpack(w, t, at, own, sumOfZ)
		}
	})
}

// gather sets z to the bands from lo up to hi of diag(Roots)·Z, which is what is scattered.
func (s *strip) gather(ctx context.Context, w *worker, z []float64, lo, hi int) {
	clear(z)
	var pending rowMap
	gathered := false
	for k, t := range s.terms {
		if s.ins[k] == nil {
			continue
		}
		for band := lo; band < hi && pending.factors != nil; band++ {
			rows := packed(z[(band-lo)*bandSize:], tileRows)
			pending.apply(&w.mapping, rows, rows, 0)
		}
		if pending.factors != nil {
			pending = rowMap{}
		}
		for panel := 0; panel < t.panels() && ctx.Err() == nil; panel++ {
			for band := lo; band < hi; band++ {
				w.run(loops.gather, t, band, panel, z[(band-lo)*bandSize:], s.ins[k])
			}
		}
		addMultiple(&pending.offset, 1, &s.offsets[k])
		if t.Factors != nil {
			pending.factors = t.Factors[s.column:min(s.column+lanes, t.In.Cols)]
			for c, factor := range pending.factors {
				pending.offset[c] *= factor
			}
		}
		gathered = true
	}
	pending.scales = s.Roots
	for band := lo; band < hi; band++ {
		s.finishBand(w, z[(band-lo)*bandSize:], band, pending, gathered)
	}
}

// finishBand takes a band of products with the stored entries, which `centre` makes into the terms' part of Z.
func (s *strip) finishBand(w *worker, z []float64, band int, centre rowMap, gathered bool) {
	first := band * tileRows
	rows := packed(z, min(tileRows, s.rows-first))
	var sum line
	if gathered {
		sum = centre.apply(&w.mapping, rows, rows, first)
	}
	if s.Given.Cols > s.column {
		given := rows
		if gathered {
			w.given = dense.Resized(w.given, bandSize)
			given = packed(w.given, rows.Rows)
		}
		more := rowMap{}.apply(&w.mapping, given, stripOf(s.Given, s.column, first, rows.Rows), first)
		if addMultiple(&sum, 1, &more); gathered {
			dense.Axpy(1, given.Data, rows.Data)
		}
	}
	if s.Z.Cols > 0 {
		rowMap{}.apply(&w.mapping, stripOf(s.Z, s.column, first, rows.Rows), rows, first)
	}
	if s.Roots != nil && s.sumsSize > 0 {
		sum = rowMap{scales: s.Roots}.apply(&w.mapping, rows, rows, first)
	}
	copy(s.bandSums[band*lanes:], sum[:])
}

// pack fills a strip from the term's In, and returns its offset.
func (s *strip) pack(ctx context.Context, t laidTerm, in []float64) line {
	var pieces []piece
	for panel := range t.panels() {
		clear(t.slots(in, panel)[:lanes])
		pieces = append(pieces, t.pieces(panel)...)
	}
	sums := make([]float64, len(pieces)*lanes)
	s.share(ctx, len(pieces), func(w *worker, i int) {
		at := pieces[i]
		sum := rowMap{scales: t.Scales, weights: t.Centres}.apply(&w.mapping, at.of(in), stripOf(t.In, s.column, at.first, at.count), at.first)
		copy(sums[i*lanes:], sum[:])
	})
	if t.Centres == nil {
		return line{}
	}
	return total(sums)
}

// unpack centres and scales a piece of the scattered sums, into the term's Out.
func (s *strip) unpack(w *worker, t laidTerm, at piece, sums []float64, sumOfZ line) {
	centre := rowMap{scales: t.Scales, multiples: t.Centres}
	if t.Centres != nil {
		centre.offset = sumOfZ
	}
	centre.apply(&w.mapping, stripOf(t.Out, s.column, at.first, at.count), at.of(sums), at.first)
}
