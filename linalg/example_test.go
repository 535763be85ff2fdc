package linalg_test

import (
	"fmt"
	"log"

	"github.com/nmlr-go/nmlr/linalg"
)

func ExampleOpen() {
	backend, err := linalg.Open("go")
	if err != nil {
		log.Fatal(err)
	}
	a, values := linalg.Matrix{Rows: 2, Cols: 2, Stride: 2, Data: []float64{2, 1, 1, 2}}, make([]float64, 2)
	vectors, err := backend.Eigen(a, values, linalg.Wanted{Above: 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("eigenvalues %.3g, and %d vector\n", values, vectors.Rows)
	// Output: eigenvalues [3 1], and 1 vector
}
