package table

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file measures how far each sample is from the rest. See "Signs of a misreading" in docs/input.md.

// centreSamples is how many samples give each variable's median. Three wild ones cannot move it far.
const centreSamples = 7

// cachedEntries, 128 kB, make a tile that stays in cache and takes few fresh pages.
const cachedEntries = 1 << 14

// Distances returns each sample's squared distance from a typical one, which is
// made of medians of a few samples from `from` on. Entries that are not finite add
// nothing. It takes one pass, in the order of the file.
func (t *Table) Distances(ctx context.Context, from int) ([]float64, error) {
	rows, _ := t.Dims()
	probes := make([]int, min(centreSamples, rows-from))
	for k := range probes {
		probes[k] = from + int(int64(2*k+1)*int64(rows-from)/int64(2*len(probes)))
	}
	pass := distancePass{ctx: ctx, probes: probes, tileEntries: cachedEntries, distances: make([]float64, rows)}
	if t.IsSparse() {
		pass.addEntries(t.view)
		return pass.distances, ctx.Err()
	}
	if t.Streamed() {
		pass.tileEntries = bandEntries
	}
	if t.transposed {
		return pass.distances, pass.addByVariable(t.inFileOrder())
	}
	return pass.distances, pass.addBySample(t.view)
}

// distancePass sums the distances tile by tile.
type distancePass struct {
	ctx context.Context
	// probes are the samples that give the medians.
	probes      []int
	tileEntries int
	tile        linalg.Matrix
	distances   []float64
}

func (p *distancePass) readTile(v view, row, column, height, width int) error {
	rows, columns := v.Dims()
	p.tile.Resize(min(height, rows-row), min(width, columns-column))
	return cmp.Or(p.ctx.Err(), v.ReadBlock(mat.NewDense(p.tile.Rows, p.tile.Cols, p.tile.Data), row, column))
}

// addBySample sums the distances in a file that has a row for each sample.
func (p *distancePass) addBySample(v view) error {
	rows, columns := v.Dims()
	width := min(columns, p.tileEntries/centreSamples)
	few := v
	few.rowPicks = repick(v.rowPicks, p.probes)
	for column := 0; column < columns; column += width {
		if err := p.readTile(few, 0, column, len(p.probes), width); err != nil {
			return err
		}
		centre := columnMedians(p.tile)
		for row := 0; row < rows; row += p.tile.Rows {
			if err := p.readTile(v, row, column, p.tileEntries/width, width); err != nil {
				return err
			}
			for i := range p.tile.Rows {
				p.distances[row+i] += squaredDistance(p.tile.Row(i), centre)
			}
		}
	}
	return nil
}

// addByVariable sums the distances in a file that has a row for each variable.
func (p *distancePass) addByVariable(v view) error {
	variables, samples := v.Dims()
	probed := make([]float64, len(p.probes))
	for first := 0; first < variables; first += p.tile.Rows {
		if err := p.readTile(v, first, 0, max(p.tileEntries/samples, 1), samples); err != nil {
			return err
		}
		for j := range p.tile.Rows {
			values := p.tile.Row(j)
			for k, sample := range p.probes {
				probed[k] = values[sample]
			}
			centre := median(probed)
			for i, x := range values {
				if difference := x - centre; isFinite(difference) {
					p.distances[i] += difference * difference
				}
			}
		}
	}
	return nil
}

// addEntries sums the distances in a sparse table, in time that follows its entries: each sample
// starts at the distance of a row of zeros, and each of its entries corrects that.
func (p *distancePass) addEntries(v view) {
	few := v
	few.rowPicks = repick(v.rowPicks, p.probes)
	probed := map[int][]float64{}
	few.EachEntry(func(k, j int, value float64) {
		if probed[j] == nil {
			probed[j] = make([]float64, len(p.probes))
		}
		probed[j][k] = value
	})
	centre := make([]float64, v.NumColumns())
	for j, values := range probed {
		if middle := median(values); isFinite(middle) {
			centre[j] = middle
		}
	}
	// shared is the part of the centre's squared length that lies in the columns of a sample's entries.
	shared := make([]float64, len(p.distances))
	v.EachEntry(func(i, j int, value float64) {
		shared[i] += centre[j] * centre[j]
		if difference := value - centre[j]; isFinite(difference) {
			p.distances[i] += difference * difference
		}
	})
	whole := 0.0
	for _, middle := range centre {
		whole += middle * middle // In the same order as shared, so that a full row leaves exactly 0.
	}
	for i := range p.distances {
		if rest := whole - shared[i]; rest > 0 {
			p.distances[i] += rest
		}
	}
}

func columnMedians(m linalg.Matrix) []float64 {
	medians, column := make([]float64, m.Cols), make([]float64, m.Rows)
	for j := range medians {
		for i := range column {
			column[i] = m.Data[i*m.Stride+j]
		}
		medians[j] = median(column)
	}
	return medians
}

// median reorders the values. It passes over NaN, unless there is nothing else.
func median(values []float64) float64 {
	slices.Sort(values) // NaN comes first.
	for len(values) > 1 && math.IsNaN(values[0]) {
		values = values[1:]
	}
	return values[len(values)/2]
}

// squaredDistance overwrites the row with its difference from the centre.
func squaredDistance(row, centre []float64) (sum float64) {
	floats.Sub(row, centre)
	if squares := dense.Dot(row, row); isFinite(squares) {
		return squares
	}
	for _, difference := range row {
		if isFinite(difference) {
			sum += difference * difference
		}
	}
	return sum
}
