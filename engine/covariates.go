package engine

import (
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// CovariateCoef returns a copy of Γ, with a row for each covariate and a column for
// each response, or nil if there are none. Where the covariates are collinear, it is
// the least Γ that gives the fit, once their columns are scaled to equal norms.
func (m *Model) CovariateCoef() *mat.Dense { return asDense(m.gamma.Clone()) }

// addCovariates sets Γ to the regression of Y − XB on the covariates.
func (m *Model) addCovariates(on *reduce.Regressions) {
	m.gamma, m.zCentre = on.Y, on.Centres.Rounded
	throughX := m.expand(dense.Product(modelBackend, on.X, linalg.NoTrans, m.left, linalg.NoTrans))
	floats.Sub(m.gamma.Data, throughX.Data)
	// As in recentre.
	floats.Sub(m.yCentre, scoreOf(on.Centres.Remainder, m.gamma))
}

// addCovariateTerms adds (z − zCentre)·Γ to the predictions.
func (m *Model) addCovariateTerms(predicted linalg.Matrix, z mat.Matrix) error {
	count := m.gamma.Rows
	switch {
	case count == 0 && data.IsEmpty(z):
		return nil
	case data.IsEmpty(z) && m.CovariateNames != nil:
		return fmt.Errorf("%w: the model needs its covariates, %s; give them to PredictWith", ErrShape, words.Some(m.CovariateNames))
	case data.IsEmpty(z):
		return fmt.Errorf("%w: the model needs its %s; give them to PredictWith", ErrShape, words.Count(count, "covariate"))
	}
	if rows, cols := z.Dims(); rows != predicted.Rows || cols != count {
		return fmt.Errorf("%w: the covariates are %d×%d, but X has %d rows and the model %d covariates", ErrShape, rows, cols, predicted.Rows, count)
	}
	terms, err := centredProduct("the covariates", z, m.zCentre, m.gamma)
	if err == nil {
		floats.Add(predicted.Data, terms.Data)
	}
	return err
}
