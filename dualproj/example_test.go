package dualproj_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/dualproj"
)

// With X = I, the solution is Y with λ taken off each singular value.
func ExampleReduce() {
	ctx := context.Background()
	x, y := mat.NewDiagDense(3, []float64{1, 1, 1}), mat.NewDiagDense(3, []float64{5, 3, 1})
	core, err := dualproj.Reduce(ctx, x, y, dualproj.Options{NoIntercept: true})
	if err != nil {
		log.Fatal(err)
	}
	solver, err := core.NewSolver(2, nil)
	if err != nil {
		log.Fatal(err)
	}
	solution, err := solver.Solve(ctx, 0, 100)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("λmax %.3g, singular values %.3g\n", core.LambdaMax(), solution.Values)
	// Output: λmax 5, singular values [3 1]
}
