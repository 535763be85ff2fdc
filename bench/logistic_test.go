package bench

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/logit"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/linalg"
)

// classesOf marks each row's largest entry, which suits both families.
func classesOf(scores *mat.Dense) *mat.Dense {
	n, q := scores.Dims()
	y := mat.NewDense(n, q, nil)
	for i := range n {
		y.Set(i, floats.MaxIdx(scores.RawRowView(i)), 1)
	}
	return y
}

// logisticResidual returns Y − M and the loss, by their definitions.
func logisticResidual(eta, y *mat.Dense, intercept []float64, family logit.Family) (residual *mat.Dense, loss float64) {
	residual = mat.DenseCopyOf(y)
	for i := range eta.RawMatrix().Rows {
		row := eta.RawRowView(i)
		floats.Add(row, intercept)
		for j, link := range row {
			m := math.Exp(link - floats.LogSumExp(row))
			if family == (logit.Binomial{}) {
				if m = 1 / (1 + math.Exp(-link)); y.At(i, j) == 0 {
					loss -= math.Log1p(-m)
				}
			}
			loss -= y.At(i, j) * math.Log(m)
			residual.Set(i, j, y.At(i, j)-m)
		}
	}
	return residual, loss
}

func TestLogisticFISTAMeetsTheConditionsOfAnOptimum(t *testing.T) {
	const lambda = 2
	rng := NewRand(3)
	for _, shape := range [][3]int{{60, 9, 4}, {70, 3, 5}} {
		x := rng.Normal(shape[0], shape[1])
		y := classesOf(rng.Response(x, shape[2], 2, 1))
		x.Apply(func(_, _ int, v float64) float64 { return max(v, 0) }, x)
		for _, family := range []logit.Family{logit.Binomial{}, logit.Multinomial{}} {
			for _, intercept := range []bool{true, false} {
				for _, given := range []mat.Matrix{x, Sparse(x)} {
					label := fmt.Sprintf("%v, %T, %T, intercept %v", shape, family, given, intercept)
					fista := newLogisticFISTA(t.Context(), newCentredMatrix(linalg.Default(), given, intercept), view(y), family, lambda)
					var objective float64
					for range 300 {
						objective = Must(fista.step(t.Context()))(t)
					}
					design, b := x, mat.NewDense(shape[1], shape[2], fista.current.b.Data)
					if intercept {
						design = Centred(x)
					}
					residual, loss := logisticResidual(Product(design, b), y, fista.current.intercept, family)
					correlations, penalty := Product(design.T(), residual), lambda*floats.Sum(SingularValues(b))
					Near(t, label+": objective", objective, loss+penalty, 1e-10)
					Near(t, label+": ‖XᵀR‖", SingularValues(correlations)[0], lambda, 1e-4)
					Near(t, label+": ⟨XᵀR, B⟩", mat.Trace(Product(correlations.T(), b)), penalty, 1e-4)
					if intercept {
						NearMatrix(t, label+": R is centred", residual, Centred(residual), 1e-5)
					}
				}
			}
		}
	}
}
