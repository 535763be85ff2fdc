package selection

import (
	"cmp"
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file has the passes over all of X. Each needs only the norms of the rows of a product, which is never held whole.

// addRowSquares adds sign·‖x_jᵀZ‖² to sums[j], for every column of X.
func (s *Solver) addRowSquares(ctx context.Context, sums []float64, sign float64, z linalg.Matrix) error {
	if s.x.IsSparse() {
		var product linalg.Matrix
		for first, width := 0, max(bandEntries/s.x.Cols, 1); first < z.Cols; first += width {
			product.Resize(s.x.Cols, min(width, z.Cols-first))
			if err := s.x.MulT(ctx, product, z.View(0, first, z.Rows, product.Cols)); err != nil {
				return err
			}
			for j := range sums {
				sums[j] += sign * squares(product.Row(j))
			}
		}
		return nil
	}
	// The tiles are fixed, and one worker takes all those of a band of columns, so the sums do not depend on the threads.
	const tileEntries, readEntries, leastWidth = 1 << 16, 1 << 18, 248
	x, entries := s.x.Matrix(), tileEntries
	if x.ReadsBlocks() {
		entries = readEntries
	}
	width := min(x.Cols, max(min(entries/x.Rows, bandEntries/8/max(z.Cols, 1))|1, leastWidth))
	columns, rows, turned := x.ColumnTiles(width), x.RowTiles(max(entries/width, data.TileDepth)), z.Transposed()
	return data.NewPass(s.backend, x.Entries(), 0).Run(ctx, len(columns), func(w data.Worker, task int) error {
		band := columns[task]
		w.Product.Resize(z.Cols, band.Cols)
		clear(w.Product.Data)
		for _, row := range rows {
			b, err := s.load(data.Tile{Row: row.Row, Col: band.Col, Rows: row.Rows, Cols: band.Cols}, w)
			if err := cmp.Or(err, ctx.Err()); err != nil {
				return err
			}
			w.Backend.Mul(w.Product, 1, turned.View(0, b.FirstRow, z.Cols, b.Rows), linalg.NoTrans, b.Matrix, linalg.NoTrans, 1)
		}
		own := sums[band.Col:][:band.Cols]
		for i := range z.Cols {
			for j, entry := range w.Product.Row(i) {
				own[j] += sign * entry * entry
			}
		}
		return nil
	})
}

// load returns a tile of dense X, which must not be changed.
func (s *Solver) load(t data.Tile, w data.Worker) (data.Block, error) {
	x := s.x.Matrix()
	if s.heldX.Rows == 0 {
		return x.Load(t, &w.First, w.Threads)
	}
	first, count := x.Weights.Within(t.Row, t.Rows)
	return data.Block{Matrix: s.heldX.View(first, t.Col, count, t.Cols), FirstRow: first, FirstCol: t.Col}, nil
}

// responseBand is the most columns of Y that one pass over X takes.
const responseBand = 1024

// sumTotals finds ‖Y‖², and ‖x_jᵀY‖² for every column of X.
func (s *Solver) sumTotals(ctx context.Context) error {
	s.totals = make([]float64, s.x.Cols)
	if y := s.y.operator; areSparse(s.x, y) {
		byResponse, err := y.ColumnSquares(ctx)
		s.squaresY = floats.Sum(byResponse)
		return cmp.Or(err, newSparseCross(s.x, y).rowSquares(ctx, s.totals))
	}
	return s.y.eachBand(ctx, responseBand, func(_ int, band linalg.Matrix) error {
		s.squaresY += band.SumSquares()
		return s.addRowSquares(ctx, s.totals, 1, band)
	})
}

// outsideSquares returns ‖Y(I − VVᵀ)‖², given YV. Unless byColumn is nil, it sets that to each ‖x_jᵀY(I − VVᵀ)‖².
// Those are differences of squares, which take the least work, unless `precise` says that they might cancel.
func (s *Solver) outsideSquares(ctx context.Context, byColumn []float64, v, along linalg.Matrix, precise bool) (total float64, err error) {
	clear(byColumn)
	if v.Cols == v.Rows {
		return 0, nil
	}
	if !precise {
		if byColumn != nil {
			copy(byColumn, s.totals)
			err = s.addRowSquares(ctx, byColumn, -1, along)
		}
		for j, difference := range byColumn {
			byColumn[j] = max(difference, 0)
		}
		return max(s.squaresY-along.SumSquares(), 0), err
	}
	err = s.y.eachBand(ctx, responseBand, func(first int, band linalg.Matrix) error {
		left := band.Clone()
		s.backend.Mul(left, -1, along, linalg.NoTrans, rowRange(v, first, first+band.Cols), linalg.Trans, 1)
		if total += left.SumSquares(); byColumn == nil {
			return nil
		}
		return s.addRowSquares(ctx, byColumn, 1, left)
	})
	return total, err
}

// verdict is what the data says of a descent's result.
type verdict struct {
	objective, squaresR float64
	// gap is relative. It is that of the convex problem with no limit on the rank if `convex` says so, and otherwise that in A alone.
	gap    float64
	convex bool
	// entry has the square of the γ under which each predictor that is out would enter, were R to stay. The others have 0.
	entry []float64
}

// judge checks every predictor, by one product with X, or two where the rank may not bind. It reuses the storage of entry.
func (s *Solver) judge(ctx context.Context, d *descent, f fit, entry []float64, tol float64) (verdict, error) {
	along, errY := s.y.times(ctx, linalg.NoTrans, f.v)
	residual, errX := d.x.times(ctx, linalg.NoTrans, d.a)
	floats.SubTo(residual.Data, along.Data, residual.Data)
	gradient, err := d.x.times(ctx, linalg.Trans, residual)
	clear(entry)
	if err := cmp.Or(errY, errX, err, s.addRowSquares(ctx, entry, 1, residual)); err != nil {
		return verdict{}, err
	}
	cannotBind := d.rank >= s.prepared.MaxRank()
	hasRoom := cannotBind || min(f.a.Rows, f.a.Cols) < d.rank || (!d.free && d.used < d.rank)
	var outside []float64
	if f.v.Cols < f.v.Rows && (hasRoom || f.a.Rows <= d.rank) {
		outside = make([]float64, len(entry))
	}
	// A difference of squares is wrong by a few ε of the larger, and must be right to well under the tolerance.
	precise := 100*dense.Epsilon*s.sparsityMax*s.sparsityMax > tol*d.sparsity*d.sparsity
	outsideY, err := s.outsideSquares(ctx, outside, f.v, along, precise)
	if err != nil {
		return verdict{}, err
	}
	s.predictors.pool(entry)
	if outside != nil {
		s.predictors.pool(outside)
	}
	fixed, whole := gapSum{penalty: d.penalty}, gapSum{penalty: d.penalty}
	add := func(id int, weight, squaresB, inner float64) {
		fixed.add(weight, squaresB, inner, weight*weight*entry[id])
		if outside != nil {
			whole.add(weight, squaresB, inner, weight*weight*(entry[id]+outside[id]))
		}
	}
	in, _ := d.support()
	for _, g := range in {
		id, a := d.ids[g], entries(d.a, d.starts[g], d.starts[g+1])
		add(id, d.weights[g], squares(a), dense.Dot(a, entries(gradient, d.starts[g], d.starts[g+1])))
		if entry[id] = 0; outside != nil {
			outside[id] = 0
		}
	}
	for id, inside := range entry {
		both := inside
		if outside != nil {
			both += outside[id]
		}
		if both > d.sparsity*d.sparsity {
			add(id, s.predictors.weight(id), 0, 0)
		}
		if hasRoom {
			entry[id] = both
		}
	}
	v := verdict{squaresR: outsideY + residual.SumSquares(), entry: entry, convex: f.v.Cols == f.v.Rows}
	v.objective = fixed.objective(v.squaresR)
	v.gap = fixed.gap(v.squaresR) / v.objective
	if outside != nil {
		if gap := whole.gap(v.squaresR) / v.objective; cannotBind || gap <= tol || (hasRoom && len(s.predictors) == 0) {
			v.gap, v.convex = gap, true
		}
	}
	return v, nil
}
