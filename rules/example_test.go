package rules_test

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/rules"
)

func singularValues(m mat.Matrix) []float64 {
	var svd mat.SVD
	svd.Factorize(m, mat.SVDNone)
	return svd.Values(nil)
}

// The rules need only a dual point and its gap, from any solver. Here X = I, so
// that XᵀC is C, and the "solver" has returned a B that is a little wrong.
func ExampleAnchor() {
	const lambda0 = 6.0
	y := mat.NewDiagDense(4, []float64{10, 7, 3, 1})
	b := mat.NewDiagDense(4, []float64{4.001, 0.999, 0, 0})

	// The residual, scaled until ‖XᵀC‖₂ ≤ 1, is a feasible dual point.
	var residual, c, v1 mat.Dense
	residual.Sub(y, b)
	c.Scale(1/max(lambda0, singularValues(&residual)[0]), &residual)
	dot := func(a, b mat.Matrix) float64 {
		return floats.Dot(mat.DenseCopyOf(a).RawMatrix().Data, mat.DenseCopyOf(b).RawMatrix().Data)
	}
	primal := dot(&residual, &residual)/2 + lambda0*floats.Sum(singularValues(b))
	dual := lambda0*dot(&c, y) - lambda0*lambda0*dot(&c, &c)/2
	v1.Scale(1/lambda0, y)
	v1.Sub(&v1, &c)

	anchor := rules.Anchor{
		Lambda: lambda0,
		Error:  math.Sqrt(2*(primal-dual)) / lambda0,
		Values: singularValues(&c),
		NormX:  1, NormY: mat.Norm(y, 2),
		NormV1: mat.Norm(&v1, 2), V1DotY: dot(&v1, y),
		Shifted: func(a, b float64) ([]float64, error) {
			var centre mat.Dense
			centre.Apply(func(i, j int, cij float64) float64 { return cij + a*y.At(i, j) + b*v1.At(i, j) }, &c)
			return singularValues(&centre), nil
		},
	}
	for _, rule := range rules.All() {
		lambda, _, _ := anchor.Threshold(rule, 2)
		fmt.Printf("%v proves rank ≤ 2 above λ = %.2f\n", rule, lambda)
	}
	// Output:
	// PSR proves rank ≤ 2 above λ = 4.89
	// PSRi proves rank ≤ 2 above λ = 4.00
	// PSRfn proves rank ≤ 2 above λ = 4.39
	// PSR+ proves rank ≤ 2 above λ = 3.67
}

func ExampleLower() {
	cross := []float64{90, 70, 30, 10} // the singular values of XᵀY
	const lambda, largest, smallest = 50, 12, 9
	fmt.Println(rules.Lower(cross, lambda), "≤ rank ≤", rules.Upper(cross, lambda, largest, smallest))
	// Output: 2 ≤ rank ≤ 2
}
