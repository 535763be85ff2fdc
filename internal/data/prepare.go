package data

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/pages"
)

// This file finds each column's shift, mean and scale, in one pass, or two to
// standardise. The sums are compensated: a plain sum of repeated values drifts
// one way, and the error of the mean would then pass for a direction of X. The
// same pass proves that every entry is finite, since a NaN or an infinity spoils
// its column's sum. See "The reduction" in docs/method.md.

// MaxExponent keeps 2^±exponent, and sums of many scaled entries, finite and normal.
const MaxExponent = 1000

// Treatment says what is done to the columns of a matrix.
type Treatment struct {
	Centre, Standardize bool
	// KeepConstants standardises a constant column as ScaleConstants does, and not to 0. It is for columns that are not centred.
	KeepConstants bool
}

// Prepare checks that a matrix is finite, and finds how its columns map to the solver's.
func Prepare(ctx context.Context, source Source, weights Weights, treatment Treatment, threads int) (*Matrix, error) {
	m := &Matrix{Source: source, Weights: weights, Shift: pages.Make[float64](source.Cols), Exponent: weights.Exponent, centred: treatment.Centre}
	if treatment.Centre || treatment.Standardize {
		heaviest, err := m.Read(Tile{Row: weights.Heaviest, Rows: 1, Cols: m.Cols}, new(ReadBuffer))
		if err != nil {
			return nil, err
		}
		copy(m.Shift, heaviest.Row(0))
	}
	sums, sizes, err := m.sumShifted(ctx, threads)
	if err != nil {
		return nil, err
	}
	for j, size := range sizes {
		if !dense.IsFinite(size) {
			return nil, m.explainNotFinite(j)
		}
		sums[j] /= weights.Total
	}
	m.Mean = sums
	m.Live = selectWhere(m.Cols, func(j int) bool { return sizes[j] > 0 })
	if treatment.Standardize {
		err = m.scaleToUnitVariance(ctx, sizes, threads)
		m.InverseDeviations = m.scale
		if treatment.KeepConstants {
			ScaleConstants(m.scale, m.Shift)
			m.Live = selectWhere(m.Cols, func(j int) bool { return m.scale[j] > 0 })
		}
	} else {
		err = m.scaleByPowerOfTwo(sizes)
	}
	if !treatment.Centre {
		clear(m.Shift)
		clear(m.Mean)
	}
	return m, err
}

// sumShifted returns each column's weighted sum of x − shift, and its size: the weighted sum of |x − shift|.
func (m *Matrix) sumShifted(ctx context.Context, threads int) (sums, sizes []float64, err error) {
	if m.Sparse() != nil {
		return m.sumSparse(ctx, threads)
	}
	return m.sumColumns(ctx, threads, func(sums, carries, sizes, row []float64, col, ahead int, weight float64) {
		dense.Vector.AddShifted(sums, carries, sizes, row, m.Shift[col:], weight, ahead)
	})
}

// columnSquares returns the squared norm of each centred, scaled and weighted column, with any covariates still in it.
func (m *Matrix) columnSquares(ctx context.Context, threads int) ([]float64, error) {
	if m.Sparse() != nil {
		return m.sparseSquares(ctx, threads)
	}
	squares, _, err := m.sumColumns(ctx, threads, func(squares, carries, _, row []float64, col, _ int, weight float64) {
		shift, mean, scale := m.Shift[col:][:len(row)], m.Mean[col:][:len(row)], m.scale[col:][:len(row)]
		for j, x := range row {
			deviation := (x - shift[j] - mean[j]) * scale[j]
			term := weight*deviation*deviation + carries[j]
			total := squares[j] + term
			squares[j], carries[j] = total, term-(total-squares[j])
		}
	})
	return squares, err
}

// scaleByPowerOfTwo scales all columns by one exact factor, which brings the
// largest of their sizes near 1. It takes over the storage of sizes.
func (m *Matrix) scaleByPowerOfTwo(sizes []float64) error {
	largest, exponent := floats.Max(sizes), 0
	if largest > 0 {
		exponent = math.Ilogb(largest)
	}
	if exponent < -MaxExponent || exponent > MaxExponent {
		return fmt.Errorf("%w: the entries of %s are of order %.0e; rescale them", ErrNotFinite, m.Name, largest)
	}
	m.Exponent += exponent
	factor := math.Ldexp(1, -exponent)
	m.scale = sizes
	for j := range m.scale {
		m.scale[j] = factor
	}
	return nil
}

// scaleToUnitVariance scales by 1/sd, and takes over the storage of sizes. It squares
// the entries only after dividing by the sizes, so that they cannot overflow.
func (m *Matrix) scaleToUnitVariance(ctx context.Context, sizes []float64, threads int) error {
	m.scale = sizes
	for i := range m.Live.Count {
		j := m.Live.At(i)
		m.scale[j] = 1 / m.scale[j]
	}
	squares, err := m.columnSquares(ctx, threads)
	if err != nil {
		return err
	}
	for i := range m.Live.Count {
		j := m.Live.At(i)
		m.scale[j] /= math.Sqrt(squares[j] / m.Weights.Total)
		if !dense.IsFinite(m.scale[j]) {
			return fmt.Errorf("%w: column %d of %s (counting from 0) is too small to standardise", ErrNotFinite, j, m.Name)
		}
	}
	return nil
}

// columnAdder adds a piece of one row, which starts at column col, to two running sums for each column. The first is
// Kahan's, with its rounding errors in carries. It may prefetch the memory `ahead` entries on.
type columnAdder func(first, carries, second, row []float64, col, ahead int, weight float64)

// summingWidth keeps the three running sums to 48 kB, about an L1 cache. Long runs of a row suit the memory.
const summingWidth = 2048

// summingTiles returns bands of columns and bands of rows. Each tile of sumColumns is where one of each cross.
func (m *Matrix) summingTiles(pass Pass) (columns, rows []Tile) {
	// A block reader has a cost for each piece of a row or a column, whichever way they are stored.
	switch {
	case !m.ReadsBlocks():
		return m.ColumnTiles(summingWidth), m.RowTiles(cachedTileEntries / min(m.Cols, summingWidth))
	case m.Cols > m.Rows:
		return m.ColumnTiles(pass.Band(m.Source, m.Rows, 1)), m.RowTiles(m.Rows)
	}
	return m.ColumnTiles(m.Cols), m.RowTiles(pass.Band(m.Source, m.Cols, 1))
}

// sumColumns runs add over every row of positive weight, and returns its two sums for each column.
func (m *Matrix) sumColumns(ctx context.Context, threads int, add columnAdder) (first, second []float64, err error) {
	worthwhile := 1 + float64(m.Rows)*float64(m.Cols)/(2*dense.EntriesPerThread)
	pass := Pass{Workers: int(min(float64(threads), worthwhile)), Threads: 1}
	columns, rows := m.summingTiles(pass)
	// Workers share a wide matrix by columns. They share a tall one by rows, and then each needs sums of its own.
	byColumns := m.Cols > max(m.Rows, summingWidth)
	outer, inner, copies := rows, columns, pass
	if byColumns {
		outer, inner, copies.Workers = columns, rows, 1
	}
	firsts, carries, seconds := copies.NewSums(1, m.Cols), copies.NewSums(1, m.Cols), copies.NewSums(1, m.Cols)
	addTile := func(w Worker, column, row Tile) error {
		raw, err := m.Read(Tile{Row: row.Row, Col: column.Col, Rows: row.Rows, Cols: column.Cols}, &w.First.raw)
		start, count := m.Weights.Within(row.Row, row.Rows)
		own, col := w.Index%copies.Workers, column.Col
		for i := start; i < start+count && err == nil; i++ {
			entries, root := raw.Row(m.Weights.At(i)-row.Row), m.Weights.Root(i)
			add(firsts[own].Data[col:], carries[own].Data[col:], seconds[own].Data[col:], entries, col, prefetchDistance(raw), root*root)
		}
		return cmp.Or(err, ctx.Err())
	}
	err = pass.Run(ctx, len(outer), func(w Worker, i int) (err error) {
		for j := 0; j < len(inner) && err == nil; j++ {
			if byColumns {
				err = addTile(w, outer[i], inner[j])
			} else {
				err = addTile(w, inner[j], outer[i])
			}
		}
		return err
	})
	return firsts.Total().Data, seconds.Total().Data, err
}

// explainNotFinite finds the entry that spoiled the sum of column j.
func (m *Matrix) explainNotFinite(j int) error {
	column, err := m.Read(Tile{Col: j, Rows: m.Rows, Cols: 1}, new(ReadBuffer))
	if err != nil {
		return err
	}
	for k := range m.Weights.Count {
		i := m.Weights.At(k)
		if x := column.Row(i)[0]; !dense.IsFinite(x) {
			return EntryError{Matrix: m.Name, Value: x, Row: i, Column: j}
		}
	}
	return fmt.Errorf("%w: column %d of %s (counting from 0) is too large to add up; rescale it", ErrNotFinite, j, m.Name)
}
