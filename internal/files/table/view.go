package table

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/linalg"
)

// This file selects and transposes stored numbers without a copy, and hands them to the engine.

// storage holds a matrix in the order of its file. It is safe for concurrent use.
type storage interface {
	Dims() (rows, columns int)
	// read fills dst with the block that starts at (row, column).
	read(dst linalg.Matrix, row, column int) error
}

type inMemory struct{ *mat.Dense }

func (m inMemory) read(dst linalg.Matrix, row, column int) error {
	dst.Copy(linalg.Matrix(m.RawMatrix()).View(row, column, dst.Rows, dst.Cols))
	return nil
}

// view is some rows and columns of a storage, or of its transpose. Nil picks mean all.
type view struct {
	base                  storage
	transposed            bool
	rowPicks, columnPicks []int
	// codes are read as missing values.
	codes missingCodes
}

// Dims returns the numbers of rows and columns.
func (v view) Dims() (rows, columns int) {
	rows, columns = v.base.Dims()
	if v.transposed {
		rows, columns = columns, rows
	}
	if v.rowPicks != nil {
		rows = len(v.rowPicks)
	}
	if v.columnPicks != nil {
		columns = len(v.columnPicks)
	}
	return rows, columns
}

// NumRows returns the number of samples.
func (v view) NumRows() int {
	rows, _ := v.Dims()
	return rows
}

// NumColumns returns the number of variables.
func (v view) NumColumns() int {
	_, columns := v.Dims()
	return columns
}

// Matrix returns the numbers for the engine, without a copy. A sparse table gives
// a *sparse.CSR, which is a copy unless it is a run of the rows that are stored.
func (v view) Matrix() mat.Matrix {
	if v.IsSparse() {
		return v.compressed()
	}
	dense, ok := v.base.(inMemory)
	if !ok || v.codes != nil || !isRun(v.rowPicks) || !isRun(v.columnPicks) {
		return v
	}
	rows, columns := v.Dims()
	row, column := v.stored(0, 0)
	if v.transposed {
		return dense.Slice(row, row+columns, column, column+rows).T()
	}
	return dense.Slice(row, row+rows, column, column+columns)
}

// inFileOrder undoes any transposition, so that a pass by rows reads the storage from end to end.
func (v view) inFileOrder() view {
	if !v.transposed {
		return v
	}
	return view{base: v.base, rowPicks: v.columnPicks, columnPicks: v.rowPicks, codes: v.codes}
}

func isRun(picks []int) bool { return runLength(picks, 0, len(picks)) == len(picks) }

// runLength returns how many picks from i on, at most `most`, are consecutive.
func runLength(picks []int, i, most int) int {
	if picks == nil {
		return most
	}
	length := min(1, most)
	for length < most && picks[i+length] == picks[i]+length {
		length++
	}
	return length
}

// stored returns where entry (i, j) is in the storage.
func (v view) stored(i, j int) (row, column int) {
	if v.rowPicks != nil {
		i = v.rowPicks[i]
	}
	if v.columnPicks != nil {
		j = v.columnPicks[j]
	}
	if v.transposed {
		return j, i
	}
	return i, j
}

// T implements mat.Matrix.
func (v view) T() mat.Matrix { return mat.Transpose{Matrix: v} }

// At implements mat.Matrix, slowly, with NaN for an entry that cannot be read.
func (v view) At(i, j int) float64 {
	entry := mat.NewDense(1, 1, nil)
	if v.ReadBlock(entry, i, j) != nil {
		return math.NaN()
	}
	return entry.At(0, 0)
}

var scratchPool = sync.Pool{New: func() any { return new(linalg.Matrix) }}

// OverwritesBlocks tells the engine that ReadBlock sets every entry.
func (view) OverwritesBlocks() {}

// ReadBlock implements engine.BlockReader.
func (v view) ReadBlock(dst *mat.Dense, row, column int) error {
	out := linalg.Matrix(dst.RawMatrix())
	defer v.codes.eraseIn(out)
	if v.IsSparse() && !isRun(v.inFileOrder().columnPicks) {
		v.lookUp(out, row, column)
		return nil
	}
	if !v.transposed {
		return readPicks(v.base, out, v.rowPicks, row, v.columnPicks, column)
	}
	scratch := scratchPool.Get().(*linalg.Matrix)
	defer scratchPool.Put(scratch)
	scratch.Resize(out.Cols, out.Rows)
	err := readPicks(v.base, *scratch, v.columnPicks, column, v.rowPicks, row)
	out.CopyTransposed(*scratch)
	return err
}

// readPicks reads each run of consecutive rows at once, over the span of the wanted columns.
func readPicks(base storage, dst linalg.Matrix, rowPicks []int, row int, columnPicks []int, column int) error {
	scattered, span := runLength(columnPicks, column, dst.Cols) < dst.Cols, dst.Cols
	if columnPicks != nil {
		columnPicks = columnPicks[column : column+dst.Cols]
		column = slices.Min(columnPicks)
		span = slices.Max(columnPicks) - column + 1
	}
	scratch := scratchPool.Get().(*linalg.Matrix)
	defer scratchPool.Put(scratch)
	var height int
	for i := 0; i < dst.Rows; i += height {
		first := row + i
		height = runLength(rowPicks, first, dst.Rows-i)
		if rowPicks != nil {
			first = rowPicks[first]
		}
		if !scattered {
			if err := base.read(dst.View(i, 0, height, dst.Cols), first, column); err != nil {
				return err
			}
			continue
		}
		height = min(height, max(bandEntries/span, 1))
		scratch.Resize(height, span)
		if err := base.read(*scratch, first, column); err != nil {
			return err
		}
		for k := range height {
			in, out := scratch.Row(k), dst.Row(i+k)
			for j, place := range columnPicks {
				out[j] = in[place-column]
			}
		}
	}
	return nil
}

// eachBand passes the table to visit a few rows at a time, with the index of the first. The band is valid only during the call.
func (v view) eachBand(ctx context.Context, visit func(from int, band linalg.Matrix) error) error {
	rows, columns := v.Dims()
	var band linalg.Matrix
	for from := 0; from < rows && columns > 0; from += band.Rows {
		band.Resize(min(max(bandEntries/columns, 1), rows-from), columns)
		if err := cmp.Or(ctx.Err(), v.ReadBlock(mat.NewDense(band.Rows, columns, band.Data), from, 0)); err != nil {
			return err
		}
		if err := visit(from, band); err != nil {
			return err
		}
	}
	return nil
}

// EachNonzero visits the entries that are not 0, missing ones included, in the order in which they are stored.
func (v view) EachNonzero(ctx context.Context, visit func(i, j int, value float64)) error {
	if v.IsSparse() {
		v.EachEntry(func(i, j int, value float64) {
			if value != 0 {
				visit(i, j, value)
			}
		})
		return ctx.Err()
	}
	return v.inFileOrder().eachBand(ctx, func(from int, band linalg.Matrix) error {
		for i := range band.Rows {
			for j, value := range band.Row(i) {
				switch {
				case value == 0:
				case v.transposed:
					visit(j, from+i, value)
				default:
					visit(from+i, j, value)
				}
			}
		}
		return nil
	})
}
