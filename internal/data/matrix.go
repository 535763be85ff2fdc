package data

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/pages"
)

// Matrix is X or Y as the solver sees it. It exists one tile at a time. Its entries are
//
//	((x − Shift) − Mean) · scale · √weight,
//
// less their projection on any covariates, over the rows of positive weight and the live columns.
// The shift is an entry of the column itself, so the first subtraction is exact when the
// column's mean dwarfs its spread. See "The reduction" in docs/method.md.
type Matrix struct {
	Source
	Weights     Weights
	Shift, Mean []float64
	scale       []float64
	centred     bool
	// Live leaves out the columns that map to 0, which would only make X look singular.
	Live Selection
	// Exponent says that the problem's matrix is 2^Exponent times this one.
	Exponent int
	// InverseDeviations is 1/sd of each column if they are standardised, and otherwise nil.
	// X's takes the rows of B back to the caller's units, and Y's its columns.
	InverseDeviations []float64
	// projection is set once covariates are taken out.
	projection *projection
	// fill counts the stored entries of a sparse source. It is empty until it is first needed.
	fill columnFill
}

// Centres are the weighted means of columns, or zeros where there is no intercept.
type Centres struct {
	// Rounded + Remainder is the mean, to twice the precision of a float64.
	Rounded, Remainder []float64
}

// NewCentres adds the two parts of each mean exactly, by Knuth's two-sum.
func NewCentres(shift, mean []float64) Centres {
	c := Centres{Rounded: pages.Make[float64](len(shift)), Remainder: pages.Make[float64](len(shift))}
	for j := range shift {
		sum := shift[j] + mean[j]
		partOfMean := sum - shift[j]
		c.Rounded[j] = sum
		c.Remainder[j] = (shift[j] - (sum - partOfMean)) + (mean[j] - partOfMean)
	}
	return c
}

// Clone returns a copy in storage of its own.
func (c Centres) Clone() Centres {
	return Centres{Rounded: slices.Clone(c.Rounded), Remainder: slices.Clone(c.Remainder)}
}

// Centres returns what is subtracted from each column.
func (m *Matrix) Centres() Centres { return NewCentres(m.Shift, m.Mean) }

// onRows returns other rows, centred and scaled by m's means and scales. The caller must replace any projection.
func (m *Matrix) onRows(source Source, weights Weights) *Matrix {
	other := *m
	other.Source, other.Weights, other.fill = source, weights, columnFill{}
	return &other
}

// KeepAllColumns makes every column live.
func (m *Matrix) KeepAllColumns() { m.Live = Selection{Count: m.Cols} }

// UseCallersUnits keeps every column, and undoes the scaling by a power of two, so that blocks which were prepared apart
// can be joined. Standardised columns stay so.
func (m *Matrix) UseCallersUnits() {
	m.KeepAllColumns()
	if m.InverseDeviations == nil {
		for j := range m.scale {
			m.scale[j] = 1
		}
	}
	floats.Scale(math.Ldexp(1, m.Weights.Exponent), m.scale)
}
