package engine

import (
	"fmt"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/logit"
	"github.com/nmlr-go/nmlr/linalg"
)

// RowPredictor predicts one row at a time, into the caller's storage. Make one with Model.RowPredictor, and share it among goroutines.
type RowPredictor struct {
	// left (r×p) and coefficients (a row for each term, by q) are laid out so that the vector loops run along their long sides.
	left, coefficients              linalg.Matrix
	values, xCentre, zCentre, fills []float64
	// family is nil for squared error.
	family logit.Family
	// scratch lends each call room for the centred row and its terms.
	scratch sync.Pool
}

// RowPredictor returns a predictor for single rows. It copies the model's factors, so make it once.
func (m *Model) RowPredictor() *RowPredictor {
	fitted := &m.fitted
	return &RowPredictor{
		left: fitted.Left.Transposed(), coefficients: fitted.TermCoefficients(),
		values: fitted.Values, xCentre: fitted.XCentre, zCentre: fitted.ZCentre, fills: fitted.Fills, family: m.Family.logit(),
	}
}

// Predict sets dst to the responses for predictors x and covariates z, which is nil if the model has none. The columns are
// in the model's order, and the result is that of Model.PredictWith, to rounding. After an error dst holds no prediction.
//
// It allocates nothing, except to stock a sync.Pool of work space, as on the first call.
func (r *RowPredictor) Predict(dst, x, z []float64) error {
	p, rank := len(r.xCentre), len(r.values)
	switch {
	case r.coefficients.Rows == 0:
		return fmt.Errorf("%w: a RowPredictor must come from Model.RowPredictor", ErrArgument)
	case len(x) != p:
		return fmt.Errorf("%w: x has length %d, but the model has %d predictors", ErrShape, len(x), p)
	case len(z) != len(r.zCentre):
		return fmt.Errorf("%w: z has length %d, but the model has %d covariates", ErrShape, len(z), len(r.zCentre))
	case len(dst) != r.coefficients.Cols:
		return fmt.Errorf("%w: dst has length %d, but the model has %d responses", ErrShape, len(dst), r.coefficients.Cols)
	}
	scratch, _ := r.scratch.Get().(*[]float64)
	if scratch == nil {
		scratch = new(make([]float64, p+r.coefficients.Rows))
	}
	defer r.scratch.Put(scratch)
	centred, terms := (*scratch)[:p], (*scratch)[p:]
	if r.fills != nil {
		data.FillRow(centred, x, r.fills)
		x = centred
	}
	if j := firstNotFinite(x); j >= 0 {
		return fmt.Errorf("%w: x[%d] is %v", ErrNotFinite, j, x[j])
	}
	if j := firstNotFinite(z); j >= 0 {
		return fmt.Errorf("%w: z[%d] is %v", ErrNotFinite, j, z[j])
	}
	if rank > 0 {
		dense.MulVec(terms[:rank], r.left, linalg.NoTrans, floats.SubTo(centred, x, r.xCentre))
		floats.Mul(terms[:rank], r.values)
	}
	floats.SubTo(terms[rank:][:len(z)], z, r.zCentre)
	terms[len(terms)-1] = 1
	dense.MulVec(dst, r.coefficients, linalg.Trans, terms)
	if j := firstNotFinite(dst); j >= 0 {
		return fmt.Errorf("%w: the prediction of response %d (counting from 0) overflows", ErrNotFinite, j)
	}
	if r.family != nil {
		r.family.Probabilities(linalg.Matrix{Rows: 1, Cols: len(dst), Stride: len(dst), Data: dst}, terms[:1])
	}
	return nil
}

// firstNotFinite returns the place of a NaN or an infinity, or -1. A finite sum of squares rules both out at vector speed.
func firstNotFinite(values []float64) int {
	if len(values) == 0 || dense.IsFinite(dense.Dot(values, values)) {
		return -1
	}
	return slices.IndexFunc(values, func(v float64) bool { return !dense.IsFinite(v) })
}
