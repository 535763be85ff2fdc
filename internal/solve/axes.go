package solve

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file turns B's factors to the principal axes of XB. With F = X·Left·diag(Values) on the cleared
// training rows, XB = F·Rightᵀ. If FᵀF = E·D²·Eᵀ, then (FE)·(Right·E)ᵀ is its SVD. See docs/components.md.

// WithAxes is a Solution that knows its fitted values well enough for a model to keep their axes.
type WithAxes interface {
	// FittedGram returns a positive multiple of FᵀF, with F's columns signed as in the solution's Map.
	FittedGram(ctx context.Context) (linalg.Matrix, error)
}

// Axes are what puts any rows on the components of the training rows.
type Axes struct {
	// Rotation is E. It has no rows if the axes are not known.
	Rotation linalg.Matrix
	// OnCovariates has the regression of the map's Scores on the centred covariates, with a row for each of those.
	OnCovariates linalg.Matrix
}

// PrincipalRotation returns E, given the upper triangle of FᵀF, which it overwrites. Its columns are in order
// of variance, and signed so that the largest entry of each column of right·E is positive.
func PrincipalRotation(gram, right linalg.Matrix) (linalg.Matrix, error) {
	// Entries this close count as equal, and the first of them decides, so that rounding cannot flip a sign.
	const tie = 1e-6
	if gram.Rows == 0 {
		return linalg.NewMatrix(0, 0), nil
	}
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
