package solve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// Map is a fit in the caller's units, as a function of predictors x and covariates z:
//
//	y = YCentre + (x − XCentre)·B + (z − ZCentre)·Gamma,    B = Left·diag(Values)·Rightᵀ.
type Map struct {
	Left, Right, Gamma        linalg.Matrix
	Values                    []float64
	XCentre, YCentre, ZCentre []float64
	// Fills, if set, has what stands for a NaN in each predictor.
	Fills []float64
	Axes  Axes
}

// mapBackend is pure Go on one thread, so that a model's bits depend neither on the build nor on the number of cores.
var mapBackend = func() linalg.Backend {
	backend, _ := linalg.Open("go")
	backend, _ = backend.Split(math.MaxInt)
	return backend
}()

// NewMap completes B's factors with the intercept, and the covariates' coefficients, that fit the data best beside them.
// Where the responses are standardised, right is on that scale, and the map's is in the caller's units.
func NewMap(prepared *reduce.Prepared, left linalg.Matrix, values []float64, right linalg.Matrix) *Map {
	x, y := prepared.Centres()
	_, responses := prepared.Matrices()
	m := &Map{Left: left, Values: values, Right: responses.UndoStandardizing(right), XCentre: x.Rounded, YCentre: y.Rounded}
	m.Recentre(RowTimes(x.Remainder, left))
	if on := prepared.OnCovariates(); on != nil {
		// Gamma is the regression of Y − XB on the covariates.
		m.Gamma, m.ZCentre = on.Y, on.Centres.Rounded
		m.Axes.OnCovariates = dense.Product(mapBackend, on.X, linalg.NoTrans, on.Predictors.RowsOf(left), linalg.NoTrans)
		floats.Sub(m.Gamma.Data, m.Expand(m.Axes.OnCovariates.Clone()).Data)
		floats.Sub(m.YCentre, RowTimes(on.Centres.Remainder, m.Gamma))
	}
	return m
}

// Recentre makes YCentre the prediction at XCentre, which is X's mean only to rounding. Where the means dwarf
// the spread, the difference would shift every prediction. It takes that difference times Left, and overwrites it.
func (m *Map) Recentre(remainderScore []float64) {
	m.YCentre = slices.Clone(m.YCentre)
	floats.Sub(m.YCentre, m.Expand(asRow(remainderScore)).Data)
}

// Expand returns rows·diag(Values)·Rightᵀ, and overwrites rows.
func (m *Map) Expand(rows linalg.Matrix) linalg.Matrix {
	dense.ScaleColumns(rows, m.Values)
	return dense.Product(mapBackend, rows, linalg.NoTrans, m.Right, linalg.Trans)
}

// Intercept returns the prediction at x = 0 and z = 0.
func (m *Map) Intercept() []float64 {
	intercept := m.Expand(asRow(RowTimes(m.XCentre, m.Left))).Data
	if m.Gamma.Rows > 0 {
		floats.Add(intercept, RowTimes(m.ZCentre, m.Gamma))
	}
	return floats.SubTo(intercept, m.YCentre, intercept)
}

// RowTimes returns row·a.
func RowTimes(row []float64, a linalg.Matrix) []float64 {
	return dense.Product(mapBackend, asRow(row), linalg.NoTrans, a, linalg.NoTrans).Data
}

func asRow(values []float64) linalg.Matrix {
	return linalg.Matrix{Rows: 1, Cols: len(values), Stride: max(len(values), 1), Data: values}
}
