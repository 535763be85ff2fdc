package engine_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// The fixture was fitted to y = 1 + a + 2b exactly, where the observed a have mean 3 and the observed b mean 2.
func TestSavedModelStillImputes(t *testing.T) {
	m := Must(engine.LoadModel("testdata/model-imputed.npz"))(t)
	NearMatrix(t, "imputed values", mat.NewDense(1, 2, m.ImputedValues()), mat.NewDense(1, 2, []float64{3, 2}), 1e-14)
	x := mat.NewDense(3, 2, []float64{math.NaN(), 10, 10, math.NaN(), 0, 0})
	NearMatrix(t, "prediction", Must(m.Predict(x))(t), mat.NewDense(3, 1, []float64{24, 15, 1}), 1e-12)
}

// The fixture was fitted to y = (2a + z, c) exactly, on a full factorial design: a, b and d are ±1, c is ±4, and the covariate z is a + d.
// So the components are c and then 2(a − z/2), although B's factors come in the other order.
func TestSavedModelKeepsItsSelectionAndAxes(t *testing.T) {
	m := Must(engine.LoadModel("testdata/model-selection.npz"))(t)
	if m.Selection == nil || !slices.Equal(m.Selection.Selected, []int{0, 2}) || !m.Selection.Relaxed {
		t.Fatalf("got the selection %+v", m.Selection)
	}
	x, z := mat.NewDense(3, 3, []float64{5, 7, 1, -9, 0, 2, 0, 1, 0}), mat.NewDense(3, 1, []float64{1, 0, 4})
	NearMatrix(t, "prediction", Must(m.PredictWith(x, z))(t), mat.NewDense(3, 2, []float64{11, 1, -18, 2, 4, 0}), 1e-12)
	components := Must(m.Components(t.Context(), engine.ComponentRows{X: x, Covariates: z}))(t)
	if components.AxesFromRows {
		t.Error("the saved axes were not used")
	}
	NearMatrix(t, "scores", components.Scores, mat.NewDense(3, 2, []float64{1, 9, 2, -18, 0, -4}), 1e-12)
}
