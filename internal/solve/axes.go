package solve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file turns B's factors to the principal axes of XB. With F = X·Left·diag(Values) on the cleared
// training rows, XB = F·Rightᵀ. If FᵀF = E·D²·Eᵀ, then (FE)·(Right·E)ᵀ is its SVD. See docs/components.md.

// Axes are what puts any rows on the components of the training rows.
type Axes struct {
	// A solver sets Gram, to a positive multiple of FᵀF in its upper triangle, so that only a model which is
	// saved or described pays for the eigenproblem. A saved model sets Rotation, which is E. An older one has neither.
	Gram, Rotation linalg.Matrix
	// OnCovariates has the regression of the map's Scores on the centred covariates, with a row for each of those.
	OnCovariates linalg.Matrix
}

// Known reports whether there are any axes.
func (a Axes) Known() bool { return a.Gram.Rows > 0 || a.Rotation.Rows > 0 }

// Rotation returns E, which has no rows if the axes are not known.
func (m *Map) Rotation() (linalg.Matrix, error) {
	if m.Axes.Gram.Rows == 0 {
		return m.Axes.Rotation, nil
	}
	return PrincipalRotation(m.Axes.Gram.Clone(), m.Right)
}

// WithGram sets Axes.Gram, and returns the map.
func (m *Map) WithGram(gram linalg.Matrix) *Map {
	m.Axes.Gram = gram
	return m
}

// PrincipalRotation returns E, given the upper triangle of FᵀF, which it overwrites. Its columns are in order
// of variance, and signed so that the largest entry of each column of right·E is positive.
func PrincipalRotation(gram, right linalg.Matrix) (linalg.Matrix, error) {
	// Entries this close count as equal, and the first of them decides, so that rounding cannot flip a sign.
	const tie = 1e-6
	vectors, err := mapBackend.Eigen(gram, make([]float64, gram.Rows), linalg.Wanted{Extra: gram.Rows})
	if err != nil {
		return linalg.Matrix{}, err
	}
	loadings := dense.Product(mapBackend, vectors, linalg.NoTrans, right, linalg.Trans)
	for k := range loadings.Rows {
		row := loadings.Row(k)
		largest := floats.Norm(row, math.Inf(1))
		if j := slices.IndexFunc(row, func(v float64) bool { return math.Abs(v) >= (1-tie)*largest }); j >= 0 && row[j] < 0 {
			floats.Scale(-1, vectors.Row(k))
		}
	}
	return vectors.Transposed(), nil
}

// SubtractCovariates takes (z − centres)·coefficients from scores.
func SubtractCovariates(scores linalg.Matrix, z mat.Matrix, centres []float64, coefficients linalg.Matrix) error {
	terms, err := centredProduct("the covariates", z, centres, coefficients)
	if err == nil {
		floats.Sub(scores.Data, terms.Data)
	}
	return err
}

// SerialBackend returns the backend of a Map's arithmetic, whose bits depend neither on the build nor on the number of cores.
func SerialBackend() linalg.Backend { return mapBackend }
