package engine

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/solve"
)

// Model is a fitted map x ↦ intercept + xB, plus zΓ for any covariates z, with B held as thin factors.
// For a binomial or multinomial Family that is the link, and YNames are the labels or the classes.
type Model struct {
	Result
	// Target is set if FitRank chose the λ.
	Target *RankTarget
	// Selection is set if a Selector chose the predictors.
	Selection *Selection
	Settings  Settings
	// These name the columns; each is nil if the problem had none.
	XNames, YNames, CovariateNames []string
	Categories                     []Category

	fitted solve.Map
}

// Settings records how a model was fitted. The fields are those of Options.
type Settings struct {
	Samples                            int
	NoIntercept, Standardize, Weighted bool
	Ridge                              float64
	Tol                                float64
	MaxIter                            int
	Backend                            string
	StandardizeResponses               bool
	Impute                             Imputation
}

// Dims returns the numbers of predictors and responses.
func (m *Model) Dims() (p, q int) { return m.fitted.Left.Rows, m.fitted.Right.Rows }

// Factors returns copies of the loadings of the predictors (p×r) and of the
// responses (q×r), with
//
//	B = left·diag(values)·rightᵀ
//
// in the caller's units. The columns of both are orthonormal, except that
// standardising divides each row of left by its predictor's standard
// deviation. The largest entry of each column of right is positive. Standardising
// the responses then multiplies each row of right by its response's standard
// deviation. At rank 0 both matrices are nil.
func (m *Model) Factors() (left *mat.Dense, values []float64, right *mat.Dense) {
	return asDense(m.fitted.Left.Clone()), slices.Clone(m.fitted.Values), asDense(m.fitted.Right.Clone())
}

// Coef returns the dense p×q matrix B. Nothing else in the package forms it.
func (m *Model) Coef() *mat.Dense { return m.CoefRows(0, m.fitted.Left.Rows) }

// CoefRows returns rows from ≤ i < to of B, for a B too large to hold whole.
// Like slicing, it panics if they are out of range.
func (m *Model) CoefRows(from, to int) *mat.Dense {
	if from < 0 || to < from || to > m.fitted.Left.Rows {
		panic(mat.ErrRowAccess)
	}
	return asDense(m.fitted.Expand(m.fitted.Left.View(from, 0, to-from, m.fitted.Left.Cols).Clone()))
}

// Intercept returns the q intercepts, which are zeros if none was fitted.
func (m *Model) Intercept() []float64 { return m.fitted.Intercept() }
