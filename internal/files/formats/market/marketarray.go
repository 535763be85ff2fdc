package market

import (
	"math"

	"github.com/nmlr-go/nmlr/internal/files/table"
)

// This file reads the dense form of Matrix Market, which lists its values column by column.

func (f *marketFile) readValues() error {
	switch {
	case f.rows == 0 || f.columns == 0:
		return table.NoRowsError("it is an array of no values")
	case max(f.rows, f.columns) > math.MaxInt32:
		return f.errorf("its size of %d × %d is beyond the limit of %d on a side", f.rows, f.columns, math.MaxInt32)
	case f.mirror != 0:
		return f.readTriangle()
	}
	f.entries = f.rows * f.columns
	f.StoreByColumns()
	s := f.NewRowBuffer(int(f.rows), 0)
	if err := f.eachValue(func(value float64) error { return s.Add([]float64{value}) }); err != nil {
		return err
	}
	return s.Finish()
}

func (f *marketFile) eachValue(use func(float64) error) error {
	return f.eachLine(func(line []byte) error {
		value, err := f.parseValue(line)
		if err != nil {
			return err
		}
		return use(value)
	})
}

// readTriangle reads what lies under the diagonal and, unless the matrix is skew-symmetric, on it.
func (f *marketFile) readTriangle() error {
	n, gap := int(f.rows), 0
	f.entries = f.rows * (f.rows + 1) / 2
	if f.mirror < 0 {
		f.entries, gap = f.entries-f.rows, 1
	}
	var values []float64
	err := f.eachValue(func(value float64) error {
		values = append(values, value)
		return nil
	})
	if err != nil {
		return err
	}
	// below returns entry (i, j) of the triangle, whose column j starts after j ever shorter ones.
	below := func(i, j int) float64 { return values[j*(n-gap)-j*(j-1)/2+i-j-gap] }
	s, row := f.NewRowBuffer(n, f.rows), make([]float64, n)
	for i := range n {
		for j := range row {
			switch {
			case i >= j+gap:
				row[j] = below(i, j)
			case i == j:
				row[j] = 0
			default:
				row[j] = f.mirror * below(j, i)
			}
		}
		if err := s.Add(row); err != nil {
			return err
		}
	}
	return s.Finish()
}
