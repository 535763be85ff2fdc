package data

import "github.com/nmlr-go/nmlr/internal/sparse"

// Stored is a sparse Operator, before any covariates are taken out, as diag(√weight)·(A − 1·Centresᵀ)·diag(Scales).
// It shares the Operator's storage, and must not be changed.
type Stored struct {
	A               *sparse.CSR
	Centres, Scales []float64
	Weights         Weights
}

// Stored returns the parts of a sparse operator, for products of the caller's own. A is nil for a dense one.
func (o *Operator) Stored() Stored {
	return Stored{A: o.parts.a, Centres: o.parts.centres, Scales: o.matrix.scale, Weights: o.matrix.Weights}
}

// Matrix returns the matrix that the operator multiplies.
func (o *Operator) Matrix() *Matrix { return o.matrix }

// LessCovariates reports whether covariates are taken out of the operator's products.
func (o *Operator) LessCovariates() bool { return o.matrix.projection != nil }
