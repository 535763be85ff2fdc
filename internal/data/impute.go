package data

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/sparse"
)

// This file fills the holes of X, which are NaN, with their columns' means.

// observedSums are those of one column's entries that are not holes. They are of differences
// from the first entry, so that a constant column's mean is exact, and it stays constant once it is filled.
type observedSums struct {
	first, sum, weight float64
	count, holes       int
}

func (o *observedSums) add(value, weight float64) {
	switch {
	case math.IsNaN(value):
		o.holes++
	case math.IsInf(value, 0): // It must not spread to the holes, or Prepare would report the wrong row.
	case o.weight == 0:
		o.first, o.weight = value, weight
	default:
		o.sum, o.weight = o.sum+weight*(value-o.first), o.weight+weight
	}
}

// ObservedMeans returns each column's weighted mean over the entries that are not NaN, or 0 if it has none. It counts the NaN in rows of positive weight.
func (s Source) ObservedMeans(ctx context.Context, weights Weights, threads int) (means []float64, holes int, err error) {
	sums := make([]observedSums, s.Cols)
	if s.Sparse() != nil {
		s.sumObservedSparse(sums, weights)
	} else if err := s.sumObserved(ctx, sums, weights, threads); err != nil {
		return nil, 0, err
	}
	means = make([]float64, s.Cols)
	for j, o := range sums {
		if holes += o.holes; o.weight > 0 {
			means[j] = o.first + o.sum/o.weight
		}
	}
	return means, holes, nil
}

// sumObserved gives each column to one worker, so that the bits do not depend on the threads.
func (s Source) sumObserved(ctx context.Context, sums []observedSums, weights Weights, threads int) error {
	pass := Pass{Workers: threads, Threads: 1}
	columns, rows := s.ColumnTiles(s.Cols), s.RowTiles(pass.Band(s, s.Cols, 1))
	if s.Cols > s.Rows {
		columns, rows = s.ColumnTiles(pass.Band(s, s.Rows, 1)), s.RowTiles(s.Rows)
	}
	return pass.Run(ctx, len(columns), func(w Worker, i int) error {
		own := sums[columns[i].Col:][:columns[i].Cols]
		for _, band := range rows {
			raw, err := s.Read(Tile{Row: band.Row, Col: columns[i].Col, Rows: band.Rows, Cols: len(own)}, &w.First.raw)
			if err := cmp.Or(err, ctx.Err()); err != nil {
				return err
			}
			start, count := weights.Within(band.Row, band.Rows)
			for k := start; k < start+count; k++ {
				weight := weights.Root(k) * weights.Root(k)
				for j, value := range raw.Row(weights.At(k) - band.Row) {
					own[j].add(value, weight)
				}
			}
		}
		return nil
	})
}

func (s Source) sumObservedSparse(sums []observedSums, weights Weights) {
	storedWeight := make([]float64, s.Cols)
	for k := range weights.Count {
		columns, values := s.Sparse().Row(weights.At(k))
		weight := weights.Root(k) * weights.Root(k)
		for e, j := range columns {
			sums[j].add(values[e], weight)
			sums[j].count++
			storedWeight[j] += weight
		}
	}
	for j := range sums {
		if ofZeros := weights.Total - storedWeight[j]; sums[j].count < weights.Count && ofZeros > 0 {
			sums[j].add(0, ofZeros)
		}
	}
}

// Filled returns the matrix with each NaN replaced by its column's fill. It copies only the values of a sparse one that has holes.
func (s Source) Filled(fills []float64) mat.Matrix {
	stored := s.Sparse()
	if stored == nil {
		return filled{s, fills}
	}
	if !slices.ContainsFunc(stored.Values, math.IsNaN) {
		return stored
	}
	copied := &sparse.CSR{Rows: stored.Rows, Cols: stored.Cols, Starts: stored.Starts, Columns: stored.Columns, Values: slices.Clone(stored.Values)}
	for e, value := range copied.Values {
		if math.IsNaN(value) {
			copied.Values[e] = fills[copied.Columns[e]]
		}
	}
	return copied
}

type filled struct {
	source Source
	fills  []float64
}

func (f filled) Dims() (rows, cols int) { return f.source.Rows, f.source.Cols }
func (f filled) T() mat.Matrix          { return mat.Transpose{Matrix: f} }
func (filled) OverwritesBlocks()        {}

func (f filled) At(i, j int) float64 {
	if value := f.source.Matrix().At(i, j); !math.IsNaN(value) {
		return value
	}
	return f.fills[j]
}

func (f filled) ReadBlock(dst *mat.Dense, row, column int) error {
	buffers := BorrowBuffers()
	defer buffers.Release()
	rows, cols := dst.Dims()
	raw, err := f.source.Read(Tile{Row: row, Col: column, Rows: rows, Cols: cols}, &buffers.First.raw)
	for i := 0; i < rows && err == nil; i++ {
		FillRow(dst.RawRowView(i), raw.Row(i), f.fills[column:])
	}
	return err
}

// FillRow copies a row, with each NaN replaced by its column's fill.
func FillRow(dst, row, fills []float64) {
	dst, fills = dst[:len(row)], fills[:len(row)]
	for j, value := range row {
		if dst[j] = value; math.IsNaN(value) {
			dst[j] = fills[j]
		}
	}
}
