package data

import (
	"context"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file standardises a matrix by deviations that are not those of its own entries: those of the observed
// entries, of the rows that a summary stands for, or of all the rows of which it is a fold.

// Rescaled returns a copy that is standardised by the given 1/sd of each column, with m's centres and regressions on
// covariates. It also returns what each column was multiplied by, which is 0 where m's own scale was.
func (m *Matrix) Rescaled(inverseDeviations []float64) (other *Matrix, factors []float64) {
	factors = make([]float64, m.Cols)
	for j, scale := range m.scale {
		if scale > 0 {
			factors[j] = inverseDeviations[j] / scale
		}
	}
	other = new(*m)
	other.scale, other.InverseDeviations, other.Exponent = inverseDeviations, inverseDeviations, m.Weights.Exponent
	if m.projection != nil {
		p := new(*m.projection)
		p.coefficients, p.means = p.coefficients.Clone(), p.means.Clone()
		dense.ScaleColumns(p.coefficients, p.columns.of(factors))
		dense.ScaleColumns(p.means, p.columns.of(factors))
		other.projection = p
	}
	return other, factors
}

// ScaleConstants replaces each 0 among the 1/sd of some columns, which marks a constant one, by 1 over its size.
// Without an intercept such a response still has to be fitted, and then weighs the same in any units.
func ScaleConstants(inverseDeviations, constants []float64) {
	for j, scale := range inverseDeviations {
		if inverse := 1 / math.Abs(constants[j]); scale == 0 && dense.IsFinite(inverse) {
			inverseDeviations[j] = inverse
		}
	}
}

// ObservedScales returns what standardises each column over its entries that are not NaN, as the treatment would with no holes.
func (s Source) ObservedScales(ctx context.Context, weights Weights, treatment Treatment, threads int) ([]float64, error) {
	filled, holes, err := s.FillHoles(weights, true)
	if err != nil {
		return nil, err
	}
	source, err := NewSource(s.Name, filled)
	if err != nil {
		return nil, err
	}
	m, err := Prepare(ctx, source, weights, Treatment{Centre: true, Standardize: true}, threads)
	if err != nil {
		return nil, err
	}
	// A hole that is filled with the mean adds to the weight, and not to the squares.
	for j, rows := range holes {
		observed := 0.0
		for k := range weights.Count {
			if len(rows) > 0 && rows[0] == k {
				rows = rows[1:]
			} else {
				observed += weights.Root(k) * weights.Root(k)
			}
		}
		m.scale[j] *= math.Sqrt(observed / weights.Total)
	}
	if treatment.KeepConstants {
		ScaleConstants(m.scale, m.Shift)
	}
	return m.scale, nil
}

// UndoStandardizing returns a factor that has a row for each column, in those columns' own units. A constant column's row is 0.
func (m *Matrix) UndoStandardizing(factor linalg.Matrix) linalg.Matrix {
	if m.InverseDeviations == nil {
		return factor
	}
	deviations := slices.Clone(m.InverseDeviations)
	InvertPositive(deviations)
	factor = factor.Clone()
	factor.ScaleRows(deviations)
	return factor
}

// InvertPositive replaces each scale by its reciprocal, but for a constant column's 0.
func InvertPositive(scales []float64) {
	for j, scale := range scales {
		if scale > 0 {
			scales[j] = 1 / scale
		}
	}
}
