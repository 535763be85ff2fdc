package engine

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/data"
)

// CovariateCoef returns a copy of Γ, with a row for each covariate and a column for
// each response, or nil if there are none. Where the covariates are collinear, it is
// the least Γ that gives the fit, once their columns are scaled to equal norms.
func (m *Model) CovariateCoef() *mat.Dense { return asDense(m.fitted.Gamma.Clone()) }

// checkCovariates returns an error unless z suits so many rows of X.
func (m *Model) checkCovariates(xRows int, z mat.Matrix) error {
	count := m.fitted.Gamma.Rows
	switch {
	case count == 0 && data.IsEmpty(z):
		return nil
	case data.IsEmpty(z) && m.CovariateNames != nil:
		return fmt.Errorf("%w: the model needs its covariates, %s; give them to PredictWith", ErrShape, words.Some(m.CovariateNames))
	case data.IsEmpty(z):
		return fmt.Errorf("%w: the model needs its %s; give them to PredictWith", ErrShape, words.Count(count, "covariate"))
	}
	if rows, cols := z.Dims(); rows != xRows || cols != count {
		return fmt.Errorf("%w: the covariates are %d×%d, but X has %d rows and the model %d covariates", ErrShape, rows, cols, xRows, count)
	}
	return nil
}
