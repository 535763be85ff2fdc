package dualproj

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/linalg"
)

// maxExponent keeps 2^±exponent, and sums of many scaled entries, finite and normal.
const maxExponent = 1000

// measure checks that a matrix is finite and finds its column map.
func measure(ctx context.Context, src source, weights weighting, threads int, centre, standardize bool) (*frame, error) {
	f := &frame{source: src, weights: weights, threads: threads}
	f.shift = make([]float64, f.cols)
	if centre || standardize {
		first, err := f.read(tile{row: weights.heaviest, rows: 1, cols: f.cols}, new(linalg.Matrix))
		if err != nil {
			return nil, err
		}
		copy(f.shift, first.Row(0))
	}
	sums, sizes, err := f.sumColumns(ctx, func(sums, sizes, row []float64, col int, weight float64) {
		addShifted(sums, sizes, row, f.shift[col:], weight)
	})
	if err != nil {
		return nil, err
	}
	for j, size := range sizes {
		if !isFinite(size) {
			return nil, f.explainNotFinite(j)
		}
	}
	floats.Scale(1/weights.total, sums)
	f.mean, f.scale = sums, sizes
	f.live = selectWhere(f.cols, func(j int) bool { return sizes[j] > 0 })
	f.exponent = weights.exponent
	if standardize {
		err = f.scaleToUnitVariance(ctx)
	} else {
		err = f.scaleByPowerOfTwo()
	}
	if !centre {
		clear(f.shift)
		clear(f.mean)
	}
	return f, err
}

func addShifted(sums, sizes, row, shift []float64, weight float64) {
	sums, sizes, shift = sums[:len(row)], sizes[:len(row)], shift[:len(row)]
	for j, x := range row {
		d := (x - shift[j]) * weight
		sums[j] += d
		sizes[j] += math.Abs(d)
	}
}

// scaleByPowerOfTwo replaces the column sizes in f.scale by one exact factor
// that brings the largest near 1.
func (f *frame) scaleByPowerOfTwo() error {
	largest, exponent := floats.Max(f.scale), 0
	if largest > 0 {
		exponent = math.Ilogb(largest)
	}
	if exponent < -maxExponent || exponent > maxExponent {
		return fmt.Errorf("%w: the entries of %s are of order %.0e; rescale them", ErrNotFinite, f.name, largest)
	}
	f.exponent += exponent
	factor := math.Ldexp(1, -exponent)
	for j := range f.scale {
		f.scale[j] = factor
	}
	return nil
}

// scaleToUnitVariance replaces the column sizes in f.scale by 1/sd. It squares
// the entries only after dividing by the sizes, so that they cannot overflow.
func (f *frame) scaleToUnitVariance(ctx context.Context) error {
	for i := range f.live.count {
		j := f.live.at(i)
		f.scale[j] = 1 / f.scale[j]
	}
	squares, _, err := f.sumColumns(ctx, func(squares, _, row []float64, col int, weight float64) {
		for j, x := range row {
			d := (x - f.shift[col+j] - f.mean[col+j]) * f.scale[col+j]
			squares[j] += weight * d * d
		}
	})
	if err != nil {
		return err
	}
	for i := range f.live.count {
		j := f.live.at(i)
		if f.scale[j] /= math.Sqrt(squares[j] / f.weights.total); !isFinite(f.scale[j]) {
			return fmt.Errorf("%w: column %d of %s (counting from 0) is too small to standardise", ErrNotFinite, j, f.name)
		}
	}
	return nil
}

// columnAdder adds a piece of one row, which starts at column col, to two running sums.
type columnAdder func(first, second, row []float64, col int, weight float64)

// sumColumns runs add over every row of positive weight.
func (f *frame) sumColumns(ctx context.Context, add columnAdder) (first, second []float64, err error) {
	// Threads share wide tiles by columns. They share tall ones by rows, and
	// then each needs sums of its own.
	wide := f.cols > f.rows
	tiles, copies := f.rowTiles(bandLength(f.cols, 1)), f.threads
	if wide {
		tiles, copies = f.columnTiles(bandLength(f.rows, 4*tileDepth)), 1
	}
	firsts, seconds := linalg.NewMatrix(copies, f.cols), linalg.NewMatrix(copies, f.cols)
	var buffer linalg.Matrix
	for _, t := range tiles {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		raw, err := f.read(t, &buffer)
		if err != nil {
			return nil, nil, err
		}
		row, rows := f.weights.within(t.row, t.rows)
		addBlock := func(part, rowLo, rowHi, colLo, colHi int) {
			col := t.col + colLo
			for i := row + rowLo; i < row+rowHi; i++ {
				root := f.weights.root(i)
				add(firsts.Row(part)[col:], seconds.Row(part)[col:], raw.Row(f.weights.at(i) - t.row)[colLo:colHi], col, root*root)
			}
		}
		if wide {
			split(f.threads, t.cols, rows, func(_, lo, hi int) { addBlock(0, 0, rows, lo, hi) })
		} else {
			split(f.threads, rows, t.cols, func(part, lo, hi int) { addBlock(part, lo, hi, 0, t.cols) })
		}
	}
	for part := 1; part < copies; part++ {
		floats.Add(firsts.Row(0), firsts.Row(part))
		floats.Add(seconds.Row(0), seconds.Row(part))
	}
	return firsts.Row(0), seconds.Row(0), nil
}

// explainNotFinite finds the entry that spoiled the sum of column j.
func (f *frame) explainNotFinite(j int) error {
	column, err := f.read(tile{col: j, rows: f.rows, cols: 1}, new(linalg.Matrix))
	if err != nil {
		return err
	}
	for k := range f.weights.count {
		i := f.weights.at(k)
		if x := column.Row(i)[0]; !isFinite(x) {
			return fmt.Errorf("%w: %s has %v at row %d, column %d (counting from 0)", ErrNotFinite, f.name, x, i, j)
		}
	}
	return fmt.Errorf("%w: column %d of %s (counting from 0) is too large to add up; rescale it", ErrNotFinite, j, f.name)
}
