package data

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// Each product here takes one pass over a Matrix, M. Its result has only the weighted
// rows and live columns, unless its comment says otherwise.

// RowGram returns the upper triangle of MMᵀ.
func (m *Matrix) RowGram(ctx context.Context, pass Pass) (linalg.Matrix, GramRounding, error) {
	if m.sparseGramSuits(linalg.NoTrans) {
		o, err := m.NewOperator(ctx, pass.whole)
		if err != nil {
			return linalg.Matrix{}, GramRounding{}, err
		}
		return o.Gram(ctx, linalg.NoTrans)
	}
	grams := pass.NewSums(m.Weights.Count, m.Weights.Count)
	err := pass.Each(ctx, m, pass.ColumnBands(m), func(w Worker, b Block) {
		w.Backend.Gram(grams[w.Index], 1, b.Matrix, linalg.NoTrans, 1)
	})
	return grams.Total(), GramRounding{}, err
}

// RowProducts returns MOᵀ, for a band of other rows O over the same columns.
func (m *Matrix) RowProducts(ctx context.Context, pass Pass, other *Matrix, band Tile) (linalg.Matrix, error) {
	_, count := other.Weights.Within(band.Row, band.Rows)
	products := pass.NewSums(m.Weights.Count, count)
	width := pass.Band(other.Source, other.Rows+m.Rows, TileDepth)
	otherTiles := other.ColumnTiles(width)
	for i := range otherTiles {
		otherTiles[i].Row, otherTiles[i].Rows = band.Row, band.Rows
	}
	err := pass.eachPair(ctx, m, m.ColumnTiles(width), other, otherTiles, func(w Worker, own, others Block) {
		w.Backend.Mul(products[w.Index], 1, own.Matrix, linalg.NoTrans, others.Matrix, linalg.Trans, 1)
	})
	return products.Total(), err
}

// NormalEquations holds all that the loss ‖Y − XB‖² depends on.
type NormalEquations struct {
	// Gram is the upper triangle of XᵀX, and Cross is XᵀY.
	Gram, Cross linalg.Matrix
	// SquaresY is ‖Y‖².
	SquaresY float64
	Rounding GramRounding
}

// NewNormalEquations forms XᵀX, XᵀY and ‖Y‖².
func NewNormalEquations(ctx context.Context, pass Pass, x, y *Matrix) (NormalEquations, error) {
	return normalEquations(ctx, pass, x, y, true)
}

// NewCrossProducts forms only XᵀY and ‖Y‖², for an X whose Gram matrix is already known.
func NewCrossProducts(ctx context.Context, pass Pass, x, y *Matrix) (NormalEquations, error) {
	return normalEquations(ctx, pass, x, y, false)
}

func normalEquations(ctx context.Context, pass Pass, x, y *Matrix, withGram bool) (NormalEquations, error) {
	if x.Live.Count > 0 && x.sparseGramSuits(linalg.Trans) {
		return sparseNormalEquations(ctx, pass.whole, x, y, withGram)
	}
	p, q := x.Live.Count, y.Live.Count
	grams, crosses, squares := pass.NewSums(0, 0), pass.NewSums(p, q), pass.NewSums(1, 1)
	if withGram {
		grams = pass.NewSums(p, p)
	}
	err := pass.EachRowBand(ctx, x, y, min(p, TileDepth), func(w Worker, x, y Block) {
		if withGram {
			w.Backend.Gram(grams[w.Index], 1, x.Matrix, linalg.Trans, 1)
		}
		w.Backend.Mul(crosses[w.Index], 1, x.Matrix, linalg.Trans, y.Matrix, linalg.NoTrans, 1)
		squares[w.Index].Data[0] += dense.Dot(y.Data, y.Data)
	})
	return NormalEquations{Gram: grams.Total(), Cross: crosses.Total(), SquaresY: squares.Total().Data[0]}, err
}

// Copy returns the whole of M.
func (m *Matrix) Copy(ctx context.Context, pass Pass) (linalg.Matrix, error) {
	whole := linalg.NewMatrix(m.Weights.Count, m.Live.Count)
	return whole, pass.Each(ctx, m, pass.ColumnBands(m), func(_ Worker, b Block) {
		whole.View(0, b.FirstCol, b.Rows, b.Cols).Copy(b.Matrix)
	})
}

// Premultiply returns AM.
func (m *Matrix) Premultiply(ctx context.Context, pass Pass, a linalg.Matrix) (linalg.Matrix, error) {
	product := linalg.NewMatrix(a.Rows, m.Live.Count)
	return product, pass.Each(ctx, m, pass.ColumnBands(m), func(w Worker, b Block) {
		w.Backend.Mul(product.View(0, b.FirstCol, a.Rows, b.Cols), 1, a, linalg.NoTrans, b.Matrix, linalg.NoTrans, 0)
	})
}

// Loadings sets out to MᵀA, as a left factor of B: with a row for each of the caller's columns, and any standardising undone.
func (m *Matrix) Loadings(ctx context.Context, pass Pass, out, a linalg.Matrix) error {
	if m.Sparse() != nil {
		return m.sparseLoadings(ctx, pass.whole, out, a)
	}
	// With fewer columns than this, a product's vectors are mostly empty, and its transpose is faster.
	const fewColumns = 20
	if a.Cols >= fewColumns {
		return pass.Each(ctx, m, pass.ColumnBands(m), func(w Worker, b Block) {
			m.MultiplyLoadings(out, w.Backend, b, a, linalg.NoTrans, &w.Product)
		})
	}
	at := a.Transposed()
	return pass.Each(ctx, m, pass.ColumnBands(m), func(w Worker, b Block) {
		turned := &w.Second.mapped
		turned.Resize(at.Rows, b.Cols)
		w.Backend.Mul(*turned, 1, at, linalg.NoTrans, b.Matrix, linalg.NoTrans, 0)
		w.Product.Resize(b.Cols, at.Rows)
		w.Product.CopyTransposed(*turned)
		m.PlaceLoadings(out, w.Product, b.FirstCol)
	})
}

// MultiplyLoadings forms bᵀ·op(a), where b has some of the live columns, and puts it in out as PlaceLoadings would.
func (m *Matrix) MultiplyLoadings(out linalg.Matrix, backend linalg.Backend, b Block, a linalg.Matrix, op linalg.Op, scratch *linalg.Matrix) {
	if m.Live.Count == m.Cols && m.InverseDeviations == nil {
		backend.Mul(out.View(b.FirstCol, 0, b.Cols, out.Cols), 1, b.Matrix, linalg.Trans, a, op, 0)
		return
	}
	scratch.Resize(b.Cols, out.Cols)
	backend.Mul(*scratch, 1, b.Matrix, linalg.Trans, a, op, 0)
	m.PlaceLoadings(out, *scratch, b.FirstCol)
}

// PlaceLoadings copies rows of a left factor of B, one for each live column from `first` on, to those columns' own rows
// of out. It undoes any standardising.
func (m *Matrix) PlaceLoadings(out, rows linalg.Matrix, first int) {
	for i := range rows.Rows {
		j, scale := m.Live.At(first+i), 1.0
		if m.InverseDeviations != nil {
			scale = m.InverseDeviations[j]
		}
		floats.ScaleTo(out.Row(j), scale, rows.Row(i))
	}
}
