package blas_test

import (
	"fmt"

	gonumblas "gonum.org/v1/gonum/blas"

	"github.com/nmlr-go/nmlr/blas"
)

// A program can also give gonum these kernels for all its work, with
// blas64.Use(blas.Implementation{}). nmlr never does that itself.
func ExampleImplementation_Dgemm() {
	a, b, c := []float64{1, 2, 3, 4}, []float64{0, 1, 1, 0}, make([]float64, 4)
	blas.Implementation{}.Dgemm(gonumblas.NoTrans, gonumblas.NoTrans, 2, 2, 2, 1, a, 2, b, 2, 0, c, 2)
	fmt.Println(c)
	// Output: [2 1 4 3]
}
