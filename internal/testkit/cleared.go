package testkit

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Cleared returns the rows of m, each times the root of its weight, less their weighted regression on an
// intercept, if there is one, and on the columns of z, which may be nil. Nil weights mean 1.
// It uses Gram–Schmidt, and shares no arithmetic with the engine.
func Cleared(m, z mat.Matrix, weights []float64, intercept bool) *mat.Dense {
	rows, cols := m.Dims()
	roots := make([]float64, rows)
	for i := range roots {
		if roots[i] = 1; weights != nil {
			roots[i] = math.Sqrt(weights[i])
		}
	}
	var basis [][]float64
	residual := func(column []float64) []float64 {
		for range 2 { // The second pass removes the rounding error of the first.
			for _, unit := range basis {
				floats.AddScaled(column, -floats.Dot(unit, column), unit)
			}
		}
		return column
	}
	weighted := func(of mat.Matrix, j int) []float64 {
		return floats.MulTo(make([]float64, rows), mat.Col(nil, j, of), roots)
	}
	extend := func(column []float64) {
		const collinear = 1e-10
		before := floats.Norm(column, 2)
		if after := floats.Norm(residual(column), 2); after > collinear*before {
			basis = append(basis, floats.ScaleTo(column, 1/after, column))
		}
	}
	if intercept {
		extend(append([]float64(nil), roots...))
	}
	if z != nil {
		_, covariates := z.Dims()
		for j := range covariates {
			extend(weighted(z, j))
		}
	}
	out := mat.NewDense(rows, cols, nil)
	for j := range cols {
		out.SetCol(j, residual(weighted(m, j)))
	}
	return out
}

// Deviations returns each column's weighted standard deviation, with the total weight as divisor. Nil weights mean 1.
func Deviations(m mat.Matrix, weights []float64) []float64 {
	rows, cols := m.Dims()
	total := float64(rows)
	if weights != nil {
		total = floats.Sum(weights)
	}
	centred, deviations := Cleared(m, nil, weights, true), make([]float64, cols)
	for j := range deviations {
		deviations[j] = mat.Norm(centred.ColView(j), 2) / math.Sqrt(total)
	}
	return deviations
}

// UnevenWeights returns weights between 0.1 and 30, of which every seventh is 0.
func (r Rand) UnevenWeights(rows int) []float64 {
	weights := make([]float64, rows)
	for i := range weights {
		if i%7 != 3 {
			weights[i] = r.LogUniform(0.1, 30)
		}
	}
	return weights
}

// DummiesAndNumbers returns covariates: a standard normal column, a full set of dummies for so many levels, and another normal column.
func (r Rand) DummiesAndNumbers(rows, levels int) *mat.Dense {
	z := r.Normal(rows, levels+2)
	for i := range rows {
		clear(z.RawRowView(i)[1 : 1+levels])
		z.Set(i, 1+i%levels, 1)
	}
	return z
}
