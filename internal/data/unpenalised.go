package data

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/linalg"
)

// Unpenalised is the intercept and the covariates, for a loss that must fit them itself. A row's term is
// its level's offset, plus its row of Basis, over the root of its weight, times some coefficients.
type Unpenalised struct {
	// LevelWeights has each level's total weight. An intercept with no groups is one level.
	LevelWeights []float64
	// Basis is orthonormal, and orthogonal to the levels. Condition is that of the covariates which it spans.
	Basis     linalg.Matrix
	Condition float64
	matrix    *Matrix
}

// UnpenalisedTerms returns what was taken out of the matrix's columns.
func (m *Matrix) UnpenalisedTerms() Unpenalised {
	u := Unpenalised{Basis: linalg.NewMatrix(m.Weights.Count, 0), Condition: 1, matrix: m}
	if m.projection != nil {
		u.Basis, u.Condition = m.projection.basis, m.projection.covariates.condition
	}
	if g := m.groups(); g != nil {
		u.LevelWeights = g.weights
	} else if m.centred {
		u.LevelWeights = []float64{m.Weights.Total}
	}
	return u
}

// Level returns that of the i-th row of positive weight, or 0 if there are no levels.
func (u Unpenalised) Level(i int) int {
	if g := u.matrix.groups(); g != nil {
		return g.of(u.matrix.Weights, i)
	}
	return 0
}

// OnCovariates turns coefficients on Basis, and the levels' offsets, into an intercept and coefficients on the
// centred Z. Where Z is collinear it picks among them as Matrix.OnCovariates does.
func (u Unpenalised) OnCovariates(onBasis, offsets linalg.Matrix) (intercept []float64, gamma linalg.Matrix) {
	m, g := u.matrix, u.matrix.groups()
	intercept, offsets = make([]float64, offsets.Cols), offsets.Clone()
	switch {
	case !m.centred:
	case g == nil:
		intercept = slices.Clone(offsets.Row(0))
	default:
		intercept = g.recentre(offsets)
	}
	if m.projection == nil {
		return intercept, gamma
	}
	c := m.projection.covariates
	for level, weight := range u.LevelWeights {
		if weight == 0 {
			clear(offsets.Row(level))
		}
	}
	onDummies, onOthers := (&projection{covariates: c, coefficients: onBasis, means: offsets}).leastCoefficients()
	gamma = linalg.NewMatrix(c.source.Cols, offsets.Cols)
	for level := range onDummies.Rows {
		copy(gamma.Row(g.first+level), onDummies.Row(level))
	}
	for i := range onOthers.Rows {
		k := c.others.Live.At(i)
		floats.ScaleTo(gamma.Row(g.columnOfOther(k)), c.others.scale[k], onOthers.Row(i))
	}
	return intercept, gamma
}
