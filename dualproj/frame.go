package dualproj

import (
	"context"
	"math"
	"sync"

	"github.com/nmlr-go/nmlr/linalg"
)

// columnMap takes a caller's columns to the solver's:
//
//	x ↦ ((x − shift) − mean) · scale.
//
// The shift is an entry of the column itself, so the first subtraction is
// exact when the column's mean dwarfs its spread.
type columnMap struct {
	shift, mean, scale []float64
	// live leaves out the columns that map to 0, which would only make X look singular.
	live selection
	// exponent says that the problem's matrix is 2^exponent times the solver's.
	exponent int
}

// centres returns what is subtracted from each column.
func (m columnMap) centres() []float64 {
	centres := make([]float64, len(m.shift))
	for j := range centres {
		centres[j] = m.shift[j] + m.mean[j]
	}
	return centres
}

// frame is X or Y as the solver sees it: centred, scaled and weighted, without
// its rows of weight 0 and its dead columns. It exists one tile at a time.
type frame struct {
	source
	columnMap
	weights weighting
	threads int
}

// tileBuffer is the storage that one pass over a frame reuses.
type tileBuffer struct{ raw, mapped, product linalg.Matrix }

// tileBuffers spares small problems the page faults of fresh memory, which
// would be a quarter of their time.
var tileBuffers = sync.Pool{New: func() any { return new(tileBuffer) }}

func borrowTileBuffer() *tileBuffer { return tileBuffers.Get().(*tileBuffer) }

func (b *tileBuffer) release() { tileBuffers.Put(b) }

// block is a tile of a frame, and its place in the frame.
type block struct {
	linalg.Matrix
	row, col int
}

// load returns the solver's view of a tile. It is valid until buffer is used again.
func (f *frame) load(t tile, buffer *tileBuffer) (block, error) {
	raw, err := f.read(t, &buffer.raw)
	if err != nil {
		return block{}, err
	}
	row, rows := f.weights.within(t.row, t.rows)
	col, cols := f.live.within(t.col, t.cols)
	buffer.mapped.Resize(rows, cols)
	out := buffer.mapped
	split(f.threads, rows, cols, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			in, root := raw.Row(f.weights.at(row+i)-t.row), f.weights.root(row+i)
			if cols == t.cols {
				mapRow(out.Row(i), in, f.shift[t.col:], f.mean[t.col:], f.scale[t.col:], root)
				continue
			}
			for k, j := range f.live.picks[col : col+cols] {
				out.Row(i)[k] = (in[j-t.col] - f.shift[j] - f.mean[j]) * f.scale[j] * root
			}
		}
	})
	return block{Matrix: out, row: row, col: col}, nil
}

func mapRow(out, in, shift, mean, scale []float64, root float64) {
	in, shift, mean, scale = in[:len(out)], shift[:len(out)], mean[:len(out)], scale[:len(out)]
	for j := range out {
		out[j] = (in[j] - shift[j] - mean[j]) * scale[j] * root
	}
}

// each calls fn on every tile that is not empty.
func (f *frame) each(ctx context.Context, tiles []tile, fn func(block)) error {
	buffer := borrowTileBuffer()
	defer buffer.release()
	for _, t := range tiles {
		if err := ctx.Err(); err != nil {
			return err
		}
		b, err := f.load(t, buffer)
		if err != nil {
			return err
		}
		if b.Rows > 0 && b.Cols > 0 {
			fn(b)
		}
	}
	return nil
}

// columnBands cuts the frame into tiles of whole columns, deep enough for a Gram update.
func (f *frame) columnBands() []tile { return f.columnTiles(bandLength(f.rows, tileDepth)) }

// eachRowBand calls fn on the same bands of rows, at least `height` high, of x and y.
func eachRowBand(ctx context.Context, x, y *frame, height int, fn func(x, y block)) error {
	height = bandLength(x.cols+y.cols, height)
	return eachPair(ctx, x, x.rowTiles(height), y, y.rowTiles(height), fn)
}

// eachPair calls fn on matching tiles of two frames.
func eachPair(ctx context.Context, x *frame, xTiles []tile, y *frame, yTiles []tile, fn func(x, y block)) error {
	xBuffer, yBuffer := borrowTileBuffer(), borrowTileBuffer()
	defer xBuffer.release()
	defer yBuffer.release()
	for i, t := range xTiles {
		if err := ctx.Err(); err != nil {
			return err
		}
		xBlock, err := x.load(t, xBuffer)
		if err != nil {
			return err
		}
		yBlock, err := y.load(yTiles[i], yBuffer)
		if err != nil {
			return err
		}
		if xBlock.Rows > 0 {
			fn(xBlock, yBlock)
		}
	}
	return nil
}

// unscale returns the factor that takes row j of the solver's B to the caller's units of X.
func (f *frame) unscale(j int) float64 {
	return math.Ldexp(f.scale[j], f.exponent-f.weights.exponent)
}
