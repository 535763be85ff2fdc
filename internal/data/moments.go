package data

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file finds the normal equations of several groups of rows in one pass.
// Each batch of a group's rows is centred on its own means before it is multiplied,
// and batches merge with one more term, for the difference of their means (Chan,
// Golub and LeVeque 1983). Nothing is ever subtracted from a sum of squares, so large
// means cost no accuracy. See "Cross-validation" in docs/other-methods.md.

// Moments are the means of some weighted rows of [X Y], and their products about
// those means. They have every column, live or not, on the solver's scale.
type Moments struct {
	Weight float64
	// The mean of column j is Shift[j]·scale[j] + Mean[j]. The shift is an entry, in the caller's units.
	Shift, Mean []float64
	scale       []float64
	// Gram is the upper triangle of XᵀX, Cross is XᵀY, and SquaresY is the diagonal of YᵀY.
	Gram, Cross linalg.Matrix
	SquaresY    []float64
	// The moments of a few rows are thin: they hold those rows, centred and weighted, in place of their products. They only serve to be merged.
	thin bool
	rows linalg.Matrix
}

// NewMoments returns empty moments, on the scales of x and y.
func NewMoments(x, y *Matrix) *Moments { return NewMomentsWith(x, y, linalg.NewMatrix(x.Cols, x.Cols)) }

// NewMomentsWith is NewMoments that adds to the given Gram matrix. If that is empty, XᵀX is left out.
func NewMomentsWith(x, y *Matrix, gram linalg.Matrix) *Moments {
	m := newMeans(x, y)
	m.Gram, m.Cross, m.SquaresY = gram, linalg.NewMatrix(x.Cols, y.Cols), make([]float64, y.Cols)
	return m
}

func newMeans(x, y *Matrix) *Moments {
	width := x.Cols + y.Cols
	return &Moments{Shift: make([]float64, width), Mean: make([]float64, width), scale: append(x.scale[:x.Cols:x.Cols], y.scale...)}
}

// IsThin reports whether the moments have no Gram, Cross or SquaresY until they are merged into others.
func (m *Moments) IsThin() bool { return m.thin }

// areFew reports whether so many rows are far smaller than their products, and so cheap to multiply again for each fold.
func areFew(rows int, x *Matrix) bool {
	const columnsPerRow = 8
	return rows <= min(x.Cols/columnsPerRow, TileDepth)
}

// Scales returns what each column was multiplied by, which must not be changed.
func (m *Moments) Scales() []float64 { return m.scale }

// MeansLess returns m's means less those of another, or less 0 for nil.
func (m *Moments) MeansLess(other *Moments) []float64 {
	apart := make([]float64, len(m.Mean))
	for j := range apart {
		if other == nil {
			apart[j] = m.Shift[j]*m.scale[j] + m.Mean[j]
		} else {
			apart[j] = (m.Shift[j]-other.Shift[j])*m.scale[j] + (m.Mean[j] - other.Mean[j])
		}
	}
	return apart
}

// AddProducts adds to Gram, Cross and SquaresY the products of rows of [X Y] that are already centred and weighted.
func (m *Moments) AddProducts(backend linalg.Backend, rows linalg.Matrix) {
	if m.thin {
		for i := range rows.Rows {
			m.rows.Data = append(m.rows.Data, rows.Row(i)...)
		}
		m.rows.Rows, m.rows.Cols, m.rows.Stride = m.rows.Rows+rows.Rows, rows.Cols, rows.Cols
		return
	}
	p, q := m.Cross.Rows, m.Cross.Cols
	x, y := rows.View(0, 0, rows.Rows, p), rows.View(0, p, rows.Rows, q)
	if m.Gram.Rows > 0 {
		backend.Gram(m.Gram, 1, x, linalg.Trans, 1)
	}
	backend.Mul(m.Cross, 1, x, linalg.Trans, y, linalg.NoTrans, 1)
	for i := range y.Rows {
		for j, entry := range y.Row(i) {
			m.SquaresY[j] += entry * entry
		}
	}
}

// mergeMeans updates the weight and the means to include other rows. It sets between to the row whose products make up
// for the two sets of rows having been centred on different means.
func (m *Moments) mergeMeans(other *Moments, between []float64) {
	total, apart := m.Weight+other.Weight, other.MeansLess(m)
	floats.ScaleTo(between, math.Sqrt(m.Weight/total*other.Weight), apart)
	if other.Weight > m.Weight {
		copy(m.Shift, other.Shift)
		floats.AddScaledTo(m.Mean, other.Mean, -m.Weight/total, apart)
	} else {
		dense.Axpy(other.Weight/total, apart, m.Mean)
	}
	m.Weight = total
}

// Merge adds the rows that the others stand for, and does not change them. Thin moments can take only thin ones.
func (m *Moments) Merge(backend linalg.Backend, others ...*Moments) {
	// The rows that are still to be multiplied wait for one product.
	waiting, between := Moments{thin: true}, linalg.NewMatrix(1, len(m.Mean))
	for _, other := range others {
		if other.Weight == 0 {
			continue
		}
		m.mergeMeans(other, between.Data)
		waiting.AddProducts(backend, between)
		if other.thin {
			waiting.AddProducts(backend, other.rows)
		} else {
			dense.Axpy(1, other.Gram.Data, m.Gram.Data)
			dense.Axpy(1, other.Cross.Data, m.Cross.Data)
			dense.Axpy(1, other.SquaresY, m.SquaresY)
		}
		if waiting.rows.Rows >= TileDepth {
			m.AddProducts(backend, waiting.rows)
			waiting.rows = linalg.Matrix{Data: waiting.rows.Data[:0]}
		}
	}
	if waiting.rows.Rows > 0 {
		m.AddProducts(backend, waiting.rows)
	}
}

// batch is rows of one group that wait until there are enough to multiply.
type batch struct {
	total *Moments
	// rows holds the waiting rows, not yet weighted, and has room for one more: the row that mergeMeans sets.
	rows  linalg.Matrix
	roots []float64
	// own has the batch's shift and weight. Until flush, its Mean holds weighted sums.
	own   Moments
	zeros []float64
}

// batchDepth is the height of the batch of a group of so many rows.
func batchDepth(rows int) int { return min(rows+1, TileDepth) }

func newBatch(x, y *Matrix, rows int) *batch {
	b := &batch{rows: linalg.NewMatrix(batchDepth(rows), x.Cols+y.Cols), zeros: make([]float64, x.Cols+y.Cols)}
	if areFew(rows, x) {
		b.total = newMeans(x, y)
		b.total.thin = true
	} else {
		b.total = NewMoments(x, y)
	}
	b.own = Moments{Shift: make([]float64, b.rows.Cols), Mean: make([]float64, b.rows.Cols), scale: b.total.scale}
	return b
}

func (b *batch) add(backend linalg.Backend, x, y []float64, root float64) {
	p, own := len(x), &b.own
	if len(b.roots) == 0 {
		copy(own.Shift, x)
		copy(own.Shift[p:], y)
	}
	row := b.rows.Row(len(b.roots))
	dense.Vector.ShiftScale(row[:p], x, own.Shift, b.zeros, own.scale, 1, 0)
	dense.Vector.ShiftScale(row[p:], y, own.Shift[p:], b.zeros, own.scale[p:], 1, 0)
	dense.Axpy(root*root, row, own.Mean)
	own.Weight += root * root
	b.roots = append(b.roots, root)
	if len(b.roots) == b.rows.Rows-1 {
		b.flush(backend)
	}
}

func (b *batch) flush(backend linalg.Backend) {
	if len(b.roots) == 0 {
		return
	}
	floats.Scale(1/b.own.Weight, b.own.Mean)
	for i, root := range b.roots {
		dense.Axpy(-1, b.own.Mean, b.rows.Row(i))
		if root != 1 {
			floats.Scale(root, b.rows.Row(i))
		}
	}
	b.total.mergeMeans(&b.own, b.rows.Row(len(b.roots)))
	b.total.AddProducts(backend, b.rows.Top(len(b.roots)+1))
	b.roots, b.own.Weight = b.roots[:0], 0
	clear(b.own.Mean)
}

// GroupMomentEntries is about the most entries that a worker of GroupMoments holds, for groups of those sizes.
func GroupMomentEntries(x, y *Matrix, sizes []int) float64 {
	const vectors = 6 // shifts, means and scales
	height := 0
	for _, rows := range sizes {
		if height += batchDepth(rows) + vectors; areFew(rows, x) {
			height += rows
		} else {
			height += x.Cols
		}
	}
	return float64(height) * float64(x.Cols+y.Cols)
}

// GroupMoments returns the moments of each group, which are thin if it is small. Row i, if it has weight, is in group groupOf[i].
func GroupMoments(ctx context.Context, pass Pass, x, y *Matrix, groupOf []int, groups int) ([]*Moments, error) {
	batches, sizes := make([][]*batch, pass.Workers), make([]int, groups)
	for k := range x.Weights.Count {
		sizes[groupOf[x.Weights.At(k)]]++
	}
	for i := range batches {
		batches[i] = make([]*batch, groups)
	}
	height := pass.Band(x.Source, x.Cols+y.Cols, 1)
	xTiles, yTiles := x.RowTiles(height), y.RowTiles(height)
	err := pass.Run(ctx, len(xTiles), func(w Worker, i int) error {
		xRaw, xErr := x.Read(xTiles[i], &w.First.raw)
		yRaw, yErr := y.Read(yTiles[i], &w.Second.raw)
		if err := cmp.Or(xErr, yErr); err != nil {
			return err
		}
		first, count := x.Weights.Within(xTiles[i].Row, xTiles[i].Rows)
		for k := first; k < first+count; k++ {
			row := x.Weights.At(k)
			inTile := row - xTiles[i].Row
			// A worker's rows are consecutive, and may have few of the groups.
			own, group := batches[w.Index], groupOf[row]
			if own[group] == nil {
				own[group] = newBatch(x, y, sizes[group])
			}
			own[group].add(w.Backend, xRaw.Row(inTile), yRaw.Row(inTile), x.Weights.Root(k))
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	moments := make([]*Moments, groups)
	return moments, pass.Run(ctx, groups, func(w Worker, group int) error {
		for _, own := range batches {
			if own[group] == nil {
				continue
			}
			if own[group].flush(w.Backend); moments[group] == nil {
				moments[group] = own[group].total
			} else {
				moments[group].Merge(w.Backend, own[group].total)
			}
		}
		if moments[group] == nil {
			moments[group] = NewMoments(x, y)
		}
		return nil
	})
}
